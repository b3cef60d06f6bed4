"""The course of a scan, run on a sample of its pairs to learn what the whole would take."""

import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from micscan._errors import warn
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.tiles import scoring_seconds
from micscan.engine.running import progress
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import run_course
from micscan.engine.stages.keeping.on_disk import OnDisk, Place
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.rows import stored_columns
from micscan.engine.stages.screening import no_candidates
from micscan.engine.stages.stored_values import BYTES_PER_VALUE, stored_bytes
from micscan.engine.stages.testing.chosen import tests_for
from micscan.kernels.jit import timing_compiler
from micscan.results.folder.claiming import Folder
from micscan.significance.census import Census
from micscan.significance.joining import BYTES_PER_KEY

_SAMPLE_SECONDS, _MOST_PAIRS = 0.5, 5 * 10**6


class Rehearsal(NamedTuple):
    """What a sample of a job took, and the shares of its pairs that were candidates and rows."""

    sample: Job
    seconds: dict[str, float]  # by stage, and for the whole "course"
    census: Census  # of its first test
    candidates: float
    rows: float


class _Stopwatch(Workers):
    """Runs every task here, and times each stage but for any compiling."""

    def __init__(self) -> None:
        super().__init__(1, False)
        self.seconds: dict[str, float] = defaultdict(float)

    def bar(self, stage: str, total: int, unit: str = "pairs") -> Any:
        return self.clock(stage)

    @contextmanager
    def clock(self, stage: str) -> Iterator[Any]:
        compiling: list[float] = []
        started = time.perf_counter()
        with timing_compiler(compiling.append), progress.hidden() as bar:
            yield bar
        self.seconds[stage] += time.perf_counter() - started - sum(compiling)


def rehearse(job: Job, names: pa.Array, parent: Path | None = None) -> Rehearsal:
    """Scan half a second's worth of the job into a temporary folder within `parent`."""
    wanted = int(job.pairs.size * _SAMPLE_SECONDS / scoring_seconds(job.prepared, job.pairs))
    sample, watch = job.sample(min(wanted, _MOST_PAIRS)), _Stopwatch()
    with tempfile.TemporaryDirectory(dir=parent) as path, watch.clock("course"):
        folder = Folder(Path(path))
        folder.make_room()
        first, kept = run_course(job, store := OnDisk(Place(folder, "", names)), watch, sample)
    shares = (count / sample.pairs.size for count in (sum(store.waiting.values()), kept.size))
    return Rehearsal(sample, watch.seconds, first.censuses[0], *shares)


def bytes_of_values(study: Study) -> int:
    """The bytes of those in the folder: if adjusted, each variable's twice, and the covariates."""
    by_part = (np.concatenate(list(map(stored_bytes, part.tables))) for part in study.parts)
    size = sum(int(each[study.asked].sum()) for each in by_part)
    if (covariates := study.covariates) is not None:
        columns = len(covariates.columns) + covariates.components + (covariates.depth is not None)
        size += size + BYTES_PER_VALUE * columns * study.data.codes.shape[1]
    return size


def disk_bytes(study: Study, candidates: float, rows: float) -> tuple[int, int]:
    """A folder's size at its peak and at the end, if these shares of its pairs are those."""
    settings, pairs = study.settings, sum(map(study.pairs, study.parts))
    values = bytes_of_values(study)
    final = values + pairs * rows * sum(column.kind.bytes for column in stored_columns(settings))
    waiting = candidates * sum(each.itemsize for each in no_candidates(settings).values())
    if (tests := len(tests_for(settings))) > 1:  # every pair's keys, in its tile and in the spool
        waiting += 2 * tests * BYTES_PER_KEY
    return int(final + pairs * waiting), int(final)


def warn_of_little_space(study: Study, place: Place) -> None:
    """Rehearse only if the scan would not fit were every pair kept, so most scans pay nothing."""
    folder = place.folder
    try:
        disk = shutil.disk_usage(folder.path)
        free = disk.free + sum(tile.stat().st_size for tile in folder.tiles.iterdir())
    except OSError:
        return
    # Some mounts, such as those of object stores, give no size at all.
    if not disk.total or disk_bytes(study, 1, 1)[0] <= free:
        return
    # Of several groups, the largest stands for them all.
    part = max(study.parts, key=lambda part: study.pairs(part) * len(part.samples))
    trial = rehearse(study.job(part), place.names, folder.scratch)
    if (peak := disk_bytes(study, trial.candidates, trial.rows)[0]) > free:
        warn(
            f"This scan may take about {peak / 1e9:,.1f} GB of disk at its peak, and "
            f"{free / 1e9:,.1f} GB is free for {folder.path}. Keep fewer pairs with min_mic "
            "(--min-mic), or use a larger disk."
        )
