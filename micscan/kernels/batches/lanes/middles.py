"""A short cut to the next edge of an equipartition, for lanes with few ties.

A position's *middle* is the start of its group of ties plus the end. Middles ascend, and a bin ends
at the first that reaches twice the bin's fair end. With few ties that is at much the same position
in every lane, so a few vector compares find it.
"""

from typing import Any

import numpy as np

from micscan.kernels.jit import inlined, routine
from micscan.kernels.ordering import Ties
from micscan.kernels.simd.across import TURNED, load_from, store_from, transpose
from micscan.kernels.simd.marks import count_under
from micscan.kernels.simd.vectors import (
    LANES,
    highest_lane,
    keep_rolled,
    load,
    lowest_lane,
    resized_for,
    spread,
    where_under,
    zeros_for,
)

_WINDOW, _BEHIND = 8, 3  # positions that are compared, and how many are before the first fair end
SPARE_MIDDLES = _WINDOW + LANES


@routine
def find_middles(ties: Ties, patterns: np.ndarray, by_lane: np.ndarray, middles: np.ndarray) -> int:
    """Fill a vector for each position, if that looks worthwhile, and return how many there are."""
    keep_rolled()
    rows, alike = 0, True
    for pattern in patterns:
        n, starts, ends = ties.n[pattern], ties.starts[pattern], ties.ends[pattern]
        if n < LANES or max(np.int64(ends[0]), np.int64(ends[n >> 1] - starts[n >> 1])) > _WINDOW:
            return 0
        rows, alike = max(rows, n + _WINDOW), alike and pattern == patterns[0]
    if alike or len(patterns) < LANES:
        return 0
    for lane, pattern in enumerate(patterns):
        n, starts, ends, own = (
            ties.n[pattern],
            ties.starts[pattern],
            ties.ends[pattern],
            by_lane[lane],
        )
        for position in range(0, n, LANES):
            at = min(position, n - LANES)
            store_from(own, at, resized_for(own, load_from(starts, at) + load_from(ends, at)))
        for position in range(n, rows, LANES):
            store_from(own, position, spread(own, 2 * n))
    for position in range(0, rows, TURNED):
        transpose(by_lane, position, middles, position, 1)
    return rows


@inlined
def next_edge(middles: np.ndarray, opened: Any, twice_fair: Any) -> tuple[Any, bool]:
    """Where each lane's open bin ends, and whether that is right for all of them."""
    first = max((lowest_lane(twice_fair) >> 1) - _BEHIND, 0)
    if first + _WINDOW > len(middles):
        return opened, False
    under = zeros_for(middles)
    for position in range(first, first + _WINDOW):
        under = count_under(under, load(middles, position), twice_fair)
    edge, none = under + spread(middles, first), spread(middles, _WINDOW)
    # It is right if the window has middles on both sides, and the bin is not empty.
    inside = where_under(opened, edge, under - spread(middles, 1), none)
    return edge, highest_lane(inside) < _WINDOW - 1
