"""What is known of a null with no shuffle, which serves for scores far past any threshold.

An entry is the best of a known number of partitions, and each of those is about chi-squared. By
Hölder's inequality the entries' weighted mean has a moment generating function under that of a
gamma with their mean degrees of freedom, times their mean number of partitions.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.batches.search.plan import Plan
from micscan.kernels.partition import AS_THEY_ARE
from micscan.significance.strata import STEPS_PER_BIT
from micscan.significance.tails import CAUTION, SMALLEST_P

# With about one row to a cell, information exceeds its chi-squared limit by up to a fifth.
_SMALL_CELLS = 1.25
# The best of many partitions has a chi that is higher by this, times the root of their log. It was
# fitted to shuffles of 500 to 10,000 rows, and gives their mean MICe to about a tenth.
_GAIN = 0.75


class ChiSquared(NamedTuple):
    """The entries' mean degrees of freedom and mean log of their partitions, and about MICe's."""

    freedom: float
    choices: float
    chance: float
    offset: float = 0.0  # the steps that are taken off every score

    def ceiling(self, steps: np.ndarray) -> np.ndarray:
        """Chernoff's bound on the p of each step."""
        shape = _SMALL_CELLS * self.freedom / 2
        nats = (steps + self.offset) / STEPS_PER_BIT * math.log(2)
        tilt = np.clip(1 - shape / np.maximum(nats, 1e-9), 0, CAUTION)
        logs = self.choices - shape * np.log1p(-tilt) - tilt * nats
        return np.maximum(np.exp(np.minimum(logs, 0)), SMALLEST_P)


def of_numbers(plan: Plan, distinct: tuple[int, int], n: int) -> ChiSquared:
    """For two sides with at most these many distinct values."""
    k = np.arange(2, plan.parts[-1] + 1)[:, None]
    weights = (k <= plan.parts) / np.log2(k)
    sides = [
        _entries(k, weights, np.minimum(plan.bins, binned), np.minimum(plan.room, clumped), n)
        for binned, clumped in (distinct, distinct[::-1])
    ]
    freedom, choices, chances = zip(*sides, strict=True)
    # An entry (k, k) is the larger of two, so both count, but its weight only once.
    total = 2 * weights.sum() - (1 / np.log2(plan.parts[plan.parts == plan.bins])).sum()
    return ChiSquared(sum(freedom) / total, sum(choices) / total, max(chances))


def of_levels(levels: int, clumps: int, parts: int, n: int, offset: float) -> ChiSquared:
    """For levels against clumps that are merged into up to so many parts, or left as they are."""
    merged = parts != AS_THEY_ARE
    k = np.arange(2, parts + 1) if merged else np.array([clumps])
    weights = 1 / np.log2(k)
    freedom, choices, chance = _entries(k, weights, levels, clumps, n)
    return ChiSquared(freedom / weights.sum(), merged * choices / weights.sum(), chance, offset)


def _entries(
    k: np.ndarray, weights: np.ndarray, bins: np.ndarray | int, clumps: np.ndarray | int, n: int
) -> tuple[float, float, float]:
    """The weighted sums of their freedom and of their log partitions, and the highest mean."""
    from scipy.special import gammaln

    def partitions(cuts: np.ndarray) -> np.ndarray:
        return np.asarray(gammaln(clumps) - gammaln(cuts + 1) - gammaln(clumps - cuts))

    cuts = np.minimum(k, clumps) - 1
    chi = np.sqrt(cuts * (bins - 1)) + _GAIN * np.sqrt(partitions(cuts).clip(0))
    return (
        float((weights * cuts * (bins - 1)).sum()),
        float((weights * partitions(np.minimum(cuts, (clumps - 1) // 2))).sum()),
        float((weights * chi**2).max()) / (2 * n * math.log(2)),
    )
