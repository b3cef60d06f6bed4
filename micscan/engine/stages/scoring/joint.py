"""The pairs of variables with few values, from their joint tables."""

from collections.abc import Iterator

import numpy as np

from micscan.engine.job import Job
from micscan.kernels.joint.correlations import correlate_tables
from micscan.kernels.joint.counting import joint_tables
from micscan.kernels.joint.search import score_tables
from micscan.kernels.joint.tables import Tables, margins_of
from micscan.kernels.margins import Margins
from micscan.kernels.tie_classes import classify


def tables_of(
    job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, Tables]]:
    """As `joint_tables`, with each table's two variables by their numbers in the job."""
    margins = job.margins.take(variables)
    for places, ends, tables in joint_tables(job.codes, variables, margins, one, other):
        yield places, variables[ends], tables


def shared_rows(margins: Margins) -> np.ndarray:
    """Each table's n, given `margins_of` them."""
    return np.add.reduceat(margins.counts, margins.starts[:-1], dtype=np.int64)[::2]


def table_scores(
    job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """MICe and TICe as float32 of shape (2, pairs), each pair's n, and its two tie classes."""
    resolution, complete = job.settings.resolution, job.complete[variables].all()
    scores, n = np.empty((2, len(one)), np.float32), np.full(len(one), job.rows)
    classes = job.classes[variables][np.column_stack([one, other])]
    for places, _, tables in tables_of(job, variables, one, other):
        budgets = np.full(len(places), job.plan.budget)
        if not complete:
            margins = margins_of(tables)
            n[places] = shared_rows(margins)
            sizes, size_of = np.unique(n[places], return_inverse=True)
            budgets = np.array([resolution.budget(size) for size in sizes.tolist()])[size_of]
            classes[places] = classify(margins, np.repeat(budgets, 2), resolution.c).reshape(-1, 2)
        scores[:, places] = score_tables(tables, budgets, resolution.c, job.rows)
    return scores, n, classes


def table_correlations(job: Job, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """Pearson, Spearman and n."""
    variables, places = job.places_of(first, second)
    found, n = np.empty((2, len(first))), np.empty(len(first), np.int64)
    for some, ends, tables in tables_of(job, variables, *places):
        margins = margins_of(tables)
        shifts = job.offsets[ends.ravel()] - 1 - margins.starts[:-1]
        values = job.levels[
            np.repeat(shifts, tables.shapes.ravel()) + np.arange(len(margins.counts))
        ]
        found[:, some] = [correlate_tables(tables, margins, each) for each in (values, None)]
        n[some] = shared_rows(margins)
    return found[0], found[1], n
