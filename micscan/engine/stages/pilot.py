"""A look at a few of a large job's pairs, before the scan proper."""

import dataclasses
import math

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.drawing import draw, find_source
from micscan.engine.stages.scoring.scores import Scores, join
from micscan.engine.stages.scoring.screening import Floors, screen
from micscan.engine.stages.scoring.tiles import cut
from micscan.significance.census import Census, Tally
from micscan.significance.corrections import may_fall_below_p
from micscan.significance.strata import key_at

_SHARE, _MOST_PAIRS = 0.003, 30_000
_DRAWS = 2048
# A stratum gets a floor if the sample shows enough of it, and if it is large enough to repay one.
_FEWEST_SEEN, _FEWEST_EXPECTED = 32, 10**6
# A floor stands this far above fdr in p, which is several times the error of so few draws.
_MARGIN = 0.06


def sample(job: Job, pairs: int) -> Job:
    """The job on a random subset of its variables that makes about this many pairs."""
    random = np.random.default_rng(job.settings.seed)

    def some(count: int, wanted: int) -> np.ndarray:
        return np.sort(random.choice(count, min(count, max(wanted, 2)), replace=False))

    if job.right is None:
        chosen = some(len(job.left), math.isqrt(2 * pairs) + 1)
        return dataclasses.replace(job, left=job.left[chosen])
    if job.paired:
        chosen = some(len(job.left), pairs)
        return dataclasses.replace(job, left=job.left[chosen], right=job.right[chosen])
    across = some(len(job.right), max(math.isqrt(pairs), pairs // len(job.left)))
    down = some(len(job.left), pairs // len(across))
    if job.shared:
        across = np.append(down, across[across >= job.shared])
        job = dataclasses.replace(job, shared=len(down))
    return dataclasses.replace(job, left=job.left[down], right=job.right[across])


def screen_sample(few: Job, floors: Floors) -> tuple[Census, Scores]:
    """The first pass over a job that is small enough to hold, in this process."""
    tally, held = Tally(), []
    for tile in cut(few):
        census, candidates, _ = screen(few, floors, tile)
        tally.add(census)
        held.append(candidates)
    return tally.total(), join(held)


def find_floors(job: Job) -> Floors:
    """Scores under which the first pass need not store a pair, since q is never below p.

    The real nulls come after that pass, because they depend on which strata and scores turn up.
    """
    fdr = job.settings.fdr
    if fdr is None or may_fall_below_p(job.settings.correction) or job.pairs < _FEWEST_EXPECTED:
        return {}
    few = sample(job, min(int(_SHARE * job.pairs), _MOST_PAIRS))
    census, floors = screen_sample(few, {})[0], {}
    for stratum, keys, pairs in census.strata():
        seen = int(census.counts[keys].sum())
        if seen >= _FEWEST_SEEN and seen * job.pairs >= _FEWEST_EXPECTED * few.pairs:
            drawn = np.sort(draw(job, [find_source(job, stratum, pairs)], [_DRAWS], 2)[0])
            far = int((fdr + _MARGIN) * len(drawn)) + 1
            floors[stratum] = key_at(stratum, int(drawn[-far]) + 1 if far <= len(drawn) else 0)
    return floors
