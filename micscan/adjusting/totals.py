"""Each sample's depth: the sum of its counts, or a total that the user knows."""

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError, warn
from micscan.inputs.depth import sample_totals
from micscan.inputs.files.cells.numbers import is_missing
from micscan.inputs.stored import Totals, some
from micscan.inputs.table import Table

_OPTION = "adjust_depth (--depth-column)"


def own_depth(table: Table) -> np.ndarray:
    """The table's totals, which are 0 for a sample with no counts."""
    return np.nan_to_num(_of_counts(table, "adjust_depth (--adjust-depth)").sums)


def known_depth(name: str, column: pd.Series, table: Table) -> np.ndarray:
    """The column's totals, which are 0 where they are missing."""
    totals, sums = _numbers(name, column), _of_counts(table, _OPTION).present
    if len(impossible := totals[(totals < 0) | np.isinf(totals)]):
        raise MicscanError(
            f"{name!r} is to hold the samples' totals, and it holds {some(np.unique(impossible))}. "
            f"{_OPTION} takes the counts themselves, not their logarithms or scaled values. "
            "Empty the cell of a total that is not known."
        )
    if not (known := totals > 0).any():
        raise MicscanError(
            f"No sample has a total above 0 in {name!r}. Fill it in, or use the table's own "
            "totals with adjust_depth=True (--adjust-depth)."
        )
    # No error, since only the ratios of the totals matter, and they may be in other units.
    if len(short := np.flatnonzero(known & (np.ceil(totals) < sums))):
        worst = short[np.argmin(totals[short] / sums[short])]
        warn(
            f"For {len(short):,} of {known.sum():,} samples, the total in {name!r} is less than "
            f"the table's own counts add up to, such as {totals[worst]:,.6g} against "
            f"{sums[worst]:,.0f}. If it holds logarithms, or is the wrong column, depth is not "
            f"removed: give {_OPTION} the totals themselves. Size factors, and totals in "
            "millions, do no harm."
        )
    return np.nan_to_num(totals)


def _of_counts(table: Table, option: str) -> Totals:
    totals = sample_totals(table)
    if len(totals.not_counts):
        raise MicscanError(
            f"{option} needs raw counts, and there are fractions or negative "
            f"values in {some(totals.not_counts)}. Pass the raw counts, which layer (--layer) may "
            "hold. Only where zeros are rare can a column of depths in adjust (--adjust) stand in."
        )
    return totals


def _numbers(name: str, column: pd.Series) -> np.ndarray:
    """By way of text for other types, since dates and booleans would pass for numbers."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    cells = pd.Series(["" if pd.isna(cell) else str(cell).strip() for cell in column])
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    strays = np.isnan(numbers) & ~is_missing(pa.array(cells.tolist(), pa.large_string()), ("",))
    if strays.any():
        raise MicscanError(
            f"{name!r} is to hold the samples' totals, and it holds {some(cells[strays].unique())}."
            f" Correct or empty such cells, or give {_OPTION} a column of numbers."
        )
    return numbers
