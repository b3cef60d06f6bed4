"""A large table of mostly common values, as a folder digests and stores it: by its other cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from micscan.inputs.chunked import runs
from micscan.inputs.entries import take_variables
from micscan.inputs.table import Table
from micscan.kernels.codes import Codes, Entries, SparseCodes, margins_of_codes
from micscan.kernels.margins import Margins, starts_of

# Folders hold digests, so a change to these two is a change of their format.
_FEWEST_CELLS, _MOST_UNCOMMON = 2**22, 0.5
_RUN_ENTRIES, _CELLS_PER_ENTRY = 2**18, 2**8


class Uncommon(NamedTuple):
    """Codes in either form, to be had as entries."""

    codes: Codes
    margins: Margins

    @classmethod
    def of(cls, table: Table) -> "Uncommon | None":
        """None unless the table is one of those, which its content alone decides."""
        variables, samples = table.codes.shape
        most = _MOST_UNCOMMON * variables * samples
        if variables * samples < _FEWEST_CELLS or len(table.levels) - variables > most:
            return None
        found = cls(table.codes, margins_of_codes(table.codes, np.diff(table.offsets)))
        return found if found.sizes.sum() <= most else None

    @property
    def sizes(self) -> np.ndarray:
        """Each variable's number of entries."""
        return self.codes.shape[1] - self.margins.largest.astype(np.int64)

    def runs(self) -> Iterator[np.ndarray]:
        """The variables, a few at a time."""
        starts = starts_of(self.sizes + self.codes.shape[1] // _CELLS_PER_ENTRY)
        return (np.arange(*ends) for ends in runs(starts, _RUN_ENTRIES))

    def entries(self, variables: np.ndarray) -> Entries:
        """Those of just these variables."""
        if isinstance(self.codes, SparseCodes):
            return take_variables(self.codes, variables).entries
        return SparseCodes.of(self.codes[variables], self.margins.take(variables)).entries
