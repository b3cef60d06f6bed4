"""What a figure says of a pair's values: their names, and what they were adjusted for."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from micscan.adjusting.record import Adjustment
from micscan.measures.pair import PairMeasure
from micscan.report.names import Names, shortened
from micscan.report.views import View
from micscan.results.describing.summary import in_words
from micscan.results.folder.finished import Finished

MISLEADS = "With levels or many ties, points are not real samples, and MICe may be of real ones"


class Adjusted(NamedTuple):
    """What was taken out, in words, and whether of x and of y."""

    words: str = ""
    x: bool = False
    y: bool = False


class Captions(NamedTuple):
    """`name` gives what to call end 0 or 1 of a pair, in at most so many letters."""

    name: Callable[[int, int], str]
    adjusted: Adjusted


def adjusted_for(adjustment: Adjustment | None, has_other: bool = False) -> Adjusted:
    """Depth is taken out of the first table alone."""
    if not adjustment:
        return Adjusted()
    if not (has_other and adjustment["depth"]):
        return Adjusted(in_words(adjustment), True, True)
    shared = in_words(adjustment | {"depth": False})
    depth = in_words(adjustment | {"covariates": [], "components": 0}) + " (first table only)"
    return Adjusted(f"{shared}, " * bool(shared) + depth, True, bool(shared))


def adjusted_in(scan: Finished) -> Adjusted:
    return adjusted_for(scan.manifest.adjustment, scan.has_other)


def about_values(adjusted: Adjusted, views: Sequence[View]) -> list[str]:
    """The sentences that say what some plots draw, and what their scores are of."""
    if not adjusted.words:
        return []
    real = [view.real is not None for view in views]
    if not any(real):
        caution = [MISLEADS] * any(view.misleads for view in views)
        return [f"Values adjusted for {adjusted.words}", *caution]
    if any(view.part for view in views):
        mixed = f"Real values, or ones adjusted for {adjusted.words}, as each axis says"
        real_only = f"Real values, not adjusted for {adjusted.words}"
        return [f"{real_only if all(real) else mixed}. Scores are of the values drawn"]
    scores = f"Scores adjusted for {adjusted.words}"
    if all(real):
        return [f"Real values. {scores}"]
    return ["Real or adjusted values, as each axis says", scores]


def of_score(score: PairMeasure, called: Sequence[str] = ()) -> Captions:
    """For a pair that stands alone, by its own names unless it is `called` otherwise."""
    names = called or (score.data.x_name, score.data.y_name)
    adjusted = adjusted_for(score._adjustment)
    return Captions(lambda end, longest: shortened(names, longest)[end], adjusted)


def of_stored(score: PairMeasure, names: Names, adjusted: Adjusted) -> Captions:
    """For one of a scan's pairs."""
    ends = names.ends(score.data.x_name, score.data.y_name)
    return Captions(lambda end, longest: names.short(ends[end], longest), adjusted)
