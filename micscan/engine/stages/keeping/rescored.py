"""Candidates that do not wait at all, but are scored again: for the best pairs by context.

No pair's context is known until every pair is scored, so the first pass can rule none out.
"""

from functools import partial

from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import Screener
from micscan.engine.stages.keeping.in_memory import InMemory, check_rows
from micscan.engine.stages.keeping.shortlist import Shortlist
from micscan.engine.stages.rows import keep_significant
from micscan.engine.stages.scoring.moments import Moments
from micscan.engine.stages.scoring.scores import Scores, join
from micscan.engine.stages.scoring.screening import Floors, Screened, screen
from micscan.engine.stages.scoring.tiles import Tile, cut, scoring_seconds
from micscan.engine.stages.verdicts import Verdicts

_MOST_HELD = 2**20  # pairs, whose ranking takes about 200 MB


class Rescored(InMemory):
    """A `Store` that holds little more than the shortlist, for twice the scoring."""

    def open(self, floors: Floors) -> Screener:
        self._floors = floors
        return partial(_count, floors)

    def _choose(self, verdicts: Verdicts, moments: Moments, workers: Workers) -> Scores:
        job, shortlist, held = self._job, self._shortlist, [join([])]
        extra = (self._floors, verdicts, moments, shortlist)
        with (
            workers.bar("scoring again", job.pairs) as bar,
            workers.map(_best, job, extra, cut(job), scoring_seconds(job)) as results,
        ):
            waiting = 0
            for tile, scores in results:
                held.append(scores)
                waiting += len(scores.keys)
                if waiting > max(_MOST_HELD, len(held[0].keys)):
                    check_rows(waiting + len(held[0].keys))
                    held, waiting = [shortlist.best(job, join(held), moments)], 0
                bar.update(tile.pairs)
        return shortlist.best(job, join(held), moments)


def store_for(job: Job, shortlist: Shortlist) -> InMemory:
    """The quickest store whose memory the shortlist bounds."""
    again = shortlist.rank_by == "context" and shortlist.limited and job.pairs > _MOST_HELD
    return (Rescored if again else InMemory)(job, shortlist)


def _count(floors: Floors, job: Job, tile: Tile) -> Screened:
    return screen(job, floors, tile)._replace(candidates=join([]))


def _best(
    job: Job, extra: tuple[Floors, Verdicts, Moments, Shortlist], tile: Tile
) -> tuple[Tile, Scores]:
    floors, verdicts, moments, shortlist = extra
    kept = keep_significant(job, verdicts, screen(job, floors, tile).candidates)[0]
    return tile, shortlist.best(job, kept, moments)
