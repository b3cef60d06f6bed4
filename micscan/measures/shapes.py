"""The shape of a relationship, in a word, for many pairs at once. docs/results.md defines it.

All is measured on ranks, within the rows that a pair shares. The `curves` are fitted both ways
round. A cross and a ring have flat means, and show in how the two variables' distances from their
middles go together. The constants were set on `benchmarks.curves.PLANTED` and on real tables.
"""

import numpy as np
from scipy.special import chdtri

from micscan.kernels.codes import Codes
from micscan.measures.curves import (
    ARCH,
    CLEAR,
    FALLING,
    RISING,
    UNCLEAR,
    WAVE,
    U,
    best_curve,
    curves_along,
)
from micscan.measures.ranks import Ranks, ranks_of

SHAPES = ("rising", "falling", "U", "arch", "wave", "unclear", "cross", "ring")
_CROSS, _RING = UNCLEAR + 1, UNCLEAR + 2
# With a variable of two levels reversed. Nothing can turn along that one, so it is the upright one.
_UPSIDE_DOWN = np.array([FALLING, RISING, ARCH, U, WAVE, UNCLEAR, _CROSS, _RING])

_FEWEST_APART = 5  # rows without a variable's commonest value
_FLOOR, _FEWEST_VALUES = 0.1, 6  # the least share of the rows at a floor, and values with it
# A turn is a fan unless at most this variance is left where it turns, or its arms close in by this
# correlation and so many standard errors.
_TURN_NOISE, _ARMS, _ARMS_ERRORS = 0.4, 0.06, 2
_LEAST_HOLLOW = 0.25  # a cross's or a ring's correlation
_LEAD = 1.5  # between the roots of the fits of a curve and of a cross or a ring
# In a tilted ring: the share of the rows that may tie, of the variance that the trend may explain,
# and that a curve may add to it.
_MOST_TIED, _MOST_TREND, _MOST_BENT = 0.35, 0.9, 0.1
_CELLS_PER_SLAB = 2**17


def shapes(
    codes: Codes, first: np.ndarray, second: np.ndarray, directions: np.ndarray | None = None
) -> np.ndarray:
    """One of `SHAPES` for each pair of variables, whichever of the two comes first.

    `codes` is variables by samples, with 0 for a gap, as in a `Table` or from `as_codes`.
    `directions` is needed with categories. For each variable it has 1, or what `direction_of` gives
    for its levels. A pair with a variable that has no order gets None.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 100)
    >>> codes = np.array([as_codes(each) for each in (x, -x, x**2, np.sin(7 * x))])
    >>> shapes(codes, np.array([0, 0, 0]), np.array([1, 2, 3])).tolist()
    ['falling', 'U', 'wave']
    """
    found, step = np.empty(len(first), np.intp), max(_CELLS_PER_SLAB // codes.shape[1], 1)
    for start in range(0, len(first), step):
        some = slice(start, start + step)
        found[some] = _shapes(codes[first[some]], codes[second[some]])
    signs = np.ones(len(first)) if directions is None else directions[first] * directions[second]
    found = np.where(signs < 0, _UPSIDE_DOWN[found], found)
    return np.array([*SHAPES, None], object)[np.where(np.isnan(signs), -1, found)]


def as_codes(values: np.ndarray) -> np.ndarray:
    """Each value's place among the distinct ones, from 1, and 0 for NaN."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.where(np.isnan(values), 0, places + 1).astype(np.min_scalar_type(len(distinct)))


def _shapes(x_codes: np.ndarray, y_codes: np.ndarray) -> np.ndarray:
    """Those of the shared rows, or of the rows above a floor where those have the plainer shape.

    Zeros that fall anywhere, as dropouts do, would otherwise bend a line into a U on its side.
    """
    codes = np.array([x_codes, y_codes]) * ((x_codes > 0) & (y_codes > 0))
    ranks = list(map(ranks_of, codes))
    (found, size), floors = _judged(*ranks), np.array(list(map(_floors, ranks)))
    if len(some := np.flatnonzero(floors.any(axis=0))):
        above = codes[:, some] * (codes[:, some] > floors[:, some, None]).all(axis=0)
        theirs, own = _judged(*map(ranks_of, above))
        found[some] = np.where((own > size[some]) & (theirs != UNCLEAR), theirs, found[some])
    return found


def _floors(ranks: Ranks) -> np.ndarray:
    """The lowest code, where it is common and twice as common as the next; or else 0."""
    used, pairs = (ranks.counts > 0).cumsum(axis=1), np.arange(len(ranks.counts))
    lowest, second = ((used >= place).argmax(axis=1) for place in (1, 2))
    least = np.maximum(_FLOOR * ranks.counts.sum(axis=1), 2 * ranks.counts[pairs, second])
    return np.asarray(
        lowest * ((ranks.counts[pairs, lowest] >= least) & (used[:, -1] >= _FEWEST_VALUES))
    )


def _judged(x: Ranks, y: Ranks) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's shape, and how plain it is: its fit over the root of n."""
    n = np.maximum(x.counts.sum(axis=1), 1)
    commonest = np.maximum(x.counts.max(axis=1), y.counts.max(axis=1))
    across, up = x.linear.take(x.cells), y.linear.take(y.cells)
    curves = curves_along(x, up, n).better(curves_along(y, across, n))
    curve, fit = best_curve(curves, n)
    trend = _mean_product(across, up, n)
    spreads = _mean_product(x.quadratic.take(x.cells), y.quadratic.take(y.cells), n)

    open_arms = spreads < np.maximum(_ARMS, _ARMS_ERRORS / np.sqrt(n))
    fan = np.isin(curve, (U, ARCH)) & open_arms & (curves.at_turn > _TURN_NOISE)
    # A trend alone makes the distances from the middles go together, by about its own square.
    cross, ring = spreads - trend**2, -spreads
    hollow = np.sqrt(n) * np.maximum(cross, ring).clip(min=0)
    least = np.sqrt(np.maximum(chdtri(1, CLEAR.chance), n * _LEAST_HOLLOW**2))
    lead = hollow - np.sqrt(fit)
    straight = curves.fits[WAVE] - 2 * curves.bins < n * (trend**2 + _MOST_BENT)
    straight &= (commonest < _MOST_TIED * n) & (trend**2 < _MOST_TREND)
    tilted = np.sqrt(n) * _roundness(across, up, trend, n) * straight

    cases = (
        (n - commonest < _FEWEST_APART, UNCLEAR),
        (tilted > least, _RING),
        ((lead >= _LEAD) & (hollow > least), np.where(cross > ring, _CROSS, _RING)),
        ((lead <= -_LEAD) & ~fan & (tilted <= least / 2), curve),
    )
    found = np.select([when for when, _ in cases], [shape for _, shape in cases], UNCLEAR)
    return found, np.where(found >= _CROSS, np.maximum(hollow, tilted) ** 2, fit) / np.sqrt(n)


def _mean_product(first: np.ndarray, second: np.ndarray, n: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", first, second) / n)


def _roundness(x: np.ndarray, y: np.ndarray, r: np.ndarray, n: np.ndarray) -> np.ndarray:
    """1 if all points have one Mahalanobis distance from the middle, and 0 under independence."""
    xx, yy = x * x, y * y
    squares = (xx + yy - 2 * r[:, None] * x * y) / np.maximum(1 - r**2, 1e-9)[:, None]
    own, *apart = (_mean_product(each, each, n) for each in (squares, xx, yy))
    return np.asarray(1 - (own - 4) / np.maximum(sum(apart) - 2, 1e-9))
