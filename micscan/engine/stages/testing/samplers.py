"""The samplers that walk, over rows or over tables, and the quickest sampler for a stratum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from micscan.engine.jobs.job import Job
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.routing import Kernel, kernel_for, level_routes, pair_seconds, typical_work
from micscan.engine.stages.scoring.counted import count_listed
from micscan.engine.stages.testing.copies import (
    MOST_CELLS,
    SHUFFLES_PER_PAIR,
    Crossed,
    ShuffledCopies,
    Stratum,
)
from micscan.kernels import costs
from micscan.kernels.batches.nulls.patterns import shared_ties
from micscan.kernels.margins import Margins
from micscan.kernels.simd.vectors import LANES
from micscan.kernels.tie_classes import pooled
from micscan.significance.levels import tables_of_levels
from micscan.significance.random_tables import Numbers, shuffle_numbers, tables_of_numbers
from micscan.significance.sampler import Drawn, Sampler, Walker
from micscan.significance.shuffling import Null, Shuffler
from micscan.significance.strata import is_of_levels

_FEWEST_PAIRS = 64  # that a null is made from, if its stratum has them and they fit
# With this share of its freedom, a pair loses next to nothing by the null of an unadjusted one,
# against which its shrunk TICe errs on the safe side.
_NEARLY_FREE = 0.985
_SPARE_SHARE, _SPARE_SECONDS = 0.25, 0.3  # of a job's scoring, and at least


def sampler_for(job: Job, number: int, pairs: np.ndarray) -> Sampler:
    """The quickest way to the null of a stratum, given a sample of its pairs."""
    prepared, lower = job.prepared, None
    if prepared.complete[pairs].all():
        classes = pooled(prepared.classes[pairs], job.pooling)
        pairs = np.where(classes[:, 1:] < classes[:, :1], pairs[:, ::-1], pairs)
        lower = int(classes[0].min())
    stratum, work = Stratum(number, pairs), typical_work(prepared, *pairs.T)
    few = kernel_for(prepared, *pairs.T) is Kernel.TABLES
    if prepared.adjusted is None or not (prepared.redraws or has_lost_freedom(prepared, pairs)):
        return _of_one_draw(job, stratum, lower, work, few)
    terms = prepared.adjusted.design.terms > 0 and not prepared.blurred[pairs].all()
    listed, crossed = (
        costs.copying_seconds(work, in_tables=few, crossed=each, terms=terms)
        for each in (False, True)
    )
    spare = _spare_seconds(job)
    least = costs.least_copying_seconds(work, in_tables=few, terms=terms)
    copies: Sampler = Crossed(crossed, stratum, lower or 0, like_samples=True)
    if lower is None or least > max(spare, LANES * listed):
        copies, least = ShuffledCopies(listed, stratum), LANES * listed
    if has_lost_freedom(prepared, pairs):
        return copies
    # A mean of draws varies less than one draw, so where copies are too slow, that null is safe.
    return copies if least <= spare else _of_one_draw(job, stratum, lower, work, few)


def has_lost_freedom(prepared: Prepared, pairs: np.ndarray) -> bool:
    """Whether adjusting took so much that their null must be made of adjusted copies."""
    return bool(np.mean(prepared.shrinkage(*pairs.T)) < _NEARLY_FREE)


def _spare_seconds(job: Job) -> float:
    """What each stratum's first shuffles may take in each draw."""
    prepared, variables = job.prepared.draws[0], job.pairs.variables
    classes = len(np.unique(pooled(prepared.classes[variables], job.pooling)))
    scoring = job.pairs.size * pair_seconds(
        prepared, variables, variables, in_blocks=True, for_nulls=True
    )
    return max(_SPARE_SHARE * scoring, _SPARE_SECONDS) / (classes * (classes + 1) / 2)


def _of_one_draw(
    job: Job, stratum: Stratum, lower: int | None, work: costs.Work, few: bool
) -> Sampler:
    """By shuffles of all the rows. `lower` is as in `Crossed`, or None if there are gaps."""
    prepared, (number, pairs) = job.prepared, stratum
    cells = min(_cells(prepared, pairs), 4 * prepared.rows)
    if is_of_levels(number):
        seconds = _level_null(prepared, pairs[:4], np.random.default_rng(0)).seconds
        return CategoryTables(seconds, cells, stratum)
    walker: Walker = ShuffledRows(costs.seconds(costs.LANE, work), prepared.rows, stratum)
    of_tables = costs.seconds(costs.RANDOM_TABLE, work)
    if few or (costs.fits_a_table(work) and of_tables < walker.seconds):
        walker = NumberTables(of_tables, cells, stratum, exact=few)
    if lower is not None and not few and costs.crossed_seconds(work, LANES) < walker.seconds:
        return Crossed(costs.crossed_seconds(work, 2 * LANES), stratum, lower, walker)
    return walker


@dataclass(frozen=True)
class ShuffledRows(Walker):
    """Pairs the rows of two numbers at random."""

    stratum: Stratum

    def start(self, data: Job, count: int, turn: int) -> Null:
        prepared = data.prepared
        pairs = _that_fit(_enough(self.stratum, count), prepared.rows)
        # A complete partner leaves a variable its own pattern, which many pairs then share.
        partners = np.where(prepared.complete[pairs[:, ::-1]], pairs, pairs[:, ::-1])
        patterns, sides = pd.factorize((pairs.astype(np.int64) << 32 | partners).ravel())
        ties = shared_ties(prepared.codes, sides >> 32, sides & 0xFFFFFFFF)
        patterns = patterns.reshape(-1, 2).astype(np.int64)
        return Shuffler(ties, patterns, prepared.resolution, self.stratum.random(data, turn))


@dataclass(frozen=True)
class NumberTables(Walker):
    """Makes random tables with the margins of two numbers."""

    stratum: Stratum
    exact: bool  # as in `Numbers`

    def start(self, data: Job, count: int, turn: int) -> Null:
        return tables_of_numbers(self._numbers(data, count, turn), data.prepared.resolution)

    def shuffle(self, data: Job, count: int, turn: int) -> Drawn:
        return self.shuffle_many(data, [(self, count)], turn)[0]

    @classmethod
    def shuffle_many(
        cls, data: Job, wanted: Sequence[tuple["NumberTables", int]], turn: int
    ) -> list[Drawn]:
        nulls = [sampler._numbers(data, count, turn) for sampler, count in wanted]
        counts = [count for _, count in wanted]
        return shuffle_numbers(nulls, counts, data.prepared.resolution, data.prepared.rows)

    def _numbers(self, data: Job, count: int, turn: int) -> Numbers:
        prepared, pairs = data.prepared, _enough(self.stratum, count)
        cells = _cells(prepared, pairs)
        if prepared.complete[pairs].all():
            margins = prepared.margins.take(_that_fit(pairs, cells).ravel())
        else:
            margins = _shared_margins(prepared, _that_fit(pairs, max(cells, prepared.rows)))
        return Numbers(margins, self.stratum.random(data, turn), self.exact)


@dataclass(frozen=True)
class CategoryTables(Walker):
    """Makes random tables with the margins of a category's levels and the other's clumps."""

    stratum: Stratum

    def start(self, data: Job, count: int, turn: int) -> Null:
        prepared, pairs = data.prepared, _enough(self.stratum, count)
        pairs = _that_fit(pairs, max(_cells(prepared, pairs), prepared.rows))
        return _level_null(prepared, pairs, self.stratum.random(data, turn))


def _enough(stratum: Stratum, shuffles: int) -> np.ndarray:
    return stratum.pairs[: max(_FEWEST_PAIRS, shuffles // SHUFFLES_PER_PAIR)]


def _that_fit(pairs: np.ndarray, cells_a_pair: int) -> np.ndarray:
    return pairs[: max(MOST_CELLS // cells_a_pair, 4)]


def _cells(prepared: Prepared, pairs: np.ndarray) -> int:
    """Those of the pairs' largest joint table."""
    return int(prepared.values[pairs].prod(axis=1).max())


def _level_null(prepared: Prepared, pairs: np.ndarray, random: np.random.Generator) -> Null:
    return tables_of_levels(*level_routes(prepared, *pairs.T), prepared.resolution.c, random)[0]


def _shared_margins(prepared: Prepared, pairs: np.ndarray) -> Margins:
    """Both sides of each pair in turn, on the rows that they share."""
    found = [
        (places, counted.sides.margins.take(counted.ends.ravel()))
        for places, counted in count_listed(prepared, *pairs.T)
    ]
    margins = Margins.joined([margins for _, margins in found])
    order = np.argsort(np.concatenate([places for places, _ in found]))
    return margins.take((2 * order[:, None] + [0, 1]).ravel())
