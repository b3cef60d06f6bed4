"""The matrices whose clumps depend on the pair: Approx-MIC's, and minepy's form of MICe."""

import numpy as np

from micscan.kernels.jit import allocating_kernel, routine
from micscan.kernels.pair.gains import padded
from micscan.kernels.pair.layout import ENDS, PARTNERS, STARTS, lay_out
from micscan.kernels.pair.merge import Problem, solve, tabulate
from micscan.kernels.partition import equipartition, find_ties

# Rows of the scratch array, each with one element per position in the merged variable's order
# (but BIN_AT, which is in the equipartitioned variable's).
BIN_AT, BIN_OF, RUNS, RUN_STARTS, RUN_ENDS = range(5)


@routine
def _label_positions(edges: np.ndarray, labels: np.ndarray) -> None:
    """Give each position the number of the bin that holds it."""
    for label in range(len(edges) - 1):
        for position in range(np.uint32(edges[label]), np.uint32(edges[label + 1])):
            labels[position] = label


@routine
def _find_clumps(
    layout: np.ndarray, axis: int, most: int, scratch: np.ndarray, edges: np.ndarray
) -> int:
    """Cut the variable `axis` wherever the other's bin changes, into at most `most` clumps."""
    starts, ends, partners = layout[STARTS, axis], layout[ENDS, axis], layout[PARTNERS, axis]
    bin_at, bin_of, runs = scratch[BIN_AT], scratch[BIN_OF], scratch[RUNS]
    n = len(partners)
    for position in range(n):
        bin_of[position] = runs[position] = bin_at[np.uint32(partners[position])]
    # Tied values that span several bins get a label that nothing else has.
    for position in range(1, n):
        start = starts[position]
        if start != position and runs[position] >= 0 and runs[position] != runs[start]:
            for tied in range(start, ends[position]):
                runs[tied] = -1 - start
    edges[0], clumps = 0, 1
    for position in range(1, n):
        edges[np.uint32(clumps)] = position
        clumps += runs[position] != runs[position - 1]
    edges[clumps] = n
    if clumps <= most:
        return clumps
    find_ties(runs, n, scratch[RUN_STARTS], scratch[RUN_ENDS])
    return equipartition(scratch[RUN_STARTS], scratch[RUN_ENDS], n, most, edges)


@routine
def _count(scratch: np.ndarray, problem: Problem) -> None:
    """Fill `problem.below`."""
    below, edges, bin_of = problem.below[:-1], problem.clump_edges, scratch[BIN_OF]
    edge = 1
    for position in range(len(bin_of)):
        edge += position == edges[np.uint32(edge)]
        below[np.uint32(bin_of[position]), np.uint32(edge)] += 1
    for q in range(below.shape[0]):
        total = 0
        for clump in range(below.shape[1]):
            total += below[q, clump]
            below[q, clump] = total


@allocating_kernel
def approx_entries(
    ordered: np.ndarray,
    orders: np.ndarray,
    pairs: np.ndarray,
    budget: int,
    c: float,
    equichar: bool,
    offsets: np.ndarray,
    entries: np.ndarray,
    grid: np.ndarray,
) -> None:
    """Fill a row of the zeroed `entries` for each (x, y) in `pairs`.

    `equichar` keeps to the grids whose finer side is the equipartition, with x as that side on
    the diagonal. Unless `grid` is empty, it receives the last pair's winning grid.
    """
    n = ordered.shape[1]
    table, gains = np.empty(n + 1, np.int64), np.empty(padded(n + 1), np.int64)
    layout, scratch = np.empty((3, 2, n), np.int32), np.empty((5, n), np.int32)
    all_bin_edges, all_clump_edges = np.empty(n + 1, np.int32), np.empty(n + 1, np.int32)
    nat = tabulate(table)
    starts, ends = layout[STARTS], layout[ENDS]
    for index in range(len(pairs)):
        lay_out(ordered, orders, pairs[index, 0], pairs[index, 1], layout)
        record = -1.0 if grid.size else np.inf
        for bins in range(2, budget // 2 + 1):
            allowed = budget // bins
            most_clumps = int(min(max(c * allowed, 1.0), n))
            for axis in range(2):
                most_parts = min(allowed, bins - 1 + axis) if equichar else allowed
                found = equipartition(starts[1 - axis], ends[1 - axis], n, bins, all_bin_edges)
                if most_parts < 2 or found < 2:
                    continue
                bin_edges = all_bin_edges[: found + 1]
                _label_positions(bin_edges, scratch[BIN_AT])
                clumps = _find_clumps(layout, axis, most_clumps, scratch, all_clump_edges)
                below = np.zeros((found + 1, padded(clumps + 1)), np.int32)
                best = np.empty((most_parts, clumps + 1), np.int64)
                clump_edges = all_clump_edges[: clumps + 1]
                problem = Problem(axis, bins, bin_edges, clump_edges, below, gains, best)
                _count(scratch, problem)
                record = solve(problem, table, nat, found, offsets, entries[index], record, grid)
