"""Kinds of tables: those whose margins are cut at the same values in every grid."""

import math

import numpy as np

from micscan.kernels.jit import inlined, kernel
from micscan.kernels.joint.tables import Tables, empty_tables
from micscan.kernels.margins import Margins
from micscan.kernels.partition import accumulate, clump_values, partition_values
from micscan.kernels.simd.vectors import LANES
from micscan.kernels.splitmix import GOLDEN, scramble

MOST_SMALL = 17  # values of a small variable. Larger ones are seldom alike, unless they are equal
FEWEST_IN_LANES = 8  # with fewer pairs of a kind, they are quicker one by one

_Chosen = tuple[np.ndarray, Tables]


def kinds_of_sides(margins: Margins, budgets: np.ndarray, c: int) -> np.ndarray:
    """A uint64 digest of each variable's partitions, for grids of its int64 budget."""
    kinds, longest = np.empty(len(budgets), np.uint64), int(margins.values.max(initial=0))
    _digest(margins, budgets, c, np.empty((2, longest + 3), np.int32), kinds)
    return kinds


def kinds_of_tables(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """From those of their sides."""
    return np.asarray(down * GOLDEN + across.astype(np.uint64))


def fill_lanes(kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places among the kinds in rows of `LANES` of one kind, and the places that are too few.

    A row that is not full repeats its last place.
    """
    if len(kinds) < FEWEST_IN_LANES:
        return np.zeros((0, LANES), np.int64), np.arange(len(kinds))
    order = np.argsort(kinds, kind="stable")
    firsts = np.flatnonzero(np.append(True, np.diff(kinds[order]) != 0))
    sizes = np.diff(firsts, append=len(kinds))
    rows = (sizes + LANES - FEWEST_IN_LANES) // LANES
    before = np.cumsum(rows) - rows
    starts = np.repeat(firsts - LANES * before, rows) + LANES * np.arange(rows.sum())
    lasts = np.repeat(firsts + sizes - 1, rows)
    places = order[np.minimum(starts[:, None] + np.arange(LANES), lasts[:, None])]
    alone = np.ones(len(kinds), bool)
    alone[places] = False
    return places, np.flatnonzero(alone)


def into_lanes(tables: Tables, kinds: np.ndarray) -> tuple[_Chosen, _Chosen] | None:
    """Lone tables that are alike in lanes, and the rest, each with their places; or None."""
    places, others = fill_lanes(kinds)
    if len(places) == 0:
        return None
    alike = empty_tables(tables.shapes[places[:, 0]] - 1, in_lanes=True)
    _interleave(tables, places, alike)
    rest = Tables(tables.cells, tables.starts[others], tables.shapes[others])
    return (places, alike), (others, rest)


@inlined
def _add(digest: np.uint64, number: int) -> np.uint64:
    return np.uint64(scramble(digest + GOLDEN + np.uint64(number)))


@kernel
def _digest(
    margins: Margins, budgets: np.ndarray, c: int, scratch: np.ndarray, kinds: np.ndarray
) -> None:
    ends, edges = scratch[0], scratch[1]
    for variable, budget in enumerate(budgets):
        counts = margins.counts[margins.starts[variable] + 1 : margins.starts[variable + 1]]
        values, digest = accumulate(counts, ends), _add(np.uint64(0), budget)
        for count in counts:
            digest = _add(digest, np.int64(count if values > MOST_SMALL else count > 0))
        # Once each value is alone, it is in all the finer partitions too.
        for clumps, last in ((1, int(math.sqrt(budget))), (0, budget // 2)):
            for size in range(2, last + 1 if 2 < values <= MOST_SMALL else 0):
                found = (
                    clump_values(ends, values, c * size, size, edges)
                    if clumps
                    else partition_values(ends, values, size, edges)
                )
                for edge in edges[: found + 1]:
                    digest = _add(digest, np.int64(edge))
                if found == values and size > 2:
                    break
        kinds[variable] = digest


@kernel
def _interleave(tables: Tables, places: np.ndarray, alike: Tables) -> None:
    for index in range(len(places)):
        cells = alike.cells[alike.starts[index] :]
        for lane in range(LANES):
            own = tables.cells[tables.starts[places[index, lane]] :]
            for cell in range(np.uint64(alike.shapes[index, 0] * alike.shapes[index, 1])):
                cells[cell, lane] = own[cell]
