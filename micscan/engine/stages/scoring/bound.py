"""Scoring only those of a tile's pairs whose Spearman coefficient is within `max_correlation`."""

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.correlations import correlations
from micscan.engine.stages.scoring.scores import (
    Scores,
    join,
    list_pairs,
    score_in_blocks,
    score_listed,
    sides_of,
)
from micscan.engine.stages.scoring.tiles import Tile
from micscan.engine.stages.scoring.units import Distinct
from micscan.kernels.shared_ranks import spearman_on_shared_rows

# A pair scored alone costs about as much as this many in a block.
_ALONE = 4.0
_SINGLE_PRECISION_ROWS = 2048


def score_within(job: Job, tile: Tile, bound: float) -> tuple[Scores, int]:
    """The scores of the pairs inside the bound, and the number of tests outside it."""
    left, right = sides_of(job, tile)
    if tile.in_blocks:
        return _within_blocks(job, left, right, tile, bound)
    variables, one, other = list_pairs(job, tile)
    numbers = np.flatnonzero(~(job.categorical[variables[one]] | job.categorical[variables[other]]))
    rho, n = spearman_on_shared_rows(job.codes[variables], one[numbers], other[numbers])
    tested = n >= job.settings.fewest_rows(job.rows)
    numbers, sizes = numbers[tested], np.abs(rho[tested])
    close = np.flatnonzero(np.abs(sizes - bound) <= _error(job, np.float64))
    sizes[close] = _as_reported(job, *(variables[end[numbers[close]]] for end in (one, other)))
    inside = np.ones(len(one), bool)
    inside[numbers[sizes > bound]] = False
    return score_listed(job, variables, one[inside], other[inside]), len(one) - int(inside.sum())


def _within_blocks(
    job: Job, left: np.ndarray, right: np.ndarray, tile: Tile, bound: float
) -> tuple[Scores, int]:
    inside = _inside(job, left, right, tile.triangle, bound)
    if tile.triangle:
        np.fill_diagonal(inside, False)
    outside = tile.pairs - int(np.count_nonzero(inside)) // (1 + tile.triangle)
    down, across = _dense_core(inside, tile.triangle)
    if down.all() and across.all():
        return score_in_blocks(job, left, right, tile.triangle, inside), outside
    parts, core = [], np.ix_(down, across)
    if down.any() and across.any():
        parts.append(score_in_blocks(job, left[down], right[across], tile.triangle, inside[core]))
    inside[core] = False
    one, other = np.nonzero(np.triu(inside) if tile.triangle else inside)
    if len(one):
        parts.append(score_listed(job, np.append(left, right), one, other + len(left)))
    return join(parts), outside


def _dense_core(inside: np.ndarray, triangle: bool) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns to score in blocks. The rest have so few pairs that those go alone."""
    down = np.count_nonzero(inside, axis=1) * _ALONE > inside.shape[1]
    if triangle:
        return down, down
    return down, np.count_nonzero(inside[down], axis=0) * _ALONE > np.count_nonzero(down)


def _inside(job: Job, left: np.ndarray, right: np.ndarray, same: bool, bound: float) -> np.ndarray:
    """One matrix product decides all but the pairs that are within its rounding of the bound."""
    kind = np.float32 if job.rows <= _SINGLE_PRECISION_ROWS else np.float64
    down = _unit_ranks(job, left, kind)
    sizes = down @ (down if same else _unit_ranks(job, right, kind)).T
    np.abs(sizes, out=sizes)
    inside = sizes < bound - _error(job, kind)
    close = np.flatnonzero(inside ^ (sizes <= bound + _error(job, kind)))
    one, other = np.divmod(close, len(right))
    inside[one, other] = _as_reported(job, left[one], right[other]) <= bound
    return inside


def _unit_ranks(job: Job, variables: np.ndarray, kind: type) -> np.ndarray:
    """Complete variables' ranks, centred and of length 1. A category's are 0."""
    ranks = Distinct(job, variables).unit_ranks(kind)
    ranks[job.categorical[variables]] = 0
    return ranks


def _error(job: Job, kind: type) -> float:
    """More than a product of two unit vectors can be out, in whatever order it is summed."""
    return float((job.rows + 8) * (np.finfo(kind).eps + 2 * np.finfo(np.float64).eps))


def _as_reported(job: Job, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The size of the very coefficient that a result would give. One that is undefined is 0."""
    if len(one) == 0:
        return np.zeros(0)
    return np.nan_to_num(np.abs(correlations(job, one, other)[1]))
