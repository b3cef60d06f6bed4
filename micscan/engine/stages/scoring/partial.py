"""Spearman's coefficient in an adjusted scan: the correlation of residuals, which no draw moves."""

import numpy as np

from micscan.adjusting.correlating import HeldResiduals
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.statistic import Statistic

_ALONE = 20  # pairs in a matrix that cost as much as one alone


def _residuals(prepared: Prepared) -> HeldResiduals:
    assert prepared.adjusted is not None
    return prepared.adjusted.residuals


def _of_rows(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> ByPair:
    rho, n = _residuals(prepared).listed(first, second)
    return {"spearman": rho, "n": n}


def _of_block(prepared: Prepared, tile: Tile) -> ByPair:
    if is_mostly_unwanted(tile):
        return {"spearman": _residuals(prepared).listed(*tile.ends)[0]}
    return {"spearman": tile.pick(_residuals(prepared).in_grid(*tile.sides))}


def is_mostly_unwanted(tile: Tile) -> bool:
    """Whether a tile's pairs are sooner found one by one than as a matrix. Both give the same."""
    return tile.wanted is not None and _ALONE * int(tile.wanted.sum()) < len(tile.wanted)


PARTIAL = Statistic({"spearman": "f8", "n": "i8"}, (), _of_rows, of_block=_of_block)
