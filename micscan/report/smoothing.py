"""The smooth curve through a pair's points."""

import numpy as np
import pandas as pd

_MOST_BINS, _FEWEST_IN_A_BIN, _FEWEST_FOR_A_SPLINE = 60, 3, 5
_FREEDOMS = (2.5, 3.5, 5, 7, 10, 14, 20)
# Cross-validation alone follows the noise (Kim and Gu 2004), so each degree of freedom costs more.
_COST = 1.4
_STEPS = 6  # from one bin to the next


def smooth_curve(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points along the curve of y on x, which are none if x has fewer than two full bins.

    The centres of equally full bins of x are smoothed along the bins' order, their x just as their
    y. So the curve has its detail where the points are, and a straight line stays straight, however
    skewed x is.
    """
    from scipy.interpolate import PchipInterpolator

    count = min(len(x) // _FEWEST_IN_A_BIN, _MOST_BINS)
    bins = ((pd.Series(x).rank() - 0.5) * count // len(x)).to_numpy()
    sizes = np.unique(bins, return_counts=True)[1]
    full = sizes >= _FEWEST_IN_A_BIN
    if full.sum() < 2:
        return np.zeros(0), np.zeros(0)
    # Powers of two, so that no square overflows and no digit changes.
    x_unit, y_unit = (2.0 ** (np.frexp(np.abs(values).max())[1] - 1) for values in (x, y))
    x, y = x / x_unit, y / y_unit
    across, up = (_centres(values, bins)[full] for values in (x, y))
    if len(across) < _FEWEST_FOR_A_SPLINE:
        return across * x_unit, up * y_unit
    across, up = _smoothed(across, up, sizes[full] / np.median(sizes[full]))
    across, first = np.unique(np.maximum.accumulate(across), return_index=True)
    if len(across) < 2:
        return np.zeros(0), np.zeros(0)
    fine = np.linspace(across[:-1], across[1:], _STEPS + 1).T.ravel().clip(x.min(), x.max())
    return fine * x_unit, PchipInterpolator(across, up[first])(fine).clip(y.min(), y.max()) * y_unit


def _centres(values: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Each bin's mean, once the values that lie far out from its median are pulled in."""
    medians = pd.Series(values).groupby(bins).transform("median").to_numpy()
    # Of the distinct ones, or a count that is mostly zero would have no spread.
    low, high = np.quantile(np.unique(values - medians), [0.1, 0.9], method="nearest")
    near = (values - medians).clip(low - (high - low), high + (high - low))
    return np.asarray(pd.Series(medians + near).groupby(bins).mean())


def _smoothed(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both by one cubic smoothing spline, as stiff as generalised cross-validation of y says."""
    from scipy.interpolate import make_smoothing_spline

    order = np.arange(count := len(y), dtype=float)

    def fit(values: np.ndarray, freedom: float) -> np.ndarray:
        # On even steps, this penalty leaves about that many degrees of freedom.
        penalty = (count / (freedom - 1)) ** 4 / 64
        return np.asarray(make_smoothing_spline(order, values, weights, penalty)(order))

    def error(freedom: float) -> float:
        return float(weights @ (y - fit(y, freedom)) ** 2 / (count - _COST * freedom) ** 2)

    best = min((each for each in _FREEDOMS if _COST * each < count), key=error)
    return fit(x, best), fit(y, best)
