"""Variables that are parts of others, as in a table with several ranks of a taxonomy."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from micscan.inputs.table import Table

_SEPARATORS = "|;"
_MOST_NAMES, _MOST_PARTS, _FEWEST_PARTS, _MOST_SAMPLES = 2000, 50, 3, 200
_SHARE_OF_SAMPLES, _SHARE_OF_PARTS = 0.95, 0.8


class Nesting(NamedTuple):
    """A `part` with its `whole`, and a `pattern` for the `size` variables `like` one name."""

    part: str
    whole: str
    pattern: str
    size: int
    like: str


def find_nesting(table: Table) -> Nesting | None:
    """Names that continue other names, where the values agree: a part is at most its whole."""
    places = {name: at for at, name in enumerate(table.names.tolist()) if isinstance(name, str)}
    random = np.random.default_rng(0)
    for separator in _SEPARATORS:
        long = [name for name in places if separator in name]
        some = [long[at] for at in random.permutation(len(long))[:_MOST_NAMES]]
        links = list(_links(some, separator, places))[:_MOST_PARTS]
        if len(links) < _FEWEST_PARTS:
            continue
        samples = random.permutation(table.codes.shape[1])[:_MOST_SAMPLES]
        parts, wholes = (
            np.array([table.values(places[name])[samples] for name in names])
            for names in zip(*links, strict=True)
        )
        # A zero is under anything.
        telling = (parts != 0) & ~np.isnan(parts) & ~np.isnan(wholes)
        under = (parts <= wholes) | np.isclose(parts, wholes, rtol=1e-3, atol=0)
        judged = telling.any(axis=1)
        holds = judged & ((under & telling).sum(axis=1) >= _SHARE_OF_SAMPLES * telling.sum(axis=1))
        if holds.sum() >= max(_FEWEST_PARTS, _SHARE_OF_PARTS * judged.sum()):
            part, whole = min((links[at] for at in np.flatnonzero(holds)), key=lambda x: len(x[0]))
            return Nesting(part, whole, *_one_level(list(places), separator))
    return None


def _links(names: list[str], separator: str, places: dict[str, int]) -> Iterator[tuple[str, str]]:
    """Each name with the longest of its starts that is a variable too."""
    for name in names:
        start = name
        while start := start.rpartition(separator)[0]:
            if start in places:
                yield name, start
                break


def _one_level(names: list[str], separator: str) -> tuple[str, int, str]:
    """The wholes if there are two levels, and else the level with most variables."""
    levels = Counter(name.count(separator) for name in names)
    level = min(levels) if len(levels) == 2 else max(sorted(levels), key=levels.__getitem__)
    # Without a backslash, it is the same in every shell and in Python.
    field = f"[^{separator}]*"
    pattern = f"^{field}([{separator}]{field}){{{level}}}$" if level else f"^{field}$"
    like = [name for name in names if name.count(separator) == level][-1]
    return pattern, levels[level], like
