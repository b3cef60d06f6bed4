"""Pearson's and Spearman's coefficients for a list of pairs, on their shared rows."""

import math

import numpy as np

from micscan.kernels.jit import kernel, reordering, routine
from micscan.kernels.ordering import Sorted, Ties, empty_ties
from micscan.kernels.partition import find_ties


def correlate(
    columns: Sorted, values: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pearson, Spearman and n. `values` is float64 and shaped like the columns' codes.

    A coefficient is NaN where a side is constant, and Pearson's also where one is infinite.
    Sums run in a fixed order, unlike those of BLAS, so the bits do not depend on the tile.
    """
    rows = values.shape[1]
    coefficients, n = np.empty((2, len(first))), np.empty(len(first), np.int64)
    units = np.empty((2, 2, rows))
    memory = (units, empty_ties(1, rows), np.empty((3, rows), np.uint32))
    _correlate(columns, values, first, second, *memory, coefficients, n)
    return coefficients[0], coefficients[1], n


def multiply(units: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The coefficients of pairs of rows that are centred and of length 1, summed likewise."""
    found = np.empty(len(first))
    _multiply(units, first, second, found)
    return found


@reordering
def _dot(one: np.ndarray, other: np.ndarray) -> float:
    total = 0.0
    for row in range(len(one)):
        total += one[row] * other[row]
    return total


@routine
def _cosine(one: np.ndarray, other: np.ndarray) -> float:
    value = _dot(one, other)
    return math.copysign(1.0, value) if abs(value) > 1 else value


@reordering
def _sum(values: np.ndarray) -> float:
    total = 0.0
    for row in range(len(values)):
        total += values[row]
    return total


@routine
def _restrict(
    columns: Sorted,
    column: int,
    other: int,
    ties: Ties,
    kept: np.ndarray,
    ordered: np.ndarray,
) -> int:
    """Re-rank a column on the rows that `other` has too, and return their number.

    Writes the tie pattern, and in `kept` the row at each position.
    """
    order, groups, others = columns.order[column], columns.ties.starts[column], columns.codes[other]
    n = np.uint64(0)
    for position in range(np.uint64(columns.ties.n[column])):
        row = kept[n] = order[position]
        ordered[n] = groups[position]
        n += np.uint64(others[row] > 0)
    ties.n[0] = n
    find_ties(ordered, ties.n[0], ties.starts[0], ties.ends[0])
    return ties.n[0]


@routine
def _standardise(
    columns: Sorted,
    values: np.ndarray,
    column: int,
    other: int,
    units: np.ndarray,
    ties: Ties,
    scratch: np.ndarray,
) -> int:
    """A column's values and ranks on the rows shared with `other`, centred and of length 1."""
    kept, position_of = scratch[0], scratch[2]
    n = _restrict(columns, column, other, ties, kept, scratch[1])
    own, starts, ends = values[column], ties.starts[0], ties.ends[0]
    for position in range(n):
        position_of[kept[position]] = position
    # Shifting and scaling first keeps sums of dates precise, and squares of any size finite.
    middle = own[kept[n // 2]]
    spread = max(own[kept[n - 1]] - middle, middle - own[kept[0]])
    shared = 0
    for row in range(len(own)):
        if columns.codes[column, row] > 0 and columns.codes[other, row] > 0:
            position = position_of[row]
            units[0, shared] = (own[row] - middle) / spread
            units[1, shared] = starts[position] + ends[position]
            shared += 1
    for kind in range(2):
        unit = units[kind][:n]
        mean = _sum(unit) / n
        for row in range(n):
            unit[row] -= mean
        factor = 1 / math.sqrt(_dot(unit, unit))
        for row in range(n):
            unit[row] *= factor
    return n


@kernel
def _correlate(
    columns: Sorted,
    values: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    units: np.ndarray,
    ties: Ties,
    scratch: np.ndarray,
    coefficients: np.ndarray,
    n: np.ndarray,
) -> None:
    for pair in range(len(first)):
        one, other = np.int64(first[pair]), np.int64(second[pair])
        shared = n[pair] = _standardise(columns, values, one, other, units[0], ties, scratch)
        _standardise(columns, values, other, one, units[1], ties, scratch)
        for kind in range(2):
            coefficients[kind, pair] = _cosine(units[0, kind][:shared], units[1, kind][:shared])


@kernel
def _multiply(units: np.ndarray, first: np.ndarray, second: np.ndarray, found: np.ndarray) -> None:
    for pair in range(len(first)):
        found[pair] = _cosine(units[first[pair]], units[second[pair]])
