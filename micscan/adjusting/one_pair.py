"""Adjusting two variables of a table, as a scan of it would."""

from typing import NamedTuple

import numpy as np

from micscan._errors import MicscanError
from micscan._limits import MIN_ROWS
from micscan._settings import Settings
from micscan.adjusting.covariates import Covariates
from micscan.adjusting.tables import (
    CONSTANT_IN_BLOCKS,
    Adjusted,
    Adjuster,
    check,
    constant_in_blocks,
)
from micscan.inputs.forms import count_present
from micscan.inputs.subsets import take
from micscan.inputs.table import Table


class AdjustedPair(NamedTuple):
    """The table on the `samples` that have every covariate, with two variables adjusted."""

    table: Table
    samples: np.ndarray
    adjusted: Adjusted


def adjust_pair(table: Table, x: int, y: int, covariates: Covariates, seed: int) -> AdjustedPair:
    """Adjust the variables at two positions. The others help to choose the model."""
    known = np.flatnonzero(covariates.known(table.codes.shape[1]))
    if len(known) < MIN_ROWS:
        raise MicscanError(
            f"Only {len(known)} samples have every covariate, and a pair needs {MIN_ROWS}."
        )
    table, covariates = take(table, known), covariates.take(known)
    constant = constant_in_blocks(table, covariates)
    filled = count_present(table.codes) >= Settings().fewest_rows(len(known))
    usable = np.flatnonzero(filled & ~constant)
    check(covariates, len(usable), len(known))
    for at in (x, y):
        if constant[at]:
            raise MicscanError(
                f"{table.names[at]!r} is {CONSTANT_IN_BLOCKS}, so nothing is left of it to score."
            )
    adjusted = Adjuster([table], [usable], covariates, seed).adjust([np.unique([x, y])])
    return AdjustedPair(adjusted.tables([table])[0], known, adjusted)
