"""Scoring the pairs in which a variable has three or more levels, and starting their nulls."""

import numpy as np

from micscan.categories.routing import FEWEST_LEVELS, Routes, route
from micscan.engine.job import Job
from micscan.kernels.categories.tables import score_tables
from micscan.significance.levels import level_keys, tables_of_levels
from micscan.significance.random_tables import RandomTables


def score_levels(
    job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, tuple[np.ndarray, ...] | None]:
    """Which of the pairs are left to be scored as numbers, and the others' columns of `Scores`."""
    distinct = job.values[variables]
    many = job.categorical[variables] & (distinct >= FEWEST_LEVELS)
    as_numbers = ~(many[one] | many[other])
    if as_numbers.all():
        return as_numbers, None
    chosen = np.flatnonzero(~as_numbers)
    codes, routes = _route(job, variables, one[chosen], other[chosen])
    as_numbers[chosen] = ~routes.in_levels
    routes = routes.take(routes.in_levels & (routes.n >= job.settings.fewest_rows(job.rows)))
    if len(routes.n) == 0:
        return as_numbers, None
    tables, _ = score_tables(codes, routes.pairs, job.settings.resolution.c)
    keys = level_keys(routes, tables, job.totals(tables.tic, routes.n) / routes.n)
    ends = variables[routes.pairs[:, :2]]
    scores = tables.mic.astype(np.float32), tables.tic.astype(np.float32)
    return as_numbers, (ends.min(axis=1), ends.max(axis=1), *scores, keys)


def level_null(job: Job, pairs: np.ndarray, random: np.random.Generator) -> RandomTables:
    """The null of a stratum, from a sample of its pairs."""
    variables, places = np.unique(pairs, return_inverse=True)
    codes, routes = _route(job, variables, *places.reshape(-1, 2).T)
    return tables_of_levels(codes, routes, job.settings.resolution.c, random)[0]


def _route(
    job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, Routes]:
    codes = np.array(job.codes[variables], np.uint32, order="C")
    return codes, route(codes, job.categorical[variables], one, other, job.settings.resolution)
