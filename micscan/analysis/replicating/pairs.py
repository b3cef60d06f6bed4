"""A scan's pairs, tested again in a new table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from micscan.analysis.replicating.matching import of_ends
from micscan.analysis.replicating.replication import passing_level
from micscan.analysis.shapes import stored_shapes
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.course import run_course
from micscan.engine.stages.keeping.in_memory import InMemory
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.shortlist import Shortlist
from micscan.measures.shapes import shapes
from micscan.results.folder.finished import Finished

_AGAIN = ["mic_e", "spearman", "n", "p_value", "q_value"]
_TREND_FROM = 1.96  # standard errors of Spearman's coefficient: p = 0.05
_RANDOM_PAIRS = 2000


def try_pairs(
    scan: Finished, pairs: pd.DataFrame, matches: pd.DataFrame, study: Study, workers: Workers
) -> pd.DataFrame:
    """The pairs with their new columns. The study is adjusted, and has all of their variables."""
    numbers, signed = (of_ends(scan, matches, pairs, key) for key in ("number", "signed"))
    job, rows, places = _tested(study, numbers, workers)
    with workers.clock("describing"):
        first, second = rows["x"].to_numpy(), rows["y"].to_numpy()
        rows["shape"] = shapes(job.prepared.codes, first, second, job.prepared.direction)
        before = stored_shapes(scan, pairs)
    new = rows.reindex(places).set_axis(pairs.index)
    added = new[_AGAIN].astype({"n": "Int64"}).add_suffix("_new")
    added["replicates"] = _replicates(scan, _trends(pairs) * signed.all(axis=0), new)
    added["shape"], added["shape_new"] = before, new["shape"]
    matched = matches["match"].dropna()
    if (matched != matched.index.get_level_values("name")).any():
        added["x_new"], added["y_new"] = of_ends(scan, matches, pairs, "match")
    return pairs.join(added)


def random_share(
    scan: Finished, pairs: pd.DataFrame, pool: Sequence[np.ndarray], study: Study, workers: Workers
) -> float:
    """The share of the pairs that replicate when each gets two random variables of the pool."""
    if pairs.empty:
        return np.nan
    random = np.random.default_rng([study.settings.seed, 2])
    numbers = np.array([random.choice(side, _RANDOM_PAIRS) for side in (pool[0], pool[-1])])
    _, rows, places = _tested(study, numbers, workers)
    trends = random.choice(_trends(pairs), _RANDOM_PAIRS)
    return float(_replicates(scan, trends, rows.reindex(places)).astype(float).mean())


def _tested(
    study: Study, numbers: np.ndarray, workers: Workers
) -> tuple[Job, pd.DataFrame, np.ndarray]:
    """The job and the rows of some pairs, each once, and each pair's place among those, or -1.

    `numbers` has their x and their y in the study, or -1.
    """
    ends = np.sort(numbers, axis=0).astype(np.int32)
    listed = np.unique(ends[:, (ends[0] >= 0) & (ends[0] < ends[1])], axis=1)
    job = replace(study, choice=Listed(*np.ascontiguousarray(listed))).job(study.parts[0])
    rows = pd.DataFrame(run_course(job, InMemory(Shortlist(None, None)), workers)[1].rows)
    known = pd.MultiIndex.from_frame(rows[["x", "y"]])
    return job, rows, known.get_indexer(pd.MultiIndex.from_arrays(list(ends)))


def _replicates(scan: Finished, trends: np.ndarray, new: pd.DataFrame) -> pd.Series:
    passes = (new["q_value"] <= passing_level(scan)) & (trends * _trends(new) >= 0)
    return passes.astype("boolean").mask(new["q_value"].isna())


def _trends(pairs: pd.DataFrame) -> np.ndarray:
    """The sign of each row's trend, or 0 where it has none."""
    errors = pairs["spearman"].to_numpy() * np.sqrt(pairs["n"].to_numpy() - 1)
    return np.where(np.abs(errors) >= _TREND_FROM, np.sign(errors), 0)
