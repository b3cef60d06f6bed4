"""The gain of each span of clumps as one part, for `LANES` pairs at once.

With h(v) = v log2(256 / v), a part's gain is h of its size less the sum of h over its cells: minus
its rows times their entropy. An empty clump or bin adds exactly nothing. h is looked up wherever a
span's counts fit a table, and computed elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np

from micscan.kernels.batches.search.layout import Layout
from micscan.kernels.batches.search.plan import Search
from micscan.kernels.jit import inlined, routine
from micscan.kernels.simd.entropy import entropy_term
from micscan.kernels.simd.look_up import TIERS, look_up, tier_size
from micscan.kernels.simd.vectors import keep_rolled, load, store
from micscan.kernels.simd.widening import join_planes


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
    moves = np.int64(spans.prefixes)  # as a factor, which LLVM turns into a step
    return s * (1 - moves), spans.t + (s + 1 - spans.t) * moves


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
    cells, bins, scale = search.cells, layout.bins, search.terms.scale
    for s in range(stop):
        (before, end), gain = _ends(spans, s), load(search.size_terms, _sizes_at(spans) + s)
        for q in range(0 if s < large else layout.narrow, bins):
            counts = load(cells, end * bins + q) - load(cells, before * bins + q)
            gain -= entropy_term(counts, scale)
        store(search.gains, s, gain)


@inlined
def _planes(end: int, before: int, tier: int, search: Search) -> Any:
    counts = load(search.packed, end) - load(search.packed, before)
    return look_up(counts, search.terms.table, tier)


@inlined
def _by_table(spans: Spans, first: int, layout: Layout, search: Search, tier: int) -> int:
    """Take in the narrow bins of the spans from `first` on, up to one that a lower tier fits."""
    keep_rolled()
    if not tier_size(tier):
        return first
    stop = spans.t - (search.longest[tier - 1] if tier_size(tier - 1) else 0)
    all_narrow, twos = layout.narrow == layout.bins, (layout.narrow + 1) >> 1
    so_far, start = (search.size_terms, _sizes_at(spans)) if all_narrow else (search.gains, 0)
    for s in range(first, stop):
        before, end = _ends(spans, s)
        low, middle, high = _planes(end * twos, before * twos, tier, search)
        for two in range(1, twos):
            more = _planes(end * twos + two, before * twos + two, tier, search)
            low, middle, high = low + more[0], middle + more[1], high + more[2]
        store(search.gains, s, load(so_far, start + s) - join_planes(low, middle, high))
    return max(first, stop)


@inlined
def find_gains(spans: Spans, layout: Layout, search: Search) -> None:
    """Fill `search.gains[s]` for a run of spans."""
    keep_rolled()
    s = max(spans.t - search.longest[TIERS - 1], 0) if layout.narrow else spans.t
    computed = spans.t if layout.narrow < layout.bins else s
    if computed:
        _by_polynomial(spans, s, computed, layout, search)
    # Written out, so that each tier has a loop of its own.
    s = _by_table(spans, s, layout, search, np.int64(5))
    s = _by_table(spans, s, layout, search, np.int64(4))
    s = _by_table(spans, s, layout, search, np.int64(3))
    s = _by_table(spans, s, layout, search, np.int64(2))
    s = _by_table(spans, s, layout, search, np.int64(1))
    _by_table(spans, s, layout, search, np.int64(0))
