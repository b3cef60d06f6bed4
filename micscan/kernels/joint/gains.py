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
_DTYPES = np.int64, np.int32, np.float64


class Spans(NamedTuple):
    """Working memory. The span from after clump s up to clump t is number t (t - 1) / 2 + s.

    From `gains` on, they hold vectors if the tables are in lanes. `best` always does.
    """

    terms: np.ndarray  # int64 (rows + 1,) f
    lows: np.ndarray  # uint32, each span's s
    highs: np.ndarray  # uint32, and its t
    gains: np.ndarray  # int64, by span; or for two parts alone, by the clumps in the first
    row: np.ndarray  # int32 (clumps + 1,) one bin's rows in the first t clumps
    found: np.ndarray  # float64 (parts + 1,) by k, the best gain in at most k over that in one
    best: np.ndarray  # int64, the best gains of t clumps by the number of parts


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
    sizes = longest * (longest + 1) // 2 + 1, longest + 1, parts + 1
    arrays = map(functools.partial(room, in_lanes=in_lanes), sizes, _DTYPES)
    ends = _ends_of_spans(1 << (longest - 1).bit_length())
    best = aligned((min(parts, clumps) + 2 if in_lanes else 2, clumps + 1), np.int64)
    return Spans(terms_to(rows)[0], *ends, *arrays, best)


@inlined
def count_gains(clumps: int, halves: bool) -> int:
    """How many gains there are. With `halves`, no search has more than two parts."""
    return clumps if halves else clumps * (clumps + 1) >> 1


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
    elif away:
        for span in range(np.uint64(count_gains(clumps, halves))):
            rows = get(row, spans.highs[span]) - get(row, spans.lows[span])
            put(gains, span, get(gains, span) - entries_at(terms, rows))
    else:
        for span in range(np.uint64(count_gains(clumps, halves))):
            rows = get(row, spans.highs[span]) - get(row, spans.lows[span])
            put(gains, span, get(gains, span) + entries_at(terms, rows))


@intrinsic
def _shifted(_: Any, vector: Any, first: Any) -> tuple[Any, Emitter]:
    """Each lane's value in the next lane, and `first` in lane 0."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        picks = [LANES, *range(LANES - 1)]
        return shuffle(builder, arguments[0], broadcast(builder, arguments[1]), picks)

    return vector(vector, vector.dtype), emit


@inlined
def _before(high: int) -> int:
    """The number of the first span that ends there."""
    return high * (high - 1) >> 1


@inlined
def optimise(spans: Spans, cuts: np.ndarray, halves: bool, parts: int) -> None:
    """Fill `spans.found` for 2 to `parts` parts. `cuts` choose among the edges of the gains."""
    keep_rolled()
    gains = spans.gains
    last, most = 0 if halves else _before(cuts[-1]), min(parts, len(cuts) - 1)
    whole = top = get(gains, last)
    if most <= 2:
        for t in cuts[1:-1]:
            both = get(gains, t) if halves else get(gains, _before(t)) + get(gains, last + t)
            top = maximum(top, both)
        most = 2
        put(spans.found, most, as_floats(top - whole))
    elif holds_vectors(gains):
        _tables_in_lanes(spans, cuts, most)
    else:
        _parts_in_lanes(spans, cuts, most)
    for k in range(most + 1, parts + 1):
        put(spans.found, k, get(spans.found, most))


@inlined
def _tables_in_lanes(spans: Spans, cuts: np.ndarray, most: int) -> None:
    """The best k parts of t clumps end in some span, after the best k - 1 before it.

    Two t and two k go together, which halves the loads.
    """
    keep_rolled()
    gains, best, clumps = spans.gains, spans.best, len(cuts) - 1
    for t in range(1, clumps + 1, 2):
        u = min(t + 1, clumps)
        to_t, to_u = gains[_before(cuts[t]) :], gains[_before(cuts[u]) :]
        store(best[1], t, load(to_t, 0))
        store(best[1], u, load(to_u, 0))
        for k in range(2, min(most, u) + 1, 2):
            fewer, own, more = best[k - 1], best[k], best[k + 1]
            own_t = more_t = own_u = more_u = spread(best, _NEVER)
            for s in range(np.uint64(k - 1), np.uint64(t)):
                one, other = load(fewer, s), load(own, s)
                last = load(to_t, cuts[s])
                own_t, more_t = maximum(own_t, one + last), maximum(more_t, other + last)
                last = load(to_u, cuts[s])
                own_u, more_u = maximum(own_u, one + last), maximum(more_u, other + last)
            store(own, t, own_t)
            store(more, t, more_t)
            if u > t:
                last = load(to_u, cuts[t])
                store(own, u, maximum(own_u, load(fewer, t) + last))
                store(more, u, maximum(more_u, own_t + last))
    whole = top = load(best[1], clumps)
    for k in range(2, most + 1):
        top = maximum(top, load(best[k], clumps))
        store(spans.found, k, as_floats(top - whole))


@inlined
def _parts_in_lanes(spans: Spans, cuts: np.ndarray, most: int) -> None:
    """The same for one table and at most k parts, where a lane takes each k."""
    keep_rolled()
    gains, best, fewer, clumps = spans.gains, spans.best[0], spans.best[1], len(cuts) - 1
    whole = get(gains, _before(cuts[clumps]))
    for done in range(0, most, LANES):
        for t in range(1, clumps + 1):
            own = gains[_before(cuts[t]) :]
            tops = spread(best, first_of(get(own, 0)))
            for s in range(np.uint64(1), np.uint64(t)):
                tops = maximum(tops, load(fewer, s) + spread(best, first_of(get(own, cuts[s]))))
            store(fewer, t, _shifted(tops, best[t, LANES - 1] if done else _NEVER))
            store(best, t, tops)
        for k in range(done + 1, min(done + LANES, most) + 1):
            put(spans.found, k, as_floats(element_for(gains, best[clumps, k - done - 1]) - whole))
