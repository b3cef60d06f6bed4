"""Adjusting the chosen variables of `data` and any `other`, and gathering what comes of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from micscan.adjusting.correlating import HeldResiduals
from micscan.adjusting.fitting.basis import Basis
from micscan.adjusting.fitting.chance import Draws
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.holding import copied, put
from micscan.adjusting.fitting.tasks import Mapper
from micscan.adjusting.fitting.variables import (
    Outcome,
    adjust_sparse_variables,
    adjust_variables,
    sparse_entries,
)
from micscan.inputs.table import Table
from micscan.kernels.codes import Codes


class Side(NamedTuple):
    """A table, the variables to adjust, all its variables' keys, and its design."""

    table: Table
    variables: np.ndarray
    keys: np.ndarray
    design: Design


def adjust_sides(
    sides: Sequence[Side], given: Codes, draws: Draws, mapper: Mapper
) -> tuple[list[Codes], HeldResiduals, np.ndarray]:
    """The `codes`, `residuals` and `by_chance` of `Adjusted`."""
    fullest, firsts = sides[0].design, (0, len(sides[0].table.names))
    entries = [sparse_entries(side.table, side.variables, fullest) for side in sides]
    basis = Basis.of(fullest) if any(own.any() for own in entries) else None
    residuals = HeldResiduals.empty(np.concatenate(entries), fullest, basis)
    codes, by_chance = [copied(given) for _ in range(draws.times)], np.zeros(len(given))

    def keep(places: np.ndarray, outcome: Outcome[Any], design: Design) -> None:
        if not design.idle:
            by_chance[places] = outcome.by_chance
            for draw, dealt in zip(codes, outcome.codes, strict=True):
                put(draw, places, dealt)

    for (table, _, keys, design), own, first in zip(sides, entries, firsts, strict=False):
        if basis is not None and own.any():
            for run, found in adjust_sparse_variables(
                table, own, keys, (design, basis), draws, mapper
            ):
                residuals.add_sparse(run + first, found.residuals)
                keep(run + first, found, design)
    places = [side.variables + first for side, first in zip(sides, firsts, strict=False)]
    places = [own[~residuals.sparse[own]] for own in places]
    residuals.make_rows(np.concatenate(places))
    for (table, _, keys, design), own, first in zip(sides, places, firsts, strict=False):
        for run, outcome in adjust_variables(table, own - first, keys, design, draws, mapper):
            residuals.add_rows(run + first, outcome.residuals)
            keep(run + first, outcome, design)
    residuals.finish()
    return codes, residuals, by_chance
