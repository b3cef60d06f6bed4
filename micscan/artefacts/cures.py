"""What to do about samples that stand apart: adjust for a column that fits them, or drop them."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from micscan._errors import held_warnings
from micscan._paths import for_shell
from micscan.adjusting.covariates import Covariate, covariate
from micscan.inputs.stored import some

# As a share of the set's size.
_MOST_MISTAKES = 0.2
_FEWEST_IN_A_LEVEL = 3
_LISTED = 40


def matching_column(sheet: pd.DataFrame, members: np.ndarray) -> Hashable | None:
    """The column whose levels, or one cut of whose numbers, best tell the members from the rest."""
    with held_warnings():
        columns = [covariate(name, column) for name, column in sheet.items()]
    # Each level is a chance to fit, so it counts as part of a mistake.
    fitting = [
        (mistakes + (3 if column.smooth else column.levels) / 4, at)
        for at, column in enumerate(columns)
        if (mistakes := _mistakes(column, members)) <= _MOST_MISTAKES * members.sum()
    ]
    return columns[min(fitting)[1]].name if fitting else None


def _mistakes(column: Covariate, members: np.ndarray) -> int:
    """How many samples the column puts in the wrong part. It places no member that it lacks."""
    known, size = ~np.isnan(column.values), int(members.sum())
    levels = np.unique(column.values[known], return_inverse=True)[1]
    gains = np.bincount(levels, np.where(members[known], 1.0, -1.0))
    if column.smooth:
        return size - int(max(gains.cumsum().max(), gains[::-1].cumsum().max()))
    if len(gains) * _FEWEST_IN_A_LEVEL > len(members):
        return size
    return size - int(gains[gains > 0].sum())


def cure(labels: list[str] | None, places: np.ndarray, column: Hashable | None) -> str:
    """The advice, in sentences. Samples without `labels` are named by their `places`."""
    if column is not None:
        name = str(column)
        return (
            f"They match the column {name!r}: to compare like samples, set adjust={name!r} "
            f"(--adjust {for_shell(name)})."
        )
    marking = "mark them in a column of a sample sheet and name it in adjust (--adjust)"
    if labels is not None and len(labels) <= _LISTED:
        return f"Leave them out (--ignore-samples {for_shell(*labels)}), or {marking}."
    named = f"at positions {some(places, 8)}" if labels is None else some(labels, 8)
    return f"They are {named}. Leave them out (--ignore-samples), or {marking}."
