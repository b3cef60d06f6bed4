"""The partitions of `partition`, for a different variable in each lane.

`edges[q]` is a vector: where each lane's bin q starts. A lane that has run out of rows gets empty
bins, and lanes without a pattern follow the first.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.batches.lanes.middles import next_edge
from micscan.kernels.jit import routine
from micscan.kernels.ordering import Ties
from micscan.kernels.partition import equipartition
from micscan.kernels.simd.across import gather
from micscan.kernels.simd.vectors import (
    LANES,
    divided,
    highest_lane,
    keep_rolled,
    load,
    maximum,
    minimum,
    resized_for,
    spread,
    store,
    where_under,
    zeros_for,
)


class Side(NamedTuple):
    """One variable of each of up to `LANES` pairs."""

    patterns: np.ndarray  # int64 (pairs,) indices into a Ties
    middles: np.ndarray  # vectors from `find_middles`, which may be none


@routine
def equipartition_lanes(
    ties: Ties, side: Side, bins: int, edges: np.ndarray, scratch: np.ndarray
) -> int:
    """Cut each lane's pattern into at most `bins` bins, and return the most that any has.

    `scratch` is uint32, of two vectors or of `bins` + 1 numbers if that is more.
    """
    keep_rolled()
    patterns, middles = side
    alike, first = True, patterns[0]
    for lane in range(LANES):
        pattern = patterns[np.uint64(lane if lane < len(patterns) else 0)]
        scratch[lane] = pattern * ties.starts.shape[1]
        scratch[LANES + lane] = ties.n[np.uint64(pattern)]
        alike &= pattern == first
    if alike:
        bins = equipartition(ties.starts[first], ties.ends[first], ties.n[first], bins, scratch)
        for q in range(bins + 1):
            store(edges, q, spread(edges, scratch[q]))
        return bins
    places, n = load(scratch, 0), resized_for(middles, load(scratch, 1))
    one, opened = spread(middles, 1), zeros_for(middles)
    store(edges, 0, zeros_for(edges))
    for q in range(bins - 1):
        # The rule of `equipartition`, with both sides over the bins that are left.
        rows, left = maximum(n - opened, one), bins - q
        twice_fair = opened + opened + divided(rows + rows - one, left) + one
        edge, found = next_edge(middles, opened, twice_fair)
        if not found:
            at = places + resized_for(scratch, minimum(opened + divided(rows, left), n - one))
            start = resized_for(middles, gather(ties.starts, at))
            end = resized_for(middles, gather(ties.ends, at))
            edge = where_under(opened, start, where_under(start + end, twice_fair, end, start), end)
        opened = edge
        store(edges, q + 1, resized_for(edges, opened))
        if not highest_lane(n - opened):
            return q + 1
    store(edges, bins, resized_for(edges, n))
    return bins


@routine
def _add_middle_cuts(ties: Ties, patterns: np.ndarray, clumps: int, edges: np.ndarray) -> int:
    """Merge in the cuts on either side of the middle value, and return the new number of clumps."""
    keep_rolled()
    above, below = edges[clumps + 1], edges[clumps + 2]
    cuts = 1
    for lane in range(len(above)):
        pattern = patterns[lane if lane < len(patterns) else 0]
        n = ties.n[pattern]
        above[lane], below[lane] = ties.ends[pattern, (n - 1) // 2], ties.starts[pattern, n // 2]
        below[lane] = below[lane] or above[lane]  # the first clump is never empty
        cuts = cuts if above[lane] == below[lane] else 2
    for last in range(clumps + 1, clumps + 1 + cuts):
        moving = load(edges, last)
        for t in range(1, last):
            edge = load(edges, t)
            store(edges, t, minimum(edge, moving))
            moving = maximum(edge, moving)
        store(edges, last, moving)
    return clumps + cuts


@routine
def is_saturated(ties: Ties, patterns: np.ndarray, bins: int, edges: np.ndarray) -> bool:
    """Whether each distinct value has its own bin, after which more bins change nothing."""
    keep_rolled()
    for q in range(bins):
        for lane in range(len(patterns)):
            start, end = edges[q, lane], edges[q + 1, lane]
            if start < end and ties.ends[patterns[lane], start] < end:
                return False
    return True


@routine
def are_equal(one: np.ndarray, bins: int, other: np.ndarray, other_bins: int) -> bool:
    """Whether two partitions are the same in every lane."""
    keep_rolled()
    for q in range(1, min(bins, other_bins) + 1):
        first, second = load(one, q), load(other, q)
        if highest_lane(maximum(first, second) - minimum(first, second)):
            return False
    return True


@routine
def cut_lanes(
    ties: Ties, side: Side, size: int, parts: int, cuts: np.ndarray, scratch: np.ndarray
) -> tuple[int, bool]:
    """Cut each lane into clumps. Returns the most that any has, and whether all are saturated.

    Lanes without a pattern get no rows.
    """
    keep_rolled()
    patterns, clumps = side.patterns, equipartition_lanes(ties, side, size, cuts, scratch)
    saturated = is_saturated(ties, patterns, clumps, cuts)
    if parts == 2 and not saturated:
        clumps = _add_middle_cuts(ties, patterns, clumps, cuts)
    for lane in range(len(patterns), LANES):
        for t in range(clumps + 1):
            cuts[t, lane] = 0
    return clumps, saturated
