"""What the two ways of counting lanes share."""

from typing import NamedTuple

import numpy as np

from micscan.kernels.simd.across import TURNED
from micscan.kernels.simd.vectors import LANES, aligned

CUTS_AT_ONCE = 5  # that are counted in registers, and may be written past the last


class Batch(NamedTuple):
    """One orientation of up to `LANES` pairs."""

    partners: np.ndarray  # (pairs, rows + spare) the clumped side's position for each position
    sizes: np.ndarray  # int64 (pairs,) each pair's rows
    lowest: int  # under this position every lane is in its lowest bin, which is not counted


class Counters(NamedTuple):
    """Working memory. Positions are those of the binned side unless said otherwise."""

    cuts: np.ndarray  # vectors (clumps + spare,) the clumps' edges, in the clumped side's positions
    ranks: np.ndarray  # vectors (rows,) the clumped side's position for each position
    slot_at: np.ndarray  # uint32 (rows + 1,) each position's place among the stops
    stops: np.ndarray  # uint32 (rows + 1,) the positions where counts are kept, ascending
    above: np.ndarray  # vectors, in rows of len(cuts): one for each edge of a grid, then of a sweep
    first_slot: int  # the first row that is a sweep's
    clump_at: np.ndarray  # uint32 (rows,) the clump, from 1, at each position of the clumped side
    labels: np.ndarray  # uint32 (LANES, rows) the same at each position


def make_counters(rows: int, clumps: int, bins: int, stops: int, dtype: type) -> Counters:
    """Room for a sweep with this many clumps, bins in a grid, and edges in all its grids."""
    stride = clumps + CUTS_AT_ONCE
    return Counters(
        aligned(stride, dtype),
        aligned(rows + TURNED, dtype),
        np.zeros(rows + 1, np.uint32),
        np.zeros(rows + 1, np.uint32),
        aligned((bins + min(stops, rows) + 2) * stride, dtype),
        bins + 1,
        np.zeros(rows, np.uint32),
        np.zeros((LANES, rows), np.uint32),
    )
