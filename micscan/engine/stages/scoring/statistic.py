"""A statistic of pairs, and measuring a tile: the one place that routes and averages them."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.routing import Kernel, route
from micscan.engine.jobs.tiles import Tile, in_tables
from micscan.engine.stages.scoring.counted import Counted, count_block, count_listed
from micscan.kernels.batches.lanes.listed import count_shared_rows

OfPairs = Callable[[Prepared, np.ndarray, np.ndarray], ByPair]


@dataclass(frozen=True, eq=False)
class Statistic:
    """Some values for each pair, and the ways to find them in one draw of the adjusting.

    Attributes
    ----------
    values
        Their names and types. A way may leave some out, which are then 0.
    averaged
        Those that are means over the draws. The rest are the first draw's.
    of_rows
        Finds them for any pairs of numbers, given the two variables of each. The next three are
        quicker ways for some pairs, and may be None.
    of_complete, of_tables, of_block
        For pairs without gaps, for counted tables, and for a whole tile that is in blocks.
        Tables come first, where they serve the tile.
    of_levels
        For pairs with three levels or more. Without it they get only their n.
    finish
        Completes the values, in place, of all the pairs that are not in blocks.
    if_adjusted
        Statistics that stand in for it in an adjusted scan, if any must.
    """

    values: dict[str, DTypeLike]
    averaged: tuple[str, ...]
    of_rows: OfPairs
    of_complete: OfPairs | None = None
    of_tables: Callable[[Counted], ByPair] | None = None
    of_block: Callable[[Prepared, Tile], ByPair] | None = None
    of_levels: OfPairs | None = None
    finish: Callable[[Prepared, Listed, ByPair], None] | None = None
    if_adjusted: tuple["Statistic", ...] = ()


def as_measured(prepared: Prepared, statistics: Sequence[Statistic]) -> list[Statistic]:
    """With those in their place that stand in for any, and each once."""
    adjusted = prepared.adjusted is not None
    own = (each.if_adjusted if adjusted and each.if_adjusted else [each] for each in statistics)
    return list(dict.fromkeys(itertools.chain(*own)))


def measure(prepared: Prepared, tile: Tile, *statistics: Statistic) -> ByPair:
    """The statistics' values for the tile's pairs, in the order of its `ends`."""
    (first, *later), measured = prepared.draws, as_measured(prepared, statistics)
    found = _in_one_draw(first, tile, measured)
    if later and (drawn := [each for each in measured if each.averaged]):
        names = [name for each in drawn for name in each.averaged if name in found]
        sums = {name: found[name].astype(float) for name in names}
        for draw in later:
            values = _in_one_draw(draw, tile, drawn)
            for name in names:
                sums[name] += values[name]
        found |= {name: (sums[name] / (1 + len(later))).astype(found[name].dtype) for name in names}
    if prepared.categorical.any():
        _order_categories(prepared, tile.ends, found)
    return found


def _order_categories(prepared: Prepared, ends: Listed, found: ByPair) -> None:
    """Two levels have an order, which gives a trend its sign. No category has a scale."""
    if "spearman" in found:
        found["spearman"] *= prepared.direction[ends.first] * prepared.direction[ends.second]
    if "pearson" in found:
        found["pearson"][prepared.categorical[ends.first] | prepared.categorical[ends.second]] = (
            np.nan
        )


def count_rows(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each pair's n."""
    variables, places = prepared.places_of(first, second)
    return count_shared_rows(prepared.codes[variables] > 0, *places)


def _in_one_draw(prepared: Prepared, tile: Tile, statistics: Sequence[Statistic]) -> ByPair:
    found: ByPair = {}
    listed, of_tables = [], []
    counted_together = in_tables(prepared, tile)
    for each in statistics:
        if counted_together and each.of_tables:
            of_tables.append(each)
        elif tile.in_blocks and each.of_block:
            found |= each.of_block(prepared, tile)
        else:
            listed.append(each)
    if of_tables:
        found |= _from_block_of_tables(prepared, tile, of_tables)
    if listed:
        kinds = {name: kind for each in listed for name, kind in each.values.items()}
        found |= {name: np.zeros(tile.ends.size, kind) for name, kind in kinds.items()}
        for places, values in _by_kernel(prepared, *tile.ends, listed):
            for name in values.keys() & kinds:
                found[name][slice(None) if places is None else places] = values[name]
        for each in listed:
            if each.finish:
                each.finish(prepared, tile.ends, found)
    return found


def _from_block_of_tables(prepared: Prepared, tile: Tile, statistics: list[Statistic]) -> ByPair:
    matrices: ByPair = {}
    size = math.prod(map(len, tile.sides))
    for cells, counted in count_block(prepared, tile):
        for each in statistics:
            assert each.of_tables
            for name, values in each.of_tables(counted).items():
                if name not in matrices:
                    matrices[name] = np.empty(size, each.values[name])
                matrices[name][cells] = values.astype(matrices[name].dtype, copy=False)
    return {name: tile.pick(matrix) for name, matrix in matrices.items()}


def _by_kernel(
    prepared: Prepared, first: np.ndarray, second: np.ndarray, statistics: list[Statistic]
) -> Iterator[tuple[np.ndarray | None, ByPair]]:
    """Values, each with the places of their pairs, or with None for all."""
    for kernel, some in route(prepared, first, second):
        places = None if len(some) == len(first) else some
        ends = (first, second) if places is None else (first[some], second[some])
        of_tables = [each.of_tables for each in statistics if each.of_tables]
        if kernel is Kernel.TABLES and of_tables:
            for within, counted in count_listed(prepared, *ends):  # once for all the statistics
                yield from ((some[within], way(counted)) for way in of_tables)
        for each in statistics:
            if kernel is Kernel.LEVELS:
                yield places, (each.of_levels or _only_n)(prepared, *ends)
            elif kernel is Kernel.COMPLETE and each.of_complete:
                yield places, each.of_complete(prepared, *ends)
            elif not (kernel is Kernel.TABLES and each.of_tables):
                yield places, each.of_rows(prepared, *ends)


def _only_n(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> ByPair:
    return {"n": count_rows(prepared, first, second)}
