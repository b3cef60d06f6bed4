"""The clumped equicharacteristic matrix of one pair (the paper's EquicharClump)."""

import math

import numpy as np

from micscan.kernels.jit import kernel, routine
from micscan.kernels.pair_merge import Problem, solve, tabulate
from micscan.kernels.pair_order import ENDS, PARTNERS, STARTS, label_positions, lay_out
from micscan.kernels.partition import equipartition


@routine
def _take_checkpoints(
    clump_at: np.ndarray, partners: np.ndarray, clump_of: np.ndarray, checkpoints: np.ndarray
) -> None:
    """Walk the rows in the other variable's order, noting each one's clump in `clump_of`.

    `checkpoints[i]` counts by clump the first i * clumps rows. With these, counting for one more
    equipartition costs about as much as its table has cells, however many rows there are.
    """
    clumps = checkpoints.shape[1]
    for position in range(len(partners)):
        clump_of[position] = clump_at[np.uint32(partners[position])]
    for clump in range(clumps):
        checkpoints[0, clump] = 0
    for index in range(1, len(checkpoints)):
        _count_up_to(
            clump_of,
            checkpoints[index - 1],
            (index - 1) * clumps,
            index * clumps,
            checkpoints[index],
        )


@routine
def _count_up_to(
    clump_of: np.ndarray, earlier: np.ndarray, start: int, stop: int, counts: np.ndarray
) -> None:
    for clump in range(len(earlier)):
        counts[clump] = earlier[clump]
    for position in range(np.uint32(start), np.uint32(stop)):
        counts[clump_of[position]] += 1


@routine
def _count(clump_of: np.ndarray, checkpoints: np.ndarray, problem: Problem) -> None:
    """Fill `problem.below`."""
    below, clumps = problem.below, checkpoints.shape[1]
    for q in range(len(below)):
        edge = problem.bin_edges[q + 1]
        index = np.uint32(edge) // np.uint32(clumps)
        row = below[q]
        _count_up_to(clump_of, checkpoints[index], index * clumps, edge, row[1:])
        row[0] = total = 0
        for clump in range(clumps + 1):
            total += row[clump]
            row[clump] = total
    # So far each row holds all the bins up to its own.
    for q in range(len(below) - 1, 0, -1):
        row, lower = below[q], below[q - 1]
        for clump in range(clumps + 1):
            row[clump] -= lower[clump]


@kernel
def clumped_entries(
    ordered: np.ndarray,
    orders: np.ndarray,
    budget: int,
    c: int,
    offsets: np.ndarray,
    entries: np.ndarray,
    grid: np.ndarray,
) -> None:
    """Fill the zeroed `entries` and the winning `grid` of two sorted variables.

    With `c` equal to the number of rows, every distinct value is a clump: that is Equichar.
    """
    n = ordered.shape[1]
    table, gains = np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    layout = np.empty((3, 2, n), np.int32)
    clump_at, clump_of = np.empty(n, np.uint16), np.empty(n, np.uint16)
    all_bin_edges, all_clump_edges = np.empty(n + 1, np.int32), np.empty(n + 1, np.int32)
    nat = tabulate(table)
    lay_out(ordered, orders, 0, 1, layout)
    starts, ends = layout[STARTS], layout[ENDS]
    record = -1.0
    # The clumps depend on the most parts (K) alone, so equipartitions that share it go together.
    for most_parts in range(2, int(math.sqrt(budget)) + 1):
        for axis in range(2):
            other = 1 - axis
            clumps = equipartition(starts[axis], ends[axis], n, c * most_parts, all_clump_edges)
            clump_edges = all_clump_edges[: clumps + 1]
            label_positions(clump_edges, clump_at)
            checkpoints = np.empty((n // clumps + 1, clumps), np.int32)
            _take_checkpoints(clump_at, layout[PARTNERS, other], clump_of, checkpoints)
            best = np.empty((most_parts, clumps + 1), np.int64)
            for bins in range(most_parts, budget // most_parts + 1):
                if bins > most_parts and bins * (most_parts + 1) <= budget:
                    continue
                found = equipartition(starts[other], ends[other], n, bins, all_bin_edges)
                below = np.empty((found, clumps + 1), np.int32)
                bin_edges = all_bin_edges[: found + 1]
                problem = Problem(axis, bins, bin_edges, clump_edges, below, gains, best)
                _count(clump_of, checkpoints, problem)
                record = solve(problem, table, nat, bins, offsets, entries, record, grid)
