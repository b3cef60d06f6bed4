"""Residuals with nothing random in them, which the test of the trend correlates."""

from typing import Any

import numpy as np

from micscan.kernels.adjusting.least_squares import Fit, regress, total
from micscan.kernels.jit import inlined, kernel, reordering

_RIDGE = 1e-6


def mean_score(below: Any, upto: Any) -> Any:
    """The mean of t + t**5 / 2 between two chances, where t runs from -1 to 1 with the chance.

    The first term alone gives the probability-scale residual, as in Spearman's coefficient. The
    second brings it near the power of normal scores, and unlike those it is bounded.
    """
    low, high = 2 * below - 1, 2 * upto - 1
    lows, highs = low * low, high * high
    return 0.5 * (low + high) * (1 + (lows * lows + lows * highs + highs * highs) * (1 / 6))


_mean_score = inlined(mean_score)


@kernel
def score_entries(
    below: np.ndarray, upto: np.ndarray, zero: np.ndarray, scores: np.ndarray
) -> None:
    """By cell, the mean score of a zero given its chance, and how far the cell's own is above."""
    of_zeros, above = scores[0], scores[1]
    for at in range(len(below)):
        of_zeros[at] = _mean_score(0.0, zero[at])
        above[at] = _mean_score(below[at], upto[at]) - of_zeros[at]


def score_squares(below: np.ndarray | float, upto: np.ndarray | float) -> np.ndarray:
    """The integral of the squared score between two chances."""

    def integral(t: np.ndarray) -> np.ndarray:
        fourth = (t * t) * (t * t)
        return np.asarray(t * t * t * (1 / 3 + fourth * (1 / 7 + fourth / 44)) / 2)

    return integral(2 * np.asarray(upto) - 1) - integral(2 * np.asarray(below) - 1)


@kernel
def take_residuals(
    below: np.ndarray,
    upto: np.ndarray,
    precision: np.ndarray,
    sensitivity: np.ndarray,
    present: np.ndarray,
    leverage: np.ndarray,
    fit: Fit,
    residuals: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Each cell's mean score, less whatever of that still follows the covariates.

    The first four are those of a `Fitted`. `sums` gets, by variable and stratum, those of the
    residuals' second, third and fourth powers.
    """
    for row in range(len(below)):
        left = residuals[row]
        _score(below[row], upto[row], present[row], leverage, fit.edges, left)
        _project(left, precision[row], sensitivity[row], present[row], fit)
        for stratum in range(len(fit.constants)):
            _add_powers(left[fit.edges[stratum] : fit.edges[stratum + 1]], sums[row, stratum])


@reordering
def _score(
    below: np.ndarray,
    upto: np.ndarray,
    present: np.ndarray,
    leverage: np.ndarray,
    edges: np.ndarray,
    left: np.ndarray,
) -> None:
    """A sample counts by what the fit has left of it."""
    for stratum in range(len(edges) - 1):
        own = slice(edges[stratum], edges[stratum + 1])
        lows, highs, there, taken, out = (
            below[own],
            upto[own],
            present[own],
            leverage[own],
            left[own],
        )
        free = 1 - 1 / max(total(there), 1.0)
        for at in range(len(out)):
            weight = there[at] * np.sqrt(max(free - taken[at], 0.0))
            out[at] = weight * _mean_score(lows[at], highs[at])


@reordering
def _project(
    left: np.ndarray, precision: np.ndarray, sensitivity: np.ndarray, present: np.ndarray, fit: Fit
) -> None:
    weights, weighted, effect = fit.scratch[0], fit.scratch[1], fit.scratch[2]
    for at in range(len(left)):
        weights[at] = present[at] * precision[at] * sensitivity[at]
        weighted[at] = precision[at] * left[at]
    regress(fit, weights, weighted, _RIDGE, effect)
    for stratum in range(len(fit.constants)):
        own, constant = slice(fit.edges[stratum], fit.edges[stratum + 1]), fit.constants[stratum]
        out, effects, moves, there = left[own], effect[own], sensitivity[own], present[own]
        for at in range(len(out)):
            out[at] -= there[at] * moves[at] * (effects[at] + constant)


@reordering
def _add_powers(values: np.ndarray, sums: np.ndarray) -> None:
    second = third = fourth = 0.0
    for at in range(len(values)):
        square = values[at] * values[at]
        second, third, fourth = (
            second + square,
            third + square * values[at],
            fourth + square * square,
        )
    sums[0], sums[1], sums[2] = second, third, fourth
