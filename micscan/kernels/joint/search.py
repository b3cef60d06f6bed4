"""MICe and TICe of joint tables, in a time that follows their size and not their rows.

Ties leave few distinct grids. Each is searched once, and weighed by how often it stands in TICe.
The same code is compiled for one table, and for tables of one kind in lanes. Those have the same
grids, so the first lane's margins steer them all.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from micscan.kernels.jit import inlined, kernel, routine
from micscan.kernels.joint.gains import (
    Spans,
    add_bin,
    count_gains,
    make_spans,
    narrow,
    room,
    spans_before,
    terms_to,
)
from micscan.kernels.joint.kinds import into_lanes
from micscan.kernels.joint.optimum import optimise
from micscan.kernels.joint.tables import Tables
from micscan.kernels.partition import AS_THEY_ARE, MIDDLE_CUTS, clump_values, partition_values
from micscan.kernels.simd.either import as_floats, element_for, entries_at, first_of, get, put
from micscan.kernels.simd.vectors import keep_rolled, maximum

_CELLS_PER_CALL = 2**15  # compiled code cannot be interrupted
_ROUNDING = 1e-13
_MOST_RECTANGLES = 450  # of a table, for f of them all to be found first
_MOST_FINEST = 512  # values, for the gains of all their spans to be held


class _Memory(NamedTuple):
    below: np.ndarray  # int32 (values + 1, values + 1), flat: the rows in the first i and j values
    rectangles: np.ndarray  # int64 f of the rows in each span down and span across, flat
    kept: np.ndarray  # int32 the columns that are not empty
    ends: np.ndarray  # int32 (2, values + 1) each side's margin, accumulated
    edges: np.ndarray  # int32 (5, values + 3) two sets of clumps, two of bins, and every value
    weights: np.ndarray  # float64 (parts + 1,) 1 / log k
    diagonals: np.ndarray  # float64 (2, parts + 1) each orientation's entries (k, k)


class _View(NamedTuple):
    """A table with one side in bins. Its steps are through `below`, for a value of each side.

    Its strides are through `rectangles`, for a span of each side, or are 0 if those are not filled.
    """

    bin_ends: np.ndarray
    clump_ends: np.ndarray
    bin_values: int
    clump_values: int
    bin_step: int
    clump_step: int
    bin_stride: int
    clump_stride: int


def score_tables(
    tables: Tables, budgets: np.ndarray, c: int, rows: int, kinds: np.ndarray | None = None
) -> np.ndarray:
    """MICe and TICe, of shape (2, pairs), given each table's int64 budget and the most rows.

    Lone tables are quicker with their `kinds`, by which they are put into lanes.
    """
    if kinds is not None and (together := into_lanes(tables, kinds)) is not None:
        (places, alike), (others, rest) = together
        scores = np.empty((2, len(budgets)))
        scores[:, places.ravel()] = score_tables(alike, budgets[places[:, 0]], c, rows)
        if len(others):
            scores[:, others] = score_tables(rest, budgets[others], c, rows)
        return scores
    parts, values = math.isqrt(int(budgets.max())), int(tables.shapes.max())
    clumps = min(c * parts + MIDDLE_CUTS, values)
    return _score(_search_grids, tables, budgets, min(c, rows), rows, clumps, parts)


def score_levels(tables: Tables, parts: np.ndarray, rows: int) -> np.ndarray:
    """The same for levels against clumps, which are merged into at most these int64 parts.

    The tables count no gaps.
    """
    clumps = int(tables.shapes[:, 1].max()) if parts.any() else 2
    return _score(_search_levels, tables, parts, 0, rows, clumps, max(int(parts.max()), 2))


def _score(
    search: Callable[..., None],
    tables: Tables,
    sizes: np.ndarray,
    c: int,
    rows: int,
    clumps: int,
    parts: int,
) -> np.ndarray:
    values, lanes = int(tables.shapes.max()), {"in_lanes": tables.in_lanes}
    memory = _Memory(
        room(int(tables.shapes.prod(axis=1).max()), np.int32, **lanes),
        room(_MOST_RECTANGLES, np.int64, **lanes),
        np.empty(values + 1, np.int32),
        np.empty((2, values + 1), np.int32),
        np.tile(np.arange(values + 3, dtype=np.int32), (5, 1)),
        1 / (terms_to(rows)[1] * np.log(np.maximum(np.arange(parts + 1), 2))),
        room((2, parts + 1), np.float64, **lanes),
    )
    spans = make_spans(rows, clumps, min(values, _MOST_FINEST), parts, **lanes)
    scores = np.empty((2, len(sizes), *tables.cells.shape[1:]))
    for first, stop in tables.runs(_CELLS_PER_CALL):
        search(tables, first, stop, sizes, c, memory, spans, scores)
    _round(scores.ravel())
    return scores.reshape(2, -1)


@kernel
def _round(scores: np.ndarray) -> None:
    for at in range(len(scores)):
        score = scores[at]
        scores[at] = 0.0 if score < _ROUNDING else 1.0 if abs(score - 1) < _ROUNDING else score


@routine
def _accumulate(cells: np.ndarray, height: int, width: int, memory: _Memory) -> tuple[int, int]:
    """Fill `below` and `ends` without gaps and the values that do not occur. Count the rest."""
    keep_rolled()
    below, kept, ends, down, across = memory.below, memory.kept, memory.ends, 0, 0
    for column in range(1, width):
        row = 1
        while row < height and first_of(get(cells, row * width + column)) == 0:
            row += 1
        kept[across] = column
        across += row < height
    zero = element_for(below, 0)
    for j in range(across + 1):
        put(below, j, zero)
    ends[0, 0] = 0
    for row in range(1, height):
        total, before, after = zero, down * (across + 1), (down + 1) * (across + 1)
        put(below, after, zero)
        for j in range(np.uint64(across)):
            total += get(cells, row * width + kept[j])
            put(below, after + 1 + np.int64(j), get(below, before + 1 + np.int64(j)) + total)
        ends[0, down + 1] = first_of(get(below, after + across))
        down += first_of(total) > 0
    for j in range(across + 1):
        ends[1, j] = first_of(get(below, down * (across + 1) + j))
    return down, across


@inlined
def _fill_rectangles(down: int, across: int, memory: _Memory, spans: Spans) -> tuple[int, int]:
    """In a small table the grids of both orientations share most of them. Returns their strides."""
    keep_rolled()
    below, count = memory.below, spans_before(across + 1)
    if spans_before(down + 1) * count > _MOST_RECTANGLES:
        return 0, 0
    for one in range(spans_before(down + 1)):
        low, high = spans.lows[one] * (across + 1), spans.highs[one] * (across + 1)
        for t in range(across + 1):
            put(spans.row, t, get(below, high + t) - get(below, low + t))
        for other in range(np.uint64(count)):
            rows = get(spans.row, spans.highs[other]) - get(spans.row, spans.lows[other])
            put(memory.rectangles, one * count + np.int64(other), entries_at(spans.terms, rows))
    return count, 1


@inlined
def _change_bins(
    view: _View, memory: _Memory, held: np.ndarray, new: np.ndarray, clumps: np.ndarray,
    halves: bool, spans: Spans,
) -> None:  # fmt: skip
    """From the gains of the `held` bins to those of the `new`. All three are edges."""
    keep_rolled()
    below, gains, count = memory.below, spans.gains, count_gains(len(clumps) - 1, halves)
    known = view.bin_stride > 0 and len(clumps) > view.clump_values and not halves
    for span in range(count if len(held) == 2 else 0):  # one bin gains nothing
        put(gains, span, element_for(gains, 0))
    for turn in range(2):
        bins, unless, at = held if turn else new, new if turn else held, 0
        for q in range(len(bins) - 1):
            while unless[at] < bins[q]:
                at += 1
            if unless[at] == bins[q] and unless[at + 1] == bins[q + 1]:
                continue
            if known:
                first = (spans_before(bins[q + 1]) + bins[q]) * view.bin_stride
                for span in range(count):
                    term = get(memory.rectangles, first + span * view.clump_stride)
                    put(gains, span, get(gains, span) - term if turn else get(gains, span) + term)
            else:
                low, high = bins[q] * view.bin_step, bins[q + 1] * view.bin_step
                for t in range(np.uint64(len(clumps))):
                    place = clumps[t] * view.clump_step
                    put(spans.row, t, get(below, high + place) - get(below, low + place))
                add_bin(spans, len(clumps) - 1, halves, turn == 1)


@inlined
def _count_shared(one: np.ndarray, other: np.ndarray) -> int:
    """How many bins two sets of edges have in common."""
    keep_rolled()
    at = shared = 0
    for q in range(len(one) - 1):
        while other[at] < one[q]:
            at += 1
        shared += other[at] == one[q] and other[at + 1] == one[q + 1]
    return shared


@inlined
def _repays_finest(values: int, clumps: int, c: int, first: int, most: int) -> bool:
    """Whether the values have fewer spans than all the clumps, from these for `first` parts on."""
    later = (most - first) * min(c * most, values) ** 2
    return clumps < values <= _MOST_FINEST and 4 * values**2 <= later


@routine
def _search_side(
    view: _View, budget: int, c: int, memory: _Memory, spans: Spans, diagonal: np.ndarray
) -> tuple[Any, Any]:
    """One orientation's largest entry and the sum of those off the diagonal, each times n.

    This is EquicharClump (Reshef et al. 2016) with one side in bins. Grids that share their clumps
    are taken together, from the fewest bins to the most, and each redoes only the bins that differ
    from the one before. An optimum is counted once for every entry that it stands for. Once every
    value has a bin, only the clumps change, and all their gains are among those of the values.

    Parameters
    ----------
    view
        Which side of the table in `memory.below` is in bins.
    budget, c
        The most cells in a grid, and the clumps for each part.
    memory, spans
        Working memory. `memory.edges` and all of `spans` but its constants are overwritten.
    diagonal
        float64 (isqrt(budget) + 1,). Entry (k, k) times n is left at k: it is the larger of the two
        orientations', so the caller adds it.
    """
    keep_rolled()
    most, first, finest, every = int(math.sqrt(budget)), np.int64(2), False, memory.edges[4]
    largest = total = unit = element_for(diagonal, 0.0)
    own, following, held, new = memory.edges[0], memory.edges[1], memory.edges[2], memory.edges[3]
    count = clump_values(view.clump_ends, view.clump_values, 2 * c, first, own)
    while first <= most:
        # The grids with `first` to `last` parts have the same clumps.
        last, next_count = first, count
        while last < most and not (last > 2 and count == view.clump_values):
            size = c * (last + 1)
            next_count = clump_values(view.clump_ends, view.clump_values, size, last + 1, following)
            if next_count != count or _count_shared(own[: count + 1], following) < count:
                break
            last += 1
        last = most if last > 2 and count == view.clump_values else last
        clumps, halves, solved = own[: count + 1], last == 2, 0
        held[0], held[1], filled, bins = 0, view.bin_values, 1, first
        while bins <= budget // first:
            # Those are the grids with as many bins as parts, and then those with the most bins.
            stop = last if bins <= last < most else budget // first
            found = partition_values(view.bin_ends, view.bin_values, bins, new)
            end = stop if found == view.bin_values else bins
            shared = _count_shared(new[: found + 1], held)
            if shared < found:
                if filled - shared > shared + 1:
                    held[1], filled = view.bin_values, 1
                if not finest:
                    finest = bins == first and found == view.bin_values and not halves
                    finest = finest and _repays_finest(view.clump_values, count, c, first, most)
                    before, after = held[: filled + 1], new[: found + 1]
                    cuts = every[: view.clump_values + 1] if finest else clumps
                    _change_bins(view, memory, before, after, cuts, halves, spans)
                    if finest:
                        unit = narrow(spans, view.clump_values)
                held, new, filled, solved = new, held, found, 0
            parts = min(end, most, budget // bins)
            if parts > solved:
                if finest:
                    optimise(spans.losses, clumps, halves, parts, spans.best_losses, spans.found)
                    for k in range(2, parts + 1):
                        put(spans.found, k, get(spans.found, k) * unit)
                else:
                    optimise(
                        spans.gains, every[: count + 1], halves, parts, spans.best, spans.found
                    )
                solved = parts
            for k in range(2, parts + 1):
                entry = get(spans.found, k) * element_for(diagonal, memory.weights[k])
                up_to = end if k * end <= budget else np.int64(np.uint32(budget) // np.uint32(k))
                largest = maximum(largest, entry)
                total += entry * element_for(diagonal, up_to - max(bins - 1, k))
                if k >= bins:
                    put(diagonal, k, entry)
            bins = budget // (last + 1) + 1 if end == last < most else end + 1
        own, following, count, first = following, own, next_count, last + 1
    return largest, total


@kernel
def _search_grids(
    tables: Tables, first: int, stop: int, budgets: np.ndarray, c: int, memory: _Memory,
    spans: Spans, scores: np.ndarray,
) -> None:  # fmt: skip
    keep_rolled()
    for index in range(first, stop):
        (height, width), budget, diagonals = tables.shapes[index], budgets[index], memory.diagonals
        values = _accumulate(tables.cells[tables.starts[index] :], height, width, memory)
        steps = values[1] + 1, np.int64(1)
        mic = tic = element_for(scores[0], 0.0)
        if min(values) > 1:
            strides = _fill_rectangles(values[0], values[1], memory, spans)
            for side in range(2):
                other = 1 - side
                view = _View(
                    memory.ends[side], memory.ends[other], values[side], values[other],
                    steps[side], steps[other], strides[side], strides[other],
                )  # fmt: skip
                largest, total = _search_side(view, budget, c, memory, spans, diagonals[side])
                mic, tic = maximum(mic, largest), tic + total
            for k in range(2, int(math.sqrt(budget)) + 1):
                tic += maximum(get(diagonals[0], k), get(diagonals[1], k))
            n = as_floats(get(memory.below, values[0] * steps[0] + values[1]))
            mic, tic = mic / n, tic / n
        put(scores[0], index, mic)
        put(scores[1], index, tic)


@kernel
def _search_levels(
    tables: Tables, first: int, stop: int, parts: np.ndarray, _: int, memory: _Memory,
    spans: Spans, scores: np.ndarray,
) -> None:  # fmt: skip
    keep_rolled()
    terms, ends, edges, none = spans.terms, memory.ends, memory.edges, np.int64(0)
    for index in range(first, stop):
        cells, (height, width) = tables.cells[tables.starts[index] :], tables.shapes[index]
        levels, clumps = _accumulate(cells, height, width, memory)
        n, mic, tic = ends[0, levels], 0.0, 0.0
        if parts[index] == AS_THEY_ARE:
            information = terms[n]
            for count in cells[: height * width]:
                information += terms[count]
            for side, values in enumerate((levels, clumps)):
                for value in range(values):
                    information -= terms[ends[side, value + 1] - ends[side, value]]
            weight = memory.weights[2] / math.log2(max(min(levels, clumps), 2))
            mic = tic = information * weight
        else:
            view = _View(ends[0], ends[1], levels, clumps, clumps + 1, np.int64(1), none, none)
            halves, every, edges[0, 1] = parts[index] == 2, edges[4], levels
            bins, cuts = every[: levels + 1], every[: clumps + 1]
            _change_bins(view, memory, edges[0, :2], bins, cuts, halves, spans)
            optimise(spans.gains, cuts, halves, parts[index], spans.best, spans.found)
            for k in range(2, parts[index] + 1):
                entry = spans.found[k] * memory.weights[k]
                mic, tic = max(mic, entry), tic + entry
        scores[0, index], scores[1, index] = mic / n, tic / n
