"""Spearman's coefficient in an adjusted scan: the correlation of residuals, which no draw moves."""

import numpy as np

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.statistic import Statistic
from micscan.kernels.spearman.partial import correlate_grid, correlate_listed


def _residuals(prepared: Prepared) -> np.ndarray:
    assert prepared.adjusted is not None
    return prepared.adjusted.residuals.values


def _of_rows(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> ByPair:
    rho, n = correlate_listed(_residuals(prepared), first, second)
    return {"spearman": rho, "n": n}


def _of_block(prepared: Prepared, tile: Tile) -> ByPair:
    residuals = _residuals(prepared)[:, : prepared.rows]
    return {"spearman": tile.pick(correlate_grid(residuals, *tile.sides))}


PARTIAL = Statistic({"spearman": "f8", "n": "i8"}, (), _of_rows, of_block=_of_block)
