"""The paper's OptimizeXAxis, for `LANES` pairs at once.

With f(v) = v log2 v, a part's gain is the sum of f over its cells less f of its size. The mutual
information of a grid, times n, is the sum of its parts' gains less the gain of all the rows as
one part. Every lane runs the same steps: an empty clump or bin adds exactly nothing.

`cells[t * bins + q]` counts the rows of bin q in the first t clumps.
"""

import numpy as np

from micscan.kernels.jit import inlined, routine
from micscan.kernels.plan import DIAGONAL, LARGEST, OFF_DIAGONAL, Search
from micscan.kernels.vectors import load, maximum, scaled, store, zeros_for
from micscan.kernels.xlogx import TABLE_SIZE, can_look_up, look_up, xlogx

# A score this near 1 is 1 but for rounding.
_NEARLY_ONE = 1 - 1e-6


@inlined
def _starts_needed(t: int, clumps: int, parts: int) -> int:
    """How many parts that end at clump t matter. Two parts are a prefix and a suffix."""
    return t if parts > 2 or t == clumps else 1


@routine
def weigh_parts(cuts: np.ndarray, clumps: int, parts: int, search: Search) -> None:
    """Tabulate f of each part's size. `cuts[t]` counts the rows in the first t clumps."""
    for t in range(1, clumps + 1):
        for s in range(_starts_needed(t, clumps, parts)):
            term = xlogx(load(cuts, t) - load(cuts, s), search.terms.scale)
            store(search.part_terms, t * (t - 1) // 2 + s, term)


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


@routine
def optimise(
    cells: np.ndarray, bins: int, clumps: int, parts: int, wide: int, reach: int, search: Search
) -> None:
    """Fill `search.best`. `wide` and `reach` come from `split_by_width`."""
    scale, table = search.terms
    gains, best, stride = search.gains, search.best, clumps + 1
    if not can_look_up(cells):
        wide = bins
    for t in range(1, clumps + 1):
        for s in range(_starts_needed(t, clumps, parts)):
            upper, lower = t * bins, s * bins
            gain = zeros_for(gains) - load(search.part_terms, (t * (t - 1) >> 1) + s)
            for q in range(wide):
                gain += xlogx(load(cells, upper + q) - load(cells, lower + q), scale)
            if reach < 64:
                for q in range(wide, bins):
                    gain += look_up(load(cells, upper + q) - load(cells, lower + q), table, 64)
            elif reach < 128:
                for q in range(wide, bins):
                    gain += look_up(load(cells, upper + q) - load(cells, lower + q), table, 128)
            else:
                for q in range(wide, bins):
                    gain += look_up(load(cells, upper + q) - load(cells, lower + q), table, 256)
            store(gains, s, gain)
        top = load(gains, 0)
        store(best, t, top)
        # The full number of parts matters only once all the clumps are in.
        for k in range(1, parts if t == clumps else parts - 1):
            for s in range(1, t):
                top = maximum(top, load(best, (k - 1) * stride + s) + load(gains, s))
            store(best, k * stride + t, top)


@routine
def add_entries(summary: np.ndarray, bins: int, clumps: int, parts: int, search: Search) -> None:
    """Add the entries of the grid just optimised, each times n, to one orientation's summary."""
    one_part = load(search.best, clumps)
    for k in range(2, parts + 1):
        gain = load(search.best, (k - 1) * (clumps + 1) + clumps)
        entry = scaled(gain - one_part, search.weights[k])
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
