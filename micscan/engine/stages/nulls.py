"""Between the passes: draw each stratum's null, and give every key its p.

Every stratum gets a few draws. The rest of the time goes to those with pairs that may be on the
wrong side of the threshold. That is the threshold for the usual false discovery rate, so a pair's
p is the same whatever `fdr` and `correction` are.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.drawing import Source, draw, find_source, start_null
from micscan.engine.stages.scoring.tiles import scoring_seconds
from micscan.significance import effort
from micscan.significance.census import Census
from micscan.significance.corrections import USUAL_FDR, q_values
from micscan.significance.measuring import far_bound, is_slow
from micscan.significance.splitting import THINNING, VARIANCE_PER_LEVEL, Splitting
from micscan.significance.strata import step_of
from micscan.significance.tails import SMALLEST_P, Tail, read_tails

_TASK_SECONDS = 0.1


class _Null(NamedTuple):
    """One stratum's null, as far as it has been measured."""

    source: Source
    steps: np.ndarray  # that its pairs have
    seconds: float  # for its next draws
    tail: Tail = Tail(np.zeros(0), np.zeros(0))
    draws: np.ndarray = np.zeros(0, np.int32)  # the steps of its first ones


class _Aim(NamedTuple):
    """The p that matters most, and the least that is worth measuring."""

    threshold: float
    depth: float


def measure(job: Job, census: Census, workers: Workers) -> np.ndarray:
    """The p of each key."""
    p, tests = np.ones(len(census.keys)), int(census.counts.sum())
    if not (strata := census.strata()):
        return p
    seconds, aim = (
        effort.allowance(scoring_seconds(job.draws[0])),
        _Aim(0.0, effort.depth_for(tests)),
    )
    scored, steps = slice(strata[0][1].start, None), step_of(census.keys)
    starts = np.array([keys.start for _, keys, _ in strata]) - scored.start
    counts = census.counts[scored]
    sources = [find_source(job, stratum, pairs) for stratum, _, pairs in strata]
    costs = np.array([source.seconds for source in sources])
    times = costs * effort.first_draws(costs, np.add.reduceat(counts, starts), seconds)
    nulls = list(map(_Null, sources, [steps[keys] for _, keys, _ in strata], times.tolist()))
    nulls = _run(_draw_first, job, aim, nulls, workers, "nulls")
    tail = Tail(*map(np.concatenate, zip(*(null.tail for null in nulls), strict=True)))
    p[scored] = tail.p

    kept = int(census.counts[q_values(p, census.counts, "bh") <= USUAL_FDR].sum())
    aim = aim._replace(threshold=USUAL_FDR * (kept + 1) / tests)
    further = effort.further_seconds(
        np.add.reduceat(effort.wrong_calls(tail, counts, aim.threshold), starts),
        costs * [len(null.draws) for null in nulls],
        kept,
        (1 - effort.FIRST_SHARE) * seconds,
    )
    chosen = np.flatnonzero(further).tolist()
    nulls = [nulls[at]._replace(seconds=further[at]) for at in chosen]
    for at, null in zip(chosen, _run(_draw_more, job, aim, nulls, workers, "tails"), strict=True):
        p[strata[at][1]] = null.tail.p
    return p


def _run(
    function: Callable[[Job, _Aim, list[_Null]], list[_Null]],
    job: Job,
    aim: _Aim,
    nulls: list[_Null],
    workers: Workers,
    stage: str,
) -> list[_Null]:
    """What becomes of each null. Neighbours travel together, as they may share their shuffles."""
    if not nulls:
        return []
    times = [null.seconds * (1 + len(job.redraws)) + effort.SECONDS_PER_NULL for null in nulls]
    starts = np.flatnonzero(np.diff((np.cumsum(times) - times) // _TASK_SECONDS, prepend=-1))
    tasks = [nulls[at:stop] for at, stop in zip(starts, [*starts[1:], None], strict=True)]
    done: list[_Null] = []
    with (
        workers.bar(stage, len(nulls), "nulls") as bar,
        workers.in_order(function, job, aim, tasks, sum(times) if tasks[1:] else 0) as results,
    ):
        for some in results:
            done += some
            bar.update(len(some))
    return done


def _draw_first(job: Job, aim: _Aim, nulls: list[_Null]) -> list[_Null]:
    counts = {}
    for at, (source, steps, seconds, *_) in enumerate(nulls):
        bounds = np.ones(len(steps)) if steps[-1] == 0 else None
        if bounds is None and is_slow(source.seconds) and source.walking < math.inf:
            bounds = far_bound(start_null(job, source, 0, 0), steps, aim.depth)
        if bounds is None:
            counts[at] = round(seconds / source.seconds)
        else:
            nulls[at] = nulls[at]._replace(tail=Tail(bounds, np.ones(len(steps))))
    return _add_draws(job, nulls, counts, 0)


def _draw_more(job: Job, aim: _Aim, nulls: list[_Null]) -> list[_Null]:
    counts = {}
    for at, (source, steps, seconds, tail, _) in enumerate(nulls):
        plain, walks = effort.batches(seconds / source.seconds), seconds / source.walking
        cells = job.rows if not source.in_tables else int(job.values[source.pairs].prod(1).max())
        if plan := effort.plan_splitting(plain, walks, min(cells, 4 * job.rows), steps, *aim):
            splitting = Splitting(start_null(job, source, int(walks), 1), plan[0])
            p = splitting.deepen(steps, plan[1]).p_values(steps)
            nulls[at] = nulls[at]._replace(tail=tail._replace(p=_spliced(tail, p, plan[0])))
        else:
            counts[at] = plain
    return [null._replace(draws=null.draws[:0]) for null in _add_draws(job, nulls, counts, 1)]


def _spliced(tail: Tail, split: np.ndarray, size: int) -> np.ndarray:
    """The plain shuffles' p as far as it is the more precise, and then splitting's fall."""
    levels = np.ceil(-np.log(split) / math.log(THINNING)).clip(1)
    better = np.logical_and.accumulate(tail.error**2 < VARIANCE_PER_LEVEL * levels / size)
    if (last := int(better.sum()) - 1) < 0:
        return split
    return np.maximum(np.where(better, tail.p, split * (tail.p[last] / split[last])), SMALLEST_P)


def _add_draws(job: Job, nulls: list[_Null], counts: dict[int, int], turn: int) -> list[_Null]:
    """Give some of the nulls so many more plain shuffles, and read their tails anew."""
    if counts:
        new = draw(job, [nulls[at].source for at in counts], list(counts.values()), turn)
        drawn = [np.append(nulls[at].draws, each) for at, each in zip(counts, new, strict=True)]
        tails = read_tails(drawn, [nulls[at].steps for at in counts])
        for at, draws, tail in zip(counts, drawn, tails, strict=True):
            nulls[at] = nulls[at]._replace(tail=tail, draws=draws.astype(np.int32))
    return nulls
