"""Parquet, Feather and .npy files, whose columns carry their own types."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import BinaryIO, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError
from micscan.inputs.containers import frames
from micscan.inputs.files.known import GLANCE, by_header
from micscan.inputs.files.options import Reading
from micscan.inputs.files.roles import as_source, assign_roles
from micscan.inputs.files.selection import is_chosen
from micscan.inputs.files.streams import check_size, parsing
from micscan.inputs.not_samples.evidence import annotation_note
from micscan.inputs.stored import Dataset, Source

TYPED_OPTIONS = ("id_column", "ignore_columns", "missing")


class Columns(NamedTuple):
    """A file's typed columns, with their `labels` by name, and its default for `id_column`."""

    frame: pd.DataFrame
    kind: str
    notes: tuple[str, ...] = ()
    labels: Mapping[str, str] = {}
    id_column: str | Literal[False] | None = None


def read_parquet(stream: BinaryIO, reading: Reading) -> pd.DataFrame:
    """A Parquet file."""
    import pyarrow.parquet as pq

    with parsing("Parquet"):
        file = pq.ParquetFile(stream)
        check_table(file.metadata.num_rows, file.metadata.num_columns, reading)
        return frames.arrow_to_frame(file.read(use_threads=False))


def check_table(rows: int, columns: int, reading: Reading) -> None:
    """Refuse a table from the size in its metadata."""
    reading.check_shape(rows, columns - 1)  # one column may hold the labels
    check_size(8 * rows * columns)


def read_feather(stream: BinaryIO, reading: Reading) -> pd.DataFrame:
    """A Feather (Arrow IPC) file."""
    with parsing("Feather"):
        file, batches, size = pa.ipc.open_file(stream), [], 0
        rows = 0
        for place in range(file.num_record_batches):
            batches.append(file.get_batch(place))
            size += batches[-1].nbytes
            rows += batches[-1].num_rows
            reading.check_shape(rows, len(file.schema) - 1)
            check_size(size)
        return frames.arrow_to_frame(pa.Table.from_batches(batches, file.schema))


def read_npy(stream: BinaryIO, reading: Reading) -> Source:
    """One array saved by NumPy. Pickled objects are refused, because loading them runs code."""
    kind, npy = "a NumPy array", np.lib.format
    reading.only(kind)
    with parsing(kind):
        first_version = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        if dtype.hasobject:
            raise MicscanError("It holds pickled objects. Save an array of numbers instead.")
        if len(shape) == 2:
            reading.check_shape(shape[0], shape[1])
        check_size(math.prod(shape) * dtype.itemsize)
        stream.seek(0)
        array = np.load(stream).astype(dtype.newbyteorder("="), copy=False)
    if array.dtype.names and array.ndim == 1:
        return from_columns(Columns(pd.DataFrame(array), kind), reading)
    dataset = frames.from_matrix(array, None, None, reading.variables)
    return Source(dataset, kind, reading.variables or "columns")


def from_columns(columns: Columns, reading: Reading) -> Source:
    """A file's typed columns, once it is settled which label, describe or hold the data."""
    frame, kind = columns.frame, columns.kind
    if frame.empty:
        raise MicscanError("The table is empty: it has no rows or no columns.")
    labels, corner = None, ""
    if not frames.is_default(frame.index) or frame.index.name is not None:
        # The index that pandas stored.
        labels, corner = frame.index.to_flat_index(), str(frame.index.name or "")
        if reading.id_column in (None, corner):
            reading = replace(reading, id_column=False)
        elif reading.id_column is False:
            labels = None
    if reading.id_column is None:
        reading = replace(reading, id_column=columns.id_column)
    names = list(map(str, frame.columns))

    def column(position: int) -> pa.Array:
        # Whether a column identifies rows is judged by its text. A measurement offers none.
        dtype = frame.iloc[:, position].dtype
        measured = dtype.kind in "mM" or getattr(dtype, "ordered", False)
        return _as_text(pd.Series(["NA"]) if measured else frame.iloc[:, position])

    def glance(position: int) -> pa.Array:
        return _as_text(frame.iloc[:: len(frame) // GLANCE + 1, position])

    known = by_header(names, column, reading, glance)
    if known:
        kind, reading = f"{kind}, {known.format.kind}", known.applied_to(reading)
    roles = assign_roles(names, len(names), column, reading, known)
    if roles.identifier is not None:
        labels = pd.Index(_as_text(frame.iloc[:, roles.identifier]).to_pylist())
        corner = names[roles.identifier]
    frame, notes = frame.iloc[:, roles.data], roles.notes + columns.notes
    if roles.labels:
        frame = frame.set_axis([roles.labels.get(i, names[i]) for i in roles.data], axis=1)
    if reading.missing:
        frame = _without(frame, reading.missing)
    if reading.variables == "rows":
        text = frames.annotation_columns(frame)
        if text.any():
            frame, notes = frame.loc[:, ~text], (*notes, annotation_note(list(frame.columns[text])))
        variables = pd.RangeIndex(len(frame)) if labels is None else labels
        dataset = Dataset(frames.transposed(frame), variables, frame.columns, notes)
    else:
        dataset = Dataset(frame, frame.columns.to_flat_index(), labels, notes)
        if columns.labels:
            own = np.array([columns.labels.get(name) for name in frame.columns], object)
            dataset = replace(dataset, labels=own)
        if reading.chooses_samples:
            dataset = dataset.of_samples(np.flatnonzero(is_chosen(labels, reading)))
    return as_source(dataset, kind, reading, known, corner)


def numbers_among(texts: tuple[str, ...]) -> list[float]:
    """Those of the spellings of a missing value that are numbers."""
    return pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").dropna().tolist()


def _without(frame: pd.DataFrame, missing: tuple[str, ...]) -> pd.DataFrame:
    """With gaps for these numbers and words. False is not the number 0."""
    gaps = frame.isin([*missing, *numbers_among(missing)]).to_numpy()
    return frame.mask(gaps & np.array([dtype.kind != "b" for dtype in frame.dtypes]))


def _as_text(column: pd.Series) -> pa.Array:
    cells = column.astype(object).where(column.notna(), "")
    return pa.array(list(map(str, cells)), pa.large_string())
