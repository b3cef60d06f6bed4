"""Pairs' joint tables, counted once for all the statistics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from micscan.categories.routing import budgets_for
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.kernels.codes import entries_of
from micscan.kernels.joint.correlations import correlate_tables, units_of
from micscan.kernels.joint.counting import joint_tables
from micscan.kernels.joint.crossing import cross
from micscan.kernels.joint.kinds import (
    FEWEST_IN_LANES,
    MOST_SMALL,
    fill_lanes,
    kinds_of_sides,
    kinds_of_tables,
)
from micscan.kernels.joint.tables import Tables, margins_of
from micscan.kernels.margins import Margins
from micscan.kernels.simd.vectors import LANES
from micscan.kernels.spearman.ranks import Ranks
from micscan.kernels.tie_classes import classify

_ALONE = LANES / FEWEST_IN_LANES  # a pair alone costs as much as so many lanes


@dataclass(frozen=True, eq=False)
class Sides:
    """Variables on the rows of some tables. A complete one is the same in all of its tables."""

    prepared: Prepared
    variables: np.ndarray
    margins: Margins

    @cached_property
    def n(self) -> np.ndarray:
        return np.add.reduceat(self.margins.counts, self.margins.starts[:-1], dtype=np.int64)

    @cached_property
    def budgets(self) -> np.ndarray:
        return budgets_for(self.prepared.resolution, self.n)

    @cached_property
    def classes(self) -> np.ndarray:
        return classify(self.margins, self.budgets, self.prepared.resolution.c)

    @cached_property
    def kinds(self) -> np.ndarray:
        return kinds_of_sides(self.margins, self.budgets, self.prepared.plan.c)

    @cached_property
    def shapes(self) -> np.ndarray:
        return Ranks.of(self.margins).shapes

    @cached_property
    def rank_units(self) -> np.ndarray:
        return units_of(self.margins, None)

    @cached_property
    def value_units(self) -> np.ndarray:
        return units_of(self.margins, self.prepared.levels_like(self.margins, self.variables))


class Counted(NamedTuple):
    """Some tables, and for each pair its two `ends` among the sides: down, and across."""

    tables: Tables
    sides: Sides
    ends: np.ndarray
    in_blocks: bool = False

    @property
    def n(self) -> np.ndarray:
        return np.asarray(self.sides.n[self.ends[:, 0]])

    def correlate(self, units: np.ndarray) -> np.ndarray:
        return correlate_tables(self.tables, units, self.sides.margins.starts.take(self.ends))


def count_listed(
    prepared: Prepared, first: np.ndarray, second: np.ndarray
) -> Iterator[tuple[np.ndarray, Counted]]:
    """Any pairs' tables, some at a time, with the places of those pairs."""
    variables, (one, other) = prepared.places_of(first, second)
    entries, own = entries_of(prepared.codes, prepared.margins, variables)
    whole = Sides(prepared, variables, prepared.margins.take(variables))
    gapped = whole.margins.counts[whole.margins.starts[:-1]] > 0
    for places, ends, tables in joint_tables(entries, prepared.rows, own, one, other):
        if gapped[ends].any():
            sides = Sides(prepared, variables[ends.ravel()], margins_of(tables))
            yield places, Counted(tables, sides, np.arange(ends.size).reshape(-1, 2))
        else:
            yield places, Counted(tables, whole, ends)


def count_block(prepared: Prepared, tile: Tile) -> Iterator[tuple[np.ndarray, Counted]]:
    """The tables of a tile that is in blocks, with their cells in its matrix, taken as flat.

    Variables of a common kind go into lanes, and meet all of the other side there.
    """
    variables, shape = tile.pairs.variables, tuple(map(len, tile.sides))
    entries, own = entries_of(prepared.codes, prepared.margins, variables)
    sides, start = Sides(prepared, variables, prepared.margins.take(variables)), len(own) - shape[1]
    kinds, values = kinds_of_tables(sides.kinds, entries.fills[own]), sides.margins.values

    # A cell's number is a sum over its two variables, but in a triangle the later one is the row.
    steps = np.append(np.arange(start) * shape[1], np.arange(shape[1])).astype(np.int32)

    def cells(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        one, other = steps[one], steps[other]
        if tile.triangle:
            one, other = np.maximum(one, other) * shape[1], np.minimum(one, other)
        return np.ravel(one + other).astype(np.intp)

    def in_lanes(side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        small = side[values[side] <= MOST_SMALL]
        across = small[fill_lanes(kinds[small])[0]]
        return across, np.setdiff1d(side, across)

    left, right = np.arange(shape[0]), np.arange(start, len(own))
    if tile.triangle:
        across, left = in_lanes(left)
        ordered = np.append(across[np.diff(across, prepend=-1, axis=1) != 0], left)
        rank = np.argsort(ordered)
        turns, right = [(ordered, across, rank[across[:, 0]])], left
    else:
        both = [(left, *in_lanes(right)), (right, *in_lanes(left))]
        # First the way round that leaves fewer lanes empty, or fewer pairs out.
        both.sort(key=lambda turn: len(turn[0]) * (turn[1].size + _ALONE * len(turn[2])))
        (down, across, right), (_, others, left) = both
        turns = [(down, across, np.zeros(len(across), int))]
        turns += [(right, others, np.zeros(len(others), int))] * bool(len(right))
    for down, across, skipped in turns:
        for one, other, tables in cross(entries, prepared.rows, own[down], own[across], skipped):
            ends = np.empty((len(one), LANES, 2), np.int32)
            one, other = down[one, None], across[other]
            ends[..., 0], ends[..., 1] = one, other
            yield cells(one, other), Counted(tables, sides, ends.reshape(-1, 2), in_blocks=True)
    one, other = np.repeat(left, len(right)), np.tile(right, len(left))
    if (wanted := (one < other) | (not tile.triangle)).any():
        for _, ends, tables in joint_tables(
            entries, prepared.rows, own, one[wanted], other[wanted]
        ):
            yield cells(*ends.T), Counted(tables, sides, ends, in_blocks=True)
