"""The columns that options name: in the sheet, or else the annotation, variables or labels."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.column_names import find
from micscan.inputs.subsets import without_variables
from micscan.inputs.table import Table


class Found(NamedTuple):
    """A cell for each sample. `variable` is its table's place and its own, if it is one."""

    cells: pd.Series
    variable: tuple[int, int] | None = None


def column_names(tables: Sequence[Table], sheet: pd.DataFrame | None) -> list[str]:
    """Every name that `find_column` would find."""
    names = [str(name) for frame in _frames(tables, sheet) for name in frame.columns]
    if sheet is None:
        names += [str(name) for table in tables for name in table.names]
        names += _label_names(tables[0])
    return names


def find_column(
    name: str, option: str, tables: Sequence[Table], sheet: pd.DataFrame | None
) -> Found:
    """An option's column, given aligned tables and any sheet with a row for each sample."""
    for frame in _frames(tables, sheet):
        names = list(map(str, frame.columns))
        if names.count(name) > 1:
            raise MicscanError(f"The sample sheet has two columns {name!r}. Rename or drop one.")
        if name in names:
            return Found(frame.iloc[:, names.index(name)].reset_index(drop=True))
    for side, table in enumerate(tables if sheet is None else []):
        if name in (names := list(map(str, table.names))):
            at = names.index(name)
            if at in table.categories:
                return Found(pd.Series(table.categories[at]), (side, at))
            if at in table.unusable:
                raise MicscanError(f"{option} cannot use {name!r}, which is {table.unusable[at]}.")
            return Found(pd.Series(table.values(at)), (side, at))
    samples, levels = tables[0].samples, _label_names(tables[0])
    if sheet is None and samples is not None and name in levels:
        return Found(pd.Series(samples.get_level_values(levels.index(name))))
    try:
        find(name, column_names(tables, sheet), "column")
    except MicscanError as error:
        where = (
            "the input's annotation or variables, unless a sample_sheet (--sample-sheet) is given"
            if sheet is None
            else "the sample sheet, other than the samples' labels"
        )
        raise MicscanError(f"{error} {option} takes columns of {where}.") from None
    raise AssertionError(name)


def without_column(tables: Sequence[Table], found: Found) -> list[Table]:
    """The tables less that column, if it is one of their variables."""
    tables = list(tables)
    if found.variable is not None:
        side, at = found.variable
        if len(names := tables[side].names) == 1:
            raise MicscanError(f"{str(names[0])!r} is its table's only variable. Use sample_sheet.")
        tables[side] = without_variables(tables[side], [at])
    return tables


def _frames(tables: Sequence[Table], sheet: pd.DataFrame | None) -> Iterator[pd.DataFrame]:
    frames = [table.annotation for table in tables] if sheet is None else [sheet]
    return (frame for frame in frames if frame is not None)


def _label_names(table: Table) -> list[str]:
    """A file's column of subjects may have been taken for its labels, and so may an index."""
    if table.samples is None:
        return []
    if table.samples.nlevels > 1:
        return list(map(str, table.samples.names))
    name = table.label_column or table.samples.name
    return [] if name is None else [str(name)]
