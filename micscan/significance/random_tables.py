"""The null of pairs with few values: random tables with their margins, whatever their rows."""

import math
from collections.abc import Callable

import numpy as np

from micscan._settings import Resolution
from micscan.kernels import costs
from micscan.kernels.batches.nulls.shuffles import Shuffles
from micscan.kernels.joint.kinds import kinds_of_sides, kinds_of_tables
from micscan.kernels.joint.search import score_tables
from micscan.kernels.joint.shuffling import shuffle_tables
from micscan.kernels.joint.tables import Tables, as_tables
from micscan.kernels.margins import Margins
from micscan.significance.ceiling import ceiling
from micscan.significance.shuffling import SECONDS_PER_CALL, evenly, rounding_in_steps
from micscan.significance.strata import last_step, plan_for, steps_per_total

_CELLS_AT_ONCE = 2**18
_SINGLE_PRECISION = 2e-7  # a scan's scores are rounded to that


class RandomTables:
    """A `shuffling.Null` of some pairs in equal shares. A shuffle's `partners` are its cells.

    `sizes` are each side's margins, of shape (pairs, values) and padded with zeros. `score` gives
    the steps, not rounded, of tables that are drawn for the listed pairs.
    """

    def __init__(
        self,
        sizes: tuple[np.ndarray, np.ndarray],
        score: Callable[[Tables, np.ndarray], np.ndarray],
        ceiling: Callable[[np.ndarray], np.ndarray],
        seconds: float,
        random: np.random.Generator,
    ) -> None:
        self._score, self.ceiling, self.seconds, self.random = score, ceiling, seconds, random
        # Any table with the margins will do to start from: here, that of two sorted variables.
        down, across = (np.cumsum(np.pad(each, [(0, 0), (2, 0)]), 1, np.int32) for each in sizes)
        self._sorted = np.diff(np.diff(np.minimum(down[:, :, None], across[:, None]), axis=1))
        self.cells, self.free = self._sorted[0].size, int(down.max())
        self.pooled = any((each != each[0]).any() for each in sizes)

    def room(self, size: int, *, with_pairings: bool) -> Shuffles:
        cells = np.empty((size * with_pairings, self.cells), np.int32)
        return Shuffles(np.empty((size, 2), np.int64), cells, np.empty(size))

    def shuffle(self, shuffles: Shuffles) -> np.ndarray:
        size, count = len(shuffles.totals), len(self._sorted)
        pairs = np.repeat(np.arange(count), 2).reshape(-1, 2)
        start = Shuffles(pairs, self._sorted.reshape(count, -1), np.zeros(count))
        self.step(start, evenly(count, size), shuffles, 0, self.free, -1)
        return self.steps(shuffles)

    def step(
        self,
        before: Shuffles,
        sources: np.ndarray,
        after: Shuffles,
        first: int,
        swaps: int,
        floor: int,
    ) -> int:
        at_once = max(int(min(SECONDS_PER_CALL / self.seconds, _CELLS_AT_ONCE / self.cells)), 1)
        accepted = 0
        for start in range(0, len(sources), at_once):
            some = sources[start : start + at_once]
            cells, targets = before.partners[some], slice(first + start, first + start + len(some))
            stack = cells.reshape(-1, *self._sorted.shape[1:])
            shuffle_tables(stack, swaps + 1, self.free, int(self.random.integers(2**63)))
            totals = self._score(as_tables(stack), before.patterns[some, 0])
            stay = np.flatnonzero(totals < (floor if floor > 0 else -math.inf))
            totals[stay], cells[stay] = before.totals[some[stay]], before.partners[some[stay]]
            after.totals[targets], after.patterns[targets] = totals, before.patterns[some]
            if len(after.partners):
                after.partners[targets] = cells
            accepted += len(some) - len(stay)
        return accepted

    def steps(self, shuffles: Shuffles) -> np.ndarray:
        return np.maximum(shuffles.totals, 0).astype(np.int64)


def tables_of_numbers(
    margins: Margins, resolution: Resolution, random: np.random.Generator, *, exact: bool
) -> RandomTables:
    """The null of pairs with one budget, whose two sides take turns in `margins`.

    Unless their scores are `exact`, they come from the rows, and are rounded as those are.
    """
    sizes, values = margins.packed()
    sizes, values = sizes.reshape(-1, 2, sizes.shape[1]), values.reshape(-1, 2)
    turned = np.diff(values) < 0
    sizes = np.where(turned[..., None], sizes[:, ::-1], sizes)
    values.sort(axis=1)
    n, (fewer, more) = sizes[:, 0].sum(axis=1), values.max(axis=0).tolist()
    rows = int(n.max())
    plan, sides = plan_for(resolution, rows), (costs.Side(int(each), 0) for each in values.mean(0))
    factors = n * steps_per_total(plan) * (1 + _SINGLE_PRECISION)
    rounding = 0 if exact else rounding_in_steps(rows)
    kinds = kinds_of_sides(margins, np.full(values.size, plan.budget), plan.c).reshape(-1, 2)
    kinds = kinds_of_tables(*np.where(turned, kinds[:, ::-1], kinds).T)

    def score(tables: Tables, pairs: np.ndarray) -> np.ndarray:
        tic = score_tables(tables, np.full(len(pairs), plan.budget), plan.c, rows, kinds[pairs])[1]
        return np.minimum(tic * factors[pairs] + rounding, last_step(plan))

    return RandomTables(
        (sizes[:, 0, :fewer], sizes[:, 1]),
        score,
        lambda steps: ceiling(steps, plan, (fewer, more)),
        costs.seconds(costs.RANDOM_TABLE, costs.work(resolution, rows, *sides)),
        random,
    )
