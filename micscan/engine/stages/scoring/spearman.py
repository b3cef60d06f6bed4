"""Spearman's coefficient for any of a tile's pairs, and its test, at far less than their scores."""

from typing import NamedTuple

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.joint import shared_rows, tables_of
from micscan.engine.stages.scoring.tiles import Tile, sides_of
from micscan.kernels.joint.correlations import correlate_tables
from micscan.kernels.joint.tables import margins_of
from micscan.kernels.spearman.complete import spearman_in_grid
from micscan.kernels.spearman.ranks import SHAPE, Ranks
from micscan.kernels.spearman.shared_rows import spearman_on_shared_rows
from micscan.kernels.spearman.trend import trend_steps


class Spearman(NamedTuple):
    """By pair, on its own rows."""

    rho: np.ndarray  # NaN where there is none
    n: np.ndarray
    ends: tuple[np.ndarray, np.ndarray]  # the places of its two sides in `shapes`
    shapes: np.ndarray


def spearman(job: Job, tile: Tile, first: np.ndarray, second: np.ndarray) -> Spearman:
    """For these pairs of variables in a tile."""
    find = _in_grid if tile.in_blocks else _listed
    found, *later = (find(draw, tile, first, second) for draw in job.draws)
    if later:
        found.rho[:] = sum(draw.rho for draw in (found, *later)) / (1 + len(later))
    if job.categorical.any():
        found.rho[job.categorical[first] | job.categorical[second]] = np.nan
    return found


def trend_test(job: Job, tile: Tile, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The step of each pair's `p_trend`. It is 0 for one with no coefficient or too few rows."""
    found, shares = spearman(job, tile, first, second), np.ones(1)
    if not tile.in_blocks:
        found.rho[found.n < job.settings.fewest_rows(job.rows)] = np.nan
    if later := len(job.redraws):
        # What the draws have in common stays in their mean, and has fewer degrees of freedom.
        widening = (job.rows - 1 - job.effects.lost_in_trend) / (job.rows - 1 - job.effects.used)
        shares = (1 + later * widening * job.agreement[first] * job.agreement[second]) / (1 + later)
    return trend_steps(*found, job.effects.lost_in_trend, shares)


def _in_grid(job: Job, tile: Tile, first: np.ndarray, second: np.ndarray) -> Spearman:
    left, right = sides_of(job, tile)
    variables = left if tile.triangle else np.append(left, right)
    ranks, shapes = Ranks.of(job.margins.take(variables)), np.empty((len(job.codes), len(SHAPE)))
    shapes[variables] = ranks.shapes
    rho = spearman_in_grid(job.codes, variables, len(left), ranks, first, second)
    return Spearman(rho, np.full(len(first), job.rows, np.int64), (first, second), shapes)


def _listed(job: Job, _: Tile, first: np.ndarray, second: np.ndarray) -> Spearman:
    count, few = len(first), job.few[first] & job.few[second]
    rho, n, shapes = np.empty(count), np.empty(count, np.int64), np.empty((count, 2, len(SHAPE)))
    if len(which := np.flatnonzero(few)):
        variables, places = job.places_of(first[which], second[which])
        for some, _ends, tables in tables_of(job, variables, *places):
            margins, at = margins_of(tables), which[some]
            rho[at], n[at] = correlate_tables(tables, margins, None), shared_rows(margins)
            shapes[at] = Ranks.of(margins).shapes.reshape(len(at), 2, -1)
    if len(which := np.flatnonzero(~few)):
        variables, places = job.places_of(first[which], second[which])
        at = which if few.any() else slice(None)
        rho[at], n[at], shapes[at] = spearman_on_shared_rows(job.codes[variables], *places)
    ends = np.arange(0, 2 * count, 2, dtype=np.int32)
    return Spearman(rho, n, (ends, ends + 1), shapes.reshape(-1, len(SHAPE)))
