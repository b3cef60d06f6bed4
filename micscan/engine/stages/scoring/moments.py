"""The mean and spread of each variable's scores, from which a pair's context follows."""

from typing import NamedTuple

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.scores import Scores
from micscan.engine.stages.scoring.tiles import Tile, sides_of
from micscan.kernels.batches.lanes.listed import count_present
from micscan.kernels.batches.moments import BITS, add_powers
from micscan.results.queries.context import in_context, mean_entry


class Sums(NamedTuple):
    """What one tile adds to the moments. Being integers, tiles add up alike in any order."""

    variables: np.ndarray  # each once
    powers: np.ndarray  # int64 (variables, 4), as `add_powers` leaves them


class Moments(NamedTuple):
    """By variable, over all its scored pairs: of TICe over the number of entries. 0 for none."""

    mean: np.ndarray
    sd: np.ndarray

    @classmethod
    def of(cls, powers: np.ndarray) -> "Moments":
        # In Python's integers, since equal scores must give a spread of exactly 0.
        count, total, high, low = powers.T.astype(object)
        spread = count * ((high << BITS) + low) - total * total
        scale = np.maximum(powers[:, 0], 1) * 2.0**BITS
        return cls(total.astype(float) / scale, np.sqrt(spread.astype(float)) / scale)

    def context(self, job: Job, scores: Scores) -> np.ndarray:
        """That of each pair."""
        x, y = scores.first, scores.second
        s = _mean_entries(job, scores, np.flatnonzero(np.bincount(np.append(x, y))))
        return in_context(s, self.mean[x], self.sd[x], self.mean[y], self.sd[y])


def no_powers(variables: int) -> np.ndarray:
    """The sums before any pair is added."""
    return np.zeros((variables, 4), np.int64)


def gather(job: Job, tile: Tile, scores: Scores) -> Sums:
    """The sums of all that was scored in a tile."""
    variables = np.union1d(*sides_of(job, tile))
    s, powers = _mean_entries(job, scores, variables), no_powers(len(variables))
    add_powers(scores.first, scores.second, s, _places(job, variables), powers)
    return Sums(variables, powers)


def _mean_entries(job: Job, scores: Scores, variables: np.ndarray) -> np.ndarray:
    n: np.ndarray | int = job.rows
    if not job.complete[variables].all():
        places = _places(job, variables)
        n = count_present(job.codes[variables] > 0, places[scores.first], places[scores.second])
    return mean_entry(scores.tic, n, job.settings.resolution)


def _places(job: Job, variables: np.ndarray) -> np.ndarray:
    places = np.empty(len(job.codes), np.int32)
    places[variables] = np.arange(len(variables))
    return places
