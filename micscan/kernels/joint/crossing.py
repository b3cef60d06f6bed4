"""Counting the joint tables of all of some complete variables with all of some others, in lanes.

Those across are small. Each sample has a vector of their bits: a lane for each of `LANES`
variables of one kind, and in it a bit for each code. A row of a table is the sum of the vectors of
the samples that have the row's code, so one load counts for up to 512 cells. The sums are held by
bit planes, as in Harley and Seal's count of bits.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from micscan.kernels.codes import Entries
from micscan.kernels.jit import inlined, kernel, routine
from micscan.kernels.joint.counting import sizes_of
from micscan.kernels.joint.kinds import MOST_SMALL
from micscan.kernels.joint.tables import Tables, empty_tables, runs_of
from micscan.kernels.simd.vectors import (
    LANES,
    aligned,
    keep_rolled,
    load,
    prefetch,
    resized_for,
    spread,
    store,
    zeros_for,
)

_BITS = MOST_SMALL - 1  # the code that fills has none
_AHEAD = 48  # rows
_CELLS_AT_ONCE = 2**14  # vectors, so that the tables stay in cache
_ROWS_AT_ONCE = 5 * 10**7  # compiled code cannot be interrupted


class _Strip(NamedTuple):
    """The sets of `LANES` variables across whose codes share one vector."""

    bits: np.ndarray  # uint16 vectors (samples,)
    totals: np.ndarray  # int32 vectors (_BITS,) the samples with each bit
    firsts: np.ndarray  # int64 (sets + 1,) each one's first bit
    fills: np.ndarray  # int64 (sets,)


def cross(
    entries: Entries, samples: int, down: np.ndarray, across: np.ndarray, skipped: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, Tables]]:
    """Tables in lanes, some at a time, with each one's place in `down` and its row of `across`.

    Both hold places in `entries`. The `LANES` variables in a row of `across` have the same number
    of values and the same fill. A row need not meet the first so many of `down`, as `skipped` says.
    """
    (values, listed), widths = sizes_of(entries, down), sizes_of(entries, across[:, 0])[0]
    bits = aligned(samples if len(across) else 0, np.uint16)
    planes, sums = aligned(32, np.uint16), aligned(_BITS, np.int32)
    for sets in _strips(widths - 1):
        firsts = np.append(0, np.cumsum(widths[sets] - 1)).astype(np.int64)
        strip = _Strip(bits, aligned(_BITS, np.int32), firsts, entries.fills[across[sets, 0]])
        bits.fill(0)
        _set_bits(entries, across[sets], strip)
        wanted = np.arange(skipped[sets].min(), len(down))
        cells = (values[wanted] + 1) * (widths[sets] + 1).sum()
        for start, stop in runs_of(cells / _CELLS_AT_ONCE + listed[wanted] / _ROWS_AT_ONCE):
            some = wanted[start:stop]
            one, other = np.repeat(some, len(sets)), np.tile(sets, len(some))
            tables = empty_tables(np.column_stack([values[one], widths[other]]), in_lanes=True)
            _count(entries, down[some], strip, planes, sums, tables)
            yield one, other, tables


def _strips(bits: np.ndarray) -> Iterator[np.ndarray]:
    start = used = 0
    for at, own in enumerate([*bits.tolist(), _BITS + 1]):
        if used + own > _BITS and at > start:
            yield np.arange(start, at)
            start, used = at, 0
        used += own


@kernel
def _set_bits(entries: Entries, across: np.ndarray, strip: _Strip) -> None:
    for at in range(len(across)):
        for lane in range(LANES):
            variable, bit = across[at, lane], strip.firsts[at]
            first = entries.firsts[variable]
            for slot in range(first + 1, entries.firsts[variable + 1]):
                if slot - first != strip.fills[at]:
                    rows = entries.rows[entries.starts[slot] : entries.starts[slot + 1]]
                    for row in rows:
                        strip.bits[row, lane] |= 1 << bit
                    strip.totals[bit, lane] = len(rows)
                    bit += 1


@inlined
def _add_three(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
    """The carries and the sums, bit by bit."""
    odd = a ^ b
    return (a & b) | (odd & c), odd ^ c


@inlined
def _add_four(bits: np.ndarray, rows: np.ndarray, at: int, twos: Any, ones: Any) -> tuple[Any, ...]:
    first, ones = _add_three(ones, load(bits, rows[at]), load(bits, rows[at + 1]))
    second, ones = _add_three(ones, load(bits, rows[at + 2]), load(bits, rows[at + 3]))
    fours, twos = _add_three(twos, first, second)
    return fours, twos, ones


@inlined
def _carry(planes: np.ndarray, first: int, stop: int, carried: Any) -> None:
    for plane in range(first, stop):
        held = load(planes, plane)
        store(planes, plane, held ^ carried)
        carried = held & carried


@routine
def _sum_bits(bits: np.ndarray, rows: np.ndarray, planes: np.ndarray, sums: np.ndarray) -> None:
    """For each of the `_BITS`, the number of these rows that have it."""
    keep_rolled()
    count, ones = 0, zeros_for(bits)
    while len(rows) >> count:
        store(planes, count, ones)
        count += 1
    twos = fours = ones
    for at in range(0, len(rows) & -8, 8):
        for row in rows[at + _AHEAD : at + _AHEAD + 8]:
            prefetch(bits, row)
        first, twos, ones = _add_four(bits, rows, at, twos, ones)
        second, twos, ones = _add_four(bits, rows, at + 4, twos, ones)
        eights, fours = _add_three(fours, first, second)
        _carry(planes, 3, count, eights)
    store(planes, 0, ones)
    store(planes, 1, twos)
    store(planes, 2, fours)
    for row in rows[len(rows) & -8 :]:
        _carry(planes, 0, count, load(bits, row))
    for bit in range(_BITS):
        low, high = (
            _read_bit(planes, np.int64(0), min(count, 16), bit),
            _read_bit(planes, np.int64(16), count, bit),
        )
        store(sums, bit, resized_for(sums, low) + resized_for(sums, high) * spread(sums, 2**16))


@inlined
def _read_bit(planes: np.ndarray, first: int, stop: int, bit: int) -> Any:
    """The number that some planes hold in one bit of each lane."""
    total, shift, one = zeros_for(planes), spread(planes, bit), spread(planes, 1)
    for plane in range(stop - 1, first - 1, -1):
        total += total + ((load(planes, plane) >> shift) & one)
    return total


@kernel
def _count(
    entries: Entries,
    down: np.ndarray,
    strip: _Strip,
    planes: np.ndarray,
    sums: np.ndarray,
    tables: Tables,
) -> None:
    keep_rolled()
    sets, cells = len(strip.fills), tables.cells
    for at, variable in enumerate(down):
        first, fill, rest = entries.firsts[variable], entries.fills[variable], len(strip.bits)
        for code in range(1, entries.firsts[variable + 1] - first):
            rows = entries.rows[entries.starts[first + code] : entries.starts[first + code + 1]]
            _sum_bits(strip.bits, rows, planes, sums)
            rest -= len(rows)
            for own in range(sets if code != fill else 0):
                start, width = tables.starts[at * sets + own], tables.shapes[at * sets + own, 1]
                _write_row(cells[start + code * width :], width, sums, own, len(rows), strip)
        # The row of the code that fills is what the others leave.
        for own in range(sets):
            index = at * sets + own
            start, (height, width) = tables.starts[index], tables.shapes[index]
            for bit in range(strip.firsts[own], strip.firsts[own + 1]):
                column, left = bit - strip.firsts[own] + 1, load(strip.totals, bit)
                column += column >= strip.fills[own]
                for code in range(1, height):
                    left -= load(cells, start + code * width + column)
                store(sums, bit, left)
            _write_row(cells[start + fill * width :], width, sums, own, rest, strip)


@inlined
def _write_row(
    row: np.ndarray, width: int, sums: np.ndarray, own: int, samples: int, strip: _Strip
) -> None:
    bit, left = strip.firsts[own], spread(row, samples)
    for column in range(1, width):
        if column != strip.fills[own]:
            store(row, column, load(sums, bit))
            left -= load(sums, bit)
            bit += 1
    store(row, strip.fills[own], left)
