"""The gains of one table's spans of clumps, and their best sums (the paper's OptimizeXAxis).

With f(v) = v log v, a part's gain is the sum of f over its cells less f of its size, as in
`pair.merge`. f is in 64-bit fixed point, so sums are exact. That lets a grid start from the gains
of the one before, and redo only the bins that differ.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from micscan.kernels.jit import inlined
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


class Spans(NamedTuple):
    """Working memory. The span from after clump s up to clump t is number t (t - 1) / 2 + s."""

    terms: np.ndarray  # int64 (rows + 1,) f
    lows: np.ndarray  # uint32, each span's s
    highs: np.ndarray  # uint32, and its t
    gains: np.ndarray  # int64, by span; or for two parts alone, by the clumps in the first
    row: np.ndarray  # uint32 (clumps + 1,) one bin's rows in the first t clumps
    best: np.ndarray  # int64 vectors (clumps + 1,) the best gain of t clumps in at most k parts
    fewer: np.ndarray  # the same, in at most k - 1
    found: np.ndarray  # int64 (parts + 1,) by k, that of all the clumps over that of one part


@functools.lru_cache(maxsize=2)
def terms_to(rows: int) -> tuple[np.ndarray, float]:
    """f of every count up to `rows`, and what one nat comes to in its units."""
    unit, counts = 2.0**60 / (rows * math.log(rows + 1)), np.arange(rows + 1.0)
    return (counts * np.log(np.maximum(counts, 1)) * unit).astype(np.int64), unit


@functools.lru_cache(maxsize=8)
def _ends_of_spans(clumps: int) -> tuple[np.ndarray, np.ndarray]:
    highs, lows = np.tril_indices(clumps + 1, -1)
    return lows.astype(np.uint32), highs.astype(np.uint32)


def make_spans(rows: int, clumps: int, parts: int) -> Spans:
    """Room for tables of at most these sizes."""
    lows, highs = _ends_of_spans(1 << (clumps - 1).bit_length())
    best, found = aligned((2, clumps + 1), np.int64), np.empty(parts + 1, np.int64)
    gains, row = np.empty(len(lows) + 1, np.int64), np.empty(clumps + 1, np.uint32)
    return Spans(terms_to(rows)[0], lows, highs, gains, row, *best, found)


@inlined
def count_gains(clumps: int, halves: bool) -> int:
    """How many gains there are. With `halves`, no search has more than two parts."""
    return clumps if halves else clumps * (clumps + 1) >> 1


@inlined
def add_bin(spans: Spans, clumps: int, halves: bool, sign: int) -> None:
    """Add f of the cells of the bin in `spans.row` to the gains, or take it away."""
    keep_rolled()
    terms, row, gains = spans.terms, spans.row, spans.gains
    if halves:
        whole = row[clumps]
        for t in range(np.uint64(clumps)):
            gains[t] += sign * (terms[row[t]] + terms[np.uint32(whole - row[t])])
    else:
        for span in range(np.uint64(count_gains(clumps, halves))):
            gains[span] += sign * terms[np.uint32(row[spans.highs[span]] - row[spans.lows[span]])]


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
    gains, best, last = spans.gains, spans.best, 0 if halves else clumps * (clumps - 1) >> 1
    whole = top = gains[last]
    if parts == 2 or clumps <= 2:
        prefix = 0
        for t in range(1, clumps):
            top = max(top, gains[t] if halves else gains[prefix] + gains[last + t])
            prefix += t
        for k in range(2, parts + 1):
            spans.found[k] = top - whole
        return
    # The best k parts end in some span, after the best k - 1 before it. A lane takes each k.
    most, fewer = min(parts, clumps), spans.fewer
    for done in range(0, most, LANES):
        for t in range(1, clumps + 1):
            own = gains[t * (t - 1) >> 1 :]
            tops = spread(best, own[0])
            for s in range(np.uint64(1), np.uint64(t)):
                tops = maximum(tops, load(fewer, s) + spread(best, own[s]))
            store(fewer, t, _shifted(tops, best[t, LANES - 1] if done else _NEVER))
            store(best, t, tops)
        for k in range(done + 1, min(done + LANES, most) + 1):
            spans.found[k] = best[clumps, k - done - 1] - whole
    for k in range(most + 1, parts + 1):
        spans.found[k] = spans.found[most]
