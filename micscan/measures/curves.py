"""Curves of one variable's mean rank along another: with no turn, with one, and free.

A fit is measured by the sum of squares that it explains, of ranks with variance 1. Under
independence that is about chi-squared.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from micscan.measures.ranks import Ranks

RISING, FALLING, U, ARCH, WAVE, UNCLEAR = range(6)

_MOST_BINS = 24
_OUTER = 14  # each outermost bin has at least one row in so many
_LEAST_NOISE = 0.15  # of the variance. Ranks scatter unevenly about a tight curve


class _Evidence(NamedTuple):
    """What a curve must gain over a simpler one.

    It must be so rare by `chance`, such a `share` of its fit, and so much of `all` the variance.
    """

    chance: float
    share: float
    all: float


CLEAR, POSSIBLE = _Evidence(3e-4, 0.04, 0.02), _Evidence(0.008, 0.03, 0.015)


class Curves(NamedTuple):
    """By pair: the `fits` of the five curves, the `bins` in use, and the `noise` there.

    `at_turn` is the variance where the better of the U and the arch turns.
    """

    fits: np.ndarray
    bins: np.ndarray
    noise: np.ndarray
    at_turn: np.ndarray

    def better(self, other: "Curves") -> "Curves":
        """The better fit of each shape, and the noise about the better curves."""
        freer = self.fits[WAVE] > other.fits[WAVE]
        turns = [each.fits[[U, ARCH]].max(axis=0) for each in (self, other)]
        return Curves(
            np.maximum(self.fits, other.fits),
            np.maximum(self.bins, other.bins),
            np.where(freer, self.noise, other.noise),
            np.where(turns[0] > turns[1], self.at_turn, other.at_turn),
        )


def curves_along(x: Ranks, heights: np.ndarray, n: np.ndarray) -> Curves:
    """Those of the other variable's ranks along x."""
    pairs, own = len(n), np.minimum(np.sqrt(n).astype(np.intp) + 2, _MOST_BINS)
    by_code = [
        np.bincount(x.cells.ravel(), each.ravel(), x.counts.size) for each in (heights, heights**2)
    ]
    # The outer bins are wider, so that a few stray samples at an end make no turn.
    count, bins = own[:, None], own.max()
    outer = 1 / np.minimum(count, _OUTER)
    bin_of = (1 + (x.places - outer) / (1 - 2 * outer) * (count - 2) + 1e-9).clip(0, count - 1)
    places = (bin_of.astype(np.intp) * pairs + np.arange(pairs)[:, None]).ravel()
    sums, squares, sizes = (
        np.bincount(places, each, bins * pairs).reshape(bins, pairs)
        for each in (*by_code, x.counts.ravel())
    )
    rising, falling = _isotonic(sums, sizes), _isotonic(-sums, sizes)
    then_falling, then_rising = (_isotonic(each[::-1], sizes[::-1])[::-1] for each in (sums, -sums))
    valley, arch = (falling + then_rising).max(axis=0), (rising + then_falling).max(axis=0)
    means = sums**2 / np.maximum(sizes, 1)
    # Chance makes turns where the points scatter most, so those bins count most.
    scatter = (squares - means).clip(min=0)
    noise = (scatter**2 / (sizes + 1)).sum(axis=0) / np.maximum(scatter.sum(axis=0), 1)
    at_turn = _at_the_bottom(np.where(valley > arch, sums, -sums), scatter, sizes, own)
    fits = [rising[-1], falling[-1], valley, arch, means.sum(axis=0)]
    return Curves(np.array(fits), (sizes > 0).sum(axis=0), noise, at_turn)


def _at_the_bottom(
    sums: np.ndarray, scatter: np.ndarray, sizes: np.ndarray, bins: np.ndarray
) -> np.ndarray:
    """The variance within the bins of the lowest run that is a fifth of them."""
    running = np.pad(np.array([sums, scatter, sizes]).cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    pairs, starts = np.arange(len(bins)), np.arange(len(sums))[:, None]
    ends = starts + (bins + 2) // 5
    height, within, size = running[:, ends.clip(max=len(sums)), pairs] - running[:, :-1]
    lowest = np.where((size > 0) & (ends <= bins), height / np.maximum(size, 1), np.inf).argmin(
        axis=0
    )
    return np.asarray(within[lowest, pairs] / np.maximum(size[lowest, pairs], 1))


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


def best_curve(curves: Curves, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The simplest curve that will do, unless another is possible, and its fit above chance."""
    (rising, falling, valley, arch, free), bins, noise, _ = curves
    monotone, bent = np.maximum(rising, falling), np.maximum(valley, arch)
    # As degrees of freedom. Isotonic regression cuts noise into a harmonic number of levels.
    steps = np.maximum(np.log(np.maximum(bins, 1)) + np.euler_gamma - 1, 1)
    spare = np.maximum(bins - 1 - 2 * steps, 1)
    noise = np.maximum(noise, _LEAST_NOISE)

    def simplest(evidence: _Evidence) -> np.ndarray:
        """0 for no curve, 1 for a trend, 2 for one turn and 3 for more."""

        def stands(fit: np.ndarray, freedom: np.ndarray) -> np.ndarray:
            return np.asarray(fit > chdtri(freedom, evidence.chance))

        def gains(
            fit: np.ndarray, over: np.ndarray, freedom: np.ndarray, part: float = 1
        ) -> np.ndarray:
            large = fit - over > part * np.maximum(evidence.share * fit, evidence.all * n)
            return np.asarray(stands((fit - over) / noise, freedom) & large)

        bend = stands(bent, 2 * steps) & gains(bent, monotone, steps)
        wave = gains(free, bent, spare) & gains(free, monotone, steps + spare)
        wave &= stands(free, 2 * steps + spare)
        # A turn each way, as in one period of a sine.
        wave |= stands(bent, 2 * steps) & gains(np.minimum(valley, arch), monotone, steps, 1 / 3)
        return np.select([wave, bend, stands(monotone, steps)], [3, 2, 1], 0)

    clear, possible = simplest(CLEAR), simplest(POSSIBLE)
    trend, turn = np.where(rising > falling, RISING, FALLING), np.where(valley > arch, U, ARCH)
    shape = np.choose(clear * (clear == possible), [UNCLEAR, trend, turn, WAVE])
    above = [0 * free, monotone - steps, bent - 2 * steps, free - 2 * steps - spare]
    return shape, np.choose(possible, above).clip(min=0)
