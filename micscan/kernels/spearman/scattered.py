"""Sums of products of integer vectors, of which at least one in each pair is mostly zeros.

They are exact, so they do not depend on which way they are found.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import inlined, kernel, routine
from micscan.kernels.margins import read_only
from micscan.kernels.simd.vectors import LANES, aligned, load, resized_for, spread, store

STRETCH = 2048  # samples, whose strip stays in the cache
_WIDTH = 2 * LANES  # variables in a strip
_ENTRIES_PER_CALL = 2 * 10**7  # compiled code cannot be interrupted


class Vectors(NamedTuple):
    """Variable v is `rows[places[v]]`, or where that place is negative, its entries."""

    rows: np.ndarray  # int16
    places: np.ndarray  # int64 (variables,)
    starts: np.ndarray  # int64 (variables, stretches + 1) of the entries in each stretch
    samples: np.ndarray  # uint16, counted from the start of the stretch
    values: np.ndarray  # int16

    def sizes(self, variables: np.ndarray) -> np.ndarray:
        """The numbers that are held for each."""
        entries = self.starts[variables, -1] - self.starts[variables, 0]
        return np.where(self.places[variables] < 0, entries, self.rows.shape[1])

    def frozen(self) -> "Vectors":
        """The same in the one form that kernels are compiled for."""
        return Vectors(*map(read_only, self))


def multiply_grid(vectors: Vectors, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix of sums, with 0 for two rows.

    The entries of the sparser variable are run against a strip of denser ones, laid out by sample.
    """
    vectors, same = vectors.frozen(), np.array_equal(left, right)
    orders = [np.argsort(vectors.sizes(side), kind="stable") for side in (left, right)]
    sides = left[orders[0]].astype(np.int64), right[orders[1]].astype(np.int64)
    sizes = [vectors.sizes(side) for side in sides]
    scattered = [int(np.count_nonzero(vectors.places[side] < 0)) for side in sides]
    strips = sorted(
        (sizes[side][start:stop].mean(), side, start, stop)
        for side in range(2 - same)
        for first, last in ((0, scattered[side]), (scattered[side], len(sides[side])))
        for start in range(first, last, _WIDTH)
        for stop in [min(start + _WIDTH, last)]
    )
    grid, strip = (
        np.zeros((len(left), len(right))),
        aligned((STRETCH, 2), np.float32).reshape(STRETCH, _WIDTH),
    )
    done = [0, 0]
    for _, side, start, stop in strips:
        done[side], facing = stop, side if same else 1 - side
        count = min(done[facing], scattered[facing])
        sums = _against(vectors, sides[facing][:count], sides[side][start:stop], strip)
        (grid if side else grid.T)[:count, start:stop] = sums
        if same:
            grid[:count, start:stop] = sums
    return grid.take(np.argsort(orders[0]), axis=0).take(np.argsort(orders[1]), axis=1)


def _against(
    vectors: Vectors, down: np.ndarray, across: np.ndarray, strip: np.ndarray
) -> np.ndarray:
    sums, stretches = (
        aligned((len(down), 2), float).reshape(-1, _WIDTH),
        vectors.starts.shape[1] - 1,
    )
    if len(down):
        work = int(vectors.sizes(down).sum() + vectors.sizes(across).sum())
        step = max(stretches * _ENTRIES_PER_CALL // work, 1)
        for first in range(0, stretches, step):
            _multiply_strip(vectors, down, across, first, min(first + step, stretches), strip, sums)
    return sums[:, : len(across)]


@kernel
def _multiply_strip(
    vectors: Vectors,
    down: np.ndarray,
    across: np.ndarray,
    first: int,
    last: int,
    strip: np.ndarray,
    sums: np.ndarray,
) -> None:
    for stretch in range(first, last):
        _lay(vectors, across, stretch, np.float32(1), strip)
        for at, variable in enumerate(down):
            own = slice(vectors.starts[variable, stretch], vectors.starts[variable, stretch + 1])
            _add_rows(vectors.samples[own], vectors.values[own], strip, sums[at])
        if vectors.places[across[0]] < 0:  # rows come last, and overwrite their lanes
            _lay(vectors, across, stretch, np.float32(0), strip)


@routine
def _lay(
    vectors: Vectors, across: np.ndarray, stretch: int, factor: float, strip: np.ndarray
) -> None:
    for lane, variable in enumerate(across):
        if vectors.places[variable] >= 0:
            row = vectors.rows[vectors.places[variable], stretch * STRETCH :][:STRETCH]
            for at in range(len(row)):
                strip[at, lane] = factor * row[at]
        own = slice(vectors.starts[variable, stretch], vectors.starts[variable, stretch + 1])
        samples, values = vectors.samples[own], vectors.values[own]
        for at in range(len(samples)):
            strip[samples[at], lane] = factor * values[at]


@inlined
def _add_rows(samples: np.ndarray, values: np.ndarray, strip: np.ndarray, sums: np.ndarray) -> None:
    low, high = load(sums, 0), load(sums, 1)
    for at in range(len(samples)):
        factor, place = spread(sums, values[at]), 2 * np.int64(samples[at])
        low += factor * resized_for(sums, load(strip, place))
        high += factor * resized_for(sums, load(strip, place + 1))
    store(sums, 0, low)
    store(sums, 1, high)


def multiply_listed(vectors: Vectors, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each pair's sum. No pair is of two rows."""
    vectors, ends = vectors.frozen(), np.array([first, second], np.int64)
    sizes = vectors.sizes(ends)
    ends = np.where(sizes[0] < sizes[1], ends[::-1], ends)
    order = np.argsort(ends[0], kind="stable")
    ends, sums = np.ascontiguousarray(ends.T[order]), np.empty(len(order))
    row = np.zeros(STRETCH * (vectors.starts.shape[1] - 1), np.int16)
    step = max(5 * _ENTRIES_PER_CALL // len(row), 1)
    for start in range(0, len(order), step):
        own = slice(start, start + step)
        _multiply_listed(vectors, ends[own], order[own], row, sums)
    return sums


@kernel
def _multiply_listed(
    vectors: Vectors, ends: np.ndarray, order: np.ndarray, row: np.ndarray, sums: np.ndarray
) -> None:
    for pair in range(len(ends)):
        one, other, total = ends[pair, 0], ends[pair, 1], 0
        if pair == 0 or ends[pair - 1, 0] != one:
            _expand(vectors, one, row)
        for stretch in range(vectors.starts.shape[1] - 1):
            own = slice(vectors.starts[other, stretch], vectors.starts[other, stretch + 1])
            samples, values, some = (
                vectors.samples[own],
                vectors.values[own],
                row[stretch * STRETCH :],
            )
            for at in range(len(samples)):
                total += np.int64(values[at]) * some[samples[at]]
        sums[order[pair]] = total


@routine
def _expand(vectors: Vectors, variable: int, row: np.ndarray) -> None:
    for at in range(len(row)):
        row[at] = 0
    if vectors.places[variable] >= 0:
        for at, value in enumerate(vectors.rows[vectors.places[variable]]):
            row[at] = value
    for stretch in range(vectors.starts.shape[1] - 1):
        for at in range(vectors.starts[variable, stretch], vectors.starts[variable, stretch + 1]):
            row[stretch * STRETCH + vectors.samples[at]] = vectors.values[at]
