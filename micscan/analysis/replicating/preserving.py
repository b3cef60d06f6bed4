"""Whether modules hold together in a new table more than random sets of variables do.

A set of variables is an array of their numbers for each side: one, or two in a scan with `other`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.analysis.replicating.strengths import Strengths, strengths_among
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import every_pair
from micscan.engine.running.scheduler import Workers
from micscan.significance.corrections import q_values

Sides = list[np.ndarray]

# Of each side: the members that stand for a module, and the variables that sets are drawn from.
_MOST_MEMBERS, _SMALLEST_POOL, _LARGEST_POOL = 100, 200, 1000
_POOL_CELLS = 2**25
_FEWEST_SETS, _MOST_SETS = 10_000, 200_000
_SETS_AT_THE_CUT = 10  # that chance puts beyond Bonferroni's cut-off
_CELLS_PER_STEP = 2**20
_ROUNDING = 1e-6  # of MICe, between two kernels


class Plan(NamedTuple):
    """The variables to score. `sizes` is of each side that the `pool` was drawn from."""

    pool: Sides
    sizes: list[int]
    modules: dict[int, Sides]

    @classmethod
    def drawn(
        cls, everyone: Sides, modules: dict[int, Sides], samples: int, level: float, seed: int
    ) -> "Plan":
        """Without the modules that have no pair, or too few other sets for p to reach `level`."""
        random, sizes = np.random.default_rng(seed), list(map(len, everyone))
        most = min(max(_POOL_CELLS // samples, _SMALLEST_POOL), _LARGEST_POOL)
        pool = [random.permutation(side)[:most] for side in everyone]
        tested = {
            module: [random.permutation(side)[:_MOST_MEMBERS] for side in members]
            for module, members in modules.items()
            if every_pair(*map(len, members)).size
            and math.prod(map(math.comb, sizes, map(len, members))) >= 1 / level
        }
        return cls(pool, sizes, tested)

    @property
    def variables(self) -> np.ndarray:
        sets = [self.pool, *self.modules.values()]
        return np.concatenate([side for each in sets for side in each])


def try_modules(plan: Plan, job: Job, level: float, workers: Workers) -> pd.DataFrame:
    """A row for each of the plan's modules, under its number."""
    rows = []
    if plan.modules:
        with workers.clock("modules"):
            pool = strengths_among(job, plan.pool, workers)
            counts = [tuple(map(len, members)) for members in plan.modules.values()]
            sets = min(max(_SETS_AT_THE_CUT * len(counts) / level, _FEWEST_SETS), _MOST_SETS)
            nulls = _random_sets(pool.excess, sorted(set(counts)), int(sets), job.settings.seed)
            for members, count in zip(plan.modules.values(), counts, strict=True):
                own = strengths_among(job, members, workers)
                null = (nulls[count] - pool.mean) * _pool_error(plan, count)
                rows.append((own.mean, pool.mean, *_against(own, pool.mean, null)))
    columns = ["strength", "strength_random", "z", "p_value"]
    found = pd.DataFrame(rows, pd.Index(list(plan.modules), dtype=np.int64), columns, dtype=float)
    p = found["p_value"].to_numpy()
    found["q_value"] = q_values(p, np.ones(len(p), np.int64), job.settings.correction)
    return found.assign(preserved=(found["q_value"] <= level).astype("boolean"))


def _random_sets(
    excess: np.ndarray, counts: Sequence[tuple[int, ...]], sets: int, seed: int
) -> dict[tuple[int, ...], np.ndarray]:
    """The mean strengths of so many sets, for each count of members by side.

    One order of the pool serves every count: a set is the variables that come first in it.
    """
    random, table = np.random.default_rng([seed, 1]), np.array(counts)
    inside = [(np.arange(side.max())[:, None] < side).astype(excess.dtype) for side in table.T]
    cells = table[:, 0] * (table[:, -1] - (len(inside) == 1))
    step = max(_CELLS_PER_STEP // max(len(inside[0]) * len(inside[-1]), *excess.shape), 1)
    means = np.empty((sets, len(table)), excess.dtype)
    for some in np.split(means, range(step, sets, step)):
        orders = [
            random.permuted(np.tile(np.arange(size), (len(some), 1)), axis=1)[:, : len(own)]
            for size, own in zip(excess.shape, inside, strict=False)
        ]
        blocks = excess.take(orders[0][:, :, None] * excess.shape[1] + orders[-1][:, None, :])
        some[:] = (blocks @ inside[-1] * inside[0]).sum(axis=1) / cells
    return dict(zip(counts, means.T, strict=True))


def _pool_error(plan: Plan, count: tuple[int, ...]) -> float:
    """How much further a random set of the table lies from the pool's mean than one of the pool."""
    ratios = [
        (1 / members + 1 / len(pool) - 2 / size) / (1 / members - 1 / len(pool))
        for members, pool, size in zip(count, plan.pool, plan.sizes, strict=True)
        if len(pool) < size
    ]
    return math.sqrt(max(ratios, default=1))


def _against(own: Strengths, centre: float, null: np.ndarray) -> tuple[float, float]:
    """A module's z and p. `null` has the random sets' strengths, less their `centre`."""
    spread = max(float(null.std()), _ROUNDING)
    # With fewer ties or more gaps than most, a module's scores vary more by chance alone.
    stretch, above = max(own.noise / spread, 1), own.mean - centre
    beyond = np.count_nonzero(stretch * null >= above - _ROUNDING)
    return above / (stretch * spread), (1 + beyond) / (1 + len(null))
