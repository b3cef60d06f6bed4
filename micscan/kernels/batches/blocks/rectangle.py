"""Scores for every pair between two sets of complete columns.

One anchor column is equipartitioned and meets a block of `LANES` clumped columns, one a lane.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.batches.blocks.counting import SPARE_CUTS, count_above, make_labels
from micscan.kernels.batches.blocks.sweeps import FINEST, NEW, Sweep, sweeps
from micscan.kernels.batches.search.gains import weigh_spans
from micscan.kernels.batches.search.optimise import add_entries, combine, optimise
from micscan.kernels.batches.search.plan import (
    Plan,
    Search,
    count_dtype,
    make_search,
    make_summaries,
)
from micscan.kernels.jit import inlined, kernel
from micscan.kernels.ordering import Sorted
from micscan.kernels.partition import MIDDLE_CUTS, cut_clumps
from micscan.kernels.simd.across import TURNED, transpose
from micscan.kernels.simd.vectors import (
    LANES,
    aligned,
    keep_rolled,
    load,
    padded,
    resized_for,
    store,
    zeros_for,
)

# Cell updates in one call, which keeps Ctrl-C prompt: compiled code cannot be interrupted.
_WORK_PER_CALL = 10**8


class _Block(NamedTuple):
    """One block in one sweep, and what lasts from sweep to sweep for each anchor that it meets."""

    cuts: np.ndarray  # vectors (clumps + spare,) the rows in the first t clumps
    labels: np.ndarray  # vectors (rows,) each row's clump
    summaries: np.ndarray  # float32 (anchors, summary, LANES)
    finest: np.ndarray  # int32 (anchors, K + 1, LANES) what was found with a bin for each value
    known: np.ndarray  # bool (anchors,) whether that is there, and holds for every later sweep


def score_rectangle(
    left: Sorted, right: Sorted | None, plan: Plan
) -> tuple[np.ndarray, np.ndarray]:
    """MICe and TICe, as float32 of shape (left, right). `right=None` means `left` again."""
    other = left if right is None else right
    forward = _summarise(left, other, plan)
    backward = forward if right is None else _summarise(right, left, plan)
    scores = np.empty((2, len(left.codes), len(forward) * LANES), np.float32)
    n = np.full(LANES, left.codes.shape[1], float)
    _combine_all(forward, backward, n, make_summaries(plan, LANES), scores)
    mic, tic = scores[:, :, : len(other.codes)]
    return mic, tic


def _summarise(anchors: Sorted, clumped: Sorted, plan: Plan) -> np.ndarray:
    """One orientation of every pair, of shape (blocks, anchors, summary, LANES)."""
    (count, n), blocks = anchors.codes.shape, -(-len(clumped.codes) // LANES)
    dtype, labels = count_dtype(n), make_labels(n, int(plan.room.max()))
    search, summaries = make_search(plan, n), make_summaries(plan, blocks, padded(count))
    finest = aligned((blocks, count, len(search.found)), np.int32)
    known = np.zeros((blocks, count), bool)
    distinct = clumped.codes.max(axis=1)
    for sweep in sweeps(anchors.ties, anchors.codes.max(axis=1), plan):
        stride = sweep.clumps + MIDDLE_CUTS + SPARE_CUTS
        cuts, above = aligned(stride, dtype), aligned(sweep.stops.shape[1] * stride, dtype)
        edges = np.empty(stride, np.uint32)
        step = max(1, _WORK_PER_CALL // (sweep.clumps * (n + sweep.clumps * int(sweep.bins.sum()))))
        for at in range(blocks):
            block = _Block(cuts, labels, summaries[at], finest[at], known[at])
            for first in range(0, count, step):
                span = (first, min(first + step, count))
                memory = (edges, above, search)
                _sweep_block(anchors.order, span, clumped, distinct, at, sweep, block, *memory)
    return summaries


@inlined
def _clump_block(
    columns: Sorted, distinct: np.ndarray, at: int, sweep: Sweep, block: _Block, edges: np.ndarray
) -> tuple[int, bool]:
    """Fill the cuts and labels. Returns the most clumps, and whether each value has its own."""
    most, saturated, ties = 1, True, columns.ties
    for row in range(len(block.labels) - 1):  # the lowest clump holds most rows of sparse data
        store(block.labels, row, zeros_for(block.labels))
    for lane in range(LANES):
        column = min(at * LANES + lane, len(distinct) - 1)
        n, order = ties.n[column], columns.order[column]
        starts, ends = ties.starts[column], ties.ends[column]
        filled = cut_clumps(starts, ends, n, sweep.clumps, sweep.parts, edges)
        for t in range(len(block.cuts)):
            block.cuts[t, lane] = edges[min(t, filled)]
        labels = block.labels.flat
        for t in range(1, filled):
            for position in range(np.uint64(edges[t]), np.uint64(edges[t + 1])):
                labels[order[position] * np.uint64(LANES) + np.uint64(lane)] = t
        most, saturated = max(most, filled), saturated and filled == distinct[column]
    return most, saturated


@kernel
def _sweep_block(
    orders: np.ndarray,
    span: tuple[int, int],
    clumped: Sorted,
    distinct: np.ndarray,
    at: int,
    sweep: Sweep,
    block: _Block,
    edges: np.ndarray,
    above: np.ndarray,
    search: Search,
) -> None:
    """Add the sweep's entries for a span of anchors against one block."""
    keep_rolled()
    clumps, saturated = _clump_block(clumped, distinct, at, sweep, block, edges)
    weigh_spans(block.cuts, clumps, sweep.parts, search)
    # With a clump and a bin for each value, one search serves every grid that is as fine.
    lasting = saturated and sweep.parts > 2
    for anchor in range(span[0], span[1]):
        finest, known, counted = block.finest[anchor], block.known[anchor], False
        stops = sweep.stops[anchor][: sweep.slots[anchor, 0, sweep.filled[anchor, 0]] + 1]
        for grid in range(len(sweep.bins)):
            kind, bins = sweep.kinds[anchor, grid], sweep.filled[anchor, grid]
            if kind == NEW or (kind == FINEST and not known):
                if not counted:
                    count_above(orders[anchor], stops, block.labels, block.cuts, clumps, above)
                slots, counted = sweep.slots[anchor, grid], True
                for q in range(bins):
                    search.places[q + 1] = slots[q + 1] * len(block.cuts)
                    search.widths[q] = stops[slots[q + 1]] - stops[slots[q]]
                parts = len(finest) - 1 if kind == FINEST and lasting else sweep.parts
                optimise(above, bins, clumps, parts, search)
                if kind == FINEST:
                    known, block.known[anchor] = True, lasting
                    for k in range(2, parts + 1):
                        store(finest, k, load(search.found, k))
            found = finest if kind == FINEST else search.found
            summary = block.summaries[anchor]
            add_entries(summary, sweep.bins[grid], sweep.parts, found, search.weights)


@kernel
def _combine_all(
    forward: np.ndarray,
    backward: np.ndarray,
    n: np.ndarray,
    turned: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Fill `scores` with MICe and TICe, a square of `LANES` by `LANES` pairs at a time."""
    keep_rolled()
    for down in range(len(backward)):
        for across in range(len(forward)):
            square, entries = backward[down][across * LANES :], turned.shape[1]
            for entry in range(entries):
                for first in range(0, LANES, TURNED):
                    transpose(
                        square, entry * LANES + first, turned, first * entries + entry, entries
                    )
            for row in range(down * LANES, min((down + 1) * LANES, scores.shape[1])):
                mic, total = combine(forward[across, row], turned[row - down * LANES], n)
                store(scores[0, row], across, resized_for(scores, mic))
                store(scores[1, row], across, resized_for(scores, total / load(n, 0)))
