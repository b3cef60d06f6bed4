"""The fits of adjusting for one variable, by dense least squares and SciPy's distributions.

Nothing here is imported from the package. Arrays cover the samples that are present, `terms` is
terms by samples, and `stratum` gives each sample's.
"""

import numpy as np
from scipy import integrate
from scipy.stats import norm, rankdata


def by(labels, function, values):
    """For each sample, the function of the values that share its label."""
    found = {label: function(values[labels == label]) for label in set(labels)}
    return np.array([found[label] for label in labels])


def fit(terms, stratum, weights, response, ridge):
    """What the strata's constants contribute to each sample, and what the terms do."""
    dummies = (stratum[:, None] == np.unique(stratum)).astype(float)
    model, count = np.hstack([dummies, terms.T]), dummies.shape[1]
    penalty = np.diag([1e-9] * count + [ridge] * len(terms))
    found = np.linalg.solve((model.T * weights) @ model + penalty, model.T @ (weights * response))
    return dummies @ found[:count], found[count:] @ terms


def ordinal(values, terms, stratum, variance, leverage):
    """Each value's two chances, and its precision and sensitivity."""
    n, size = len(values), by(stratum, len, values)
    ranks = np.array([rankdata(values, "min") - 1.0, rankdata(values, "max")])
    tied = ranks[1] - ranks[0] > 1
    scores = norm.ppf(np.where(tied, ranks, ranks.mean(axis=0)) / n)
    edges, mean, spread = scores, np.zeros(n), np.ones(n)
    freedom = np.maximum(size - 1 - by(stratum, np.sum, leverage), 0)
    for step in range(3):
        if step:
            grid = np.linspace((mean - 3.5 * spread).min(), (mean + 3.5 * spread).max(), 32)
            mixture = norm.ppf(norm.cdf(grid[:, None], mean, spread).mean(axis=1))
            edges = np.where(np.isinf(scores), scores, np.interp(scores, mixture, grid))
        low, high = np.clip((edges - mean) / spread, -30, 30)
        mass = np.where(tied, norm.cdf(high) - norm.cdf(low), 1)
        pull = np.where(tied, (norm.pdf(low) - norm.pdf(high)) / mass, low)
        curvature = pull**2 + (high * norm.pdf(high) - low * norm.pdf(low)) / mass
        known = np.where(tied, np.clip(curvature, 1e-3, 1), 1)
        response, ridge = mean + spread * pull / known, 1e-3 + 2 * tied.mean()
        moved = sum(fit(terms, stratum, known / spread**2, response, ridge))
        left = pull * spread - known * (moved - mean)
        squares = (left**2 + (1 - known) * freedom / size * spread**2) / variance
        common = squares.sum() / (freedom / size).sum()
        own = (16 * common + by(stratum, np.sum, squares)) / (16 + freedom)
        mean, spread = moved, np.sqrt(own * variance)
    kept = np.maximum(1 - known**2 * (1 / size + leverage), 0.05)
    return *norm.cdf(edges, mean, spread * np.sqrt(kept)), 1 / spread, known / spread


def count_fit(counts, depth, terms, stratum, size, variance):
    """The means and dispersions. `size` is that of each sample's stratum, gaps included."""
    bend = np.zeros(len(counts))
    for _ in range(3):
        mean = depth * np.exp(bend)
        mean *= by(stratum, np.sum, counts) / by(stratum, np.sum, mean)
        excess, trust = (counts - mean) ** 2 - counts, (size - 1) / (size + 20)
        own = by(stratum, np.sum, excess) / by(stratum, np.sum, variance * mean**2)
        overall = excess.sum() / (variance * mean**2).sum()
        dispersion = variance * np.maximum(trust * own + (1 - trust) * overall, 1e-4)
        weights = mean / (1 + dispersion * mean)
        step = fit(terms, stratum, weights, bend + counts / mean - 1, 2)[1] - bend
        bend = bend + np.clip(step, -1.5, 1.5)
    return mean, dispersion


def score(chance):
    return 2 * chance - 1 + (2 * chance - 1) ** 5 / 2


def residuals(below, upto, precision, sensitivity, terms, stratum, leverage):
    means = integrate.fixed_quad(lambda u: score(below[:, None] + np.outer(upto - below, u)), 0, 1)
    left = means[0] * np.sqrt(np.maximum(1 - 1 / by(stratum, len, below) - leverage, 0))
    return left - sensitivity * sum(
        fit(terms, stratum, precision * sensitivity, left / sensitivity, 1e-6)
    )


def stratified_p(x, y, stratum, shuffles=40_000):
    """The two-sided p of the sum of products of ranks in each stratum, by shuffling within them."""
    random, observed, drawn = np.random.default_rng(0), 0.0, np.zeros(shuffles)
    for own in stratum == np.unique(stratum)[:, None]:
        one, other = (rankdata(each[own]) / own.sum() for each in (x, y))
        one -= one.mean()
        observed += one @ other
        drawn += random.permuted(np.tile(other, (shuffles, 1)), axis=1) @ one
    return (np.abs(drawn) >= abs(observed) - 1e-9).mean()
