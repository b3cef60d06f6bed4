"""What is known of some samples, for the units that they are aggregated into."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from micscan._errors import held_warnings
from micscan.inputs.aggregating import Units
from micscan.inputs.containers.dtypes import as_dates, is_dated, numeric_column
from micscan.inputs.samples.groups import as_levels


def by_units(
    frame: pd.DataFrame, units: Units, holds_labels: Callable[[str], bool]
) -> tuple[pd.DataFrame, list[str]]:
    """A sheet with a row for each unit, and the names of the columns that it has lost.

    Numbers and dates are averaged. Text is kept only if no unit has two values of it, and so are
    the numbers of a column that `holds_labels`.
    """
    columns = [_column(cells, units, holds_labels(str(name))) for name, cells in frame.items()]
    kept = {at: column for at, column in enumerate(columns) if column is not None}
    found = pd.DataFrame(kept, pd.RangeIndex(len(units.labels)))
    lost = [str(name) for at, name in enumerate(frame.columns) if at not in kept]
    return found.set_axis(frame.columns[list(kept)], axis=1), lost


def _column(cells: pd.Series, units: Units, labels: bool) -> pd.Series | None:
    cells = cells.reset_index(drop=True)
    numbers = "levels" if isinstance(cells.dtype, pd.CategoricalDtype) else numeric_column(cells)
    if isinstance(numbers, str):
        text = cells.map(str, na_action="ignore") if cells.dtype == object else cells
        with held_warnings():  # which are given where the column is used
            codes = as_levels(text, "").codes
    else:
        codes = np.where(numbers.missing, -1, pd.factorize(numbers.keys)[0])
    if units.shared(codes) is not None:
        present = np.flatnonzero(codes >= 0)
        places = np.full(len(units.labels), -1)
        places[units.of_samples[present]] = present
        return cells.reindex(places).reset_index(drop=True)
    if labels or isinstance(numbers, str):
        return None
    each = pd.Series(np.where(numbers.missing, np.nan, numbers.values)).groupby(units.of_samples)
    means = each.mean().clip(each.min(), each.max()).to_numpy()
    return pd.Series(as_dates(means) if is_dated(cells) else means)
