"""A result's numbers as the page holds them."""

import math
from typing import Any

from micscan.results.columns import COLUMNS, NAMES

_SMALL = 0.001  # Below it, a probability is written with an exponent.


def scores_of(row: dict[Any, Any]) -> dict[str, Any]:
    """The numbers in a row of a result, to six digits."""
    return {
        key: _rounded(row[key], ".6g") if column.kind.type is float else row[key]
        for key, column in COLUMNS.items()
        if key in row and key not in NAMES
    }


def as_shown(name: str, values: list[Any]) -> list[Any]:
    """A column with no more digits than tables.js shows of it."""
    kind = COLUMNS[name].kind
    if kind.type is not float:
        return values
    if kind.page == "probability":
        return [_rounded(value, ".1e" if value < _SMALL else ".3f") for value in values]
    return [_rounded(value, f".{kind.page}f") for value in values]


def score_columns(names: list[str]) -> list[dict[str, Any]]:
    """Those of a result's columns that a table of pairs shows."""
    return [
        {"key": name, "label": column.heading, "hint": column.meaning, "format": column.kind.page}
        for name in names
        if (column := COLUMNS[name]).heading
    ]


def _rounded(value: float, digits: str) -> float | None:
    return float(format(value, digits)) if math.isfinite(value) else None
