"""Candidates that wait in memory, for `all_pairs`."""

from functools import partial

from micscan._limits import check_memory
from micscan.engine.jobs.by_pair import ByPair, join, size, take
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.tiles import Tile, scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import FirstPass, Kept, Screener
from micscan.engine.stages.rows import keep_significant, make_rows, no_rows
from micscan.engine.stages.scoring.kept import with_scores
from micscan.engine.stages.screening import Floors, Screened, no_candidates, screen
from micscan.engine.stages.shortlist import Shortlist, strongest
from micscan.engine.stages.testing.chosen import tests_for
from micscan.results.columns import ADDED_BY

# At the peak, while candidates are joined and while the frame is put in order.
_BYTES_PER_CANDIDATE, _BYTES_PER_ROW = 60, 200
# About this share of independent pairs is held as candidates and then fails.
_IDLE_SHARE = 0.12
_PRUNE_FROM = 2**20
_CELLS_PER_STEP = 2**27  # pairs times samples, between two moves of the bar
_SECONDS_PER_TASK = 1.0
_TOO_LARGE = (
    "Use micscan.scan, which streams to disk, or keep fewer pairs with top, min_mic or fdr."
)


class InMemory:
    """A `Store` that collects the candidates, and gives all the rows that make the shortlist."""

    def __init__(self, shortlist: Shortlist) -> None:
        self.screener: Screener = partial(_screen, shortlist)
        self._shortlist = shortlist
        self._held: list[ByPair] = []
        self._done = self._waiting = self._pruned = 0

    def receive(self, job: Job, floors: Floors, tile: Tile, receipt: ByPair) -> None:
        self._held.append(receipt)
        self._done += tile.pairs.size
        self._waiting += size(receipt)
        if not self._shortlist.limited:
            self._check_outlook(job, floors)
        elif self._waiting > max(_PRUNE_FROM, self._pruned):
            check_rows(self._waiting + self._pruned)
            self._held = [self._shortlist.prune(job, self._take(job))]
            self._waiting, self._pruned = 0, size(self._held[0])

    def second_pass(self, job: Job, first: FirstPass, workers: Workers) -> Kept:
        (kept, best), parts = self._choose(job, first, workers), []
        count, step = size(kept), max(_CELLS_PER_STEP // job.prepared.rows, 1)
        check_rows(count)
        if "mic_e" not in kept:
            kept = _scored(job, kept, workers)
        with workers.bar("correlating", count) as bar:
            for start in range(0, max(count, 1), step):
                parts.append(make_rows(job, take(kept, slice(start, start + step))))
                bar.update(size(parts[-1]))
        ranking = {name: kept[name] for name in ADDED_BY.values() if name in kept}
        return Kept(count, best, join(parts) | ranking)

    def _choose(self, job: Job, first: FirstPass, workers: Workers) -> tuple[ByPair, ByPair]:
        """The pairs that pass and make the shortlist, and the `strongest` that pass."""
        with workers.clock("selecting"):
            chances = first.chances if self._shortlist.rank_by == "excess" else ()
            kept = keep_significant(
                job.settings, first.significance, self._take(job), None, chances
            )
            best = strongest([kept if "mic_e" in kept else no_rows(job.settings)])
            return self._shortlist.best(job.prepared, kept, first.moments), best

    def _take(self, job: Job) -> ByPair:
        held, self._held = self._held, []
        return join(held or [no_candidates(job.settings)])

    def _check_outlook(self, job: Job, floors: Floors) -> None:
        """Stop as soon as the candidates so far show that the result will not fit."""
        held, pairs, has_floors = self._waiting, job.pairs.size, all(floors.keys)
        if held < 4 * _PRUNE_FROM:
            return
        expected = held * pairs / self._done
        needed = (expected - held / 2) * _BYTES_PER_CANDIDATE
        if job.settings.fdr is None or has_floors:
            rows = expected - (_IDLE_SHARE * pairs if has_floors else 0)
            needed = max(needed, rows * _BYTES_PER_ROW - held * _BYTES_PER_CANDIDATE / 2)
        check_memory(needed, f"Holding about {expected:,.0f} pairs", _TOO_LARGE)


def check_rows(rows: float) -> None:
    """Refuse a result that would not fit in memory."""
    check_memory(rows * _BYTES_PER_ROW, f"A result of {rows:,.0f} pairs", _TOO_LARGE)


def _scored(job: Job, kept: ByPair, workers: Workers) -> ByPair:
    """The kept pairs of a comparison, with their scores in both groups."""
    if size(kept) == 0:
        return with_scores(job, kept)
    seconds = 2 * scoring_seconds(job.prepared, Listed(kept["x"], kept["y"]))
    step, parts = max(int(size(kept) * _SECONDS_PER_TASK / seconds), 1), []
    tasks = (take(kept, slice(start, start + step)) for start in range(0, size(kept), step))
    with (
        workers.bar("scoring the kept", size(kept)) as bar,
        workers.in_order(_score, job, None, tasks, seconds) as results,
    ):
        for part in results:
            parts.append(part)
            bar.update(size(part))
    return join(parts)


def _score(job: Job, _: None, pairs: ByPair) -> ByPair:
    return with_scores(job, pairs)


def _screen(shortlist: Shortlist, job: Job, floors: Floors, tile: Tile) -> tuple[ByPair, Screened]:
    screened = screen(job, floors, tile)
    keys: ByPair = {
        test.key: census.keys.astype(test.key_type)[screened.candidates[test.key]]
        for test, census in zip(tests_for(job.settings), screened.censuses, strict=True)
    }
    return shortlist.prune(job, screened.candidates | keys), screened
