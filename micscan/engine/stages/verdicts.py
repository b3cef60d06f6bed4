"""Between the passes: the p and q of every test."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.nulls import measure
from micscan.engine.stages.scoring.scores import Scores
from micscan.significance.census import Census
from micscan.significance.corrections import q_values
from micscan.significance.trend import Tests, combined_p, outcomes, step_at


class Verdicts(NamedTuple):
    """The p, the q and the number of tests of each outcome. Without `trend`, that is each key."""

    keys: np.ndarray
    p: np.ndarray
    q: np.ndarray
    counts: np.ndarray
    even: np.ndarray | None = None  # with `trend`, the step that has each key's p

    @classmethod
    def none(cls) -> "Verdicts":
        return cls(np.zeros(0, np.int64), *np.zeros((3, 0)))

    def look_up(self, scores: Scores) -> np.ndarray:
        """Each pair's outcome."""
        slots, places = self._places(scores)
        return (
            places[slots] if self.even is None else outcomes(places, slots, scores.trend, self.even)
        )

    def p_tic(self, scores: Scores) -> np.ndarray:
        slots, places = self._places(scores)
        return np.asarray(self.p)[places][slots]

    def _places(self, scores: Scores) -> tuple[np.ndarray, np.ndarray]:
        slots, distinct = pd.factorize(scores.keys, size_hint=min(len(scores.keys), 4096))
        return slots, np.searchsorted(self.keys, distinct)


def judge(job: Job, census: Census, tests: Iterable[Tests], workers: Workers) -> Verdicts:
    """Given the census of all the job's tests, and with `trend` the tests themselves."""
    p, counts, even = measure(job, census, workers), census.counts, None
    if job.settings.fdr is not None:
        # The pilot's floors lie far from fdr, so this all but never binds. Should it, a larger p
        # is still a valid one, and no pair with q <= fdr is missing from the result.
        p[census.dropped] = np.maximum(p[census.dropped], np.nextafter(job.settings.fdr, 1))
    if job.settings.trend:
        even, p = step_at(p), combined_p(p)
        counts = np.zeros(len(p), np.int64)
        counts[0] = census.unscored
        for keys, slots, steps in tests:
            found = outcomes(np.searchsorted(census.keys, keys), slots, steps, even)
            counts += np.bincount(found, minlength=len(p))
    return Verdicts(census.keys, p, q_values(p, counts, job.settings.correction), counts, even)
