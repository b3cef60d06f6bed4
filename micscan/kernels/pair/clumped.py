"""The clumped equicharacteristic matrix of one pair (the paper's EquicharClump).

There are up to B / 2 equipartitions but only sqrt(B) sets of clumps. So the rows are counted once
for each set of clumps, with checkpoints from which any equipartition's counts are a short walk.
A pair with few values is counted just once, into its joint table.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import allocating_kernel, inlined, routine
from micscan.kernels.pair.gains import padded
from micscan.kernels.pair.layout import ENDS, PARTNERS, STARTS, lay_out
from micscan.kernels.pair.merge import Problem, solve, tabulate
from micscan.kernels.partition import cut_clumps, equipartition


class Tally(NamedTuple):
    """One variable's clumps, counted along the other variable's order.

    A sliver lies between neighbouring cuts of all the sets of clumps together. Going from row to
    sliver once, and from sliver to clump for each set, keeps a long pair's look-ups in cache.
    """

    slivers: np.ndarray  # (rows,) each row's sliver
    clump_of: np.ndarray  # by sliver
    stride: int
    checkpoints: np.ndarray  # (rows // stride + 1, clumps) counts of the first i * stride rows


@routine
def _find_slivers(
    layout: np.ndarray, axis: int, c: int, most_parts: int, edges: np.ndarray, sliver_at: np.ndarray
) -> None:
    """Number the slivers of `axis` by position, and put them in place of the other's partners."""
    starts, ends, partners = layout[STARTS, axis], layout[ENDS, axis], layout[PARTNERS, 1 - axis]
    n = len(partners)
    for position in range(n + 1):
        sliver_at[position] = 0
    for parts in range(2, most_parts + 1):
        for clump in range(cut_clumps(starts, ends, n, c * parts, parts, edges)):
            sliver_at[edges[clump + 1]] = 1
    sliver = 0
    for position in range(n + 1):
        sliver += sliver_at[position]
        sliver_at[position] = sliver
    for position in range(n):
        partners[position] = sliver_at[np.uint32(partners[position])]


@inlined
def _walk(tally: Tally, checkpoint: int, stop: int, counts: np.ndarray) -> None:
    """Count the first `stop` rows by clump, starting from a checkpoint."""
    earlier = tally.checkpoints[checkpoint]
    for clump in range(len(earlier)):
        counts[clump] = earlier[clump]
    for position in range(np.uint32(checkpoint * tally.stride), np.uint32(stop)):
        counts[tally.clump_of[np.uint32(tally.slivers[position])]] += 1


@routine
def _take_checkpoints(tally: Tally, sliver_at: np.ndarray, edges: np.ndarray) -> None:
    """Fill the tally for the clumps with these edges."""
    for clump in range(len(edges) - 1):
        tally.checkpoints[0, clump] = 0
        for sliver in range(sliver_at[edges[clump]], sliver_at[edges[clump + 1]]):
            tally.clump_of[sliver] = clump
    for index in range(1, len(tally.checkpoints)):
        _walk(tally, index - 1, index * tally.stride, tally.checkpoints[index])


@routine
def _count(tally: Tally, problem: Problem) -> None:
    """Fill `problem.below`."""
    below, edges = problem.below[:-1], len(problem.clump_edges)
    for q in range(len(below)):
        edge, row = problem.bin_edges[q + 1], below[q]
        _walk(tally, edge // tally.stride, edge, row[1:])
        total = 0
        for clump in range(edges):
            total += row[clump]
            row[clump] = total
    # So far each row holds all the bins up to its own.
    for q in range(len(below) - 1, 0, -1):
        row, lower = below[q], below[q - 1]
        for clump in range(edges):
            row[clump] -= lower[clump]


@routine
def _number_values(starts: np.ndarray, value_at: np.ndarray) -> int:
    """Set how many values lie under each position, and return how many there are."""
    values = 0
    for position in range(len(starts)):
        values += starts[position] == position
        value_at[position] = values - 1
    value_at[len(starts)] = values
    return values


@routine
def _sum_table(partners: np.ndarray, value_at: np.ndarray, sums: np.ndarray) -> None:
    """Set the zeroed `sums[i, j]` to the rows with one of the first i values of x, and j of y."""
    for position in range(len(partners)):
        sums[value_at[0, position] + 1, value_at[1, partners[position]] + 1] += 1
    for i in range(1, sums.shape[0]):
        for j in range(1, sums.shape[1]):
            sums[i, j] += sums[i - 1, j] + sums[i, j - 1] - sums[i - 1, j - 1]


@routine
def _read_table(sums: np.ndarray, value_at: np.ndarray, axis: int, problem: Problem) -> None:
    """Fill `problem.below`."""
    for q in range(len(problem.below) - 1):
        low, high = (
            value_at[1 - axis, problem.bin_edges[q]],
            value_at[1 - axis, problem.bin_edges[q + 1]],
        )
        for t in range(len(problem.clump_edges)):
            at = value_at[axis, problem.clump_edges[t]]
            problem.below[q, t] = (
                sums[high, at] - sums[low, at] if axis else sums[at, high] - sums[at, low]
            )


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
    # NumPy asks for huge pages and Numba does not, which tells on a long pair's largest arrays.
    large = np.empty(n + 1, np.int64), np.empty((3, 2, n), np.int32), np.empty((2, n + 1), np.int32)
    _search(ordered, orders, budget, c, offsets, entries, grid, *large)


@allocating_kernel
def _search(
    ordered: np.ndarray,
    orders: np.ndarray,
    budget: int,
    c: int,
    offsets: np.ndarray,
    entries: np.ndarray,
    grid: np.ndarray,
    table: np.ndarray,
    layout: np.ndarray,
    sliver_at: np.ndarray,
) -> None:
    n = ordered.shape[1]
    all_bin_edges, all_clump_edges = np.empty(n + 1, np.int32), np.empty(n + 1, np.int32)
    gains, clump_of = np.empty(padded(n + 1), np.int64), np.empty(n, np.uint32)
    nat = tabulate(table)
    lay_out(ordered, orders, 0, 1, layout)
    starts, ends, slivers = layout[STARTS], layout[ENDS], layout[PARTNERS]
    side = int(math.sqrt(budget))
    down, across = _number_values(starts[0], sliver_at[0]), _number_values(starts[1], sliver_at[1])
    few = down * across <= n
    sums = np.zeros((down * few + 1, across * few + 1), np.int32)
    if few:
        _sum_table(slivers[0], sliver_at, sums)
    for axis in range(0 if few else 2):
        _find_slivers(layout, axis, c, side, all_clump_edges, sliver_at[axis])
    record = -1.0
    for most_parts in range(2, side + 1):
        for axis in range(2):
            other = 1 - axis
            clumps = cut_clumps(
                starts[axis], ends[axis], n, c * most_parts, most_parts, all_clump_edges
            )
            clump_edges = all_clump_edges[: clumps + 1]
            # A smaller budget has fewer walks to make, and so can afford longer ones.
            stride = clumps * (1 + int(math.sqrt(n)) // budget)
            checkpoints = np.empty((0 if few else n // stride + 1, clumps), np.int32)
            tally = Tally(slivers[other], clump_of, stride, checkpoints)
            if not few:
                _take_checkpoints(tally, sliver_at[axis], clump_edges)
            best = np.empty((most_parts, clumps + 1), np.int64)
            for bins in range(most_parts, budget // most_parts + 1):
                if bins > most_parts and bins * (most_parts + 1) <= budget:
                    continue  # it allows more parts, and has its turn later
                found = equipartition(starts[other], ends[other], n, bins, all_bin_edges)
                below = np.zeros((found + 1, padded(clumps + 1)), np.int32)
                bin_edges = all_bin_edges[: found + 1]
                problem = Problem(axis, bins, bin_edges, clump_edges, below, gains, best)
                if few:
                    _read_table(sums, sliver_at, axis, problem)
                else:
                    _count(tally, problem)
                record = solve(problem, table, nat, bins, offsets, entries, record, grid)
