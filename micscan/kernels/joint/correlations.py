"""Pearson's and Spearman's coefficients from joint tables.

The sums are in fixed point, so a table gives the same bits either way round, alone or in a lane.
"""

import math

import numpy as np

from micscan.kernels.jit import kernel, routine
from micscan.kernels.joint.tables import Tables
from micscan.kernels.margins import Margins
from micscan.kernels.simd.either import as_floats, element_for, get, integers_for, put
from micscan.kernels.simd.vectors import keep_rolled

_ONE = 2.0**62


def units_of(margins: Margins, values: np.ndarray | None) -> np.ndarray:
    """By code, the centred values or else the ranks, with squares that sum to 1 over the rows.

    Both are laid out as the margins. A gap's is 0, or NaN if the variable is constant or infinite.
    """
    units = np.empty(len(margins.counts))
    _standardise_all(margins, np.zeros(0) if values is None else values, units)
    return units


def correlate_tables(tables: Tables, units: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Each pair's coefficient, given where its two sides' `units_of` start, of shape (pairs, 2).

    Tables in lanes share the side that runs down.
    """
    lanes = tables.cells.shape[1:]
    found, across = (np.empty((size, *lanes)) for size in (len(tables.shapes), tables.shapes.max()))
    firsts = np.ascontiguousarray(firsts, np.int64)
    _correlate(tables, units, firsts, across, across.ravel(), found, found.ravel())
    return found.ravel()


@routine
def _standardise(counts: np.ndarray, values: np.ndarray, units: np.ndarray) -> None:
    n = lowest = highest = commonest = 0
    for code in range(1, len(counts)):
        units[code] = values[code] if len(values) else n + counts[code] / 2
        if counts[code]:
            n, lowest, highest = n + counts[code], lowest or code, code
            commonest = code if not commonest or counts[code] > counts[commonest] else commonest
    # Shifting and scaling first keeps sums of dates precise, and squares of any size finite.
    units[0] = mean = squares = 0.0
    middle = units[commonest]
    spread = max(units[highest] - middle, middle - units[lowest])
    for code in range(1, len(counts)):
        units[code] = (units[code] - middle) / spread if counts[code] else 0.0
        mean += units[code] * counts[code] / n
    for code in range(1, len(counts)):
        squares += (units[code] - mean) ** 2 * counts[code]
    for code in range(1, len(counts)):
        units[code] = (units[code] - mean) / math.sqrt(squares) if squares > 0 else 0.0
    units[0] = 0.0 if squares > 0 else math.nan


@kernel
def _standardise_all(margins: Margins, values: np.ndarray, units: np.ndarray) -> None:
    for variable in range(len(margins.starts) - 1):
        own = slice(margins.starts[variable], margins.starts[variable + 1])
        _standardise(margins.counts[own], values[own], units[own])


@kernel
def _correlate(
    tables: Tables, units: np.ndarray, firsts: np.ndarray, across: np.ndarray,
    across_by_lane: np.ndarray, found: np.ndarray, by_pair: np.ndarray,
) -> None:  # fmt: skip
    keep_rolled()
    lanes = len(by_pair) // len(found)
    for index in range(len(found)):
        start, (height, width) = tables.starts[index], tables.shapes[index]
        for lane in range(lanes):
            own = units[firsts[index * lanes + lane, 1] :]
            for column in range(np.uint64(1), np.uint64(width)):
                across_by_lane[column * np.uint64(lanes) + np.uint64(lane)] = own[column]
        down, total = (
            units[firsts[index * lanes, 0] :],
            integers_for(firsts, element_for(found, 0.0)),
        )
        for row in range(1, height):
            unit = element_for(found, down[row] * _ONE)
            for column in range(1, width):
                count = as_floats(get(tables.cells, start + row * width + column))
                total += integers_for(firsts, count * (unit * get(across, column)))
        put(found, index, as_floats(total))
        for pair in range(np.uint64(index * lanes), np.uint64((index + 1) * lanes)):
            undefined = units[np.uint64(firsts[pair, 0])] + units[np.uint64(firsts[pair, 1])]
            by_pair[pair] = min(max(by_pair[pair] * (1 / _ONE), -1.0), 1.0) + undefined
