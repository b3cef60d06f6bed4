"""Candidates that do not wait at all, but are scored again: for the best by context.

That is not known until every pair is scored, so the first pass can rule none out.
"""

from micscan.engine.jobs.by_pair import ByPair, join, size
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import Tile, scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import FirstPass
from micscan.engine.stages.keeping.in_memory import InMemory, check_rows
from micscan.engine.stages.rows import keep_significant, no_rows
from micscan.engine.stages.screening import Floors, Screened, no_candidates, screen
from micscan.engine.stages.shortlist import Shortlist, strongest

_MOST_HELD = 2**20  # pairs, whose ranking takes about 200 MB


class Rescored(InMemory):
    """A `Store` that holds little more than the shortlist, for twice the scoring."""

    def __init__(self, shortlist: Shortlist) -> None:
        super().__init__(shortlist)
        self.screener = _count

    def _choose(self, job: Job, first: FirstPass, workers: Workers) -> tuple[ByPair, ByPair]:
        prepared, shortlist, held, waiting = job.prepared, self._shortlist, [], 0
        tiles, seconds = job.tiles(), scoring_seconds(prepared, job.pairs)
        best = no_rows(job.settings)
        with (
            workers.bar("scoring again", job.pairs.size) as bar,
            workers.map(_best, job, (first, shortlist), tiles, seconds) as results,
        ):
            for count, pairs, some in results:
                best = strongest([best, some])
                held.append(pairs)
                waiting += size(pairs)
                if waiting > max(_MOST_HELD, size(held[0])):
                    check_rows(waiting + size(held[0]))
                    held, waiting = [shortlist.best(prepared, join(held), first.moments)], 0
                bar.update(count)
        return shortlist.best(prepared, join(held), first.moments), best


def store_for(job: Job, shortlist: Shortlist) -> InMemory:
    """The quickest store whose memory the shortlist bounds."""
    again = shortlist.limited and not shortlist.prunes and job.pairs.size > _MOST_HELD
    return (Rescored if again else InMemory)(shortlist)


def _count(job: Job, floors: Floors, tile: Tile) -> tuple[ByPair, Screened]:
    return no_candidates(job.settings), screen(job, floors, tile)


def _best(job: Job, extra: tuple[FirstPass, Shortlist], tile: Tile) -> tuple[int, ByPair, ByPair]:
    first, shortlist = extra
    candidates, censuses, *_ = screen(job, first.floors, tile)
    kept = keep_significant(job.settings, first.significance, candidates, censuses)
    return tile.pairs.size, shortlist.best(job.prepared, kept, first.moments), strongest([kept])
