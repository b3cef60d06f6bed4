"""Counting the joint tables of any pairs, from the entries of each pair's sparser variable.

The row of the code that fills it is what remains of the other variable's margin.
"""

from collections.abc import Iterator

import numpy as np

from micscan.kernels.codes import Entries
from micscan.kernels.jit import inlined, kernel, routine
from micscan.kernels.joint.tables import Tables, empty_tables, runs_of
from micscan.kernels.simd.vectors import keep_rolled

_CELLS_AT_ONCE = 2**17  # so that the tables stay in cache
_ROWS_AT_ONCE = 10**8  # compiled code cannot be interrupted


def joint_tables(
    entries: Entries, samples: int, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, Tables]]:
    """The tables of the pairs (`variables[one]`, `variables[other]`), some at a time.

    `variables` are places in `entries`. With each batch come the places of its pairs, and their two
    places in `variables` in the order of the table's sides.
    """
    values, listed = sizes_of(entries, variables)
    sparser = listed[one] <= listed[other]
    ends = np.column_stack([np.where(sparser, one, other), np.where(sparser, other, one)])
    # The denser variable is laid out by row, and stays in cache while its partners go by.
    order = np.argsort(ends[:, 1].astype(np.min_scalar_type(len(variables))), kind="stable")
    ends = ends[order].astype(np.int64)
    cells = (values[ends[:, 0]] + 1) * (values[ends[:, 1]] + 1)
    rows = listed[ends[:, 0]] + (np.diff(ends[:, 1], prepend=-1) > 0) * samples
    by_row = np.empty(samples, np.uint16 if values.max() < 2**16 else np.uint32)
    spare = np.zeros((4, values.max() + 1), np.int32)
    for start, stop in runs_of(cells / _CELLS_AT_ONCE + rows / _ROWS_AT_ONCE):
        tables = empty_tables(values[ends[start:stop]])
        _count(entries, variables[ends[start:stop]], tables, by_row, spare)
        yield order[start:stop], ends[start:stop], tables


def sizes_of(entries: Entries, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each one's highest code, and its number of entries."""
    first, stop = entries.firsts[variables], entries.firsts[variables + 1]
    return stop - first - 1, entries.starts[stop] - entries.starts[first]


@inlined
def _lay_out(entries: Entries, variable: int, by_row: np.ndarray, margin: np.ndarray) -> None:
    first, fill, rest = entries.firsts[variable], entries.fills[variable], len(by_row)
    for row in range(np.uint64(len(by_row))):
        by_row[row] = fill
    for code in range(entries.firsts[variable + 1] - first):
        rows = entries.rows[entries.starts[first + code] : entries.starts[first + code + 1]]
        for row in rows:
            by_row[row] = code
        margin[code], rest = len(rows), rest - len(rows)
    margin[fill] = rest


@kernel
def _count(
    entries: Entries, ends: np.ndarray, tables: Tables, others: np.ndarray, spare: np.ndarray
) -> None:
    margin, second, third, fourth = spare[0], spare[1], spare[2], spare[3]
    for pair in range(len(ends)):
        sparse, dense = ends[pair, 0], ends[pair, 1]
        if pair == 0 or dense != ends[pair - 1, 1]:
            _lay_out(entries, dense, others, margin)
        _count_one(entries, sparse, tables, pair, others, margin, second, third, fourth)


@routine
def _count_one(
    entries: Entries, sparse: int, tables: Tables, pair: int, others: np.ndarray,
    margin: np.ndarray, second: np.ndarray, third: np.ndarray, fourth: np.ndarray,
) -> None:  # fmt: skip
    keep_rolled()
    height, width = tables.shapes[pair, 0], tables.shapes[pair, 1]
    cells, starts = tables.cells[tables.starts[pair] :], entries.starts[entries.firsts[sparse] :]
    rest = cells[entries.fills[sparse] * width :]
    for column in range(width):
        rest[column] = margin[column]
    for code in range(height):
        own, rows = cells[code * width :], entries.rows[starts[code] : starts[code + 1]]
        # Four tallies in turn, so that a run of one value does not wait on its own count.
        for at in range(np.uint64(0), np.uint64(len(rows) & -4), np.uint64(4)):
            own[others[rows[at]]] += 1
            second[others[rows[at + np.uint64(1)]]] += 1
            third[others[rows[at + np.uint64(2)]]] += 1
            fourth[others[rows[at + np.uint64(3)]]] += 1
        for row in rows[len(rows) & -4 :]:
            own[others[row]] += 1
        for column in range(np.uint64(width if len(rows) else 0)):
            own[column] += second[column] + third[column] + fourth[column]
            second[column] = third[column] = fourth[column] = 0
            rest[column] -= own[column]
