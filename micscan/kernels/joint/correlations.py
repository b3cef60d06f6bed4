"""Pearson's and Spearman's coefficients from joint tables."""

import math

import numpy as np

from micscan.kernels.jit import kernel, routine
from micscan.kernels.joint.tables import Tables
from micscan.kernels.margins import Margins


def correlate_tables(tables: Tables, margins: Margins, values: np.ndarray | None) -> np.ndarray:
    """Each table's coefficient, given `margins_of` it. NaN where a side is constant or infinite.

    `values` are laid out as those margins, and give Pearson's. None gives Spearman's.
    """
    found, units = np.empty(len(tables.shapes)), np.empty((2, int(tables.shapes.max())))
    _correlate(tables, margins, np.zeros(0) if values is None else values, units, found)
    return found


@routine
def _standardise(counts: np.ndarray, values: np.ndarray, units: np.ndarray) -> None:
    """Centre the values that occur, or else their ranks, and scale their squares to sum to 1."""
    n = lowest = highest = commonest = 0
    for code in range(1, len(counts)):
        units[code] = values[code] if len(values) else n + counts[code] / 2
        if counts[code]:
            n, lowest, highest = n + counts[code], lowest or code, code
            commonest = code if counts[code] > counts[commonest] else commonest
    # Shifting and scaling first keeps sums of dates precise, and squares of any size finite.
    middle, mean, squares = units[commonest], 0.0, 0.0
    spread = max(units[highest] - middle, middle - units[lowest])
    for code in range(1, len(counts)):
        units[code] = (units[code] - middle) / spread if counts[code] else 0.0
        mean += units[code] * counts[code] / n
    for code in range(1, len(counts)):
        squares += (units[code] - mean) ** 2 * counts[code]
    for code in range(1, len(counts)):
        units[code] = (units[code] - mean) / math.sqrt(squares)


@kernel
def _correlate(
    tables: Tables, margins: Margins, values: np.ndarray, units: np.ndarray, found: np.ndarray
) -> None:
    for index in range(len(found)):
        cells, (height, width), total = (
            tables.cells[tables.starts[index] :],
            tables.shapes[index],
            0.0,
        )
        for side in range(2):
            start, stop = margins.starts[2 * index + side : 2 * index + side + 2]
            _standardise(margins.counts[start:stop], values[start:stop], units[side])
        for row in range(1, height):
            own, inner = cells[row * width :], 0.0
            for column in range(np.uint64(1), np.uint64(width)):
                inner += own[column] * units[1, column]
            total += inner * units[0, row]
        found[index] = math.copysign(1.0, total) if abs(total) > 1 else total
