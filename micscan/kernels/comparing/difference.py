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

_SQUARES, _CUBES = len(CORRELATED), 2 * len(CORRELATED)
SIZE, KEPT = len(MOMENTS), len(MOMENTS) + 1
FACTS = KEPT + 1

# Scratch has a run of `_AT_ONCE` for each field of each group's `_Term`, and then for what is of
# both. Short loops over them are vectorised, and keep the processor busier than one long loop does.
_AT_ONCE, _BOTH = 256, 2
_MEAN, _SQUARE, _THIRD, _FOURTH, _N, _KEPT, _TREND, _CUBE, _EVEN, _OWN = _OF_A_GROUP = range(10)
_LIGHT, _RATIO, _LEAST, _LOST, _GAP, _Z, _SKEW, _EXCESS, _NATS, _BEST = _OF_BOTH = range(10)
_RUNS = len(_OF_A_GROUP)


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
    work = np.ones((_BOTH * _RUNS + len(_OF_BOTH)) * _AT_ONCE)
    least = _LEAST_SHAPE * math.sqrt(sum(1 / each.facts[:, SIZE].max() for each in (one, other)))
    _steps(one, other, least, work, np.empty(_AT_ONCE, np.uint64), steps, by_shape)
    return steps, by_shape


@inlined
def _slot(group: int, what: int, at: int) -> int:
    return np.uint64((group * _RUNS + what) * _AT_ONCE + at)


@inlined
def _in_vectors(count: int) -> int:
    """So many, rounded up. What lies beyond them in scratch is worked on too, and never read."""
    return min((count + 7) // 8 * 8, _AT_ONCE)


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
def _gather(sample: Sample, group: int, which: int, pairs: np.ndarray, work: np.ndarray) -> None:
    """Make one of the `CORRELATED` of some pairs the term that the other routines work on."""
    means, facts, own = sample.means, sample.facts, work[group * _RUNS * _AT_ONCE :]
    down, across = (LINE_SKEW, BEND_SKEW)[which // 2], (LINE_SKEW, BEND_SKEW)[which % 2]
    untied = _UNTIED_SHAPE if which else _UNTIED_TREND
    for at, pair in enumerate(pairs):
        x, y = facts[np.uint32(sample.places[0, pair])], facts[np.uint32(sample.places[1, pair])]
        fourth = x[down + 1] * y[across + 1]
        own[_slot(0, _MEAN, at)] = means[which, pair]
        own[_slot(0, _SQUARE, at)] = means[_SQUARES + which, pair]
        own[_slot(0, _THIRD, at)] = x[down] * y[across]
        own[_slot(0, _FOURTH, at)] = max(fourth - untied, 0.0) if fourth > 0 else -1.0
        own[_slot(0, _N, at)], own[_slot(0, _KEPT, at)] = max(x[SIZE], y[SIZE]), x[KEPT] * y[KEPT]
        if which:
            own[_slot(0, _TREND, at)] = means[0, pair]
        else:
            own[_slot(0, _CUBE, at)] = means[_CUBES, pair] + means[_CUBES + 1, pair]
            own[_slot(0, _EVEN, at)] = x[LINE_KURTOSIS] + y[LINE_KURTOSIS]


@inlined
def _term(work: np.ndarray, group: int, at: int) -> _Term:
    return _Term(
        work[_slot(group, _MEAN, at)],
        work[_slot(group, _SQUARE, at)],
        work[_slot(group, _THIRD, at)],
        max(work[_slot(group, _FOURTH, at)], 0.0),
        work[_slot(group, _N, at)],
        work[_slot(group, _KEPT, at)],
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
    r, cubes, fourths = term.mean, work[_slot(group, _CUBE, at)], work[_slot(group, _EVEN, at)]
    variance = term.square * (1 + 0.5 * r * r) - r * cubes + 0.25 * r * r * fourths
    return max(variance, 0.0) / max(1 - light * light * r * r, 1e-3) ** 2


@routine
def _lay_out_trend(work: np.ndarray, count: int) -> None:
    for at in range(_in_vectors(count)):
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
def _lay_out_shape(work: np.ndarray, count: int) -> None:
    for at in range(_in_vectors(count)):
        a, b = _term(work, 0, at), _term(work, 1, at)
        trend = max(abs(work[_slot(0, _TREND, at)]), abs(work[_slot(1, _TREND, at)]))
        light = _lightness(a, b)
        tied = max(_BENT_BY_TIES * trend, min(abs(a.mean), abs(b.mean))) * (1 - a.kept * b.kept)
        _set_ends(work, at, max(a.mean, b.mean) - tied / 2, min(a.mean, b.mean) + tied / 2, light)
        work[_slot(0, _OWN, at)] = a.square / (1 + (light * a.mean) ** 2)
        work[_slot(1, _OWN, at)] = b.square / (1 + (light * b.mean) ** 2)
        work[_slot(_BOTH, _LEAST, at)], work[_slot(_BOTH, _LOST, at)] = 1.0, 3.0


@routine
def _standardise(work: np.ndarray, count: int) -> None:
    """From what was laid out, the gap in standard deviations, and its skewness and kurtosis."""
    for at in range(_in_vectors(count)):
        work[_slot(_BOTH, _GAP, at)] = 0.5 * log(work[_slot(_BOTH, _RATIO, at)])
    for at in range(_in_vectors(count)):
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
def _test(one: Sample, other: Sample, which: int, pairs: np.ndarray, work: np.ndarray) -> None:
    """Leave in scratch minus the log of each of these pairs' p, by one of the `CORRELATED`."""
    _gather(one, np.int64(0), which, pairs, work)
    _gather(other, np.int64(1), which, pairs, work)
    if which:
        _lay_out_shape(work, len(pairs))
    else:
        _lay_out_trend(work, len(pairs))
    _standardise(work, len(pairs))
    for at in range(_in_vectors(len(pairs))):
        z, skew = work[_slot(_BOTH, _Z, at)], work[_slot(_BOTH, _SKEW, at)]
        excess = work[_slot(_BOTH, _EXCESS, at)]
        work[_slot(_BOTH, _NATS, at)] = two_sided_nats(z, skew, excess, _UNBOUNDED)


@kernel
def _steps(
    one: Sample,
    other: Sample,
    least: float,
    work: np.ndarray,
    pairs: np.ndarray,
    steps: np.ndarray,
    by_shape: np.ndarray,
) -> None:
    """A shape is tested only where its gap in Fisher's z could be over `least`."""
    for start in range(0, len(steps), _AT_ONCE):
        count = min(len(steps) - start, _AT_ONCE)
        for at in range(count):
            work[_slot(_BOTH, _BEST, at)] = -math.inf
        for which in range(1, 1 + _SHAPES):
            some = np.uint64(0)
            for pair in range(np.uint64(start), np.uint64(start + count)):
                a, b, pairs[some] = one.means[which, pair], other.means[which, pair], pair
                some += np.uint64(abs(a - b) > least * (1 - max(a * a, b * b)))
            _test(one, other, which, pairs[:some], work)
            for at in range(np.int64(some)):
                best = _slot(_BOTH, _BEST, np.int64(pairs[at]) - start)
                work[best] = max(work[best], work[_slot(_BOTH, _NATS, at)])
        for at in range(count):
            pairs[at] = start + at
        _test(one, other, np.int64(0), pairs[:count], work)
        for at in range(count):
            trend = work[_slot(_BOTH, _NATS, at)] - _TREND_NATS
            shape = work[_slot(_BOTH, _BEST, at)] - _SHAPE_NATS
            steps[start + at] = as_step(max(trend, shape), 0.0)
            by_shape[start + at] = shape > max(trend, 0.0)
