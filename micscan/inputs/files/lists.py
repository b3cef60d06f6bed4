"""Small tables of names, from a file or from memory: lists, pairs and labels."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan._paths import expand_home
from micscan.inputs.column_names import nearest
from micscan.inputs.containers.frames import as_frame, is_default
from micscan.inputs.files import workbooks
from micscan.inputs.files.cells.rows import Cells
from micscan.inputs.files.opening import blaming, is_typed, open_file, read_cells
from micscan.inputs.files.options import Reading
from micscan.inputs.files.roles import counts_rows
from micscan.inputs.files.streams import open_stream, peek
from micscan.inputs.labelling import NONE, OPTION, as_labels, names_and_labels
from micscan.inputs.listing import Grid
from micscan.inputs.stored import some

_SEPARATORS = "\t,;| "
_MOST_COLUMNS = 40


def read_grids(path: str | os.PathLike[str], fewest: int = 1) -> list[Grid]:
    """A file under each separator that gives it so many columns. Names may hold any separator."""
    with blaming(path) as file:
        with open_stream(file) as stream:
            start, content = peek(stream), stream.read()
        if is_typed(start):
            with open_file(file, Reading(), annotation_only=True) as frame:
                if not isinstance(frame, pd.DataFrame):
                    raise MicscanError("It is a sparse matrix. Give a table of names.")
                grids = [_of_frame(frame)]
        else:
            grids = list(_readings(content, fewest))
    return [grid for grid in grids if grid.cells.shape[1] >= fewest]


def two_columns(source: Any, option: str) -> list[Grid]:
    """The same of a file or of anything in memory, which needs two columns."""
    if isinstance(source, str | os.PathLike):
        if grids := read_grids(source, 2):
            return grids
        raise MicscanError(f"{source}: {option} needs two columns, and the file has fewer.")
    frame = _as_frame(source, option)
    if frame.shape[1] < 2:
        raise MicscanError(f"{option} needs two columns, and the frame has {frame.shape[1]}.")
    return [_of_frame(frame)]


def none_found(option: str, given: np.ndarray, names: pd.Index) -> MicscanError:
    """The error for a list that matches no variable."""
    starts = f"It starts with {some(list(map(tuple, given[:2])))}" if len(given) else "It is empty"
    return MicscanError(
        f"{option} names none of the variables. {starts}, and the variables are {some(names)}. "
        "Give the names as the table spells them, in the first columns."
    )


class GivenLabels:
    """The option `variable_labels`. Its file is read once, since it may be a pipe."""

    def __init__(self, source: Any) -> None:
        self._source = source

    def of(
        self, tables: Sequence[tuple[pd.Index, pd.DataFrame | None]], *, needed: bool = True
    ) -> list[np.ndarray | None]:
        """For each table's names as text and its `var`, its labels, or None if it is given none."""
        source = self._source
        if isinstance(source, str) and source != "-" and not _is_a_file(source):
            return _of_column(source, [var for _, var in tables], needed)
        names = pd.Index(np.concatenate([own for own, _ in tables]), dtype=object).unique()
        is_file = isinstance(source, str | os.PathLike)
        rows = self._grids[0].cells
        if is_file or as_frame(source) is not None:
            rows = names_and_labels(self._grids, [own for own, _ in tables])
        given = pd.DataFrame(rows, columns=["name", "label"], dtype=object)
        given = given[given["name"].isin(names)].drop_duplicates()
        if given.empty and needed:
            raise none_found(OPTION, rows, names)
        labels = given[~given["label"].isin(NONE if is_file else [""])].set_index("name")["label"]
        if (again := labels.index.duplicated()).any():
            repeated = some(labels.index[again].unique())
            warn(f"{OPTION} has several labels for {repeated}. Each takes its first.")
        return [
            as_labels(labels[~again].reindex(own), ()) if own.isin(given["name"]).any() else None
            for own, _ in tables
        ]

    def of_one(
        self, names: pd.Index, var: pd.DataFrame | None, *, needed: bool = True
    ) -> np.ndarray | None:
        """The same for one table."""
        return self.of([(names, var)], needed=needed)[0]

    @cached_property
    def _grids(self) -> list[Grid]:
        return two_columns(self._source, OPTION)


def _is_a_file(path: str) -> bool:
    return os.path.exists(expand_home(path)) and not os.path.isdir(expand_home(path))


def _of_column(name: str, frames: list[pd.DataFrame | None], needed: bool) -> list[Any]:
    columns = [{} if var is None else {str(n): own for n, own in var.items()} for var in frames]
    known = [title for own in columns for title in own]
    if needed and name not in known:
        offered = some(nearest(name, known) or known, 8)
        hint = f", nor a column of the input's var, which has {offered}" * bool(known)
        raise MicscanError(f"{OPTION} is {name!r}, which is not a file{hint}. Check the path.")
    return [as_labels(own[name]) if name in own else None for own in columns]


def _readings(content: bytes, fewest: int) -> Iterator[Grid]:
    marks = [mark for mark in _SEPARATORS if mark == "\t" or mark.encode() in content]
    for mark in [None] if content.startswith(workbooks.MAGIC) else marks:
        cells = read_cells(io.BytesIO(content), Reading(separator=mark))[0]
        if len(cells) and (width := int(cells.widths.max())) >= fewest:
            width = width if len(cells) == 1 else min(width, _MOST_COLUMNS)
            block = cells.block(np.arange(len(cells)), np.arange(width))
            rows = block.to_numpy(zero_copy_only=False).reshape(-1, width)
            if _has_row_numbers(cells, fewest):
                header = rows[0, :-1] if cells.widths[0] < cells.widths[1] else rows[0, 1:]
                yield Grid(rows[1:, 1:], header.tolist(), mark)
            else:
                yield Grid(rows, None, mark)


def _has_row_numbers(cells: Cells, fewest: int) -> bool:
    """Whether an unnamed column of whole numbers comes first, as R and pandas write one."""
    if len(cells) < 2 or cells.widths[1] <= fewest:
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
    return pd.DataFrame(list(map(tuple, rows)), columns=["", ""], dtype=object)


def _of_frame(frame: pd.DataFrame) -> Grid:
    """Its columns, and last any index of text, which has no title."""
    columns = [(str(name), own) for name, own in frame.iloc[:, :_MOST_COLUMNS].items()]
    if frame.index.inferred_type == "string":
        columns.append(("", frame.index.to_series()))
    cells = np.full((len(frame), len(columns)), "", object)
    for at, (_, column) in enumerate(columns):
        cells[:, at] = [label or "" for label in as_labels(column, ())]
    return Grid(cells, [title for title, _ in columns])
