"""Measuring the tails of nulls, a scan's or one pair's: a first look, and a closer one at some."""

import math
from typing import Any, NamedTuple

import numpy as np

from micscan.significance import effort
from micscan.significance.sampler import Drawn, Sampler, shuffle_all
from micscan.significance.splitting import THINNING, VARIANCE_PER_LEVEL, Splitting
from micscan.significance.tails import SMALLEST_P, Tail, read_tails

_FIRST, _CLOSER = range(2)  # the samplers' turns


class Estimate(NamedTuple):
    """One null's tail at some steps, as far as it has been measured."""

    sampler: Sampler
    steps: np.ndarray  # ascending
    seconds: float  # for its next look
    tail: Tail = Tail(np.zeros(0), np.zeros(0))
    shuffles: Drawn = Drawn()  # its plain ones so far
    chance: float = 0.0  # its mean MICe


class Aim(NamedTuple):
    """The least p that is worth measuring, and once it is known the p that matters most."""

    depth: float
    threshold: float = 0.0


def first_look(data: Any, aim: Aim, estimates: list[Estimate]) -> list[Estimate]:
    """Plain shuffles; or if they are slow and every step is far past the aim, a bound with none."""
    estimates, counts = list(estimates), {}
    for at, (sampler, steps, seconds, *_) in enumerate(estimates):
        bounds, chance = np.ones(len(steps)), 0.0
        if steps[-1] > 0 and effort.is_slow(sampler.seconds) and sampler.walker:
            theory = sampler.walker.start(data, 0, _FIRST).in_theory()
            bounds, chance = theory.ceiling(steps), theory.chance
        if steps[-1] == 0 or bounds.max() <= aim.depth:
            tail = Tail(bounds, np.ones(len(steps)))
            estimates[at] = estimates[at]._replace(tail=tail, chance=chance)
        else:
            counts[at] = round(seconds / sampler.seconds)
    return _add_shuffles(data, estimates, counts, _FIRST)


def closer_look(data: Any, aim: Aim, estimates: list[Estimate]) -> list[Estimate]:
    """More plain shuffles or else splitting, whichever measures the aim better in the time."""
    estimates, counts = list(estimates), {}
    for at, (sampler, steps, seconds, tail, *_) in enumerate(estimates):
        counts[at] = effort.batches(seconds / sampler.seconds)
        if walker := sampler.walker:
            walks = seconds / walker.seconds
            if plan := effort.plan_splitting(counts[at], walks, walker.cells, steps, *aim):
                splitting = Splitting(walker.start(data, int(walks), _CLOSER), plan[0])
                p = _spliced(tail, splitting.deepen(steps, plan[1]).p_values(steps), plan[0])
                estimates[at] = estimates[at]._replace(tail=tail._replace(p=p))
                del counts[at]
    estimates = _add_shuffles(data, estimates, counts, _CLOSER)
    return [each._replace(shuffles=Drawn()) for each in estimates]  # no look follows


def _spliced(tail: Tail, split: np.ndarray, size: int) -> np.ndarray:
    """The plain shuffles' p as far as it is the more precise, and then splitting's fall."""
    levels = np.ceil(-np.log(split) / math.log(THINNING)).clip(1)
    better = np.logical_and.accumulate(tail.error**2 < VARIANCE_PER_LEVEL * levels / size)
    if (last := int(better.sum()) - 1) < 0:
        return split
    return np.maximum(np.where(better, tail.p, split * (tail.p[last] / split[last])), SMALLEST_P)


def _add_shuffles(
    data: Any, estimates: list[Estimate], counts: dict[int, int], turn: int
) -> list[Estimate]:
    """Give those at some places so many more plain shuffles, and read their tails anew."""
    wanted = {at: (estimates[at].sampler, count) for at, count in counts.items()}
    found = shuffle_all(data, wanted, turn)
    pooled = {at: estimates[at].shuffles | new for at, new in found.items()}
    if pooled:
        shuffled = [each.steps for each in pooled.values()]
        tails = read_tails(shuffled, [estimates[at].steps for at in pooled])
        for (at, drawn), tail in zip(pooled.items(), tails, strict=True):
            chance = drawn.mic / len(drawn.steps)
            estimates[at] = estimates[at]._replace(tail=tail, shuffles=drawn, chance=chance)
    return estimates
