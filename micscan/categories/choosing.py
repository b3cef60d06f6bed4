"""Which variables are tested as categories, and their codes.

A tested category is in its table's `categories` and not in its `unusable`. Its codes start from
the commonest level, so the names and the order of the levels change nothing that follows, but for
the sign of Spearman's coefficient where there are two.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from micscan._limits import why_an_identifier
from micscan._settings import Categorical
from micscan.inputs import forms
from micscan.inputs.column_names import find
from micscan.inputs.depth import totals_without
from micscan.inputs.table import Table
from micscan.kernels.adjusting.scrambling import mix


def tested_levels(table: Table) -> dict[int, pd.Index]:
    """Each tested category's levels, in the order of its codes."""
    return {v: each.categories for v, each in table.categories.items() if v not in table.unusable}


def in_order(levels: pd.Index) -> np.ndarray:
    """The order in which to show levels: that of numbers, or of text with b2 before B10."""
    names = list(map(str, levels))
    numbers = pd.to_numeric(pd.Series(names, dtype=object), errors="coerce")
    padded = [re.sub(r"\d+", lambda run: run[0].zfill(20), name).lower() for name in names]
    keys = numbers.tolist() if numbers.notna().all() else padded
    return np.array(sorted(range(len(names)), key=lambda at: (keys[at], names[at])), np.intp)


def direction_of(levels: pd.Index) -> float:
    """1 if the second of two levels is the later `in_order`, -1 if not, and NaN for more."""
    if len(levels) != 2:
        return np.nan
    return 1.0 if in_order(levels)[1] else -1.0


def as_text(tables: Sequence[Table], categorical: Categorical) -> list[Table]:
    """The tables with the numbers that the option names as labels, which no total counts."""
    if isinstance(categorical, bool):
        return list(tables)
    known = [str(name) for table in tables for name in table.names]
    for name in categorical:
        find(name, known, "variable for categorical (--categorical)")
    changed = []
    for table in tables:
        named = [v for v in _named(table, categorical) if v not in table.unusable]
        texts = {variable: labels_of(table, variable) for variable in named}
        table = replace(
            _recoded(table, dict.fromkeys(named, np.zeros(table.codes.shape[1], np.uint8))),
            unusable=table.unusable | dict.fromkeys(named, "a category"),
            categories=table.categories | texts,
            totals=totals_without(table, named) if named else table.totals,
        )
        changed.append(table)
    return changed


def with_categories(tables: Sequence[Table], categorical: Categorical) -> list[Table]:
    """Tables of the same samples, in which the text that the option asks for is tested."""
    if categorical is False:
        return list(tables)
    labelled = [
        {v: labels_of(table, v) for v in _named(table, categorical) if v in table.categories}
        for table in tables
    ]
    # Equally common levels are told apart by what else their samples hold.
    marks = np.zeros(tables[0].codes.shape[1], np.uint64)
    for table, columns in zip(tables, labelled, strict=True):
        marks += forms.sum_codes(table.codes)
        for labels in columns.values():
            places = labels.codes.astype(np.intp) + 1
            marks += mix(np.bincount(places).astype(np.uint64))[places]
    return [_encode(*each, mix(marks)) for each in zip(tables, labelled, strict=True)]


def labels_of(table: Table, variable: int) -> pd.Categorical:
    """A variable as levels. Numbers name theirs as they would be written, and "" is missing."""
    if variable in table.categories:
        labels = table.categories[variable]
        return labels.remove_categories("") if "" in labels.categories else labels
    values = table.levels[table.offsets[variable] : table.offsets[variable + 1]]
    names = pd.Index(values)
    if not names.is_unique:  # integers that float64 rounds together
        names = pd.RangeIndex(len(values))
    elif (np.abs(values) < 2**53).all() and (values == values.round()).all():
        names = names.astype(np.int64)
    return pd.Categorical.from_codes(table.codes[variable].astype(np.int64) - 1, names)


def _named(table: Table, categorical: Categorical) -> list[int]:
    names = map(str, table.names)
    return [v for v, name in enumerate(names) if categorical is True or name in (categorical or ())]


def _encode(table: Table, columns: dict[int, pd.Categorical], marks: np.ndarray) -> Table:
    unusable, categories, codes = dict(table.unusable), dict(table.categories), {}
    for variable, labels in columns.items():
        given = labels.codes.astype(np.intp) + 1
        counts = np.bincount(given, minlength=len(labels.categories) + 1)[1:]
        if reason := why_an_identifier(len(counts), int(counts.sum())):
            unusable[variable] = reason
            del categories[variable]
            continue
        digests = np.zeros(len(counts) + 1, np.uint64)
        np.add.at(digests, given, marks)
        labels = labels.reorder_categories(labels.categories[np.lexsort((digests[1:], -counts))])
        categories[variable], codes[variable] = labels, labels.codes.astype(np.int16) + 1
        del unusable[variable]
    return replace(_recoded(table, codes), unusable=unusable, categories=categories)


def _recoded(table: Table, columns: dict[int, np.ndarray]) -> Table:
    """The table with these codes for some variables, whose values then count from 0."""
    if not columns:
        return table
    codes = forms.with_variables(table.codes, columns)
    levels = np.split(table.levels, table.offsets[1:-1])
    for variable, column in columns.items():
        levels[variable] = np.arange(column.max(), dtype=float)
    offsets = np.cumsum([0, *map(len, levels)], dtype=np.int64)
    return replace(table, codes=codes, levels=np.concatenate(levels), offsets=offsets)
