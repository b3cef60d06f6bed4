"""The course of a scan. Where the candidates wait between the passes is its only variation."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, Protocol

from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.pilot import find_correlated, find_floors
from micscan.engine.stages.records import Counts
from micscan.engine.stages.scoring.moments import Moments, Sums, no_powers
from micscan.engine.stages.scoring.screening import Floors
from micscan.engine.stages.scoring.tiles import Tile, cut, scoring_seconds
from micscan.engine.stages.verdicts import Verdicts, judge
from micscan.significance.census import Census, Tally
from micscan.significance.trend import Spool, Tests

# Runs on a worker. It screens a tile, and gives its census, a receipt for its candidates, and the
# rest of what is `Screened`.
Screener = Callable[[Job, Tile], tuple[Census, Any, Sums, Tests]]


class Store(Protocol):
    """Where one job's candidates wait for their verdicts."""

    def open(self, floors: Floors) -> Screener:
        """Get ready for the first pass, and say what a worker is to do with a tile."""

    def receive(self, tile: Tile, receipt: Any) -> None:
        """Take what the worker gave back."""

    def second_pass(self, verdicts: Verdicts, moments: Moments, workers: Workers) -> int:
        """Turn the candidates that pass into rows, and count them."""


def run_course(job: Job, store: Store, workers: Workers, counts: Counts) -> Moments:
    """Scan one job into `store`, and add its totals to `counts`."""
    with workers.clock("pilot"):
        floors = find_floors(job)
    floors = floors._replace(correlated=find_correlated(job, workers))
    with closing(Spool(workers.folder)) as spool:
        census, moments = _first_pass(job, store.open(floors), store, spool, workers)
        verdicts = judge(job, census, spool, workers)
    counts.add(job, census, verdicts)
    counts.kept += store.second_pass(verdicts, moments, workers)
    return moments


def _first_pass(
    job: Job, screener: Screener, store: Store, spool: Spool, workers: Workers
) -> tuple[Census, Moments]:
    tally, powers = Tally(), no_powers(len(job.codes))
    with (
        workers.bar("scoring", job.pairs) as bar,
        workers.map(_screen, job, screener, cut(job), scoring_seconds(job)) as results,
    ):
        for tile, census, receipt, sums, tests in results:
            tally.add(census)
            spool.append(tests)
            powers[sums.variables] += sums.powers
            store.receive(tile, receipt)
            bar.update(tile.pairs)
    return tally.total(), Moments.of(powers)


def _screen(job: Job, screener: Screener, tile: Tile) -> tuple[Tile, Census, Any, Sums, Tests]:
    return tile, *screener(job, tile)
