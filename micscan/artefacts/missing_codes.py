"""Numbers that stand for a missing value, known by how far they lie from all the others."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from micscan.inputs.table import Table

# Surveys have a code each for refused, not known and not asked.
_MOST_AT_AN_END = 3
_FEWEST_CELLS, _FEWEST_OTHERS = 4, 8
# Up to this many values, a variable may be doses or grades, which lie far apart by design.
_FEW_VALUES = 10
_MOST_SAMPLES, _MOST_VARIABLES, _MOST_CODES = 20_000, 500, 6


class Code(NamedTuple):
    """A value, and the variables that it does not belong in."""

    value: float
    names: list[Hashable]


def find_codes(table: Table) -> list[Code]:
    """Values that recur far beyond the rest of their variables, and seldom stand among them."""
    random = np.random.default_rng(0)
    step = -(-table.codes.shape[1] // _MOST_SAMPLES)
    low, high = _outlying(table)
    suspects = np.flatnonzero(low + high)
    chosen = np.sort(random.permutation(suspects)[:_MOST_VARIABLES])
    cells: dict[float, Counter[int]] = defaultdict(Counter)
    for at in chosen.tolist():
        levels, counts = _levels(table, at), _counts(table, at, step)
        rest = counts[low[at] : len(levels) - high[at]].sum()
        # Where the lowest value is most of a variable, it is the floor of sparse data.
        ends = [*range(low[at] * (counts[: low[at]].sum() <= rest)), *range(-high[at], 0)]
        for end in ends if rest >= _FEWEST_OTHERS else []:
            if _is_typed(levels[end]):
                cells[float(levels[end])][at] = int(counts[end])
    codes = []
    for value in sorted(cells, key=lambda value: -cells[value].total())[:_MOST_CODES]:
        own = cells[value]
        graded = np.diff(table.offsets)[list(own)].max() > _FEW_VALUES
        # A lone variable may well be zero wherever it is off.
        fewest = 3 if value == 0 else 1 if graded else 2
        # Among many variables with long tails, a few outliers are equal by chance.
        if len(own) < fewest or own.total() < _FEWEST_CELLS + np.log2(len(suspects)):
            continue
        if _is_limit(table.levels, value):
            continue
        others = np.setdiff1d(_holders(table, value), np.setdiff1d(suspects, chosen))
        others = random.permutation(np.setdiff1d(others, list(own)))
        among = [_counts(table, at, step)[_levels(table, at) == value][0] for at in others[:50]]
        if not among or own.total() * len(suspects) / len(chosen) > np.mean(among) * len(others):
            codes.append(Code(value, list(table.names[list(own)])))
    return sorted(codes)


def _outlying(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """How many of each variable's lowest values, and of its highest, are cut off from the rest.

    The gap is as wide as all the rest; or it parts negative values from whole numbers that never
    come near to zero.
    """
    starts, ends = table.offsets[:-1], table.offsets[1:]
    low, high = np.zeros((2, len(starts)), int)
    for below, above in itertools.product(range(_MOST_AT_AN_END + 1), repeat=2):
        at = np.flatnonzero((ends - starts >= below + above + 2) & (below + above > low + high))
        first, last = starts[at] + below, ends[at] - above - 1
        least, most = table.levels[first], table.levels[last]
        under, over = table.levels[first - (below > 0)], table.levels[last + (above > 0)]
        with np.errstate(all="ignore"):
            steps = 4 * (most - least) / (last - first)
            wide = np.maximum(most - least, steps)
            unsigned = (under < 0) & (least >= 0) & (least == np.floor(least))
            low_is_apart = least - under >= np.where(unsigned, steps, wide)
            apart = (low_is_apart | (below == 0)) & ((over - most >= wide) | (above == 0))
        low[at[apart]], high[at[apart]] = below, above
    return low, high


def _is_typed(value: float) -> bool:
    """Whether somebody could have chosen it: it is whole, or one digit over and over."""
    return bool(np.isfinite(value)) and (value % 1 == 0 or len(set(f"{value}") - set("-.")) == 1)


def _is_limit(levels: np.ndarray, value: float) -> bool:
    """Whether it is where an instrument's scale ends: measurements come near it, and none past."""
    near = levels[np.abs(levels - value) < abs(value) / 5]
    return value in (levels.min(), levels.max()) and (near % 1 != 0).sum() >= _FEWEST_CELLS


def _levels(table: Table, variable: int) -> np.ndarray:
    return table.levels[table.offsets[variable] : table.offsets[variable + 1]]


def _counts(table: Table, variable: int, step: int) -> np.ndarray:
    """How often each of its values occurs among every `step`-th sample."""
    slots = len(_levels(table, variable)) + 1
    return np.bincount(table.codes[variable, ::step], minlength=slots)[1:]


def _holders(table: Table, value: float) -> np.ndarray:
    return np.searchsorted(table.offsets, np.flatnonzero(table.levels == value), "right") - 1
