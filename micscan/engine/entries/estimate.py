"""What a scan would cost, from a short timed sample of it."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from micscan._settings import Resolution, Settings
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.tiles import scoring_seconds
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.preparing.aligning import SampleOptions
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import Study, prepare
from micscan.engine.stages.records import variable_names
from micscan.engine.stages.rehearsal import Rehearsal, bytes_of_values, disk_bytes, rehearse
from micscan.inputs.table import Table
from micscan.significance.effort import allowance

_SECONDS_TO_STORE_A_BYTE, _SECONDS_TO_START_WORKERS = 4e-9, 1.5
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


def estimate(
    data: Table,
    other: Table | None,
    groups: Any,
    settings: Settings,
    n_jobs: int,
    about: SampleOptions | None = None,
    listed: Any = None,
) -> Estimate:
    """Run every stage on a random subset of the variables, and scale up."""
    workers, started = Workers(n_jobs, False), time.perf_counter()
    study = prepare(data, other, None, groups, settings, about, listed)
    parts = [part for part in study.parts if study.pairs(part)]
    jobs = [study.job(part) for part in parts]
    serial = time.perf_counter() - started + _SECONDS_TO_STORE_A_BYTE * bytes_of_values(study)
    # Groups differ little but in size, so the costliest stands for them all.
    times = list(map(_scoring, jobs))
    part, job, total = parts[(at := int(np.argmax(times)))], jobs[at], sum(times)
    pairs, adjusting = sum(each.pairs.size for each in jobs), 0.0
    if study.covariates is not None:
        job, per_cell = _adjust_some(study, part, job)
        adjusting = per_cell * sum(len(each.pairs.variables) * each.prepared.rows for each in jobs)
    trial, count = rehearse(job, variable_names(study)), workers.count(total + adjusting)
    scoring, writing = (
        trial.seconds["testing trends"] + trial.seconds["scoring"],
        trial.seconds["writing"],
    )
    nulls = _all_nulls(
        job, trial, trial.seconds["course"] - trial.seconds["pilot"] - scoring - writing
    )
    shared = scoring * total / _scoring(trial.sample) + writing * pairs / trial.sample.pairs.size
    shared += nulls * len(jobs) + adjusting
    seconds = serial + shared / count + _SECONDS_TO_START_WORKERS * (count > 1)
    peak, final = disk_bytes(study, trial.candidates, trial.rows)
    return Estimate(pairs, seconds, count, final, peak, _advise(job, seconds))


def _scoring(job: Job) -> float:
    return scoring_seconds(job.prepared, job.pairs)


def _adjust_some(study: Study, part: Part, job: Job) -> tuple[Job, float]:
    """The job of an adjusted share of the variables, and the seconds that a cell took."""
    most, random = max(_ADJUSTED_CELLS // len(part.samples), 200), np.random.default_rng(0)
    if isinstance(job.pairs, Listed):
        kept = job.pairs.sample(most, random).variables
    else:
        kept = np.concatenate([random.permutation(side)[:most] for side in job.pairs[:2]])
    spared = np.setdiff1d(np.flatnonzero(part.usable), kept)
    few = part._replace(skipped=part.skipped | dict.fromkeys(spared.tolist(), ""))
    # A short list of pairs may have too few variables of its own to give the components.
    whole = part if isinstance(job.pairs, Listed) else few
    # This loads the kernels off the clock.
    whole.adjusted(replace(study.settings, adjust_draws=1), kept[[0, -1]])
    started = time.perf_counter()
    few = whole.adjusted(study.settings, kept)._replace(skipped=few.skipped)
    seconds = time.perf_counter() - started
    return study.job(few), seconds / (few.usable.sum() * len(few.samples))


def _all_nulls(job: Job, trial: Rehearsal, seconds: float) -> float:
    """The seconds for the job's nulls, given those for its sample's."""
    sizes = np.array([trial.census.counts[keys].sum() for _, keys, _ in trial.census.strata()])
    if len(sizes) == 0 or job.settings.compares:
        return seconds
    draws = job.prepared.draws
    planned, wanted = (
        len(draws) * allowance(scoring_seconds(draws[0], each.pairs, for_nulls=True))
        for each in (trial.sample, job)
    )
    # Strata grow with the pairs to the power of the share that were seen only once (Good-Turing).
    # That share falls as they grow, hence the cap.
    growth = (job.pairs.size / trial.sample.pairs.size) ** float((sizes == 1).mean())
    return max(seconds - planned, 0) * min(growth, _MOST_GROWTH) + wanted


def _advise(job: Job, seconds: float) -> str | None:
    own, rows = job.settings.resolution, job.prepared.rows
    coarser = Resolution("auto", None, own.c)
    gain = _scoring(job) / scoring_seconds(replace(job.prepared, resolution=coarser), job.pairs)
    if seconds < _LONG_SECONDS or gain < _WORTHWHILE_GAIN:
        return None
    return (
        f"At {rows:,} samples, --alpha auto searches grids of {coarser.budget(rows):,} "
        f"cells instead of {own.budget(rows):,}, which is much faster."
    )
