"""The course of a scan. Where the candidates wait between the passes is its only variation."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple, Protocol

import numpy as np

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import Tile, scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.scoring.moments import Moments, no_powers
from micscan.engine.stages.screening import Floors, Screened, find_floors
from micscan.engine.stages.testing.chosen import tests_for
from micscan.engine.stages.testing.pair_test import Nulls
from micscan.significance.census import Census, Tally
from micscan.significance.joining import Significance, Spool, join_tests
from micscan.significance.strata import Chance

# Runs on a worker. It screens a tile, and gives what its store is to receive, and the rest.
Screener = Callable[[Job, Floors, Tile], tuple[Any, Screened]]


class FirstPass(NamedTuple):
    """What is known once every pair is scored and every p is measured."""

    floors: Floors
    censuses: list[Census]
    unscored: int
    significance: Significance
    chances: list[Chance | None]  # by test
    moments: Moments


class Kept(NamedTuple):
    """How many pairs a store kept, the `strongest` before any shortlist, and any rows it holds."""

    size: int
    strongest: ByPair
    rows: ByPair


class Store(Protocol):
    """Where one job's candidates wait for their p-values."""

    screener: Screener

    def receive(self, job: Job, floors: Floors, tile: Tile, receipt: Any) -> None:
        """Take what a worker sent back."""

    def second_pass(self, job: Job, first: FirstPass, workers: Workers) -> Kept:
        """Turn the candidates that pass into rows."""


def run_course(
    job: Job, store: Store, workers: Workers, sample: Job | None = None
) -> tuple[FirstPass, Kept]:
    """Scan one job into `store`, or just a `sample` of its pairs as they would be in the whole."""
    floors, job = find_floors(job, sample or job, workers), sample or job
    with closing(Spool(workers.folder)) as spool:
        censuses, unscored, moments = _score_tiles(job, floors, store, spool, workers)
        nulls = _nulls(job, floors, censuses, unscored, workers)
        p_values, chances = [each.p for each in nulls], [each.chance for each in nulls]
        significance = join_tests(censuses, p_values, spool, unscored, job.settings.correction)
    first = FirstPass(floors, censuses, unscored, significance, chances, moments)
    return first, store.second_pass(job, first, workers)


def _score_tiles(
    job: Job, floors: Floors, store: Store, spool: Spool, workers: Workers
) -> tuple[list[Census], int, Moments]:
    tallies, powers = [Tally() for _ in floors.keys], no_powers(len(job.prepared.codes))
    tiles, seconds = job.tiles(), scoring_seconds(job.prepared, job.pairs)
    unscored = 0
    with (
        workers.bar("scoring", job.pairs.size) as bar,
        workers.map(_screen, job, (store.screener, floors), tiles, seconds) as results,
    ):
        for tile, receipt, screened in results:
            for tally, census in zip(tallies, screened.censuses, strict=True):
                tally.add(census)
            spool.append(screened.keys)
            unscored += screened.unscored
            powers[screened.sums.variables] += screened.sums.powers
            store.receive(job, floors, tile, receipt)
            bar.update(tile.pairs.size)
    return [tally.total() for tally in tallies], unscored, Moments.of(powers)


def _screen(job: Job, extra: tuple[Screener, Floors], tile: Tile) -> tuple[Tile, Any, Screened]:
    screener, floors = extra
    receipt, screened = screener(job, floors, tile)
    # Neither the candidates go back, nor the lists of pairs that are now cached in the tile.
    return Tile(tile.pairs), receipt, screened._replace(candidates={})


def _nulls(
    job: Job, floors: Floors, censuses: list[Census], unscored: int, workers: Workers
) -> list[Nulls]:
    found = []
    for at, (test, census) in enumerate(zip(tests_for(job.settings), censuses, strict=True)):
        nulls = test.p_values(job, census, unscored, workers)
        p, under = nulls.p, floors.under(at, census.keys)
        # The floors lie far from fdr, so this all but never binds. Should it, a larger p is still
        # a valid one, and no pair with q <= fdr is missing from the result.
        p[under] = np.maximum(p[under], np.nextafter(job.settings.level, 1))
        found.append(nulls)
    return found
