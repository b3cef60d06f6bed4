"""Which null a pair is judged by, and where its score falls in it.

A stratum holds the pairs with the same two tie classes and the same band of n. Within it a score
is rounded down to a step, so that p takes finitely many values. A key is one int64 for both.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import Resolution
from micscan.kernels.batches.search.plan import Plan, make_plan
from micscan.kernels.tie_classes import CLASSES, pooled, unfilled

# Scores are n * TICe over the sum of the entries' weights: a mean information in bits. Far in the
# tail p halves with each bit, so a step changes it by about 1%.
STEPS_PER_BIT = 64
# A key's 63 bits: 20 for the two classes, 15 for the budget, 7 for the size and 21 for the step.
_STEP_BITS, _BAND_BITS, _SIZE_BITS = 21, 22, 7
_LAST_STEP = 2**_STEP_BITS - 1
# Beyond this many bits above the budget, p is too small for a float.
_BITS_TO_UNDERFLOW = 2000
# Below this n every n is a band of its own, as the null takes few values. Above it, bands grow.
EXACT_BELOW, _BAND_GROWTH = 24, 1.25
# No band of numbers has a size under 4, so the size 1 can mark the strata of categories.
_OF_LEVELS = 1
# Ties that leave a grid this small a share of its cells, and no more than so many, keep the null
# within the first steps. Higher ones then need only a few leading bits.
_NARROW_SHARE, _NARROW_CELLS, _LEADING_BITS = 1 / 16, 32, 8
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Chance(NamedTuple):
    """The mean MICe under the null of each stratum."""

    strata: np.ndarray  # ascending
    means: np.ndarray  # float32

    def of(self, keys: np.ndarray) -> np.ndarray:
        """That of each key."""
        return np.asarray(self.means[np.searchsorted(self.strata, stratum_of(keys))])


def plan_for(resolution: Resolution, rows: int) -> Plan:
    """The grids for pairs of `rows` rows."""
    return make_plan(resolution.budget(rows), resolution.c, rows)


@functools.lru_cache(maxsize=4096)
def scale_of(budget: int) -> tuple[float, int]:
    """`steps_per_total`, and the step that stands for all higher ones."""
    plan = make_plan(budget, 1, 1)
    weights = np.cumsum(1 / np.log2(np.arange(2, plan.parts[-1] + 1)))
    diagonal = 1 / np.log2(plan.parts[plan.parts == plan.bins])
    factor = STEPS_PER_BIT / float(2 * weights[plan.parts - 2].sum() - diagonal.sum())
    return factor, min(STEPS_PER_BIT * (2 * len(plan.bins) + _BITS_TO_UNDERFLOW), _LAST_STEP)


def steps_per_total(plan: Plan) -> float:
    """The factor from n * TICe to steps."""
    return scale_of(plan.budget)[0]


def to_steps(totals: np.ndarray, plan: Plan) -> np.ndarray:
    """The steps that values of n * TICe fall in."""
    factor, last = scale_of(plan.budget)
    return np.clip(totals * factor, 0, last).astype(np.int64)


@functools.lru_cache(maxsize=4096)
def band(resolution: Resolution, n: int) -> int:
    """A number shared by the n that have the same budget and are close together."""
    size = min(n, EXACT_BELOW) + int(math.log(max(n / EXACT_BELOW, 1), _BAND_GROWTH))
    return resolution.budget(n) << _SIZE_BITS | size


def locate(
    resolution: Resolution, tic: np.ndarray, n: np.ndarray | int, shrinkage: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """The band and the step of pairs of numbers, with one n or each its own.

    TICe is shrunk by the share of the degrees of freedom that adjusting left, so that far in the
    tail p still halves with each bit.
    """
    at, sizes = pd.factorize(np.atleast_1d(n))
    bands = np.array([band(resolution, size) for size in sizes.tolist()], np.int64)
    factors, lasts = np.array([scale_of(each >> _SIZE_BITS) for each in bands.tolist()]).T
    steps = tic * (sizes[at] * shrinkage)
    steps *= factors[at]
    return bands[at], np.clip(steps, 0, lasts[at], out=steps).astype(np.int64)


def make_strata(one_class: np.ndarray, other_class: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Those of pairs of numbers."""
    classes = np.minimum(one_class, other_class) * CLASSES + np.maximum(one_class, other_class)
    return classes.astype(np.int64) << _BAND_BITS | bands


def pool_strata(strata: np.ndarray, pooling: int) -> np.ndarray:
    """The same strata, had their tie classes been `pooled`."""
    classes, bands = np.divmod(strata, 2**_BAND_BITS)
    one, other = (pooled(each, pooling) for each in np.divmod(classes, CLASSES))
    wider = make_strata(one, other, bands)
    return np.where(is_of_levels(strata), strata, wider)


def strata_of_levels(traits: Sequence[np.ndarray]) -> np.ndarray:
    """Strata that are digests of some integers. Two that collide only share a null."""
    digests = np.zeros(len(traits[0]), np.uint64)
    for trait in traits:
        digests = (digests + trait.astype(np.uint64)) * _MIXER
        digests ^= digests >> np.uint64(32)
    strata = (digests >> np.uint64(1 + _STEP_BITS + _SIZE_BITS)).astype(np.int64)
    return strata << _SIZE_BITS | _OF_LEVELS


def is_of_levels(strata: Any) -> Any:
    """Whether a stratum, or each of an array, came from `strata_of_levels`."""
    return strata % 2**_SIZE_BITS == _OF_LEVELS


def key_at(strata: Any, steps: Any) -> Any:
    """Keys that sort by stratum, then by step: one, or an array."""
    return (strata << _STEP_BITS) + steps


def is_narrow(strata: np.ndarray) -> np.ndarray:
    """Whether each stratum is of numbers with so few values that its steps may be `coarsened`."""
    classes, bands = np.divmod(strata, 2**_BAND_BITS)
    one, other = np.divmod(classes % CLASSES**2, CLASSES)
    share = 1 / (unfilled(one) * unfilled(other))
    few = (share <= _NARROW_SHARE) & (share * (bands >> _SIZE_BITS) <= _NARROW_CELLS)
    return np.asarray(few & ~is_of_levels(strata))


def coarsened(steps: np.ndarray) -> np.ndarray:
    """Rounded down by under 1%. Thousands of strata would else have a key for most pairs."""
    exact = steps.astype(np.float32).view(np.int32)
    return (exact & -(1 << 24 - _LEADING_BITS)).view(np.float32).astype(np.int64)


def stratum_of(keys: np.ndarray) -> np.ndarray:
    """The stratum in each key."""
    return np.asarray(keys, np.int64) >> _STEP_BITS


def step_of(keys: np.ndarray) -> np.ndarray:
    """The step in each key."""
    return keys & _LAST_STEP
