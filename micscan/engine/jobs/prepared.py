"""One group's variables, with all that a worker needs to score any pair of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from micscan._settings import Resolution, Settings
from micscan.adjusting.fitting.holding import joined
from micscan.adjusting.tables import Adjusted
from micscan.adjusting.ties import heavily_tied
from micscan.categories.choosing import direction_of, tested_levels
from micscan.categories.routing import FEWEST_LEVELS
from micscan.inputs.table import Table
from micscan.kernels import costs
from micscan.kernels.batches.search.plan import Plan
from micscan.kernels.codes import Codes, margins_of_codes
from micscan.kernels.joint.kinds import FEWEST_IN_LANES, MOST_SMALL, kinds_of_sides
from micscan.kernels.margins import Margins
from micscan.kernels.tie_classes import classify
from micscan.significance.strata import plan_for

_CELLS_PER_SLAB = 2**19
_MOSTLY_ALIKE = 10  # values, up to which most counts are of a few kinds
_BY_VARIABLE = (
    "offsets",
    "direction",
    "outside",
    "few",
    "categorical",
    "complete",
    "classes",
    "salts",
)


@dataclass(frozen=True, eq=False)
class Prepared:
    """Variables are numbered by position, with those of `other` after those of `data`.

    Attributes
    ----------
    fewest_rows
        The complete rows that a pair needs to be tested.
    codes, levels, offsets
        As in `Table`, but `offsets` has only where each variable's levels start.
    redraws, adjusted
        The codes in each later draw of the adjusting, and all else that it found, if there was one.
    free
        By variable, the share of its degrees of freedom that adjusting left.
    direction
        By variable, the sign that puts its codes in order: NaN for three levels or more.
    margins, outside
        By variable: its rows with each code, and its rows without the commonest.
    few, categorical, complete
        By variable: whether it has so few values that joint tables are quicker than rows; whether
        its codes stand for levels in no order; and whether it has no gap and no third level.
    classes, salts
        By variable: its tie class, and a random-looking number that no order of the rows or
        columns changes.
    """

    resolution: Resolution
    fewest_rows: int
    codes: Codes
    levels: np.ndarray
    offsets: np.ndarray
    redraws: Sequence[Codes]
    adjusted: Adjusted | None
    free: np.ndarray
    direction: np.ndarray
    margins: Margins
    outside: np.ndarray
    few: np.ndarray
    categorical: np.ndarray
    complete: np.ndarray
    classes: np.ndarray
    salts: np.ndarray

    @property
    def rows(self) -> int:
        return self.codes.shape[1]

    @property
    def plan(self) -> Plan:
        """The grids of a pair with no missing value."""
        return plan_for(self.resolution, self.rows)

    @cached_property
    def values(self) -> np.ndarray:
        """Each variable's number of distinct values."""
        return self.margins.values

    @property
    def draws(self) -> list["Prepared"]:
        """Each draw of the adjusting alone."""
        if len(self.redraws) == 0:
            return [self]
        return [replace(self, codes=codes, redraws=()) for codes in (self.codes, *self.redraws)]

    @cached_property
    def blurred(self) -> np.ndarray:
        """The variables whose adjusted values owe much to chance."""
        return self.categorical | heavily_tied(self.margins)

    @cached_property
    def small(self) -> np.ndarray:
        """The variables with so few values that their tables are worth searching in lanes."""
        most = min(costs.most_values(self.resolution, self.rows, True), _MOSTLY_ALIKE)
        return self.complete & (self.values <= np.where(self.few, MOST_SMALL, most))

    @cached_property
    def in_lanes(self) -> np.ndarray:
        """By variable, a number for its kind of tables if it has enough of its like, or else 0."""
        found = np.zeros(len(self.codes), np.int64)
        small = np.flatnonzero(self.small)
        if len(small) >= FEWEST_IN_LANES:
            plan, small = self.plan, small[np.argsort(self.values[small], kind="stable")]
            budgets = np.full(len(small), plan.budget, np.int64)
            kinds = pd.factorize(kinds_of_sides(self.margins.take(small), budgets, plan.c))[0]
            found[small] = (1 + kinds) * (np.bincount(kinds) >= FEWEST_IN_LANES)[kinds]
        return found

    def shrinkage(self, first: np.ndarray, second: np.ndarray) -> np.ndarray | float:
        """The share of its freedom that each pair has. Only what both variables lost is lost."""
        if self.free.min() == self.free.max():
            return float(self.free[0])
        return np.asarray(np.maximum(self.free[first], self.free[second]))

    def codes_of(self, variables: np.ndarray) -> np.ndarray:
        """Shape (draws, variables, rows)."""
        return np.stack([codes[variables] for codes in (self.codes, *self.redraws)])

    def copies(self, variables: np.ndarray, codes: np.ndarray) -> "Prepared":
        """Some variables, which may recur, with their rows moved. `codes` is as from `codes_of`.

        A copy of a `blurred` variable is not refitted to the terms, so its TICe is shrunk less.
        """
        free = self.free[variables]
        if self.adjusted is not None:
            free = np.where(
                self.blurred[variables], self.adjusted.free(terms=False)[variables], free
            )
        return replace(
            self,
            codes=codes[0],
            redraws=list(codes[1:]),
            adjusted=None,
            free=free,
            margins=self.margins.take(variables),
            **{name: getattr(self, name)[variables] for name in _BY_VARIABLE},
        )

    def places_of(self, *ends: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The variables of some pairs, each once, and the places of the pairs' ends among them."""
        used = np.zeros(len(self.codes), bool)
        for end in ends:
            used[end] = True
        place = np.cumsum(used, dtype=np.int32) - 1
        return np.flatnonzero(used), [place[end] for end in ends]

    def levels_like(self, margins: Margins, variables: np.ndarray) -> np.ndarray:
        """The variables' values by code, laid out as their `margins`. A gap's means nothing."""
        shifts = np.repeat(
            self.offsets[variables] - 1 - margins.starts[:-1], np.diff(margins.starts)
        )
        return np.asarray(self.levels[shifts + np.arange(len(shifts))])


def prepare_variables(
    tables: Sequence[Table],
    usable: np.ndarray,
    settings: Settings,
    adjusted: Adjusted | None = None,
) -> Prepared:
    """From `data` and any `other`, aligned. `usable` says which variables, of both, take part."""
    data, *others = tables
    levels, offsets, names, tested = (
        data.levels,
        data.offsets,
        list(data.names),
        tested_levels(data),
    )
    for other in others:
        levels = np.append(levels, other.levels)
        offsets = np.append(offsets[:-1], other.offsets + len(data.levels))
        tested |= {len(names) + at: each for at, each in tested_levels(other).items()}
        names += list(other.names)
    draws = [joined(tables)] if adjusted is None else adjusted.codes
    codes, direction = draws[0], np.ones(len(names))
    direction[list(tested)] = list(map(direction_of, tested.values()))
    values, rows, resolution = np.diff(offsets), codes.shape[1], settings.resolution
    margins, categorical = (
        margins_of_codes(codes, values),
        np.isin(np.arange(len(codes)), list(tested)),
    )
    no_gaps = usable & (margins.counts[margins.starts[:-1]] == 0)
    return Prepared(
        resolution,
        settings.fewest_rows(rows),
        codes,
        levels,
        offsets[:-1],
        draws[1:],
        adjusted,
        np.ones(len(codes)) if adjusted is None else adjusted.free(),
        direction,
        margins,
        outside=rows - margins.largest,
        few=values <= costs.most_values(resolution, rows),
        categorical=categorical,
        complete=no_gaps & (~categorical | (values < FEWEST_LEVELS)),
        classes=classify(margins, np.full(len(codes), resolution.budget(rows)), resolution.c),
        salts=_salts(margins.digests, names, usable, len(data.names)),
    )


def slabs(variables: np.ndarray, rows: int) -> Iterator[np.ndarray]:
    """The variables in runs that are small enough to expand in memory."""
    step = max(1, _CELLS_PER_SLAB // max(rows, 1))
    return (variables[start : start + step] for start in range(0, len(variables), step))


def _salts(
    digests: np.ndarray, names: list[object], usable: np.ndarray, first_other: int
) -> np.ndarray:
    """Random numbers, dealt out whatever the order of the columns and whichever are skipped."""
    keys = list(zip(digests.tolist(), map(str, names), strict=True))
    order = sorted(np.flatnonzero(usable).tolist(), key=lambda at: (at >= first_other, keys[at]))
    salts = np.zeros(len(keys), np.uint64)
    salts[order] = np.random.PCG64(1).random_raw(len(order))
    return salts
