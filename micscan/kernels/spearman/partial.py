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
_ROWS_PER_CALL, _AT_ONCE = 10**8, 256  # compiled code cannot be interrupted
# Two variables that vary in different samples have products so small that errors of the fit show.
_LEAST_FACTOR = 0.05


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
        one, other = xx - x * x / n, yy - y * y / n
        scales = (np.where(each > 0.25, each, np.nan) ** -0.5 for each in (one, other))
        return np.asarray(np.clip((xy - x * y / n) * math.prod(scales), -1, 1))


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
    freedom: np.ndarray,
    gap: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    moments: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """The step of each pair's p, as uint16.

    Parameters
    ----------
    rho, freedom
        Each pair's coefficient, and the degrees of freedom that the covariates leave it.
    gap
        The widest step between two of the coefficient's values.
    ends, moments, sizes
        Each pair's two places in `Residuals.moments`, and the samples in each group of those.
    """
    steps, scratch = np.empty(len(rho), np.uint16), np.empty((4, _AT_ONCE))
    pairs = np.column_stack(ends).astype(np.int64)
    _steps(rho, freedom, gap, pairs, read_only(moments), sizes.astype(np.float32), scratch, steps)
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
    freedom: np.ndarray,
    gap: np.ndarray,
    pairs: np.ndarray,
    moments: np.ndarray,
    sizes: np.ndarray,
    scratch: np.ndarray,
    steps: np.ndarray,
) -> None:
    factors, skews, excesses, nats = scratch[0], scratch[1], scratch[2], scratch[3]
    for start in range(0, len(rho), _AT_ONCE):
        own, free, gaps = rho[start : start + _AT_ONCE], freedom[start:], gap[start:]
        for at in range(len(own)):
            one, other = moments[pairs[start + at, 0]], moments[pairs[start + at, 1]]
            factors[at], skews[at], excesses[at] = _shape(one, other, sizes)
        for at in range(len(own)):
            # As if from so many independent samples.
            samples = max(free[at] / max(factors[at], _LEAST_FACTOR), 2.0)
            z = max(abs(own[at]) - 0.5 * gaps[at], 0.0) * math.sqrt(samples)
            nats[at] = two_sided_nats(z, skews[at], excesses[at] - 6 / (samples + 2), samples)
        for at in range(len(own)):
            steps[start + at] = as_step(nats[at], own[at])
