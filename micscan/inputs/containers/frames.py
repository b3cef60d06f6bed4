"""Frames, arrays, sparse matrices and AnnData objects as a `Dataset`."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan._settings import Orientation
from micscan.inputs.chunked import Chunked
from micscan.inputs.containers.directives import without_directives
from micscan.inputs.containers.dtypes import is_annotation, is_plain
from micscan.inputs.stored import Dataset, some


def is_instance(data: Any, module: str, *names: str) -> bool:
    """`isinstance` with no import: nobody holds an object of a library that is not loaded."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, name) for name in names))


def is_sparse(data: Any) -> bool:
    """Whether this is a SciPy sparse matrix or array."""
    return is_instance(data, "scipy.sparse", "spmatrix", "sparray")


def from_container(data: Any, variables: Orientation | None) -> Dataset:
    """Any table held in memory. A Series or 1-D array is one variable."""
    if is_instance(data, "anndata", "AnnData", "Raw"):
        return _from_anndata(data, variables)
    if is_instance(data, "polars", "Series"):
        data, variables = data.to_frame(), "columns"
    if is_instance(data, "pyarrow", "Array", "ChunkedArray"):
        data = pd.arrays.ArrowExtensionArray(data)
    if isinstance(data, pd.Series):
        return from_frame(data.to_frame(), "columns")
    if (frame := as_frame(data)) is not None:
        dataset = from_frame(without_directives(frame), variables)
        # Arrow's rows have labels only where pandas stored an index.
        unlabelled = frame is not data and variables != "rows" and is_default(frame.index)
        return replace(dataset, samples=None) if unlabelled else dataset
    if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        series = pd.Series(data)
        return Dataset(series.to_frame(), series.to_frame().columns, None)
    if isinstance(data, Mapping) and not is_sparse(data):
        raise MicscanError("A dict is not a table. Pass pandas.DataFrame(data).")
    return from_matrix(data, None, None, variables)


def _from_anndata(data: Any, variables: Orientation | None) -> Dataset:
    if data.X is None:
        raise MicscanError(
            "The AnnData has no X. Choose a layer: micscan.read_table(adata, layer=...)."
        )
    dataset = from_matrix(data.X, data.obs_names, data.var_names, variables)
    # `raw` has no obs of its own, and only a private link to its parent's.
    annotation = data.var if variables == "rows" else getattr(data, "_adata", data).obs
    if hasattr(annotation, "to_memory"):  # a lazily read AnnData
        annotation = annotation.to_memory()
    return replace(dataset, annotation=annotation)


def as_frame(data: Any) -> pd.DataFrame | None:
    """A pandas, Polars or Arrow table in pandas; None for anything else."""
    if is_instance(data, "polars", "DataFrame", "LazyFrame"):
        data = _polars_to_arrow(data.lazy().collect())
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return arrow_to_frame(data)
    return data if isinstance(data, pd.DataFrame) else None


def from_matrix(
    matrix: Any, rows: pd.Index | None, columns: pd.Index | None, variables: Orientation | None
) -> Dataset:
    """A dense or sparse array, with the labels of its rows and columns where it has them."""
    if hasattr(matrix, "to_memory"):  # the sparse X of a backed AnnData
        matrix = matrix.to_memory()
    if is_instance(matrix, "dask.array", "Array"):
        matrix = matrix.compute()
    if not is_sparse(matrix) and not isinstance(matrix, Chunked):
        matrix = _as_array(matrix)
    if matrix.ndim == 1:
        matrix, variables = matrix.reshape(-1, 1), "columns"
    if variables == "rows":
        matrix, rows, columns = matrix.T, columns, rows
    if is_sparse(matrix):
        if not is_plain(matrix.dtype):
            raise MicscanError(
                f"A sparse matrix of {matrix.dtype} has no order. Pass real numbers."
            )
        matrix = Chunked.of_sparse(matrix)
    elif not is_plain(matrix.dtype):
        cells = np.ma.filled(matrix.astype(object), np.nan)
        matrix = pd.DataFrame(cells, dtype=matrix.dtype if matrix.dtype.kind == "c" else object)
    return Dataset(matrix, pd.RangeIndex(matrix.shape[1]) if columns is None else columns, rows)


def _as_array(data: Any) -> np.ndarray:
    try:
        array = data if hasattr(data, "mask") and isinstance(data, np.ndarray) else np.asarray(data)
    except (ValueError, TypeError) as error:
        raise MicscanError(
            f"The data is not a table ({error}). Give every row the same length."
        ) from error
    if isinstance(data, list | tuple) and (
        array.dtype.kind in "US" or (array.dtype.kind == "f" and (abs(array) >= 2**53).any())
    ):
        # NumPy would turn numbers beside text into text, and round large integers beside floats.
        array = np.array(data, dtype=object)
    if array.dtype.names:
        raise MicscanError("A structured array is not read directly. Pass pandas.DataFrame(data).")
    if array.ndim not in (1, 2):
        what = f"an array of shape {array.shape}" if array.ndim else type(data).__name__
        raise MicscanError(
            "The data must be a DataFrame, a 1-D or 2-D array, a Polars or Arrow table, a sparse "
            f"matrix, an AnnData or a path, not {what}."
        )
    return array


def _polars_to_arrow(frame: Any) -> Any:
    import polars as pl
    import pyarrow as pa

    # Arrow has no 128-bit integers, and not every Polars marks an Enum as ordered.
    table = frame.cast({pl.Int128: pl.Decimal(38, 0)}).to_arrow()
    for position, (name, dtype) in enumerate(frame.schema.items()):
        if dtype == pl.Enum:
            places = frame[name].to_physical().cast(pl.Int64).to_arrow()
            ordered = pa.DictionaryArray.from_arrays(places, list(dtype.categories), ordered=True)
            table = table.set_column(position, name, ordered)
    return table


def arrow_to_frame(table: Any) -> pd.DataFrame:
    """An Arrow table in pandas, with integers beside nulls kept exact."""
    return table.to_pandas(integer_object_nulls=True, date_as_object=False)


def is_default(labels: pd.Index) -> bool:
    """Whether these are the row numbers that pandas gives to what has no labels."""
    return isinstance(labels, pd.RangeIndex) and labels.start == 0 and labels.step == 1


def from_frame(frame: pd.DataFrame, variables: Orientation | None) -> Dataset:
    """A DataFrame. With variables in rows, text columns name or describe them."""
    if variables != "rows" or frame.empty:
        return Dataset(_as_sparse(frame), frame.columns.to_flat_index(), frame.index)
    text = np.flatnonzero(annotation_columns(frame)).tolist()
    names, left_out = frame.index.to_flat_index(), text
    if text and is_default(frame.index):
        names, left_out = pd.Index(frame.iloc[:, text[0]].to_numpy(dtype=object)), text[1:]
    if left_out:
        warn(f"Left out, as annotation and not samples: {some(frame.columns[left_out])}.")
    if text:
        frame = frame.iloc[:, np.setdiff1d(np.arange(frame.shape[1]), text)]
    return Dataset(transposed(frame), names, frame.columns)


def annotation_columns(frame: pd.DataFrame) -> np.ndarray:
    """Which columns cannot be samples of variables in rows, because they hold no number."""
    kinds = [dtype.kind for dtype in frame.dtypes]
    # Beside numbers, flags and dates describe the variables too.
    described = "bmM" if set(kinds) & set("iuf") else ""
    return np.array(
        [
            kind in described or (kind not in "biuf" and is_annotation(frame.iloc[:, position]))
            for position, kind in enumerate(kinds)
        ],
        dtype=bool,
    )


def _as_sparse(frame: pd.DataFrame) -> Any:
    """The frame as a sparse matrix where it is one in all but name, or else as it is."""
    if frame.empty or not isinstance(dtype := frame.iloc[:, 0].dtype, pd.SparseDtype):
        return frame
    if dtype.subtype.kind in "biuf" and dtype.fill_value == 0 and (frame.dtypes == dtype).all():
        return Chunked.of_sparse(frame.sparse.to_coo())
    return frame


def transposed(frame: pd.DataFrame) -> Any:
    """The frame's rows as variables, in one dtype that holds every value exactly."""
    if isinstance(matrix := _as_sparse(frame), Chunked):
        return matrix.T
    dtypes = set(frame.dtypes)
    if len(dtypes) == 1 and is_plain(*dtypes):
        return frame.to_numpy().T
    if all(dtype.kind in "biuf" for dtype in dtypes):
        values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
        whole = [dtype.kind in "iu" for dtype in frame.dtypes]
        if not (np.abs(values[:, whole]) >= 2**53).any():
            return values.T
    return frame.T if len(dtypes) == 1 else frame.astype(object).T
