"""The gains of one table's spans of clumps.

With f(v) = v log v, a part's gain is the sum of f over its cells less f of its size, as in
`pair.merge`. f is in 64-bit fixed point, so sums are exact. That lets a grid start from the gains
of the one before, and redo only the bins that differ. And a table in a lane gets the same bits as
it would alone.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from micscan.kernels.jit import inlined
from micscan.kernels.simd.either import (
    as_floats,
    element_for,
    entries_at,
    first_of,
    get,
    integers_for,
    is_broadcast,
    put,
)
from micscan.kernels.simd.processors import WINDOW
from micscan.kernels.simd.vectors import aligned, keep_rolled, maximum

_ALL_INFORMATION = 2.0**29  # in losses
_LEAST_INFORMATION = 2**20  # far above the rounding of f


class Spans(NamedTuple):
    """Working memory. The span from after clump s up to clump t is number t (t - 1) / 2 + s.

    From `gains` on, they hold vectors if the tables are in lanes. The last two always do.
    """

    terms: np.ndarray  # int64 (rows + 1 + WINDOW,) f
    lows: np.ndarray  # uint32, each span's s
    highs: np.ndarray  # uint32, and its t
    gains: np.ndarray  # int64, by span; or for two parts alone, by the clumps in the first
    losses: np.ndarray  # int32, by span, as `narrow` leaves them
    row: np.ndarray  # int32 (clumps + 1,) one bin's rows in the first t clumps
    found: np.ndarray  # float64 (parts + 1,) by k, the best gain in at most k over that in one
    best: np.ndarray  # int64, the best gains of t clumps by the number of parts
    best_losses: np.ndarray  # int32 likewise


@functools.lru_cache(maxsize=2)
def terms_to(rows: int) -> tuple[np.ndarray, float]:
    """f of every count up to `rows`, and what one nat comes to in its units."""
    unit, counts = 2.0**60 / (rows * math.log(rows + 1)), np.arange(rows + 1.0)
    terms = (counts * np.log(np.maximum(counts, 1)) * unit).astype(np.int64)
    return np.pad(terms, (0, WINDOW)), unit


@functools.lru_cache(maxsize=8)
def _ends_of_spans(clumps: int) -> tuple[np.ndarray, np.ndarray]:
    highs, lows = np.tril_indices(clumps + 1, -1)
    return lows.astype(np.uint32), highs.astype(np.uint32)


def room(count: int | tuple[int, int], dtype: type, *, in_lanes: bool) -> np.ndarray:
    """For so many numbers of each table that is searched at once."""
    return aligned(count, dtype, np.empty) if in_lanes else np.empty(count, dtype)


def make_spans(rows: int, clumps: int, values: int, parts: int, *, in_lanes: bool) -> Spans:
    """Room for tables of at most these sizes, and for the spans of so many values."""
    longest = max(clumps, values)
    spans, own = longest * (longest + 1) // 2 + 1, functools.partial(room, in_lanes=in_lanes)
    best = aligned((min(parts, clumps) + 2 if in_lanes else 2, clumps + 1), np.int64, np.empty)
    return Spans(
        terms_to(rows)[0],
        *_ends_of_spans(1 << (longest - 1).bit_length()),
        own(spans, np.int64),
        own(spans, np.int32),
        own(longest + 1, np.int32),
        own(parts + 1, np.float64),
        best,
        best.view(np.int32).reshape(2, *best.shape)[0],
    )


@inlined
def spans_before(high: int) -> int:
    """The number of the first span that ends there."""
    return high * (high - 1) >> 1


@inlined
def count_gains(clumps: int, halves: bool) -> int:
    """How many gains there are. With `halves`, no search has more than two parts."""
    return clumps if halves else clumps * (clumps + 1) >> 1


@inlined
def _in_every_lane(row: np.ndarray, clumps: int) -> bool:
    while clumps and is_broadcast(get(row, clumps)):
        clumps -= 1
    return clumps == 0


@inlined
def add_bin(spans: Spans, clumps: int, halves: bool, away: bool) -> None:
    """Add f of the cells of the bin in `spans.row` to the gains, or take it away."""
    keep_rolled()
    terms, row, gains = spans.terms, spans.row, spans.gains
    if halves:
        whole = get(row, clumps)
        for t in range(clumps):
            both = entries_at(terms, get(row, t)) + entries_at(terms, whole - get(row, t))
            put(gains, t, get(gains, t) - both if away else get(gains, t) + both)
    elif away and _in_every_lane(row, clumps):  # as the margin of a variable that they share is
        for span in range(np.uint64(count_gains(clumps, halves))):
            size = first_of(get(row, spans.highs[span])) - first_of(get(row, spans.lows[span]))
            put(gains, span, get(gains, span) - element_for(gains, entries_at(terms, size)))
    elif away:
        for span in range(np.uint64(count_gains(clumps, halves))):
            rows = get(row, spans.highs[span]) - get(row, spans.lows[span])
            put(gains, span, get(gains, span) - entries_at(terms, rows))
    else:
        for span in range(np.uint64(count_gains(clumps, halves))):
            rows = get(row, spans.highs[span]) - get(row, spans.lows[span])
            put(gains, span, get(gains, span) + entries_at(terms, rows))


@inlined
def narrow(spans: Spans, clumps: int) -> Any:
    """Set `losses` to each span's gain less those of its clumps, and return the gain of their unit.

    They are shares of the table's information, so 32 bits hold them to a part in 10**9 of that, and
    twice as many fit a register.
    """
    keep_rolled()
    gains, apart = spans.gains, element_for(spans.gains, 0)
    for t in range(1, clumps + 1):
        apart += get(gains, spans_before(t) + t - 1)
    information = apart - get(gains, spans_before(clumps))
    unit = as_floats(maximum(information, element_for(gains, _LEAST_INFORMATION)))
    factor = element_for(spans.found, _ALL_INFORMATION) / unit
    for t in range(1, clumps + 1):
        apart = element_for(gains, 0)
        for s in range(t - 1, -1, -1):
            apart += get(gains, spans_before(s + 1) + s)
            loss = as_floats(get(gains, spans_before(t) + s) - apart) * factor
            put(spans.losses, spans_before(t) + s, integers_for(spans.losses, loss))
    return unit / element_for(spans.found, _ALL_INFORMATION)
