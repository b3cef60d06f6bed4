"""Fitting counts with a mean that is the depth times a rate for each stratum, bent by the terms."""

import numpy as np

from micscan.kernels.adjusting.least_squares import Fit, dot, fill, regress, total
from micscan.kernels.functions import exp
from micscan.kernels.jit import inlined, kernel, reordering

_STEPS = 2
_RIDGE = 2.0
_LONGEST_STEP = 1.5
_LEAST_DISPERSION = 1e-4
_TINY = 1e-12


def fit_counts(
    counts: np.ndarray, present: np.ndarray, depth: np.ndarray, variance: np.ndarray, fit: Fit
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean and dispersion, gaps included, whose count and `present` are 0.

    Dispersions go with the `variance` that the whole table has in each sample.
    """
    means, dispersions = np.empty((2, *counts.shape))
    _fit_counts(counts, present, depth, variance, fit, means, dispersions)
    return means, dispersions


@kernel
def _fit_counts(
    counts: np.ndarray,
    present: np.ndarray,
    depth: np.ndarray,
    variance: np.ndarray,
    fit: Fit,
    means: np.ndarray,
    dispersions: np.ndarray,
) -> None:
    for row in range(len(counts)):
        given = counts[row], present[row], depth, variance
        fit_one_count(given, fit.edges, fit, means[row], dispersions[row])


@inlined
def fit_one_count(
    given: tuple[np.ndarray, ...],
    whole: np.ndarray,
    fit: Fit,
    mean: np.ndarray,
    dispersion: np.ndarray,
) -> None:
    """`given` are a variable's counts, weights, depths and variances, from the `whole` strata."""
    (own, there, depth, variance), scratch = given, fit.scratch
    bend, fitted, weights, weighted = scratch[0], scratch[1], scratch[2], scratch[3]
    fill(bend, 0.0)
    for step in range(_STEPS + 1):
        _find_mean(own, there, depth, bend, fit.edges, mean)
        _find_dispersion(own, there, mean, variance, whole, fit, dispersion)
        if step < _STEPS:
            for at in range(len(own)):
                damping = there[at] / (1 + dispersion[at] * mean[at])
                weights[at] = mean[at] * damping
                weighted[at] = weights[at] * bend[at] + (own[at] - mean[at]) * damping
            regress(fit, weights, weighted, _RIDGE, fitted)
            for at in range(len(own)):
                bend[at] += min(max(fitted[at] - bend[at], -_LONGEST_STEP), _LONGEST_STEP)


@reordering
def _find_mean(
    counts: np.ndarray,
    present: np.ndarray,
    depth: np.ndarray,
    bend: np.ndarray,
    edges: np.ndarray,
    mean: np.ndarray,
) -> None:
    """The bent depth, scaled to the counts' sum in each stratum."""
    for at in range(len(mean)):
        mean[at] = depth[at] * exp(bend[at])
    for stratum in range(len(edges) - 1):
        own = slice(edges[stratum], edges[stratum + 1])
        means = mean[own]
        rate = total(counts[own]) / max(dot(means, present[own]), _TINY)
        for at in range(len(means)):
            means[at] = max(means[at] * rate, _TINY)


@reordering
def _find_dispersion(
    counts: np.ndarray,
    present: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    whole: np.ndarray,
    fit: Fit,
    out: np.ndarray,
) -> None:
    """The moment estimate in each stratum, drawn towards the variable's own where it is small."""
    excess, squares, edges = fit.scratch[4], fit.scratch[5], fit.edges
    for at in range(len(mean)):
        excess[at] = present[at] * ((counts[at] - mean[at]) ** 2 - counts[at])
        squares[at] = present[at] * mean[at] * mean[at] * variance[at]
    overall = total(excess) / (total(squares) + _TINY)
    for stratum in range(len(edges) - 1):
        own, size = slice(edges[stratum], edges[stratum + 1]), whole[stratum + 1] - whole[stratum]
        trust, estimate = (
            (size - 1) / (size + 20),
            total(excess[own]) / (total(squares[own]) + _TINY),
        )
        dispersion = max(trust * estimate + (1 - trust) * overall, _LEAST_DISPERSION)
        outs, variances = out[own], variance[own]
        for at in range(len(outs)):
            outs[at] = dispersion * variances[at]
