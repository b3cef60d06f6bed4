"""Counting each lane alone, where the lanes' bins end far apart or few lanes are used."""

import numpy as np

from micscan.kernels.batches.lanes.counters import Batch, Counters
from micscan.kernels.jit import routine
from micscan.kernels.simd.vectors import (
    LANES,
    keep_rolled,
    load,
    store,
    zeros_for,
)


@routine
def label_clumps(batch: Batch, clumps: int, counters: Counters) -> None:
    """Fill `labels` from the batch's lowest position on.

    The lowest clump is passed over as well: in sparse data that is most rows.
    """
    keep_rolled()
    clump_at, cuts = counters.clump_at, counters.cuts
    for lane in range(len(batch.sizes)):
        first, n = np.uint32(cuts[1, lane] - 1), np.uint32(batch.sizes[lane])
        repeated = lane > 0
        for t in range(1, clumps + 1):
            repeated = repeated and cuts[t, lane] == cuts[t, lane - 1]
        if not repeated:
            for position in range(first, n):
                clump_at[position] = 0
            for t in range(1, clumps):
                if cuts[t, lane] < n:
                    clump_at[cuts[t, lane]] += 1
            label = 1
            for position in range(first, n):
                label += clump_at[position]
                clump_at[position] = label
        labels, own = counters.labels[lane], batch.partners[lane]
        for position in range(np.uint32(batch.lowest), n):
            labels[position] = clump_at[max(own[position], first)]


@routine
def fill_one_by_one(
    edges: np.ndarray, bins: int, used: int, clumps: int, counters: Counters, places: np.ndarray
) -> None:
    """One grid's counts and their places, after `label_clumps`."""
    keep_rolled()
    above, stride = counters.above, len(counters.cuts)
    # The lowest bin, which in sparse data holds most of the rows, needs no counting.
    for t in range(1, clumps + 1):
        store(above, t, load(counters.cuts, t))
    for q in range(1, bins + 1):
        places[q] = q * stride
        for t in range(1, clumps + 1):
            store(above, q * stride + t, zeros_for(above))
    counts = above.flat
    for lane in range(used):
        labels = counters.labels[lane]
        for q in range(1, bins):
            first = np.uint64(q * stride * LANES + lane)
            for position in range(np.uint32(edges[q, lane]), np.uint32(edges[q + 1, lane])):
                counts[labels[position] * np.uint64(LANES) + first] += 1
    for q in range(bins - 1, 0, -1):
        so_far = zeros_for(above)
        for at in range(q * stride + 1, q * stride + clumps + 1):
            so_far += load(above, at)
            store(above, at, so_far + load(above, at + stride))
