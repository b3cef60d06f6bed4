"""One pair on matplotlib axes: its points and grid, or the counts of two categories."""

import math
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import Values
from micscan.report.captions import Adjusted, Captions
from micscan.report.colouring import Colouring
from micscan.report.names import shortened
from micscan.report.placing import MOST_NAMED_LEVELS, Placed, at_most, counts_of, place, shares_of
from micscan.report.plots.axes import letters_along, points_across
from micscan.report.plots.fonts import Lettering
from micscan.report.smoothing import smooth_curve
from micscan.report.views import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS, GRID, _GREY_GRID, _CURVE = "#1f5f8b", "#d9731a", "#8c959d", "#1a1a1a"
MOST_POINTS = 20_000
_LEGEND_ROWS = 16
_HALF_A_BAR = 0.4  # of a strip, at its median
# In a cell of a table: a bar's width, its height, how far down it is, and how far up the count.
_BAR_WIDTH, _BAR_HEIGHT, _BAR_DROP, _ABOVE_A_BAR = 0.84, 0.22, 0.29, 0.13


class Look(NamedTuple):
    """The options that every plot of pairs takes, as `plot_gallery` describes them."""

    ranks: bool = False
    grid: bool = True
    smooth: bool = False
    values: Values = "auto"


def draw_pair(
    ax: "Axes",
    view: View,
    captions: Captions,
    colours: Colouring | None,
    look: Look,
    lettering: Lettering,
    *,
    small: bool,
) -> int:
    """Draw it, and return the number of rows shown. `colours` has a class for each of its rows."""
    (x, y), colours = place(view, look.ranks), colours and colours.take(view.rows)
    counts = counts_of(x, y) if colours is None or colours.keeps_tables else None
    if counts is None:
        rows = at_most(MOST_POINTS, view.n)
        _draw_points(ax, x.points[rows], y.points[rows], colours and colours.take(rows), small)
        if look.grid:
            _draw_grid(ax, x, y, _GREY_GRID if colours else GRID)
        if look.smooth:
            _draw_smooth(ax, x, y, small)
    elif colours is None:
        _draw_counts(ax, counts, small, "Blues")
    else:
        _draw_counts(ax, counts, small, "Greys", _ABOVE_A_BAR)
        _draw_shares(ax, shares_of(x, y, colours.classes), colours)
    for end, axis, placed in zip(view.ends, (ax.xaxis, ax.yaxis), (x, y), strict=True):
        adjusted = captions.adjusted.y if end else captions.adjusted.x
        notes = ["real"] if view.real else ["adjusted"] * adjusted
        notes += ["rank"] * ((look.ranks or view.ranked) and not placed.levels)
        notes += ["jittered"] * placed.jittered
        if small:
            axis.label.set_fontsize("small")
            axis.set_tick_params(labelsize="x-small", length=2.5, pad=2)
            axis.get_offset_text().set_fontsize("x-small")
        width, note = letters_along(axis), f" ({', '.join(notes)})" * bool(notes)
        lettering.write(axis.label, _two_lines(captions, end, note, width))
        if placed.levels:
            _name_levels(axis, placed.levels, lettering, small)
        else:
            _number_ticks(axis, placed, small)
    return view.n if counts is not None else min(view.n, MOST_POINTS)


def add_legend(owner: Any, colours: Colouring, lettering: Lettering, **where: Any) -> Any:
    """A legend on some axes or on a figure, of the classes that occur."""
    from matplotlib.lines import Line2D

    shown = [colours.swatches[at] for at in np.unique(colours.classes)]
    marks = [Line2D([], [], ls="", marker=each.shape, color=each.colour) for each in shown]
    size = "small" if len(shown) <= _LEGEND_ROWS else "xx-small"
    style = {"frameon": False, "fontsize": size, "handletextpad": 0.1, "alignment": "left"}
    # Matplotlib would leave out a label that begins with an underscore.
    legend = owner.legend(marks, ["?"] * len(shown), title=colours.title or None, **style | where)
    for text, each in zip(legend.get_texts(), shown, strict=True):
        lettering.write(text, each.label)
    lettering.write(legend.get_title(), colours.title)
    return legend


def adjusted_note(adjusted: Adjusted, what: str, ax: "Axes") -> list[str]:
    """The lines that say what was adjusted for, if anything."""
    return wrapped([f"{what} adjusted for {adjusted.words}"] * bool(adjusted.words), ax)


def wrapped(sentences: Iterable[str], ax: "Axes", across: int = 1) -> list[str]:
    """The sentences in lines that fit over so many axes like this one."""
    width = across * letters_along(ax.xaxis)
    return [line for words in sentences for line in textwrap.wrap(words, width)]


def set_title(ax: "Axes", title: list[str], note: list[str], lettering: Lettering) -> None:
    """A title, which is smaller if it has a note under it."""
    if title or note:
        text = ax.set_title("", {"fontsize": "medium"} if note else None)
        lettering.write(text, "\n".join(title + note))


def dots(count: int, small: bool = False) -> dict[str, Any]:
    """The style of that many points."""
    size = np.clip(250 / math.sqrt(max(count, 1)), 4, 24) / (2 if small else 1)
    return {"s": size, "color": POINTS, "alpha": 0.7, "linewidths": 0, "rasterized": count > 2000}


def _two_lines(captions: Captions, end: int, note: str, width: int) -> str:
    """An axis's name and note, on one line of that width where they fit. No word is split."""
    words = captions.name(end, max(2 * width - len(note), width)) + note
    if len(words) <= width:
        return words
    name = words.removesuffix(note)
    breaks = [at for at in range(len(words) - width, width + 1) if words[at - 1] in " ;|-,/"]
    if len(name) <= width or not breaks:
        return f"{captions.name(end, width)}\n{note.lstrip()}".rstrip()
    return f"{words[: breaks[-1]].rstrip()}\n{words[breaks[-1] :]}"


def _draw_points(
    ax: "Axes", x: np.ndarray, y: np.ndarray, colours: Colouring | None, small: bool
) -> None:
    style = dots(len(x), small)
    if colours is None:
        ax.scatter(x, y, **style)
        return
    _, paints, shapes = (
        np.array(each)[colours.classes] for each in zip(*colours.swatches, strict=True)
    )
    for shape in dict.fromkeys(shapes.tolist()):
        own, stroke = shapes == shape, 1.0 if shape == "x" else 0.0
        look = {"color": paints[own], "marker": shape, "alpha": 0.85, "linewidths": stroke}
        ax.scatter(x[own], y[own], **style | look)


def _draw_grid(ax: "Axes", x: Placed, y: Placed, colour: str) -> None:
    """The more lines, the finer and paler, so that they do not hide the points."""
    for draw, cuts, across in (
        (ax.vlines, x.cuts, ax.get_xaxis_transform()),
        (ax.hlines, y.cuts, ax.get_yaxis_transform()),
    ):
        width = np.clip(1.6 / math.sqrt(len(cuts) + 1), 0.25, 0.8)
        alpha = np.clip(26 / (len(cuts) + 1), 0.2, 0.65)
        draw(cuts, 0, 1, transform=across, color=colour, lw=width, alpha=alpha, zorder=0.9)


def _draw_smooth(ax: "Axes", x: Placed, y: Placed, small: bool) -> None:
    """A curve, or with one category, a bar at each level's median: its mean, of two values."""
    from matplotlib.patheffects import withStroke

    if x.levels and y.levels:
        return
    if x.levels or y.levels:
        strips, numbers = (x, y) if x.levels else (y, x)
        centre = "median" if len(np.unique(numbers.exact)) > 2 else "mean"
        medians = pd.Series(numbers.exact).groupby(strips.exact).agg(centre)
        bars = np.add.outer(medians.index, [-_HALF_A_BAR, _HALF_A_BAR, np.nan]).ravel()
        line = (bars, np.repeat(medians.to_numpy(), 3))[:: 1 if x.levels else -1]
    else:
        line = smooth_curve(x.exact, y.exact)
    width = 1.4 if small else 2.0
    halo = withStroke(linewidth=width + 1.4, foreground="white", alpha=0.8)
    ax.plot(*line, color=_CURVE, linewidth=width, path_effects=[halo])


def _number_ticks(axis: Any, placed: Placed, small: bool) -> None:
    """Few enough not to touch, and whole where the values are."""
    whole = bool((placed.exact % 1 == 0).all())
    wide = axis.axis_name == "x" and not 0.01 < np.abs(placed.exact).max() < 10_000
    most = (4 if wide else 6) if small else "auto"
    axis.axes.locator_params(axis.axis_name, nbins=most, steps=[1, 2, 5], integer=whole)
    axis.axes.ticklabel_format(axis=axis.axis_name, scilimits=(-4, 5))


def _draw_counts(ax: "Axes", counts: np.ndarray, small: bool, shades: str, lift: float = 0) -> None:
    ax.imshow(counts.T, cmap=shades, vmin=0, origin="lower", aspect="auto")
    size = min((24 if small else 56) / max(counts.shape) * 2.2, 7 if small else 10)
    for (across, up), count in np.ndenumerate(counts) if size >= 4 else ():
        colour = "white" if count > 0.6 * counts.max() else "black"
        ax.text(across, up + lift, f"{count:,}", ha="center", va="center", color=colour, size=size)


def _draw_shares(ax: "Axes", shares: np.ndarray, colours: Colouring) -> None:
    across, up, classes = some = np.nonzero(shares)
    lefts = across + _BAR_WIDTH * ((shares.cumsum(axis=2) - shares)[some] - 0.5)
    paints = [colours.swatches[at].colour for at in classes]
    look: dict[str, Any] = {"color": paints, "edgecolor": "white", "linewidth": 0.3}
    ax.barh(up - _BAR_DROP, _BAR_WIDTH * shares[some], _BAR_HEIGHT, lefts, **look)


def _name_levels(axis: Any, levels: list[str], lettering: Lettering, small: bool) -> None:
    axis.axes.set(**{f"{axis.axis_name}lim": (-0.5, len(levels) - 0.5)})
    if len(levels) > MOST_NAMED_LEVELS:
        axis.set_ticks([])
        return
    names, across = shortened(levels, 16 if small else 24), axis.axis_name == "x"
    room = points_across(axis.axes)[0 if across else 1] / len(names)
    size = float(np.clip(0.9 * room, 4, 7 if small or len(names) > 12 else 8.5))
    tilt: dict[str, Any] = {}
    if across and 0.6 * size * max(map(len, names)) > room:
        slant = {"rotation": 45} if room > 1.5 * size else {"rotation": 90, "va": "center"}
        tilt = {"ha": "right", "rotation_mode": "anchor"} | slant
    lettering.ticks(axis, range(len(names)), names, size=size, **tilt)
