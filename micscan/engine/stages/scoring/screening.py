"""The first pass: count every test, and hold on to the pairs that may yet be kept."""

from typing import NamedTuple

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.bound import score_within
from micscan.engine.stages.scoring.moments import Sums, gather
from micscan.engine.stages.scoring.scores import Scores, score_tile
from micscan.engine.stages.scoring.tiles import Tile
from micscan.significance.census import Census, take_census
from micscan.significance.strata import stratum_of

# For some strata, the key below which a pair is far from significant.
Floors = dict[int, int]


class Screened(NamedTuple):
    """A tile's tests, and its candidates for the result, and its share of the moments."""

    census: Census
    candidates: Scores
    sums: Sums


def screen(job: Job, floors: Floors, tile: Tile) -> Screened:
    """Score a tile."""
    bound = job.settings.max_correlation
    scores, outside = (
        (score_tile(job, tile), 0) if bound is None else score_within(job, tile, bound)
    )
    census, slots = take_census(scores.first, scores.second, scores.keys, job.salts)
    strata, back = np.unique(stratum_of(census.keys), return_inverse=True)
    lowest = np.array([floors.get(stratum, 0) for stratum in strata.tolist()], np.int64)
    census = census._replace(dropped=census.keys < lowest[back])
    keep = ~census.dropped[slots]
    if job.settings.min_mic > 0:
        keep &= scores.mic.astype(float) >= job.settings.min_mic
    candidates = scores if keep.all() else scores.take(np.flatnonzero(keep))
    return Screened(census.with_unscored(outside), candidates, gather(job, tile, scores))
