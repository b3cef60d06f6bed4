"""Copying a tile's scores to their places in a whole matrix."""

import numpy as np

from micscan.kernels.jit import kernel

_BAND = 16  # rows that are written together, so that reading their column takes one cache line


def place(whole: np.ndarray, rows: np.ndarray, columns: np.ndarray, scores: np.ndarray) -> None:
    """`whole[np.ix_(rows, columns)] = scores`, for float32 scores that may be transposed."""
    turned = scores.strides[0] < scores.strides[1]
    stored = np.ascontiguousarray(scores.T if turned else scores)
    _place(whole, rows.astype(np.uint32), columns.astype(np.uint32), stored, turned)


@kernel
def _place(
    whole: np.ndarray, rows: np.ndarray, columns: np.ndarray, scores: np.ndarray, turned: bool
) -> None:
    if turned:
        for first in range(0, len(rows), _BAND):
            band = rows[first : first + _BAND]
            for across, column in enumerate(columns):
                some = scores[across][first:]
                for down in range(len(band)):
                    whole[band[down], column] = some[down]
    else:
        for down, row in enumerate(rows):
            for across in range(len(columns)):
                whole[row, columns[across]] = scores[down, across]
