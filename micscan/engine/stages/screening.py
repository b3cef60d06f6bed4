"""The first pass: count every pair, and hold on to the candidates, which may yet be kept."""

from typing import NamedTuple

import numpy as np

from micscan._settings import Settings
from micscan.engine.jobs.by_pair import ByPair, join, take
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import Tile
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.bound import find_correlated, within_bound
from micscan.engine.stages.scoring.kept import with_scores
from micscan.engine.stages.scoring.moments import Sums, gather
from micscan.engine.stages.scoring.statistic import Statistic, measure
from micscan.engine.stages.scoring.strength import strengthen
from micscan.engine.stages.testing.chosen import tests_for
from micscan.significance.census import Census, Factorized
from micscan.significance.corrections import may_fall_below_p
from micscan.significance.strata import step_of, stratum_of


class Floors(NamedTuple):
    """What the first pass may pass over."""

    keys: list[dict[int, int]]  # by test, as `PairTest.floors` gives them
    steps: list[int]  # by test, its `least_step`
    correlated: list[int]  # by test of a correlation, the step from which it leaves a pair out

    def under(self, test: int, keys: np.ndarray) -> np.ndarray:
        """Whether each of a test's ascending keys is under its floor."""
        strata = stratum_of(keys)
        starts = np.flatnonzero(np.diff(strata, prepend=-1))
        floors = [self.keys[test].get(stratum, 0) for stratum in strata[starts].tolist()]
        floor_of = np.repeat(np.array(floors, np.int64), np.diff(starts, append=len(keys)))
        return np.asarray((keys < floor_of) | (step_of(keys) < self.steps[test]))


class Screened(NamedTuple):
    """What the first pass keeps of a tile."""

    candidates: ByPair  # with their scores, and by each test their key's place in its census
    censuses: list[Census]  # by test
    keys: list[Factorized]  # by test, of every pair; none if there is only one test
    unscored: int  # pairs that `max_correlation` left out
    sums: Sums


def find_floors(job: Job, scanned: Job, workers: Workers) -> Floors:
    """Those of a job, of which `scanned` may be only a sample.

    A pair cannot pass if every test's p is over `fdr`, as long as q is never below p.
    """
    fdr, tests = job.settings.fdr, tests_for(job.settings)
    keys: list[dict[int, int]] = [{} for _ in tests]
    steps = [0] * len(tests)
    if fdr is not None and not may_fall_below_p(job.settings.correction):
        with workers.clock("pilot"):
            keys = [test.floors(job, fdr) for test in tests]
        steps = [test.least_step(fdr) for test in tests]
    return Floors(keys, steps, find_correlated(scanned, workers))


def no_candidates(settings: Settings) -> ByPair:
    """What a candidate has, for no pair."""
    kinds: dict[str, type] = {"x": np.int32, "y": np.int32}
    for test in tests_for(settings):
        kinds |= dict(test.carried) | {test.key: test.key_type}
    return {name: np.zeros(0, kind) for name, kind in kinds.items()}


def screen(job: Job, floors: Floors, tile: Tile, *more: Statistic) -> Screened:
    """Score a tile. The candidates also get the values of `more` statistics, but for their n."""
    settings, tests = job.settings, tests_for(job.settings)
    parts = within_bound(job, tile, floors.correlated)
    pairs = join([_score(job, part, more) for part in parts] or [no_candidates(settings)])
    keys = [Factorized.of(pairs[test.key]) for test in tests]
    far = [floors.under(at, own.keys).take(own.codes) for at, own in enumerate(keys)]
    coded = pairs | {test.key: own.codes for test, own in zip(tests, keys, strict=True)}
    candidates = take(coded, ~np.logical_and.reduce(far))
    if settings.min_mic > 0:
        candidates = with_scores(job, candidates)
        in_either = np.maximum(candidates["mic_e"], candidates.get("mic_e_ref", 0), dtype=float)
        candidates = take(candidates, in_either >= settings.min_mic)
    return Screened(
        candidates,
        [test.census(job, pairs, own) for test, own in zip(tests, keys, strict=True)],
        keys if len(tests) > 1 else [],
        tile.pairs.size - sum(part.ends.size for part in parts),
        gather(job.prepared, tile.pairs.variables, pairs),
    )


def _score(job: Job, tile: Tile, more: tuple[Statistic, ...]) -> ByPair:
    """The pairs that have enough rows, as candidates."""
    tests = tests_for(job.settings)
    found = measure(job.prepared, tile, *filter(None, (test.statistic for test in tests)), *more)
    if "mic_e" in found:
        strengthen(job.prepared, tile, found)
    found |= {"x": tile.ends.first, "y": tile.ends.second}
    found |= {test.key: test.keys(job, tile, found) for test in tests}
    names = [*no_candidates(job.settings), *(name for each in more for name in each.values)]
    pairs = {name: found[name] for name in names if name != "n"}
    return pairs if tile.in_blocks else take(pairs, found["n"] >= job.prepared.fewest_rows)
