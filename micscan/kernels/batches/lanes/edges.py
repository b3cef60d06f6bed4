"""The partitions of `partition`, for a different variable in each lane.

`edges[q]` is a vector: where each lane's bin q starts. A lane that has run out of rows gets empty
bins, and lanes without a pattern follow the first.
"""

import numpy as np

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


@routine
def equipartition_lanes(
    ties: Ties, patterns: np.ndarray, bins: int, edges: np.ndarray, scratch: np.ndarray
) -> int:
    """Cut each lane's pattern into at most `bins` bins, and return the most that any has.

    `scratch` is int32, of two vectors or of `bins` + 1 numbers if that is more.
    """
    keep_rolled()
    alike, first = True, patterns[0]
    for lane in range(LANES):
        pattern = patterns[lane] if lane < len(patterns) else first
        scratch[lane], scratch[LANES + lane] = pattern * ties.starts.shape[1], ties.n[pattern]
        alike &= pattern == first
    if alike:
        bins = equipartition(ties.starts[first], ties.ends[first], ties.n[first], bins, scratch)
        for q in range(bins + 1):
            store(edges, q, spread(edges, scratch[q]))
        return bins
    places, n, one, opened = (
        load(scratch, 0),
        load(scratch, 1),
        spread(scratch, 1),
        zeros_for(scratch),
    )
    store(edges, 0, zeros_for(edges))
    for q in range(bins):
        rows, left = n - opened, bins - q
        fair_end = places + minimum(opened + divided(rows, left), n - one)
        start, end = gather(ties.starts, fair_end), gather(ties.ends, fair_end)
        # The rule of `equipartition`, with both sides over the bins that are left.
        twice_fair = opened + opened + divided(rows + rows + spread(scratch, left - 1), left)
        opened = where_under(opened, start, where_under(start + end, twice_fair, end, start), end)
        store(edges, q + 1, resized_for(edges, opened))
        if not highest_lane(n - opened):
            return q + 1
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
    ties: Ties, patterns: np.ndarray, size: int, parts: int, cuts: np.ndarray, scratch: np.ndarray
) -> tuple[int, bool]:
    """Cut each lane into clumps. Returns the most that any has, and whether all are saturated.

    Lanes without a pattern get no rows.
    """
    keep_rolled()
    clumps = equipartition_lanes(ties, patterns, size, cuts, scratch)
    saturated = is_saturated(ties, patterns, clumps, cuts)
    if parts == 2 and not saturated:
        clumps = _add_middle_cuts(ties, patterns, clumps, cuts)
    for lane in range(len(patterns), LANES):
        for t in range(clumps + 1):
            cuts[t, lane] = 0
    return clumps, saturated
