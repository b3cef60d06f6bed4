"""Scoring only those of a tile's pairs that `max_correlation` lets through."""

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.correlations import correlations
from micscan.engine.stages.scoring.scores import Scores, join, score_in_blocks, score_listed
from micscan.engine.stages.scoring.spearman import spearman, trend_test
from micscan.engine.stages.scoring.tiles import Tile, list_pairs, pairs_of, sides_of

# A pair scored alone costs about as much as this many in a block.
_ALONE = 4.0


def score_within(job: Job, tile: Tile, correlated: int) -> tuple[Scores, int]:
    """The scores of the pairs inside the bound, and the number of tests outside it.

    With "auto", those are the pairs whose trend reaches the step `correlated`.
    """
    bound, ends = job.settings.max_correlation, pairs_of(job, tile)
    if isinstance(bound, float):
        inside = _within(job, tile, *ends, bound)
    else:
        inside = trend_test(job, tile, *ends) < correlated
    outside = tile.pairs - int(np.count_nonzero(inside))
    if tile.in_blocks:
        return _score_blocks(job, tile, inside), outside
    variables, one, other = list_pairs(job, tile)
    return score_listed(job, variables, one[inside], other[inside]), outside


def _within(
    job: Job, tile: Tile, first: np.ndarray, second: np.ndarray, bound: float
) -> np.ndarray:
    """Within rounding of the bound, the very coefficient that a result would give decides."""
    found = spearman(job, tile, first, second)
    sizes, error = np.abs(found.rho), 3 * (job.rows + 8) * np.finfo(float).eps
    close = np.flatnonzero(np.abs(sizes - bound) <= error)
    sizes[close] = np.abs(correlations(job, first[close], second[close])[1])
    return ~(sizes > bound) | (found.n < job.settings.fewest_rows(job.rows))


def _score_blocks(job: Job, tile: Tile, wanted: np.ndarray) -> Scores:
    left, right = sides_of(job, tile)
    if tile.triangle:
        inside = np.zeros((len(left), len(left)), bool)
        inside[~np.tri(len(left), dtype=bool)] = wanted
        inside |= inside.T
    else:
        inside = wanted.reshape(len(left), len(right))
    down, across = _dense_core(inside, tile.triangle)
    if down.all() and across.all():
        return score_in_blocks(job, left, right, tile.triangle, inside)
    parts, core = [], np.ix_(down, across)
    if down.any() and across.any():
        parts.append(score_in_blocks(job, left[down], right[across], tile.triangle, inside[core]))
    inside[core] = False
    one, other = np.nonzero(np.triu(inside) if tile.triangle else inside)
    if len(one):
        parts.append(score_listed(job, np.append(left, right), one, other + len(left)))
    return join(parts)


def _dense_core(inside: np.ndarray, triangle: bool) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns to score in blocks. The rest have so few pairs that those go alone."""
    down = np.count_nonzero(inside, axis=1) * _ALONE > inside.shape[1]
    if triangle:
        return down, down
    return down, np.count_nonzero(inside[down], axis=0) * _ALONE > np.count_nonzero(down)
