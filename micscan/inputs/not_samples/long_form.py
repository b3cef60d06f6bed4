"""Tables with a row for each sample and variable, which have to be pivoted."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from micscan.inputs.column_names import may_label_samples, names_features
from micscan.inputs.not_samples.formats import LONG

_MOST_COLUMNS = 60
_VARIABLE = re.compile(
    r"(?i)(?:variable|analyte|assay|(?:bio)?marker|parameter|measure(?:ment)?|target|test|trait"
    r"|species|genus|taxa|lipid|cytokine|name|key|indicator|olink)[ _.]?(?:name|id|code)?"
)
_VALUE = re.compile(
    r"(?i)(?:\w+[ _.])?(?:value|npx|counts?|reads|intensity|abundance|conc(?:entration)?|result"
    r"|expr(?:ession)?|area|tpm|fpkm|cpm|c[tq]|quantity|level|signal)"
)


def why_long(names: Sequence[str], column: Callable[[int], Any]) -> str | None:
    """How to pivot the table, if it has columns of samples and of variables that cross.

    Repeated measures, such as patients by visits, are rows to scan. So a column must be named as
    one of variables, and another as one of values unless there is no other.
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
    return None


def _cross(samples: pd.Series, variables: pd.Series) -> bool:
    (a, rows), (b, columns) = pd.factorize(samples), pd.factorize(variables)
    named = pd.to_numeric(pd.Series(columns, dtype=object), errors="coerce").isna().any()
    pairs = len(np.unique(a * (len(columns) + 1) + b))
    crossed = len(rows) >= 4 and pairs >= 1.8 * max(len(rows), len(columns))
    return bool(named and crossed and pairs >= len(a) / 3)
