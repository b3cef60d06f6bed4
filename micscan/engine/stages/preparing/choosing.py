"""Which pairs are asked for, where it is not all of them: `against`, `pairs` and `paired`."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan._settings import Settings
from micscan.engine.jobs.pairs import Listed, Pairs, Product, every_pair
from micscan.inputs.files.lists import none_found
from micscan.inputs.name_lists import read_name_list, text_names, variables_of
from micscan.inputs.naming import Lookup
from micscan.inputs.stored import some
from micscan.inputs.table import Table

AGAINST, PAIRS = "against (--against)", "pairs (--pairs)"
_BY_NAME = "To pair each variable with its namesake, use paired='name' (--paired-by-name)."


def check_choice(settings: Settings, pairs: Any, other: Any) -> None:
    """Refuse ways of choosing that do not go together, before anything is read."""
    paired = (
        "paired='name' (--paired-by-name)" if settings.paired == "name" else "paired (--paired)"
    )
    ways = {
        AGAINST: settings.against,
        PAIRS: pairs is not None,
        paired: settings.paired,
    }
    if len(used := [way for way, given in ways.items() if given]) > 1:
        raise MicscanError(f"{' and '.join(used)} each choose the pairs to test. Give one of them.")
    if settings.paired and other is None:
        raise MicscanError(f"{paired} needs a second table: give other (--other).")
    if settings.against and other is not None:
        raise MicscanError(
            "against (--against) tests variables against the rest of their own table. To test "
            "some against all of other, give just those as data (--select)."
        )


def by_names(settings: Settings, data: Table) -> Settings:
    """With the variables' own names in `against`, where the user gave labels."""
    if not settings.against:
        return settings
    lookup = variables_of(data)
    found = {
        lookup.names[at]
        for text in settings.against
        for at in lookup.some(text, f"There is no variable for {AGAINST} called {text!r}.")
    }
    lookup.warn_of_several(settings.against, AGAINST)
    return replace(settings, against=tuple(sorted(found)))


def choose(tables: list[Table], settings: Settings, pairs: Any) -> Pairs:
    """The pairs that are asked for, with `against` as `by_names` gives it. Names are text."""
    if not (settings.against or settings.paired or pairs is not None):
        return every_pair(*(len(table.names) for table in tables))
    own, others = (text_names(table) for table in (tables[0], tables[-1]))
    if settings.against:
        numbers, chosen = np.arange(len(own), dtype=np.int32), own.isin(settings.against)
        return Product(numbers[chosen], numbers[~chosen])
    if pairs is not None:
        ends = _listed(pairs, list(map(variables_of, tables)))
    else:
        ends = _namesakes(own, others) if settings.paired == "name" else _in_order(own, others)
    ends = np.sort(ends + np.array([0, len(own) * (len(tables) - 1)], np.int64), axis=1)
    packed = np.unique(ends[:, 0] << 32 | ends[:, 1])
    return Listed(*np.array([packed >> 32, packed & 0xFFFFFFFF], np.int32))


def _listed(source: Any, lookups: list[Lookup]) -> np.ndarray:
    """A label that several variables share gives a pair for each."""
    own, others, one_table = lookups[0], lookups[-1], len(lookups) == 1
    given = read_name_list(source, PAIRS, (own, others))
    places, texts = pd.factorize(given.ravel())
    places, meant = places.reshape(-1, 2), [list(map(side.meant, texts)) for side in (own, others)]
    firsts = np.array([[each[0] if each else -1 for each in side] for side in meant], np.int64)
    counts = np.array([list(map(len, side)) for side in meant], np.int64)
    ends, several = firsts[[0, 1], places], counts[[0, 1], places].prod(axis=1) > 1
    known = (ends >= 0).all(axis=1)
    same = known & (ends[:, 0] == ends[:, 1]) & one_table & ~several
    turned = (firsts[[1, 0], places] >= 0).all(axis=1)
    if (ends < 0).all() and not turned.any():
        raise none_found(PAIRS, given, pd.Index(own.names))
    faults = []
    if not known.all():
        unknown = pd.unique(given[ends < 0])
        faults.append(f"{np.sum(~known):,} with an unknown name ({some(unknown)})")
    if same.any():
        faults.append(f"{same.sum():,} of a variable with itself ({some(given[same, 0])})")
    message = f"Of the {len(given):,} pairs listed, left out {' and '.join(faults)}."
    if (turned & ~known).any():
        message += " The first name of a pair must be from data, and the second from other."
    if not (known & ~same).any():
        raise MicscanError(f"{message} None is left: list pairs of the table's variables.")
    if faults:
        warn(message)
    for lookup, words in zip(
        lookups, [given[several].ravel()] if one_table else given[several].T, strict=True
    ):
        lookup.warn_of_several(words, PAIRS)
    more = (pair for x, y in places[several] for pair in product(meant[0][x], meant[1][y]))
    apart = np.array([pair for pair in more if pair[0] != pair[1] or not one_table], np.int64)
    return np.concatenate([ends[known & ~same & ~several], apart.reshape(-1, 2)])


def _namesakes(own: pd.Index, others: pd.Index) -> np.ndarray:
    places = others.get_indexer(own)
    matched = np.flatnonzero(places >= 0)
    if 2 * len(matched) < min(len(own), len(others)):
        message = (
            f"{len(matched):,} of the {len(own):,} variables of data have a namesake among the "
            f"{len(others):,} of other. Without one are {some(own[places < 0])} in data, and "
            f"{some(others[~others.isin(own)])} in other. Name them alike, or list them in {PAIRS}."
        )
        if not len(matched):
            raise MicscanError(message)
        warn(message)
    return np.column_stack([matched, places[matched]])


def _in_order(own: pd.Index, others: pd.Index) -> np.ndarray:
    places, order = others.get_indexer(own), np.arange(len(own))
    alike = 2 * np.sum(places >= 0) > min(len(own), len(others))
    if len(others) != len(own):
        raise MicscanError(
            f"paired needs as many variables in other ({len(others):,}) as in data "
            f"({len(own):,}). Select the same number, in matching order."
            + f" {_BY_NAME}"
            * bool(alike)
        )
    if alike and len(moved := np.flatnonzero((places >= 0) & (places != order))):
        warn(
            f"The two tables name the same variables in different orders, and paired goes by "
            f"position: {own[moved[0]]!r} is paired with {others[moved[0]]!r}. {_BY_NAME}"
        )
    return np.column_stack([order, order])
