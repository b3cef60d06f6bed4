"""Where a pair's points and cuts go on the page."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.measures.pair import PairMeasure


class Placed(NamedTuple):
    """One axis of a scatter plot, with every position finite."""

    points: np.ndarray
    cuts: np.ndarray


def place(score: PairMeasure, ranks: bool) -> tuple[Placed, Placed]:
    """The x axis and the y axis, in the data's units or as ranks."""
    along = _by_rank if ranks else _by_value
    return along(score.data.x_values, score.grid.x), along(score.data.y_values, score.grid.y)


def at_most(most: int, rows: int) -> np.ndarray | slice:
    """The rows to draw: a seeded sample, since every k-th row could alias with a wave."""
    return slice(None) if rows <= most else np.random.default_rng(0).choice(rows, most, False)


def _by_value(values: np.ndarray, cuts: np.ndarray) -> Placed:
    """Infinite values, such as the logarithm of a zero count, go just beyond the finite ones."""
    finite = values[np.isfinite(values)]
    if len(finite) == len(values):
        return Placed(values, cuts)
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    gap = (high - low) / 10 or 1.0
    return Placed(values.clip(low - gap, high + gap), cuts.clip(low - gap / 2, high + gap / 2))


def _by_rank(values: np.ndarray, cuts: np.ndarray) -> Placed:
    below = np.searchsorted(np.sort(values), cuts, "right")
    return Placed(pd.Series(values).rank().to_numpy(), below + 0.5)
