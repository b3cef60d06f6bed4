"""Which variables adjusting cannot reorder without blurring them."""

import numpy as np

from micscan.kernels.margins import Margins

# The chance that two samples have the same value: that of 20 equally common values, or of one
# value in just under a quarter of the samples.
_HEAVY_FROM = 0.05


def is_heavily_tied(counts: np.ndarray) -> bool:
    """Given how many samples have each of a variable's values."""
    return bool(heavily_tied(Margins(np.append(0, counts), np.array([0, len(counts) + 1])))[0])


def heavily_tied(margins: Margins) -> np.ndarray:
    """The same of each variable."""
    sizes, starts = margins.counts.astype(float), margins.starts[:-1]
    sizes[starts] = 0
    n = np.add.reduceat(sizes, starts)
    return np.asarray(np.add.reduceat(sizes * (sizes - 1), starts) >= _HEAVY_FROM * n * (n - 1))
