"""The matplotlib axes to draw on: the caller's, or those of a new figure.

In place of None, the command line gives an empty figure, which needs no screen.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from micscan._errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_PANEL, _FULL_PANEL = 2.5, 4.0  # inches
_MOST_IN_A_ROW = 4
_LETTER = 0.62  # of the font's size, for a mix of capitals, digits and small letters
_FEWEST_LETTERS = 12


def is_new(ax: Any) -> bool:
    """Whether the plot has a figure to itself, and may choose its size."""
    return ax is None or hasattr(ax, "set_size_inches")


def panels_for(ax: Any, count: int, together: int = 1) -> np.ndarray:
    """So many axes to draw on, in runs of `together` that each stay in one row."""
    if np.ndim(ax):
        given = np.ravel(ax)
        for spare in given[count:]:
            spare.set_axis_off()
        return given[:count]
    columns = together * math.ceil(math.sqrt(count) / together)
    rows = math.ceil(count / columns)
    if is_new(ax):
        size = _PANEL * columns, _PANEL * rows
        return panels_for(_figure(ax, size).subplots(rows, columns, squeeze=False), count)
    ax.set_axis_off()
    cells = [(i % columns + 0.15, rows - i // columns - 0.83, 0.8, 0.66) for i in range(count)]
    return np.array([ax.inset_axes(np.divide(cell, (columns, rows) * 2)) for cell in cells])


def row_of(ax: Any, count: int) -> np.ndarray:
    """So many axes of full size in a new figure, side by side as far as they fit a page."""
    rows = math.ceil(count / _MOST_IN_A_ROW)
    columns = math.ceil(count / rows)
    figure = _figure(ax, (_FULL_PANEL * columns, _FULL_PANEL * rows))
    return panels_for(figure.subplots(rows, columns, squeeze=False), count)


def axes_for(ax: Any, size: tuple[float, ...] = (5.2, 4.2)) -> "Axes":
    """The one to draw on. A new figure has that size in inches."""
    return _figure(ax, size).subplots() if is_new(ax) else ax


def widen_for(legend: Any) -> None:
    """Give a legend room of its own in a new figure, so that the axes keep their size."""
    figure = legend.figure
    figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi)


def points_across(ax: "Axes") -> np.ndarray:
    """The width and height of the axes, in points."""
    locator: Any = ax.get_axes_locator()  # which places an inset only when it is drawn
    box = ax.get_position() if locator is None else locator(ax, None)
    return np.asarray(box.size) * ax.figure.bbox.size * 72 / ax.figure.dpi


def letters_along(axis: Any) -> int:
    """About how many letters of its label fit along an axis."""
    length = points_across(axis.axes)["xy".index(axis.axis_name)]
    return max(int(length / (_LETTER * axis.label.get_fontsize())), _FEWEST_LETTERS)


def _figure(given: Any, size: tuple[float, ...]) -> Any:
    if given is not None:
        given.set_size_inches(size)
        return given
    pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")
    from micscan.report.plots.figure import PrintFigure

    return pyplot.figure(figsize=size, layout="constrained", FigureClass=PrintFigure)
