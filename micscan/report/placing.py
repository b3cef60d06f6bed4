"""Where a pair's points and cuts go on the page."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.categories.choosing import in_order
from micscan.report.views import View

MOST_NAMED_LEVELS = 30
_JITTER, _FEW = 0.3, 10
_MOST_HIDDEN = 0.25  # of the points, under others, before ties are jittered


class Placed(NamedTuple):
    """One axis of a scatter plot, with every position finite.

    A category's points are scattered about 0, 1, 2 and so on, in a strip for each of `levels`.
    `unmoved` has the points as they were before any scattering or jitter.
    """

    points: np.ndarray
    cuts: np.ndarray
    levels: list[str] | None = None
    unmoved: np.ndarray | None = None

    @property
    def jittered(self) -> bool:
        return self.unmoved is not None and self.levels is None

    @property
    def exact(self) -> np.ndarray:
        return self.points if self.unmoved is None else self.unmoved

    def take(self, rows: np.ndarray | slice) -> "Placed":
        unmoved = None if self.unmoved is None else self.unmoved[rows]
        return self._replace(points=self.points[rows], unmoved=unmoved)


def place(view: View, ranks: bool) -> tuple[Placed, Placed]:
    """The x axis and the y axis, in the data's units or as ranks."""
    along = _by_rank if ranks or view.ranked else _by_value
    x, y = (
        along(values, cuts) if levels is None else _by_level(values, levels, side)
        for side, (values, levels, cuts) in enumerate(view.sides())
    )
    hidden = len(np.unique(x.points + 1j * y.points)) < (1 - _MOST_HIDDEN) * view.score.n
    # Across a strip no two points are equal, yet a few values would be as many solid lines.
    lined = (x.levels or y.levels) and min(len(np.unique(own.points)) for own in (x, y)) <= _FEW
    if hidden or lined:
        x, y = _jittered(x, 0), _jittered(y, 1)
    return x.take(view.rows), y.take(view.rows)


def place_alone(values: np.ndarray, levels: pd.Index | None) -> Placed:
    """An axis of values without gaps, to set against any other."""
    return _by_value(values, np.zeros(0)) if levels is None else _by_level(values, levels, 0)


def counts_of(x: Placed, y: Placed) -> np.ndarray | None:
    """The rows by level of x and of y, if both are categories with few enough to read."""
    if not (x.levels and y.levels) or max(len(x.levels), len(y.levels)) > MOST_NAMED_LEVELS:
        return None
    counts = np.zeros((len(x.levels), len(y.levels)), np.int64)
    np.add.at(counts, tuple(np.rint([x.points, y.points]).astype(np.intp)), 1)
    return counts


def shares_of(x: Placed, y: Placed, classes: np.ndarray) -> np.ndarray:
    """For each cell of `counts_of`, the share of its rows that is in each class."""
    places = *np.rint([x.points, y.points]).astype(np.intp), classes
    counts = np.zeros([each.max() + 1 for each in places])
    np.add.at(counts, places, 1)
    return counts / counts.sum(axis=2, keepdims=True).clip(min=1)


def at_most(most: int, rows: int) -> np.ndarray | slice:
    """The rows to draw: a seeded sample, since every k-th row could alias with a wave."""
    return slice(None) if rows <= most else np.random.default_rng(0).choice(rows, most, False)


def _by_level(values: np.ndarray, levels: pd.Index, seed: int) -> Placed:
    present, places = np.unique(values.astype(np.intp), return_inverse=True)
    order = in_order(levels[present])
    jitter = np.random.default_rng(seed).uniform(-_JITTER, _JITTER, len(values))
    names = list(map(str, levels[present[order]]))
    strips = np.argsort(order)[places]
    return Placed(strips + jitter, np.arange(len(order) - 1) + 0.5, names, strips)


def _jittered(placed: Placed, seed: int) -> Placed:
    """Ties spread part of the way to the next value or cut, so that each stays in its cell."""
    distinct, places, counts = np.unique(placed.points, return_inverse=True, return_counts=True)
    if len(distinct) < 2 or placed.levels:
        return placed
    marks = np.union1d(distinct[:-1] / 2 + distinct[1:] / 2, placed.cuts)
    marks = np.concatenate([[-np.inf], marks, [np.inf]])
    above = np.searchsorted(marks, distinct)
    room = np.minimum(marks[above] - distinct, distinct - marks[above - 1])
    room = room.clip(max=room[counts.argmax()]) * (counts > 1)
    shifts = np.random.default_rng(seed).uniform(-2 * _JITTER, 2 * _JITTER, len(places))
    return placed._replace(points=placed.points + room[places] * shifts, unmoved=placed.exact)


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
