"""Several measures for each sample, such as a signal and its p-value, which show as a period."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.inputs.not_samples.formats import MEASURE

_FEWEST_SAMPLES, _MOST_MEASURES, _MOST_LABELS = 3, 12, 5000
_FEWEST_VARIABLES, _MANY_VARIABLES, _COMPARED = 8, 30, 5
# Two measures differ in size by this factor, in every sample that is compared.
_APART = 4
_MARKS = re.compile(r"[\W_]+")
# What pandas and R add to a name that repeats.
_COUNTER = re.compile(r"(?:\.+|_)\d+$")
# Names that only support what the values say.
_OF_QUALITY = re.compile(
    r"(?i)[pq].?val|detection|std|beads|(?<![a-z])(?:sd|sem?|cv|err(?:or)?|flags?|min|max)(?![a-z])"
)


class Period(NamedTuple):
    """`places` is measures by samples. A measure has a tag in its labels, and a sample a stem."""

    places: np.ndarray
    tags: list[str]
    stems: list[str]


class Measures(NamedTuple):
    """A period whose measures differ: the one to scan, and those that cannot be samples too."""

    period: Period
    main: int
    auxiliary: list[int]
    sure: bool  # by more than their sizes


def find_measures(labels: Sequence[str], values: Callable[[int], np.ndarray]) -> Measures | None:
    """The measures, if the samples come in several. `values` gives some of those at a place.

    P1_tumour and P1_normal have a period too, but their values are alike.
    """
    for period in _periods(labels) if 2 * _FEWEST_SAMPLES <= len(labels) <= _MOST_LABELS else ():
        compared = period.places[:, :: len(period.stems) // _COMPARED + 1]
        padded = pd.DataFrame([values(place) for place in compared.ravel().tolist()])
        cube = padded.to_numpy(float).reshape(*compared.shape, -1)
        with np.errstate(all="ignore"):
            if found := _weigh(period, np.where(np.isfinite(cube), cube, np.nan)):
                return found
    return None


def _periods(labels: Sequence[str]) -> Iterator[Period]:
    """The ways to lay most of the labels out as a grid: the widest, and then the most samples."""
    fewest = max(_FEWEST_SAMPLES, len(labels) // (2 * _MOST_MEASURES))
    yield from _repeated(labels, fewest)
    tagged: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    for place, label in enumerate(labels):
        tagged["", 0][label] = place
        for mark in _MARKS.finditer(label):
            start, end = label[: mark.start()], label[mark.end() :]
            if start and end:
                tagged[end, 1][start] = tagged[start, -1][end] = place
    common = [(tag, stems) for (tag, _), stems in tagged.items() if len(stems) >= fewest]
    found = {}
    for _, own in sorted(common, key=lambda each: -len(each[1]))[:100]:
        fellows = [each for each in common if len(own.keys() & each[1]) >= 0.8 * len(own)]
        if 1 < len(fellows) <= _MOST_MEASURES:
            stems = [stem for stem in own if all(stem in theirs for _, theirs in fellows)]
            if len(stems) >= fewest:
                fellows.sort(key=lambda each: each[1][stems[0]])
                places = np.array([[theirs[stem] for stem in stems] for _, theirs in fellows])
                if len(np.unique(places)) == places.size >= len(labels) / 3:
                    found[places.tobytes()] = Period(places, [tag for tag, _ in fellows], stems)
    yield from sorted(found.values(), key=lambda p: (-p.places.size, len(p.tags)))[:3]


def _repeated(labels: Sequence[str], fewest: int) -> Iterator[Period]:
    """Names that repeat at one stride, with a sample's own before each set of them, or after."""
    present = set(labels)
    bare = [short if (short := _COUNTER.sub("", label)) in present else label for label in labels]
    tags = [name for name, count in Counter(bare).items() if count >= fewest]
    rows = [np.flatnonzero(np.array(bare) == tag) for tag in tags[:_MOST_MEASURES]]
    if not rows or any(
        len(row) != len(rows[0]) or set(np.diff(row)) != {len(rows) + 1} for row in rows
    ):
        return
    for own in (rows[0] - 1, rows[-1] + 1):
        if own[0] >= 0 and own[-1] < len(labels):
            yield Period(np.array([own, *rows]), ["", *tags], [labels[i] for i in own.tolist()])


def _weigh(period: Period, cube: np.ndarray) -> Measures | None:
    """`cube` is measures by samples by variables, with NaN for gaps and text."""
    numeric = np.flatnonzero(2 * (~np.isnan(cube)).any(axis=2).sum(axis=1) > cube.shape[1]).tolist()
    if len(numeric) < 2:
        return None
    named = sum(bool(MEASURE.search(tag)) or not tag for tag in period.tags) > 1
    by_name = Measures(period, numeric[0], [], True) if named else None
    size = np.nansum(np.abs(cube), axis=2) / (~np.isnan(cube)).sum(axis=2)
    larger = np.fmin.reduce(size[:, None] / size, axis=2) > _APART
    flat = cube.reshape(len(cube), -1)
    apart, unit = larger | larger.T, np.array([not ((row < 0) | (row > 1)).any() for row in flat])
    if cube.shape[2] < _FEWEST_VARIABLES or not (apart.any() or np.ptp(unit[numeric] * 1)):
        return by_name
    ranks = [pd.DataFrame(measure.T).rank() for measure in cube]
    whole = [not (row > np.floor(row)).any() for row in flat]
    of_quality = [bool(_OF_QUALITY.search(tag)) for tag in period.tags]

    @cache
    def follows(a: int, b: int) -> float:
        return float(np.median(np.nan_to_num(ranks[a].corrwith(ranks[b]))))

    def is_chance_of(a: int, b: int) -> bool:
        """A p-value goes with its signal, and unlike shares it does not add up to 1."""
        return unit[a] > unit[b] and np.nansum(cube[a, 0]) > 1.5 and abs(follows(a, b)) > 0.6

    def doubts(a: int) -> tuple[bool, ...]:
        chance = any(is_chance_of(a, b) and follows(a, b) < -0.9 for b in numeric)
        return of_quality[a], chance, not ranks[a][0].corr(ranks[a][1]) > 0.3

    main = min(numeric, key=doubts)
    others = [a for a in numeric if a != main]
    interleaved = abs(period.places[1, 0] - period.places[0, 0]) < len(period.tags)
    # In runs, blank_1 and blank_2 beside leaf_1 and leaf_2 are only numbered alike.
    paired = interleaved or not all(stem.isdecimal() for stem in period.stems)
    # Such as counts of beads, or flags, beside a signal.
    tallies = [a for a in others if paired and whole[a] > whole[main] and follows(a, main) < 0.3]
    unlike = [a for a in others if apart[a, main] or is_chance_of(a, main)]
    if any(is_chance_of(a, main) or of_quality[a] or a in tallies for a in unlike):
        auxiliary = [a for a in others if a in unlike + tallies or of_quality[a]]
        auxiliary += [a for a in range(len(cube)) if a not in numeric]
        return Measures(period, main, auxiliary, True)
    likely = (
        unlike and paired and len(period.stems) >= _COMPARED and cube.shape[2] >= _MANY_VARIABLES
    )
    return by_name or (Measures(period, main, [], False) if likely else None)
