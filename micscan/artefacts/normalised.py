"""Counts with many zeros that were normalised, and perhaps logged, scaled or regressed.

Whatever was done, the value of a count now follows from its sample's depth. So where unrelated
variables have equal counts, their values lie exactly on a line, or on a plane if several things
were regressed out. Measurements have noise, and do not. Two places are searched: the lowest values,
which were zeros; and, where the zeros are still tied, the rays that start from them.
"""

import functools
from typing import NamedTuple

import numpy as np

from micscan.inputs.table import Table

_MOST_VARIABLES, _MOST_SAMPLES, _SAMPLES_SEEN = 100, 2000, 20_000
_FEWEST_VALUES, _TRIED, _FEWEST_FOUND = 6, 200, 3
_TIED = 0.1  # the share of the samples from which a variable's commonest value stands for zero
# The zeros of k variables are flat if fewer than k things move them.
_SET_SIZES, _FLAT, _FLAT_SHARE = (2, 4, 7), 0.003, 0.05
# The lowest of many values lie so close that rounding blurs them, so fewer are tried too.
_FEW_SAMPLES = 150
_RAY_POINTS, _ON_A_RAY, _RAY_WIDTH, _RAY_SHARE = 32, 4, 0.01, 0.1


class _Cells(NamedTuple):
    """Some variables, each with a mean of 0 and a length of 1, by `samples` in a random order.

    `zeros` has each variable's tied value, or NaN. `ranks` run to 1, and are infinite at that value
    and at gaps.
    """

    samples: np.ndarray
    values: np.ndarray
    ranks: np.ndarray
    zeros: np.ndarray
    correlations: np.ndarray


def is_normalised(table: Table, samples: np.ndarray | None = None) -> bool:
    """Whether many random sets of variables lie on such lines, among some samples or all."""
    random = np.random.default_rng(0)
    graded = np.flatnonzero(np.diff(table.offsets) >= _FEWEST_VALUES)
    variables = np.sort(random.permutation(graded)[:_MOST_VARIABLES])
    samples = random.permutation(np.arange(table.codes.shape[1]) if samples is None else samples)
    if len(variables) < _FEWEST_FOUND or len(samples) < _FEWEST_VALUES:
        return False
    cells = _cells(table, variables, samples[:_SAMPLES_SEEN])
    # Any short stretch of a smooth series is flat. From sample to sample, noise would give 2.
    if np.median(np.square(np.diff(cells.values[:, cells.samples.argsort()])).sum(axis=1)) < 0.1:
        return False
    return _has_rays(cells, random) or _has_flat_corners(cells, random)


def _cells(table: Table, variables: np.ndarray, samples: np.ndarray) -> _Cells:
    if len(samples) > _MOST_SAMPLES:  # those in which rare variables meet most often
        entries = np.count_nonzero(table.codes[np.ix_(variables, samples)] > 1, axis=0)
        samples = samples[np.sort(np.argsort(-entries, kind="stable")[:_MOST_SAMPLES])]
    codes = table.codes[np.ix_(variables, samples)]
    values = table.levels[table.offsets[variables, None] - 1 + codes]
    known = (codes > 0) & np.isfinite(values)
    values = _standardised(values, known)
    ranks, zeros = np.empty(codes.shape, np.float32), np.full(len(codes), np.nan)
    for at, own in enumerate(codes * known):
        counts = np.bincount(own)
        counts[0] = 0
        if counts[commonest := counts.argmax()] > max(2, _TIED * counts.sum()):
            zeros[at], counts[commonest] = values[at, np.argmax(own == commonest)], 0
        ranks[at] = np.where(counts > 0, counts.cumsum() / max(counts.sum(), 1), np.inf)[own]
    return _Cells(samples, values, ranks, zeros, values @ values.T)


def _standardised(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Along the last axis, with 0 where they are not `known` or do not vary."""
    values, tiny = np.where(known, values, 0), np.finfo(float).tiny
    values /= np.maximum(np.abs(values).max(axis=-1, keepdims=True), tiny)  # squares can overflow
    values -= known * values.sum(-1, keepdims=True) / np.maximum(known.sum(-1, keepdims=True), 1)
    return np.asarray(values / np.maximum(np.linalg.norm(values, axis=-1, keepdims=True), tiny))


def _has_flat_corners(cells: _Cells, random: np.random.Generator) -> bool:
    """Whether many sets of variables are flat in the samples where all of them are lowest."""
    variables, samples = cells.values.shape
    orders = random.random((_TRIED, variables)).argsort(axis=1)
    for size in (size for size in _SET_SIZES if size < variables):
        sets = np.unique(np.sort(orders[:, :size]), axis=0)
        enough = max(_FEWEST_FOUND, _FLAT_SHARE * len(sets))
        whole = _thickness(cells.correlations[sets[:, :, None], sets[:, None]])
        # A variable that is a sum of the others is flat everywhere.
        sets, whole = sets[whole > 1e-3], whole[whole > 1e-3]
        heights = functools.reduce(np.maximum, (cells.ranks[each] for each in sets.T))
        for count in (samples, _FEW_SAMPLES)[: 1 + (samples > 2 * _FEW_SAMPLES)]:
            flat = _are_flat(cells, sets, heights[:, :count], whole).sum()
            if flat >= enough:
                # Curves without noise are flat at the top as well.
                depths = -cells.values[sets, :count].sum(axis=1)
                if flat > 3 * _are_flat(cells, sets, depths, whole).sum():
                    return True
    return False


def _are_flat(cells: _Cells, sets: np.ndarray, keys: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Whether each set is far thinner than its `whole` in the samples with its lowest `keys`."""
    count = 2 * sets.shape[1] + 2
    if keys.shape[1] < 2 * count:
        return np.zeros(len(sets), bool)
    points = np.argpartition(keys, count, axis=1)[:, :count]
    real = np.isfinite(np.take_along_axis(keys, points, axis=1)).all(axis=1)
    corners = cells.values[sets[:, :, None], points[:, None]]
    corners = _standardised(corners, np.ones(corners.shape, bool))
    thickness = _thickness(corners @ corners.swapaxes(1, 2))
    # Ties, replicates and outliers make a few clumps, and any few points are flat.
    gaps = np.sort(np.diff(np.sort(corners)))[:, :, count // 3 - 1]
    spread = (gaps > 0).all(axis=1) & (np.median(gaps, axis=1) > 0.1 / count)
    return np.asarray(real & spread & (thickness < _FLAT * whole))


def _thickness(correlations: np.ndarray) -> np.ndarray:
    """The variance of each set in the direction where it has least."""
    return np.linalg.eigvalsh(correlations)[:, 0]


def _has_rays(cells: _Cells, random: np.random.Generator) -> bool:
    """Whether many pairs have several samples at one ratio of their distances from zero."""
    tied = np.flatnonzero(~np.isnan(cells.zeros))
    free = np.isfinite(cells.ranks)
    marks = free[tied].astype(np.float32)
    pairs = np.argwhere(np.triu(marks @ marks.T > _ON_A_RAY, 1))
    pairs = tied[pairs[random.permutation(len(pairs))[:_TRIED]]]
    both = free[pairs].all(axis=1)
    points = np.argsort(~both, axis=1, kind="stable")[:, :_RAY_POINTS]
    real = np.take_along_axis(both, points, axis=1)
    distances = np.abs(cells.values[pairs.T[:, :, None], points] - cells.zeros[pairs.T, None])
    distances = np.where(real, np.maximum(distances, np.finfo(float).tiny), np.nan)
    x, y = np.take_along_axis(distances, distances[:1].argsort(), axis=2)
    # Whole numbers meet on rays by chance, as do variables that are nearly proportional.
    distinct = 1 + (np.diff(np.sort(distances)) > 0).sum(axis=2).min(axis=0)
    fair = (distinct >= 0.75 * real.sum(axis=1)) & (cells.correlations[tuple(pairs.T)] < 0.7)
    slopes = np.sort(np.where(np.diff(x, prepend=0) > 0, np.log(x) - np.log(y), np.nan))
    widths = slopes[:, _ON_A_RAY - 1 :] - slopes[:, : 1 - _ON_A_RAY]
    # A ray is thin beside the spread of the slopes, or beside its own length if it has them all.
    some = np.fmin.reduce(widths, axis=1) < _RAY_WIDTH * np.nanstd(slopes, axis=1)
    every = _range(slopes) < _RAY_WIDTH * _range(np.log(x))
    found = np.sum(fair & (some | every))
    # Pairs that seldom meet are taken to be like those that do.
    share = found / max(len(pairs), 1) * (len(tied) / len(free)) ** 2
    return bool(found >= _FEWEST_FOUND and share >= _RAY_SHARE)


def _range(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.nanmax(values, axis=1) - np.nanmin(values, axis=1))
