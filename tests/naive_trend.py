"""The two-sided p of Spearman's coefficient by brute force. It imports nothing from the package."""

import numpy as np
from scipy import stats


def p_trend(x, y, shuffles=20_000, seed=0):
    """The share of shuffles of the complete rows whose coefficient is at least as large in size."""
    both = ~(np.isnan(x) | np.isnan(y))
    one, other = (stats.rankdata(side[both]) - (both.sum() + 1) / 2 for side in (x, y))
    shuffled = np.random.default_rng(seed).permuted(np.tile(other, (shuffles, 1)), axis=1)
    return float((np.abs(shuffled @ one) >= abs(other @ one)).mean())


def p_of_two_levels(n, ones, others, shared):
    """The same exactly, for two variables of zeros and ones with `shared` ones in common."""
    overlaps, mean = np.arange(min(ones, others) + 1), ones * others / n
    chances = stats.hypergeom.pmf(overlaps, n, ones, others)
    return float(chances[np.abs(overlaps - mean) >= abs(shared - mean) - 1e-9].sum())
