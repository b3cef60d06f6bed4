"""All that is known of the samples once they are matched, kept in step as some are left out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import warn
from micscan.inputs.samples.columns import Found, find_column
from micscan.inputs.samples.sheet import Sheet
from micscan.inputs.stored import some
from micscan.inputs.subsets import take
from micscan.inputs.table import Table


class Samples(NamedTuple):
    """Tables, any sheet and any labels of groups, which all have the same samples in turn."""

    tables: list[Table]
    sheet: Sheet | None
    groups: pd.Categorical | None

    @property
    def size(self) -> int:
        return int(self.tables[0].codes.shape[1])

    @property
    def labels(self) -> pd.Index:
        labels = self.tables[0].samples
        return pd.RangeIndex(self.size) if labels is None else labels

    @property
    def rows(self) -> pd.DataFrame | None:
        return None if self.sheet is None else self.sheet.frame

    def column(self, name: str, option: str) -> Found:
        """A column as labels: a sheet's file has 007 apart from 7."""
        written = None if self.sheet is None else self.sheet.written
        return find_column(name, option, self.tables, self.rows if written is None else written)

    def only(self, kept: np.ndarray) -> "Samples":
        """Those that are marked. Where they had no labels, they keep their numbers."""
        if kept.all():
            return self
        at = np.flatnonzero(kept)
        return Samples(
            [take(replace(table, samples=self.labels), at) for table in self.tables],
            None if self.sheet is None else self.sheet.at(at),
            None if self.groups is None else self.groups[at],
        )

    def warn_of_gaps(self, gaps: Mapping[str, np.ndarray], option: str) -> None:
        """Warn of the samples that an option leaves out, which `gaps` marks for each column."""
        if (lacking := np.any(list(gaps.values()), axis=0)).any():
            names = " or ".join(repr(name) for name, own in gaps.items() if own.any())
            warn(
                f"{lacking.sum():,} of {self.size:,} samples have no value of {names}, so "
                f"{option} left them out: {some(self.labels[lacking])}."
            )
