"""The correlation of two variables' residuals, and its test.

Residuals are integers, so sums of their products are exact and do not depend on their order.
"""

import math
from collections.abc import Callable

import numpy as np

from micscan.kernels.jit import kernel, reordering
from micscan.kernels.margins import read_only
from micscan.kernels.spearman.ranks import runs_of_rows
from micscan.kernels.spearman.trend import as_step, two_sided_nats

LARGEST, GAP = 2**15 - 1, -(2**15)  # among int16 residuals
MOMENTS = _SHARE, _SECOND, _THIRD, _FOURTH = range(4)
_WHOLE_VECTORS = 32
_BITS, _LEAST_POWER = 26, -50  # a float64 holds twice the first, and products stay normal
_ROWS_PER_CALL, _AT_ONCE = 10**8, 256  # compiled code cannot be interrupted
# Two variables that vary in different samples have products so small that errors of the fit show.
_LEAST_FACTOR = 0.05


def padded(length: int) -> int:
    """That of a row of whole vectors. In a short row, any rest would take most of the time."""
    return -(-length // _WHOLE_VECTORS) * _WHOLE_VECTORS


def correlate_grid(residuals: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix of coefficients between two sets of variables without gaps."""
    grid, variables = np.zeros((len(left), len(right))), np.append(left, right)
    sums = np.zeros((2, len(variables)))
    for rows in runs_of_rows(residuals.shape[1], len(variables)):
        some = residuals[variables, rows].astype(float)
        grid += some[: len(left)] @ some[len(left) :].T
        sums += some.sum(axis=1), np.einsum("vr,vr->v", some, some)
    one, other = sums[:, : len(left), None], sums[:, None, len(left) :]
    return _coefficient(residuals.shape[1], one[0], other[0], one[1], other[1], grid)


def correlate_listed(
    residuals: np.ndarray, first: np.ndarray, second: np.ndarray, others: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's coefficient on the rows that it shares, NaN where a side is flat; and its n.

    The `second` are among the `others`, if there are any.
    """
    sides = read_only(residuals), read_only(residuals if others is None else others)
    sums, step = np.empty((len(first), 6)), max(_ROWS_PER_CALL // residuals.shape[1], 1)
    ends = np.column_stack([first, second]).astype(np.int64)
    for start in range(0, len(first), step):
        _add_up(*sides, ends[start : start + step], sums[start:])
    return _coefficient(*sums.T), sums[:, 0].astype(np.int64)


def _coefficient(
    n: np.ndarray | int,
    x: np.ndarray,
    y: np.ndarray,
    xx: np.ndarray,
    yy: np.ndarray,
    xy: np.ndarray,
) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        spreads = xx - x * x / n, yy - y * y / n
        one, other = (1 / np.sqrt(np.where(each > 0.25, each, np.nan)) for each in spreads)
        rho = xy - x * y / n
        rho *= one * other
    return np.asarray(np.clip(rho, -1, 1, out=rho))


@kernel
def _add_up(ones: np.ndarray, others: np.ndarray, ends: np.ndarray, sums: np.ndarray) -> None:
    for pair in range(len(ends)):
        _sums_of(ones[ends[pair, 0]], others[ends[pair, 1]], sums[pair])


@reordering
def _sums_of(one: np.ndarray, other: np.ndarray, sums: np.ndarray) -> None:
    n = x = y = xx = yy = xy = 0.0
    for row in range(len(one)):
        both = np.float64((one[row] != GAP) & (other[row] != GAP))
        a, b = both * np.int32(one[row]), both * np.int32(other[row])
        n, x, y, xx, yy, xy = n + both, x + a, y + b, xx + a * a, yy + b * b, xy + a * b
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = n, x, y, xx, yy, xy


def rounded(moments: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Moments as float32, on grids so coarse that `shapes_in_grid` adds their products exactly."""
    lengths = np.sqrt(np.einsum("vmg,vmg,g->vm", moments, moments, sizes))
    grid = np.ldexp(1.0, np.maximum(np.frexp(lengths)[1] - _BITS, _LEAST_POWER))[..., None]
    steps = np.rint(moments / grid)
    steps[:, _SECOND] = np.ceil(moments[:, _SECOND] / grid[:, _SECOND])  # it divides the others
    found = steps * grid
    found[:, _SHARE] = moments[:, _SHARE]
    return np.asarray(found, np.float32)


def shapes_in_grid(
    moments: np.ndarray,
    sizes: np.ndarray,
    sides: tuple[np.ndarray, np.ndarray],
    pick: Callable[[np.ndarray], np.ndarray],
) -> list[np.ndarray]:
    """As `shapes_listed`, for the pairs that are picked from a matrix of variables without gaps."""
    sums = []
    for moment in (_SECOND, _THIRD, _FOURTH):
        down, across = (moments[side, moment, : len(sizes)].astype(float) for side in sides)
        if moment == _SECOND:
            spread = pick(np.multiply.outer(down @ sizes, across @ sizes)) / sizes.sum()
        sums.append(pick(down * sizes @ across.T))
    return [spread, *sums]


def shapes_listed(
    moments: np.ndarray, sizes: np.ndarray, ends: tuple[np.ndarray, np.ndarray], whole: np.ndarray
) -> list[np.ndarray]:
    """Of each pair's sum of products: its variance were the spreads even, and three cumulants.

    `moments` are as in `Residuals`, `sizes` are their groups', and the `whole` have no gap.
    """
    shapes, sizes = np.empty((4, len(ends[0]))), np.pad(sizes, (0, moments.shape[2] - len(sizes)))
    one, other = (np.asarray(end, np.int32) for end in ends)
    _shapes(read_only(moments), sizes.astype(np.float32), one, other, read_only(whole), shapes)
    return list(shapes)


@kernel
def _shapes(
    moments: np.ndarray,
    sizes: np.ndarray,
    one: np.ndarray,
    other: np.ndarray,
    whole: np.ndarray,
    shapes: np.ndarray,
) -> None:
    for pair in range(len(one)):
        a, b = one[pair], other[pair]
        if whole[a] and whole[b]:
            shared, ones, others, second, third, fourth = _exact(moments[a], moments[b], sizes)
        else:
            shared, ones, others, second, third, fourth = _shape(moments[a], moments[b], sizes)
        shapes[0, pair] = ones * others / shared if shared else 0.0
        shapes[1, pair], shapes[2, pair], shapes[3, pair] = second, third, fourth


@reordering
def _exact(one: np.ndarray, other: np.ndarray, sizes: np.ndarray) -> tuple[float, ...]:
    shared = ones = others = second = third = fourth = 0.0
    for at in range(len(sizes)):
        size = np.float64(sizes[at])
        shared += size
        ones += size * one[_SECOND, at]
        others += size * other[_SECOND, at]
        second += size * one[_SECOND, at] * other[_SECOND, at]
        third += size * one[_THIRD, at] * other[_THIRD, at]
        fourth += size * one[_FOURTH, at] * other[_FOURTH, at]
    return shared, ones, others, second, third, fourth


@reordering
def _shape(one: np.ndarray, other: np.ndarray, sizes: np.ndarray) -> tuple[float, ...]:
    shared = ones = others = second = third = fourth = np.float32(0)
    for at in range(len(sizes)):
        size = sizes[at]
        shared += size * (one[_SHARE, at] * other[_SHARE, at])
        ones += size * (one[_SECOND, at] * other[_SHARE, at])
        others += size * (one[_SHARE, at] * other[_SECOND, at])
        second += size * (one[_SECOND, at] * other[_SECOND, at])
        third += size * (one[_THIRD, at] * other[_THIRD, at])
        fourth += size * (one[_FOURTH, at] * other[_FOURTH, at])
    wide = np.float64
    return wide(shared), wide(ones), wide(others), wide(second), wide(third), wide(fourth)


def partial_steps(
    rho: np.ndarray,
    n: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    free: np.ndarray,
    gaps: np.ndarray,
    shapes: list[np.ndarray],
) -> np.ndarray:
    """The step of each pair's p, as uint16.

    Parameters
    ----------
    rho, n, ends, shapes
        Each pair's coefficient, its rows, its two variables, and what `shapes_listed` gives.
    free, gaps
        By variable: the share of its freedom that the covariates leave, and as in a rank's shape.
    """
    steps, scratch = np.empty(len(rho), np.uint16), np.empty((5, _AT_ONCE))
    one, other = (np.asarray(end, np.int32) for end in ends)
    _steps(rho, n, one, other, free, gaps, tuple(shapes), scratch, steps)
    return steps


@kernel
def _steps(
    rho: np.ndarray,
    n: np.ndarray,
    one: np.ndarray,
    other: np.ndarray,
    free: np.ndarray,
    gaps: np.ndarray,
    shapes: tuple[np.ndarray, ...],
    scratch: np.ndarray,
    steps: np.ndarray,
) -> None:
    samples, skews, excesses, zs, nats = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for start in range(0, len(rho), _AT_ONCE):
        own = rho[start : start + _AT_ONCE]
        # The gathering stands apart, so that the arithmetic is vectorised.
        for at in range(np.uint64(len(own))):
            pair = np.uint64(start) + at
            a, b = np.uint32(one[pair]), np.uint32(other[pair])
            # It is as if from so many independent samples. Only what both variables lost is lost.
            samples[at] = (n[pair] - 1) * max(free[a], free[b])
            zs[at] = max(abs(own[at]) - 0.5 * (gaps[a] * gaps[b]), 0.0)
        even, second = shapes[0][start:], shapes[1][start:]
        third, fourth = shapes[2][start:], shapes[3][start:]
        for at in range(len(own)):
            variance = max(second[at], 1e-30)
            # This is over 1 where both variables vary most in the same samples.
            factor = max(variance / max(even[at], 1e-30), _LEAST_FACTOR)
            samples[at] = max(samples[at] / factor, 2.0)
            skews[at] = third[at] / (variance * math.sqrt(variance))
            excesses[at] = fourth[at] / (variance * variance)
        for at in range(len(own)):
            z, excess = zs[at] * math.sqrt(samples[at]), excesses[at] - 6 / (samples[at] + 2)
            nats[at] = two_sided_nats(z, skews[at], excess, samples[at])
        found = steps[start:]
        for at in range(len(own)):
            found[at] = as_step(nats[at], own[at])
