"""Matching samples between a table and another, a sheet or groups."""

from dataclasses import replace
from typing import Any

import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.samples.groups import groups_side
from micscan.inputs.samples.identifiers import choose_keys
from micscan.inputs.samples.places import is_labelled, locate, match, warn_if_by_position
from micscan.inputs.samples.sheet import Sheet, read_sheet
from micscan.inputs.samples.sides import labelled_by, sheet_side, table_side
from micscan.inputs.subsets import take
from micscan.inputs.table import Table

__all__ = ["align", "label_both", "label_samples", "rows_for", "sheet_for", "take"]


def align(data: Table, other: Table, sample_column: str | None = None) -> tuple[Table, Table]:
    """Both tables over the samples that they share, in the order of `data`."""
    data, other = label_both(data, other, sample_column)
    sizes = data.codes.shape[1], other.codes.shape[1]
    sides = table_side(data, "data"), table_side(other, "other")
    left, right = (None if side.own is None else side.own.titled for side in sides)
    places = match(left, right, sizes, ("data", "other"))
    if places is None:
        warn_if_by_position(*sides, files=(bool(data.notes), bool(other.notes)))
        if not is_labelled(data.samples) and is_labelled(other.samples):
            data = replace(data, samples=other.samples)
        return data, replace(other, samples=data.samples)
    data = take(data, places[0])
    return data, replace(take(other, places[1]), samples=data.samples)


def label_both(data: Table, other: Table, sample_column: str | None) -> tuple[Table, Table]:
    """Each table labelled by whichever of its columns matches the other."""
    keys = choose_keys(table_side(data, "data"), table_side(other, "other"), sample_column)
    # One word of doubt is enough, and none where the user named a column.
    named = sample_column is not None
    sure = named or any(key is not None and (key.is_named or not key.numeric) for key in keys)
    return (
        labelled_by(data, keys[0], "data", named=True),
        labelled_by(other, keys[1], "other", named=sure),
    )


def sheet_for(
    table: Table, sheet: Any, sample_column: str | None = None, title: str = "sample_sheet"
) -> pd.DataFrame:
    """The frame of `rows_for`."""
    return rows_for(table, sheet, sample_column, title).frame


def rows_for(
    table: Table, sheet: Any, sample_column: str | None = None, title: str = "sample_sheet"
) -> Sheet:
    """The sheet's row for each of the table's samples, less the column that labels them."""
    sheet = read_sheet(sheet).of(table.samples)
    places, key = locate(table, sheet_side(sheet, title), sheet.label_column or sample_column)
    return sheet.at(places, without=None if key is None else key.column)


def label_samples(
    table: Table,
    sample_column: str | None,
    *,
    other: Table | None = None,
    groups: Any = None,
    sheet: Any = None,
) -> Table:
    """The table, labelled by the named column, or else by one that the groups or the sheet share.

    A table that has labels keeps them. `sample_column` must be a column of one of the four.
    """
    own = table_side(table, "data")
    sides = [
        groups_side(groups),
        None if sheet is None else sheet_side(read_sheet(sheet), "sample_sheet"),
    ]
    if sample_column is not None:
        if not isinstance(sample_column, str):
            raise MicscanError(f"sample_column must be a column's name, not {sample_column!r:.40}.")
        if named := own.named(sample_column):
            return labelled_by(table, named[0], "data", named=True)
        every = [*sides, None if other is None else table_side(other, "other")]
        if not any(side.named(sample_column) for side in every if side is not None):
            keys = [key for side in (*every, own) if side is not None for key in side.keys()]  # noqa: SIM118
            likely = ", ".join(dict.fromkeys(repr(key.name) for key in keys[:8] if key.name))
            raise MicscanError(
                f"sample_column (--sample-column) is {sample_column!r}, and no table or sheet has "
                f"such a column. Those that could label samples are: {likely or 'none'}."
            )
    for side in sides:
        if side is not None and not is_labelled(table.samples):
            table = labelled_by(table, choose_keys(own, side, sample_column)[0], "data")
    return table
