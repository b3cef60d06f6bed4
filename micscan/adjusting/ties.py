"""Which variables adjusting cannot reorder without blurring them."""

import numpy as np

# The chance that two samples have the same value: that of 20 equally common values, or of one
# value in just under a quarter of the samples.
_HEAVY_FROM = 0.05


def is_heavily_tied(counts: np.ndarray) -> bool:
    """Given how many samples have each of a variable's values."""
    sizes = np.asarray(counts, float)
    return bool((sizes * (sizes - 1)).sum() >= _HEAVY_FROM * sizes.sum() * (sizes.sum() - 1))
