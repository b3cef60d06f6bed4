"""Draws from the nulls of a job's strata, each by the quickest way that suits its pairs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.adjusting.tables import Effects
from micscan.engine.job import Job
from micscan.engine.stages.scoring.joint import tables_of
from micscan.engine.stages.scoring.levels import level_null
from micscan.engine.stages.scoring.scores import grid_scores, score_listed
from micscan.kernels import costs
from micscan.kernels.batches.nulls.patterns import shared_ties
from micscan.kernels.joint.tables import margins_of
from micscan.kernels.margins import Margins, starts_of
from micscan.kernels.simd.vectors import LANES
from micscan.kernels.tie_classes import pooled
from micscan.significance.effort import SECONDS_PER_NULL
from micscan.significance.measuring import plain_draws
from micscan.significance.random_tables import tables_of_numbers
from micscan.significance.shuffling import Null, Shuffler, rounding_in_steps
from micscan.significance.strata import is_of_levels, step_of, steps_per_total, to_steps

_MOST_CELLS = 2**21  # in the pairs that one null is drawn from
_PAIRS_TO_SHUFFLE = 64  # at least, and one for every so many draws:
_DRAWS_PER_PAIR = 8
# A crossed null has at least this many shuffled variables of its own, and more if it has the draws.
_FEWEST_CROSSED, _USUAL_CROSSED = 4, 16


class Source(NamedTuple):
    """Where one stratum's draws come from."""

    stratum: int
    pairs: np.ndarray  # a sample of its own. If it may be crossed, the lower class is first
    seconds: float  # for a plain shuffle, in one draw of the adjusting
    walking: float  # for a draw of `start_null`. Infinite where there is no such null
    in_tables: bool
    crossed: bool


def find_source(job: Job, stratum: int, pairs: np.ndarray) -> Source:
    """The quickest way to the null of a stratum, given a sample of its pairs."""
    complete, in_tables, crossed = bool(job.complete[pairs].all()), False, False
    if complete:
        classes = pooled(job.classes[pairs], job.pooling)
        pairs = np.where(classes[:, 1:] < classes[:, :1], pairs[:, ::-1], pairs)
    work = job.work(pairs[:, 0], pairs[:, 1])
    few, walking = bool(job.few[pairs].all()), costs.seconds(costs.LANE, work)
    if len(job.redraws):
        seconds = costs.copying_seconds(work, in_tables=few, crossed=complete)
        return Source(stratum, pairs, seconds, math.inf, False, complete)
    if is_of_levels(stratum):
        walking = level_null(job, pairs[:4], np.random.default_rng(0)).seconds
        return Source(stratum, pairs, walking, walking, True, False)
    in_tables = few or (
        costs.fits_a_table(work) and costs.seconds(costs.RANDOM_TABLE, work) < walking
    )
    walking = seconds = costs.seconds(costs.RANDOM_TABLE, work) if in_tables else walking
    if complete and not few and costs.crossed_seconds(work, LANES) < walking:
        seconds, crossed = costs.crossed_seconds(work, 2 * LANES), True
    return Source(stratum, pairs, seconds, walking, in_tables, crossed)


def start_null(job: Job, source: Source, draws: int, turn: int) -> Null:
    """A null that can also walk, for about that many draws."""
    pairs = source.pairs[: max(_PAIRS_TO_SHUFFLE, draws // _DRAWS_PER_PAIR)]
    random, resolution = _random(job, source, turn), job.settings.resolution
    complete, few = job.complete[pairs].all(), bool(job.few[pairs].all())
    cells = int(job.values[pairs].prod(axis=1).max()) if source.in_tables else 0
    pairs = pairs[: max(_MOST_CELLS // max(cells, 0 if cells and complete else job.rows), 4)]
    if is_of_levels(source.stratum):
        return level_null(job, pairs, random)
    if source.in_tables:
        margins = job.margins.take(pairs.ravel()) if complete else _shared_margins(job, pairs)
        return tables_of_numbers(margins, resolution, random, exact=few)
    # A complete partner leaves a variable its own pattern, which many pairs then share.
    partners = np.where(job.complete[pairs[:, ::-1]], pairs, pairs[:, ::-1])
    patterns, sides = pd.factorize((pairs.astype(np.int64) << 32 | partners).ravel())
    ties = shared_ties(job.codes, sides >> 32, sides & 0xFFFFFFFF)
    return Shuffler(ties, patterns.reshape(-1, 2).astype(np.int64), resolution, random)


def draw(job: Job, sources: list[Source], counts: list[int], turn: int) -> list[np.ndarray]:
    """The steps of about so many plain shuffles from each source."""
    drawn: dict[int, np.ndarray] = {}
    families: dict[int, list[int]] = {}
    for at, (source, count) in enumerate(zip(sources, counts, strict=True)):
        apart = count * source.walking + SECONDS_PER_NULL
        if source.crossed and max(count, _FEWEST_CROSSED * LANES) * source.seconds < apart:
            lower = int(pooled(job.classes[source.pairs[0, 0]], job.pooling))
            families.setdefault(lower, []).append(at)
        elif source.walking == math.inf:
            drawn[at] = _shuffle_copies(job, source.pairs, count, _random(job, source, turn))
        else:
            drawn[at] = plain_draws(start_null(job, source, count, turn), count)
    for family in families.values():
        samples, random = (
            [sources[at].pairs for at in family],
            _random(job, sources[family[0]], turn),
        )
        wanted = np.maximum([counts[at] for at in family], _FEWEST_CROSSED * LANES)
        found = _cross(job, samples, wanted, random)
        drawn.update(zip(family, found, strict=True))
    return [drawn[at] for at in range(len(sources))]


def _random(job: Job, source: Source, turn: int) -> np.random.Generator:
    return np.random.default_rng([job.settings.seed, source.stratum, turn])


def _shared_margins(job: Job, pairs: np.ndarray) -> Margins:
    """Both sides of each pair in turn, on the rows that they share."""
    variables, places = job.places_of(*pairs.T)
    lots = [(some, margins_of(tables)) for some, _, tables in tables_of(job, variables, *places)]
    sizes = np.concatenate([np.diff(margins.starts) for _, margins in lots])
    margins = Margins(np.concatenate([margins.counts for _, margins in lots]), starts_of(sizes))
    order = np.argsort(np.concatenate([some for some, _ in lots]))
    return margins.take((2 * order[:, None] + [0, 1]).ravel())


def _cross(
    job: Job, samples: list[np.ndarray], counts: np.ndarray, random: np.random.Generator
) -> list[np.ndarray]:
    """Draws at the speed of a scan, for strata of complete pairs with one class on the first side.

    Each shuffled variable meets all of the other side's. Any two such draws are independent even if
    they share a variable, so the share that pass a score varies no more than in separate shuffles.
    """
    most = max(job.longest_side(np.concatenate(samples).ravel()), LANES)
    down = min(counts.min() // _USUAL_CROSSED, math.isqrt(counts.sum()), most)
    down = LANES * max(down // LANES, 1)
    across = -(-counts // down)
    left = _spread(job, np.concatenate([pairs[:, 0] for pairs in samples]), down)
    right = np.concatenate(
        [_spread(job, pairs[:, 1], n) for pairs, n in zip(samples, across, strict=True)]
    )
    first, totals = _shuffled(job, left, random), []
    for some in np.array_split(right, -(-len(right) // most)):
        variables = np.append(left, some)
        copies = _with_codes(job, variables, np.hstack([first, _shuffled(job, some, random)]))
        tic = grid_scores(copies, np.arange(down), np.arange(down, len(variables)), False)[1]
        rounding = 0 if job.few[variables].all() else rounding_in_steps(job.rows)
        totals.append(copies.totals(tic.T, job.rows) + rounding / steps_per_total(job.plan))
    steps = to_steps(np.vstack(totals).ravel(), job.plan)
    return np.split(steps, down * np.cumsum(across[:-1]))


def _spread(job: Job, variables: np.ndarray, count: int) -> np.ndarray:
    """That many of them, evenly from the fewest values to the most."""
    variables = variables[np.argsort(job.values[variables], kind="stable")]
    return variables[(2 * np.arange(count) + 1) * len(variables) // (2 * count)]


def _shuffled(job: Job, variables: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Codes by draw of the adjusting, variable and row. A variable's draws share one shuffle.

    Each starts from its rows in order of value, so that their order in the table plays no part.
    """
    if (blocks := job.effects.blocks) is None:
        return random.permuted(np.sort(job.codes[variables], kind="stable"), axis=1)[None]
    codes = job.codes_of(variables)
    rows = np.lexsort([*codes, np.broadcast_to(blocks, codes.shape[1:])])
    rows = np.take_along_axis(rows, _within(np.sort(blocks), len(variables), random), axis=1)
    return np.take_along_axis(codes, rows[None], axis=2)


def _within(blocks: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """So many orders of some rows, in which each stays in its block. `blocks` is ascending."""
    return np.argsort(blocks + random.random((count, len(blocks))), axis=1)


def _shuffle_copies(
    job: Job, pairs: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Draws of the mean over the adjusting's draws, for any pairs, by scoring shuffled copies."""
    at_once, steps = max(_MOST_CELLS // (job.rows * (1 + len(job.redraws))), 1), []
    pairs, blocks = pairs[: max(count // _DRAWS_PER_PAIR, 1)], np.asarray(job.effects.blocks)
    chosen = (2 * np.arange(count) + 1) * len(pairs) // (2 * count)
    for some in np.array_split(chosen, -(-count // at_once)):
        used, places, copies = np.unique(some, return_inverse=True, return_counts=True)
        firsts, seconds = [], []
        for pair, number in zip(pairs[used], copies.tolist(), strict=True):
            codes = job.codes_of(pair)
            order = np.lexsort([*codes.reshape(-1, job.rows), blocks])
            codes = codes[..., order]
            shared = np.flatnonzero(codes[0].all(axis=0))
            rows = np.tile(np.arange(job.rows), (number, 1))
            rows[:, shared] = shared[_within(blocks[order[shared]], number, random)]
            firsts.append(codes[:, :1])
            seconds.append(codes[:, 1][:, rows])
        variables = np.append(pairs[used, 0], pairs[some, 1])
        shuffled = _with_codes(job, variables, np.hstack(firsts + seconds))
        listed = np.arange(len(variables)), places, np.arange(len(used), len(variables))
        steps.append(step_of(score_listed(shuffled, *listed).keys))
    return np.concatenate(steps)


def _with_codes(job: Job, variables: np.ndarray, codes: np.ndarray) -> Job:
    """A job, to be scored and no more, of some variables whose rows have been moved."""
    by_variable = ("categorical", "complete", "few", "classes", "outside")
    return replace(
        job,
        codes=codes[0],
        redraws=codes[1:],
        margins=job.margins.take(variables),
        effects=Effects(),
        **{name: getattr(job, name)[variables] for name in by_variable},
    )
