"""Candidates that wait in memory, for `all_pairs`."""

from functools import partial

import numpy as np

from micscan._limits import check_memory
from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import Screener
from micscan.engine.stages.keeping.shortlist import Shortlist
from micscan.engine.stages.rows import keep_significant, make_rows
from micscan.engine.stages.scoring.moments import Moments
from micscan.engine.stages.scoring.scores import Scores, join
from micscan.engine.stages.scoring.screening import Floors, Screened, screen
from micscan.engine.stages.scoring.tiles import Tile
from micscan.engine.stages.verdicts import Verdicts

# At the peak, while candidates are joined and while the frame is put in order.
_BYTES_PER_CANDIDATE, _BYTES_PER_ROW = 60, 200
# About this share of independent pairs is held as candidates and then fails.
_IDLE_SHARE = 0.12
_PRUNE_FROM = 2**20
_CELLS_PER_STEP = 2**27  # pairs times samples, between two moves of the bar
_TOO_LARGE = (
    "Use micscan.scan, which streams to disk, or keep fewer pairs with top, min_mic or fdr."
)


class InMemory:
    """A `Store` that collects the candidates, and leaves the result's columns in `rows`."""

    def __init__(self, job: Job, shortlist: Shortlist) -> None:
        self.rows: dict[str, np.ndarray] = {}
        self._job, self._shortlist = job, shortlist
        self._held = [join([])]
        self._done = self._waiting = 0
        self._floors = Floors({})

    def open(self, floors: Floors) -> Screener:
        self._floors = floors
        return partial(_screen, floors, self._shortlist)

    def receive(self, tile: Tile, receipt: Scores) -> None:
        self._held.append(receipt)
        self._done += tile.pairs
        self._waiting += len(receipt.keys)
        if not self._shortlist.limited:
            self._check_outlook()
        elif self._waiting > max(_PRUNE_FROM, len(self._held[0].keys)):
            check_rows(self._waiting + len(self._held[0].keys))
            self._held, self._waiting = [self._shortlist.prune(self._take(), judged=False)], 0

    def second_pass(self, verdicts: Verdicts, moments: Moments, workers: Workers) -> int:
        job, kept, parts = self._job, self._choose(verdicts, moments, workers), []
        count, step = len(kept.keys), max(_CELLS_PER_STEP // job.rows, 1)
        check_rows(count)
        with workers.bar("correlating", count) as bar:
            for start in range(0, max(count, 1), step):
                some = kept.take(slice(start, start + step))
                parts.append(make_rows(job, verdicts, some, verdicts.look_up(some)))
                bar.update(len(some.keys))
        for name in list(parts[0]):
            self.rows[name] = np.concatenate([part.pop(name) for part in parts])
        if self._shortlist.rank_by == "context":
            self.rows["context"] = moments.context(job, kept)
        return count

    def _choose(self, verdicts: Verdicts, moments: Moments, workers: Workers) -> Scores:
        """The pairs that pass and make the shortlist."""
        with workers.clock("selecting"):
            kept = keep_significant(self._job, verdicts, self._take())[0]
            return self._shortlist.best(self._job, kept, moments)

    def _take(self) -> Scores:
        held, self._held = self._held, []
        return join(held)

    def _check_outlook(self) -> None:
        """Stop as soon as the candidates so far show that the result will not fit."""
        job, held = self._job, self._waiting
        if held < 4 * _PRUNE_FROM:
            return
        expected = held * job.pairs / self._done
        needed = (expected - held / 2) * _BYTES_PER_CANDIDATE
        if job.settings.fdr is None or self._floors.keys:
            rows = expected - (_IDLE_SHARE * job.pairs if self._floors.keys else 0)
            needed = max(needed, rows * _BYTES_PER_ROW - held * _BYTES_PER_CANDIDATE / 2)
        check_memory(needed, f"Holding about {expected:,.0f} pairs", _TOO_LARGE)


def check_rows(rows: float) -> None:
    """Refuse a result that would not fit in memory."""
    check_memory(rows * _BYTES_PER_ROW, f"A result of {rows:,.0f} pairs", _TOO_LARGE)


def _screen(floors: Floors, shortlist: Shortlist, job: Job, tile: Tile) -> Screened:
    screened, judged = screen(job, floors, tile), job.settings.fdr is None
    return screened._replace(candidates=shortlist.prune(screened.candidates, judged=judged))
