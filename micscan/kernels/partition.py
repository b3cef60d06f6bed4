"""Equipartitions of a sorted variable, in which tied values always share a bin."""

import numpy as np

from micscan.kernels.jit import routine


@routine
def find_ties(ordered: np.ndarray, n: int, starts: np.ndarray, ends: np.ndarray) -> None:
    """For each of the first `n` sorted values, the positions [start, end) of its equals."""
    start = 0
    for position in range(n):
        if ordered[position] != ordered[start]:
            start = position
        starts[position] = start
    end = n
    for position in range(n - 1, -1, -1):
        ends[position] = end
        if starts[position] == position:
            end = position


@routine
def equipartition(
    starts: np.ndarray, ends: np.ndarray, n: int, bins: int, edges: np.ndarray
) -> int:
    """Cut `n` sorted rows into at most `bins` bins, and return how many there are.

    Bin q is the positions [edges[q], edges[q + 1]). A group of ties opens a new bin when its
    middle is at or past the open bin's fair end, so only the group at that end needs a look.
    """
    edges[0] = opened = closed = 0
    while opened < n:
        rows, left = n - opened, bins - closed
        if left == 1:
            opened = n
        else:
            fair_end = opened + np.int64(np.uint32(rows) // np.uint32(left))
            start, end = np.int64(starts[fair_end]), np.int64(ends[fair_end])
            opens = start > opened and (start + end - 2 * opened) * left >= 2 * rows
            opened = start if opens else end
        closed += 1
        edges[closed] = opened
    return closed
