"""Re-ranking listed pairs on the rows where both their columns are present."""

import numpy as np

from micscan.kernels.jit import inlined, kernel
from micscan.kernels.ordering import Sorted, Ties
from micscan.kernels.simd.across import highest_so_far, load_from, lowest_to_come, numbered
from micscan.kernels.simd.vectors import (
    LANES,
    highest_lane,
    keep_rolled,
    lowest_lane,
    resized_for,
    spread,
    store,
    where_under,
)


@inlined
def _find_ties(groups: np.ndarray, n: int, starts: np.ndarray, ends: np.ndarray) -> None:
    """`partition.find_ties`, a vector at a time. The values start at `groups[1]`."""
    keep_rolled()
    groups[n + 1] = groups[n] + 1
    vectors, start, end = (n + LANES - 1) // LANES, 0, n
    for up in range(vectors):
        at = up * LANES
        before, own = load_from(groups, at), load_from(groups, at + 1)
        positions = numbered(groups) + spread(groups, at)
        found = highest_so_far(where_under(before, own, positions, spread(groups, start)))
        store(starts, up, resized_for(starts, found))
        start = highest_lane(found)
    for down in range(vectors - 1, -1, -1):
        at = down * LANES
        own, after = load_from(groups, at + 1), load_from(groups, at + 2)
        positions = numbered(groups) + spread(groups, at + 1)
        found = lowest_to_come(where_under(own, after, positions, spread(groups, end)))
        store(ends, down, resized_for(ends, found))
        end = lowest_lane(found)


@kernel
def load_pairs(
    columns: Sorted,
    first: np.ndarray,
    second: np.ndarray,
    partners: np.ndarray,
    ties: Ties,
    groups: np.ndarray,
    position_of: np.ndarray,
) -> None:
    """Fill the partners of each pair, and for pair p the patterns 2p and 2p + 1.

    Every row is written, and one that is not shared is then written over, which needs no branch.
    """
    spare = np.uint32(partners.shape[2] - 1)
    for pair in range(len(first)):
        one, other = first[pair], second[pair]
        for row in range(len(position_of)):
            position_of[row] = spare
        order, own, codes = columns.order[other], columns.ties.starts[other], columns.codes[one]
        n, ordered = np.uint64(0), groups[1][1:]
        for position in range(np.uint64(columns.ties.n[other])):
            row = order[position]
            position_of[row], ordered[n] = n, own[position]
            n += np.uint64(codes[row] > 0)
        order, own = columns.order[one], columns.ties.starts[one]
        forward, backward = partners[0, pair], partners[1, pair]
        n, ordered = np.uint64(0), groups[0][1:]
        for position in range(np.uint64(columns.ties.n[one])):
            partner = forward[n] = position_of[order[position]]
            backward[partner], ordered[n] = n, own[position]
            n += np.uint64(partner < spare)
        for side in range(2):
            pattern = 2 * pair + side
            ties.n[pattern] = n
            _find_ties(groups[side], np.int64(n), ties.starts[pattern], ties.ends[pattern])
