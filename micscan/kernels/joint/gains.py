"""The gains of one table's spans of clumps, and their best sums (the paper's OptimizeXAxis).

With f(v) = v log v, a part's gain is the sum of f over its cells less f of its size, as in
`pair.merge`. f is in 64-bit fixed point, so sums are exact. That lets a grid start from the gains
of the one before, and redo only the bins that differ. And a table in a lane gets the same bits as
it would alone.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from micscan.kernels.jit import inlined
from micscan.kernels.simd.either import (
    as_floats,
    element_for,
    entries_at,
    first_of,
    get,
    holds_vectors,
    put,
)
from micscan.kernels.simd.vectors import (
    LANES,
    Emitter,
    aligned,
    broadcast,
    keep_rolled,
    load,
    maximum,
    shuffle,
    spread,
    store,
)

_NEVER = -(2**62)
_DTYPES = np.int64, np.int64, np.int32, np.float64


class Spans(NamedTuple):
    """Working memory. The span from after clump s up to clump t is number t (t - 1) / 2 + s.

    From `gains` on, they hold vectors if the tables are in lanes. `best` always does.
    """

    terms: np.ndarray  # int64 (rows + 1,) f
    lows: np.ndarray  # uint32, each span's s
    highs: np.ndarray  # uint32, and its t
    gains: np.ndarray  # int64, by span; or for two parts alone, by the clumps in the first
    finest: np.ndarray  # int64, by span of values
    row: np.ndarray  # int32 (clumps + 1,) one bin's rows in the first t clumps
    found: np.ndarray  # float64 (parts + 1,) by k, the best gain in at most k over that in one
    best: np.ndarray  # int64 (2, clumps + 1) the best gains of t clumps, and with a part fewer


@functools.lru_cache(maxsize=2)
def terms_to(rows: int) -> tuple[np.ndarray, float]:
    """f of every count up to `rows`, and what one nat comes to in its units."""
    unit, counts = 2.0**60 / (rows * math.log(rows + 1)), np.arange(rows + 1.0)
    return (counts * np.log(np.maximum(counts, 1)) * unit).astype(np.int64), unit


@functools.lru_cache(maxsize=8)
def _ends_of_spans(clumps: int) -> tuple[np.ndarray, np.ndarray]:
    highs, lows = np.tril_indices(clumps + 1, -1)
    return lows.astype(np.uint32), highs.astype(np.uint32)


def room(count: int | tuple[int, int], dtype: type, *, in_lanes: bool) -> np.ndarray:
    """For so many numbers of each table that is searched at once."""
    return aligned(count, dtype) if in_lanes else np.empty(count, dtype)


def make_spans(rows: int, clumps: int, values: int, parts: int, *, in_lanes: bool) -> Spans:
    """Room for tables of at most these sizes, and for the spans of so many values."""
    longest = max(clumps, values)
    sizes = clumps * (clumps + 1) // 2 + 1, values * (values + 1) // 2, longest + 1, parts + 1
    arrays = map(functools.partial(room, in_lanes=in_lanes), sizes, _DTYPES)
    ends = _ends_of_spans(1 << (longest - 1).bit_length())
    return Spans(terms_to(rows)[0], *ends, *arrays, aligned((2, clumps + 1), np.int64))


@inlined
def count_gains(clumps: int, halves: bool) -> int:
    """How many gains there are. With `halves`, no search has more than two parts."""
    return clumps if halves else clumps * (clumps + 1) >> 1


@inlined
def add_bin(spans: Spans, gains: np.ndarray, clumps: int, halves: bool, away: bool) -> None:
    """Add f of the cells of the bin in `spans.row` to the gains, or take it away."""
    keep_rolled()
    terms, row = spans.terms, spans.row
    if halves:
        whole = get(row, clumps)
        for t in range(clumps):
            both = entries_at(terms, get(row, t)) + entries_at(terms, whole - get(row, t))
            put(gains, t, get(gains, t) - both if away else get(gains, t) + both)
    elif away:
        for span in range(np.uint64(count_gains(clumps, halves))):
            rows = get(row, spans.highs[span]) - get(row, spans.lows[span])
            put(gains, span, get(gains, span) - entries_at(terms, rows))
    else:
        for span in range(np.uint64(count_gains(clumps, halves))):
            rows = get(row, spans.highs[span]) - get(row, spans.lows[span])
            put(gains, span, get(gains, span) + entries_at(terms, rows))


@inlined
def pick_gains(spans: Spans, edges: np.ndarray) -> None:
    """Take the gains of the clumps with these edges from those of the values, in `finest`."""
    keep_rolled()
    span = 0
    for t in range(1, len(edges)):
        before = edges[t] * (edges[t] - 1) >> 1
        for s in edges[:t]:
            put(spans.gains, span, get(spans.finest, before + s))
            span += 1


@intrinsic
def _shifted(_: Any, vector: Any, first: Any) -> tuple[Any, Emitter]:
    """Each lane's value in the next lane, and `first` in lane 0."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        picks = [LANES, *range(LANES - 1)]
        return shuffle(builder, arguments[0], broadcast(builder, arguments[1]), picks)

    return vector(vector, vector.dtype), emit


@inlined
def optimise(spans: Spans, clumps: int, halves: bool, parts: int) -> None:
    """Fill `spans.found` for 2 to `parts` parts."""
    keep_rolled()
    gains, last, most = spans.gains, 0 if halves else clumps * (clumps - 1) >> 1, min(parts, clumps)
    whole = top = get(gains, last)
    if most <= 2:
        prefix, most = 0, 2
        for t in range(1, clumps):
            top = maximum(
                top, get(gains, t) if halves else get(gains, prefix) + get(gains, last + t)
            )
            prefix += t
        put(spans.found, 2, as_floats(top - whole))
    elif holds_vectors(gains):
        _tables_in_lanes(spans, clumps, most)
    else:
        _parts_in_lanes(spans, clumps, most)
    for k in range(most + 1, parts + 1):
        put(spans.found, k, get(spans.found, most))


@inlined
def _tables_in_lanes(spans: Spans, clumps: int, most: int) -> None:
    """The best k parts end in some span, after the best k - 1 before it."""
    keep_rolled()
    gains, best = spans.gains, spans.best[0]
    for t in range(1, clumps + 1):
        store(best, t, load(gains, t * (t - 1) >> 1))
    whole = top = load(best, clumps)
    for k in range(2, most + 1):
        # Downwards, so that `best` still has k - 1 parts wherever it is read.
        for t in range(clumps, clumps - 1 if k == most else k - 1, -1):
            before, tops = t * (t - 1) >> 1, spread(best, _NEVER)
            for s in range(k - 1, t):
                tops = maximum(tops, load(best, s) + load(gains, before + s))
            store(best, t, tops)
        top = maximum(top, load(best, clumps))
        store(spans.found, k, as_floats(top - whole))


@inlined
def _parts_in_lanes(spans: Spans, clumps: int, most: int) -> None:
    """The same for one table, where a lane takes each k."""
    keep_rolled()
    gains, best, fewer = spans.gains, spans.best[0], spans.best[1]
    whole = get(gains, clumps * (clumps - 1) >> 1)
    for done in range(0, most, LANES):
        for t in range(1, clumps + 1):
            before = t * (t - 1) >> 1
            tops = spread(best, first_of(get(gains, before)))
            for s in range(1, t):
                tops = maximum(
                    tops, load(fewer, s) + spread(best, first_of(get(gains, before + s)))
                )
            store(fewer, t, _shifted(tops, best[t, LANES - 1] if done else _NEVER))
            store(best, t, tops)
        for k in range(done + 1, min(done + LANES, most) + 1):
            put(spans.found, k, as_floats(element_for(gains, best[clumps, k - done - 1]) - whole))
