"""Spearman's coefficient alone, at far less than a pair's scores, with what its test needs."""

import numpy as np

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.counted import Counted
from micscan.engine.stages.scoring.partial import PARTIAL
from micscan.engine.stages.scoring.statistic import Statistic
from micscan.kernels.spearman.complete import spearman_in_grid
from micscan.kernels.spearman.ranks import SHAPE, Ranks
from micscan.kernels.spearman.shared_rows import spearman_on_shared_rows


def _of_rows(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> ByPair:
    variables, places = prepared.places_of(first, second)
    rho, n, shapes = spearman_on_shared_rows(prepared.codes[variables], *places)
    return {"spearman": rho, "n": n, "shapes": shapes}


def _of_tables(counted: Counted) -> ByPair:
    sides = counted.sides
    own = {} if counted.in_blocks else {"n": counted.n, "shapes": sides.shapes[counted.ends]}
    return {"spearman": counted.correlate(sides.rank_units)} | own


def _of_block(prepared: Prepared, tile: Tile) -> ByPair:
    variables, left = tile.pairs.variables, len(tile.sides[0])
    ranks = Ranks.of(prepared.margins.take(variables))
    return {"spearman": spearman_in_grid(prepared.codes, variables, left, ranks, *tile.ends)}


# Outside blocks a pair also gets its n, and the shapes of its two variables' ranks on those rows.
SPEARMAN = Statistic(
    {"spearman": "f8", "n": "i8", "shapes": ("f8", (2, len(SHAPE)))},
    (),
    _of_rows,
    of_tables=_of_tables,
    of_block=_of_block,
    if_adjusted=(PARTIAL,),
)
