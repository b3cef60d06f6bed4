"""Finding the column that labels subjects, where their repeated samples would mislead a test.

The variance of a correlation between independent variables grows by the design effect
1 + (m - 1) a b, for sets of m samples in which the two have intraclass correlations a and b.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.artefacts.repeats.columns import Column
from micscan.artefacts.repeats.likeness import Likeness, Runs, likeness
from micscan.artefacts.repeats.names import Role
from micscan.artefacts.repeats.sides import Side

# At this design effect, 1.3 times as many independent pairs reach p = 0.001 as should.
_LEAST_EFFECT = 1.05
_MOST_SAMPLES, _FEWEST_KEPT, _MOST_IN_ALL = 1500, 4, 8000
# From `benchmarks.repeats clean power`. A column without the name is one of many that are tried.
_LEVEL, _UNNAMED_LEVEL, _LEAST_ROUGH = 0.01, 1e-4, 0.4
_FEWEST_NESTED = 4


class Subjects(NamedTuple):
    """Their column, and the variables that are constant within each."""

    column: Column
    traits: list[Hashable]


def find_subjects(
    columns: Sequence[Column], sides: Sequence[Side], *, compared: bool = False
) -> Subjects | None:
    """The likeliest of the columns that are of these samples, if any is.

    `sides` are one where the pairs lie among the same variables, and else two. `compared` says
    that the samples are one of the groups that are tested against each other.
    """
    repeated = [c for c in columns if c.count > 1 and c.fellows >= _LEAST_EFFECT - 1]
    # A few serial labels may be subjects too, if a trait or a group is a set of them.
    may_nest = compared or len(sides) > 1
    tried = [
        column
        for column in repeated
        if column.role != Role.FACTOR
        and (column.is_named or column.has_many or (may_nest and column.is_serial))
    ]
    # Of named columns the coarsest is best. An unnamed one may only be a subject's birthday.
    tried.sort(key=lambda c: (c.role, c.count) if c.is_named else (2 + c.is_numeric, -c.count))
    most = _MOST_IN_ALL // min(sides[0].table.codes.shape[1], _MOST_SAMPLES)
    for column in tried[:most]:
        nested = compared and column.count < len(column.labels)
        if (traits := _judge(column, columns, sides, nested=nested)) is not None:
            return Subjects(column, traits)
    return None


def _judge(
    column: Column, columns: Sequence[Column], sides: Sequence[Side], *, nested: bool
) -> list[Hashable] | None:
    """The traits that are constant within its levels, or None if it gives no cause to warn."""
    samples, runs = _some_samples(column)
    places = column.places(column.levels[samples[runs.starts]])
    sorted_out = [_sort_out(side, column, samples, runs, places) for side in sides]
    traits = {name: keys for _, own in sorted_out for name, keys in own.items()}
    nested |= len(sides) > 1 and bool(traits) and column.count >= _FEWEST_NESTED
    if not (column.is_named or column.has_many or nested):
        return None
    coarser = _coarser(column, columns, samples, runs)
    if coarser is None:
        return None
    orders = [np.zeros(len(places)) if column.is_named else places, *traits.values(), *coarser]
    found = [
        likeness(side.scores(samples)[varied], runs, orders) if varied.any() else None
        for side, (varied, _) in zip(sides, sorted_out, strict=True)
    ]
    if not column.is_named and not any(map(_is_clear, found)):
        return None
    alike = [0 if own is None or own.p_value > _LEVEL else own.correlation for own in found]
    fixed = [float(bool(own)) for _, own in sorted_out]
    if column.fellows * max(alike[0] * fixed[-1], fixed[0] * alike[-1]) >= _LEAST_EFFECT - 1:
        return list(traits)
    if not any(found) and len(traits) > 1 and min(fixed):  # there is nothing but traits
        return list(traits)
    return [] if column.fellows * alike[0] * alike[-1] >= _LEAST_EFFECT - 1 else None


def _coarser(
    column: Column, columns: Sequence[Column], samples: np.ndarray, runs: Runs
) -> list[np.ndarray] | None:
    """Each level's value of the columns that are constant there. None if it is a factor's code."""
    orders = []
    for other in columns:
        shared = runs.shared(other.levels[samples] + 1)
        if other is column or shared.min() < 0 or not shared.any():
            continue
        if other.is_numeric or len(np.unique(shared)) < len(shared):
            orders.append(np.where(shared, other.places(np.maximum(shared - 1, 0)), np.inf))
        elif other.role == Role.FACTOR and not column.is_named:
            return None
    return orders


def _is_clear(found: Likeness | None) -> bool:
    return found is not None and found.p_value <= _UNNAMED_LEVEL and found.rough >= _LEAST_ROUGH


def _some_samples(column: Column) -> tuple[np.ndarray, Runs]:
    """A bounded number, level after level. Levels that recur come first, with several each."""
    random = np.random.default_rng(0)
    turn = random.permutation(len(column.sizes)) + len(column.sizes) * (column.sizes < 2)
    shuffled = random.permutation(np.flatnonzero(column.levels >= 0))
    ordered = shuffled[np.argsort(turn[column.levels[shuffled]], kind="stable")]
    if len(ordered) > _MOST_SAMPLES:
        starts, sizes = _runs(column.levels[ordered])
        place = np.arange(len(ordered)) - np.repeat(starts, sizes)
        ordered = ordered[place < max(_MOST_SAMPLES // column.count, _FEWEST_KEPT)][:_MOST_SAMPLES]
    return ordered, _runs(column.levels[ordered])


def _runs(levels: np.ndarray) -> Runs:
    starts = np.flatnonzero(np.diff(levels, prepend=-1))
    return Runs(starts, np.diff(starts, append=len(levels)))


def _sort_out(
    side: Side, column: Column, samples: np.ndarray, runs: Runs, places: np.ndarray
) -> tuple[np.ndarray, dict[Hashable, np.ndarray]]:
    """Which variables vary within the levels, and the others' value in each level, by name.

    A variable that only spells the column another way is in neither.
    """
    codes = side.given.codes[np.ix_(side.variables, samples)]
    shared, traits = runs.shared(codes), {}
    varied = shared.min(axis=1) < 0
    for at in np.flatnonzero(~varied).tolist():
        variable, keys = int(side.variables[at]), shared[at]
        name, known = side.given.names[variable], keys > 0
        # A rare value may be alone in its level, which shows nothing.
        repeats = np.bincount(keys, np.maximum(runs.sums(codes[at] > 0) - 1, 0))
        if repeats.sum() - repeats.max() < 2 or str(name) == str(column.name):
            continue
        in_turn = pd.Index(keys[known][np.argsort(places[known])])
        in_step = in_turn.is_monotonic_increasing or in_turn.is_monotonic_decreasing
        recoded = variable in side.given.categories or (in_step and not column.is_named)
        if not (in_turn.is_unique and recoded):
            traits[name] = keys
    return varied, traits
