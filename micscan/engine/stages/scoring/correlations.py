"""The correlations of listed pairs, as a result gives them."""

import numpy as np

from micscan.engine.job import Job
from micscan.engine.stages.scoring.units import Distinct
from micscan.kernels.batches.correlations import correlate, multiply

_MOST_CELLS = 2**21  # in the columns that are expanded at once
_LONG_FROM, _AT_ONCE = 1024, 8


def correlations(job: Job, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """Pearson, Spearman and n. A category has neither coefficient."""
    whole = job.complete[first] & job.complete[second]
    found = (np.empty(len(first)), np.empty(len(first)), np.empty(len(first), np.int64))
    for kind in (True, False):
        if (which := whole == kind).any():
            places = slice(None) if which.all() else np.flatnonzero(which)
            some = _in_slabs(job, first[places], second[places], kind)
            for column, part in zip(found, some, strict=True):
                column[places] = part
    if job.categorical.any():
        undefined = job.categorical[first] | job.categorical[second]
        found[0][undefined] = found[1][undefined] = np.nan
    return found


def _in_slabs(
    job: Job, first: np.ndarray, second: np.ndarray, whole: bool
) -> tuple[np.ndarray, ...]:
    """The same, for pairs of complete variables if `whole`, and else for any."""
    used = np.zeros(len(job.codes), bool)
    used[first] = used[second] = True
    variables = np.flatnonzero(used)
    if len(variables) * job.rows > _MOST_CELLS and len(first) > 1:
        ends = zip(np.array_split(first, 2), np.array_split(second, 2), strict=True)
        halves = [_in_slabs(job, one, other, whole) for one, other in ends]
        return tuple(map(np.concatenate, zip(*halves, strict=True)))
    place = np.cumsum(used, dtype=np.int32) - 1
    one, other = place[first], place[second]
    if not whole:
        return correlate(job.sort(variables), job.values(variables), one, other)
    # Long columns stay in cache only if a few meet all their partners before the next few.
    order = np.lexsort((other, one // _AT_ONCE)) if job.rows >= _LONG_FROM else slice(None)
    distinct, found = Distinct(job, variables), np.empty((2, len(first)))
    for coefficients, units in zip(found, (distinct.unit_values, distinct.unit_ranks), strict=True):
        coefficients[order] = multiply(units(np.float64), one[order], other[order])
    return found[0], found[1], np.full(len(first), job.rows, np.int64)
