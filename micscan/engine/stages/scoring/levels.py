"""MICe and TICe of the pairs in which a variable has three or more levels."""

import numpy as np

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.routing import level_routes
from micscan.kernels.joint.levels import level_tables
from micscan.kernels.joint.search import score_levels
from micscan.significance.levels import Scale, level_strata

_LEVELS_AT_ONCE = 2**14  # of the tables that are held, each with a few hundred columns at most


def score_level_pairs(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> ByPair:
    """With each pair's n, its stratum, and TICe's step in that."""
    codes, routes = level_routes(prepared, first, second)
    (mic, tic), (strata, steps) = np.zeros((2, len(first))), np.zeros((2, len(first)), np.int64)
    tested = np.flatnonzero(routes.n >= prepared.fewest_rows)
    batches = np.cumsum(routes.levels[tested]) // _LEVELS_AT_ONCE
    for at in np.split(tested, np.flatnonzero(np.diff(batches, prepend=-1)))[1:]:
        some = routes.take(at)
        counted = level_tables(codes, some.pairs, some.levels, prepared.resolution.c)
        mic[at], tic[at] = score_levels(counted.tables, some.pairs[:, 2].copy(), prepared.rows)
        shrunk = tic[at] * prepared.shrinkage(first[at], second[at])
        strata[at], steps[at] = level_strata(some, counted), Scale.of(some, counted).steps(shrunk)
    return {"mic_e": mic, "tic_e": tic, "n": routes.n, "stratum": strata, "step": steps}
