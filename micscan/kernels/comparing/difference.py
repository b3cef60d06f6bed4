"""The p of a difference between two groups, from the correlations of a pair's polynomials in each.

The constants were set on the tables of `benchmarks/comparing.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.comparing.polynomials import (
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
_SHAPES = len(CORRELATED) - 1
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

_LEAST_SHAPE = 1.5  # standard deviations, under which no shape could give a p below 1

# Scratch has a run of `_AT_ONCE` for each of these. Short loops over them are vectorised, and keep
# the processor busier than one long loop does. The first are by group.
_AT_ONCE, _PRODUCTS = 128, len(PRODUCTS)
_SQUARES, _CUBES = len(CORRELATED), 2 * len(CORRELATED)
SIZE, KEPT = len(MOMENTS), len(MOMENTS) + 1
FACTS = KEPT + 1
_X, _Y, _TERM = _PRODUCTS, _PRODUCTS + FACTS, _PRODUCTS + 2 * FACTS
_MEAN, _SQUARE, _THIRD, _FOURTH, _OWN = range(_TERM, _TERM + 5)
_BY_GROUP, _BOTH = _OWN + 1, 2
_LIGHT, _RATIO, _LEAST, _LOST, _GAP, _Z, _SKEW, _EXCESS, _NATS, _BEST = _OF_BOTH = range(10)


class Sample(NamedTuple):
    """Some pairs in one group.

    Attributes
    ----------
    means
        Shape (`PRODUCTS`, pairs).
    facts
        Shape (variables, `FACTS`): its `MOMENTS`; its samples, less what adjusting took; and the
        least share of a correlation that its ties in this group leave, as against the other's.
    places
        int32 (2, pairs): the rows of the pair's two variables in `facts`.
    """

    means: np.ndarray
    facts: np.ndarray
    places: np.ndarray


def difference_steps(one: Sample, other: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The step of each pair's p as uint16, and as uint8 whether a shape gave it."""
    steps, by_shape = (np.empty(one.means.shape[1], kind) for kind in (np.uint16, np.uint8))
    work = np.ones((_BOTH * _BY_GROUP + len(_OF_BOTH)) * _AT_ONCE)
    _steps(one, other, work, np.empty(_AT_ONCE, np.int64), steps, by_shape)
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


@routine
def _choose_term(work: np.ndarray, which: int) -> None:
    """Make one of the `CORRELATED` the term that the other routines work on."""
    x, y = (LINE_SKEW, BEND_SKEW)[which // 2] + _X, (LINE_SKEW, BEND_SKEW)[which % 2] + _Y
    untied = _UNTIED_SHAPE if which else _UNTIED_TREND
    for group in range(2):
        for at in range(_AT_ONCE):
            work[_slot(group, _MEAN, at)] = work[_slot(group, which, at)]
            work[_slot(group, _SQUARE, at)] = work[_slot(group, _SQUARES + which, at)]
        for at in range(_AT_ONCE):
            work[_slot(group, _THIRD, at)] = work[_slot(group, x, at)] * work[_slot(group, y, at)]
        for at in range(_AT_ONCE):
            fourth = work[_slot(group, x + 1, at)] * work[_slot(group, y + 1, at)]
            work[_slot(group, _FOURTH, at)] = max(fourth - untied, 0.0) if fourth > 0 else -1.0


@inlined
def _term(work: np.ndarray, group: int, at: int) -> _Term:
    return _Term(
        work[_slot(group, _MEAN, at)],
        work[_slot(group, _SQUARE, at)],
        work[_slot(group, _THIRD, at)],
        max(work[_slot(group, _FOURTH, at)], 0.0),
        max(work[_slot(group, _X + SIZE, at)], work[_slot(group, _Y + SIZE, at)]),
        work[_slot(group, _X + KEPT, at)] * work[_slot(group, _Y + KEPT, at)],
        work[_slot(group, _FOURTH, at)] >= 0,
    )


@inlined
def _lightness(a: _Term, b: _Term) -> float:
    """1 without ties, and near 0 where a few samples can decide a correlation."""
    return 1 / (1 + a.excess / a.n + b.excess / b.n)


@inlined
def _set_ends(work: np.ndarray, at: int, high: float, low: float, light: float) -> None:
    """Fisher's z is taken of two correlations times `light`, which shrinks its effect."""
    high = min(max(light * high, -_MOST_CORRELATION), _MOST_CORRELATION)
    low = min(max(light * low, -_MOST_CORRELATION), _MOST_CORRELATION)
    work[_slot(_BOTH, _RATIO, at)] = max((1 + high) * (1 - low) / ((1 - high) * (1 + low)), 1.0)
    work[_slot(_BOTH, _LIGHT, at)] = light


@inlined
def _trend_variance(work: np.ndarray, group: int, at: int, term: _Term, light: float) -> float:
    """That of the influence function of a correlation, on Fisher's scale."""
    r, x, y = term.mean, _slot(group, _X + LINE_KURTOSIS, at), _slot(group, _Y + LINE_KURTOSIS, at)
    cubes = work[_slot(group, _CUBES, at)] + work[_slot(group, _CUBES + 1, at)]
    variance = term.square * (1 + 0.5 * r * r) - r * cubes + 0.25 * r * r * (work[x] + work[y])
    return max(variance, 0.0) / max(1 - light * light * r * r, 1e-3) ** 2


@routine
def _lay_out_trend(work: np.ndarray) -> None:
    for at in range(_AT_ONCE):
        a, b = _term(work, 0, at), _term(work, 1, at)
        # Each coefficient stands for the range that the other group's ties could leave of it.
        one, other, light = a.mean * b.kept, b.mean * a.kept, _lightness(a, b)
        high = max(min(a.mean, one), min(b.mean, other))
        _set_ends(work, at, high, min(max(a.mean, one), max(b.mean, other)), light)
        work[_slot(0, _OWN, at)] = _trend_variance(work, 0, at, a, light)
        work[_slot(1, _OWN, at)] = _trend_variance(work, 1, at, b, light)
        # The fewer the samples and the more the ties, the worse they show their variance.
        few = 1 / min(a.n, b.n)
        work[_slot(_BOTH, _LEAST, at)] = 1 - _SLACK * light * max(1 - 12 * few, 0.0)
        work[_slot(_BOTH, _LOST, at)] = 3 - light * max(2 - 100 * few * few, 0.0)


@routine
def _lay_out_shape(work: np.ndarray) -> None:
    for at in range(_AT_ONCE):
        a, b = _term(work, 0, at), _term(work, 1, at)
        trend, light = max(abs(work[_slot(0, 0, at)]), abs(work[_slot(1, 0, at)])), _lightness(a, b)
        tied = max(_BENT_BY_TIES * trend, min(abs(a.mean), abs(b.mean))) * (1 - a.kept * b.kept)
        _set_ends(work, at, max(a.mean, b.mean) - tied / 2, min(a.mean, b.mean) + tied / 2, light)
        work[_slot(0, _OWN, at)] = a.square / (1 + (light * a.mean) ** 2)
        work[_slot(1, _OWN, at)] = b.square / (1 + (light * b.mean) ** 2)
        work[_slot(_BOTH, _LEAST, at)], work[_slot(_BOTH, _LOST, at)] = 1.0, 3.0


@routine
def _standardise(work: np.ndarray) -> None:
    """From what was laid out, the gap in standard deviations, and its skewness and kurtosis."""
    for at in range(_AT_ONCE):
        work[_slot(_BOTH, _GAP, at)] = 0.5 * log(work[_slot(_BOTH, _RATIO, at)])
    for at in range(_AT_ONCE):
        a, b = _term(work, 0, at), _term(work, 1, at)
        gap, lost = work[_slot(_BOTH, _GAP, at)], work[_slot(_BOTH, _LOST, at)]
        one, other = a.n * work[_slot(0, _OWN, at)], b.n * work[_slot(1, _OWN, at)]
        each = 1 / (a.n + b.n)
        pooled, r = _POOLED * (one + other) * each, (a.n * a.mean + b.n * b.mean) * each
        least = work[_slot(_BOTH, _LEAST, at)] + _BY_STRENGTH * (r * r) * (r * r)
        one = max((one + pooled) / (a.n + _POOLED), least)
        other = max((other + pooled) / (b.n + _POOLED), least)
        # Each group most likely gave the gap its share of the variance.
        whole = 1 / (one * (b.n - lost) + other * (a.n - lost))
        share, precision = one * (b.n - lost) * whole, (a.n - lost) * (b.n - lost) * whole
        heavier = share / math.sqrt(1 + _HEAVIER * (gap * share) ** 2)
        heavier += (1 - share) / math.sqrt(1 + _HEAVIER * (gap * (1 - share)) ** 2)
        z = gap * math.sqrt(precision * heavier) / work[_slot(_BOTH, _LIGHT, at)]
        by_a, by_b = 1 / a.n, 1 / b.n
        one, other = one * by_a * by_a * precision, other * by_b * by_b * precision
        work[_slot(_BOTH, _Z, at)] = z if a.exists & b.exists else 0.0
        work[_slot(_BOTH, _SKEW, at)] = (one * a.skew - other * b.skew) * math.sqrt(precision)
        excess = one * a.excess * by_a + other * b.excess * by_b
        work[_slot(_BOTH, _EXCESS, at)] = excess * precision


@routine
def _find_nats(work: np.ndarray, count: int) -> None:
    """Minus the log of the p of the first so many."""
    for at in range(min(count, _AT_ONCE)):
        z, skew = work[_slot(_BOTH, _Z, at)], work[_slot(_BOTH, _SKEW, at)]
        excess = work[_slot(_BOTH, _EXCESS, at)]
        work[_slot(_BOTH, _NATS, at)] = two_sided_nats(z, skew, excess, _UNBOUNDED)


@routine
def _test_shape(work: np.ndarray, places: np.ndarray) -> None:
    """Raise the best of each pair's shapes. Only the few that could matter get a p."""
    _lay_out_shape(work)
    _standardise(work)
    count = np.int64(0)
    for at in range(_AT_ONCE):
        for what in (_Z, _SKEW, _EXCESS):
            work[_slot(_BOTH, what, count)] = work[_slot(_BOTH, what, at)]
        places[count] = at
        count += work[_slot(_BOTH, _Z, count)] > _LEAST_SHAPE
    _find_nats(work, -(-count // 8) * 8)
    for at in range(count):
        best = _slot(_BOTH, _BEST, places[at])
        work[best] = max(work[best], work[_slot(_BOTH, _NATS, at)])


@routine
def _gather(sample: Sample, group: int, start: int, count: int, work: np.ndarray) -> None:
    for product in range(_PRODUCTS):
        means = sample.means[product, start:]
        for at in range(count):
            work[_slot(group, product, at)] = means[np.uint64(at)]
    for at in range(count):
        pair = np.uint64(start + at)
        x, y = np.uint32(sample.places[0, pair]), np.uint32(sample.places[1, pair])
        for fact in range(FACTS):
            work[_slot(group, _X + fact, at)] = sample.facts[x, fact]
            work[_slot(group, _Y + fact, at)] = sample.facts[y, fact]


@kernel
def _steps(
    one: Sample,
    other: Sample,
    work: np.ndarray,
    places: np.ndarray,
    steps: np.ndarray,
    by_shape: np.ndarray,
) -> None:
    for start in range(0, len(steps), _AT_ONCE):
        count = min(len(steps) - start, _AT_ONCE)
        _gather(one, np.int64(0), start, count, work)
        _gather(other, np.int64(1), start, count, work)
        for at in range(_AT_ONCE):
            work[_slot(_BOTH, _BEST, at)] = -math.inf
        for which in range(1, 1 + _SHAPES):
            _choose_term(work, which)
            _test_shape(work, places)
        _choose_term(work, np.int64(0))
        _lay_out_trend(work)
        _standardise(work)
        _find_nats(work, np.int64(_AT_ONCE))
        for at in range(count):
            trend = work[_slot(_BOTH, _NATS, at)] - _TREND_NATS
            shape = work[_slot(_BOTH, _BEST, at)] - _SHAPE_NATS
            steps[start + at] = as_step(max(trend, shape), 0.0)
            by_shape[start + at] = shape > max(trend, 0.0)
