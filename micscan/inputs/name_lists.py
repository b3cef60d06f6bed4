"""A table's variables, as the user's lists of pairs and of labels name them."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.files.lists import GivenLabels, two_columns
from micscan.inputs.labelling import lookup
from micscan.inputs.listing import Grid
from micscan.inputs.naming import Lookup
from micscan.inputs.table import Table

_GROUPED = ["group", "x", "y"]  # how a result with groups begins


def text_names(table: Table) -> pd.Index:
    """The variables' names as a list would spell them."""
    names = pd.Index(list(map(str, table.names)), dtype=object)
    if names.has_duplicates:
        raise MicscanError("Two variables have names that read the same as text. Rename one.")
    return names


def variables_of(table: Table) -> Lookup:
    """Its variables by their names and labels."""
    return lookup(text_names(table), table.labels, table.var)


def with_labels(tables: Sequence[Table], source: Any) -> list[Table]:
    """With the labels of `variable_labels`. A table of which it says nothing keeps its own."""
    if source is None:
        return list(tables)
    given = source if isinstance(source, GivenLabels) else GivenLabels(source)
    found = given.of([(text_names(table), table.var) for table in tables])
    return [
        table if labels is None else replace(table, labels=labels)
        for table, labels in zip(tables, found, strict=True)
    ]


def read_name_list(source: Any, option: str, names: Sequence[Container[str]]) -> np.ndarray:
    """Text of shape (rows, 2), with "" for a gap, less a file's header and comments.

    `names` are the texts that each column is expected to hold. Names may contain any separator, and
    a header looks like any other row, so it is by these that a file's layout is told.
    """

    def known(rows: np.ndarray) -> np.ndarray:
        ends = (pd.factorize(column) for column in rows.T)
        return np.column_stack(
            [
                np.array([text in own for text in texts], bool)[places]
                for own, (places, texts) in zip(names, ends, strict=True)
            ]
        )

    grids = two_columns(source, option)
    if len(grids) > 1:
        grids = [max(grids, key=lambda grid: known(_ends(grid)).sum())]
    rows = _ends(grids[0])
    if grids[0].mark is None and grids[0].header is not None:
        return rows
    remarks = np.array([name.startswith("#") for name in rows[:, 0]], bool) & ~known(rows)[:, 0]
    rows = rows[~remarks & (rows != "").any(axis=1)]
    headed = grids[0].header is None and len(rows) > 1 and not known(rows[:1]).any()
    return rows[1:] if headed else rows


def _ends(grid: Grid) -> np.ndarray:
    first = int((grid.header or grid.cells[0].tolist())[:3] == _GROUPED)
    return grid.cells[:, first : first + 2]
