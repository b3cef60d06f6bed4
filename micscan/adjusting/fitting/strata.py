"""Strata of like samples: the blocks, with the large ones sliced by the smooth covariates."""

import math
from collections.abc import Sequence

import numpy as np

from micscan.adjusting.fitting.blocks import Blocks

# A stratum with fewer values than this is too small to be ranked or measured on its own.
ENOUGH = 20
# Thinner slices would cost power: `benchmarks.adjusting discoveries` shows it.
_LEAST_SLICE, _MOST_SLICES = 50, 24
_FINEST, _REPRESENTATIVES, _FEWEST_IN_A_STRATUM = 512, 256, 8


def stratify(
    block: np.ndarray, slicing: Sequence[np.ndarray], others: Sequence[np.ndarray], samples: int
) -> list[np.ndarray]:
    """A block's strata, in a table of so many samples. Neighbours in each are the most alike.

    It is a k-d tree. The `slicing` covariates take turns to halve the block, and with the `others`
    they go on to order each slice. Equal values are never parted.
    """
    least = max(_LEAST_SLICE, min(samples / _MOST_SLICES, 6 * math.sqrt(samples)))
    every, strata = [*others, *slicing], []
    for stratum in _halved(block, slicing, least):
        parts = _halved(stratum, every, max(2, samples / _FINEST)) if every[1:] else [stratum]
        strata.append(
            np.concatenate([part[np.lexsort([each[part] for each in every])] for part in parts])
            if every
            else stratum
        )
    return strata


def _halved(samples: np.ndarray, by: Sequence[np.ndarray], least: float) -> list[np.ndarray]:
    for turn, covariate in enumerate(by if len(samples) >= 2 * least else (), 1):
        values = covariate[samples]
        middle = np.partition(values, len(values) // 2)[len(values) // 2]
        lower = min(
            values < middle, values <= middle, key=lambda side: abs(2 * side.sum() - len(side))
        )
        if min(lower.sum(), (~lower).sum()) >= least / 2:
            rest = [*by[turn:], *by[:turn]]
            return _halved(samples[lower], rest, least) + _halved(samples[~lower], rest, least)
    return [samples]


def represent(strata: Blocks, samples: int) -> Blocks:
    """Runs within the strata, so short that the middle sample of each can stand for it."""
    wanted = np.maximum(-(-strata.sizes * _REPRESENTATIVES // samples), _FEWEST_IN_A_STRATUM)
    return strata.cut(np.minimum(strata.sizes, wanted))


def pools(counts: np.ndarray) -> np.ndarray:
    """Given each variable's values in each stratum, a number for each that the small ones share."""
    strata = counts.shape[1]
    return np.where(counts < ENOUGH, strata, np.arange(strata))


def pooled(values: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """By variable and stratum, the sum of the values over the stratum's pool."""
    small = pool == pool.shape[1]
    return np.where(small, (values * small).sum(axis=1, keepdims=True), values)
