"""Which grids a budget allows, and the working memory for searching them."""

import functools
import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.partition import MIDDLE_CUTS
from micscan.kernels.simd.entropy import Terms, terms_for
from micscan.kernels.simd.tables import TIERS
from micscan.kernels.simd.vectors import aligned

# One orientation's entries, boiled down to these vectors. Entry (k, k) is at DIAGONAL + k - 2.
LARGEST, OFF_DIAGONAL, DIAGONAL = 0, 1, 2
# Grids counted in one sweep over the rows. More would save sweeps but spill the counts from cache.
GRIDS_PER_SWEEP = 12


class Plan(NamedTuple):
    """One orientation's grids, ordered so that those with the same clumps are neighbours."""

    bins: np.ndarray  # (grids,) the size of the equipartition (the paper's l)
    parts: np.ndarray  # (grids,) the most parts on the other axis (K)
    clumps: np.ndarray  # (grids,) c * K, or fewer where there cannot be that many rows
    room: np.ndarray  # (grids,) the most clumps once the middle cuts are in
    sweeps: np.ndarray  # (sweeps + 1,) where each run of grids that are counted together starts
    budget: int
    c: int


class Search(NamedTuple):
    """Constants and working memory of the dynamic programme. The last nine hold vectors."""

    terms: Terms
    weights: np.ndarray  # float32 (K + 1,): from fixed point to an entry times n, by k
    places: np.ndarray  # int64 (bins + 1,): where each edge's counts start in a grid's `above`
    widths: np.ndarray  # int64 (bins,): the most rows that any lane has in each bin
    by_width: np.ndarray  # int64 (bins,): the narrow bins, and then the others
    longest: (
        np.ndarray
    )  # int64 (TIERS,): spans of up to this many clumps fit each tier of the table
    centres: np.ndarray  # int64 (clumps + 1,): about the rows of one bin in the first t clumps
    cuts: np.ndarray  # the rows in the first t clumps
    cells: np.ndarray  # the rows in the first t clumps of bin by_width[q], at t * bins + q
    packed: np.ndarray  # int16: the narrow cells, two to a vector
    packed_bytes: np.ndarray  # the same memory
    size_terms: np.ndarray  # for each span, h of its rows
    gains: np.ndarray  # for each span up to one clump, its gain as one part
    best: np.ndarray  # the best gain of t clumps in at most k parts, at (k - 1) * (clumps + 1) + t
    found: np.ndarray  # (K + 1,) by k: the grid's best gain in at most k parts, over that in one
    finest: np.ndarray  # the same, kept for the grid with a bin for each distinct value


@functools.lru_cache(maxsize=256)
def make_plan(budget: int, c: int, rows: int) -> Plan:
    """The grids of at most `budget` cells, for pairs of at most `rows` rows."""
    bins = np.arange(2, budget // 2 + 1)
    parts = np.minimum(bins, budget // bins)
    order = np.argsort(parts, kind="stable")
    bins, parts = bins[order], parts[order]
    clumps = np.minimum(min(c, rows) * parts, rows)
    alike = np.split(np.arange(len(bins)), np.flatnonzero(np.diff(parts)) + 1)
    runs = [run for each in alike for run in np.array_split(each, -(-len(each) // GRIDS_PER_SWEEP))]
    sweeps = np.array([*(run[0] for run in runs), len(bins)])
    return Plan(
        bins, parts, clumps, clumps + MIDDLE_CUTS * (parts == 2), sweeps, budget, min(c, rows)
    )


def make_search(plan: Plan, rows: int) -> Search:
    """Fresh working memory for pairs of `rows` rows, or of any number with as many bits."""
    terms, parts, clumps = terms_for(rows), int(plan.parts[-1]), int(plan.room.max())
    bins = np.minimum(plan.bins, rows)
    weights = [0, 0] + [1 / (float(terms.scale) * math.log2(k)) for k in range(2, parts + 1)]
    packed = aligned(int(((bins + 3) // 4 * 2 * (plan.room + 1)).max()), np.int16)
    return Search(
        terms,
        np.array(weights, np.float32),
        np.zeros(bins.max() + 1, np.int64),
        np.zeros(bins.max(), np.int64),
        np.zeros(bins.max(), np.int64),
        np.zeros(TIERS, np.int64),
        np.zeros(clumps + 1, np.int64),
        aligned(clumps + 1, count_dtype(rows)),
        aligned(int((bins * (plan.room + 1)).max()), count_dtype(rows)),
        packed,
        packed.view(np.uint8),
        aligned(clumps * (clumps + 1) // 2, np.int32),
        aligned(clumps, np.int32),
        aligned(parts * (clumps + 1), np.int32),
        aligned(parts + 1, np.int32),
        aligned(parts + 1, np.int32),
    )


def count_dtype(rows: int) -> type:
    """The narrowest lanes that hold any count of `rows` rows."""
    return np.int16 if rows <= np.iinfo(np.int16).max else np.int32


def position_dtype(rows: int) -> type:
    """The same without a sign, which as an index needs no check for counting from the end."""
    return np.uint16 if count_dtype(rows) == np.int16 else np.uint32


def make_summaries(plan: Plan, *shape: int) -> np.ndarray:
    """Empty summaries, of shape (*shape, vectors in a summary, LANES)."""
    return aligned((*shape, DIAGONAL + int(plan.parts[-1]) - 1), np.float32)
