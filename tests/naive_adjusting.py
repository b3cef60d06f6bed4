"""The fits of adjusting for one variable, by dense least squares and SciPy's distributions.

Nothing here is imported from the package. Arrays cover the samples that are present, `terms` is
terms by samples, and `block` and `group` give each sample's block and its set of blocks.
"""

import numpy as np
from scipy.stats import norm, rankdata


def by(labels, function, values):
    """For each sample, the function of the values that share its label."""
    return np.array([function(values[labels == label]) for label in labels])


def fit(terms, block, weights, response, ridge):
    """What the blocks' constants contribute to each sample, and what the terms do."""
    dummies = (block[:, None] == np.unique(block)).astype(float)
    model, count = np.hstack([dummies, terms.T]), dummies.shape[1]
    penalty = np.diag([1e-9] * count + [ridge] * len(terms))
    found = np.linalg.solve((model.T * weights) @ model + penalty, model.T @ (weights * response))
    return dummies @ found[:count], found[count:] @ terms


def probit_scores(values, terms, block, group, draws):
    low, high = np.empty((2, len(values)))
    for own in group == np.unique(group)[:, None]:
        low[own] = (rankdata(values[own], "min") - 1) / own.sum()
        high[own] = rankdata(values[own], "max") / own.sum()
    tied = (high - low) * by(group, len, values) > 1.5
    scores = norm.ppf(low + (high - low) * np.where(tied, draws, 0.5)) + 1e-6 * draws
    edges = norm.ppf(np.clip([low, high], 1e-12, 1 - 1e-12))

    def interval():
        low, high = edges * stretch - mean
        shift = np.maximum(low - 6, 0) + np.minimum(high + 6, 0)
        return low - shift, high - shift

    mean = fit(terms, block, 1, scores, 2)[1]
    stretch = np.maximum(1 - by(group, np.var, mean), 0.05) ** -0.5
    mean = (mean - by(group, np.mean, mean)) * stretch
    for _ in range(3):
        low, high = interval()
        mass = norm.cdf(high) - norm.cdf(low)
        pull = (norm.pdf(low) - norm.pdf(high)) / mass
        curvature = pull**2 + (high * norm.pdf(high) - low * norm.pdf(low)) / mass
        weights = np.where(tied, np.clip(curvature, 1e-3, 1), 1)
        response = np.where(tied, mean + pull / weights, scores * stretch)
        constants, effect = fit(terms, block, weights, response, 2)
        mean = effect + by(group, np.mean, constants)
        stretch = np.sqrt(1 + by(group, np.var, mean))
    low, high = norm.cdf(interval())
    return np.where(tied, (mean + norm.ppf(low + (high - low) * draws)) / stretch, scores)


def count_fit(counts, depth, terms, block, size):
    """The means and dispersions. `size` is that of each sample's block, gaps included."""
    bend = np.zeros(len(counts))
    for _ in range(3):
        mean = depth * np.exp(bend)
        mean *= by(block, np.sum, counts) / by(block, np.sum, mean)
        excess, trust = (counts - mean) ** 2 - counts, (size - 1) / (size + 20)
        own = by(block, np.sum, excess) / by(block, np.sum, mean**2)
        dispersion = np.maximum(trust * own + (1 - trust) * excess.sum() / (mean**2).sum(), 1e-4)
        weights = mean / (1 + dispersion * mean)
        step = fit(terms, block, weights, bend + counts / mean - 1, 2)[1] - bend
        bend = bend + np.clip(step, -1.5, 1.5)
    return mean, dispersion


def residuals(scores, terms, block, leverage):
    def along(term, response, penalty):
        return term * (term @ response) / (term @ term + penalty)

    constants, effect = fit(terms, block, 1, scores, 1e-3)
    left, blocks = scores - constants - effect, len(np.unique(block))
    effect = effect - by(block, np.mean, effect)
    penalty = 20 * (left @ left) / (len(left) - len(terms) - blocks)
    if blocks > 1:
        gains = by(block, np.sum, left * effect) / (by(block, np.sum, effect**2) + penalty / 2)
        left -= gains * effect
    left /= np.sqrt(np.maximum(1 - leverage, 0.05))
    left /= by(block, np.mean, np.abs(left))
    size, square = np.abs(left) - 1, effect**2 - by(block, np.mean, effect**2)
    spread = along(effect, size, penalty) + along(square, size, penalty)
    rest = fit(terms, block, 1, size - spread, 1e-3)[1]
    spread += rest * max(1 - 1.5 * len(terms) * (np.pi / 2 - 1) / (rest @ rest), 0)
    left *= np.sqrt(2 / np.pi) / np.maximum(1 + spread, 0.25)
    held = np.clip(left, -2.5, 2.5)
    skew = np.clip(along(effect, held**3 - 3 * held, 6 * penalty), -1, 1)
    return left - skew / 6 * (held**2 - 1)
