"""Tables in, adjusted tables out: the one step before a scan."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from micscan._settings import Resolution
from micscan.adjusting.covariates import Covariates
from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.categories import deal_levels
from micscan.adjusting.fitting.chance import make_keys, redrawn
from micscan.adjusting.fitting.components import principal_components
from micscan.adjusting.fitting.reordering import needs_exact, reorder
from micscan.adjusting.fitting.tasks import Mapper, in_turn
from micscan.adjusting.freedom import check as check
from micscan.inputs.stored import slabs
from micscan.inputs.table import Table

CONSTANT_IN_BLOCKS = "constant within every block of the covariates"
_FEW_SAMPLES = 4096


class Adjusted(NamedTuple):
    """The tables, and the degrees of freedom by which a pair's null is to be widened."""

    tables: list[Table]
    lost: float


def constant_in_blocks(table: Table, covariates: Covariates) -> np.ndarray:
    """Whether each variable is fixed by the levels, so that nothing of it would be left."""
    block_of = covariates.blocks(table.codes.shape[1])
    order, constant = np.argsort(block_of, kind="stable"), np.ones(len(table.codes), bool)
    # A few of the samples settle it for most variables.
    for samples in (order[:: len(order) // _FEW_SAMPLES + 1], order):
        blocks = Blocks(np.unique(block_of[samples], return_counts=True)[1])
        unsettled = np.flatnonzero(constant)
        for part in slabs(len(unsettled), len(order)):
            constant[unsettled[part]] = ~blocks.vary(table.codes[unsettled[part]].take(samples, 1))
    return constant


def adjust(
    tables: Sequence[Table],
    usable: Sequence[np.ndarray],
    covariates: Covariates,
    seed: int,
    wanted: Sequence[np.ndarray] | None = None,
    resolution: Resolution | None = None,
    *,
    draw: int = 0,
    mapper: Mapper = in_turn,
) -> Adjusted:
    """Adjust `data` and any `other`, whose samples all have every covariate.

    `usable` gives the positions of each table's variables that take part. If only some of them
    are `wanted`, those come out the same, and the rest as they were. `resolution` is that of the
    scan to come. Each `draw` has random numbers of its own, and the same covariates and components.
    """
    wanted = usable if wanted is None else wanted
    if not all(map(len, wanted)):
        return Adjusted(list(tables), 0.0)
    budget = (resolution or Resolution()).budget(tables[0].codes.shape[1])
    values = [column.values for column in covariates.columns]
    keys, samples = make_keys(tables, covariates.labels, values, seed)
    numbers = [_numbers(*side) for side in zip(tables, usable, strict=True)]
    components = None
    if covariates.components and len(numbers[0]):
        design, rest = covariates.design(samples, with_depth=True), tables[0]
        if design.used:
            exact = needs_exact(rest, numbers[0], design, budget)
            rest = reorder(rest, numbers[0], keys[0], design, exact, mapper).table
        variables = numbers[0][np.argsort(keys[0][numbers[0]])]
        components = principal_components(
            rest, variables, design.order, covariates.components, mapper
        )
    keys = [redrawn(side, draw) for side in keys]
    adjusted, strengths, lost = [], [], math.inf
    for side, table in enumerate(tables):
        design = covariates.design(samples, components, with_depth=side == 0)
        exact = needs_exact(table, numbers[side], design, budget)
        if design.used:
            numeric = _numbers(table, wanted[side])
            categorical = np.setdiff1d(wanted[side], numeric)
            table, strength = reorder(table, numeric, keys[side], design, exact, mapper)
            if len(categorical):
                table, strength[categorical] = (
                    deal_levels(table, categorical, keys[side], design),
                    1,
                )
            strengths.append(strength[wanted[side]])
        adjusted.append(table)
        # Only what is taken out of both variables of a pair widens its null.
        lost = min(lost, design.lost(budget, exact=bool(exact[wanted[side]].all())))
    return Adjusted(adjusted, lost and lost * math.sqrt(np.concatenate(strengths).mean()))


def _numbers(table: Table, variables: np.ndarray) -> np.ndarray:
    """Those that are not unordered categories."""
    return variables[~np.isin(variables, list(table.categories))]
