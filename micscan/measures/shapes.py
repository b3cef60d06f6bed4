"""The shape of a relationship, in a word, for many pairs at once. docs/replicating.md defines it.

All is measured on ranks, within the rows that a pair shares. One variable is cut into bins, and the
other's mean rank in each is fitted by a curve that never turns, by one that turns once, and freely.
That is done both ways round. A cross and a ring have flat means, and show in how the two variables'
distances from their middles go together.

A fit is measured by the sum of squares that it explains, of ranks with variance 1. Under
independence that is about chi-squared. `benchmarks.replicating shapes` set the constants.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from micscan.kernels.codes import Codes

SHAPES = ("rising", "falling", "U", "arch", "wave", "cross", "ring", "unclear")
_RISING, _FALLING, _U, _ARCH, _WAVE, _CROSS, _RING, _UNCLEAR = range(len(SHAPES))
# With a variable of two levels reversed. Nothing can turn along that one, so it is the upright one.
_UPSIDE_DOWN = np.array([_FALLING, _RISING, _ARCH, _U, _WAVE, _CROSS, _RING, _UNCLEAR])

_MOST_BINS = 24
_FEWEST_APART = 5  # rows without a variable's commonest value
_LEAST_NOISE = 0.15  # of the variance. Ranks scatter unevenly about a tight curve
_LEAD = 1.5  # between the roots of the fits of a curve and of a cross or a ring
_CELLS_PER_SLAB = 2**17


class _Evidence(NamedTuple):
    """What a curve must gain over a simpler one: so rare by `chance`, and a `share` of its fit."""

    chance: float
    share: float


_CLEAR, _POSSIBLE = _Evidence(3e-4, 0.03), _Evidence(0.015, 0.02)


class _Ranks(NamedTuple):
    """One side of some pairs. Arrays are pairs by codes, and code 0 is for the rows left out.

    `linear` and `quadratic` are the first two orthonormal polynomials of the mid-ranks, or 0 where
    there are too few distinct values. `cells` is pairs by rows, and indexes the others, flattened.
    """

    cells: np.ndarray
    counts: np.ndarray
    bins: np.ndarray
    linear: np.ndarray
    quadratic: np.ndarray


class _Curves(NamedTuple):
    """By pair: the `fits` of the first five `SHAPES`, the `bins` in use, and the `noise` there."""

    fits: np.ndarray
    bins: np.ndarray
    noise: np.ndarray

    def better(self, other: "_Curves") -> "_Curves":
        """The better fit of each shape, and the noise about the better free curve."""
        lead = self.fits[_WAVE] - other.fits[_WAVE]
        noise = np.where(lead > 0, self.noise, other.noise)
        return _Curves(np.maximum(self.fits, other.fits), np.maximum(self.bins, other.bins), noise)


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
    shared = (x_codes > 0) & (y_codes > 0)
    n = np.maximum(shared.sum(axis=1), 1)
    x, y = _ranks(x_codes * shared, n), _ranks(y_codes * shared, n)
    (along_x, trend), (along_y, _) = _curves(x, y), _curves(y, x)
    curve, fit = _best_curve(along_x.better(along_y))
    spreads = np.einsum("ij,ij->i", x.quadratic.take(x.cells), y.quadratic.take(y.cells)) / n
    # A trend alone makes the distances from the middles go together, by about its own square.
    cross, ring = np.sqrt(n) * (spreads - (trend / n) ** 2), -np.sqrt(n) * spreads
    hollow = np.maximum(cross, ring).clip(min=0)
    lead = hollow - np.sqrt(fit)
    too_few = n - np.maximum(x.counts.max(axis=1), y.counts.max(axis=1)) < _FEWEST_APART
    return np.select(
        [too_few, (lead >= _LEAD) & (hollow**2 > chdtri(1, _CLEAR.chance)), lead <= -_LEAD],
        [_UNCLEAR, np.where(cross > ring, _CROSS, _RING), curve],
        _UNCLEAR,
    )


def _ranks(codes: np.ndarray, n: np.ndarray) -> _Ranks:
    width, n = int(codes.max()) + 1, n[:, None]
    cells = codes + width * np.arange(len(codes))[:, None]
    counts = np.bincount(cells.ravel(), minlength=width * len(codes)).reshape(-1, width)
    counts[:, 0] = 0
    doubled = 2 * counts.cumsum(axis=1) - counts  # twice the mid-ranks, which start at a half
    bins = np.minimum(np.sqrt(n).astype(np.intp) + 2, _MOST_BINS)

    def unit(values: np.ndarray) -> np.ndarray:
        variance = (counts * values**2).sum(axis=1, keepdims=True) / n
        return np.where((counts > 0) & (variance > 1e-20), values / np.sqrt(variance + 1e-300), 0)

    linear = unit(doubled / n - 1)
    skew = (counts * linear * linear**2).sum(axis=1, keepdims=True) / n
    quadratic = unit(linear**2 - skew * linear - linear.any(axis=1, keepdims=True))
    return _Ranks(cells, counts, (doubled * bins // (2 * n)).clip(max=bins - 1), linear, quadratic)


def _curves(x: _Ranks, y: _Ranks) -> tuple[_Curves, np.ndarray]:
    """Those of y along x, and n times Spearman's coefficient."""
    heights = y.linear.take(y.cells).ravel()
    by_code = [np.bincount(x.cells.ravel(), each, x.counts.size) for each in (heights, heights**2)]
    pairs, bins = len(x.bins), int(x.bins.max()) + 1
    places = (x.bins * pairs + np.arange(pairs)[:, None]).ravel()
    sums, squares, sizes = (
        np.bincount(places, each, bins * pairs).reshape(bins, pairs)
        for each in (*by_code, x.counts.ravel())
    )
    rising, falling = _isotonic(sums, sizes), _isotonic(-sums, sizes)
    then_falling, then_rising = (_isotonic(each[::-1], sizes[::-1])[::-1] for each in (sums, -sums))
    means = sums**2 / np.maximum(sizes, 1)
    fits = [
        rising[-1],
        falling[-1],
        (falling + then_rising).max(axis=0),
        (rising + then_falling).max(axis=0),
        means.sum(axis=0),
    ]
    # Chance makes turns where the points scatter most, so those bins count most.
    scatter = (squares - means).clip(min=0)
    noise = (scatter**2 / (sizes + 1)).sum(axis=0) / np.maximum(scatter.sum(axis=0), 1)
    trend = (by_code[0].reshape(pairs, -1) * x.linear).sum(axis=1)
    return _Curves(np.array(fits), (sizes > 0).sum(axis=0), noise), trend


def _isotonic(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """What the best rising curve explains of the first 0, 1, 2... bins. Arrays are bins by pairs.

    Its last level is the mean of the run of last bins that has the highest mean.
    """
    fits, pairs = np.zeros((len(sums) + 1, sums.shape[1])), np.arange(sums.shape[1])
    run_sums, run_sizes = np.zeros_like(sums), np.zeros_like(sums)
    for end in range(1, len(fits)):
        run_sums[:end] += sums[end - 1]
        run_sizes[:end] += sizes[end - 1]
        means = run_sums[:end] / np.maximum(run_sizes[:end], 1)
        start = np.where(run_sizes[:end] > 0, means, -np.inf).argmax(axis=0)
        fits[end] = fits[start, pairs] + means[start, pairs] * run_sums[start, pairs]
    return fits


def _best_curve(curves: _Curves) -> tuple[np.ndarray, np.ndarray]:
    """The simplest curve that will do, unless another is possible, and its fit above chance."""
    (rising, falling, valley, arch, free), bins, noise = curves
    monotone, bent = np.maximum(rising, falling), np.maximum(valley, arch)
    # As degrees of freedom. Isotonic regression cuts noise into a harmonic number of levels.
    steps = np.maximum(np.log(np.maximum(bins, 1)) + np.euler_gamma - 1, 1)
    spare = np.maximum(bins - 1 - 2 * steps, 1)
    noise = np.maximum(noise, _LEAST_NOISE)

    def simplest(evidence: _Evidence) -> np.ndarray:
        """0 for no curve, 1 for a trend, 2 for one turn and 3 for more."""

        def stands(fit: np.ndarray, freedom: np.ndarray) -> np.ndarray:
            return np.asarray(fit > chdtri(freedom, evidence.chance))

        def gains(fit: np.ndarray, over: np.ndarray, freedom: np.ndarray) -> np.ndarray:
            return stands((fit - over) / noise, freedom) & (fit - over > evidence.share * fit)

        bend = stands(bent, 2 * steps) & gains(bent, monotone, steps)
        wave = gains(free, bent, spare) & gains(free, monotone, steps + spare)
        wave &= stands(free, 2 * steps + spare)
        wave |= bend & gains(np.minimum(valley, arch), monotone, steps)  # a turn each way
        return np.select([wave, bend, stands(monotone, steps)], [3, 2, 1], 0)

    clear, possible = simplest(_CLEAR), simplest(_POSSIBLE)
    trend, turn = np.where(rising > falling, _RISING, _FALLING), np.where(valley > arch, _U, _ARCH)
    shape = np.choose(clear * (clear == possible), [_UNCLEAR, trend, turn, _WAVE])
    above = [0 * free, monotone - steps, bent - 2 * steps, free - 2 * steps - spare]
    return shape, np.choose(possible, above).clip(min=0)
