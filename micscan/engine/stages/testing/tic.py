"""The permutation test of TICe, with a null for each stratum.

Every stratum gets a few shuffles. The rest of the time goes to those with pairs that may be on the
wrong side of the threshold. That is the threshold for the usual false discovery rate, so a pair's
p is the same whatever `fdr` and `correction` are.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from micscan._settings import USUAL_FDR, Settings
from micscan.engine.jobs.by_pair import ByPair, take
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import Tile, cut, scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.scoring.scores import SCORES
from micscan.engine.stages.scoring.statistic import measure
from micscan.engine.stages.testing.pair_test import Nulls, PairTest
from micscan.engine.stages.testing.samplers import sampler_for
from micscan.kernels.p_steps import P_BY_STEP, steps_of
from micscan.kernels.tie_classes import pooled
from micscan.significance import effort
from micscan.significance.census import Census, Factorized, Tally
from micscan.significance.corrections import q_values
from micscan.significance.measuring import Aim, Estimate, closer_look, first_look
from micscan.significance.strata import (
    Chance,
    coarsened,
    is_narrow,
    key_at,
    locate,
    make_strata,
    pool_strata,
    step_of,
)
from micscan.significance.tails import Tail, least_step

_TASK_SECONDS = 0.1
# The pilot scores this share of the pairs, and gives a stratum so many shuffles, in its own turn.
_SHARE, _MOST_PAIRS, _SHUFFLES, _TURN = 0.003, 30_000, 2048, 2
# A stratum gets a floor if the pilot shows enough of it, and if it is large enough to repay one.
_FEWEST_SEEN, _FEWEST_EXPECTED = 32, 10**6
# A floor stands this far above the level in p, which is several times the error of so few shuffles.
_MARGIN = 0.06


class Tic(PairTest):
    """The nulls come after the first pass, since they depend on which strata and scores turn up."""

    column, statistic = "p_tic", SCORES
    carried = (("mic_e", np.float32), ("tic_e", np.float32))

    def is_wanted(self, settings: Settings) -> bool:
        return not settings.compares

    def keys(self, job: Job, tile: Tile, measured: ByPair) -> np.ndarray:
        prepared = job.prepared
        if tile.in_blocks:
            tic, shrinkage = measured["tic_e"], prepared.shrinkage(*tile.ends)
            band, steps = locate(prepared.resolution, tic, prepared.rows, shrinkage)
            down, across = (pooled(prepared.classes[side], job.pooling) for side in tile.sides)
            classes, at = np.unique(down, return_inverse=True)
            strata = make_strata(classes[:, None], across, band)
        else:
            (at, strata), steps = pd.factorize(measured["stratum"]), measured["step"]
            strata = pool_strata(strata, job.pooling)

        def by_pair(values: np.ndarray) -> np.ndarray:
            return tile.pick(values[at]) if tile.in_blocks else values[at]

        if (narrow := is_narrow(strata)).all():
            steps = coarsened(steps)
        elif narrow.any():
            steps = np.where(by_pair(narrow), coarsened(steps), steps)
        return np.asarray(steps + by_pair(key_at(strata, 0)))

    def census(self, job: Job, pairs: ByPair, keys: Factorized) -> Census:
        return Census.sampled(keys, pairs["x"], pairs["y"], job.prepared.salts)

    def floors(self, job: Job, level: float) -> dict[int, int]:
        if job.pairs.size < _FEWEST_EXPECTED:
            return {}
        sample = job.sample(min(int(_SHARE * job.pairs.size), _MOST_PAIRS)).pairs
        tally, floors = Tally(), {}
        for tile in cut(job.prepared, sample):
            keys = self.keys(job, tile, measure(job.prepared, tile, SCORES))
            pairs = take({"x": tile.ends.first, "y": tile.ends.second}, keys > 0)
            tally.add(self.census(job, pairs, Factorized.of(keys[keys > 0])))
        census = tally.total()
        for stratum, stretch, ends in census.strata():
            seen = int(census.counts[stretch].sum())
            if seen >= _FEWEST_SEEN and seen * job.pairs.size >= _FEWEST_EXPECTED * sample.size:
                steps = np.sort(
                    sampler_for(job, stratum, ends).shuffle(job, _SHUFFLES, _TURN).steps
                )
                far = int((level + _MARGIN) * len(steps)) + 1
                floors[stratum] = key_at(stratum, int(steps[-far]) + 1 if far <= len(steps) else 0)
        return floors

    def least_step(self, level: float) -> int:
        return least_step(level)

    def p_values(self, job: Job, census: Census, unscored: int, workers: Workers) -> Nulls:
        strata = census.strata()
        numbers = np.array([number for number, _, _ in strata], np.int64)
        chance = Chance(numbers, np.zeros(len(strata), np.float32))
        if not strata:
            return Nulls(np.zeros(0), chance)
        counts, tests = census.counts, int(census.counts.sum()) + unscored
        seconds = effort.allowance(
            scoring_seconds(job.prepared.draws[0], job.pairs, for_nulls=True)
        )
        starts, aim = [stretch.start for _, stretch, _ in strata], Aim(effort.depth_for(tests))
        samplers = [sampler_for(job, stratum, pairs) for stratum, _, pairs in strata]
        costs = np.array([sampler.seconds for sampler in samplers])
        times = costs * effort.first_shuffles(costs, np.add.reduceat(counts, starts), seconds)
        steps = np.split(step_of(census.keys), starts[1:])
        nulls = list(map(Estimate, samplers, steps, times.tolist()))
        nulls = _look(first_look, job, aim, nulls, workers, "nulls")
        tail = Tail(*map(np.concatenate, zip(*(null.tail for null in nulls), strict=True)))
        chance.means[:] = [null.chance for null in nulls]

        kept = _about_kept(tail.p, counts, unscored)
        aim = aim._replace(threshold=USUAL_FDR * (kept + 1) / tests)
        further = effort.further_seconds(
            np.add.reduceat(effort.wrong_calls(tail, counts, aim.threshold), starts),
            costs * [len(null.shuffles.steps) for null in nulls],
            kept,
            (1 - effort.FIRST_SHARE) * seconds,
        )
        chosen = np.flatnonzero(further).tolist()
        nulls = [nulls[at]._replace(seconds=further[at]) for at in chosen]
        for at, null in zip(
            chosen, _look(closer_look, job, aim, nulls, workers, "tails"), strict=True
        ):
            tail.p[strata[at][1]], chance.means[at] = null.tail.p, null.chance
        return Nulls(tail.p, chance)


def _about_kept(p: np.ndarray, counts: np.ndarray, unscored: int) -> int:
    """The pairs that pass at the usual rate, with p in steps, which spares sorting them."""
    by_step = np.bincount(steps_of(p), counts, len(P_BY_STEP)).astype(np.int64)[1:]
    q = q_values(np.append(P_BY_STEP[1:], 1), np.append(by_step, unscored), "bh")[:-1]
    return int(by_step[q <= USUAL_FDR].sum())


def _look(
    look: Callable[[Job, Aim, list[Estimate]], list[Estimate]],
    job: Job,
    aim: Aim,
    nulls: list[Estimate],
    workers: Workers,
    stage: str,
) -> list[Estimate]:
    """What becomes of each null. Neighbours travel together, as they may share their shuffles."""
    if not nulls:
        return []
    draws = 1 + len(job.prepared.redraws)
    times = [null.seconds * draws + effort.SECONDS_PER_NULL for null in nulls]
    starts = np.flatnonzero(np.diff((np.cumsum(times) - times) // _TASK_SECONDS, prepend=-1))
    tasks = [nulls[at:stop] for at, stop in zip(starts, [*starts[1:], None], strict=True)]
    done: list[Estimate] = []
    with (
        workers.bar(stage, len(nulls), "nulls") as bar,
        workers.in_order(look, job, aim, tasks, sum(times) if tasks[1:] else 0) as results,
    ):
        for some in results:
            done += some
            bar.update(len(some))
    return done
