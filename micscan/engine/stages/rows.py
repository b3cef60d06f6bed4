"""The second pass: from candidates to the rows of the result."""

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.correlations import correlations
from micscan.engine.stages.scoring.scores import Scores
from micscan.engine.stages.verdicts import Verdicts
from micscan.kernels.spearman.trend import P_BY_STEP


def keep_significant(job: Job, verdicts: Verdicts, scores: Scores) -> tuple[Scores, np.ndarray]:
    """The pairs that pass, and the place of each one's verdict."""
    places = verdicts.look_up(scores)
    if job.settings.fdr is None:
        return scores, places
    passed = np.flatnonzero((verdicts.q <= job.settings.fdr)[places])
    return scores.take(passed), places[passed]


def make_rows(
    job: Job, verdicts: Verdicts, scores: Scores, places: np.ndarray
) -> dict[str, np.ndarray]:
    """The result columns, with the variables' numbers as `x` and `y`."""
    pearson, spearman, n = correlations(job, scores.first, scores.second)
    rows = {
        "x": scores.first,
        "y": scores.second,
        "mic_e": scores.mic.astype(float),
        "tic_e": scores.tic.astype(float),
        "p_value": np.asarray(verdicts.p)[places],
        "q_value": np.asarray(verdicts.q)[places],
        "pearson": pearson,
        "spearman": spearman,
        "n": n,
    }
    if job.settings.trend:
        rows |= {"p_tic": verdicts.p_tic(scores), "p_trend": P_BY_STEP[scores.trend]}
    return rows
