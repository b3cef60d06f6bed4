"""Counts under a negative binomial whose mean follows the depth."""

import numpy as np
from scipy import special

from micscan.kernels.adjusting.least_squares import Fit
from micscan.kernels.adjusting.negative_binomial import fit_counts
from micscan.kernels.adjusting.ordinal import WIDEST_TIES, Fitted, Layout

_FAR, _SMALL = 1e-9, 24


def fit_depth(
    counts: np.ndarray, present: np.ndarray, depth: np.ndarray, fit: Fit, layout: Layout
) -> Fitted:
    """Fit each row of counts. Those of gaps are 0, as is `present` there."""
    mean, dispersion = fit_counts(counts, present, depth, layout.variance, fit)
    middles = (layout.groups[:-1] + layout.groups[1:]) // 2
    (below, upto, zero), ties = chances_of_counts(counts, mean, dispersion, middles)
    sensitivity = np.sqrt((1 - zero) * mean / (1 + mean * dispersion))
    return Fitted(below, upto, np.ones(counts.shape), sensitivity, ties)


def chances_of_counts(
    counts: np.ndarray, mean: np.ndarray, dispersion: np.ndarray, middles: np.ndarray
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Each cell's `Fitted.below` and `upto` and its chance of a 0; and the `ties` at `middles`."""
    excess = mean * dispersion
    zeros = np.exp(-np.log1p(excess) / dispersion)
    ties = _lowest_counts(*(each[..., middles] for each in (zeros, dispersion, excess)))

    below, upto, cells = np.zeros(counts.shape), zeros.copy(), np.flatnonzero(counts > 0)
    count, mean, size, zero = (each.ravel()[cells] for each in (counts, mean, dispersion, zeros))
    size = 1 / size
    less, mass = _below_and_at(count, size, mean / (mean + size), zero)
    # Counts too far out for a float to tell their chances apart keep their order.
    ratio = count / mean
    less = np.clip(less, _FAR * ratio / (1 + ratio), 1 - _FAR / (1 + ratio))
    below.ravel()[cells], upto.ravel()[cells] = less, np.minimum(less + mass, 1)
    return (below, upto, zeros), ties


def _lowest_counts(zero: np.ndarray, dispersion: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """As `Fitted.ties`. Where higher counts are the commonest, none is common."""
    masses, odds = [np.zeros(zero.shape), zero], excess / (1 + excess)
    for count in range(WIDEST_TIES - 1):
        masses.append(masses[-1] * (1 / dispersion + count) / (count + 1) * odds)
    chances = np.cumsum(np.stack(masses, 1), axis=1)
    return np.stack([chances[:, :-1], chances[:, 1:]], 2)


def _below_and_at(
    count: np.ndarray, size: np.ndarray, odds: np.ndarray, zero: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chances of less than a positive count, and of that count."""
    below, mass = zero.copy(), zero * size * odds
    # Small counts, which are most of a sparse table, are quicker by recurrence.
    left = np.flatnonzero((count > 1) & (count <= _SMALL))
    for step in range(1, _SMALL):
        if not len(left):
            break
        below[left] += mass[left]
        mass[left] *= (size[left] + step) / (step + 1) * odds[left]
        left = left[count[left] > step + 1]
    left = np.flatnonzero(count > _SMALL)
    count, size, odds = count[left], size[left], odds[left]
    below[left] = special.betainc(size, count, 1 - odds)
    logged = size * np.log1p(-odds) + count * np.log(odds) - special.betaln(size, count)
    mass[left] = np.exp(logged) / count
    return below, mass
