"""One null: the scores of sampled pairs whose values are paired at random."""

import functools
from collections.abc import Callable
from typing import Protocol

import numpy as np

from micscan._settings import Resolution
from micscan.kernels import costs
from micscan.kernels.batches.lanes.scoring import Lanes, make_lanes
from micscan.kernels.batches.nulls.shuffles import Shuffles, step
from micscan.kernels.ordering import Ties
from micscan.kernels.simd.vectors import LANES
from micscan.significance import chi_squared
from micscan.significance.strata import STEPS_PER_BIT, plan_for, steps_per_total, to_steps

_ROUNDING = 2e-6  # in TICe per entry
SECONDS_PER_CALL = 0.2  # compiled code cannot be interrupted


class Null(Protocol):
    """Some pairs in equal shares, whose values are shuffled.

    Attributes
    ----------
    cells, free
        How many numbers describe a shuffle, and the most rows that a full shuffle has to move.
    pooled
        Whether the pairs differ in their ties.
    seconds
        The rough cost of a shuffle.
    """

    cells: int
    free: int
    pooled: bool
    seconds: float
    random: np.random.Generator

    def room(self, size: int, *, with_pairings: bool) -> Shuffles:
        """Room for shuffles, and for their pairings if walks are to start from them."""

    def shuffle(self, shuffles: Shuffles) -> np.ndarray:
        """Fill the room with plain shuffles, and give their steps."""

    def step(
        self,
        before: Shuffles,
        sources: np.ndarray,
        after: Shuffles,
        first: int,
        swaps: int,
        floor: int,
    ) -> int:
        """Move each walk unless that takes it under the step `floor`, and count the moves."""

    def steps(self, shuffles: Shuffles) -> np.ndarray:
        """The step of each shuffle."""

    @property
    def in_theory(self) -> Callable[[], chi_squared.ChiSquared]:
        """Gives what is known of it with no shuffle."""


def evenly(places: int, count: int) -> np.ndarray:
    """`count` ascending picks among so many places, which get equal shares of them."""
    return (2 * np.arange(count, dtype=np.int64) + 1) * places // (2 * count)


def rounding_in_steps(rows: int) -> float:
    """A shuffle this close under a score equals it, but for rounding in the kernels over rows."""
    return _ROUNDING * rows * STEPS_PER_BIT


class Shuffler:
    """The `Null` of pairs of numbers, which shuffles their rows. `pairs` indexes `ties`."""

    def __init__(
        self, ties: Ties, pairs: np.ndarray, resolution: Resolution, random: np.random.Generator
    ) -> None:
        self.rows = self.cells = int(ties.n.max())
        self._ties, self.plan, self.random = ties, plan_for(resolution, self.rows), random
        n, starts = ties.n, ties.starts[:, : self.rows]
        distinct = np.count_nonzero(starts == np.arange(self.rows, dtype=np.uint32), axis=1)
        counted = n - ties.ends[:, 0]
        # The first side's lowest ties need no shuffling, so the sparser side goes first.
        pairs = np.where(np.diff(counted[pairs]) < 0, pairs[:, ::-1], pairs)
        self._pairs = pairs = pairs[np.lexsort((*counted[pairs].T, n[pairs[:, 0]]))]
        self.free = max(int(counted[pairs[:, 0]].max()), 1)
        self.distinct = (int(distinct[pairs[:, 0]].max()), int(distinct[pairs[:, 1]].max()))
        self.pooled = any((ties.ends[side] != ties.ends[side[0]]).any() for side in pairs.T)
        sides = (costs.Side(int(distinct[at].mean()), int(counted[at].mean())) for at in pairs.T)
        self.seconds = costs.seconds(costs.LANE, costs.work(resolution, self.rows, *sides))
        self._steps_per_total = steps_per_total(self.plan)
        self._rounding = rounding_in_steps(self.rows) / self._steps_per_total

    @functools.cached_property
    def _lanes(self) -> Lanes:
        return make_lanes(self.plan, self.rows)

    def room(self, size: int, *, with_pairings: bool) -> Shuffles:
        pairings = np.empty((size * with_pairings, self.rows), np.uint32)
        return Shuffles.of(np.empty((size, 2), np.int64), pairings)

    def shuffle(self, shuffles: Shuffles) -> np.ndarray:
        size, count = len(shuffles.totals), len(self._pairs)
        in_order = np.tile(np.arange(self.rows, dtype=np.uint32), (count, 1))
        start = Shuffles.of(self._pairs, in_order)
        sources = evenly(count, size)
        at_once = LANES * max(int(SECONDS_PER_CALL / self.seconds) // LANES, 1)
        for first in range(0, size, at_once):
            self.step(start, sources[first : first + at_once], shuffles, first, self.rows, -1)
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
        least = floor / self._steps_per_total - self._rounding
        seed = int(self.random.integers(2**63))
        return step(before, sources, after, first, swaps, least, seed, self._ties, self._lanes)

    def steps(self, shuffles: Shuffles) -> np.ndarray:
        return to_steps(shuffles.totals + self._rounding, self.plan)

    def in_theory(self) -> chi_squared.ChiSquared:
        return chi_squared.of_numbers(self.plan, self.distinct, self.rows)
