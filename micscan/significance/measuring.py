"""The p of some scores against one null, in about a given time."""

import numpy as np

from micscan.kernels.simd.vectors import LANES
from micscan.significance import effort
from micscan.significance.shuffling import Null
from micscan.significance.splitting import Splitting
from micscan.significance.tails import read_tails

_IDLE_SECONDS = 1e-3  # draws that take this long are as good as free
_FIRST_DRAWS = 256


def is_slow(seconds: float) -> bool:
    """Whether draws that take so long are worth sparing."""
    return LANES * seconds > _IDLE_SECONDS


def far_bound(null: Null, steps: np.ndarray, depth: float) -> np.ndarray | None:
    """Bounds on p that need no draw, if every bound is under `depth`."""
    bounds = null.ceiling(steps)
    return bounds if bounds.max() <= depth else None


def plain_draws(null: Null, count: int) -> np.ndarray:
    """The steps of that many plain shuffles."""
    return null.shuffle(null.room(count, with_pairings=False))


def least_draws(null: Null) -> int:
    """Those of a first look."""
    return effort.batches(min(_IDLE_SECONDS / null.seconds, _FIRST_DRAWS))


def first_look(null: Null, steps: np.ndarray, depth: float) -> np.ndarray:
    """The p of each step, in as little time as is safe."""
    if is_slow(null.seconds) and (bounds := far_bound(null, steps, depth)) is not None:
        return bounds
    return read_tails([plain_draws(null, least_draws(null))], [steps])[0].p


def measure(
    null: Null, steps: np.ndarray, threshold: float, depth: float, seconds: float
) -> np.ndarray:
    """The p of each step in about `seconds`: at best down to `depth`, and first at `threshold`."""
    draws = seconds / null.seconds
    plain = max(effort.batches(draws), least_draws(null))
    if plan := effort.plan_splitting(plain, draws, null.cells, steps, threshold, depth):
        return Splitting(null, plan[0]).deepen(steps, plan[1]).p_values(steps)
    return read_tails([plain_draws(null, plain)], [steps])[0].p
