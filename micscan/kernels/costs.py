"""Rough seconds per pair on one current core, for choosing a kernel and sizing tiles and nulls.

A model, not a timing: what it decides must come out the same on every run and every machine. A time
is the work of each kind, counted from the plan, times a price that `benchmarks.costs` fits.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from micscan._settings import Resolution
from micscan.kernels.batches.search.plan import Plan, make_plan
from micscan.kernels.joint.kinds import MOST_SMALL
from micscan.kernels.simd.vectors import LANES


class Side(NamedTuple):
    """What a variable's cost depends on."""

    values: int  # that are distinct
    outside: int  # rows without the commonest of them


class Work(NamedTuple):
    """The work of a pair's two orientations, or the seconds that a unit of each kind takes."""

    pairs: float
    terms: float = 0  # of entropy, in the grids that differ
    spans: float = 0  # of clumps, in those
    edges: float = 0  # of bins, in those
    rows: float = 0
    outside: float = 0  # rows, of the sparser side
    marks: float = 0  # rows outside, times the cuts that they are counted under
    cells: float = 0  # of the joint table
    labels: float = 0  # rows, times the sweeps, over the partners that a tile gives a variable


# Complete variables, 32 at once; any pairs, 32 at once; and a joint table: counted alone,
# counted with 31 like it, or shuffled.
BLOCK = Work(1e-8, terms=2.5e-11, spans=1e-10, marks=1e-11, labels=2e-9)
LANE = Work(2e-7, terms=2.5e-11, edges=1e-9, rows=4e-9, marks=2e-11, labels=1e-9)
TABLE = Work(2e-7, terms=1.8e-10, spans=3.5e-9, outside=6e-10, cells=2.5e-9)
TABLE_IN_LANES = Work(2e-8, spans=8e-10, outside=4e-11, cells=1e-9)
RANDOM_TABLE = TABLE._replace(outside=0, cells=3.5e-8)
_SHUFFLING_A_ROW = 1.5e-8
_ADJUSTING_A_ROW = 1.2e-7  # shuffling it, taking the terms out and dealing its value back
FEWEST_COPIES = 3  # of each side of a pair, which meet all those of the other
_MOST_CELLS_PER_ROW = 4  # in a joint table
_CELLS_A_SIDE, _USUAL_SIDE = 2**21, 512


def longest_side(rows: int) -> int:
    """The most variables that may be sorted at once."""
    return max(_CELLS_A_SIDE // rows, 8)


def work(resolution: Resolution, rows: int, one: Side, other: Side) -> Work:
    """What it takes to score a pair of that many rows."""
    budget, c, values = resolution.budget(rows), resolution.c, (one.values, other.values)
    # In steps of a quarter, so that few shapes need to be worked out.
    down, across = (round(1.25 ** round(math.log(max(each, 1), 1.25))) for each in values)
    forward, backward = _orientation(budget, c, down, across), _orientation(budget, c, across, down)
    terms, spans, edges = (forward[at] + backward[at] for at in range(3))
    marks = one.outside * forward[3] + other.outside * backward[3]
    labels = rows * forward[4] / min(max(longest_side(rows), LANES), _USUAL_SIDE)
    outside = min(one.outside, other.outside)
    return Work(1, terms, spans, edges, rows, outside, marks, math.prod(values), labels)


def seconds(prices: Work, amounts: Work) -> float:
    """The time of that work on one kernel."""
    return sum(price * amount for price, amount in zip(prices, amounts, strict=True))


def table_seconds(amounts: Work, alone: float) -> float:
    """The time for a table, where that share of them are not in lanes."""
    return alone * seconds(TABLE, amounts) + (1 - alone) * seconds(TABLE_IN_LANES, amounts)


def crossed_seconds(amounts: Work, partners: int) -> float:
    """A shuffle in a block, where each shuffled variable has that many partners."""
    usual = min(max(longest_side(int(amounts.rows)), LANES), _USUAL_SIDE)
    amounts = amounts._replace(labels=amounts.labels * max(usual / partners / 2, 1))
    return seconds(BLOCK, amounts) + _SHUFFLING_A_ROW * amounts.rows / partners


def copying_seconds(amounts: Work, *, in_tables: bool, crossed: bool, terms: bool) -> float:
    """A shuffle that is made by scoring adjusted copies of the rows, as a scan would."""
    moving = (_ADJUSTING_A_ROW if terms else _SHUFFLING_A_ROW) * amounts.rows
    if crossed and not in_tables:
        return crossed_seconds(amounts, 2 * LANES) + moving / (2 * LANES)
    shuffling = moving / (2 * LANES) if crossed else 2 * moving / FEWEST_COPIES
    return seconds(TABLE if in_tables else LANE, amounts) + shuffling


def least_copying_seconds(amounts: Work, *, in_tables: bool, terms: bool) -> float:
    """The smallest batch of crossed copies, in which one side leaves most lanes empty."""
    each = copying_seconds(amounts, in_tables=in_tables, crossed=True, terms=terms)
    moving = (_ADJUSTING_A_ROW if terms else _SHUFFLING_A_ROW) * amounts.rows
    return LANES * ((4 if in_tables else LANES / 2) * each + moving)


def fits_a_table(amounts: Work) -> bool:
    """Whether the joint table is small enough to be made at all."""
    return amounts.cells <= _MOST_CELLS_PER_ROW * amounts.rows


def shuffles_tables(resolution: Resolution, rows: int, one: Side, other: Side) -> bool:
    """Whether a pair's table is quicker to shuffle than its rows."""
    amounts = work(resolution, rows, one, other)
    return fits_a_table(amounts) and seconds(RANDOM_TABLE, amounts) < seconds(LANE, amounts)


@functools.lru_cache(maxsize=256)
def most_values(resolution: Resolution, rows: int, in_lanes: bool = False) -> int:
    """The most distinct values with which a variable is quicker to score from tables than rows.

    It is judged against a typical partner, a sparse count, and may be `in_lanes` with those. It is
    0 where rows are always quicker.
    """
    found, values, partner = 0, 4, Side(5, rows // 5)
    while values * (MOST_SMALL if in_lanes else values) <= _MOST_CELLS_PER_ROW * rows:
        amounts = work(resolution, rows, Side(values, rows // 2), partner)
        found = values if table_seconds(amounts, not in_lanes) < seconds(BLOCK, amounts) else found
        values = math.ceil(values * 1.25)
    return found


@functools.lru_cache(maxsize=2**14)
def _orientation(budget: int, c: int, binned: int, clumped: int) -> tuple[float, ...]:
    """The terms, spans and edges, the cuts that a row is counted under, and the sweeps."""
    plan = make_plan(budget, c, c * budget)
    searched = _searched(plan, binned, clumped)
    clumps, bins = np.minimum(plan.room, clumped), np.minimum(plan.bins, binned)
    spans = searched * np.where(plan.parts > 2, clumps * (clumps + 1) / 2, 2 * clumps)
    sweeps = np.logical_or.reduceat(searched, plan.sweeps[:-1])
    found = spans @ bins, spans.sum(), bins @ searched, clumps[plan.sweeps[:-1]] @ sweeps
    return *map(float, found), len(sweeps)


def _searched(plan: Plan, binned: int, clumped: int) -> np.ndarray:
    """Which grids are not repeats of an earlier one."""
    new_clumps = np.ones(len(plan.bins), bool)
    new_clumps[1:] = (plan.parts[1:] != plan.parts[:-1]) & (plan.clumps[:-1] < clumped)
    finer = plan.bins > binned
    first_finer = finer & ~np.append(False, finer[:-1]) & (plan.clumps < clumped)
    return ~finer | new_clumps | first_finer
