"""What is looked at before the scan proper: a few of a large job's pairs, and every trend."""

import dataclasses
import math

import numpy as np

from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.drawing import draw, find_source
from micscan.engine.stages.scoring.scores import Scores, join
from micscan.engine.stages.scoring.screening import Floors, screen
from micscan.engine.stages.scoring.spearman import trend_test
from micscan.engine.stages.scoring.tiles import Tile, cut, pairs_of, scoring_seconds
from micscan.kernels.spearman.trend import P_BY_STEP
from micscan.significance.census import Census, Tally
from micscan.significance.corrections import USUAL_FDR, may_fall_below_p, q_values
from micscan.significance.strata import key_at
from micscan.significance.trend import Tests

_SHARE, _MOST_PAIRS = 0.003, 30_000
_DRAWS = 2048
# A stratum gets a floor if the sample shows enough of it, and if it is large enough to repay one.
_FEWEST_SEEN, _FEWEST_EXPECTED = 32, 10**6
# A floor stands this far above fdr in p, which is several times the error of so few draws.
_MARGIN = 0.06
_TREND_SHARE = 0.1  # of the time that scoring takes


def sample(job: Job, pairs: int) -> Job:
    """The job on a random subset of its variables that makes about this many pairs."""
    random = np.random.default_rng(job.settings.seed)

    def some(count: int, wanted: int) -> np.ndarray:
        return np.sort(random.choice(count, min(count, max(wanted, 2)), replace=False))

    if (right := job.right) is None:
        chosen = some(len(job.left), math.isqrt(2 * pairs) + 1)
        return dataclasses.replace(job, left=job.left[chosen])
    if job.paired:
        chosen = some(len(job.left), pairs)
        return dataclasses.replace(job, left=job.left[chosen], right=right[chosen])
    across = some(len(right), max(math.isqrt(pairs), pairs // len(job.left)))
    down = some(len(job.left), pairs // len(across))
    if job.shared:
        across = np.append(down, across[across >= job.shared])
        job = dataclasses.replace(job, shared=len(down))
    return dataclasses.replace(job, left=job.left[down], right=right[across])


def screen_sample(few: Job, floors: Floors) -> tuple[Census, Scores, list[Tests]]:
    """The first pass over a job that is small enough to hold, in this process."""
    tally, tiles = Tally(), [screen(few, floors, tile) for tile in cut(few)]
    for tile in tiles:
        tally.add(tile.census)
    return tally.total(), join(tile.candidates for tile in tiles), [tile.tests for tile in tiles]


def find_correlated(job: Job, workers: Workers) -> int:
    """The lowest step that the trend test alone would keep, if `max_correlation` is "auto"."""
    counts, settings = np.zeros(len(P_BY_STEP), np.int64), job.settings
    if settings.max_correlation != "auto":
        return len(counts)
    seconds = _TREND_SHARE * scoring_seconds(job)
    with (
        workers.bar("testing trends", job.pairs) as bar,
        workers.map(_count_trends, job, None, cut(job), seconds) as results,
    ):
        for some in results:
            counts[: len(some)] += some
            bar.update(int(some.sum()))
    q = q_values(P_BY_STEP[1:], counts[1:], settings.correction)
    kept = np.flatnonzero(q <= (settings.fdr or USUAL_FDR))
    return 1 + int(kept[0]) if len(kept) else len(counts)


def _count_trends(job: Job, _: None, tile: Tile) -> np.ndarray:
    return np.bincount(trend_test(job, tile, *pairs_of(job, tile)))


def find_floors(job: Job) -> Floors:
    """Scores under which the first pass need not store a pair, since q is never below p.

    The real nulls come after that pass, because they depend on which strata and scores turn up.
    """
    fdr = job.settings.fdr
    if fdr is None or may_fall_below_p(job.settings.correction) or job.pairs < _FEWEST_EXPECTED:
        return Floors({})
    few = sample(job, min(int(_SHARE * job.pairs), _MOST_PAIRS))
    census, floors = screen_sample(few, Floors({}))[0], {}
    for stratum, keys, pairs in census.strata():
        seen = int(census.counts[keys].sum())
        if seen >= _FEWEST_SEEN and seen * job.pairs >= _FEWEST_EXPECTED * few.pairs:
            drawn = np.sort(draw(job, [find_source(job, stratum, pairs)], [_DRAWS], 2)[0])
            far = int((fdr + _MARGIN) * len(drawn)) + 1
            floors[stratum] = key_at(stratum, int(drawn[-far]) + 1 if far <= len(drawn) else 0)
    return Floors(floors)
