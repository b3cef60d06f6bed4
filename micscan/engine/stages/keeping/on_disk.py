"""Candidates that wait in a file for each tile, for `scan`. Workers send back little."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import Screener
from micscan.engine.stages.keeping.shortlist import Rows, best_rows
from micscan.engine.stages.keeping.tile_files import read_tile, write_tile
from micscan.engine.stages.rows import keep_significant, make_rows
from micscan.engine.stages.scoring.moments import Moments, Sums
from micscan.engine.stages.scoring.scores import join
from micscan.engine.stages.scoring.screening import Floors, screen
from micscan.engine.stages.scoring.tiles import Tile, cut
from micscan.engine.stages.subgroup import BEST_PAIRS
from micscan.engine.stages.verdicts import Verdicts
from micscan.results.folder.claiming import Folder
from micscan.results.folder.writer import write_pairs
from micscan.significance.census import Census
from micscan.significance.trend import Tests

_SECONDS_PER_CANDIDATE = 2e-7


class Place(NamedTuple):
    """Where one group's files go, and how they name things."""

    folder: Folder
    identity: str
    group: int
    label: pa.Array | None
    names: pa.Array

    def tile(self, tile: Tile) -> Path:
        return self.folder.tiles / f"{self.group}-{tile.name}.parquet"

    def write(self, name: str, rows: Rows) -> None:
        write_pairs(self.folder.part(name), self.folder.scratch, rows, self.names, self.label)


class OnDisk:
    """A `Store` that takes up the tiles of an earlier run, and writes the rows as parts.

    It leaves the few best of them in `best`.
    """

    def __init__(self, job: Job, place: Place) -> None:
        self.best = no_rows(job)
        self._job, self._place = job, place
        self._floors = Floors({})
        self._waiting: dict[Tile, int] = {}

    def open(self, floors: Floors) -> Screener:
        self._floors = floors
        return partial(_screen, self._place, floors)

    def receive(self, tile: Tile, receipt: int) -> None:
        self._waiting[tile] = receipt

    def second_pass(self, verdicts: Verdicts, moments: Moments, workers: Workers) -> int:
        job, waiting, kept = self._job, self._waiting, 0
        if job.settings.fdr is not None and not (verdicts.q <= job.settings.fdr).any():
            return 0
        tiles, total = [tile for tile in cut(job) if waiting[tile]], sum(waiting.values())
        extra, seconds = (self._place, self._floors, verdicts), total * _SECONDS_PER_CANDIDATE
        with (
            workers.bar("writing", total) as bar,
            workers.map(_write, job, extra, tiles, seconds) as written,
        ):
            for tile, count, best in written:
                kept, self.best = kept + count, best_rows([self.best, best], BEST_PAIRS)
                bar.update(waiting[tile])
        return kept


def no_rows(job: Job) -> Rows:
    """The result's columns, empty."""
    none = join([])
    return make_rows(job, Verdicts.none(), none, none.keys)


def _screen(place: Place, floors: Floors, job: Job, tile: Tile) -> tuple[Census, int, Sums, Tests]:
    screened = read_tile(place.tile(tile), place.identity)
    if screened is None:
        screened = screen(job, floors, tile)
        write_tile(place.tile(tile), place.folder.scratch, screened, place.identity)
    return screened.census, len(screened.candidates.keys), screened.sums, screened.tests


def _write(job: Job, extra: tuple[Place, Floors, Verdicts], tile: Tile) -> tuple[Tile, int, Rows]:
    place, floors, verdicts = extra
    screened = read_tile(place.tile(tile), place.identity) or screen(job, floors, tile)
    kept, places = keep_significant(job, verdicts, screened.candidates)
    rows = make_rows(job, verdicts, kept, places)
    if len(places):
        place.write(f"{place.group}-{tile.name}", rows)
    return tile, len(places), best_rows([rows], BEST_PAIRS)
