"""The correlation of two variables' residuals, and its test.

Residuals are integers, so sums of their products are exact and do not depend on their order.
"""

import math

import numpy as np

from micscan.kernels.jit import kernel, reordering
from micscan.kernels.margins import read_only
from micscan.kernels.spearman.ranks import runs_of_rows
from micscan.kernels.spearman.trend import as_step, two_sided_nats

LARGEST, GAP = 2**15 - 1, -(2**15)  # among int16 residuals
MOMENTS = _SHARE, _SECOND, _THIRD, _FOURTH = range(4)
_WHOLE_VECTORS = 32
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
    residuals: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's coefficient on the rows that it shares, NaN where a side is flat; and its n."""
    sums, step = np.empty((len(first), 6)), max(_ROWS_PER_CALL // residuals.shape[1], 1)
    ends = np.column_stack([first, second]).astype(np.int64)
    for start in range(0, len(first), step):
        _add_up(read_only(residuals), ends[start : start + step], sums[start:])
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
def _add_up(residuals: np.ndarray, ends: np.ndarray, sums: np.ndarray) -> None:
    for pair in range(len(ends)):
        _sums_of(residuals[ends[pair, 0]], residuals[ends[pair, 1]], sums[pair])


@reordering
def _sums_of(one: np.ndarray, other: np.ndarray, sums: np.ndarray) -> None:
    n = x = y = xx = yy = xy = 0.0
    for row in range(len(one)):
        both = np.float64((one[row] != GAP) & (other[row] != GAP))
        a, b = both * np.int32(one[row]), both * np.int32(other[row])
        n, x, y, xx, yy, xy = n + both, x + a, y + b, xx + a * a, yy + b * b, xy + a * b
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = n, x, y, xx, yy, xy


def partial_steps(
    rho: np.ndarray,
    n: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    free: np.ndarray,
    gaps: np.ndarray,
    moments: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """The step of each pair's p, as uint16.

    Parameters
    ----------
    rho, n, ends
        Each pair's coefficient, its rows and its two variables.
    free, gaps
        By variable: the share of its freedom that the covariates leave, and as in a rank's shape.
    moments, sizes
        As in `Residuals`, and the samples in each of their groups.
    """
    steps, scratch = np.empty(len(rho), np.uint16), np.empty((5, _AT_ONCE))
    one, other = (np.asarray(end, np.int32) for end in ends)
    sizes = np.pad(sizes, (0, moments.shape[2] - len(sizes))).astype(np.float32)
    _steps(rho, n, one, other, free, gaps, read_only(moments), sizes, scratch, steps)
    return steps


@reordering
def _shape(one: np.ndarray, other: np.ndarray, sizes: np.ndarray) -> tuple[float, float, float]:
    """Of a sum of products: the factor on its variance, its skewness and its excess kurtosis.

    The factor is over 1 where both variables vary most in the same samples.
    """
    shared = ones = others = second = third = fourth = np.float32(0)
    for at in range(len(sizes)):
        size = sizes[at]
        shared += size * (one[_SHARE, at] * other[_SHARE, at])
        ones += size * (one[_SECOND, at] * other[_SHARE, at])
        others += size * (one[_SHARE, at] * other[_SECOND, at])
        second += size * (one[_SECOND, at] * other[_SECOND, at])
        third += size * (one[_THIRD, at] * other[_THIRD, at])
        fourth += size * (one[_FOURTH, at] * other[_FOURTH, at])
    variance = max(np.float64(second), 1e-30)
    factor = variance * shared / max(np.float64(ones) * others, 1e-30)
    return factor, third / (variance * math.sqrt(variance)), fourth / (variance * variance)


@kernel
def _steps(
    rho: np.ndarray,
    n: np.ndarray,
    one: np.ndarray,
    other: np.ndarray,
    free: np.ndarray,
    gaps: np.ndarray,
    moments: np.ndarray,
    sizes: np.ndarray,
    scratch: np.ndarray,
    steps: np.ndarray,
) -> None:
    samples, skews, excesses, zs, nats = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for start in range(0, len(rho), _AT_ONCE):
        own = rho[start : start + _AT_ONCE]
        # The gathering stands apart, so that the arithmetic is vectorised.
        for at in range(len(own)):
            a, b = one[start + at], other[start + at]
            factor, skews[at], excesses[at] = _shape(moments[a], moments[b], sizes)
            # It is as if from so many independent samples. Only what both variables lost is lost.
            freedom = (n[start + at] - 1) * max(free[a], free[b])
            samples[at] = max(freedom / max(factor, _LEAST_FACTOR), 2.0)
            zs[at] = max(abs(own[at]) - 0.5 * gaps[a] * gaps[b], 0.0)
        for at in range(len(own)):
            z, excess = zs[at] * math.sqrt(samples[at]), excesses[at] - 6 / (samples[at] + 2)
            nats[at] = two_sided_nats(z, skews[at], excess, samples[at])
        for at in range(len(own)):
            steps[start + at] = as_step(nats[at], own[at])
