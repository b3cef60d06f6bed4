"""Arranging one grid's counts so that as many as possible can be looked up in small tables.

A grid comes as `above`: `above[search.places[q] + t]` counts the rows in bin q and higher that are
in the first t clumps. *Narrow* bins are packed into bytes. The rest need the polynomial.
"""

from typing import Any, NamedTuple

import numpy as np

from micscan.kernels.batches.search.plan import Search
from micscan.kernels.jit import inlined, routine
from micscan.kernels.simd.entropy import WINDOW_STEP
from micscan.kernels.simd.look_up import arranged, pack
from micscan.kernels.simd.processors import TABLE_SIZE
from micscan.kernels.simd.tables import (
    MOST_SUMMED,
    TIERS,
    largest_tier,
    smallest_tier,
    summed_together,
    tier_size,
)
from micscan.kernels.simd.vectors import (
    highest_lane,
    keep_rolled,
    load,
    maximum,
    minimum,
    spread,
    store,
    zeros_for,
)

WINDOW_REACH = (TABLE_SIZE - WINDOW_STEP) // 2


class Layout(NamedTuple):
    """How one grid's cells are read."""

    bins: int
    narrow: int  # the first this many of `search.by_width` are packed
    windowed: bool  # whether long spans' counts all lie within a window about `search.centres`


@inlined
def _narrow_under(widths: np.ndarray, bins: int) -> int:
    """The width from which a bin is left to the polynomial."""
    keep_rolled()
    widest = total = 0
    for q in range(bins):
        widest, total = max(widest, widths[q]), total + widths[q]
    surely = largest_tier() >> 2
    if widest < surely or not surely:
        return surely
    # A bin full of tied zeros should not force a large table on all the others.
    limit = max(2 * (total - widest) // max(bins - 1, 1) + 1, surely)
    # Bins past the tables fit them in short spans only if they are about equally wide.
    for q in range(bins):
        limit = min(limit, largest_tier()) if 4 * widths[q] < limit else limit
    return limit


@inlined
def vectors_for(narrow: int) -> int:
    """The packed vectors for each t."""
    return ((narrow + summed_together() - 1) & -summed_together()) >> 1


@inlined
def _edges(q: int, stop: int, search: Search) -> tuple[int, int]:
    """The places of the two edges of bin `search.by_width[q]`. From `stop` on, bins are empty."""
    if q >= stop:
        return 0, 0
    chosen = np.uint64(search.by_width[np.uint64(q)])
    return search.places[chosen], search.places[chosen + np.uint64(1)]


@inlined
def _cell(above: np.ndarray, edges: tuple[int, int], t: int) -> Any:
    return load(above, edges[0] + t) - load(above, edges[1] + t)


@inlined
def _peak(counts: np.ndarray, stride: int, used: int, clumps: int, length: int) -> int:
    """The most rows in any span of `length` clumps, given `used` vectors of counts for each t."""
    keep_rolled()
    peak = zeros_for(counts)
    for s in range(clumps - length + 1):
        for at in range(s * stride, s * stride + used):
            peak = maximum(peak, load(counts, at + length * stride) - load(counts, at))
    return np.int64(highest_lane(peak))


@inlined
def _fit_tiers(layout: Layout, clumps: int, parts: int, reach: int, search: Search) -> None:
    """Fill `search.longest`. No narrow bin has more than `reach` rows."""
    keep_rolled()
    for tier in range(TIERS):
        search.longest[tier] = clumps if reach < tier_size(tier) else 0
    # Short spans hold few of a bin's rows. Finding how few pays only where all spans are needed.
    if parts > 2 and 4 * reach >= 5 * smallest_tier() > 0:
        length = step = max(clumps * smallest_tier() // (2 * reach), 1)
        gained, halves = True, 2 * vectors_for(layout.narrow)
        while gained and length < clumps:
            if reach < TABLE_SIZE:
                peak = _peak(search.packed_bytes, halves, halves, clumps, length)
            else:
                peak = _peak(search.cells, layout.bins, layout.narrow, clumps, length)
            gained = False
            for tier in range(TIERS):
                if peak < tier_size(tier) <= reach:
                    search.longest[tier], gained = length, True
            length += step


@routine
def _fits_windows(above: np.ndarray, bins: int, clumps: int, reach: int, search: Search) -> bool:
    """Whether no span's count in any bin is far from an even share, as in unrelated pairs.

    If so, `search.centres` and `search.cuts` are filled.
    """
    keep_rolled()
    if reach >= WINDOW_STEP * len(search.terms.lines):
        return False
    for t in range(clumps + 1):
        store(search.cuts, t, load(above, search.places[0] + t))
        search.centres[t] = np.uint32(highest_lane(load(search.cuts, t))) // np.uint32(bins)
    for q in range(bins):
        low = high = zeros_for(above)
        for t in range(1, clumps + 1):
            off = load(search.cells, t * bins + q) - spread(above, search.centres[t])
            low, high = minimum(low, off), maximum(high, off)
        if highest_lane(high - low) > WINDOW_REACH:
            return False
    return True


@inlined
def lay_out(above: np.ndarray, bins: int, clumps: int, parts: int, search: Search) -> Layout:
    """Fill `search.packed`, `search.longest`, and the `search.cells` that may be computed."""
    keep_rolled()
    by_width, widths = search.by_width, search.widths
    limit, narrow, wide, reach = _narrow_under(widths, bins), np.int64(0), bins, np.int64(0)
    for q in range(bins):
        if widths[q] < limit and narrow < MOST_SUMMED:
            by_width[narrow], narrow, reach = q, narrow + 1, max(reach, widths[q])
        else:
            by_width[wide - 1], wide = q, wide - 1
    stride = vectors_for(narrow)
    for q in range(0, narrow, 4):
        one, two = _edges(q, narrow, search), _edges(q + 1, narrow, search)
        three, four = _edges(q + 2, narrow, search), _edges(q + 3, narrow, search)
        for t in range(clumps + 1):
            at, low = t * stride + (q >> 1), pack(_cell(above, one, t), _cell(above, two, t))
            if q + 2 < narrow or summed_together() == 4:
                low, high = arranged(low, pack(_cell(above, three, t), _cell(above, four, t)))
                store(search.packed, at + 1, high)
            store(search.packed, at, low)
    for q in range(narrow if reach < largest_tier() else 0, bins):
        edges = _edges(q, bins, search)
        for t in range(clumps + 1):
            store(search.cells, t * bins + q, _cell(above, edges, t))
    long = narrow == bins and largest_tier() == TABLE_SIZE <= reach
    layout = Layout(bins, narrow, long and _fits_windows(above, bins, clumps, reach, search))
    _fit_tiers(layout, clumps, parts, reach, search)
    return layout
