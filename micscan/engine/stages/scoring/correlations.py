"""Pearson's and Spearman's coefficients as a result gives them, with n."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from micscan.engine.jobs.by_pair import ByPair, join
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.stages.scoring.partial import PARTIAL
from micscan.engine.stages.scoring.statistic import Counted, Statistic
from micscan.engine.stages.scoring.units import Units
from micscan.kernels.batches.correlations import correlate, multiply
from micscan.kernels.joint.correlations import correlate_tables
from micscan.kernels.ordering import sort_columns

_MOST_CELLS = 5 * 2**20  # in the columns that are expanded at once, which a tile's two sides fit
_LONG_FROM, _AT_ONCE = 1024, 8
_NAMES = ("pearson", "spearman", "n")


def _in_slabs(
    way: Callable[..., tuple[np.ndarray, ...]],
    prepared: Prepared,
    first: np.ndarray,
    second: np.ndarray,
) -> ByPair:
    """`way` gets some variables, and the places among them of each pair's two."""
    variables, places = prepared.places_of(first, second)
    if len(variables) * prepared.rows > _MOST_CELLS and len(first) > 1:
        halves = zip(np.array_split(first, 2), np.array_split(second, 2), strict=True)
        return join([_in_slabs(way, prepared, *half) for half in halves])
    return dict(zip(_NAMES, way(prepared, variables, *places), strict=True))


def _with_gaps(
    prepared: Prepared, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, ...]:
    codes = prepared.codes[variables]
    # What stands in a missing cell means nothing.
    values = np.asarray(prepared.levels[(prepared.offsets[variables, None] - 1) + codes])
    return correlate(sort_columns(codes), values, one, other)


def _complete(
    prepared: Prepared, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, ...]:
    # Long columns stay in cache only if a few meet all their partners before the next few.
    order = np.lexsort((other, one // _AT_ONCE)) if prepared.rows >= _LONG_FROM else slice(None)
    units, found = Units(prepared, variables), np.zeros((2, len(one)))
    kinds = [units.of_values] + [units.of_ranks] * (prepared.adjusted is None)  # else `PARTIAL`'s
    for coefficients, vectors in zip(found, kinds, strict=False):
        coefficients[order] = multiply(vectors(), one[order], other[order])
    return found[0], found[1], np.full(len(one), prepared.rows)


def _of_tables(prepared: Prepared, counted: Counted) -> ByPair:
    values = prepared.levels_like(counted.margins, counted.ends.ravel())
    found = (correlate_tables(counted.tables, counted.margins, each) for each in (values, None))
    return dict(zip(_NAMES, (*found, counted.n), strict=True))


_PEARSON = Statistic(
    {"pearson": "f8"},
    ("pearson",),
    partial(_in_slabs, _with_gaps),
    of_complete=partial(_in_slabs, _complete),
    of_tables=_of_tables,
)
CORRELATIONS = replace(
    _PEARSON, values={"pearson": "f8", "spearman": "f8", "n": "i8"}, if_adjusted=(_PEARSON, PARTIAL)
)
