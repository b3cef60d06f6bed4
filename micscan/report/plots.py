"""Plots in matplotlib: of one pair, and of all the pairs' scores."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.measures.pair import PairMeasure
from micscan.report.axes import axes_for
from micscan.report.colouring import for_rows
from micscan.report.fonts import Lettering
from micscan.report.scatter import GRID, add_legend, adjusted_note, dots, draw_pair
from micscan.results.describing.summary import printable
from micscan.results.queries.ranking import mic_pearson_counts
from micscan.results.reader import Scan, finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 20_000
_DENSITY_BINS = 120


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
    ax, lettering = axes_for(ax), Lettering()
    drawn = draw_pair(ax, score, colours, lettering, ranks=ranks, small=False)
    if colours is not None:
        add_legend(ax, colours, lettering, loc="upper left", bbox_to_anchor=(1, 1))
    title = f"MICe {score.mic_e:.2f}, n = {score.n:,}" + f" ({drawn:,} drawn)" * (drawn < score.n)
    _set_title(ax, [title], adjusted_note(score._adjustment, "Values"), lettering)
    return ax


def plot_matrix(score: PairMeasure, ax: "Axes | None" = None) -> "Axes":
    """A pair's equicharacteristic matrix, with a ring on its largest entry, the MICe.

    Parameters
    ----------
    score
        What `micscan.pair` returned.
    ax
        Where to draw; a new figure by default.

    Examples
    --------
    >>> import micscan, numpy as np
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(0, 12, 200)
    >>> plot_matrix(micscan.pair(x, np.sin(x)), Figure().subplots()).get_xlabel()
    'Bins of x'
    """
    _check_score(score)
    ax, lettering = axes_for(ax), Lettering()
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
    for axis, bins, name in zip(
        (ax.xaxis, ax.yaxis), (x_bins, y_bins), score.data[4:], strict=True
    ):
        ticks = np.unique(np.geomspace(bins[0], bins[-1], 7).round()).astype(int)
        axis.set_ticks(ticks, map(str, ticks))
        axis.set_ticks([], minor=True)
        lettering.write(axis.label, f"Bins of {printable(name, 40)}")
    title = f"MICe {score.mic_e:.2f}, TICe {score.tic_e:.3g}"
    _set_title(ax, [title], adjusted_note(score._adjustment, "Values"), lettering)
    ax.figure.colorbar(mesh, ax=ax, label="Normalised mutual information")
    return ax


def plot_mic_vs_pearson(result: Scan | pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """MICe against Pearson's r. What correlation misses lies high and in the middle.

    Parameters
    ----------
    result
        A scan, or a frame from `micscan.all_pairs`. Above 20,000 pairs their density is drawn.
        Pairs whose r is undefined are left out.
    ax
        Where to draw; a new figure by default.

    Examples
    --------
    >>> import micscan, numpy as np
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(-1, 1, 100)
    >>> pairs = micscan.all_pairs(np.c_[x, x**2, x**3])
    >>> plot_mic_vs_pearson(pairs, Figure().subplots()).get_ylabel()
    'MICe'
    """
    if not (
        isinstance(result, Scan) or {"mic_e", "pearson"} <= set(getattr(result, "columns", ()))
    ):
        raise MicscanError("result must be a Scan, or a frame with the columns mic_e and pearson.")
    ax = axes_for(ax)
    info = result.info if isinstance(result, Scan) else getattr(result, "attrs", {}).get("micscan")
    _set_title(
        ax, [], adjusted_note((info or {}).get("adjustment"), "Scores of values"), Lettering()
    )
    if len(result) <= _MOST_POINTS:
        frame = result.to_pandas() if isinstance(result, Scan) else result
        ax.scatter(frame["pearson"], frame["mic_e"], **dots(len(frame)))
    else:
        counts = np.ma.masked_equal(_density(result), 0)
        where: dict[str, Any] = {"extent": (-1, 1, 0, 1), "origin": "lower", "aspect": "auto"}
        image = ax.imshow(counts, norm="log", vmin=1, interpolation="nearest", **where)
        ax.figure.colorbar(image, ax=ax, label="Pairs")
    r = np.linspace(-1, 1, 101)
    ax.plot(r, r**2, "--", color=GRID, linewidth=1, label="MICe = r²")
    ax.set(xlabel="Pearson's r", ylabel="MICe", xlim=(-1.03, 1.03), ylim=(0, 1.03))
    ax.legend(loc="lower right", frameon=False)
    return ax


def _density(result: Scan | pd.DataFrame) -> np.ndarray:
    if isinstance(result, Scan):
        return mic_pearson_counts(finished(result), _DENSITY_BINS)
    columns = result["mic_e"].clip(0, 1), result["pearson"].clip(-1, 1)
    return np.histogram2d(*columns, _DENSITY_BINS, [(0, 1), (-1, 1)])[0]


def _set_title(ax: "Axes", title: list[str], note: list[str], lettering: Lettering) -> None:
    if title or note:
        text = ax.set_title("", {"fontsize": "medium"} if note else None)
        lettering.write(text, "\n".join(title + note))


def _edges(bins: np.ndarray) -> np.ndarray:
    return np.append(bins - 0.5, bins[-1] + 0.5)


def _check_score(score: Any) -> None:
    if not isinstance(score, PairMeasure):
        raise MicscanError(f"score must come from micscan.pair, not be a {type(score).__name__}.")
