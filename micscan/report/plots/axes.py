"""The matplotlib axes to draw on: the caller's, or those of a new figure.

In place of None, the command line gives an empty figure, which needs no screen.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from micscan._errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_PANEL, _GAP = 1.9, 0.16  # inches: the side of a frame, and between the words of two panels
_LETTER = 0.62  # of the font's size, for a mix of capitals, digits and small letters
_TITLE_LETTER = 0.48  # for scores, which have narrow signs and may overhang the axes a little
_FEWEST_LETTERS, _LEAST_FONT = 12, 4.0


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
    if count == 1:
        return np.array([axes_for(ax)])
    columns = together * math.ceil(math.sqrt(count) / together)
    rows = math.ceil(count / columns)
    if is_new(ax):
        figure = _figure(ax, (1, 1))
        grid = figure.subplots(rows, columns, squeeze=False)
        figure.set_size_inches(_PANEL / grid[0, 0].get_position().size)
        return panels_for(grid, count)
    ax.set_axis_off()
    cells = [(i % columns + 0.27, rows - i // columns - 0.75, 0.7, 0.52) for i in range(count)]
    return np.array([ax.inset_axes(np.divide(cell, (columns, rows) * 2)) for cell in cells])


def fit_around(axes: np.ndarray) -> None:
    """Size a new figure so that its panels stay square, however much is written beside them."""
    figure, shape = axes[0].figure, axes[0].get_gridspec().get_geometry()
    margins = np.zeros((math.prod(shape), 4))
    for own, ax in zip(margins, axes, strict=False):
        own[:] = np.abs(ax.get_tightbbox(for_layout_only=True).extents - ax.bbox.extents)
    left, below, right, above = np.moveaxis(margins.reshape(*shape, 4), 2, 0) / figure.dpi
    width = (left.max(axis=0) + right.max(axis=0) + _PANEL + _GAP).sum()
    height = (below.max(axis=1) + above.max(axis=1) + _PANEL + _GAP).sum()
    height += sum(text.get_window_extent().height for text in figure.texts) / figure.dpi
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained", w_pad=_GAP / 2, h_pad=_GAP / 2, wspace=0, hspace=0)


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


def fitting_size(ax: "Axes", letters: int) -> float:
    """The largest font, in points, in which a title of so many letters fits over the axes."""
    return max(float(points_across(ax)[0]) / (_TITLE_LETTER * letters), _LEAST_FONT)


def _figure(given: Any, size: tuple[float, ...]) -> Any:
    if given is not None:
        given.set_size_inches(size)
        return given
    pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")
    from micscan.report.plots.figure import PrintFigure

    return pyplot.figure(figsize=size, layout="constrained", FigureClass=PrintFigure)
