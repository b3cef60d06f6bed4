"""Candidates that wait in a file for each tile, for `scan`. Workers send back little."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from micscan.engine.jobs.by_pair import ByPair, size
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import Tile
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import FirstPass, Kept, Screener
from micscan.engine.stages.keeping.tile_files import read_tile, write_tile
from micscan.engine.stages.rows import keep_significant, make_rows, measured_early, no_rows
from micscan.engine.stages.screening import Floors, Screened, screen
from micscan.engine.stages.shortlist import strongest
from micscan.results.folder.claiming import Folder
from micscan.results.folder.layout import CHANCE, PAIRS
from micscan.results.folder.writer import write_chance, write_pairs
from micscan.significance.joining import Significance
from micscan.significance.strata import Chance

_SECONDS_PER_CANDIDATE = 2e-7


class Place(NamedTuple):
    """Where one group's files go, and how they name things."""

    folder: Folder
    identity: str
    names: pa.Array
    labels: pa.Array | None = None  # of all the groups
    group: int = 0

    def tile(self, tile: Tile) -> Path:
        return self.folder.tiles / f"{self.group}-{tile.name}.npz"

    def write(self, name: str, rows: ByPair, chance: np.ndarray | None) -> None:
        label = None if self.labels is None else self.labels.take([self.group])
        folder, name = self.folder, f"{self.group}-{name}"
        write_pairs(folder.part(PAIRS, name), folder.scratch, rows, self.names, label)
        if chance is not None:
            write_chance(folder.part(CHANCE, name), folder.scratch, chance)


class OnDisk:
    """A `Store` that takes up an earlier run's tiles, and writes the rows as parts."""

    def __init__(self, place: Place) -> None:
        self.screener: Screener = partial(_screen, place)
        self.waiting: dict[str, int] = {}  # the candidates, by the name of their tile
        self._place = place

    def receive(self, job: Job, floors: Floors, tile: Tile, receipt: int) -> None:
        self.waiting[tile.name] = receipt

    def second_pass(self, job: Job, first: FirstPass, workers: Workers) -> Kept:
        kept, best, total = 0, no_rows(job.settings), sum(self.waiting.values())
        if job.settings.fdr is not None and not (first.significance.q <= job.settings.fdr).any():
            return Kept(0, best, {})
        tiles = (tile for tile in job.tiles() if self.waiting[tile.name])
        extra, seconds = (
            (self._place, first.floors, first.significance, first.chances),
            total * _SECONDS_PER_CANDIDATE,
        )
        with (
            workers.bar("writing", total) as bar,
            workers.map(_write, job, extra, tiles, seconds) as written,
        ):
            for candidates, count, some in written:
                kept, best = kept + count, strongest([best, some])
                bar.update(candidates)
        return Kept(kept, best, {})


def _screen(place: Place, job: Job, floors: Floors, tile: Tile) -> tuple[int, Screened]:
    screened = read_tile(place.tile(tile), place.identity)
    if screened is None:
        screened = screen(job, floors, tile, *measured_early(job, tile))
        write_tile(place.tile(tile), place.folder.scratch, screened, place.identity)
    return size(screened.candidates), screened


def _write(
    job: Job, extra: tuple[Place, Floors, Significance, list[Chance | None]], tile: Tile
) -> tuple[int, int, ByPair]:
    place, floors, significance, chances = extra
    count, screened = _screen(place, job, floors, tile)
    candidates, censuses, *_ = screened
    kept = keep_significant(job.settings, significance, candidates, censuses, chances)
    rows = make_rows(job, kept)
    if size(rows):
        place.write(tile.name, rows, kept.get("chance"))
    return count, size(rows), strongest([rows])
