"""The first pass: count every test, and hold on to the pairs that may yet be kept."""

from typing import NamedTuple

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.bound import score_within
from micscan.engine.stages.scoring.moments import Sums, gather
from micscan.engine.stages.scoring.scores import Scores, score_tile
from micscan.engine.stages.scoring.spearman import trend_test
from micscan.engine.stages.scoring.tiles import Tile
from micscan.kernels.spearman.trend import P_BY_STEP
from micscan.significance.census import Census, take_census
from micscan.significance.strata import stratum_of
from micscan.significance.trend import NO_TESTS, Tests, step_at


class Floors(NamedTuple):
    """What the first pass may pass over."""

    keys: dict[int, int]  # for some strata, the key below which a pair is far from significant
    correlated: int = len(P_BY_STEP)  # the step of the trend from which "auto" leaves a pair out


class Screened(NamedTuple):
    """A tile's tests, and its candidates for the result, and its share of the moments."""

    census: Census
    candidates: Scores
    sums: Sums
    tests: Tests  # none without `trend`


def screen(job: Job, floors: Floors, tile: Tile) -> Screened:
    """Score a tile."""
    settings, tests = job.settings, NO_TESTS
    if settings.max_correlation is None:
        scores, outside = score_tile(job, tile), 0
    else:
        scores, outside = score_within(job, tile, floors.correlated)
    census, slots = take_census(scores.first, scores.second, scores.keys, job.salts)
    strata, back = np.unique(stratum_of(census.keys), return_inverse=True)
    lowest = np.array([floors.keys.get(stratum, 0) for stratum in strata.tolist()], np.int64)
    census = census._replace(dropped=census.keys < lowest[back])
    keep = ~census.dropped[slots]
    if settings.trend:
        scores = scores._replace(trend=trend_test(job, tile, scores.first, scores.second))
        tests = Tests.of(census.keys, slots, scores.trend)
        keep |= scores.trend > int(step_at((settings.fdr or 1) / 2))
    if settings.min_mic > 0:
        keep &= scores.mic.astype(float) >= settings.min_mic
    candidates = scores if keep.all() else scores.take(np.flatnonzero(keep))
    return Screened(census.with_unscored(outside), candidates, gather(job, tile, scores), tests)
