"""Counting a block's rows by clump, once for all the grids that share their clumps.

A row's label is its clump, from 0, in each lane. One addition counts a row under four cuts, in
fields of two bits. Before they can overflow, these are added to nibbles, and those to bytes.
"""

from typing import Any

import numpy as np

from micscan.kernels.jit import inlined, routine
from micscan.kernels.simd.marks import (
    CUTS_IN_A_BYTE,
    MOST_GROUPS,
    marks,
    place_from,
    to_bytes,
    to_nibbles,
)
from micscan.kernels.simd.vectors import (
    aligned,
    keep_rolled,
    load,
    prefetch,
    resized_for,
    spread,
    store,
    zeros_for,
)

SPARE_CUTS = CUTS_IN_A_BYTE  # that counting may write past the last
_CUTS_A_PASS = CUTS_IN_A_BYTE * MOST_GROUPS
_IN_TWO_BITS, _IN_A_NIBBLE, _IN_A_BYTE = 3, 15, 255
_CACHED_ROWS, _AHEAD = 2048, 60  # more rows than these are fetched this many ahead


def make_labels(rows: int, clumps: int) -> np.ndarray:
    """Room for a block's labels. One more row is under no cut, and stands for no row at all."""
    labels = aligned(rows + 1, np.uint8 if clumps + _CUTS_A_PASS <= _IN_A_BYTE else np.uint16)
    labels[-1] = np.iinfo(labels.dtype).max
    return labels


@inlined
def _add_three(nibbles: Any, places: Any, group: int) -> Any:
    even, odd = to_nibbles(
        marks(places[0], group) + marks(places[1], group) + marks(places[2], group)
    )
    return nibbles[0] + even, nibbles[1] + odd


@inlined
def _add_nibbles(sums: Any, nibbles: Any) -> Any:
    (first, third), (second, fourth) = to_bytes(nibbles[0]), to_bytes(nibbles[1])
    return sums[0] + first, sums[1] + second, sums[2] + third, sums[3] + fourth


@inlined
def _add_bytes(sums: Any, above: np.ndarray, source: int, target: int) -> None:
    store(above, target, load(above, source) + resized_for(above, sums[0]))
    store(above, target + 1, load(above, source + 1) + resized_for(above, sums[1]))
    store(above, target + 2, load(above, source + 2) + resized_for(above, sums[2]))
    store(above, target + 3, load(above, source + 3) + resized_for(above, sums[3]))


@inlined
def _place(order: np.ndarray, position: int, start: int, labels: np.ndarray, t: int) -> Any:
    """How far the label at a position is from cut t. Before `start` there is no row."""
    row = order[np.uint64(position)] if position >= start else len(labels) - 1
    return place_from(load(labels, row), t - 1)


@inlined
def _count_rows(
    order: np.ndarray, run: Any, labels: np.ndarray, t: int, groups: int, above: np.ndarray, at: Any
) -> None:
    """Count a run of positions under `groups` times four cuts, from cut t on.

    `at` is where in `above` the counts so far are, and where the new ones go.
    """
    keep_rolled()
    (start, stop), zero = run, place_from(zeros_for(labels), t)
    first = second = third = (zero, zero, zero, zero)
    far = t == 1 and len(labels) > _CACHED_ROWS
    while stop > start:
        one = two = three = (zero, zero)
        full = max(stop - _IN_A_NIBBLE, start)
        while stop > full:
            places = (
                place_from(load(labels, order[np.uint64(stop - 1)]), t - 1),
                _place(order, stop - 2, start, labels, t),
                _place(order, stop - 3, start, labels, t),
            )
            if far and stop >= _AHEAD + _IN_TWO_BITS:
                prefetch(labels, order[np.uint64(stop - _AHEAD)])
                prefetch(labels, order[np.uint64(stop - _AHEAD - 1)])
                prefetch(labels, order[np.uint64(stop - _AHEAD - 2)])
            one = _add_three(one, places, np.int64(0))
            two = _add_three(two, places, np.int64(1))
            three = _add_three(three, places, np.int64(2))
            stop -= _IN_TWO_BITS
        first, second = _add_nibbles(first, one), _add_nibbles(second, two)
        third = _add_nibbles(third, three)
    source, target = at[0] + t, at[1] + t
    _add_bytes(first, above, source, target)
    if groups > 1:
        _add_bytes(second, above, source + CUTS_IN_A_BYTE, target + CUTS_IN_A_BYTE)
    if groups > 2:
        _add_bytes(third, above, source + 2 * CUTS_IN_A_BYTE, target + 2 * CUTS_IN_A_BYTE)


@routine
def count_above(
    order: np.ndarray,
    stops: np.ndarray,
    labels: np.ndarray,
    cuts: np.ndarray,
    clumps: int,
    above: np.ndarray,
) -> None:
    """above[slot * len(cuts) + t]: the anchor's rows from that stop on, in the first t clumps.

    Counting downward leaves out the lowest bin, which in sparse data holds most of the rows.
    """
    keep_rolled()
    stride, last = len(cuts), len(stops) - 1
    for t in range(stride):
        store(above, last * stride + t, zeros_for(above))
    for slot in range(last - 1, 0, -1):
        at = ((slot + 1) * stride, slot * stride)
        for stop in range(np.int64(stops[slot + 1]), np.int64(stops[slot]), -_IN_A_BYTE):
            run = (max(stop - _IN_A_BYTE, np.int64(stops[slot])), stop)
            for t in range(1, clumps, _CUTS_A_PASS):
                # Written out, so that each has a loop without the groups that it does not need.
                if clumps - t > 2 * CUTS_IN_A_BYTE:
                    _count_rows(order, run, labels, t, np.int64(3), above, at)
                elif clumps - t > CUTS_IN_A_BYTE:
                    _count_rows(order, run, labels, t, np.int64(2), above, at)
                else:
                    _count_rows(order, run, labels, t, np.int64(1), above, at)
            at = (at[1], at[1])
        store(above, slot * stride + clumps, spread(above, stops[last] - stops[slot]))
    for t in range(clumps + 1):
        store(above, t, load(cuts, t))
