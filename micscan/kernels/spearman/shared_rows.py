"""Spearman's coefficient alone, for pairs with gaps, without a sort.

A variable's counts by code on the shared rows are its own, less those in the other's gaps.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import kernel, routine
from micscan.kernels.spearman.ranks import LENGTH, SHAPE, rank

_ROWS_PER_CALL = 10**8  # compiled code cannot be interrupted
_RUN = np.uint64(4096)  # of rows whose products add up exactly, at any n


class _Columns(NamedTuple):
    codes: np.ndarray  # uint32 (variables, rows); 0 is missing
    highest: np.ndarray  # int64 (variables,)
    counts: np.ndarray  # int32 (variables, codes + 1)
    gaps: np.ndarray  # uint32 (variables, rows) the rows that are missing, as many as code 0 counts


def spearman_on_shared_rows(
    codes: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair's coefficient, NaN where a side is constant; its n; and its two shapes."""
    codes, ends = np.array(codes, np.uint32, order="C"), np.array([first, second], np.int64)
    highest = codes.max(axis=1).astype(np.int64)
    counts = np.zeros((len(codes), highest.max() + 1), np.int32)
    _count(columns := _Columns(codes, highest, counts, np.empty_like(codes)))
    rho, n = np.empty(len(first)), np.empty(len(first), np.int64)
    ranks, step = np.empty((2, counts.shape[1]), np.int32), _ROWS_PER_CALL // codes.shape[1]
    shapes = np.empty((len(first), 2, len(SHAPE)))
    for start in range(0, len(first), step):
        _correlate(columns, ends, start, min(start + step, len(first)), ranks, rho, n, shapes)
    return rho, n, shapes


@kernel
def _count(columns: _Columns) -> None:
    for variable in range(len(columns.codes)):
        codes, counts = columns.codes[variable], columns.counts[variable]
        for row in range(len(codes)):
            columns.gaps[variable, counts[0]] = row
            counts[codes[row]] += 1


@routine
def _rank(columns: _Columns, own: int, other: int, ranks: np.ndarray, shape: np.ndarray) -> int:
    """Fill the rank of each code on the shared rows, and their shape. Gives n."""
    codes, counts, stop = columns.codes[own], columns.counts[own], columns.highest[own] + 1
    for code in range(np.uint64(stop)):
        ranks[code] = counts[code]
    for row in columns.gaps[other, : columns.counts[other, 0]]:
        ranks[codes[row]] -= 1
    n = len(codes) - columns.counts[other, 0] - np.int64(ranks[0])
    rank(ranks[:stop], n, shape)
    return n


@kernel
def _correlate(
    columns: _Columns,
    ends: np.ndarray,
    first: int,
    stop: int,
    ranks: np.ndarray,
    rho: np.ndarray,
    n: np.ndarray,
    shapes: np.ndarray,
) -> None:
    down, across, rows = ranks[0], ranks[1], np.uint64(columns.codes.shape[1])
    for pair in range(first, stop):
        one, other = columns.codes[ends[0, pair]], columns.codes[ends[1, pair]]
        n[pair] = _rank(columns, ends[0, pair], ends[1, pair], down, shapes[pair, 0])
        _rank(columns, ends[1, pair], ends[0, pair], across, shapes[pair, 1])
        total = 0.0
        for start in range(np.uint64(0), rows, _RUN):
            run = 0
            for row in range(start, min(start + _RUN, rows)):
                run += np.int64(down[one[row]]) * across[other[row]]
            total += run
        rho[pair] = total / (shapes[pair, 0, LENGTH] * shapes[pair, 1, LENGTH])
