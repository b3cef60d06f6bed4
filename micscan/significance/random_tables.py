"""The null of pairs with few values: random tables with their margins, whatever their rows."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from micscan._settings import Resolution
from micscan.kernels import costs
from micscan.kernels.batches.nulls.shuffles import Shuffles
from micscan.kernels.joint.kinds import kinds_of_sides, kinds_of_tables
from micscan.kernels.joint.search import score_tables
from micscan.kernels.joint.shuffling import draw_tables, shuffle_tables
from micscan.kernels.joint.tables import Tables, as_tables, runs_of
from micscan.kernels.margins import Margins, starts_of
from micscan.significance import chi_squared
from micscan.significance.sampler import Drawn
from micscan.significance.shuffling import SECONDS_PER_CALL, evenly, rounding_in_steps
from micscan.significance.strata import plan_for, scale_of

_CELLS_AT_ONCE = 2**18
_SINGLE_PRECISION = 2e-7  # a scan's scores are rounded to that


class RandomTables:
    """A `shuffling.Null` of some pairs in equal shares. A shuffle's `partners` are its cells.

    `sizes` are each side's margins, of shape (pairs, values) and padded with zeros. `score` gives
    the steps, not rounded, and the MICe of tables that are drawn for the listed pairs.
    """

    def __init__(
        self,
        sizes: tuple[np.ndarray, np.ndarray],
        score: Callable[[Tables, np.ndarray], tuple[np.ndarray, np.ndarray]],
        in_theory: Callable[[], chi_squared.ChiSquared],
        seconds: float,
        random: np.random.Generator,
    ) -> None:
        self._score, self.in_theory, self.seconds, self.random = score, in_theory, seconds, random
        # Any table with the margins will do to start from: here, that of two sorted variables.
        down, across = (np.cumsum(np.pad(each, [(0, 0), (2, 0)]), 1, np.int32) for each in sizes)
        self._sorted = np.diff(np.diff(np.minimum(down[:, :, None], across[:, None]), axis=1))
        self.cells, self.free = self._sorted[0].size, int(down.max())
        self.pooled = any((each != each[0]).any() for each in sizes)

    def room(self, size: int, *, with_pairings: bool) -> Shuffles:
        cells = np.empty((size * with_pairings, self.cells), np.int32)
        return Shuffles.of(np.empty((size, 2), np.int64), cells)

    def shuffle(self, shuffles: Shuffles) -> np.ndarray:
        size, count = len(shuffles.totals), len(self._sorted)
        pairs = np.repeat(np.arange(count), 2).reshape(-1, 2)
        start = Shuffles.of(pairs, self._sorted.reshape(count, -1))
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
            totals, mic = self._score(as_tables(stack), before.patterns[some, 0])
            stay = np.flatnonzero(totals < (floor if floor > 0 else -math.inf))
            totals[stay], cells[stay] = before.totals[some[stay]], before.partners[some[stay]]
            after.totals[targets], after.patterns[targets] = totals, before.patterns[some]
            mic[stay] = before.mic[some[stay]]
            after.mic[targets] = mic
            if len(after.partners):
                after.partners[targets] = cells
            accepted += len(some) - len(stay)
        return accepted

    def steps(self, shuffles: Shuffles) -> np.ndarray:
        return np.maximum(shuffles.totals, 0).astype(np.int64)


class Numbers(NamedTuple):
    """Pairs with one budget, whose two sides take turns in `margins`.

    Unless their scores are `exact`, they come from the rows, and are rounded as those are.
    """

    margins: Margins
    random: np.random.Generator
    exact: bool


def _in_steps(totals: np.ndarray, budget: int, rows: int, exact: bool) -> np.ndarray:
    """Values of n * TICe as steps, raised by what rounding may have added to a scan's."""
    (factor, last), rounding = scale_of(budget), 0 if exact else rounding_in_steps(rows)
    return np.asarray(np.minimum(totals * (factor * (1 + _SINGLE_PRECISION)) + rounding, last))


def shuffle_numbers(
    nulls: Sequence[Numbers], counts: Sequence[int], resolution: Resolution, rows: int
) -> list[Drawn]:
    """So many plain shuffles of each null, whose pairs have at most `rows` rows.

    Counts have thousands of nulls, which taken one by one would cost more than their tables.
    """
    margins = Margins.joined([null.margins for null in nulls])
    firsts = starts_of(np.array([len(null.margins.starts) // 2 for null in nulls]))
    values, n = margins.values, np.add.reduceat(margins.counts, margins.starts[:-1])[::2]
    most = np.maximum.reduceat(n, firsts[:-1]).tolist()
    budgets = np.repeat(np.array(list(map(resolution.budget, most)), np.int64), np.diff(firsts))
    kinds = kinds_of_sides(margins, np.repeat(budgets, 2), c := min(resolution.c, rows))
    pairs = np.concatenate(list(map(evenly, np.diff(firsts).tolist(), counts)))
    pairs += np.repeat(firsts[:-1], counts)
    ends = 2 * pairs[:, None] + ((values[::2] > values[1::2])[pairs, None] ^ np.arange(2))
    seeds = np.concatenate(
        [
            null.random.bit_generator.random_raw(size)
            for null, size in zip(nulls, counts, strict=True)
        ]
    )
    scores = np.empty((2, len(pairs)))
    for some in itertools.starmap(slice, runs_of(values[ends].prod(axis=1) / _CELLS_AT_ONCE)):
        tables, own = draw_tables(margins, ends[some], seeds[some], rows), kinds[ends[some]].T
        scores[:, some] = score_tables(tables, budgets[pairs[some]], c, rows, kinds_of_tables(*own))
    scores[1] *= n[pairs]
    by_null = np.split(scores, np.cumsum(counts)[:-1], axis=1)
    return [
        Drawn.of(_in_steps(totals, resolution.budget(size), size, null.exact).astype(np.int64), mic)
        for (mic, totals), size, null in zip(by_null, most, nulls, strict=True)
    ]


def tables_of_numbers(null: Numbers, resolution: Resolution) -> RandomTables:
    """The same null, in which shuffles can also walk."""
    margins, random, exact = null
    sizes, values = margins.packed()
    sizes, values = sizes.reshape(-1, 2, sizes.shape[1]), values.reshape(-1, 2)
    turned = np.diff(values) < 0
    sizes = np.where(turned[..., None], sizes[:, ::-1], sizes)
    values.sort(axis=1)
    n, (fewer, more) = sizes[:, 0].sum(axis=1), values.max(axis=0).tolist()
    rows = int(n.max())
    plan, sides = plan_for(resolution, rows), (costs.Side(int(each), 0) for each in values.mean(0))
    kinds = kinds_of_sides(margins, np.full(values.size, plan.budget), plan.c).reshape(-1, 2)
    kinds = kinds_of_tables(*np.where(turned, kinds[:, ::-1], kinds).T)

    def score(tables: Tables, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        budgets = np.full(len(pairs), plan.budget)
        mic, tic = score_tables(tables, budgets, plan.c, rows, kinds[pairs])
        return _in_steps(tic * n[pairs], plan.budget, rows, exact), mic

    return RandomTables(
        (sizes[:, 0, :fewer], sizes[:, 1]),
        score,
        lambda: chi_squared.of_numbers(plan, (fewer, more), rows),
        costs.seconds(costs.RANDOM_TABLE, costs.work(resolution, rows, *sides)),
        random,
    )
