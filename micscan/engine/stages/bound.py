"""Leaving out, before they are scored, the pairs that `max_correlation` does not let through."""

import numpy as np

from micscan.engine.jobs.job import Job
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile, narrowed, scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.scoring.correlations import CORRELATIONS
from micscan.engine.stages.scoring.spearman import SPEARMAN
from micscan.engine.stages.scoring.statistic import measure
from micscan.engine.stages.testing.trend import Trend
from micscan.kernels.p_steps import P_BY_STEP
from micscan.significance.corrections import q_values

_TREND_SHARE = 0.1  # of the time that scoring takes


def find_correlated(job: Job, workers: Workers) -> int:
    """The lowest step that the trend test alone would keep, if `max_correlation` is "auto"."""
    counts, settings = np.zeros(len(P_BY_STEP), np.int64), job.settings
    if settings.max_correlation != "auto":
        return len(counts)
    seconds = _TREND_SHARE * scoring_seconds(job.prepared, job.pairs)
    with (
        workers.bar("testing trends", job.pairs.size) as bar,
        workers.map(_count_trends, job, None, job.tiles(), seconds) as results,
    ):
        for some in results:
            counts[: len(some)] += some
            bar.update(int(some.sum()))
    kept = np.flatnonzero(
        q_values(P_BY_STEP[1:], counts[1:], settings.correction) <= settings.level
    )
    return 1 + int(kept[0]) if len(kept) else len(counts)


def _count_trends(job: Job, _: None, tile: Tile) -> np.ndarray:
    return np.bincount(_trend_steps(job, tile))


def _trend_steps(job: Job, tile: Tile) -> np.ndarray:
    return Trend().keys(job, tile, measure(job.prepared, tile, SPEARMAN))


def within_bound(job: Job, tile: Tile, correlated: int) -> list[Tile]:
    """The tile's pairs that are inside the bound, as tiles. "auto" takes `find_correlated`."""
    if (bound := job.settings.max_correlation) is None:
        return [tile]
    if bound == "auto":
        inside = _trend_steps(job, tile) < correlated
    else:
        inside = _at_most(job.prepared, tile, bound)
    return narrowed(tile, inside)


def _at_most(prepared: Prepared, tile: Tile, bound: float) -> np.ndarray:
    """Within rounding of the bound, the very coefficient that a result would give decides."""
    found = measure(prepared, tile, SPEARMAN)
    sizes, error = np.abs(found["spearman"]), 3 * (prepared.rows + 8) * np.finfo(float).eps
    close = np.flatnonzero(np.abs(sizes - bound) <= error)
    sizes[close] = np.abs(measure(prepared, Tile(tile.ends.take(close)), CORRELATIONS)["spearman"])
    return ~(sizes > bound) | (found.get("n", prepared.rows) < prepared.fewest_rows)
