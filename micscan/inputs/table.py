"""The one table type that everything below the public functions works on."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from micscan.inputs.stored import Totals
from micscan.kernels.codes import Codes


@dataclass(frozen=True)
class Table:
    """Variables by samples, with each value replaced by its place among the variable's values.

    Codes keep the exact order of any dtype. They take one to four bytes a cell, or four for each
    uncommon cell where that is much less, however the input was stored. `forms` works on both.

    Attributes
    ----------
    names
        Every variable's own name, in input order. Unique.
    samples
        The samples' labels, or None where the input had none.
    codes
        Shape (variables, samples), unsigned, C order. 0 is missing; otherwise the value is the
        variable's code-th smallest distinct one. No code up to a variable's largest is unused.
    levels, offsets
        Variable v's distinct values, ascending, are the float64 `levels[offsets[v]:offsets[v+1]]`.
    unusable
        Why a variable is not numeric, by position. All its codes are 0.
    notes
        How the input was read, in sentences for the user.
    annotation
        What the input itself says of its samples, one row each in their order. Its index is not
        kept in step with `samples`.
    totals
        The samples' totals before variables were selected; None where none was dropped.
        `depth.sample_totals` gives them in either case.
    categories
        The content of the unusable variables that are text or unordered categories, by position.
        No category is unused.
    label_column
        The name of the column that `samples` came from, if any.
    origin
        Of a file: its name ("file"), "variables_in_file", and the options of "selection" that were
        given. Fit for JSON.
    dtypes
        Those of the variables that were booleans, dates or ordered categories, by name.
    labels
        What else the input calls each variable, such as a gene's symbol: objects, text or None.
    var
        All that the input says of its variables, one row each in their order, as an AnnData does.
    """

    names: pd.Index
    samples: pd.Index | None
    codes: Codes
    levels: np.ndarray
    offsets: np.ndarray
    unusable: dict[int, str]
    notes: tuple[str, ...] = ()
    annotation: pd.DataFrame | None = None
    totals: Totals | None = None
    categories: dict[int, pd.Categorical] = field(default_factory=dict)
    label_column: Hashable = None
    origin: dict[str, Any] = field(default_factory=dict)
    dtypes: dict[Hashable, Any] = field(default_factory=dict)
    labels: np.ndarray | None = None
    var: pd.DataFrame | None = None

    def values(self, variable: int) -> np.ndarray:
        """One variable as float64, with NaN where it is missing."""
        levels = self.levels[self.offsets[variable] : self.offsets[variable + 1]]
        return np.concatenate(([np.nan], levels))[self.codes[variable]]
