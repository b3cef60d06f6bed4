"""Passes over a tile's scored pairs that NumPy cannot express."""

import numpy as np

from micscan.kernels.jit import kernel
from micscan.kernels.splitmix import scramble


@kernel
def draw_lots(
    first: np.ndarray,
    second: np.ndarray,
    salts: np.ndarray,
    slots: np.ndarray,
    stratum_of_slot: np.ndarray,
    lots: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Sample each stratum's pairs: every pair draws a lot for one seat, and the lowest wins it.

    A lot depends on the two variables' salts alone, so the winners do not depend on the tiles.
    `lots` is uint64 (strata, seats), for a power of two of seats; `winners` is (strata, seats, 2).
    """
    last_seat = np.uint64(lots.shape[1] - 1)
    for pair in range(len(first)):
        one, other = first[pair], second[pair]
        lot = scramble(salts[one] + salts[other])
        stratum, seat = stratum_of_slot[slots[pair]], lot & last_seat
        if lot < lots[stratum, seat]:
            if salts[other] < salts[one]:
                one, other = other, one
            lots[stratum, seat] = lot
            winners[stratum, seat, 0], winners[stratum, seat, 1] = one, other


@kernel
def mark_undominated(
    families: np.ndarray, scores: np.ndarray, marks: np.ndarray, heap: np.ndarray, keep: np.ndarray
) -> None:
    """Keep a row unless `len(heap)` earlier rows of its family score at least its mark.

    Rows of a family are adjacent. `heap` is a min-heap of the family's highest scores so far.
    """
    size = 0
    for row in range(len(families)):
        if row and families[row] != families[row - 1]:
            size = 0
        score = scores[row]
        keep[row] = size < len(heap) or marks[row] > heap[0]
        if size < len(heap):
            at = size
            size += 1
            while at and heap[(at - 1) // 2] > score:
                heap[at] = heap[(at - 1) // 2]
                at = (at - 1) // 2
            heap[at] = score
        elif score > heap[0]:
            at, child = 0, 1
            while child < size:
                child += child + 1 < size and heap[child + 1] < heap[child]
                if heap[child] >= score:
                    break
                heap[at] = heap[child]
                at, child = child, 2 * child + 1
            heap[at] = score
