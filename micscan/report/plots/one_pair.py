"""Plots of one pair: its points, and its matrix of entries."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from micscan._errors import MicscanError
from micscan.measures.pair import PairMeasure
from micscan.report.captions import of_score
from micscan.report.colouring import colouring, for_rows
from micscan.report.plots.axes import axes_for, letters_along
from micscan.report.plots.fonts import Lettering
from micscan.report.plots.panels import RANGES, Panel, draw_panels, scores_of, split
from micscan.report.plots.scatter import Look, adjusted_note, set_title
from micscan.report.views import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_pair(
    score: PairMeasure,
    ax: "Axes | Sequence[Axes] | np.ndarray | None" = None,
    *,
    ranks: bool = False,
    color: Any = None,
    grid: bool = True,
    smooth: bool = False,
    by: Any = None,
) -> Any:
    """A pair's scatter plot with the grid that gave its MICe.

    A category has a strip for each level, and two categories a table of counts.

    Parameters
    ----------
    score
        What `micscan.pair` returned. At most 20,000 of its points are drawn.
    ax
        Where to draw; a new figure by default. With `by`, an Axes for each panel or one to divide.
    ranks
        Draw ranks, which is what MICe sees, in place of values. It helps with skewed data.
    color
        A value for each sample, to colour the points by. A Series is matched to `x` by label.
    grid, smooth
        As in `plot_gallery`.
    by
        A value for each sample, as for `color`. Each level, or each quarter of a range of numbers,
        gets a panel with its own scores and grid.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes, or with `by` those of each panel.

    Examples
    --------
    >>> import micscan, numpy as np
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(-1, 1, 100)
    >>> plot_pair(micscan.pair(x, abs(x)), Figure().subplots()).get_xlabel()
    'x'
    """
    _check_score(score)
    view = View(score)
    panel = Panel(view, of_score(score), scores_of(view))
    axes = draw_alone(panel, ax, Look(ranks, grid, smooth), color=color, by=by)
    return axes[0] if by is None else axes


def draw_alone(panel: Panel, ax: Any, look: Look, *, color: Any, by: Any) -> np.ndarray:
    """A pair from no scan. `color` and `by` are None, or a value for each of its samples."""
    origin = panel.view.score._origin
    if color is not None:
        panel = panel._replace(colours=colouring(for_rows(color, origin, "color")))
    classes = None if by is None else colouring(for_rows(by, origin, "by"), RANGES)
    return draw_panels([split(panel, classes)], ax, look)


def plot_matrix(score: PairMeasure, ax: "Axes | None" = None) -> "Axes":
    """A pair's equicharacteristic matrix, with a ring on its largest entry, the MICe.

    Parameters
    ----------
    score
        What `micscan.pair` returned.
    ax
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import micscan, numpy as np
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(0, 12, 200)
    >>> plot_matrix(micscan.pair(x, np.sin(x)), Figure().subplots()).get_xlabel()
    'Bins of x'
    """
    _check_score(score)
    ax, lettering, captions = axes_for(ax), Lettering(), of_score(score)
    entries = score.matrix.to_numpy()
    x_bins, y_bins = score.matrix.index.to_numpy(), score.matrix.columns.to_numpy()
    # The entries lie under a hyperbola, which logarithmic axes open into a triangle. A mesh for
    # each run of equally tall columns leaves out the rest, which is most of a large matrix.
    heights = np.isfinite(entries).sum(axis=1)
    for height in np.unique(heights):
        run = heights == height
        edges = _edges(x_bins[run]), _edges(y_bins[:height])
        mesh = ax.pcolormesh(*edges, entries[run, :height].T, vmin=0, vmax=1, rasterized=True)
    row, column = np.unravel_index(np.nanargmax(entries), entries.shape)
    ax.plot(x_bins[row], y_bins[column], "o", color="white", markeredgecolor="black")
    ax.set(xscale="log", yscale="log", xlim=_edges(x_bins)[[0, -1]], ylim=_edges(y_bins)[[0, -1]])
    for end, (axis, bins) in enumerate(((ax.xaxis, x_bins), (ax.yaxis, y_bins))):
        ticks = np.unique(np.geomspace(bins[0], bins[-1], 7).round()).astype(int)
        axis.set_ticks(ticks, map(str, ticks))
        axis.set_ticks([], minor=True)
        name = captions.name(end, letters_along(axis) - len("Bins of "))
        lettering.write(axis.label, f"Bins of {name}")
    title = f"MICe {score.mic_e:.2f}, TICe {score.tic_e:.3g}"
    set_title(ax, [title], adjusted_note(captions.adjusted, "Values", ax), lettering)
    ax.figure.colorbar(mesh, ax=ax, label="Normalised mutual information")
    return ax


def _edges(bins: np.ndarray) -> np.ndarray:
    return np.append(bins - 0.5, bins[-1] + 0.5)


def _check_score(score: Any) -> None:
    if not isinstance(score, PairMeasure):
        raise MicscanError(f"score must come from micscan.pair, not be a {type(score).__name__}.")
