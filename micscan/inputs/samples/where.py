"""Choosing samples by the values of their columns."""

import datetime
import re
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan.inputs.column_names import nearest
from micscan.inputs.files.cells.words import ISO_DATE
from micscan.inputs.files.lists import read_grids
from micscan.inputs.listing import Lists
from micscan.inputs.samples.groups import as_levels
from micscan.inputs.samples.labels import as_text
from micscan.inputs.stored import some

WHERE = "where (--where)"
_VALUE = (str, Number, np.bool_, datetime.date, np.datetime64)
_MOST_LISTED = 12


def checked_where(where: Any) -> dict[str, tuple[Hashable, ...]]:
    """The option as each column's values."""
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        raise MicscanError(
            "where must map columns to their values, as in {'cell_type': ['B', 'T']}, and is a "
            f"{type(where).__name__}. For any other condition, add it to the sheet as a column."
        )
    checked = {}
    for name, given in where.items():
        several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        values = tuple(given) if several else (given,)
        if not values or any(not isinstance(each, _VALUE) or pd.isna(each) for each in values):
            raise MicscanError(
                f"{WHERE} needs one value of {name!r} or a list of them, each text, a number or a "
                f"date, not {' '.join(repr(given).split()):.40}."
            )
        checked[str(name)] = values
    return checked


def having(name: str, cells: pd.Series, values: Iterable[Hashable]) -> tuple[np.ndarray, list[str]]:
    """For each cell, 1 if it has one of the values, 0 if not and NaN if it is missing.

    Also gives the values as the column spells them, sorted.
    """
    places, distinct = pd.factorize(cells)
    texts = as_text(distinct).tolist()
    meanings = list(map(_meaning, distinct))
    values = Lists(read_grids).spelled_out(values, set(texts), WHERE)
    found = [at for value in values for at in _places(name, value, texts, meanings)]
    levels = as_levels(cells, f"column {name!r}")
    chosen = np.unique(levels.codes[np.isin(places, found)])
    has = np.where(levels.codes < 0, np.nan, np.isin(levels.codes, chosen))
    return has, sorted(as_text(levels.categories[chosen[chosen >= 0]]))


def _places(name: str, value: Hashable, texts: list[str], meanings: list[Any]) -> list[int]:
    """Text is sought as it is typed, then as a number or a date, and then as a list."""
    wanted = _meaning(value)
    alike = [at for at, each in enumerate(meanings) if _are_equal(each, wanted)]
    if isinstance(value, str) and value and value in texts:
        if others := [texts[at] for at in alike if texts[at] != value]:
            warn(
                f"{name!r} holds {some(others)} as well as {value!r}, and {WHERE} takes a value as "
                "it is typed. To choose each spelling, list them all."
            )
        return [at for at, text in enumerate(texts) if text == value]
    if alike and value != "":
        return alike
    if isinstance(value, str) and "," in value:
        return [
            at for each in value.split(",") for at in _places(name, each.strip(), texts, meanings)
        ]
    order = sorted(range(len(texts)), key=lambda at: (isinstance(meanings[at], str), texts[at]))
    if all(isinstance(each, int | float) for each in meanings):
        order.sort(key=meanings.__getitem__)
    known = [texts[at] for at in order if texts[at]]
    close = nearest(value, known) if isinstance(wanted, str) and isinstance(value, str) else []
    raise MicscanError(
        f"No sample has the value {value!r} in {name!r}, which {WHERE} asks for. "
        + f"Did you mean {some(close)}? " * bool(close)
        + f"Its values are: {some(known, _MOST_LISTED) or 'none'}."
    )


def _meaning(value: Any) -> Any:
    """A number or a time where the value is one, however it is spelled, and else its text."""
    if isinstance(value, datetime.date | np.datetime64):
        return pd.Timestamp(value)
    text = str(value).strip()
    if text.lower() in ("false", "true"):
        return int(text.lower() == "true")
    if re.fullmatch(ISO_DATE, text):
        with suppress(ValueError):
            return pd.Timestamp(text)
    for kind in (int, float) if "_" not in text else ():  # Python would read 2009_10
        with suppress(ValueError):
            return kind(text)
    return text


def _are_equal(cell: Any, wanted: Any) -> bool:
    # A table's float32 cells were widened, and 0.1 is then 0.10000000149.
    if isinstance(wanted, float) and 0 < abs(wanted) < 2**23 and not wanted.is_integer():
        return cell in (wanted, float(np.float32(wanted)))
    return bool(cell == wanted)
