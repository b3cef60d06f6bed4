"""The p of a difference between two groups, from the correlations of a pair's polynomials in each.

The constants were set on the tables of `benchmarks/comparing.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.comparing.polynomials import (
    BEND_KURTOSIS,
    BEND_SKEW,
    CORRELATED,
    LINE_KURTOSIS,
    LINE_SKEW,
    MOMENTS,
    PRODUCTS,
)
from micscan.kernels.functions import log
from micscan.kernels.jit import inlined, kernel, routine
from micscan.kernels.spearman.trend import as_step, two_sided_nats

TREND_WEIGHT = 0.85  # its share of the level. The shapes have equal shares of the rest
# Each shape's place among the `PRODUCTS`, and that of either polynomial's skewness.
_SHAPE_TERMS = ((1, LINE_SKEW, BEND_SKEW), (2, BEND_SKEW, LINE_SKEW), (3, BEND_SKEW, BEND_SKEW))
_SHAPES = len(_SHAPE_TERMS)
_TREND_NATS, _SHAPE_NATS = -math.log(TREND_WEIGHT), -math.log((1 - TREND_WEIGHT) / _SHAPES)
# The kurtosis of a product of two lines, and the most of any with a bend, where there are no ties.
_UNTIED_TREND, _UNTIED_SHAPE = 1.8**2, (15 / 7) ** 2
_POOLED = 100  # a group's own variance is shrunk toward both groups', as if by so many samples
# A variance is at least 1, as under independence: for a trend without ties less so much, and for
# any correlation more by so much times its fourth power.
_SLACK, _BY_STRENGTH = 0.04, 0.55
_HEAVIER = 0.58  # how the tail of Fisher's z of ranks leaves the normal one, as its square grows
_BENT_BY_TIES = 0.5  # the most of a trend that unequal ties can turn into a shape
_MOST_CORRELATION, _UNBOUNDED = 0.999, 1e6

# Scratch has a run of `_AT_ONCE` for each of these, by group, so that the arithmetic is vectorised.
_AT_ONCE, _PRODUCTS, _MOMENTS = 128, len(PRODUCTS), len(MOMENTS)
_SQUARES, _CUBES = len(CORRELATED), 2 * len(CORRELATED)
_X, _Y = _PRODUCTS, _PRODUCTS + _MOMENTS
_SIZE, _KEPT, _NATS = range(_Y + _MOMENTS, _Y + _MOMENTS + 3)
_BY_GROUP = _NATS + 1


class Sample(NamedTuple):
    """Some pairs in one group.

    Attributes
    ----------
    means
        Shape (`PRODUCTS`, pairs).
    moments, places
        Rows of `MOMENTS`, and by end and pair the int32 place of each variable's.
    sizes
        By pair, its samples, less what adjusting took.
    kept
        By pair, the least share of a correlation that the ties of this group leave, as against the
        other's.
    """

    means: np.ndarray
    moments: np.ndarray
    places: np.ndarray
    sizes: np.ndarray
    kept: np.ndarray


def difference_steps(one: Sample, other: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The step of each pair's p as uint16, and as uint8 whether a shape gave it."""
    steps, by_shape = np.empty(len(one.sizes), np.uint16), np.empty(len(one.sizes), np.uint8)
    _steps(one, other, np.ones(2 * _BY_GROUP * _AT_ONCE), steps, by_shape)
    return steps, by_shape


@inlined
def _slot(group: int, what: int, at: int) -> int:
    return np.uint64((group * _BY_GROUP + what) * _AT_ONCE + at)


class _Term(NamedTuple):
    """The product of one polynomial of each variable, in one group."""

    mean: float
    square: float
    skew: float  # this and the next are as under independence
    excess: float  # the kurtosis that it owes to ties
    n: float
    kept: float
    exists: bool


@inlined
def _term(work: np.ndarray, group: int, at: int, which: int, x: int, y: int) -> _Term:
    """`x` and `y` are the places of the two polynomials' skewness among the `MOMENTS`."""
    kurtosis = work[_slot(group, _X + x + 1, at)] * work[_slot(group, _Y + y + 1, at)]
    return _Term(
        work[_slot(group, which, at)],
        work[_slot(group, _SQUARES + which, at)],
        work[_slot(group, _X + x, at)] * work[_slot(group, _Y + y, at)],
        max(kurtosis - (_UNTIED_SHAPE if which else _UNTIED_TREND), 0.0),
        work[_slot(group, _SIZE, at)],
        work[_slot(group, _KEPT, at)],
        kurtosis > 0,
    )


@inlined
def _lightness(a: _Term, b: _Term) -> float:
    """1 without ties, and near 0 where a few samples can decide a correlation."""
    return 1 / (1 + a.excess / a.n + b.excess / b.n)


@inlined
def _fisher(high: float, low: float, light: float) -> float:
    """The gap in Fisher's z, which becomes the plain gap as the tails grow heavy."""
    high = min(max(light * high, -_MOST_CORRELATION), _MOST_CORRELATION)
    low = min(max(light * low, -_MOST_CORRELATION), _MOST_CORRELATION)
    gap = 0.5 * log((1 + high) * (1 - low) / ((1 - high) * (1 + low))) / light
    return gap if high > low else 0.0


@inlined
def _nats(
    gap: float, a: _Term, b: _Term, own: tuple[float, float], least: float, lost: float
) -> float:
    """Minus the log of the p of a gap from `_fisher`, given each group's `own` variance."""
    pooled = _POOLED * (a.n * own[0] + b.n * own[1]) / (a.n + b.n)
    r = (a.n * a.mean + b.n * b.mean) / (a.n + b.n)
    least += _BY_STRENGTH * (r * r) * (r * r)
    one = max((a.n * own[0] + pooled) / (a.n + _POOLED), least)
    other = max((b.n * own[1] + pooled) / (b.n + _POOLED), least)
    precision = 1 / (one / (a.n - lost) + other / (b.n - lost))
    # Each group most likely gave its share of the variance to the gap.
    share, wide = precision * one / (a.n - lost), _HEAVIER * (gap * _lightness(a, b)) ** 2
    heavier = share / math.sqrt(1 + wide * share * share)
    heavier += (1 - share) / math.sqrt(1 + wide * (1 - share) * (1 - share))
    one, other = one / (a.n * a.n), other / (b.n * b.n)
    skew = (one * a.skew - other * b.skew) * precision * math.sqrt(precision)
    excess = (one * a.excess / a.n + other * b.excess / b.n) * precision * precision
    nats = two_sided_nats(gap * math.sqrt(precision * heavier), skew, excess, _UNBOUNDED)
    return nats if a.exists & b.exists else 0.0


@inlined
def _trend_variance(work: np.ndarray, group: int, at: int, term: _Term, light: float) -> float:
    """That of the influence function of a correlation, on the scale of `_fisher`."""
    r = term.mean
    cubes = work[_slot(group, _CUBES, at)] + work[_slot(group, _CUBES + 1, at)]
    fourths = (
        work[_slot(group, _X + LINE_KURTOSIS, at)] + work[_slot(group, _Y + LINE_KURTOSIS, at)]
    )
    variance = term.square * (1 + 0.5 * r * r) - r * cubes + 0.25 * r * r * fourths
    slope = max(1 - light * light * r * r, 1e-3)
    return max(variance, 0.0) / (slope * slope)


@routine
def _test_trend(work: np.ndarray) -> None:
    for at in range(_AT_ONCE):
        a = _term(work, 0, at, 0, LINE_SKEW, LINE_SKEW)
        b = _term(work, 1, at, 0, LINE_SKEW, LINE_SKEW)
        # Each coefficient stands for the range that the other group's ties could leave of it.
        one, other, light = a.mean * b.kept, b.mean * a.kept, _lightness(a, b)
        high = max(min(a.mean, one), min(b.mean, other))
        low = min(max(a.mean, one), max(b.mean, other))
        own = _trend_variance(work, 0, at, a, light), _trend_variance(work, 1, at, b, light)
        # The fewer the samples, the worse they show their variance.
        fewest = min(a.n, b.n)
        least, lost = 1 - _SLACK * light * max(1 - 12 / fewest, 0.0), min(1 + 100 / fewest**2, 3.0)
        work[_slot(0, _NATS, at)] = _nats(_fisher(high, low, light), a, b, own, least, lost)
        work[_slot(1, _NATS, at)] = 0


@routine
def _test_shape(work: np.ndarray, which: int, x: int, y: int) -> None:
    for at in range(_AT_ONCE):
        a, b = _term(work, 0, at, which, x, y), _term(work, 1, at, which, x, y)
        trend, light = max(abs(work[_slot(0, 0, at)]), abs(work[_slot(1, 0, at)])), _lightness(a, b)
        by_ties = max(_BENT_BY_TIES * trend, min(abs(a.mean), abs(b.mean))) * (1 - a.kept * b.kept)
        gap = _fisher(max(a.mean, b.mean) - by_ties / 2, min(a.mean, b.mean) + by_ties / 2, light)
        own = a.square / (1 + (light * a.mean) ** 2), b.square / (1 + (light * b.mean) ** 2)
        work[_slot(1, _NATS, at)] = max(work[_slot(1, _NATS, at)], _nats(gap, a, b, own, 1.0, 3.0))


@inlined
def _gather(sample: Sample, group: int, start: int, count: int, work: np.ndarray) -> None:
    for product in range(_PRODUCTS):
        means = sample.means[product, start:]
        for at in range(count):
            work[_slot(group, product, at)] = means[np.uint64(at)]
    for at in range(count):
        pair = np.uint64(start + at)
        x, y = np.uint32(sample.places[0, pair]), np.uint32(sample.places[1, pair])
        for moment in range(BEND_KURTOSIS + 1):
            work[_slot(group, _X + moment, at)] = sample.moments[x, moment]
            work[_slot(group, _Y + moment, at)] = sample.moments[y, moment]
        work[_slot(group, _SIZE, at)] = sample.sizes[pair]
        work[_slot(group, _KEPT, at)] = sample.kept[pair]


@kernel
def _steps(
    one: Sample, other: Sample, work: np.ndarray, steps: np.ndarray, by_shape: np.ndarray
) -> None:
    for start in range(0, len(steps), _AT_ONCE):
        count = min(len(steps) - start, _AT_ONCE)
        _gather(one, 0, start, count, work)
        _gather(other, 1, start, count, work)
        _test_trend(work)
        for which, x, y in _SHAPE_TERMS:
            _test_shape(work, which, x, y)
        for at in range(count):
            trend = work[_slot(0, _NATS, at)] - _TREND_NATS
            shape = work[_slot(1, _NATS, at)] - _SHAPE_NATS
            steps[start + at] = as_step(max(trend, shape), 0.0)
            by_shape[start + at] = shape > trend
