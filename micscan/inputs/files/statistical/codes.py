"""Columns whose numbers may be labelled codes, as a frame of measurements and categories."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan.inputs.files.binary import Columns, numbers_among
from micscan.inputs.files.options import Reading
from micscan.inputs.stored import Notice

_NINES = [10**digits - less for digits in range(1, 10) for less in (1, 2, 3)]
_NOTES = _DECLARED, _ORDERED, _NOMINAL, _MEASURED, _DROPPED, _KEPT = (
    "Values that the file declares missing are missing: in {}.",
    "Labelled codes are categories in the order of their codes: {}. Name those with no order in "
    "categorical (--categorical).",
    "Labelled codes that the file calls nominal are categories with no order: {}.",
    "Variables with labels for only some values keep their numbers: {}.",
    Notice("Labelled values that lie apart from their variable's measurements are missing: {}."),
    Notice(
        "Codes that lie apart from the rest were kept, as the file does not declare them missing: "
        "{}. If they are, give their labels in missing (--missing)."
    ),
)


class Variable(NamedTuple):
    """One column as its file describes it.

    Attributes
    ----------
    values
        An array, in which what is declared missing is already a gap. Numbers are float64.
    label, codes
        The variable's own label, and those of its values.
    declares_missing
        Whether the file declares any of its values missing.
    level
        SPSS's level of measurement, of which "nominal" and "ordinal" count.
    """

    name: str
    values: Any
    label: str | None = None
    codes: Mapping[float, str] = {}
    declares_missing: bool = False
    level: str | None = None


def decode(
    variables: list[Variable], index: pd.Index | None, kind: str, reading: Reading, as_sheet: bool
) -> Columns:
    """A variable whose every value has a label is a category, and any other a measurement."""
    said: dict[str, list[str]] = {note: [] for note in _NOTES}
    columns = []
    for variable in variables:
        values = variable.values
        if variable.declares_missing:
            said[_DECLARED].append(repr(variable.name))
        if variable.codes and values.dtype == float:
            values = _decoded(variable, reading.missing, as_sheet, said)
        columns.append(_whole(values) if values.dtype == float else values)
    frame = pd.DataFrame(dict(enumerate(columns)))
    frame.columns = pd.Index([variable.name for variable in variables])
    if index is not None:
        frame.index = index
    notes = tuple(type(note)(note.format(_few(said[note]))) for note in _NOTES if said[note])
    labels = {variable.name: variable.label for variable in variables if variable.label}
    return Columns(frame, kind, notes, labels)


def _decoded(
    variable: Variable, missing: tuple[str, ...], as_sheet: bool, said: dict[str, list[str]]
) -> Any:
    name, values, codes = variable.name, variable.values, variable.codes
    words = {word.strip().lower() for word in missing}
    gaps = [code for code, label in codes.items() if label.strip().lower() in words]
    values = np.where(np.isin(values, gaps + numbers_among(missing)), np.nan, values)
    present = np.unique(values[~np.isnan(values)])
    has_label = np.isin(present, list(codes))
    if not has_label.any():
        return values

    def described(found: np.ndarray) -> list[str]:
        return [f"{code:.15g} ({codes[code]!r:.60}) in {name!r}" for code in found]

    if not has_label.all():
        apart = _apart_from_measurements(present[has_label], present[~has_label])
        said[_DROPPED] += described(apart)
        said[_MEASURED].append(repr(name))
        return np.where(np.isin(values, apart), np.nan, values)
    # In a sheet, levels are the safe reading: a site's code must not be adjusted for as a number.
    nominal = variable.level == "nominal" and len(present) > 2
    ordered = variable.level == "ordinal" or not (as_sheet or nominal)
    said[_ORDERED if ordered else _NOMINAL].append(repr(name))
    if ordered:
        said[_KEPT] += described(np.intersect1d(_apart_from_codes(list(codes), values), present))
    uses = Counter(codes[code] for code in present)
    levels = [codes[c] if uses[codes[c]] == 1 else f"{codes[c]} ({c:.15g})" for c in present]
    places = np.where(np.isnan(values), -1, np.searchsorted(present, values))
    return pd.Categorical.from_codes(places, levels, ordered=ordered)


def _apart_from_measurements(labelled: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Such as an age of 999 or -1, but not one of 90 for "90 or over", nor the ends of a scale."""
    low, high = measured[[0, -1]]
    beyond = np.maximum(labelled - high, low - labelled)
    customary = np.isin(labelled, _NINES) & (beyond > np.diff(measured).max(initial=1))
    negative = (labelled < 0) & (low >= 0)
    return labelled[((beyond > max(high - low, 5)) | customary | negative) & (labelled != 0)]


def _apart_from_codes(codes: list[float], values: np.ndarray) -> np.ndarray:
    """Such as 8 and 9 after 1 to 5: all but the run of consecutive codes that is most used."""
    ascending = np.sort(codes)
    runs = np.split(ascending, np.flatnonzero(np.diff(ascending) > 1) + 1)
    main = max(runs, key=lambda run: (len(run) > 1, np.isin(values, run).sum()))
    return np.setdiff1d(ascending, main if len(main) > 1 else ascending)


def _whole(values: np.ndarray) -> np.ndarray:
    """These programs store even a sample's number as a float, and its label is not "7.0"."""
    with suppress(FloatingPointError), np.errstate(invalid="raise"):
        if ((whole := values.astype(np.int64)) == values).all():
            return whole
    return values


def _few(items: list[str], most: int = 5) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)
