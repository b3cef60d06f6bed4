"""The first two orthonormal polynomials of a variable's ranks: its line and its bend.

Each has mean 0 and variance 1. A variable with two values has no bend, which is then 0.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import kernel, reordering
from micscan.kernels.margins import Margins

# What is known of a variable's value, and the products of two variables' that a comparison needs.
LINE, LINE_2, LINE_3, BEND, BEND_2 = TERMS = range(5)
CORRELATED = ((LINE, LINE), (LINE, BEND), (BEND, LINE), (BEND, BEND))
SQUARED = ((LINE_2, LINE_2), (LINE_2, BEND_2), (BEND_2, LINE_2), (BEND_2, BEND_2))
PRODUCTS = (*CORRELATED, *SQUARED, (LINE_3, LINE), (LINE, LINE_3))
# A variable's third and fourth moments. The fourth of a polynomial that it lacks is 0.
LINE_SKEW, LINE_KURTOSIS, BEND_SKEW, BEND_KURTOSIS = MOMENTS = range(4)

_NOTHING_LEFT = 1e-10


class Polynomials(NamedTuple):
    """Of variables without gaps."""

    terms: np.ndarray  # (`TERMS`, slots), laid out as the margins' counts
    moments: np.ndarray  # (variables, `MOMENTS`)

    @classmethod
    def of(cls, margins: Margins, directions: np.ndarray) -> "Polynomials":
        """A direction of -1 reverses a variable's order."""
        line, bend = np.zeros((2, len(margins.counts)))
        moments = np.empty((len(directions), len(MOMENTS)))
        _of_margins(margins.counts.astype(float), margins.starts, directions, line, bend, moments)
        return cls(np.stack([line, line * line, line * line * line, bend, bend * bend]), moments)


@reordering
def centre_ranks(counts: np.ndarray, n: float, direction: float, ranks: np.ndarray) -> None:
    """The mean rank of each of the values that have these counts, less that of all n."""
    below = -0.5 * n
    for at in range(len(counts)):
        ranks[at] = (below + 0.5 * counts[at]) * direction
        below += counts[at]


@reordering
def fit(
    counts: np.ndarray, n: float, line: np.ndarray, bend: np.ndarray, moments: np.ndarray
) -> None:
    """Turn the centred ranks in `line` into the two polynomials, and find their moments."""
    second = third = fourth = 0.0
    for at in range(len(line)):
        square = counts[at] * line[at] * line[at]
        second += square
        third += square * line[at]
        fourth += square * line[at] * line[at]
    scale = math.sqrt(n / second) if second > 0 else 0.0
    skew, kurtosis = third * scale**3 / n, fourth * scale**4 / n
    left = kurtosis - 1 - skew * skew
    bend_scale = 1 / math.sqrt(left) if left > _NOTHING_LEFT * kurtosis else 0.0
    third = fourth = 0.0
    for at in range(len(line)):
        line[at] = value = line[at] * scale
        bend[at] = value = (value * (value - skew) - 1) * bend_scale
        cube = counts[at] * value * value * value
        third += cube
        fourth += cube * value
    moments[LINE_SKEW], moments[LINE_KURTOSIS] = skew, kurtosis
    moments[BEND_SKEW], moments[BEND_KURTOSIS] = third / max(n, 1), fourth / max(n, 1)


@kernel
def _of_margins(
    counts: np.ndarray,
    starts: np.ndarray,
    directions: np.ndarray,
    line: np.ndarray,
    bend: np.ndarray,
    moments: np.ndarray,
) -> None:
    for variable in range(len(directions)):
        start, stop = starts[variable] + 1, starts[variable + 1]
        own = counts[start:stop]
        n = own.sum()
        centre_ranks(own, n, directions[variable], line[start:stop])
        fit(own, n, line[start:stop], bend[start:stop], moments[variable])
