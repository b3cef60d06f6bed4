"""Which kernel a pair goes to, and about what it costs there."""

import math
from collections.abc import Iterator
from enum import IntEnum
from weakref import WeakKeyDictionary

import numpy as np

from micscan.categories.routing import FEWEST_LEVELS, Routes, route_levels
from micscan.engine.jobs.prepared import Prepared
from micscan.kernels import costs, warm_up
from micscan.kernels.joint.kinds import MOST_SMALL


class Kernel(IntEnum):
    """The ways to work on a pair."""

    LEVELS = 0  # a category has three levels or more on the pair's rows
    TABLES = 1  # from the joint table of two variables with few values
    COMPLETE = 2  # from the rows, of which neither variable lacks any
    ROWS = 3  # from the rows that both have


# A set of variables has the traits that all its variables have. So has a pair, but it is `_SMALL`
# if either side is. A side that small makes a table of a complete partner that is only `_TABLED`.
_FEW, _COMPLETE, _TABLED, _SMALL, _NUMBERS = 1, 2, 4, 8, 16
_KERNELS = np.array([Kernel.ROWS, Kernel.TABLES, Kernel.COMPLETE, Kernel.TABLES] * 8, np.int8)
_KERNELS[_COMPLETE + _TABLED + _SMALL :: _NUMBERS] = Kernel.TABLES
# Few values are in tiers that end at these, as a table's cost grows steeply with them.
_TIERS = (MOST_SMALL, 64, 256)
# Pairs with gaps share lanes only if they have about as many rows. So few variables stay together.
_FEW_WITH_GAPS = 128
_WEIGHT_FOR_NULLS = 4
_CELLS_A_SIDE, _ENTRIES_A_SIDE = 2**27, 2**24  # of a tile of joint tables
_KNOWN_TRAITS: WeakKeyDictionary[Prepared, np.ndarray] = WeakKeyDictionary()  # each null asks


def _traits(prepared: Prepared) -> np.ndarray:
    if prepared not in _KNOWN_TRAITS:
        values, most = prepared.values, costs.most_values(prepared.resolution, prepared.rows, True)
        traits = _FEW * prepared.few + _COMPLETE * prepared.complete
        traits += _TABLED * (values <= most) + _SMALL * prepared.small
        traits += _NUMBERS * (~prepared.categorical | (values < FEWEST_LEVELS))
        _KNOWN_TRAITS[prepared] = traits.astype(np.int8)
    return _KNOWN_TRAITS[prepared]


def _of_pair(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.asarray((one & other) | ((one | other) & _SMALL))


def route(
    prepared: Prepared, first: np.ndarray, second: np.ndarray
) -> Iterator[tuple[Kernel, np.ndarray]]:
    """Each kernel that some of the pairs go to, and their places."""
    own = _traits(prepared)
    traits = _of_pair(own[first], own[second])
    kernels = _KERNELS[traits]
    if len(some := np.flatnonzero(traits < _NUMBERS)):
        kernels[some[_in_levels(prepared, own, first[some], second[some])]] = Kernel.LEVELS
    for kernel in Kernel:
        if len(places := np.flatnonzero(kernels == kernel)):
            yield kernel, places


def _in_levels(
    prepared: Prepared, traits: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Whether a category keeps three levels on each pair's rows, counted only where in doubt."""
    counts, starts = prepared.margins.counts, prepared.margins.starts[:-1]
    # A category's codes start from its commonest level.
    third = counts.take(starts + FEWEST_LEVELS, mode="clip") * (traits < _NUMBERS)
    gaps = counts[starts]
    found = (third[first] > gaps[second]) | (third[second] > gaps[first])
    if len(doubtful := np.flatnonzero(~found)):
        found[doubtful] = level_routes(prepared, first[doubtful], second[doubtful])[1].in_levels
    return found


def kernel_for(prepared: Prepared, *sides: np.ndarray) -> Kernel:
    """The quickest that can take any pair between two sides, or within one, as numbers."""
    traits = [np.bitwise_and.reduce(_traits(prepared)[side], axis=None) for side in sides]
    return Kernel(int(_KERNELS[_of_pair(traits[0], traits[-1])]))


def level_routes(
    prepared: Prepared, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, Routes]:
    """The codes of the variables of some pairs with categories, and how each pair is scored."""
    variables, places = prepared.places_of(first, second)
    codes, categorical = (
        np.array(prepared.codes[variables], np.uint32),
        prepared.categorical[variables],
    )
    return codes, route_levels(codes, categorical, places[0], places[1], prepared.resolution)


def by_kind(prepared: Prepared, variables: np.ndarray) -> list[np.ndarray]:
    """The variables in sets that one kernel scores at a like cost, with like ties together."""
    traits, gapped = _traits(prepared)[variables], ~prepared.complete[variables]
    # Tables need a partner with few values, or a small one.
    traits[gapped | ~prepared.small.any()] &= ~_TABLED
    tiers = np.searchsorted(_TIERS, prepared.values[variables])
    kinds = np.where(traits & (_FEW | _TABLED), tiers, len(_TIERS))
    kinds = kinds * _NUMBERS + (_NUMBERS - 1 - traits % _NUMBERS)
    if gapped.sum() <= _FEW_WITH_GAPS:
        kinds[gapped] = _NUMBERS * (len(_TIERS) + 1)
    order = np.lexsort((prepared.classes[variables], prepared.in_lanes[variables], kinds))
    return np.split(variables[order], np.flatnonzero(np.diff(kinds[order], prepend=-1)))[1:]


def typical_work(prepared: Prepared, left: np.ndarray, right: np.ndarray) -> costs.Work:
    """That of a pair between two sets of variables, in one draw."""
    sides = (
        costs.Side(
            int(prepared.values[each].sum()) // len(each),
            int(prepared.outside[each].sum(dtype=np.int64)) // len(each),
        )
        for each in (left, right)
    )
    return costs.work(prepared.resolution, prepared.rows, *sides)


def pair_seconds(
    prepared: Prepared,
    left: np.ndarray,
    right: np.ndarray,
    *,
    in_blocks: bool,
    for_nulls: bool = False,
) -> float:
    """A rough time for scoring such a pair in every draw.

    Nulls get a share of that, and gain less from lanes. So `for_nulls` it keeps less of that gain.
    """
    work = typical_work(prepared, left, right)
    if kernel_for(prepared, left, right) is not Kernel.TABLES:
        seconds = costs.seconds(costs.BLOCK if in_blocks else costs.LANE, work)
    else:
        alone = math.prod((prepared.in_lanes[side] == 0).mean() for side in (left, right))
        seconds = costs.table_seconds(work, alone if in_blocks else 1)
        if for_nulls:
            seconds = min(_WEIGHT_FOR_NULLS * seconds, costs.table_seconds(work, 1))
    return (1 + len(prepared.redraws)) * seconds


def longest_side(prepared: Prepared, *sides: np.ndarray) -> int:
    """How many variables like these can be made ready for scoring at once."""
    if kernel_for(prepared, *sides) is not Kernel.TABLES:
        return costs.longest_side(prepared.rows)
    outside = max(int(prepared.outside[np.concatenate(sides)].mean()), 1)
    return max(min(_CELLS_A_SIDE // prepared.rows, _ENTRIES_A_SIDE // outside), 8)


def compile_for(prepared: Prepared, variables: np.ndarray) -> None:
    """Compile the large kernels that they need, so that workers find them in the cache."""
    if (prepared.few | prepared.small)[variables].any():
        warm_up.tables(in_lanes=bool(prepared.in_lanes[variables].any()))
    if kernel_for(prepared, variables) is not Kernel.TABLES:
        warm_up.rows(prepared.rows)
