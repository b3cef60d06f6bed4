"""Equitability: the widest range of R² that one value of a statistic could come from."""

from typing import NamedTuple

import numpy as np

_STEPS = 1000


class Interval(NamedTuple):
    """A range of R², and a value of the statistic that occurs at both its ends."""

    low: float
    high: float
    value: float

    @property
    def width(self) -> float:
        return self.high - self.low


def widest_interval(r_squared: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Interval:
    """The paper's red interval, from bands of shape (relationships, levels of R²)."""
    fine = np.linspace(r_squared[0], r_squared[-1], _STEPS + 1)
    least = np.min([np.interp(fine, r_squared, band) for band in lower], axis=0)
    most = np.max([np.interp(fine, r_squared, band) for band in upper], axis=0)
    bottom, top = np.maximum.outer(least, least), np.minimum.outer(most, most)
    widths = np.where(bottom <= top, fine - fine[:, None], -1)
    ends = np.unravel_index(widths.argmax(), widths.shape)
    return Interval(fine[ends[0]], fine[ends[1]], (bottom[ends] + top[ends]) / 2)
