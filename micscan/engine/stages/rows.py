"""The second pass: from candidates to the rows of the result."""

from collections.abc import Sequence

import numpy as np

from micscan._settings import Settings
from micscan.engine.jobs.by_pair import ByPair, take
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.tiles import Tile, in_tables
from micscan.engine.stages.scoring.correlations import CORRELATIONS
from micscan.engine.stages.scoring.kept import with_scores
from micscan.engine.stages.scoring.statistic import Statistic, as_measured, measure
from micscan.engine.stages.testing.chosen import tests_for
from micscan.results.columns import COLUMNS, Column
from micscan.significance.census import Census, Factorized
from micscan.significance.joining import Significance
from micscan.significance.strata import Chance

# What is measured for the kept pairs alone. Each of their values is a column.
_OF_KEPT_PAIRS = (CORRELATIONS,)
_OF_EVERY_SCAN = ("x", "y", "mic_e", "tic_e", "p_value", "q_value")
_OF_A_COMPARISON = ("mic_e_ref", "spearman_ref", "n_ref", "differs")


def stored_columns(settings: Settings) -> list[Column]:
    """Those that the second pass gives, in their order."""
    tests, names = tests_for(settings), set(_OF_EVERY_SCAN)
    names.update(*(statistic.values for statistic in _OF_KEPT_PAIRS))
    names.update(test.column for test in tests if len(tests) > 1)
    names.update(_OF_A_COMPARISON * settings.compares)
    return sorted(map(COLUMNS.__getitem__, names), key=list(COLUMNS.values()).index)


def keep_significant(
    settings: Settings,
    significance: Significance,
    candidates: ByPair,
    censuses: list[Census] | None = None,
    chances: Sequence[Chance | None] = (),
) -> ByPair:
    """The pairs that pass, with their p-values in place of their keys.

    With a tile's `censuses`, the candidates have their keys' places in those. With the tests'
    `chances`, they get their "chance" from the one that has any.
    """
    tests, kept = tests_for(settings), dict(candidates)
    keys = [
        Factorized(censuses[at].keys, own) if censuses else Factorized.of(own)
        for at, own in enumerate(kept.pop(test.key) for test in tests)
    ]
    outcomes = significance.own.outcomes(keys)
    passed = (
        slice(None)
        if settings.fdr is None
        else np.flatnonzero((significance.q <= settings.fdr)[outcomes])
    )
    kept, outcomes = take(kept, passed), outcomes[passed]
    kept |= {"p_value": significance.p[outcomes], "q_value": significance.q[outcomes]}
    for chance, (distinct, codes) in zip(chances, keys, strict=False):
        if chance is not None:
            kept["chance"] = chance.of(distinct)[codes[passed]]
    if len(tests) > 1:
        own = significance.own.by_test([each._replace(codes=each.codes[passed]) for each in keys])
        kept |= {test.column: p for test, p in zip(tests, own, strict=True)}
    return kept


def measured_early(job: Job, tile: Tile) -> list[Statistic]:
    """Those of the kept pairs' statistics that cost next to nothing while a tile is counted."""
    counted = job.reference is None and in_tables(job.prepared, tile)
    statistics = as_measured(job.prepared, _OF_KEPT_PAIRS) if counted else []
    return [each for each in statistics if each.of_tables]


def make_rows(job: Job, kept: ByPair) -> ByPair:
    """The result's columns, with the variables' numbers as `x` and `y`."""
    prepared, pairs = job.prepared, Listed(kept["x"], kept["y"])
    found = with_scores(job, kept) | {"n": np.full(pairs.size, prepared.rows)}  # if measured early
    statistics = as_measured(prepared, _OF_KEPT_PAIRS)
    if missing := [each for each in statistics if not each.values.keys() <= {"n", *kept}]:
        found |= measure(prepared, Tile(pairs), *missing)
    if job.reference is not None:
        theirs = measure(job.reference.prepared, Tile(pairs), CORRELATIONS)
        found |= {"spearman_ref": theirs["spearman"], "n_ref": theirs["n"]}
    columns = stored_columns(job.settings)
    return {column.name: np.asarray(found[column.name], column.kind.dtype) for column in columns}


def no_rows(settings: Settings) -> ByPair:
    """The same for no pair."""
    return {column.name: np.zeros(0, column.kind.dtype) for column in stored_columns(settings)}
