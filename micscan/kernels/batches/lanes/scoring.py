"""Scores for `LANES` unrelated pairs, each with its own rows and ties.

Each pair has partitions of its own. The results equal those of `blocks` to the bit.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.batches.lanes.choosing import LABELLED, count_sweep, size_up
from micscan.kernels.batches.lanes.counters import Batch, Counters, make_counters
from micscan.kernels.batches.lanes.edges import (
    Side,
    are_equal,
    cut_lanes,
    equipartition_lanes,
    is_saturated,
)
from micscan.kernels.batches.lanes.in_step import fill_in_step
from micscan.kernels.batches.lanes.middles import SPARE_MIDDLES, find_middles
from micscan.kernels.batches.lanes.one_by_one import fill_one_by_one
from micscan.kernels.batches.search.gains import weigh_spans
from micscan.kernels.batches.search.optimise import add_entries, combine, optimise
from micscan.kernels.batches.search.plan import (
    GRIDS_PER_SWEEP,
    Plan,
    Search,
    count_dtype,
    make_search,
    make_summaries,
    position_dtype,
)
from micscan.kernels.jit import kernel, routine
from micscan.kernels.ordering import Ties
from micscan.kernels.simd.across import TURNED
from micscan.kernels.simd.vectors import (
    LANES,
    aligned,
    highest_lane,
    keep_rolled,
    load,
    store,
    zeros_for,
)

_CELLS_PER_LOAD, _MOST_BATCHES = 2**16, 32  # so that a load of pairs stays in cache


class Lanes(NamedTuple):
    """A load of pairs, and working memory. The two sides of a pair are its two variables."""

    patterns: np.ndarray  # int64 (2, pairs) each side's tie pattern, as an index into a Ties
    partners: np.ndarray  # (2, pairs, rows + spare) for each position, the other side's position
    mic: np.ndarray  # float64 (pairs,) the result
    totals: np.ndarray  # float64 (pairs,) TICe times n
    plan: Plan
    search: Search
    counters: Counters
    summaries: np.ndarray  # float32 (2, summary, LANES) of one batch, with that side in bins
    sizes: np.ndarray  # int64 (LANES,) each pair's rows
    edges: np.ndarray  # vectors (grids in a sweep, most bins + 1)
    filled: np.ndarray  # int64 (grids in a sweep,) the most bins of any lane, or 0 for a repeat
    middles: np.ndarray  # vectors (2, rows + spare) of one batch, for each side
    by_lane: np.ndarray  # (LANES, rows + spare) for `find_middles`
    scratch: np.ndarray  # uint32, for `equipartition_lanes`


def make_lanes(plan: Plan, rows: int) -> Lanes:
    """Room for pairs of `rows` rows, or fewer with as many bits."""
    bins, dtype = min(int(plan.bins.max()), rows), count_dtype(rows)
    pairs = LANES * min(max(_CELLS_PER_LOAD // (LANES * rows), 1), _MOST_BATCHES)
    return Lanes(
        np.zeros((2, pairs), np.int64),
        np.zeros((2, pairs, rows + TURNED), position_dtype(rows)),
        np.zeros(pairs),
        np.zeros(pairs),
        plan,
        make_search(plan, rows),
        make_counters(rows, int(plan.room.max()), bins, GRIDS_PER_SWEEP * bins, dtype),
        make_summaries(plan, 2),
        np.zeros(LANES, np.int64),
        aligned((GRIDS_PER_SWEEP, bins + 1), dtype),
        np.zeros(GRIDS_PER_SWEEP, np.int64),
        aligned((2, rows + SPARE_MIDDLES), position_dtype(rows)),
        np.zeros((LANES, rows + SPARE_MIDDLES), position_dtype(rows)),
        np.zeros(2 * LANES + max(bins, plan.room.max()), np.uint32),
    )


@routine
def _cut_bins(
    ties: Ties,
    side: Side,
    sizes: np.ndarray,
    finest: int,
    edges: np.ndarray,
    filled: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Fill the edges of a sweep's grids, but for those past `finest` bins, which are saturated.

    Returns the first of the sizes that is saturated, or else `finest`.
    """
    latest = -1
    for grid in range(len(sizes)):
        filled[grid] = 0
        if sizes[grid] < finest:
            bins = equipartition_lanes(ties, side, sizes[grid], edges[grid], scratch)
            if is_saturated(ties, side.patterns, bins, edges[grid]):
                finest = sizes[grid]
            elif latest >= 0 and are_equal(edges[grid], bins, edges[latest], filled[latest]):
                continue
            filled[grid], latest = bins, grid
    return finest


@kernel
def score_lanes(lanes: Lanes, ties: Ties, count: int) -> None:
    """Fill `lanes.mic` and `lanes.totals` for the first `count` pairs."""
    keep_rolled()
    plan, search, counters, edges = lanes.plan, lanes.search, lanes.counters, lanes.edges
    kept = (np.int64(0), np.int64(0))  # each side's middles, found once for both orientations
    for turn in range(2 * ((count + LANES - 1) // LANES)):
        # One orientation of one batch, with `side` in bins.
        start, side = LANES * (turn >> 1), turn & 1
        stop, summary = min(start + LANES, count), lanes.summaries[side]
        one, other = lanes.patterns[side][start:stop], lanes.patterns[1 - side][start:stop]
        if side:
            kept = (kept[1], kept[0])
        else:
            kept = (
                find_middles(ties, one, lanes.by_lane, lanes.middles[0]),
                find_middles(ties, other, lanes.by_lane, lanes.middles[1]),
            )
        binned = Side(one, lanes.middles[side][: kept[0]])
        clumped = Side(other, lanes.middles[1 - side][: kept[1]])
        lowest = size_up(ties, one, lanes.sizes)
        batch = Batch(lanes.partners[side][start:stop], lanes.sizes[: stop - start], lowest)
        for entry in range(len(summary)):
            store(summary, entry, zeros_for(summary))
        clumps, saturated, finest, ready = np.int64(0), False, np.int64(0), np.int64(0)
        for sweep in range(len(plan.sweeps) - 1):
            first = plan.sweeps[sweep]
            parts, sizes = plan.parts[first], plan.bins[first : plan.sweeps[sweep + 1]]
            if (first == 0 or parts != plan.parts[first - 1]) and (parts == 3 or not saturated):
                clumps, saturated = cut_lanes(
                    ties, clumped, plan.clumps[first], parts, counters.cuts, lanes.scratch
                )
                weigh_spans(counters.cuts, clumps, parts, search)
                finest, ready = len(plan.bins) + 2, ready & ~LABELLED
            filled = lanes.filled[: len(sizes)]
            finest = _cut_bins(ties, binned, sizes, finest, edges, filled, lanes.scratch)
            in_step, ready = count_sweep(batch, edges, filled, clumps, ready, counters)
            for grid in range(len(sizes)):
                bins, is_finest = filled[grid], sizes[grid] >= finest
                if bins:
                    if in_step:
                        fill_in_step(edges[grid], bins, clumps, counters, search.places)
                    else:
                        fill_one_by_one(
                            edges[grid], bins, stop - start, clumps, counters, search.places
                        )
                    for q in range(bins):
                        width = load(edges[grid], q + 1) - load(edges[grid], q)
                        search.widths[q] = highest_lane(width)
                    # With a clump and a bin for each value, one search serves all finer grids.
                    most = plan.parts[-1] if is_finest and saturated and parts > 2 else parts
                    optimise(counters.above, bins, clumps, most, search)
                    for k in range(2, most + 1 if is_finest else 0):
                        store(search.finest, k, load(search.found, k))
                found = search.finest if is_finest else search.found
                add_entries(summary, sizes[grid], parts, found, search.weights)
        if side:
            for lane in range(LANES):
                lanes.mic[start + lane] = lanes.sizes[lane]
            mic, totals = combine(lanes.summaries[0], summary, lanes.mic[start:])
            store(lanes.mic, turn >> 1, mic)
            store(lanes.totals, turn >> 1, totals)
