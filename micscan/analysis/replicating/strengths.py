"""The MICe above chance of every pair of some variables."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed, every_pair
from micscan.engine.jobs.tiles import Tile, cut, scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.scoring.scores import score

_FEWEST_BY_CHANCE = 400


class Strengths(NamedTuple):
    """`excess` has a row for each variable of the first side, and a column for each of the last.

    It is 0 on a diagonal, and for a pair with too few rows. `mean` is over the pairs, and `noise`
    is about its standard deviation if the variables were independent.
    """

    excess: np.ndarray
    mean: float
    noise: float


def strengths_among(job: Job, sides: Sequence[np.ndarray], workers: Workers) -> Strengths:
    """Of the job's variables on one side, or between two.

    What chance gives depends on a pair's ties and gaps, so it is scored on shuffled values.
    """
    pairs = every_pair(*map(len, sides)).size
    real = _scores(job, sides, job.prepared.codes_of(np.concatenate(sides)), workers)
    # A small set is shuffled several times over, for enough scores to tell their spread.
    times = math.ceil(math.sqrt(_FEWEST_BY_CHANCE / pairs))
    copies = [np.tile(side, times) for side in sides]
    chance = _scores(job, copies, _shuffled(job, np.concatenate(copies)), workers)
    excess = np.nan_to_num(real - chance[: len(sides[0]), : len(sides[-1])])
    scored = chance[~np.isnan(chance)]
    noise = math.sqrt(2 * scored.var() / pairs) if len(scored) else 0.0
    mean = float(excess.sum(dtype=float)) / pairs
    return Strengths(excess + excess.T if len(sides) == 1 else excess, mean, noise)


def _shuffled(job: Job, variables: np.ndarray) -> np.ndarray:
    """As from `codes_of`. Gaps stay, and a variable's first shuffle is the same in every set."""
    codes, salts = job.prepared.codes_of(variables), job.prepared.salts[variables].tolist()
    streams = {salt: np.random.default_rng([job.settings.seed, salt]) for salt in salts}
    for at, salt in enumerate(salts):
        present = np.flatnonzero(codes[0, at])
        codes[:, at, present] = codes[:, at, streams[salt].permutation(present)]
    return codes


def _scores(
    job: Job, sides: Sequence[np.ndarray], codes: np.ndarray, workers: Workers
) -> np.ndarray:
    """MICe of the variables with these codes. Within one side, it is above the diagonal only."""
    prepared = job.prepared.copies(np.concatenate(sides), codes)
    job = job._replace(prepared=prepared, pairs=every_pair(*map(len, sides)))
    found = np.full((len(sides[0]), len(sides[-1])), np.nan, np.float32)
    tiles, seconds = cut(prepared, job.pairs), scoring_seconds(prepared, job.pairs)
    with workers.map(_score, job, None, tiles, seconds) as results:
        for (first, second), mic in results:
            found[first, second - len(sides[0]) * (len(sides) - 1)] = mic
    return found


def _score(job: Job, _: None, tile: Tile) -> tuple[Listed, np.ndarray]:
    return tile.ends, score(job.prepared, tile)["mic_e"]
