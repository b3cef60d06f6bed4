"""The paper's OptimizeXAxis, for `LANES` pairs at once.

With f(v) = v log2 v, a part's gain is the sum of f over its cells less f of its size. The mutual
information of a grid, times n, is the sum of its parts' gains less the gain of all the rows as
one part. Every lane runs the same steps: an empty clump or bin adds exactly nothing.

`cells[t * bins + q]` counts the rows of bin q in the first t clumps.
"""

from typing import Any

import numpy as np

from micscan.kernels.jit import inlined, routine
from micscan.kernels.plan import DIAGONAL, LARGEST, OFF_DIAGONAL, SPANS_AT_ONCE, Search
from micscan.kernels.vectors import load, maximum, scaled, store, zeros_for
from micscan.kernels.xlogx import TABLE_SIZE, Terms, can_look_up, in_lane_order, look_up, xlogx

# A score this near 1 is 1 but for rounding.
_NEARLY_ONE = 1 - 1e-6


@inlined
def _starts_needed(t: int, clumps: int, parts: int) -> int:
    """How many parts that end at clump t matter. Two parts are a prefix and a suffix."""
    return t if parts > 2 or t == clumps else 1


@routine
def list_spans(cuts: np.ndarray, clumps: int, parts: int, search: Search) -> None:
    """List the spans of clumps to try as parts, and weigh their sizes.

    `cuts[t]` counts the rows in the first t clumps.
    """
    span = 0
    for t in range(1, clumps + 1):
        for s in range(_starts_needed(t, clumps, parts)):
            search.spans[span, 0], search.spans[span, 1] = s, t
            term = xlogx(load(cuts, t) - load(cuts, s), search.terms.scale)
            store(search.size_terms, span, zeros_for(search.size_terms) - term)
            span += 1
    for spare in range(span, span + SPANS_AT_ONCE):
        search.spans[spare, 0] = search.spans[spare, 1] = 0


@routine
def split_by_width(widths: np.ndarray, bins: int) -> tuple[int, int]:
    """How many leading bins need the polynomial, and the most rows in any bin after them."""
    wide = bins
    reach = 0
    while wide > 0 and widths[wide - 1] < TABLE_SIZE:
        # A first bin full of tied zeros should not force a large table on all the others.
        if wide == 1 and bins > 2 and reach < 64 <= widths[0]:
            break
        wide -= 1
        reach = max(reach, widths[wide])
    return wide, reach


@inlined
def _term(cells: np.ndarray, lower: int, upper: int, terms: Terms, size: int) -> Any:
    """f of one cell, by the table of this size or, for size 0, by the polynomial."""
    counts = load(cells, upper) - load(cells, lower)
    if size == 64:
        return look_up(counts, terms.table, 64)
    if size == 128:
        return look_up(counts, terms.table, 128)
    if size == 256:
        return look_up(counts, terms.table, 256)
    return xlogx(counts, terms.scale)


@inlined
def _add_cells(
    cells: np.ndarray, bins: int, first: int, last: int, count: int, search: Search, size: int
) -> None:
    """Add the bins from `first` up to `last` to the gain of each of `count` spans."""
    spans, terms, gains = search.spans, search.terms, search.gains
    so_far = gains if first else search.size_terms
    for at in range(0, count, SPANS_AT_ONCE):
        s0, t0 = spans[at, 0] * bins, spans[at, 1] * bins
        s1, t1 = spans[at + 1, 0] * bins, spans[at + 1, 1] * bins
        s2, t2 = spans[at + 2, 0] * bins, spans[at + 2, 1] * bins
        s3, t3 = spans[at + 3, 0] * bins, spans[at + 3, 1] * bins
        gain0, gain1 = load(so_far, at), load(so_far, at + 1)
        gain2, gain3 = load(so_far, at + 2), load(so_far, at + 3)
        for q in range(first, last):
            gain0 += _term(cells, s0 + q, t0 + q, terms, size)
            gain1 += _term(cells, s1 + q, t1 + q, terms, size)
            gain2 += _term(cells, s2 + q, t2 + q, terms, size)
            gain3 += _term(cells, s3 + q, t3 + q, terms, size)
        store(gains, at, gain0)
        store(gains, at + 1, gain1)
        store(gains, at + 2, gain2)
        store(gains, at + 3, gain3)


@routine
def optimise(
    cells: np.ndarray, bins: int, clumps: int, parts: int, wide: int, reach: int, search: Search
) -> None:
    """Fill `search.best`. `wide` and `reach` come from `split_by_width`."""
    count = clumps * (clumps + 1) // 2 if parts > 2 else 2 * clumps - 1
    if not can_look_up(cells):
        wide = bins
    if wide > 0:
        _add_cells(cells, bins, 0, wide, count, search, 0)
    if wide < bins:
        if reach < 64:
            _add_cells(cells, bins, wide, bins, count, search, 64)
        elif reach < 128:
            _add_cells(cells, bins, wide, bins, count, search, 128)
        else:
            _add_cells(cells, bins, wide, bins, count, search, 256)
    gains, best, stride, span = search.gains, search.best, clumps + 1, 0
    for t in range(1, clumps + 1):
        top = load(gains, span)
        store(best, t, top)
        # The full number of parts matters only once all the clumps are in.
        for k in range(1, parts if t == clumps else parts - 1):
            for s in range(1, t):
                top = maximum(top, load(best, (k - 1) * stride + s) + load(gains, span + s))
            store(best, k * stride + t, top)
        span += _starts_needed(t, clumps, parts)


@routine
def add_entries(summary: np.ndarray, bins: int, clumps: int, parts: int, search: Search) -> None:
    """Add the entries of the grid just optimised, each times n, to one orientation's summary."""
    one_part = load(search.best, clumps)
    for k in range(2, parts + 1):
        gain = load(search.best, (k - 1) * (clumps + 1) + clumps)
        entry = scaled(in_lane_order(gain - one_part), search.weights[k])
        store(summary, LARGEST, maximum(load(summary, LARGEST), entry))
        where = DIAGONAL + k - 2 if k == bins else OFF_DIAGONAL
        store(summary, where, load(summary, where) + entry)


@inlined
def combine(
    one: np.ndarray, one_lane: int, other: np.ndarray, other_lane: int, n: int
) -> tuple[float, float]:
    """MICe and TICe from the summaries of a pair's two orientations. Symmetric to the bit."""
    mic = np.float64(max(one[LARGEST, one_lane], other[LARGEST, other_lane])) / n
    total = np.float64(one[OFF_DIAGONAL, one_lane]) + np.float64(other[OFF_DIAGONAL, other_lane])
    for entry in range(DIAGONAL, len(one)):
        total += max(one[entry, one_lane], other[entry, other_lane])
    return (1.0 if mic > _NEARLY_ONE else mic), total / n
