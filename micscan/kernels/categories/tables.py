"""From two variables' codes to their table of counts on the shared rows, and its scores."""

from typing import NamedTuple

import numpy as np

from micscan.kernels.categories.chance import describe, excess_table
from micscan.kernels.categories.entries import Counts, find_entries, make_counts
from micscan.kernels.jit import kernel, routine
from micscan.kernels.joint.search import AS_THEY_ARE
from micscan.kernels.partition import MIDDLE_CUTS, accumulate, clump_values, partition_values

_ROWS_PER_CALL = 10**7  # compiled code cannot be interrupted


class Tables(NamedTuple):
    """The scores of some pairs, and what their nulls depend on. Each array is by pair."""

    mic: np.ndarray
    tic: np.ndarray
    clumps: np.ndarray  # int64 the table's columns
    # Of the levels against the other side's levels, or against its equipartition into the most
    # parts: the information times n that chance gives on average, and the two entropies, in nats.
    expected: np.ndarray
    entropies: np.ndarray  # (pairs, 2)
    # The margins, padded with zeros. They have no rows unless they were asked for.
    level_sizes: np.ndarray  # int32 (pairs, levels)
    clump_sizes: np.ndarray  # int32 (pairs, clumps)


class _Scratch(NamedTuple):
    tallies: np.ndarray  # uint32 (2, codes + 1) each side's shared rows by code, and then its slot
    ends: np.ndarray  # int32 (codes + 2,) the second side's margin, accumulated
    sizes: np.ndarray  # int32 (levels,)
    coarse: np.ndarray  # int32 (clumps + 1,) edges
    excess: np.ndarray


def count_levels(codes: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each pair's shared rows, and the distinct values of either side on them: shape (3, pairs).

    `codes` is uint32, and 0 is missing.
    """
    found, highest = np.empty((3, len(first)), np.int64), codes.max(axis=1).astype(np.int64)
    tallies = np.empty((2, highest.max() + 1), np.uint32)
    ends = np.array([first, second], np.int64)
    _count_levels(codes, highest, codes.all(axis=1), ends, tallies, found)
    return found


def score_tables(
    codes: np.ndarray, pairs: np.ndarray, c: int, *, in_full: bool = False
) -> tuple[Tables, Counts]:
    """Score pairs, given as int64 rows of: the variable in levels, the other one, and the parts.

    With `in_full` the margins are kept, and the counts hold the last pair's entries and grid.
    """
    rows, highest, count = codes.shape[1], codes.max(axis=1).astype(np.int64), len(pairs)
    levels, others, parts = int(highest[pairs[:, 0]].max()), highest[pairs[:, 1]], pairs[:, 2]
    c = min(c, rows)
    room = np.where(parts == AS_THEY_ARE, others, np.minimum(c * parts + MIDDLE_CUTS, others))
    counts = make_counts(rows, levels, int(room.max()), int(parts.max()))
    tables = Tables(
        np.empty(count),
        np.empty(count),
        np.empty(count, np.int64),
        np.empty(count),
        np.empty((count, 2)),
        np.zeros((count * in_full, levels), np.int32),
        np.zeros((count * in_full, room.max()), np.int32),
    )
    scratch = _Scratch(
        np.empty((2, highest.max() + 1), np.uint32),
        np.empty(highest.max() + 2, np.int32),
        np.empty(levels, np.int32),
        np.empty_like(counts.edges),
        excess_table(),
    )
    step = max(_ROWS_PER_CALL // (rows + levels * int(room.max()) ** 2), 1)
    for first in range(0, count, step):
        _score(codes, highest, pairs, first, min(first + step, count), c, counts, scratch, tables)
    return tables, counts


@routine
def _tally(
    one: np.ndarray, other: np.ndarray, highest: tuple[int, int], tallies: np.ndarray
) -> None:
    for side in range(2):
        for code in range(highest[side] + 1):
            tallies[side, code] = 0
    for row in range(np.uint64(len(one))):
        tallies[0, one[row]] += other[row] > 0
        tallies[1, other[row]] += one[row] > 0


@kernel
def _count_levels(
    codes: np.ndarray,
    highest: np.ndarray,
    complete: np.ndarray,
    ends: np.ndarray,
    tallies: np.ndarray,
    found: np.ndarray,
) -> None:
    for pair in range(ends.shape[1]):
        one, other = ends[0, pair], ends[1, pair]
        found[0, pair] = codes.shape[1]
        found[1, pair], found[2, pair] = most = highest[one], highest[other]
        if not (complete[one] and complete[other]):
            _tally(codes[one], codes[other], most, tallies)
            for side in range(2):
                n = distinct = 0
                for code in range(1, most[side] + 1):
                    n += tallies[side, code]
                    distinct += tallies[side, code] > 0
                found[0, pair], found[1 + side, pair] = n, distinct


@routine
def _cut_columns(
    highest: int, parts: int, c: int, edges: np.ndarray, scratch: _Scratch
) -> tuple[int, int]:
    """Fill the clumps' edges and the coarse ones, count both, and give each code its column."""
    tally, ends = scratch.tallies[1], scratch.ends
    clumps = coarse = values = accumulate(tally[1 : highest + 1], ends)
    if parts == AS_THEY_ARE or values == 0:
        for value in range(values + 1):
            edges[value] = scratch.coarse[value] = value
    else:
        clumps = clump_values(ends, values, c * parts, parts, edges)
        coarse = partition_values(ends, values, parts, scratch.coarse)
    for at in range(clumps + 1):
        edges[at] = ends[edges[at]]
    for at in range(coarse + 1):
        scratch.coarse[at] = ends[scratch.coarse[at]]
    tally[0] = column = below = 0
    for code in range(1, highest + 1):
        below += np.int64(tally[code])
        column += below > edges[column]
        tally[code] = column
    return clumps, coarse


@kernel
def _score(
    codes: np.ndarray,
    highest: np.ndarray,
    pairs: np.ndarray,
    first: int,
    stop: int,
    c: int,
    counts: Counts,
    scratch: _Scratch,
    tables: Tables,
) -> None:
    cells, slots, in_full = counts.cells, scratch.tallies, len(tables.level_sizes) > 0
    for pair in range(first, stop):
        one, other, parts = codes[pairs[pair, 0]], codes[pairs[pair, 1]], pairs[pair, 2]
        most = highest[pairs[pair, 0]], highest[pairs[pair, 1]]
        _tally(one, other, most, slots)
        levels = 0
        for code in range(1, most[0] + 1):
            size, slots[0, code] = slots[0, code], levels
            if size:
                scratch.sizes[levels] = size
                levels += 1
        # Rows with a gap are counted too, past the last level or before the first clump.
        slots[0, 0] = levels
        clumps, coarse = _cut_columns(most[1], parts, c, counts.edges, scratch)
        for level in range(levels + 1):
            for column in range(clumps + 1):
                cells[level, column] = 0
        for row in range(np.uint64(len(one))):
            cells[slots[0, one[row]], slots[1, other[row]]] += 1
        tables.mic[pair], tables.tic[pair] = find_entries(counts, levels, clumps, parts, in_full)
        tables.clumps[pair] = clumps
        sizes, edges = scratch.sizes[:levels], scratch.coarse[: coarse + 1]
        tables.expected[pair] = describe(sizes, edges, scratch.excess, tables.entropies[pair])
        if in_full:
            for level in range(levels):
                tables.level_sizes[pair, level] = scratch.sizes[level]
            for clump in range(clumps):
                tables.clump_sizes[pair, clump] = counts.edges[clump + 1] - counts.edges[clump]
