"""Ranks from a variable's counts, and the shape of them that a test of its trend depends on.

A rank here is twice the centred midrank. That is an integer, so sums of products are exact and do
not depend on their order.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import kernel, routine
from micscan.kernels.margins import Margins, read_only

# A shape is the length of the ranks and, with that made 1, the sums of their third and fourth
# powers and the widest gap between two of them.
SHAPE = LENGTH, THIRD, FOURTH, GAP = range(4)
_CELLS_AT_ONCE = 2**20


class Ranks(NamedTuple):
    """Some variables' ranks by code, laid out as their `Margins`. That of a gap is 0."""

    by_code: np.ndarray  # int32
    starts: np.ndarray
    shapes: np.ndarray  # float64 (variables, 4)

    @classmethod
    def of(cls, margins: Margins) -> "Ranks":
        shapes = np.empty((len(margins.starts) - 1, len(SHAPE)))
        _rank_all(ranks := cls(np.array(margins.counts), np.array(margins.starts), shapes))
        return ranks

    def by_row(self, codes: np.ndarray) -> np.ndarray:
        """As float64, given the variables' codes in some rows."""
        found = np.empty(codes.shape)
        _expand(self, read_only(codes), found)
        return found


def runs_of_rows(rows: int, variables: int) -> list[slice]:
    """Runs that are short enough to expand for so many variables."""
    step = max(_CELLS_AT_ONCE // max(variables, 1), 256)
    return [slice(start, start + step) for start in range(0, rows, step)]


@routine
def _power_sums(count: float) -> tuple[float, float]:
    """Those of the squares and the fourth powers of so many ranks without ties."""
    squares = count * (count * count - 1) * (1 / 3)
    return squares, squares * (3 * count * count - 7) * 0.2


@routine
def rank(counts: np.ndarray, n: int, shape: np.ndarray) -> None:
    """Replace the counts by code, which come to `n` without the gaps, by their ranks."""
    (squares, fourths), cubes = _power_sums(float(n)), 0.0
    counts[0], below, before, gap = 0, -n, 0, 0
    for code in range(np.uint64(1), np.uint64(len(counts))):
        count = np.int64(counts[code])
        middle = counts[code] = below + count
        if count > 1:  # take off what these rows would spread about their midrank, were they untied
            two, four = _power_sums(float(count))
            squares, cubes = squares - two, cubes - 3 * middle * two
            fourths -= 6.0 * middle * middle * two + four
        gap, before, below = max(gap, before + count), count or before, below + 2 * count
    length = shape[LENGTH] = math.sqrt(squares) if before < n else 0.0
    shape[THIRD], shape[FOURTH] = cubes / (squares * length), fourths / (squares * squares)
    shape[GAP] = gap / length


@kernel
def _rank_all(ranks: Ranks) -> None:
    for variable in range(len(ranks.shapes)):
        counts, n = ranks.by_code[ranks.starts[variable] : ranks.starts[variable + 1]], 0
        for code in range(1, len(counts)):
            n += counts[code]
        rank(counts, n, ranks.shapes[variable])


@kernel
def _expand(ranks: Ranks, codes: np.ndarray, found: np.ndarray) -> None:
    for variable in range(len(codes)):
        own = ranks.by_code[ranks.starts[variable] :]
        for row in range(codes.shape[1]):
            found[variable, row] = own[codes[variable, row]]
