"""Counting lanes whose bins end close together.

All count with vector compares down to each edge's highest position in any lane, and the few rows
under that are added with a mask.
"""

from typing import Any

import numpy as np

from micscan.kernels.batches.lanes.counters import CUTS_AT_ONCE, Batch, Counters
from micscan.kernels.jit import inlined, routine
from micscan.kernels.simd.across import TURNED, transpose
from micscan.kernels.simd.marks import count_under
from micscan.kernels.simd.vectors import (
    highest_lane,
    keep_rolled,
    load,
    lowest_lane,
    maximum,
    spread,
    store,
    where_under,
    zeros_for,
)


@routine
def transpose_ranks(batch: Batch, counters: Counters) -> None:
    """Fill `ranks` from the batch's lowest position on. Past a lane's end, no cut is above them."""
    keep_rolled()
    ranks, top = counters.ranks, 0
    for lane in range(len(batch.sizes)):
        top = max(top, batch.sizes[lane])
    for position in range(batch.lowest, top, TURNED):
        transpose(batch.partners, position, ranks, position, 1)
    for lane in range(len(batch.sizes)):
        for position in range(batch.sizes[lane], top):
            ranks[position, lane] = top


@inlined
def _five(vectors: np.ndarray, at: int) -> Any:
    return (
        load(vectors, at),
        load(vectors, at + 1),
        load(vectors, at + 2),
        load(vectors, at + 3),
        load(vectors, at + 4),
    )


@inlined
def _count_five(sums: Any, rank: Any, cuts: Any) -> Any:
    return (
        count_under(sums[0], rank, cuts[0]),
        count_under(sums[1], rank, cuts[1]),
        count_under(sums[2], rank, cuts[2]),
        count_under(sums[3], rank, cuts[3]),
        count_under(sums[4], rank, cuts[4]),
    )


@inlined
def _store_five(vectors: np.ndarray, at: int, sums: Any) -> None:
    store(vectors, at, sums[0])
    store(vectors, at + 1, sums[1])
    store(vectors, at + 2, sums[2])
    store(vectors, at + 3, sums[3])
    store(vectors, at + 4, sums[4])


@routine
def count_in_step(edges: np.ndarray, filled: np.ndarray, clumps: int, counters: Counters) -> None:
    """Count a sweep's rows down to each edge's highest position."""
    keep_rolled()
    slot_at, stops = counters.slot_at, counters.stops
    lowest, top = len(slot_at), 0
    for grid in range(len(filled)):
        if filled[grid]:
            lowest = min(lowest, highest_lane(load(edges[grid], 1)))
            top = np.int64(highest_lane(load(edges[grid], filled[grid])))
    for position in range(np.uint64(lowest), np.uint64(top + 1)):
        slot_at[position] = 0
    for grid in range(len(filled)):
        for q in range(1, filled[grid] + 1):
            slot_at[highest_lane(load(edges[grid], q))] = 1
    slot = np.uint64(0)
    for position in range(np.uint64(lowest), np.uint64(top + 1)):
        marked = slot_at[position]
        stops[slot], slot_at[position] = position, slot
        slot += marked
    # A stop's row of `above` has the rows from there on that are in the first t clumps.
    cuts, last, zeros = counters.cuts, np.int64(slot) - 1, zeros_for(counters.cuts)
    for t in range(1, clumps + 1, CUTS_AT_ONCE):
        sums, some = (zeros, zeros, zeros, zeros, zeros), _five(cuts, t)
        for at in range(last, -1, -1):
            for position in range(np.int64(stops[at]), np.int64(stops[at + (at < last)])):
                sums = _count_five(sums, load(counters.ranks, position), some)
            _store_five(counters.above, (counters.first_slot + at) * len(cuts) + t, sums)


@routine
def fill_in_step(
    edges: np.ndarray, bins: int, clumps: int, counters: Counters, places: np.ndarray
) -> None:
    """One grid's counts and their places, after `count_in_step`."""
    keep_rolled()
    cuts, ranks, above = counters.cuts, counters.ranks, counters.above
    beyond = maximum(load(edges, bins), load(cuts, clumps))
    for t in range(1, clumps + 1):
        store(above, t, load(cuts, t))
    for q in range(1, bins + 1):
        edge = load(edges, q)
        start, stop = np.int64(lowest_lane(edge)), np.int64(highest_lane(edge))
        kept = places[q] = (counters.first_slot + counters.slot_at[stop]) * len(cuts)
        if start < stop and q < bins:
            places[q] = q * len(cuts)
            for t in range(1, clumps + 1, CUTS_AT_ONCE):
                sums, some = _five(above, kept + t), _five(cuts, t)
                for position in range(start, stop):
                    rank = where_under(spread(edges, position), edge, beyond, load(ranks, position))
                    sums = _count_five(sums, rank, some)
                _store_five(above, q * len(cuts) + t, sums)
