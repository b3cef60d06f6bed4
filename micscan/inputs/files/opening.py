"""Telling a file's format from its content, and handing it to its reader."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from micscan._errors import MicscanError, warn
from micscan._paths import expand_home
from micscan.inputs.files import workbooks
from micscan.inputs.files.binary import (
    TYPED_OPTIONS,
    Columns,
    from_columns,
    read_feather,
    read_npy,
    read_parquet,
)
from micscan.inputs.files.cells.rows import Cells
from micscan.inputs.files.folders import open_folder
from micscan.inputs.files.matrices.biom_table import read_biom_json
from micscan.inputs.files.matrices.hdf5 import open_hdf5
from micscan.inputs.files.matrices.matrix_market import read_10x
from micscan.inputs.files.options import Reading
from micscan.inputs.files.oversize import ShapeWatch
from micscan.inputs.files.refusals import refuse_by_start
from micscan.inputs.files.statistical import r_files, readstat
from micscan.inputs.files.streams import check_size, open_stream, peek, size_of
from micscan.inputs.files.text.charsets import to_utf8
from micscan.inputs.files.text.separators import describe, split_text
from micscan.inputs.ranking import enough_memory
from micscan.inputs.stored import Notice, Source

# Formats are told by their first bytes, so that a misnamed or piped file is read too.
_FRAMES = {rb"PAR1\x15": ("Parquet", read_parquet), rb"ARROW1\0": ("Feather", read_feather)}
_JSON_OBJECT = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{\s*"')
_TABLE_OPTIONS = ("id_column", "ignore_columns", "missing", "header", "header_line", "decimal")


def title(file: Path) -> str:
    """The file's name in a message."""
    return "standard input" if str(file) == "-" else str(file)


@contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Put the file's name before any error in reading it."""
    if not isinstance(path, str | os.PathLike):
        raise MicscanError(
            f"path must be a file's path, '-' or an AnnData, not {type(path).__name__}."
        )
    file = expand_home(path)
    if re.match(r"\w\w+://", os.fspath(path)) and not os.path.exists(file):
        raise MicscanError(f"{path}: micscan reads local files only. Download it first.")
    if str(file) == "-" != os.fspath(path):  # ./- is a file
        file = file.absolute()
    try:
        with enough_memory():
            yield file
    except MicscanError as error:
        raise type(error)(f"{title(file)}: {error}") from error.__cause__
    except OSError as error:
        raise MicscanError(f"{title(file)}: {error.strerror or error}. Check the path.") from error


@contextmanager
def open_file(file: Path, reading: Reading, *, annotation_only: bool = False) -> Iterator[Any]:
    """A `Source`, or for text and Excel the cells and the kind of file.

    Values that are `Chunked` can be read only within the block. With `annotation_only`, a frame
    with one row a sample takes the place of a `Source`.
    """
    if file.is_dir():
        with open_folder(file, reading, annotation_only) as content:
            yield content
        return
    with open_stream(file, ShapeWatch(reading.variables)) as stream:
        if peek(stream).startswith(b"\x89HDF"):
            with open_hdf5(stream, reading, annotation_only) as content:
                yield content
            return
        whole = [_read_whole(file, stream, reading, annotation_only)]
    yield whole.pop()  # so that the caller alone holds it, and can let it go


def _read_whole(file: Path, stream: BinaryIO, reading: Reading, annotation_only: bool) -> Any:
    start = peek(stream)
    if start.startswith(b"%%MatrixMarket"):
        return read_10x(file, reading)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(stream, reading)
    if _JSON_OBJECT.match(start):
        return read_biom_json(stream, reading)
    if (typed := _read_typed(stream, reading, annotation_only)) is not None:
        if isinstance(typed, Source):
            return typed
        if not annotation_only:
            return from_columns(typed, reading)
        for note in (note for note in typed.notes if isinstance(note, Notice)):
            warn(note)
        return typed.frame
    cells, kind = read_cells(stream, reading, measurements=not annotation_only)
    if not len(cells):
        raise MicscanError("The table is empty: the file has no rows.")
    return cells, kind


def _read_typed(stream: BinaryIO, reading: Reading, as_sheet: bool) -> Columns | Source | None:
    """A file whose columns carry their own types, or None for any other."""
    start = peek(stream)
    for magic, (kind, read) in _FRAMES.items():
        if re.match(magic, start):
            reading.only(kind, *TYPED_OPTIONS)
            return Columns(read(stream, reading), kind)
    for magic, kind in readstat.KINDS.items():
        if re.match(magic, start):
            return readstat.read_stat(stream, kind, reading, as_sheet)
    return r_files.read_r(stream, reading, as_sheet) if r_files.MAGIC.match(start) else None


def is_typed(start: bytes) -> bool:
    """Whether a file that begins so has columns with types, and not cells of text."""
    return any(
        re.match(magic, start) for magic in (*_FRAMES, *readstat.KINDS, r_files.MAGIC.pattern)
    )


def read_cells(stream: BinaryIO, reading: Reading, measurements: bool = False) -> tuple[Cells, str]:
    """The cells of a text file or of a workbook's first table, and the kind of file.

    With `measurements`, a workbook's tables of annotation are passed over.
    """
    refuse_by_start(start := peek(stream))
    if start.startswith(workbooks.MAGIC):
        reading.only("a workbook", *_TABLE_OPTIONS, "sheet")
        return workbooks.read_sheet(stream, reading.sheet, measurements)
    reading.only("a text file", *_TABLE_OPTIONS, "separator", "encoding")
    check_size(size_of(stream))
    cells = split_text(to_utf8(stream.read(), reading.encoding), reading)
    return cells, describe(str(cells.separator))
