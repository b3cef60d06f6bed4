"""Plots of one pair: its points, and its matrix of entries."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Values
from micscan.adjusting.labelled import Labelled
from micscan.analysis.explaining.scoring import strengths
from micscan.analysis.reader import Scan, finished
from micscan.measures.pair import PairMeasure
from micscan.report.captions import Captions, about_values, adjusted_in, of_score, of_stored
from micscan.report.colouring import Colouring, for_rows
from micscan.report.covariate_colours import by_covariates, stored_colours
from micscan.report.names import Names
from micscan.report.plots.axes import axes_for, is_new, letters_along, widen_for
from micscan.report.plots.fonts import Lettering
from micscan.report.plots.scatter import add_legend, adjusted_note, draw_pair, set_title, wrapped
from micscan.report.views import Pair, View, stored_views, values_for, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_pair(
    score: PairMeasure, ax: "Axes | None" = None, *, ranks: bool = False, color: Any = None
) -> "Axes":
    """A pair's scatter plot with the grid that gave its MICe.

    A category has a strip for each level, and two categories a table of counts.

    Parameters
    ----------
    score
        What `micscan.pair` returned. At most 20,000 of its points are drawn.
    ax
        Where to draw; a new figure by default.
    ranks
        Draw ranks, which is what MICe sees, in place of values. It helps with skewed data.
    color
        A value for each sample, to colour the points by. A Series is matched to `x` by label.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import micscan, numpy as np
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(-1, 1, 100)
    >>> plot_pair(micscan.pair(x, abs(x)), Figure().subplots()).get_xlabel()
    'x'
    """
    _check_score(score)
    colours = None if color is None else for_rows(color, score._origin)
    return _draw_alone(View(score), score.mic_e, of_score(score), colours, ax, ranks)


def draw_adjusted(
    score: PairMeasure,
    given: Pair,
    covariates: Labelled,
    ax: "Axes | None",
    *,
    ranks: bool,
    color: Any,
    values: Values,
) -> "Axes":
    """As `plot_pair`, for an adjusted pair, with its samples' real values and covariates."""
    view = view_of(score, given, values)
    colours = None if color is None else for_rows(color, score._origin)
    if colours is None and view.real:
        everyone = np.arange(score._origin.size)
        found = by_covariates(covariates, [(everyone, each) for each in given])
        colours = None if found is None else found.take(score._origin.rows)
    return _draw_alone(view, score.mic_e, of_score(score), colours, ax, ranks)


def draw_stored(
    scan: Scan, row: pd.DataFrame, ax: "Axes | None", *, ranks: bool, color: Any, values: Values
) -> "Axes":
    """As `plot_pair`, for a scan's pair, which has its labels and may be adjusted on one side."""
    folder, (group,) = finished(scan), row.get("group", [None])
    (view,) = stored_views(folder, row, values_for(folder, values))
    origin, colours = view.score._origin, None
    if color is not None:
        colours = for_rows(color, origin)
    elif alike := stored_colours(folder, [(group, each) for each in view.real or ()]):
        colours = alike.of(group, origin.rows)
    captions = of_stored(view.score, Names(folder), adjusted_in(folder))
    return _draw_alone(view, strengths(folder, row)[0], captions, colours, ax, ranks)


def _draw_alone(
    view: View,
    mic_e: float,
    captions: Captions,
    colours: Colouring | None,
    ax: "Axes | None",
    ranks: bool,
) -> "Axes":
    new, ax, lettering = is_new(ax), axes_for(ax), Lettering()
    drawn = draw_pair(ax, view, captions, colours, lettering, ranks=ranks, small=False)
    rows = view.score.n
    title = f"MICe {mic_e:.2f}, n = {rows:,}" + f" ({drawn:,} drawn)" * (drawn < rows)
    set_title(ax, [title], wrapped(about_values(captions.adjusted, [view]), ax), lettering)
    if colours is not None:
        legend = add_legend(ax, colours, lettering, loc="upper left", bbox_to_anchor=(1, 1))
        if new:
            widen_for(legend)
    return ax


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
