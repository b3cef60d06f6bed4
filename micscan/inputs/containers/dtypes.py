"""One column of any dtype as numbers that keep its exact order."""

import datetime
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_TEXT = "not numeric (text)"


class Column(NamedTuple):
    """Three arrays of one shape: a variable's samples, or several variables by their samples.

    `keys` sort exactly as the originals do. `values` are float64 in the data's units, so two
    distinct keys may round to one value. Both hold anything where `missing` is set.
    """

    keys: np.ndarray
    values: np.ndarray
    missing: np.ndarray


def is_plain(dtype: Any) -> bool:
    """Whether NumPy can order this dtype as it is, many variables at a time."""
    return isinstance(dtype, np.dtype) and dtype.kind in "biufmM"


def plain_column(array: np.ndarray) -> Column:
    """An array, masked or not, of any shape and of a dtype that `is_plain`."""
    keys = np.ascontiguousarray(array)
    if keys.dtype.kind in "mM":
        # Seconds (since 1970), whatever resolution the dates happen to be stored in.
        elapsed = keys - np.datetime64(0, "s") if keys.dtype.kind == "M" else keys
        values = elapsed / np.timedelta64(1, "s")
        keys = keys.view(np.int64)
    else:
        values = keys.astype(np.float64, copy=False)
    missing = np.isnan(values)
    if hasattr(array, "mask"):
        missing |= np.ma.getmaskarray(array)
    return Column(keys, values, missing)


def numeric_column(series: pd.Series) -> Column | str:
    """The series as numbers, or the reason why it is not numeric."""
    dtype = series.dtype
    if is_plain(dtype):
        return plain_column(series.to_numpy())
    if isinstance(dtype, pd.SparseDtype):
        return numeric_column(series.sparse.to_dense())
    if isinstance(dtype, pd.ArrowDtype):
        if str(dtype).startswith("dictionary"):
            return numeric_column(pd.Series(series.array.__arrow_array__().to_pandas()))
        if dtype.kind not in "biuf" and not str(dtype).startswith(("timestamp", "duration")):
            return _from_objects(series.to_numpy(dtype=object))
    if isinstance(dtype, pd.CategoricalDtype):
        return _from_categories(series.array)
    if isinstance(dtype, pd.PeriodDtype):
        return numeric_column(series.dt.start_time)
    if dtype.kind in "mM":
        if dtype.kind == "M" and series.dt.tz is not None:
            series = series.dt.tz_convert(None)
        return plain_column(series.to_numpy(dtype=f"{dtype.kind}8[{series.dt.unit}]"))
    if dtype.kind in "biuf":
        column = plain_column(series.to_numpy(dtype=dtype.numpy_dtype, na_value=0))
        return column._replace(missing=column.missing | series.array.isna())
    if dtype.kind == "c":
        return "not numeric (complex numbers have no order)"
    return _from_objects(series.to_numpy(dtype=object))


def _from_categories(categorical: pd.Categorical) -> Column | str:
    if not categorical.ordered:
        return "not numeric (categories with no order)"
    keys, categories = categorical.codes, categorical.categories
    values = keys.astype(np.float64)
    if _are_own_values(categories):
        values = categories.to_numpy(dtype=np.float64)[keys]
    return Column(keys, values, keys < 0)


def _are_own_values(categories: pd.Index) -> bool:
    numeric = len(categories) > 0 and categories.dtype.kind in "iuf"
    return numeric and categories.is_monotonic_increasing


def is_coded(dtype: Any) -> bool:
    """Whether a column's numbers stand for something else, which `as_given` can restore."""
    if isinstance(dtype, pd.CategoricalDtype):
        return bool(dtype.ordered) and not _are_own_values(dtype.categories)
    return dtype.kind in "bM"


def as_given(values: np.ndarray, dtype: Any) -> pd.Series:
    """A column's `values` as its user knows them. `dtype` is its own if it `is_coded`, or None."""
    if isinstance(dtype, pd.CategoricalDtype):
        codes = np.nan_to_num(values, nan=-1).astype(np.int64)
        return pd.Series(pd.Categorical.from_codes(codes, dtype=dtype))
    if dtype is not None:
        return pd.Series(as_dates(values) if dtype.kind == "M" else pd.array(values, "boolean"))
    present = values[~np.isnan(values)]
    whole = ((present == present.round()) & (np.abs(present) <= 2**53)).all()
    return pd.Series(values, dtype="Int64" if whole else float)


def is_dated(series: pd.Series) -> bool:
    """Whether a column's numbers are seconds since 1970."""
    return pd.api.types.infer_dtype(series) in ("datetime64", "datetime", "date")


def as_dates(seconds: np.ndarray) -> np.ndarray:
    """Such numbers as times."""
    return np.round(seconds * 1e6).astype("datetime64[us]")


def _from_objects(cells: np.ndarray) -> Column | str:
    missing = pd.isna(cells)
    present = cells[~missing]
    kinds = set(map(type, present))
    keys, values = np.zeros(len(cells), np.int64), np.zeros(len(cells))
    if all(issubclass(kind, float) for kind in kinds):
        values[~missing] = present
        return Column(values, values, missing)
    cells = cells.copy()
    cells[missing] = None
    if all(issubclass(kind, datetime.timedelta | np.timedelta64) for kind in kinds):
        return numeric_column(pd.Series(pd.to_timedelta(cells)))
    if all(issubclass(kind, datetime.date | np.datetime64) for kind in kinds):
        try:
            return numeric_column(pd.Series(pd.to_datetime(cells, utc=True)))
        except ValueError:
            return "not numeric (dates out of range)"
    if all(issubclass(kind, datetime.time) for kind in kinds):
        present = [3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in present]
    elif not all(map(_is_number, kinds)):
        return _why_not_numeric(cells, missing)
    # Python compares its own integers, floats, decimals and fractions exactly; NumPy's round.
    exact = np.array([v.item() if isinstance(v, np.generic) else v for v in present], dtype=object)
    keys[~missing] = np.unique(exact, return_inverse=True)[1]
    try:
        values[~missing] = exact
    except OverflowError:
        return "not numeric (numbers too large for float64)"
    return Column(keys, values, missing)


def _is_number(kind: type) -> bool:
    return issubclass(kind, Real | Decimal | np.bool_) and kind is not np.timedelta64


def _why_not_numeric(cells: np.ndarray, missing: np.ndarray) -> str:
    present = np.flatnonzero(~missing)
    odd = [place for place in present if not _is_number(type(cells[place]))]
    if len(odd) < len(present):
        return f"not numeric ({cells[odd[0]]!r:.40} at position {odd[0]}, among numbers)"
    first = cells[odd[0]]
    return _TEXT if isinstance(first, str | bytes) else f"not numeric ({type(first).__name__})"


def as_categories(series: pd.Series) -> pd.Categorical | None:
    """A column that is not numeric as its distinct labels, if it is text or categories."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.array.remove_unused_categories()
    cells = series.to_numpy(dtype=object, na_value=None)
    kinds = set(map(type, cells)) - {type(None)}
    if not all(issubclass(kind, str) for kind in kinds):
        coded = str(series.dtype).startswith("dictionary")
        if not coded and not any(issubclass(kind, str | bytes) for kind in kinds):
            return None
        cells = np.array([cell if cell is None else _as_text(cell) for cell in cells], object)
    return pd.Categorical.from_codes(*pd.factorize(cells, sort=True), validate=False)


def _as_text(cell: Any) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def is_annotation(series: pd.Series) -> bool:
    """Whether a column holds something, and none of it is a number."""
    present = series.dropna()
    mixed = series.dtype == object and any(map(_is_number, set(map(type, present))))
    return not mixed and isinstance(numeric_column(present), str)
