"""Pearson's and Spearman's coefficients as a result gives them, with n."""

from collections.abc import Callable
from functools import partial

import numpy as np

from micscan.engine.jobs.by_pair import ByPair, join
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.stages.scoring.counted import Counted
from micscan.engine.stages.scoring.partial import PARTIAL
from micscan.engine.stages.scoring.statistic import Statistic
from micscan.engine.stages.scoring.units import Units
from micscan.kernels.batches.correlations import correlate, multiply
from micscan.kernels.ordering import sort_columns

_MOST_CELLS = 5 * 2**20  # in the columns that are expanded at once, which a tile's two sides fit
_LONG_FROM, _AT_ONCE = 1024, 8


def _in_slabs(
    way: Callable[..., ByPair], prepared: Prepared, first: np.ndarray, second: np.ndarray
) -> ByPair:
    """`way` gets some variables, and the places among them of each pair's two."""
    variables, places = prepared.places_of(first, second)
    if len(variables) * prepared.rows > _MOST_CELLS and len(first) > 1:
        halves = zip(np.array_split(first, 2), np.array_split(second, 2), strict=True)
        return join([_in_slabs(way, prepared, *half) for half in halves])
    return way(prepared, variables, *places)


def _with_gaps(
    prepared: Prepared, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> ByPair:
    codes = prepared.codes[variables]
    # What stands in a missing cell means nothing.
    values = np.asarray(prepared.levels[(prepared.offsets[variables, None] - 1) + codes])
    pearson, spearman, n = correlate(sort_columns(codes), values, one, other)
    return {"pearson": pearson, "spearman": spearman, "n": n}


def _complete(
    names: list[str], prepared: Prepared, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> ByPair:
    # Long columns stay in cache only if a few meet all their partners before the next few.
    order = np.lexsort((other, one // _AT_ONCE)) if prepared.rows >= _LONG_FROM else slice(None)
    units, found = Units(prepared, variables), {name: np.empty(len(one)) for name in names}
    for name, coefficients in found.items():
        vectors = units.of_values() if name == "pearson" else units.of_ranks()
        coefficients[order] = multiply(vectors, one[order], other[order])
    return found | {"n": np.full(len(one), prepared.rows)}


def _of_tables(names: list[str], counted: Counted) -> ByPair:
    sides = counted.sides
    return {
        name: counted.correlate(sides.value_units if name == "pearson" else sides.rank_units)
        for name in names
    } | ({} if counted.in_blocks else {"n": counted.n})


def _statistic(names: list[str], *if_adjusted: Statistic) -> Statistic:
    return Statistic(
        {**dict.fromkeys(names, "f8"), "n": "i8"},
        ("pearson",),
        partial(_in_slabs, _with_gaps),
        of_complete=partial(_in_slabs, partial(_complete, names)),
        of_tables=partial(_of_tables, names),
        if_adjusted=if_adjusted,
    )


PEARSON = _statistic(["pearson"])
CORRELATIONS = _statistic(["pearson", "spearman"], PEARSON, PARTIAL)
