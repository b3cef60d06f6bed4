"""The tie patterns of pairs on their shared rows, which are all that their null depends on."""

import numpy as np

from micscan.kernels.codes import Codes
from micscan.kernels.jit import kernel
from micscan.kernels.ordering import Ties, empty_ties, sort_columns


def shared_ties(codes: Codes, own: np.ndarray, others: np.ndarray) -> Ties:
    """The pattern of each variable of `own`, on the rows where its one of `others` is present."""
    used, places = np.unique([own, others], return_inverse=True)
    codes, places = np.array(codes[used], np.uint32, order="C"), places.reshape(2, -1)
    if codes.all():
        return Ties(*(each[places[0]] for each in sort_columns(codes).ties))
    ties, rows = empty_ties(len(own), codes.shape[1]), codes.shape[1]
    _shared_ties(codes, places, ties, np.empty((2, rows + 1), np.uint32))
    return ties


@kernel
def _shared_ties(codes: np.ndarray, places: np.ndarray, ties: Ties, counts: np.ndarray) -> None:
    for pattern in range(len(ties.n)):
        own, other = codes[places[0, pattern]], codes[places[1, pattern]]
        highest = np.uint32(0)
        for code in own:
            highest = max(highest, code)
        for code in range(highest + 1):
            counts[0, code] = counts[1, code] = 0
        # Two tallies in turn, so that a run of one value does not wait for itself.
        for row in range(np.uint64(len(own))):
            counts[row & np.uint64(1), own[row]] += other[row] > 0
        starts, ends, start = ties.starts[pattern], ties.ends[pattern], np.uint64(0)
        for code in range(1, highest + 1):
            end = start + counts[0, code] + counts[1, code]
            for position in range(start, end):
                starts[position], ends[position] = start, end
            start = end
        ties.n[pattern] = start
