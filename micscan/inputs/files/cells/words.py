"""Variables whose cells are not plain numbers: booleans, dates, huge integers and text.

No date is guessed at: 01/02/2024 is read only beside a date that shows the order.
"""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from micscan.inputs.files.cells.numbers import Kind, is_missing, looks_numeric, parse
from micscan.inputs.files.cells.rows import matches

BOOLEAN = "true|false"
# Levels that are not meant as numbers: 25-34, 65+, <18, 2009_10, 2;3.
_BAND = r"[<>]=? ?[\d.]+|[\d.]+ ?\+|[\[(]?[\d.]+(?: ?[-\x{2013}_;|] ?[\d.]+|, ?[\d.]+[\])])+"
# $5, (3) and the like.
_DECORATED = r"[^a-z;\x{c0}-\x{1fff}\x{3040}-\x{d7ff}]*"
ISO_DATE = r"\d{4}[-/]\d\d[-/]\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?:Z|[-+]\d\d:?\d\d)?)?"
ANY_DATE = (
    rf"{ISO_DATE}|(?:\d\d?[-/. ]+(?:\d\d?|[a-z]{{3,9}})|[a-z]{{3,9}}\.? \d\d?)[-/., ]+"
    r"(?:\d\d|\d{4})(?:,? .*)?|\d{4}[-/.]\d\d?[-/.]\d\d?"
)
_TIME = r"(?:,? (?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))? ?(?P<half>[ap]m)?)?"
_MONTH, _DAY, _YEAR = r"(?P<month>\d\d?|[a-z]{3,9})", r"(?P<day>\d\d?)", r"(?P<year>\d{4})"
_ORDERS = ((_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR), (_YEAR, _MONTH, _DAY))
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4], str(number), f"{number:02}")
}


def as_labels(text: pa.Array, missing: tuple[str, ...] = ()) -> pd.Series:
    """The cells as written, less gaps. Among words, "None" is as likely a treatment or a grade."""
    asked = "none" in map(str.lower, missing)
    gaps = is_missing(text, missing) & (asked | ~matches(text, "none"))
    return pd.Series(np.where(gaps, None, text.to_numpy(zero_copy_only=False)), dtype=object)


def convert(text: pa.Array, missing: tuple[str, ...]) -> pd.Series:
    """A variable that holds words: as booleans or dates where it is such, and else as text."""
    encoded = text.dictionary_encode()
    distinct = _convert(encoded.dictionary, missing)
    return distinct.take(encoded.indices.to_numpy()).reset_index(drop=True)


def _convert(text: pa.Array, missing: tuple[str, ...]) -> pd.Series:
    absent = is_missing(text, missing)
    if (matches(text, BOOLEAN) | absent).all():
        return pd.Series(np.where(absent, np.nan, matches(text, "true")))
    dated = matches(text, r".*\d{4}.*").any() and matches(text, ANY_DATE).any()
    if dated and (dates := read_dates(text, _is_no_date(text, absent))) is not None:
        return dates
    return as_labels(text, missing)


def exact_integers(text: pa.Array, absent: np.ndarray) -> pd.Series | None:
    """A variable of whole numbers that float64 would round, or None if it is not one."""
    with suppress(pa.ArrowInvalid):
        integers = pc.if_else(absent, None, text).cast(pa.int64())
        return pd.Series(pd.arrays.IntegerArray(integers.fill_null(0).to_numpy().copy(), absent))
    return None


def why_unread(text: pa.Array, wordy: np.ndarray, numbers: int) -> tuple[int, str] | None:
    """The cell to blame and a cure, where these cells look as if they were meant as numbers."""
    distinct, counts = pc.value_counts(text.filter(wordy)).flatten()
    digits = matches(distinct, r"(?s:.*\d.*)")

    def mostly(pattern: str) -> bool:
        return bool(2 * counts.to_numpy()[digits & matches(distinct, pattern)].sum() > wordy.sum())

    if mostly(ANY_DATE):
        return why_no_dates(text, _is_no_date(text, ~wordy & ~looks_numeric(text)))
    if mostly(_BAND):
        cure = "To test such bands or lists as categories, set categorical (--categorical)."
    elif numbers:
        cure = (
            "Correct such cells, or list them in missing (--missing) if they mean no value. If "
            "they are levels, name the variable in categorical (--categorical)."
        )
    elif mostly(_DECORATED):
        cure = "Write plain numbers, or check decimal (--decimal)."
    else:
        return None
    return int(wordy.argmax()), cure


def _is_no_date(text: pa.Array, absent: np.ndarray) -> np.ndarray:
    return absent | (parse(text, ".", ())[1] == Kind.ABSENT)


def read_dates(text: pa.Array, absent: np.ndarray) -> pd.Series | None:
    """The cells as dates, if every one is valid, and only one order of the parts makes it so."""
    if not (matches(text, ANY_DATE) | absent).all():
        return None
    whole = [dates for dates in _readings(text, absent) if (dates.notna() | absent).all()]
    return whole[0] if whole and all(whole[0].equals(dates) for dates in whole) else None


def why_no_dates(text: pa.Array, absent: np.ndarray) -> tuple[int, str]:
    """The cell that keeps a variable of dates from being read, and the cure."""
    best = max(_readings(text, absent), key=pd.Series.count)
    bad = best.isna().to_numpy() & ~absent
    if bad.any() and best.count():
        return int(bad.argmax()), (
            "Unlike the others, it is no valid date: correct it, or list it in missing (--missing)."
        )
    return int((~absent).argmax()), (
        "Nothing shows which part is the day, the month and the year. Write dates as 2024-01-31."
    )


def _readings(text: pa.Array, absent: np.ndarray) -> list[pd.Series]:
    iso = matches(text, ISO_DATE) & ~absent
    cells = pd.Series(text.to_numpy(zero_copy_only=False), dtype=object).where(~absent, "")
    exact = pd.to_datetime(cells.where(iso), format="ISO8601", utc=True, errors="coerce")
    exact = exact.dt.tz_localize(None)
    if (iso | absent).all():
        return [exact]
    cells = cells.str.lower()
    return [exact.where(iso, _in_order(cells, order)) for order in _ORDERS]


def _in_order(cells: pd.Series, order: tuple[str, ...]) -> pd.Series:
    parts = cells.str.extract(f"^{'[-/., ]+'.join(order)}{_TIME}$")
    half = parts.pop("half")
    numbers = parts.drop(columns="month").astype(float).assign(month=parts["month"].map(_MONTHS))
    numbers = numbers.fillna({"hour": 0, "minute": 0, "second": 0}).astype(float)
    hours = numbers["hour"]
    numbers["hour"] = hours.where(half.isna(), hours % 12 + 12 * (half == "pm"))
    return pd.to_datetime(numbers.fillna(0), errors="coerce")
