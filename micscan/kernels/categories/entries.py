"""The entries of one table of counts, with levels in its rows and clumps in its columns.

The sums are in the fixed point of `pair.merge`, so the order of the levels changes no bit.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import routine
from micscan.kernels.joint.gains import terms_to
from micscan.kernels.joint.search import AS_THEY_ARE
from micscan.kernels.pair.gains import WIDTH
from micscan.kernels.pair.merge import ROUNDING, Problem, solve

_NEVER = 2.0  # an entry that none can beat


class Counts(NamedTuple):
    """One table at a time, and the memory for searching it."""

    terms: np.ndarray  # int64 (rows + 1,) v log v
    unit: float  # what one nat comes to in those terms
    cells: np.ndarray  # int32 (levels + 1, clumps + 1 or more) clump t is in column t + 1
    edges: np.ndarray  # int32 (clumps + 1,) the rows in the first t clumps
    gains: np.ndarray  # int64, as long as a row of cells
    best: np.ndarray  # int64 (parts * (clumps + 1),)
    entries: np.ndarray  # float64 (parts + 1,) by k; a lone entry is at 2
    offsets: np.ndarray  # int64, one zero
    grid: np.ndarray  # int64 (2, parts) where the winning parts end, in its first row


def make_counts(rows: int, levels: int, clumps: int, parts: int) -> Counts:
    """Room for tables of at most these sizes."""
    width, parts = (clumps // WIDTH + 1) * WIDTH, max(parts, 2)
    return Counts(
        *terms_to(rows),
        np.zeros((levels + 1, width), np.int32),
        np.zeros(width, np.int32),
        np.zeros(width, np.int64),
        np.zeros(parts * width, np.int64),
        np.zeros(parts + 1),
        np.zeros(1, np.int64),
        np.zeros((2, parts), np.int64),
    )


@routine
def find_entries(
    counts: Counts, levels: int, clumps: int, parts: int, trace: bool
) -> tuple[float, float]:
    """Fill the entries, and the grid if `trace`. Returns MICe and TICe, and spoils the cells."""
    entries, cells = counts.entries, counts.cells
    for k in range(len(entries)):
        entries[k] = 0
    nat = counts.unit * counts.edges[clumps]
    if parts == AS_THEY_ARE:
        entry = _information(counts, levels, clumps) / (nat * math.log(min(levels, clumps)))
        entry = entries[2] = 0.0 if entry < ROUNDING else 1.0 if entry > 1 - ROUNDING else entry
        return entry, entry
    for level in range(levels):
        below = cells[level, 0] = 0
        for edge in range(1, clumps + 1):
            below += cells[level, edge]
            cells[level, edge] = below
    best = counts.best[: parts * (clumps + 1)].reshape((parts, clumps + 1))
    no_bins, edges = counts.edges[:0], counts.edges[: clumps + 1]
    problem = Problem(0, 0, no_bins, edges, cells[: levels + 1], counts.gains, best)
    record = -1.0 if trace else _NEVER
    solve(problem, counts.terms, nat, parts, counts.offsets, entries, record, counts.grid)
    mic = tic = 0.0
    for k in range(2, parts + 1):
        mic, tic = max(mic, entries[k]), tic + entries[k]
    return mic, tic


@routine
def _information(counts: Counts, levels: int, clumps: int) -> int:
    """The table's mutual information times its rows, in fixed point."""
    terms, edges = counts.terms, counts.edges
    total = terms[edges[clumps]]
    for clump in range(clumps):
        total -= terms[edges[clump + 1] - edges[clump]]
    for level in range(levels):
        size = 0
        for edge in range(1, clumps + 1):
            size += counts.cells[level, edge]
            total += terms[counts.cells[level, edge]]
        total -= terms[size]
    return total
