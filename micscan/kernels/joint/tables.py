"""Joint tables laid end to end, which counting and shuffling fill and the search reads."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import kernel
from micscan.kernels.margins import Margins, starts_of
from micscan.kernels.simd.vectors import aligned


class Tables(NamedTuple):
    """A cell counts the rows with one code of each variable. Row 0 and column 0 are the gaps.

    No score looks at those, or at a row or a column that is empty. If the cells are vectors, each
    table stands for `LANES` pairs of one kind.
    """

    cells: np.ndarray  # int32
    starts: np.ndarray  # int64 (tables,)
    shapes: np.ndarray  # int64 (tables, 2)

    @property
    def in_lanes(self) -> bool:
        return self.cells.ndim > 1

    def runs(self, cells: int) -> Iterator[tuple[int, int]]:
        """The starts and stops of runs of tables with about so many cells."""
        return runs_of(self.shapes[:, 0] * self.shapes[:, 1] / cells)


def runs_of(loads: np.ndarray) -> Iterator[tuple[int, int]]:
    """The starts and stops of runs whose loads come to about 1."""
    cuts = np.flatnonzero(np.diff(np.cumsum(loads).astype(np.int64))) + 1
    return itertools.pairwise([0, *cuts.tolist(), len(loads)])


def empty_tables(values: np.ndarray, *, in_lanes: bool = False) -> Tables:
    """Zeros, for pairs of variables with these highest codes, of shape (pairs, 2)."""
    shapes = np.ascontiguousarray(values + 1, np.int64)
    starts = starts_of(shapes[:, 0] * shapes[:, 1])
    cells = (aligned if in_lanes else np.zeros)(int(starts[-1]), np.int32)
    return Tables(cells, starts[:-1], shapes)


def as_tables(stack: np.ndarray) -> Tables:
    """The same memory as an int32 array of shape (tables, rows, columns)."""
    shapes = np.tile(np.array(stack.shape[1:], np.int64), (len(stack), 1))
    return Tables(stack.reshape(-1), np.arange(len(stack), dtype=np.int64) * stack[0].size, shapes)


def margins_of(tables: Tables) -> Margins:
    """Both sides of each lone table in turn, on the rows where neither has a gap."""
    starts = starts_of(tables.shapes.ravel())
    margins = Margins(np.zeros(starts[-1], np.int32), starts)
    _sum_margins(tables, margins)
    return margins


@kernel
def _sum_margins(tables: Tables, margins: Margins) -> None:
    for index in range(len(tables.shapes)):
        down = margins.counts[margins.starts[2 * index] :]
        across = margins.counts[margins.starts[2 * index + 1] :]
        height, width = tables.shapes[index, 0], tables.shapes[index, 1]
        for row in range(1, height):
            own, total = tables.cells[tables.starts[index] + row * width :], 0
            for column in range(np.uint64(1), np.uint64(width)):
                across[column] += own[column]
                total += own[column]
            down[row] = total
