"""TICe's p for one pair of a job, with no scan around it."""

import numpy as np

from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.scores import SCORES
from micscan.engine.stages.scoring.statistic import measure
from micscan.engine.stages.testing.samplers import sampler_for
from micscan.significance.single import p_values_within


def p_value_alone(job: Job, pair: Listed, seconds: float, shrinkage: float = 1.0) -> float:
    """It takes about so long. `shrinkage` is for freedom that was lost before the job was made."""
    found = measure(job.prepared, Tile(pair), SCORES)
    sampler = sampler_for(job, int(found["stratum"][0]), np.column_stack(pair))
    steps = (found["step"] * shrinkage).astype(np.int64)
    return float(p_values_within(sampler, job, steps, seconds)[0])
