"""The mean and spread of each variable's scores, from which a pair's context follows."""

from typing import NamedTuple

import numpy as np

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.stages.scoring.statistic import count_rows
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

    def context(self, prepared: Prepared, pairs: ByPair) -> np.ndarray:
        """That of each pair."""
        x, y = pairs["x"], pairs["y"]
        s = _mean_entries(prepared, pairs, prepared.places_of(x, y)[0])
        return in_context(s, self.mean[x], self.sd[x], self.mean[y], self.sd[y])


def no_powers(variables: int) -> np.ndarray:
    """The sums before any pair is added."""
    return np.zeros((variables, 4), np.int64)


def gather(prepared: Prepared, variables: np.ndarray, pairs: ByPair) -> Sums:
    """The sums of all that was scored in a tile of these variables."""
    places, powers = np.empty(len(prepared.codes), np.int32), no_powers(len(variables))
    if "tic_e" in pairs:
        places[variables] = np.arange(len(variables))
        entries = _mean_entries(prepared, pairs, variables)
        add_powers(pairs["x"], pairs["y"], entries, places, powers)
    return Sums(variables, powers)


def _mean_entries(prepared: Prepared, pairs: ByPair, variables: np.ndarray) -> np.ndarray:
    complete = prepared.complete[variables].all()
    n = prepared.rows if complete else count_rows(prepared, pairs["x"], pairs["y"])
    return mean_entry(pairs["tic_e"], n, prepared.resolution)
