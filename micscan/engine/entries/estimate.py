"""What a scan would cost, from a short timed sample of it."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from micscan._settings import Resolution, Settings
from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.keeping.tile_files import read_tile, write_tile
from micscan.engine.stages.pilot import find_correlated, find_floors, sample
from micscan.engine.stages.preparing.aligning import Context
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import Study, prepare
from micscan.engine.stages.records import variable_names
from micscan.engine.stages.rows import keep_significant, make_rows
from micscan.engine.stages.scoring.scores import join
from micscan.engine.stages.scoring.screening import screen
from micscan.engine.stages.scoring.tiles import cut, scoring_seconds
from micscan.engine.stages.verdicts import judge
from micscan.inputs.table import Table
from micscan.results.folder.writer import write_pairs
from micscan.significance.census import Census, Tally
from micscan.significance.effort import allowance

_SAMPLE_SECONDS, _MOST_PAIRS = 0.5, 10**6
_SECONDS_TO_STORE_A_VALUE, _SECONDS_TO_START_WORKERS = 3e-8, 1.5
_MOST_GROWTH = 10
_ADJUSTED_CELLS = 4 * 10**6
_LONG_SECONDS, _WORTHWHILE_GAIN = 300, 1.5


class Estimate(NamedTuple):
    """The size of a scan that has not been run."""

    pairs: int
    seconds: float
    workers: int
    result_bytes: int
    peak_bytes: int
    advice: str | None


class _Trial(NamedTuple):
    """One job's core-seconds and bytes."""

    passes: float
    nulls: float
    work_bytes: float
    result_bytes: float


def estimate(
    data: Table,
    other: Table | None,
    groups: Any,
    settings: Settings,
    n_jobs: int,
    context: Context | None = None,
    listed: Any = None,
) -> Estimate:
    """Run every stage on a random subset of the variables, and scale up."""
    workers, started = Workers(n_jobs, False), time.perf_counter()
    study = prepare(data, other, None, groups, settings, context, listed)
    parts = [part for part in study.parts if study.pairs(part)]
    jobs = [study.job(part) for part in parts]
    cells = int(study.asked.sum()) * study.data.codes.shape[1]
    serial = time.perf_counter() - started + _SECONDS_TO_STORE_A_VALUE * cells
    # Groups differ little but in size, so the costliest stands for them all.
    job, total = max(jobs, key=scoring_seconds), sum(map(scoring_seconds, jobs))
    pairs = sum(each.pairs for each in jobs)
    adjusting = 0.0
    if study.covariates is not None:
        job, per_cell = _adjust_some(study, parts[jobs.index(job)], job)
        adjusting = per_cell * sum(len(each.variables) * each.rows for each in jobs)
    with tempfile.TemporaryDirectory() as folder:
        trial = _try_out(job, variable_names(study), Path(folder))
    count = workers.count(total + adjusting)
    shared = (trial.passes * total / scoring_seconds(job) + trial.nulls * len(jobs)) / count
    seconds = serial + shared + adjusting / count + _SECONDS_TO_START_WORKERS * (count > 1)
    result = int(trial.result_bytes * pairs / job.pairs) + 8 * cells
    peak = result + int(trial.work_bytes * pairs / job.pairs)
    return Estimate(pairs, seconds, count, result, peak, _advise(job, seconds))


def _adjust_some(study: Study, part: Part, job: Job) -> tuple[Job, float]:
    """The job of an adjusted share of the variables, and the seconds that a cell took."""
    most = max(_ADJUSTED_CELLS // len(part.samples), 200)
    random = np.random.default_rng(0)
    sides = [job.left] if job.right is None else [job.left, job.right]
    if job.paired:
        kept = random.permutation(np.column_stack(sides))[:most].ravel()
    else:
        kept = np.concatenate([random.permutation(side)[:most] for side in sides])
    spared = np.setdiff1d(np.flatnonzero(part.usable), kept)
    few = part._replace(skipped=part.skipped | dict.fromkeys(spared.tolist(), ""))
    # A short list of pairs may have too few variables of its own to give the components.
    whole = part if job.paired else few
    whole.adjusted(
        replace(study.settings, adjust_draws=1), kept[[0, -1]]
    )  # loads the kernels off the clock
    started = time.perf_counter()
    few = whole.adjusted(study.settings, kept)._replace(skipped=few.skipped)
    seconds = time.perf_counter() - started
    return study.job(few), seconds / (few.usable.sum() * len(few.samples))


def _try_out(job: Job, names: Any, folder: Path) -> _Trial:
    job.warm_up()
    wanted = int(job.pairs * _SAMPLE_SECONDS / scoring_seconds(job))
    few, floors = sample(job, min(wanted, _MOST_PAIRS)), find_floors(job)
    scale, tally, held, tests = job.pairs / few.pairs, Tally(), [], []
    work_bytes, here = 0, Workers(1, False)
    if job.settings.categorical or job.settings.trend or job.settings.max_correlation is not None:
        for tile in cut(few):  # loads their kernels off the clock
            screen(few, floors, tile)
    started = time.perf_counter()
    floors = floors._replace(correlated=find_correlated(few, here))
    for tile in cut(few):
        write_tile(folder / "tile", folder, screened := screen(few, floors, tile), "")
        read_tile(folder / "tile", "")
        tally.add(screened.census)
        held.append(screened.candidates)
        tests.append(screened.tests)
        # The tests wait in the tile's file, and in the spool.
        work_bytes += sum(each.nbytes for each in (*screened.candidates, *2 * screened.tests[1:]))
    scoring = (time.perf_counter() - started) * scoring_seconds(job) / scoring_seconds(few)

    census, candidates, started = tally.total(), join(held), time.perf_counter()
    verdicts = judge(few, census, tests, here)
    nulls = _all_nulls(job, few, census, time.perf_counter() - started)
    make_rows(few, verdicts, join([]), verdicts.keys[:0])  # loads the kernel off the clock

    started = time.perf_counter()
    rows = make_rows(few, verdicts, *keep_significant(few, verdicts, candidates))
    write_pairs(folder / "part", folder, rows, names, None)
    writing = (time.perf_counter() - started) * (scale if len(rows["n"]) else 0)
    result_bytes = (folder / "part").stat().st_size * (scale if len(rows["n"]) else 1)
    return _Trial(scoring + writing, nulls, work_bytes * scale, result_bytes)


def _all_nulls(job: Job, few: Job, census: Census, seconds: float) -> float:
    """The seconds for the job's nulls, given those for its sample's."""
    sizes = np.array([census.counts[keys].sum() for _, keys, _ in census.strata()])
    if len(sizes) == 0:
        return seconds
    planned, wanted = (
        len(each.draws) * allowance(scoring_seconds(each.draws[0])) for each in (few, job)
    )
    # Strata grow with the pairs to the power of the share that were seen only once (Good-Turing).
    # That share falls as they grow, hence the cap.
    growth = (job.pairs / few.pairs) ** float((sizes == 1).mean())
    return max(seconds - planned, 0) * min(growth, _MOST_GROWTH) + wanted


def _advise(job: Job, seconds: float) -> str | None:
    coarser = Resolution("auto", None, job.settings.resolution.c)
    gain = scoring_seconds(job) / scoring_seconds(
        replace(job, settings=replace(job.settings, resolution=coarser))
    )
    if seconds < _LONG_SECONDS or gain < _WORTHWHILE_GAIN:
        return None
    return (
        f"At {job.rows:,} samples, --alpha auto searches grids of {coarser.budget(job.rows):,} "
        f"cells instead of {job.settings.resolution.budget(job.rows):,}, which is much faster."
    )
