"""Each variable's sums of its pairs' scores and their squares, in integers and so in any order."""

import numpy as np

from micscan.kernels.jit import kernel

# A score from 0 to 1 is held with this many bits. Its square is split into two words of as many,
# so that no sum of fewer than 2**32 pairs overflows.
BITS = 31


@kernel
def add_powers(
    first: np.ndarray, second: np.ndarray, scores: np.ndarray, places: np.ndarray, sums: np.ndarray
) -> None:
    """Add each pair to the rows `places[first]` and `places[second]` of `sums`.

    Its four int64 columns are the count, the scores, and the squares' high and low words.
    """
    for pair in range(len(scores)):
        score = np.int64(scores[pair] * (1 << BITS) + 0.5)
        square = score * score
        for row in (places[first[pair]], places[second[pair]]):
            sums[row, 0] += 1
            sums[row, 1] += score
            sums[row, 2] += square >> BITS
            sums[row, 3] += square & ((1 << BITS) - 1)
