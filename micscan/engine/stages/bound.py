"""Leaving out, before they are scored, the pairs that `max_correlation` does not let through."""

import numpy as np

from micscan._settings import Settings
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile, narrowed, scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.scoring.correlations import CORRELATIONS
from micscan.engine.stages.scoring.spearman import SPEARMAN
from micscan.engine.stages.scoring.statistic import measure
from micscan.engine.stages.testing.linear import Linear
from micscan.engine.stages.testing.trend import Trend
from micscan.kernels.p_steps import P_BY_STEP
from micscan.significance.corrections import q_values

_TESTS: dict[str, Trend | Linear] = {"Spearman's": Trend(), "Pearson's": Linear()}
_TREND_SHARE = 0.1  # of the time that scoring takes, for each test


def find_correlated(job: Job, workers: Workers) -> list[int]:
    """For each test by which `max_correlation` leaves pairs out, the lowest step that it keeps."""
    if not (tests := job.settings.correlation_tests):
        return []
    counts = np.zeros((len(tests), len(P_BY_STEP)), np.int64)
    seconds = len(tests) * _TREND_SHARE * scoring_seconds(job.prepared, job.pairs)
    with (
        workers.bar("testing trends", job.pairs.size) as bar,
        workers.map(_count_steps, job, None, job.tiles(), seconds) as results,
    ):
        for by_test in results:
            for total, some in zip(counts, by_test, strict=True):
                total[: len(some)] += some
            bar.update(int(by_test[0].sum()))
    return [_lowest_kept(job.settings, each) for each in counts]


def _lowest_kept(settings: Settings, counts: np.ndarray) -> int:
    q = q_values(P_BY_STEP[1:], counts[1:], settings.correction)
    kept = np.flatnonzero(q <= settings.level)
    return 1 + int(kept[0]) if len(kept) else len(counts)


def _count_steps(job: Job, _: None, tile: Tile) -> list[np.ndarray]:
    return list(map(np.bincount, _steps(job, tile)))


def _steps(job: Job, tile: Tile) -> list[np.ndarray]:
    tests = (_TESTS[name] for name in job.settings.correlation_tests)
    return [test.keys(job, tile, measure(job.prepared, tile, test.statistic)) for test in tests]


def within_bound(job: Job, tile: Tile, correlated: list[int]) -> list[Tile]:
    """The tile's pairs that are inside the bound, as tiles. A test's is from `find_correlated`."""
    if (bound := job.settings.max_correlation) is None:
        return [tile]
    if isinstance(bound, str):
        missed = (own < kept for own, kept in zip(_steps(job, tile), correlated, strict=True))
        return narrowed(tile, np.logical_and.reduce(list(missed)))
    return narrowed(tile, _at_most(job.prepared, tile, bound))


def _at_most(prepared: Prepared, tile: Tile, bound: float) -> np.ndarray:
    """Within rounding of the bound, the very coefficient that a result would give decides."""
    found = measure(prepared, tile, SPEARMAN)
    sizes, error = np.abs(found["spearman"]), 3 * (prepared.rows + 8) * np.finfo(float).eps
    close = np.flatnonzero(np.abs(sizes - bound) <= error)
    sizes[close] = np.abs(measure(prepared, Tile(tile.ends.take(close)), CORRELATIONS)["spearman"])
    return ~(sizes > bound) | (found.get("n", prepared.rows) < prepared.fewest_rows)
