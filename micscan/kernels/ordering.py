"""Columns sorted once, from their codes."""

from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import kernel
from micscan.kernels.partition import find_ties


class Ties(NamedTuple):
    """The tie patterns of sorted variables. Only the first `n[v]` positions mean anything."""

    n: np.ndarray  # int64 (variables,) rows present
    starts: np.ndarray  # uint32 (variables, rows) where each position's group of ties starts
    ends: np.ndarray  # uint32 (variables, rows) and where it ends


class Sorted(NamedTuple):
    """Some columns of a table, each in ascending order."""

    codes: np.ndarray  # uint32 (variables, rows), by row; 0 is missing
    order: np.ndarray  # uint32 (variables, rows) the row at each position
    ties: Ties


def empty_ties(variables: int, rows: int) -> Ties:
    """Room for tie patterns."""
    shape = (variables, rows)
    return Ties(
        np.zeros(variables, np.int64), np.zeros(shape, np.uint32), np.zeros(shape, np.uint32)
    )


def sort_columns(codes: np.ndarray) -> Sorted:
    """Sort variables whose codes run from 1 to at most the number of rows."""
    codes = np.array(codes, np.uint32, order="C")
    columns = Sorted(codes, np.zeros_like(codes), empty_ties(*codes.shape))
    _counting_sort(columns, np.empty((2, codes.shape[1] + 2), np.uint32))
    return columns


@kernel
def _counting_sort(columns: Sorted, scratch: np.ndarray) -> None:
    places, ordered = scratch[0], scratch[1]
    for variable in range(len(columns.codes)):
        codes = columns.codes[variable]
        for code in range(len(places)):
            places[code] = 0
        for code in codes:
            places[code + 1] += code > 0
        for code in range(1, len(places)):
            places[code] += places[code - 1]
        n = columns.ties.n[variable] = np.int64(places[-1])
        for row in range(len(codes)):
            code = codes[row]
            if code > 0:
                columns.order[variable, places[code]] = row
                ordered[places[code]] = code
                places[code] += 1
        find_ties(ordered, n, columns.ties.starts[variable], columns.ties.ends[variable])
