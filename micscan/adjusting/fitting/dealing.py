"""Each variable's own values, dealt back to the samples in the order of their residuals.

Arrays are by variable and by the samples of a design.
"""

from collections.abc import Callable

import numpy as np

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.strata import ENOUGH, pools

# From this size only the top of a stratum is sorted, which is all that a sparse variable needs.
_PARTITIONED_FROM = 200


def deal(codes: np.ndarray, scores: np.ndarray, noise: np.ndarray, strata: Blocks) -> np.ndarray:
    """The codes in the order of the scores' `quantiles`. Gaps stay where they are."""
    ascending = np.sort(codes, axis=1, kind="stable" if codes.itemsize < 4 else None)  # by radix
    dealt, middle = np.ones_like(codes), codes.shape[1] // 2
    if (ascending[:, [0, middle]] == 1).all():
        wanted = max(int(np.count_nonzero(ascending.max(axis=0) > 1)), 1)
        order, ascending = highest(scores, wanted, noise, strata), ascending[:, -wanted:]
    else:
        order = np.argsort(quantiles(scores, codes > 0, noise, strata), axis=1)
    np.put_along_axis(dealt, order, ascending, 1)
    return dealt


def deal_levels(
    codes: np.ndarray,
    scores_of: Callable[[np.ndarray, int], np.ndarray],
    noise_of: Callable[[int], np.ndarray],
    strata: Blocks,
) -> np.ndarray:
    """The same for unordered categories, as a chain of yes-or-no variables.

    Level j is asked of the samples that have no earlier one: is it j, or a later one? `scores_of`
    gets those answers and j. The answers' quantiles are independent and uniform given the
    covariates. Level j then goes to the samples with the lowest among those that have none yet.
    """
    last = codes.max(axis=1, keepdims=True)
    dealt, waiting = np.where(codes > 0, last, 0).astype(codes.dtype), codes > 0
    for level in range(1, int(last.max())):
        answers, noise = np.where(codes < level, 0, 1 + (codes > level)), noise_of(level)
        found = quantiles(scores_of(answers.astype(np.uint8), level), answers > 0, noise, strata)
        found = np.where(waiting, np.where(answers > 0, found, noise), np.inf)
        given = (
            np.argsort(np.argsort(found, axis=1), axis=1) < (codes == level).sum(axis=1)[:, None]
        )
        dealt[given], waiting[given] = level, False
    return dealt


def quantiles(
    scores: np.ndarray, present: np.ndarray, noise: np.ndarray, strata: Blocks
) -> np.ndarray:
    """Each score's rank in its stratum, or among all the small ones, scaled to (0, 1).

    A gap gets -1. `noise` moves each rank within its share of (0, 1), so that none are equal.
    """
    counts = strata.counts(present)
    pool = pools(counts)
    keys = _sort_keys(scores, np.where(present, strata.spread(pool), -1))
    order = np.argsort(keys, axis=1)
    large = counts * (pool < pool.shape[1])
    sizes = np.column_stack([scores.shape[1] - counts.sum(1), large, (counts - large).sum(1)])
    runs = Blocks(sizes.astype(np.int64).ravel())
    ranks = (np.arange(scores.size) - runs.spread(runs.starts)).reshape(scores.shape)
    found = np.empty(scores.shape)
    np.put_along_axis(
        found, order, (ranks + noise) / runs.spread(runs.sizes).reshape(ranks.shape), 1
    )
    found[~present] = -1
    return found


def highest(scores: np.ndarray, wanted: int, noise: np.ndarray, strata: Blocks) -> np.ndarray:
    """The cells with the `wanted` highest `quantiles`, in ascending order. None is missing."""
    small = strata.sizes < ENOUGH
    by_pool = np.argsort(strata.spread(small), kind="stable")
    sizes = np.append(strata.sizes[~small], strata.sizes[small].sum())
    whole = Blocks(sizes[sizes > 0])
    sizes, share = whole.sizes, min((wanted + len(whole.sizes)) / len(by_pool), 1)
    top = Blocks(
        np.where(sizes < _PARTITIONED_FROM, sizes, np.ceil(share * sizes).astype(np.int64))
    )
    places = np.arange(top.edges[-1]) + top.spread(np.cumsum(sizes - top.sizes))
    cells = np.tile(by_pool[places], (len(scores), 1))
    for pool in np.flatnonzero(top.sizes < sizes):
        own, size = by_pool[whole.edges[pool] : whole.edges[pool + 1]], top.sizes[pool]
        found = np.argpartition(scores.take(own, axis=1), -size, axis=1)[:, -size:]
        cells[:, top.edges[pool] : top.edges[pool + 1]] = own[found]
    order = np.argsort(_sort_keys(np.take_along_axis(scores, cells, 1), top.index), axis=1)
    ascending = (places - top.spread(whole.starts) + noise[:, places]) / top.spread(sizes)
    order = np.take_along_axis(order, np.argsort(ascending, axis=1)[:, -wanted:], 1)
    return np.take_along_axis(cells, order, 1)


def highest_of_some(
    scores: np.ndarray, wanted: int, noise: np.ndarray, pool: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """`highest` for one variable, given only some cells, among them the top of every pool.

    The first four are by cell, the scores are from 0 to 1, and the pools have these sizes.
    """
    order = np.argsort(pool - 0.5 * scores)
    pool = pool[order]
    above = np.arange(len(pool)) - np.searchsorted(pool, np.arange(len(sizes)))[pool]
    return np.asarray(order[np.argsort((above + noise[order]) / sizes[pool])[:wanted][::-1]])


def _sort_keys(scores: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """By pool, and then by score."""
    lowest = scores.min(axis=1, keepdims=True)
    return np.asarray(
        pool + (scores - lowest) / (1.01 * (scores.max(1, keepdims=True) - lowest) + 1e-9)
    )
