"""The test of Spearman's coefficient."""

import numpy as np

from micscan._settings import Settings
from micscan.adjusting.tables import Adjusted
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.partial import is_mostly_unwanted
from micscan.engine.stages.scoring.spearman import SPEARMAN
from micscan.engine.stages.testing.pair_test import ClosedForm
from micscan.kernels.spearman.partial import partial_steps, shapes_in_grid, shapes_listed
from micscan.kernels.spearman.ranks import GAP, SHAPE, Ranks
from micscan.kernels.spearman.trend import trend_steps


class Trend(ClosedForm):
    """It does not apply to a pair with no coefficient, or with too few rows."""

    column, statistic = "p_trend", SPEARMAN

    def is_wanted(self, settings: Settings) -> bool:
        return settings.trend

    def keys(self, job: Job, tile: Tile, measured: ByPair) -> np.ndarray:
        prepared, rho, (first, second) = job.prepared, measured["spearman"], tile.ends
        n = np.full(len(rho), prepared.rows, np.int64) if tile.in_blocks else measured["n"]
        if not tile.in_blocks:
            rho = np.where(n < prepared.fewest_rows, np.nan, rho)
        if prepared.adjusted is not None:
            return _of_residuals(prepared, prepared.adjusted, tile, rho, n)
        if tile.in_blocks:
            variables, shapes = tile.pairs.variables, np.empty((len(prepared.codes), len(SHAPE)))
            shapes[variables] = Ranks.of(prepared.margins.take(variables)).shapes
            return trend_steps(rho, n, (first, second), shapes)
        places, shapes = 2 * np.arange(len(rho)), measured["shapes"].reshape(-1, len(SHAPE))
        return trend_steps(rho, n, (places, places + 1), shapes)


def _of_residuals(
    prepared: Prepared, adjusted: Adjusted, tile: Tile, rho: np.ndarray, n: np.ndarray
) -> np.ndarray:
    variables, gaps = tile.pairs.variables, np.zeros(len(prepared.codes))
    gaps[variables] = np.nan_to_num(Ranks.of(prepared.margins.take(variables)).shapes[:, GAP])
    if adjusted.closure is not None:
        # That is only an estimate, so it may weaken a trend and never makes one.
        (a, b), (x, y) = adjusted.closure, tile.ends
        rho = np.maximum(np.abs(rho) - np.maximum(np.sign(rho) * (a[x] * b[y] + b[x] * a[y]), 0), 0)
    residuals, sizes = adjusted.residuals, adjusted.design.groups.sizes
    if tile.in_blocks and not is_mostly_unwanted(tile):
        shapes = shapes_in_grid(residuals.moments, sizes, tile.sides, tile.pick)
    else:
        shapes = shapes_listed(residuals.moments, sizes, tile.ends, residuals.whole)
    return partial_steps(rho, n, tile.ends, residuals.free, gaps, shapes)
