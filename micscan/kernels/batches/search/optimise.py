"""The paper's OptimizeXAxis, for `LANES` pairs at once.

The mutual information of a grid, times n, is the sum of its parts' gains less the gain of all the
rows as one part. Every lane runs the same steps.
"""

from typing import Any

import numpy as np

from micscan.kernels.batches.search.gains import find_gains, first_run, run_of
from micscan.kernels.batches.search.layout import lay_out
from micscan.kernels.batches.search.plan import DIAGONAL, LARGEST, OFF_DIAGONAL, Search
from micscan.kernels.jit import inlined
from micscan.kernels.simd.vectors import (
    keep_rolled,
    load,
    maximum,
    resized_for,
    scaled,
    spread,
    store,
    where_under,
)
from micscan.kernels.simd.widening import in_lane_order

# A score this near 1 is 1 but for rounding.
_NEARLY_ONE = 1 - 2e-6


@inlined
def optimise(above: np.ndarray, bins: int, clumps: int, parts: int, search: Search) -> None:
    """Fill `search.found`, given a grid's counts, `search.places` and `search.widths`."""
    keep_rolled()
    layout = lay_out(above, bins, clumps, parts, search)
    gains, best, stride, most = search.gains, search.best, clumps + 1, min(parts, clumps)
    # The best k parts end in some span, after the best k - 1 parts before that span.
    for t in range(first_run(clumps, parts), clumps + 1):
        spans = run_of(t, clumps, parts)
        top = find_gains(spans, layout, search)
        if spans.prefixes:
            for s in range(t):
                store(best, s + 1, load(gains, s))
            continue
        store(best, t, load(gains, 0))
        store(best, stride + t, top)
        # The full number of parts matters only once all the clumps are in.
        for k in range(2, most if t == clumps else most - 1):
            for s in range(k, t):
                top = maximum(top, load(best, (k - 1) * stride + s) + load(gains, s))
            store(best, k * stride + t, top)
    for k in range(2, parts + 1):
        gain = load(best, (min(k, most) - 1) * stride + clumps) - load(best, clumps)
        store(search.found, k, gain)


@inlined
def add_entries(
    summary: np.ndarray, bins: int, parts: int, found: np.ndarray, weights: np.ndarray
) -> None:
    """Add the entries of an optimised grid, each times n, to one orientation's summary."""
    keep_rolled()
    for k in range(2, parts + 1):
        entry = scaled(in_lane_order(load(found, k)), weights[k])
        store(summary, LARGEST, maximum(load(summary, LARGEST), entry))
        where = DIAGONAL + k - 2 if k == bins else OFF_DIAGONAL
        store(summary, where, load(summary, where) + entry)


@inlined
def combine(one: np.ndarray, other: np.ndarray, n: np.ndarray) -> tuple[Any, Any]:
    """MICe, and TICe times n, from the summaries of two orientations. Symmetric to the bit.

    `n` holds a vector of float64, and so are the results.
    """
    keep_rolled()
    mic = resized_for(n, maximum(load(one, LARGEST), load(other, LARGEST))) / load(n, 0)
    total = resized_for(n, load(one, OFF_DIAGONAL)) + resized_for(n, load(other, OFF_DIAGONAL))
    for entry in range(DIAGONAL, len(one)):
        total += resized_for(n, maximum(load(one, entry), load(other, entry)))
    return where_under(spread(n, _NEARLY_ONE), mic, spread(n, 1), mic), total
