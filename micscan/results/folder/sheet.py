"""The sample sheet that a scan stores, less the columns that only identify samples."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, held_warnings
from micscan._limits import why_an_identifier
from micscan.inputs.column_names import find, names_identifiers
from micscan.inputs.samples.groups import merge_spellings
from micscan.results.folder.finished import Finished
from micscan.results.folder.layout import SHEET_PREFIX

# A small study may well have this many treatments with two or three samples each.
_FEW_LEVELS = 12


class Sheet(NamedTuple):
    """A row for each sample, group after group, in the order of the stored values."""

    columns: pd.DataFrame
    left_out: dict[str, str]  # the other columns, with the reasons
    labels: pd.Index | None
    groups: np.ndarray | None  # each sample's, as text

    def rows(self, group: Hashable) -> np.ndarray:
        """The samples of one group, or all where there are no groups."""
        if self.groups is None:
            return np.arange(len(self.columns))
        return np.flatnonzero(self.groups == str(group))

    def column(self, name: Hashable) -> pd.Series:
        if str(name) in self.left_out:
            raise MicscanError(f"The sheet's {name!r} is {self.left_out[str(name)]}. Use another.")
        return self.columns.iloc[:, find(str(name), list(self.columns), "column of the sheet")]


def stored_sheet(scan: Finished, purpose: str) -> Sheet:
    """The scan's sheet. `purpose` begins the error where it has none."""
    if (table := scan.sheet()) is None:
        raise MicscanError(
            f"{purpose} needs a sample sheet, and {scan.path.name} holds none. Scan again with "
            "sample_sheet (--sample-sheet FILE) and overwrite=True (--overwrite). An AnnData, an "
            ".h5ad file or a GEO series matrix can be its own sheet."
        )
    frame, columns, left_out = table.to_pandas(), {}, {}
    for key in frame.columns[frame.columns.str.startswith(SHEET_PREFIX)]:
        name, column = key.removeprefix(SHEET_PREFIX), frame[key]
        if column.dtype.kind not in "iufM":
            text = column.astype(object).map(str, na_action="ignore")
            with held_warnings():
                column = merge_spellings(text.mask(text == ""), name).astype("category")
        if reason := _why_unusable(name, column):
            left_out[name] = reason
        else:
            columns[name] = column
    labels = None if frame["sample"].isna().any() else pd.Index(frame["sample"])
    groups = frame["group"].astype(str).to_numpy() if "group" in frame else None
    return Sheet(pd.DataFrame(columns, frame.index), left_out, labels, groups)


def _why_unusable(name: str, column: pd.Series) -> str | None:
    distinct, rows = column.nunique(), column.count()
    if distinct < 2:
        return "constant" if distinct else "empty"
    named = names_identifiers(name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        replicated = distinct <= min(_FEW_LEVELS, rows / 2) and not named
        return None if replicated else why_an_identifier(distinct, rows)
    if column.dtype.kind == "M" or (column.dropna() % 1 != 0).any():
        return None
    # Whole numbers are measurements, unless their name says otherwise.
    return why_an_identifier(distinct, rows) if named else None
