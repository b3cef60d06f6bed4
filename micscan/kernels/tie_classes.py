"""Classes of tie patterns that have much the same null distribution.

Two things about a variable move the null of TICe. One is how many bins and clumps it can fill,
which sets the degrees of freedom. The other is the entropy of its equipartitions: bins of a few
rows beside one huge bin give less information than even ones. Both are read off a few
equipartitions of different sizes, against what a variable without ties would give.
"""

import math

import numpy as np

from micscan.kernels.jit import kernel, routine
from micscan.kernels.margins import Margins
from micscan.kernels.ordering import Ties
from micscan.kernels.partition import accumulate, partition_values

_FILL_CLASSES, _ENTROPY_CLASSES = 32, 32
CLASSES = _FILL_CLASSES * _ENTROPY_CLASSES
_LIGHT_TIES = _ENTROPY_CLASSES  # ties that fill every bin, about evenly
# A class spans this factor. Class 0 holds the variables without ties, and no others.
_FILL_STEP = math.log(1.25)
_ENTROPY_STEP = math.log(1.25)


def classify(margins: Margins, budgets: np.ndarray, c: int) -> np.ndarray:
    """The class of each variable, from 0 to `CLASSES` - 1, for grids of its int64 budget."""
    classes, longest = np.empty(len(budgets), np.int32), int(margins.values.max(initial=0))
    _classify(margins, budgets, c, np.empty((2, longest + 2), np.int32), classes)
    return classes


def pooled(classes: np.ndarray, pooling: int) -> np.ndarray:
    """Classes with their steps of entropy joined, `pooling` at a time."""
    fill, entropy = np.divmod(classes, _ENTROPY_CLASSES)
    return fill * _ENTROPY_CLASSES - (-entropy // pooling)


def unfilled(classes: np.ndarray) -> np.ndarray:
    """About how many times fewer bins than wanted a variable of each class fills."""
    return np.asarray(np.exp(_FILL_STEP * np.maximum(classes // _ENTROPY_CLASSES - 1, 0)))


@routine
def _class_by_longest(longest: int, n: int, budget: int, c: int) -> int:
    """The class where the largest group of ties settles it, and else -1."""
    if longest <= 1:
        return 0
    if longest == n:
        return CLASSES - 1
    return _LIGHT_TIES if longest * max(budget // 2, c * int(math.sqrt(budget))) <= n else -1


@routine
def _class_by_partitions(scratch: np.ndarray, values: int, budget: int, c: int) -> int:
    """The class of a variable that `accumulate` has left in `scratch[0]`."""
    ends, edges, parts = scratch[0], scratch[1], int(math.sqrt(budget))
    n, unfilled, entropy, full_entropy = ends[values], 1.0, 0.0, 0.0
    # The coarsest and the finest of the bins, and then of the clumps.
    for probe, wanted in enumerate((parts, budget // 2, 2 * c, c * parts)):
        size = min(wanted, n)
        filled = partition_values(ends, values, size, edges)
        unfilled *= max(size - 1, 1) / max(filled - 1, 1)
        if probe < 2:
            full_entropy += n * math.log(size)
            for q in range(filled):
                width = ends[edges[q + 1]] - ends[edges[q]]
                entropy += width * math.log(n / width)
    fill_class = 1 + int(math.log(unfilled) / 4 / _FILL_STEP + 0.5)
    entropy_class = int(math.log(full_entropy / entropy) / _ENTROPY_STEP + 0.5)
    fill_class = min(fill_class, _FILL_CLASSES - 2)
    return fill_class * _ENTROPY_CLASSES + min(entropy_class, _ENTROPY_CLASSES - 1)


@kernel
def _classify(
    margins: Margins, budgets: np.ndarray, c: int, scratch: np.ndarray, classes: np.ndarray
) -> None:
    for variable, budget in enumerate(budgets):
        counts = margins.counts[margins.starts[variable] + 1 : margins.starts[variable + 1]]
        values, longest = accumulate(counts, scratch[0]), np.int64(0)
        for count in counts:
            longest = max(longest, count)
        found = _class_by_longest(longest, np.int64(scratch[0, values]), budget, c)
        classes[variable] = (
            found if found >= 0 else _class_by_partitions(scratch, values, budget, c)
        )


@kernel
def classify_ties(
    ties: Ties, budget: int, c: int, scratch: np.ndarray, classes: np.ndarray
) -> None:
    """The classes of the first so many patterns. `scratch` is int32 (2, rows + 2)."""
    for pattern in range(len(classes)):
        n, starts, ends = ties.n[pattern], ties.starts[pattern], ties.ends[pattern]
        longest = np.uint32(0)
        for position in range(np.uint64(n)):
            longest = max(longest, np.uint32(ends[position] - starts[position]))
        found = _class_by_longest(np.int64(longest), n, budget, c)
        if found < 0:
            values = scratch[0, 0] = 0
            for position in range(np.uint64(n)):
                scratch[0, values + 1] = ends[position]
                values += starts[position] == position
            found = _class_by_partitions(scratch, values, budget, c)
        classes[pattern] = found
