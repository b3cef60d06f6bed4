"""Two columns that start with variables' names: a list of pairs, or of labels."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.containers.frames import as_frame, is_default
from micscan.inputs.files.cells.rows import Cells
from micscan.inputs.files.opening import blaming, open_file, read_cells
from micscan.inputs.files.options import Reading
from micscan.inputs.files.roles import counts_rows
from micscan.inputs.files.streams import open_stream, peek
from micscan.inputs.stored import some
from micscan.inputs.table import Table

_SEPARATORS = "\t,;| "
_GROUPED = ["group", "x", "y"]  # how a result with groups begins
_COLUMNAR, _WORKBOOK = (b"PAR1\x15", b"ARROW1\0"), b"PK\x03\x04"


def text_names(table: Table) -> pd.Index:
    """The variables' names as a list would spell them."""
    names = pd.Index(list(map(str, table.names)), dtype=object)
    if names.has_duplicates:
        raise MicscanError("Two variables have names that read the same as text. Rename one.")
    return names


def read_name_list(source: Any, option: str, names: tuple[pd.Index, pd.Index]) -> np.ndarray:
    """Text of shape (rows, 2), with "" for a gap, less a file's header and comments.

    `names` are the texts that each column is expected to hold. Names may contain any separator, and
    a header looks like any other row, so it is by these that a file's layout is told.
    """
    if not isinstance(source, str | os.PathLike):
        return _from_frame(_as_frame(source, option), option)

    def known(rows: np.ndarray) -> np.ndarray:
        return np.column_stack([names[at].get_indexer(rows[:, at]) >= 0 for at in (0, 1)])

    with blaming(source) as file:
        with open_stream(file) as stream:
            start, content = peek(stream), stream.read()
        if start.startswith(_COLUMNAR):
            with open_file(file, Reading(), annotation_only=True) as content:
                return _from_frame(content, option)
        readings = list(_readings(content))
        if not readings:
            raise MicscanError(f"{option} needs two columns, and the file has fewer.")
    rows = max(readings, key=lambda rows: known(rows).sum())
    remarks = np.array([name.startswith("#") for name in rows[:, 0]], bool) & ~known(rows)[:, 0]
    rows = rows[~remarks & (rows != "").any(axis=1)]
    return rows[1:] if len(rows) > 1 and not known(rows[:1]).any() else rows


def none_found(option: str, given: np.ndarray, names: pd.Index) -> MicscanError:
    """The error for a list that matches no variable."""
    starts = f"It starts with {some(list(map(tuple, given[:2])))}" if len(given) else "It is empty"
    return MicscanError(
        f"{option} names none of the variables. {starts}, and the variables are {some(names)}. "
        "Give the names as the table spells them, in the first columns."
    )


def _readings(content: bytes) -> Iterator[np.ndarray]:
    """The first two columns, under each separator that gives two."""
    marks = [mark for mark in _SEPARATORS if mark.encode() in content]
    for mark in [None] if content.startswith(_WORKBOOK) else marks:
        cells = read_cells(io.BytesIO(content), Reading(separator=mark))[0]
        if len(cells) and cells.widths.max() > 1:
            numbered = int(_has_row_numbers(cells))
            first = numbered + (list(cells.row(0)[numbered : numbered + 3]) == _GROUPED)
            block = cells.block(np.arange(numbered, len(cells)), first + np.arange(2))
            yield block.to_numpy(zero_copy_only=False).reshape(-1, 2)


def _has_row_numbers(cells: Cells) -> bool:
    """Whether an unnamed column of whole numbers comes first, as R and pandas write one."""
    if len(cells) < 2 or cells.widths[1] < 3:
        return False
    unnamed = cells.widths[0] == cells.widths[1] - 1 or not cells.row(0)[0]
    return unnamed and counts_rows(cells.column(0, np.arange(1, len(cells))))


def _as_frame(source: Any, option: str) -> pd.DataFrame:
    if isinstance(source, pd.Series) and not (len(source) and isinstance(source.iloc[0], tuple)):
        source = source.items()
    elif (frame := as_frame(source)) is not None:
        if frame.shape[1] != 1 or is_default(frame.index):
            return frame
        source = frame.iloc[:, 0].items()
    elif isinstance(source, Mapping):
        source = source.items()
    rows = list(source) if isinstance(source, Iterable) else [source]
    for row in rows:
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != 2:
            raise MicscanError(
                f"{option} must be a list of tuples of two, a mapping, a frame or a file's path, "
                f"but it holds {row!r:.40}."
            )
        if isinstance(row[1], list | set | np.ndarray):
            raise MicscanError(f"{option} has several values for {row[0]!r}. Give one in each row.")
    return pd.DataFrame(list(map(tuple, rows)), columns=[0, 1], dtype=object)


def _from_frame(frame: pd.DataFrame, option: str) -> np.ndarray:
    if frame.shape[1] < 2:
        raise MicscanError(f"{option} needs two columns, and the frame has {frame.shape[1]}.")
    rows, first = np.full((len(frame), 2), "", object), list(frame.columns[:3]) == _GROUPED
    for at in (0, 1):
        column = frame.iloc[:, first + at]
        # A gap turns a column of whole numbers into floats.
        values = (column.convert_dtypes() if column.hasnans else column).dropna().tolist()
        rows[column.notna().to_numpy(), at] = list(map(str, values))
    return rows
