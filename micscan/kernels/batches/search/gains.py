"""The gain of each span of clumps as one part, for `LANES` pairs at once.

With h(v) = v log2(256 / v), a part's gain is h of its size less the sum of h over its cells: minus
its rows times their entropy. An empty clump or bin adds exactly nothing. h is looked up wherever a
span's counts fit a table or a window of one, and computed elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np

from micscan.kernels.batches.search.layout import WINDOW_REACH, Layout, vectors_for
from micscan.kernels.batches.search.plan import Search
from micscan.kernels.jit import inlined, routine
from micscan.kernels.simd.entropy import WINDOW_STEP, entropy_term
from micscan.kernels.simd.look_up import less_entries
from micscan.kernels.simd.tables import TIERS, has_spare_registers, tier_size
from micscan.kernels.simd.vectors import keep_rolled, load, maximum, spread, store
from micscan.kernels.simd.widening import on_line

_LOWEST = np.iinfo(np.int32).min


class Spans(NamedTuple):
    """A run of t spans, numbered s from 0: those from after clump s up to clump t.

    Two parts are a prefix and a suffix, so they need only the last run and one of `prefixes`.
    """

    t: int
    prefixes: bool  # span s is the first s + 1 clumps instead


@inlined
def first_run(clumps: int, parts: int) -> int:
    """The lowest t that a search needs."""
    return 1 if parts > 2 else clumps - 1


@inlined
def run_of(t: int, clumps: int, parts: int) -> Spans:
    """The spans that a search needs at t."""
    return Spans(t, parts == 2 and t < clumps)


@inlined
def _ends(spans: Spans, s: int) -> tuple[int, int]:
    """The number of clumps before a span, and up to its end."""
    return (0, s + 1) if spans.prefixes else (s, spans.t)


@inlined
def _sizes_at(spans: Spans) -> int:
    return spans.t * (spans.t - 1) >> 1


@routine
def weigh_spans(cuts: np.ndarray, clumps: int, parts: int, search: Search) -> None:
    """Find h of the size of each span. `cuts[t]` counts the rows in the first t clumps."""
    keep_rolled()
    for t in range(first_run(clumps, parts), clumps + 1):
        spans = run_of(t, clumps, parts)
        for s in range(t):
            before, end = _ends(spans, s)
            term = entropy_term(load(cuts, end) - load(cuts, before), search.terms.scale)
            store(search.size_terms, _sizes_at(spans) + s, term)


@routine
def _by_polynomial(spans: Spans, large: int, stop: int, layout: Layout, search: Search) -> None:
    """Take in all the bins of the first `large` spans, and the wide bins of the rest.

    Kept out of line, so that its constants do not push the tables out of the registers.
    """
    keep_rolled()
    if layout.windowed:
        _by_window(spans, stop, layout, search)
        return
    cells, bins, scale = search.cells, layout.bins, search.terms.scale
    for s in range(stop):
        (before, end), gain = _ends(spans, s), load(search.size_terms, _sizes_at(spans) + s)
        for q in range(0 if s < large else layout.narrow, bins):
            counts = load(cells, end * bins + q) - load(cells, before * bins + q)
            gain -= entropy_term(counts, scale)
        store(search.gains, s, gain)


@inlined
def _by_window(spans: Spans, stop: int, layout: Layout, search: Search) -> None:
    """Take in all the bins of the first spans, each from the window about its even share."""
    keep_rolled()
    (_, _, windows, lines), bins, stride = search.terms, layout.bins, vectors_for(layout.bins)
    for s in range(stop):
        before, end = _ends(spans, s)
        lowest = search.centres[np.uint64(end)] - search.centres[np.uint64(before)] - WINDOW_REACH
        k, ends = np.uint64(max(lowest, 0) // WINDOW_STEP), (before * stride, end * stride)
        at, table = _sizes_at(spans) + s, windows[k]
        gain = less_entries(search.size_terms, at, search.packed, ends, stride, table, TIERS - 1)
        # The empty bins that pad the last vectors were looked up too.
        constant = bins * lines[k, 0] - (2 * stride - bins) * lines[k, 2]
        size = load(search.cuts, end) - load(search.cuts, before)
        store(search.gains, s, gain - on_line(size, constant, lines[k, 1]))


@inlined
def _by_table(spans: Spans, done: Any, layout: Layout, search: Search, tier: int) -> Any:
    """Take in the narrow bins of further spans, up to one that a lower tier fits.

    `done` is the spans so far and the best that they gave, and so is the result.
    """
    keep_rolled()
    if not tier_size(tier):
        return done
    (first, top), packed, table = done, search.packed, search.terms.table
    stop = spans.t - (search.longest[tier - 1] if tier_size(tier - 1) else 0)
    all_narrow, twos = layout.narrow == layout.bins, (layout.narrow + 1) >> 1
    so_far, start = (search.size_terms, _sizes_at(spans)) if all_narrow else (search.gains, 0)
    (before, end), stride = _ends(spans, first), vectors_for(layout.narrow)
    before, end, step = before * stride, end * stride, stride * spans.prefixes
    for s in range(first, stop):
        gain = less_entries(so_far, start + s, packed, (before, end), twos, table, tier)
        store(search.gains, s, gain)
        if has_spare_registers():
            top = maximum(top, load(search.best, s) + gain)
        before, end = before + stride - step, end + step
    return max(first, stop), top


@inlined
def find_gains(spans: Spans, layout: Layout, search: Search) -> Any:
    """Fill `search.gains[s]` for a run of spans.

    Returns the best gain of t clumps in at most two parts, which is cheapest to find on the way.
    """
    keep_rolled()
    s = max(spans.t - search.longest[TIERS - 1], 0) if layout.narrow else spans.t
    computed = spans.t if layout.narrow < layout.bins else s
    if computed:
        _by_polynomial(spans, s, computed, layout, search)
    # Written out, so that each tier has a loop of its own.
    done = _by_table(spans, (s, spread(search.best, _LOWEST)), layout, search, np.int64(5))
    done = _by_table(spans, done, layout, search, np.int64(4))
    done = _by_table(spans, done, layout, search, np.int64(3))
    done = _by_table(spans, done, layout, search, np.int64(2))
    done = _by_table(spans, done, layout, search, np.int64(1))
    top = _by_table(spans, done, layout, search, np.int64(0))[1]
    for left_out in range(s if has_spare_registers() else spans.t):
        top = maximum(top, load(search.best, left_out) + load(search.gains, left_out))
    return top
