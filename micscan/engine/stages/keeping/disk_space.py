"""Warning of a scan that will not fit on its disk."""

import shutil

from micscan._errors import warn
from micscan._settings import Settings
from micscan.engine.job import Job
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.pilot import find_correlated, find_floors, sample, screen_sample
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.rows import keep_significant
from micscan.engine.stages.scoring.scores import join
from micscan.engine.stages.scoring.tiles import scoring_seconds
from micscan.engine.stages.verdicts import judge
from micscan.results.folder.claiming import Folder

_BYTES_PER_CANDIDATE = sum(column.itemsize for column in join([]))
_BYTES_PER_ROW, _BYTES_PER_VALUE = 51, 8
_TREND_PER_TEST, _TREND_PER_ROW = 8, 16
_SAMPLE_SECONDS, _MOST_PAIRS = 0.5, 10**5


def warn_of_little_space(study: Study, folder: Folder) -> None:
    """Sample the scan only if it would not fit were every pair kept, so most scans pay nothing."""
    try:
        disk = shutil.disk_usage(folder.path)
        free = disk.free + sum(tile.stat().st_size for tile in folder.tiles.iterdir())
    except OSError:
        return
    pairs = sum(map(study.pairs, study.parts))
    values = _BYTES_PER_VALUE * int(study.asked.sum()) * study.data.codes.shape[1]
    # Some mounts, such as those of object stores, give no size at all.
    if not disk.total or values + pairs * _bytes(study.settings, 1, 1, 1) <= free:
        return
    # Of several groups, the largest stands for them all.
    part = max(study.parts, key=lambda part: study.pairs(part) * len(part.samples))
    peak = values + pairs * _bytes_per_pair(study.job(part))
    if peak > free:
        warn(
            f"This scan may take about {peak / 1e9:,.1f} GB of disk at its peak, and "
            f"{free / 1e9:,.1f} GB is free for {folder.path}. Keep fewer pairs with min_mic "
            "(--min-mic), or use a larger disk."
        )


def _bytes_per_pair(job: Job) -> float:
    few = sample(job, min(int(job.pairs * _SAMPLE_SECONDS / scoring_seconds(job)), _MOST_PAIRS))
    here = Workers(1, False)
    floors = find_floors(job)._replace(correlated=find_correlated(few, here))
    census, waiting, tests = screen_sample(few, floors)
    kept = waiting
    if job.settings.fdr is not None and len(waiting.keys):
        kept = keep_significant(few, judge(few, census, tests, here), waiting)[0]
    return _bytes(job.settings, 1, len(waiting.keys) / few.pairs, len(kept.keys) / few.pairs)


def _bytes(settings: Settings, tests: float, candidates: float, rows: float) -> float:
    of_trend = tests * _TREND_PER_TEST + rows * _TREND_PER_ROW
    return candidates * _BYTES_PER_CANDIDATE + rows * _BYTES_PER_ROW + settings.trend * of_trend
