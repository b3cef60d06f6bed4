"""Arranging one grid's counts so that as many as possible can be looked up in small tables.

A grid comes as `above`: `above[search.places[q] + t]` counts the rows in bin q and higher that are
in the first t clumps. *Narrow* bins are packed two to a lane. The rest need the polynomial.
"""

from typing import Any, NamedTuple

import numpy as np

from micscan.kernels.batches.search.plan import Search
from micscan.kernels.jit import inlined
from micscan.kernels.simd.look_up import MOST_SUMMED, TIERS, largest_tier, smallest_tier, tier_size
from micscan.kernels.simd.processors import TABLE_SIZE
from micscan.kernels.simd.vectors import highest_lane, keep_rolled, load, maximum, store, zeros_for
from micscan.kernels.simd.widening import pack


class Layout(NamedTuple):
    """How one grid's cells are read."""

    bins: int
    narrow: int  # the first this many of `search.by_width` are packed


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
    if parts > 2 and reach >= 2 * smallest_tier() > 0:
        length = step = max(clumps * smallest_tier() // (2 * reach), 1)
        gained, even = True, layout.narrow + (layout.narrow & 1)
        while gained and length < clumps:
            if reach < TABLE_SIZE:
                peak = _peak(search.packed_bytes, even, even, clumps, length)
            else:
                peak = _peak(search.cells, layout.bins, layout.narrow, clumps, length)
            gained = False
            for tier in range(TIERS):
                if peak < tier_size(tier) <= reach:
                    search.longest[tier], gained = length, True
            length += step


@inlined
def lay_out(above: np.ndarray, bins: int, clumps: int, parts: int, search: Search) -> Layout:
    """Fill `search.packed`, `search.longest`, and the `search.cells` that may be computed."""
    keep_rolled()
    by_width, widths, places = search.by_width, search.widths, search.places
    limit, narrow, wide, reach = _narrow_under(widths, bins), 0, bins, 0
    for q in range(bins):
        if widths[q] < limit and narrow < MOST_SUMMED:
            by_width[narrow], narrow, reach = q, narrow + 1, max(reach, widths[q])
        else:
            by_width[wide - 1], wide = q, wide - 1
    twos = (narrow + 1) >> 1
    for two in range(twos):
        one, other = by_width[2 * two], by_width[2 * two + 1]
        lower = places[one], places[one + 1]
        upper = (places[other], places[other + 1]) if 2 * two + 1 < narrow else (0, 0)
        for t in range(clumps + 1):
            both = pack(_cell(above, lower, t), _cell(above, upper, t))
            store(search.packed, t * twos + two, both)
    for q in range(narrow if reach < largest_tier() else 0, bins):
        edges = places[by_width[q]], places[by_width[q] + 1]
        for t in range(clumps + 1):
            store(search.cells, t * bins + q, _cell(above, edges, t))
    layout = Layout(bins, narrow)
    _fit_tiers(layout, clumps, parts, reach, search)
    return layout
