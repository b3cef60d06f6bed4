"""The sample sheet and the covariates as the folder stores them: a row for each sample scanned."""

import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.engine.stages.preparing.study import Study
from micscan.inputs.containers.dtypes import as_dates, is_dated, numeric_column
from micscan.results.folder.layout import COMPONENT_PREFIX, COVARIATE_PREFIX, DEPTH, SHEET_PREFIX


def sheet_table(study: Study, groups: pa.Array | None) -> pa.Table | None:
    """The content of samples.parquet, if a sheet was given. `groups` are the stored labels."""
    if study.sheet is None:
        return None
    (samples, columns), labels = _scanned(study, groups), study.data.samples
    named = [None] * len(samples) if labels is None else labels.to_flat_index()[samples]
    columns["sample"] = _text(pd.Series(named, dtype=object))
    for name, column in study.sheet.iloc[samples].items():
        key, repeat = f"{SHEET_PREFIX}{name}", 0
        while key in columns:
            key = f"{SHEET_PREFIX}{name}.{(repeat := repeat + 1)}"
        columns[key] = _plain(column)
    return pa.table(columns)


def covariate_table(study: Study, groups: pa.Array | None) -> pa.Table | None:
    """The content of covariates.parquet, for a study that has been adjusted."""
    if study.covariates is None:
        return None
    samples, columns = _scanned(study, groups)
    covariates = study.covariates.take(samples)
    for column in covariates.columns:
        columns[f"{COVARIATE_PREFIX}{column.name}"] = _typed(study.covariates.spelled(column))
    if covariates.depth is not None:
        own = (part.covariates or study.covariates.take(part.samples) for part in study.parts)
        columns[DEPTH] = pa.array(np.concatenate([np.asarray(each.depth, float) for each in own]))
    for number, scores in enumerate(_component_scores(study), 1):
        columns[f"{COMPONENT_PREFIX}{number}"] = pa.array(scores, from_pandas=True)
    return pa.table(columns)


def sheet_fingerprint(table: pa.Table | None) -> str | None:
    """A digest of what is stored, whatever the order of the sheet's rows and columns."""
    if table is None:
        return None
    digest = hashlib.sha256()
    for name in sorted(table.column_names):
        digest.update(ascii((name, table[name].cast(pa.string()).to_pylist())).encode())
    return digest.hexdigest()


def _scanned(study: Study, groups: pa.Array | None) -> tuple[np.ndarray, dict[str, pa.Array]]:
    """The samples, group after group, and the column of their groups if there are any."""
    sizes = [len(part.samples) for part in study.parts]
    places = np.repeat(np.arange(len(sizes)), sizes)
    samples = np.concatenate([part.samples for part in study.parts])
    return samples, {} if groups is None else {"group": groups.take(places)}


def _typed(cells: pd.Series) -> pa.Array:
    """Levels keep the type of their labels, and so their order."""
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        return pa.array(cells)
    return _plain(pd.Series(cells.cat.categories)).take(cells.cat.codes.to_numpy())


def _component_scores(study: Study) -> np.ndarray:
    """Components by samples, with NaN in a group that lacks one."""
    covariates = (part.covariates for part in study.parts)
    found = [None if own is None else own.component_scores for own in covariates]
    ends = np.cumsum([len(part.samples) for part in study.parts])
    most = max((len(own) for own in found if own is not None), default=0)
    scores = np.full((most, ends[-1]), np.nan)
    for own, end in zip(found, ends, strict=True):
        if own is not None:
            scores[: len(own), end - own.shape[1] : end] = own
    return scores


def _plain(column: pd.Series) -> pa.Array:
    """Text, booleans, times or numbers: the same type whichever container they came in."""
    numbers = None if isinstance(column.dtype, pd.CategoricalDtype) else numeric_column(column)
    if numbers is None or isinstance(numbers, str):
        return _text(column)
    values, missing = np.where(numbers.missing, 0, numbers.values), numbers.missing
    if pd.api.types.infer_dtype(column) == "boolean":
        return pa.array(values != 0, mask=missing)
    if is_dated(column):
        return pa.array(as_dates(values), mask=missing)
    whole = (values == np.round(values)).all() and (np.abs(values) <= 2**53).all()
    return pa.array(values.astype(np.int64) if whole else values, mask=missing)


def _text(column: pd.Series) -> pa.Array:
    cells = column.astype(object).map(str, na_action="ignore").astype(object)
    return pa.array(cells.to_numpy(), pa.string(), from_pandas=True)
