"""The sample sheet as the folder stores it: a row for each sample scanned."""

import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.engine.stages.preparing.study import Study
from micscan.inputs.containers.dtypes import numeric_column
from micscan.results.folder.layout import SHEET_PREFIX


def sheet_table(study: Study, groups: pa.Array | None) -> pa.Table | None:
    """The content of samples.parquet, if a sheet was given. `groups` are the stored labels."""
    if study.sheet is None:
        return None
    samples, labels = np.concatenate([part.samples for part in study.parts]), study.data.samples
    columns = {}
    if groups is not None:
        sizes = [len(part.samples) for part in study.parts]
        columns["group"] = groups.take(np.repeat(np.arange(len(sizes)), sizes))
    named = [None] * len(samples) if labels is None else labels.to_flat_index()[samples]
    columns["sample"] = _text(pd.Series(named, dtype=object))
    for name, column in study.sheet.iloc[samples].items():
        key, repeat = f"{SHEET_PREFIX}{name}", 0
        while key in columns:
            key = f"{SHEET_PREFIX}{name}.{(repeat := repeat + 1)}"
        columns[key] = _plain(column)
    return pa.table(columns)


def sheet_fingerprint(table: pa.Table | None) -> str | None:
    """A digest of what is stored, whatever the order of the sheet's rows and columns."""
    if table is None:
        return None
    digest = hashlib.sha256()
    for name in sorted(table.column_names):
        digest.update(ascii((name, table[name].cast(pa.string()).to_pylist())).encode())
    return digest.hexdigest()


def _plain(column: pd.Series) -> pa.Array:
    """Text, booleans, times or numbers: the same type whichever container they came in."""
    numbers = None if isinstance(column.dtype, pd.CategoricalDtype) else numeric_column(column)
    if numbers is None or isinstance(numbers, str):
        return _text(column)
    values, missing = np.where(numbers.missing, 0, numbers.values), numbers.missing
    kind = pd.api.types.infer_dtype(column)
    if kind == "boolean":
        return pa.array(values != 0, mask=missing)
    if kind in ("datetime64", "datetime", "date"):
        return pa.array(np.round(values * 1e6).astype("datetime64[us]"), mask=missing)
    whole = (values == np.round(values)).all() and (np.abs(values) <= 2**53).all()
    return pa.array(values.astype(np.int64) if whole else values, mask=missing)


def _text(column: pd.Series) -> pa.Array:
    cells = column.astype(object).map(str, na_action="ignore").astype(object)
    return pa.array(cells.to_numpy(), pa.string(), from_pandas=True)
