"""The strata and the nulls of pairs in which a variable has three or more levels.

Their null depends on the margins of their table alone. A stratum holds the pairs with as many
levels and parts, and with margins so alike that chance gives them nearly the same information.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from micscan.categories.routing import Routes
from micscan.kernels import costs
from micscan.kernels.joint.levels import LevelTables, level_tables
from micscan.kernels.joint.search import score_levels
from micscan.kernels.joint.tables import Tables, margins_of
from micscan.kernels.partition import AS_THEY_ARE
from micscan.significance import chi_squared
from micscan.significance.random_tables import RandomTables
from micscan.significance.strata import EXACT_BELOW, STEPS_PER_BIT, strata_of_levels

# The null's spread is about the root of its mean in nats, so a class of that root this wide spans
# a fifth of the spread. The other classes span these factors.
_ROOT_STEP, _CLUMPS_STEP, _ENTROPY_STEP, _ROWS_STEP = 0.1, 1.25, 1.5, 2.0
# A large table's steps start this many bits under what chance gives, and end as far past it.
_BITS_AROUND = 4000
_LAST_STEP = 3 * _BITS_AROUND * STEPS_PER_BIT
_ROUNDING = 1e-6  # of a step


class Scale(NamedTuple):
    """From TICe to steps of mean information, for each pair."""

    factors: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, routes: Routes, tables: LevelTables) -> "Scale":
        parts = routes.pairs[:, 2]
        sums = np.append([0, 0], np.cumsum(1 / np.log2(np.arange(2, parts.max() + 1))))
        weights = np.where(parts == AS_THEY_ARE, 1 / np.log2(tables.clumps.clip(2)), sums[parts])
        chance = (_root_class(tables) * _ROOT_STEP) ** 2 / math.log(2)
        offsets = np.maximum(chance - _BITS_AROUND, 0).round()
        return cls(STEPS_PER_BIT * routes.n / weights, STEPS_PER_BIT * offsets)

    def steps(self, tic: np.ndarray) -> np.ndarray:
        return np.clip(tic * self.factors - self.offsets, 0, _LAST_STEP).astype(np.int64)


def level_strata(routes: Routes, tables: LevelTables) -> np.ndarray:
    """The stratum of each pair."""
    n, parts, merged = routes.n, routes.pairs[:, 2], routes.pairs[:, 2] != AS_THEY_ARE
    filled = np.log([routes.levels, np.where(merged, parts, tables.clumps)]).T
    uneven = _classes(filled / np.maximum(tables.entropies, 1e-9), _ENTROPY_STEP)
    unordered = ~merged & (routes.levels == tables.clumps)
    uneven[unordered] = np.sort(uneven[unordered])
    traits = (
        routes.levels,
        parts,
        np.where(merged, _classes(tables.clumps, _CLUMPS_STEP), tables.clumps),
        _root_class(tables),
        *uneven.T,
        np.where(n < EXACT_BELOW, -n, _classes(n / EXACT_BELOW, _ROWS_STEP)),
    )
    return strata_of_levels(traits)


def tables_of_levels(
    codes: np.ndarray, routes: Routes, c: int, random: np.random.Generator
) -> tuple[RandomTables, Scale]:
    """The null of some pairs in equal shares, and how their TICe gives its steps."""
    tables = level_tables(codes, routes.pairs, routes.levels, c)
    parts, scale, rows = routes.pairs[:, 2], Scale.of(routes, tables), int(routes.n.max())
    levels, clumps, most = (int(each.max()) for each in (routes.levels, tables.clumps, parts))
    # In order of size, so that the order of the levels changes no shuffle.
    sides = margins_of(tables.tables).packed()[0]
    sizes, widths = -np.sort(-sides[::2]), sides[1::2]
    widths[parts == AS_THEY_ARE] = -np.sort(-widths[parts == AS_THEY_ARE])

    def score(drawn: Tables, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mic, tic = score_levels(drawn, parts[pairs], rows)
        steps = tic * scale.factors[pairs] - scale.offsets[pairs]
        return np.minimum(steps + _ROUNDING, _LAST_STEP), mic

    spans = clumps * (clumps / 2 if most > 2 else 2) * (most != AS_THEY_ARE)
    work = costs.Work(1, terms=levels * spans, spans=spans, cells=levels * clumps)
    n, offset = int(routes.n.mean()), scale.offsets.min()
    in_theory = functools.partial(chi_squared.of_levels, levels, clumps, most, n, offset)
    margins, seconds = (
        (sizes[:, :levels], widths[:, :clumps]),
        costs.seconds(costs.RANDOM_TABLE, work),
    )
    return RandomTables(margins, score, in_theory, seconds, random), scale


def _classes(values: np.ndarray, factor: float) -> np.ndarray:
    return np.rint(np.log(values) / math.log(factor)).astype(np.int64)


def _root_class(tables: LevelTables) -> np.ndarray:
    return np.rint(np.sqrt(tables.expected) / _ROOT_STEP).astype(np.int64)
