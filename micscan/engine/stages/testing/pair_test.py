"""What a scan asks of a test. docs/architecture.md says how to add one."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from micscan._settings import Settings
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import Tile
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.scoring.statistic import Statistic
from micscan.kernels.p_steps import LAST_STEP, P_BY_STEP, STEPS_PER_HALVING, steps_of
from micscan.significance.census import Census, Factorized
from micscan.significance.strata import Chance


class Nulls(NamedTuple):
    """The p of each key in a census, and if the test's shuffles have scores, their mean MICe."""

    p: np.ndarray
    chance: Chance | None = None


class PairTest(ABC):
    """A test gives each pair a key in the first pass, and each key its p after that pass.

    A key is a stratum and a step, as `strata.key_at` joins them. Within a stratum p never rises
    with the step. The key 0 is for a pair to which the test does not apply. What the null
    hypothesis is, only the test knows.

    Attributes
    ----------
    column
        The result column of its own p, which is there if a scan has several tests.
    statistic
        What is measured for it together with those of the other tests, if anything.
    carried
        The name and type of each value that a candidate takes along. Those that the statistic does
        not give, `keys` adds to what was measured.
    """

    column: str
    statistic: Statistic | None = None
    carried: tuple[tuple[str, type], ...] = ()
    key_type: type = np.int64

    @property
    def key(self) -> str:
        """The name under which a candidate has its key."""
        return f"key_of_{self.column}"

    @abstractmethod
    def is_wanted(self, settings: Settings) -> bool:
        """Whether a scan with these settings has this test."""

    @abstractmethod
    def keys(self, job: Job, tile: Tile, measured: ByPair) -> np.ndarray:
        """Those of a tile's pairs, given their statistic."""

    @abstractmethod
    def floors(self, job: Job, level: float) -> dict[int, int]:
        """For any strata, a key under which p is sure to be over `level`."""

    @abstractmethod
    def p_values(self, job: Job, census: Census, unscored: int, workers: Workers) -> Nulls:
        """Those of the census of the job. So many more pairs count with p = 1."""

    def least_step(self, level: float) -> int:
        """A step under which p is over `level` in every stratum."""
        return 0

    def census(self, job: Job, pairs: ByPair, keys: Factorized) -> Census:
        """What `p_values` needs to know of a tile's pairs."""
        return Census.of(keys)

    def stronger(self, keys: np.ndarray, factor: int) -> np.ndarray:
        """Keys whose p is that many times smaller, by which a shortlist is pruned.

        A test that cannot tell yet gives the same keys. A scan may have only one such test.
        """
        return keys


class ClosedForm(PairTest):
    """A test whose p is known at once. Its keys are `p_steps.steps_of` those."""

    key_type = np.uint16

    def floors(self, job: Job, level: float) -> dict[int, int]:
        return {0: int(steps_of(level))}

    def p_values(self, job: Job, census: Census, unscored: int, workers: Workers) -> Nulls:
        return Nulls(P_BY_STEP[census.keys])

    def stronger(self, keys: np.ndarray, factor: int) -> np.ndarray:
        return np.minimum(keys + int(np.ceil(STEPS_PER_HALVING * np.log2(factor))), LAST_STEP)
