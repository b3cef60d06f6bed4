"""The correlations of listed pairs, as a result gives them."""

from functools import partial

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.joint import table_correlations
from micscan.engine.stages.scoring.units import Distinct
from micscan.kernels.batches.correlations import correlate, multiply

_MOST_CELLS = 5 * 2**20  # in the columns that are expanded at once, which a tile's two sides fit
_LONG_FROM, _AT_ONCE = 1024, 8


def correlations(job: Job, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """Pearson, Spearman and n. A category has neither coefficient."""
    found, *later = (_correlate(draw, first, second) for draw in job.draws)
    for at in (0, 1) if later else ():
        found[at][:] = sum(draw[at] for draw in (found, *later)) / (1 + len(later))
    if job.categorical.any():
        undefined = job.categorical[first] | job.categorical[second]
        found[0][undefined] = found[1][undefined] = np.nan
    return found


def _correlate(job: Job, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    if len(first) and job.complete[job.variables].all() and not job.few[job.variables].any():
        return _in_slabs(job, first, second, whole=True)
    few, whole = (each[first] & each[second] for each in (job.few, job.complete))
    found = (np.empty(len(first)), np.empty(len(first)), np.empty(len(first), np.int64))
    for which, correlate_some in (
        (few, table_correlations),
        (~few & whole, partial(_in_slabs, whole=True)),
        (~few & ~whole, partial(_in_slabs, whole=False)),
    ):
        if which.any():
            places = slice(None) if which.all() else np.flatnonzero(which)
            some = correlate_some(job, first[places], second[places])
            for column, part in zip(found, some, strict=True):
                column[places] = part
    return found


def _in_slabs(
    job: Job, first: np.ndarray, second: np.ndarray, whole: bool
) -> tuple[np.ndarray, ...]:
    """The same, for pairs of complete variables if `whole`, and else for any."""
    variables, (one, other) = job.places_of(first, second)
    if len(variables) * job.rows > _MOST_CELLS and len(first) > 1:
        ends = zip(np.array_split(first, 2), np.array_split(second, 2), strict=True)
        halves = [_in_slabs(job, *half, whole) for half in ends]
        return tuple(map(np.concatenate, zip(*halves, strict=True)))
    if not whole:
        return correlate(job.sort(variables), job.numbers(variables), one, other)
    # Long columns stay in cache only if a few meet all their partners before the next few.
    order = np.lexsort((other, one // _AT_ONCE)) if job.rows >= _LONG_FROM else slice(None)
    distinct, found = Distinct(job, variables), np.empty((2, len(first)))
    for coefficients, units in zip(found, (distinct.unit_values, distinct.unit_ranks), strict=True):
        coefficients[order] = multiply(units(np.float64), one[order], other[order])
    return found[0], found[1], np.full(len(first), job.rows, np.int64)
