"""A folder as a table: 10x output, an AnnData in Zarr, or the parts of a Parquet table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError, import_extra
from micscan._paths import contents, local_path
from micscan.inputs.containers.frames import arrow_to_frame
from micscan.inputs.files.binary import TYPED_OPTIONS, Columns, check_table, from_columns
from micscan.inputs.files.matrices.anndata_store import read_anndata, read_obs
from micscan.inputs.files.matrices.matrix_market import MATRIX, read_10x
from micscan.inputs.files.options import Reading
from micscan.inputs.files.streams import parsing
from micscan.inputs.stored import Source, some

_ZARR = "an AnnData .zarr folder"


@contextmanager
def open_folder(
    folder: Path, reading: Reading, annotation_only: bool
) -> Iterator[Source | pd.DataFrame]:
    """The folder's table; or with `annotation_only`, where it can, a frame of its samples."""
    names = [entry.name for entry in contents(folder)]
    if ".zgroup" in names or "zarr.json" in names:
        with parsing(_ZARR):
            yield _read_zarr(folder, reading, annotation_only)
    else:
        yield _read_whole(folder, names, reading, annotation_only)


def _read_whole(
    folder: Path, names: list[str], reading: Reading, annotation_only: bool
) -> Source | pd.DataFrame:
    if any(map(MATRIX.fullmatch, names)):
        return read_10x(folder, reading)
    if parts := _parquet_parts(folder):
        reading.only("Parquet parts", *TYPED_OPTIONS)
        frame = _read_parts(folder, parts, reading)
        return frame if annotation_only else from_columns(Columns(frame, "Parquet parts"), reading)
    raise MicscanError(
        f"It is a folder that holds {some(names) or 'nothing'}. Give a table's path, or a folder "
        "of 10x output (with matrix.mtx), of Parquet parts, or an AnnData's .zarr."
    )


def _read_zarr(folder: Path, reading: Reading, annotation_only: bool) -> Source | pd.DataFrame:
    zarr = import_extra("zarr", "anndata", f"Reading {_ZARR}")
    # A path in a string could be taken for a URL.
    local = getattr(zarr.storage, "LocalStore", None) or zarr.storage.DirectoryStore
    # Zarr 3 refuses a whole store whose summary of metadata lists one array that it cannot
    # describe, such as the records that scanpy leaves in uns.
    afresh = {"use_consolidated": False} if hasattr(zarr.storage, "LocalStore") else {}
    store = zarr.open_group(local(local_path(folder)), mode="r", **afresh)
    if "obs" not in store or "var" not in store:
        raise MicscanError("It is a Zarr folder but not AnnData's. Save it with write_zarr.")
    return read_obs(store) if annotation_only else read_anndata(store, _ZARR, reading)


def _parquet_parts(folder: Path) -> list[Path]:
    """The parts in order of their numbers, also under folders named column=value."""
    parts = []
    for entry in sorted(contents(folder), key=_by_number):
        if entry.name.startswith(("_", ".")):  # _SUCCESS, _metadata and checksums
            continue
        if entry.is_dir():
            parts += _parquet_parts(entry) if "=" in entry.name else []
            continue
        with entry.open("rb") as stream:
            if entry.suffix in (".parquet", ".parq", ".pq") or stream.read(4) == b"PAR1":
                parts.append(entry)
    return parts


def _by_number(path: Path) -> list[Any]:
    return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d+)", path.name))]


def _read_parts(folder: Path, parts: list[Path], reading: Reading) -> pd.DataFrame:
    import pyarrow.parquet as pq

    sizes = []
    for part in parts:
        with part.open("rb") as stream, parsing(f"Parquet, in its part {part.name}"):
            sizes.append(pq.read_metadata(stream))
    check_table(sum(size.num_rows for size in sizes), sizes[0].num_columns, reading)
    tables: list[pa.Table] = []
    keys: dict[str, None] = {}
    for part in parts:
        with part.open("rb") as stream, parsing(f"Parquet, in its part {part.name}"):
            table = pq.ParquetFile(stream).read(use_threads=False)
        for name, _, text in (name.partition("=") for name in part.relative_to(folder).parts[:-1]):
            if name not in table.column_names:
                value = None if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text)
                keys[name] = None
                table = table.append_column(name, pa.array([value] * len(table), pa.string()))
        if tables and (odd := set(table.column_names) ^ set(tables[0].column_names)):
            raise MicscanError(
                f"{part.name} and {parts[0].name} are not parts of one table: only one has "
                f"{some(sorted(odd))}. Give the path of one file."
            )
        tables.append(table)
    with parsing("the parts of one Parquet table"):
        table = pa.concat_tables(tables, promote_options="permissive")
        for name in keys:
            with suppress(pa.ArrowInvalid):
                numbers = table[name].cast(pa.float64())
                table = table.set_column(table.column_names.index(name), name, numbers)
        frame = arrow_to_frame(table)
    # Dask stores even the default row numbers, which start again in each part.
    return frame.reset_index(drop=True) if frame.index.name == "__null_dask_index__" else frame
