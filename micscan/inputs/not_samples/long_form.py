"""Tables with a row for each sample and variable, which have to be pivoted."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from micscan.inputs.column_names import may_label_samples, names_features, names_samples
from micscan.inputs.not_samples.formats import LONG

_MOST_COLUMNS, _MOST_KEYS = 60, 10
# A study seldom has so many visits or conditions.
_SIDE = 10
_VARIABLE = re.compile(
    r"(?i)(?:variable|analyte|assay|(?:bio)?marker|parameter|measure(?:ment)?|target|test|trait"
    r"|species|genus|taxa|lipid|cytokine|name|key|indicator|olink)[ _.]?(?:name|id|code)?"
)
_VALUE = re.compile(
    r"(?i)(?:\w+[ _.])?(?:value|npx|counts?|reads|intensity|abundance|conc(?:entration)?|result"
    r"|expr(?:ession)?|area|tpm|fpkm|cpm|c[tq]|quantity|level|signal)"
)


class Doubtful(str):
    """How to pivot a table that is likely long, yet has enough columns of numbers to be scanned."""


def why_long(
    names: Sequence[str], column: Callable[[int], Any], glance: Callable[[int], Any] | None = None
) -> str | None:
    """How to pivot the table, if it has columns of samples and of variables that form a grid.

    Repeated measures, such as patients by visits, are rows to scan. So the grid must be large and
    have a single value, or else its columns must be named as those of variables and values are.
    `glance` gives a few of a column's cells. Without it, only such names are followed up.
    """
    if not 3 <= len(names) <= _MOST_COLUMNS:
        return None
    keys = [i for i, name in enumerate(names) if names_features(name) or _VARIABLE.fullmatch(name)]
    keys.sort(key=lambda i: not names[i].lower().endswith("id"))  # names may repeat
    values = [i for i, name in enumerate(names) if _VALUE.fullmatch(name)]
    for key in keys if values or len(names) == 3 else ():
        others = [i for i in range(len(names)) if i != key and i not in values]
        for sample in [i for i in others if may_label_samples(names[i])] or others[:1]:
            value = next(iter(values or [i for i in others if i != sample]), None)
            if value is not None and _cross(*(pd.Series(column(i)) for i in (sample, key))):
                return LONG.format(names[sample], names[key], names[value])
    return None if glance is None else _by_shape(names, values, column, glance)


def _by_shape(
    names: Sequence[str],
    named: list[int],
    column: Callable[[int], Any],
    glance: Callable[[int], Any],
) -> str | None:
    keys, values, words = [], [], []
    for i, name in enumerate(names):
        cells = pd.Series(glance(i)).astype(object)
        cells = cells[cells.notna() & ~cells.isin(("", "NA"))].astype(str).str.replace(",", ".")
        numbers = pd.to_numeric(cells, errors="coerce")
        if 2 * numbers.count() <= len(cells) or may_label_samples(name):
            keys += [i] * (cells.nunique() > 1)
            words += [i] * (not numbers.count())
        elif name and numbers.nunique() > 1:
            values.append((i, numbers.nunique()))
        if len(values) > 1 and not named:
            return None
    # Two values mark the pairs of a list, such as a network's edges.
    measured = [i for i, levels in values if levels > 2 and (i in named or len(values) == 1)]
    keys.sort(key=lambda i: names_features(names[i]) - names_samples(names[i]))
    codes = {i: pd.factorize(pd.Series(column(i)))[0] + 1 for i in keys[:_MOST_KEYS] if measured}
    if any(codes[i].max() == len(codes[i]) for i in words if i in codes):
        return None  # each row has a label, so it is a sample, as in a sheet of donors by tissues
    for a, b in combinations(codes, 2):
        fewer, more = sorted(int(codes[i].max()) for i in (a, b))
        rows = len(codes[a])
        large = fewer >= (_SIDE if len(values) > 1 else 4) and more >= _SIDE
        filled = max(3 * more, fewer * more / 3) <= rows <= 1.05 * fewer * more
        if large and filled and len(np.unique(codes[a] * (more + 1) + codes[b])) >= 0.95 * rows:
            cure = LONG.format(names[a], names[b], names[measured[0]])
            return cure if len(values) == 1 else Doubtful(cure)
    return None


def _cross(samples: pd.Series, variables: pd.Series) -> bool:
    (a, rows), (b, columns) = pd.factorize(samples), pd.factorize(variables)
    named = pd.to_numeric(pd.Series(columns, dtype=object), errors="coerce").isna().any()
    pairs = len(np.unique(a * (len(columns) + 1) + b))
    crossed = len(rows) >= 4 and pairs >= 1.8 * max(len(rows), len(columns))
    return bool(named and crossed and pairs >= len(a) / 3)
