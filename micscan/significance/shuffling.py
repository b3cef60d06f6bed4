"""Drawing from one null: the scores of sampled pairs whose values are paired at random."""

import functools
from typing import Protocol

import numpy as np

from micscan.kernels.batches.costs import crossed_seconds, draw_seconds
from micscan.kernels.batches.lanes.scoring import Lanes, make_lanes
from micscan.kernels.batches.nulls import shuffles
from micscan.kernels.batches.nulls.crossing import crossed_totals
from micscan.kernels.batches.nulls.shuffles import Draws
from micscan.kernels.batches.search.plan import Plan
from micscan.kernels.ordering import Ties
from micscan.kernels.simd.vectors import LANES
from micscan.significance.ceiling import ceiling
from micscan.significance.strata import STEPS_PER_BIT, steps_per_total, to_steps

# A draw this close under a score, in TICe per entry, equals it but for the kernel's rounding.
_ROUNDING = 2e-6
SECONDS_PER_CALL = 0.2  # compiled code cannot be interrupted
# A null is lumpy with fewer rows than this, or with fewer than this expected to lie outside both
# variables' largest groups of ties.
FEW_ROWS, FEW_MEETINGS = 24, 2.0
# So is that of a table with few degrees of freedom, unless those times the meetings reach this.
_FEW_CELLS, _COARSE_UNDER = 16, 100
BULK = 2048


class Null(Protocol):
    """Some pairs in equal shares, from whose null draws are made.

    Attributes
    ----------
    rows, free
        The most rows of a pair, and the most that a full shuffle has to move.
    lumpy
        Whether a few coincidences decide the score, so that no smooth curve describes its null.
    pooled
        Whether the pairs differ in their ties.
    seconds, seconds_in_bulk
        The rough cost of a draw, and of one among at least `BULK` plain shuffles.
    """

    rows: int
    free: int
    lumpy: bool
    pooled: bool
    seconds: float
    seconds_in_bulk: float
    random: np.random.Generator

    def room(self, size: int, *, with_pairings: bool) -> Draws:
        """Room for draws, and for their pairings if walks are to start from them."""

    def shuffle(self, draws: Draws) -> np.ndarray:
        """Fill the room with plain shuffles, and give their steps."""

    def step(
        self, before: Draws, sources: np.ndarray, after: Draws, first: int, swaps: int, floor: int
    ) -> int:
        """Move each walk unless that takes it under the step `floor`, and count the moves."""

    def steps(self, draws: Draws) -> np.ndarray:
        """The step of each draw."""

    def ceiling(self, steps: np.ndarray) -> np.ndarray:
        """A bound on the p of each step, which needs no draw."""


class Shuffler:
    """The `Null` of pairs of numbers. `pairs` holds indices into `ties`.

    They are `crossed` if any pair's first side with any pair's second is of the same null.
    `distinct` is the most distinct values on each side.
    """

    def __init__(
        self,
        ties: Ties,
        pairs: np.ndarray,
        plan: Plan,
        random: np.random.Generator,
        *,
        crossed: bool = False,
    ) -> None:
        self.rows, self.plan, self.random = int(ties.n.max()), plan, random
        self._ties, self._sides = ties, pairs.T if crossed or len(pairs) == 1 else None
        n, starts = ties.n, ties.starts[:, : self.rows]
        distinct = np.count_nonzero(starts == np.arange(self.rows, dtype=np.uint32), axis=1)
        outside = n - (ties.ends[:, : self.rows] - starts).max(axis=1)
        counted = n - ties.ends[:, 0]
        # The first side's lowest ties need no shuffling, so the sparser side goes first.
        pairs = np.where(np.diff(counted[pairs]) < 0, pairs[:, ::-1], pairs)
        self._pairs = pairs = pairs[np.lexsort((*counted[pairs].T, n[pairs[:, 0]]))]
        self.free = max(int(counted[pairs[:, 0]].max()), 1)
        self.distinct = (int(distinct[pairs[:, 0]].max()), int(distinct[pairs[:, 1]].max()))
        meetings = outside[pairs].prod(axis=1) / n[pairs[:, 0]]
        freedom = (distinct[pairs] - 1).prod(axis=1)
        coarse = (freedom <= _FEW_CELLS) & (freedom * meetings < _COARSE_UNDER)
        self.lumpy = bool(self.rows < FEW_ROWS or meetings.min() < FEW_MEETINGS or coarse.any())
        self.pooled = any((ties.ends[side] != ties.ends[side[0]]).any() for side in pairs.T)
        shape = (plan, self.rows, self.distinct, float(counted[pairs].mean()))
        self.seconds = draw_seconds(*shape)
        self.seconds_in_bulk = self.seconds if self._sides is None else crossed_seconds(*shape)
        self._steps_per_total = steps_per_total(plan)
        self._rounding = _ROUNDING * self.rows * STEPS_PER_BIT / self._steps_per_total

    @functools.cached_property
    def _lanes(self) -> Lanes:
        return make_lanes(self.plan, self.rows)

    def room(self, size: int, *, with_pairings: bool) -> Draws:
        pairings = np.empty((size * with_pairings, self.rows), np.uint32)
        return Draws(np.empty((size, 2), np.int64), pairings, np.empty(size))

    def shuffle(self, draws: Draws) -> np.ndarray:
        size, count = len(draws.totals), len(self._pairs)
        if self._sides is not None and size >= BULK and len(draws.partners) == 0:
            draws.totals[:] = crossed_totals(self._ties, self._sides, size, self.plan, self.random)
            return self.steps(draws)
        in_order = np.tile(np.arange(self.rows, dtype=np.uint32), (count, 1))
        start = Draws(self._pairs, in_order, np.zeros(count))
        sources = (2 * np.arange(size) + 1) * count // (2 * size)
        at_once = LANES * max(int(SECONDS_PER_CALL / self.seconds) // LANES, 1)
        for first in range(0, size, at_once):
            self.step(start, sources[first : first + at_once], draws, first, self.rows, -1)
        return self.steps(draws)

    def step(
        self, before: Draws, sources: np.ndarray, after: Draws, first: int, swaps: int, floor: int
    ) -> int:
        least = floor / self._steps_per_total - self._rounding
        seed = int(self.random.integers(2**63))
        return shuffles.step(
            before, sources, after, first, swaps, least, seed, self._ties, self._lanes
        )

    def steps(self, draws: Draws) -> np.ndarray:
        return to_steps(draws.totals + self._rounding, self.plan)

    def ceiling(self, steps: np.ndarray) -> np.ndarray:
        return ceiling(steps, self.plan, self.distinct)
