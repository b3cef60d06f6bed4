"""The test of Pearson's coefficient by Student's t, which is what most users would run instead."""

import numpy as np
import pandas as pd

from micscan._settings import Settings
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.correlations import PEARSON
from micscan.engine.stages.testing.pair_test import ClosedForm
from micscan.kernels.p_steps import steps_of

# The root of -df log(1 - r**2) is nearly a normal score. Rounded this finely, pairs share their p.
_STEPS_PER_UNIT, _MOST_UNITS = 2048, 64


class Linear(ClosedForm):
    """It only leaves pairs out, since on skewed or sparse values its p is far too small."""

    column, statistic = "p_linear", PEARSON

    def is_wanted(self, settings: Settings) -> bool:
        return False

    def keys(self, job: Job, tile: Tile, measured: ByPair) -> np.ndarray:
        from scipy.special import betainc  # which would slow the start of every worker

        prepared, r = job.prepared, measured["pearson"]
        n = measured.get("n", prepared.rows)
        freedom = np.rint((n - 1) * prepared.shrinkage(*tile.ends) - 1).clip(1).astype(np.int64)
        applies = np.isfinite(r) & (n >= prepared.fewest_rows)
        with np.errstate(divide="ignore"):
            scores = np.sqrt(-freedom * np.log1p(-np.where(applies, r * r, 0).clip(max=1)))
        span = _STEPS_PER_UNIT * _MOST_UNITS
        rounded = np.minimum(np.rint(scores * _STEPS_PER_UNIT), span - 1).astype(np.int64)
        at, distinct = pd.factorize(freedom * span + rounded)
        freedom, rounded = np.divmod(distinct, span)
        unexplained = np.exp(-((rounded / _STEPS_PER_UNIT) ** 2) / freedom)
        return np.asarray(steps_of(betainc(freedom / 2, 0.5, unexplained))[at] * applies)
