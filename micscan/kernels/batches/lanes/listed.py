"""Scores for a list of pairs, each on the rows where both its columns are present."""

import numpy as np

from micscan.kernels.batches.lanes.scoring import make_lanes, score_lanes
from micscan.kernels.batches.search.plan import Plan
from micscan.kernels.batches.tie_classes import classify_into, make_probes
from micscan.kernels.jit import kernel, routine
from micscan.kernels.ordering import Sorted, Ties, empty_ties
from micscan.kernels.partition import find_ties


def count_shared_rows(columns: Sorted, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each pair's n."""
    n = np.empty(len(first), np.int32)
    _count_shared_rows(columns.codes > 0, first, second, n)
    return n


def score_list(
    columns: Sorted, first: np.ndarray, second: np.ndarray, plan: Plan, rows: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """MICe, TICe and both sides' tie classes, for pairs whose n has as many bits as `rows`."""
    mic, tic = np.empty((2, len(first)), np.float32)
    classes = np.empty((len(first), 2), np.int32)
    lanes, probes = make_lanes(plan, rows), make_probes(plan, rows)
    step = len(lanes.mic)
    ties, scratch = empty_ties(2 * step, rows), np.zeros((4, columns.codes.shape[1]), np.uint32)
    n = ties.n[::2]
    lanes.patterns[:] = np.arange(2 * step).reshape(-1, 2).T
    for start in range(0, len(first), step):
        some, count = slice(start, start + step), min(step, len(first) - start)
        _load(columns, first[some], second[some], lanes.partners, ties, scratch)
        classify_into(ties, probes, classes[some].ravel())
        score_lanes(lanes, ties, count)
        mic[some], tic[some] = lanes.mic[:count], lanes.totals[:count] / n[:count]
    return mic, tic, classes


@kernel
def _count_shared_rows(
    present: np.ndarray, first: np.ndarray, second: np.ndarray, n: np.ndarray
) -> None:
    for pair in range(len(first)):
        one, other = present[first[pair]], present[second[pair]]
        shared = 0
        for row in range(len(one)):
            shared += one[row] & other[row]
        n[pair] = shared


@routine
def restrict(
    columns: Sorted,
    column: int,
    other: int,
    ties: Ties,
    pattern: int,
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
    ties.n[pattern] = n
    find_ties(ordered, ties.n[pattern], ties.starts[pattern], ties.ends[pattern])
    return ties.n[pattern]


@kernel
def _load(
    columns: Sorted,
    first: np.ndarray,
    second: np.ndarray,
    partners: np.ndarray,
    ties: Ties,
    scratch: np.ndarray,
) -> None:
    """Fill the partners of each pair, and for pair p the patterns 2p and 2p + 1."""
    one_rows, other_rows, ordered, position_of = scratch[0], scratch[1], scratch[2], scratch[3]
    for pair in range(len(first)):
        one, other = np.int64(first[pair]), np.int64(second[pair])
        n = restrict(columns, one, other, ties, 2 * pair, one_rows, ordered)
        restrict(columns, other, one, ties, 2 * pair + 1, other_rows, ordered)
        forward, backward = partners[0, pair], partners[1, pair]
        for position in range(np.uint64(n)):
            position_of[other_rows[position]] = position
        for position in range(np.uint64(n)):
            partner = forward[position] = position_of[one_rows[position]]
            backward[partner] = position
