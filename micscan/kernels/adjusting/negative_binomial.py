"""Fitting counts with a mean that is the depth times a rate for each block, bent by the terms."""

import numpy as np

from micscan.kernels.adjusting.least_squares import Fit, dot, fill, regress, total
from micscan.kernels.functions import exp
from micscan.kernels.jit import kernel, reordering

_STEPS = 2
_RIDGE = 2.0
_LONGEST_STEP = 1.5
_LEAST_DISPERSION = 1e-4
_TINY = 1e-12


def fit_counts(counts: np.ndarray, depth: np.ndarray, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean and dispersion. Where a cell is missing, its count and `depth` are 0."""
    means, dispersions = np.empty((2, *counts.shape))
    _fit_counts(counts, depth, fit, means, dispersions)
    return means, dispersions


@kernel
def _fit_counts(
    counts: np.ndarray, depth: np.ndarray, fit: Fit, means: np.ndarray, dispersions: np.ndarray
) -> None:
    scratch = fit.scratch
    bend, fitted, weights, weighted = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(len(counts)):
        own, mean, dispersion = counts[row], means[row], dispersions[row]
        fill(bend, 0.0)
        for step in range(_STEPS + 1):
            _find_mean(own, depth[row], bend, fit.edges, mean)
            _find_dispersion(own, mean, fit.edges, weights, dispersion)
            if step < _STEPS:
                for at in range(len(own)):
                    damping = 1 / (1 + dispersion[at] * mean[at])
                    weights[at] = mean[at] * damping
                    weighted[at] = weights[at] * bend[at] + (own[at] - mean[at]) * damping
                regress(fit, weights, weighted, _RIDGE, fitted)
                for at in range(len(own)):
                    bend[at] += min(max(fitted[at] - bend[at], -_LONGEST_STEP), _LONGEST_STEP)


@reordering
def _find_mean(
    counts: np.ndarray, depth: np.ndarray, bend: np.ndarray, edges: np.ndarray, mean: np.ndarray
) -> None:
    """The bent depth, scaled to the counts' sum in each block."""
    for at in range(len(mean)):
        mean[at] = depth[at] * exp(bend[at])
    for block in range(len(edges) - 1):
        own = mean[edges[block] : edges[block + 1]]
        rate = total(counts[edges[block] : edges[block + 1]]) / max(total(own), _TINY)
        for at in range(len(own)):
            own[at] *= rate


@reordering
def _find_dispersion(
    counts: np.ndarray, mean: np.ndarray, edges: np.ndarray, excess: np.ndarray, out: np.ndarray
) -> None:
    """The moment estimate in each block, drawn towards the variable's own where it is small."""
    for at in range(len(mean)):
        excess[at] = (counts[at] - mean[at]) ** 2 - counts[at]
    overall = total(excess) / (dot(mean, mean) + _TINY * (len(edges) - 1))
    for block in range(len(edges) - 1):
        own, size = slice(edges[block], edges[block + 1]), edges[block + 1] - edges[block]
        trust = (size - 1) / (size + 20)
        estimate = total(excess[own]) / (dot(mean[own], mean[own]) + _TINY)
        fill(out[own], max(trust * estimate + (1 - trust) * overall, _LEAST_DISPERSION))
