"""Every figure of pairs is panels: one pair, a gallery, or a pair in several sets of samples."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from micscan._errors import MicscanError
from micscan.report.captions import Captions, about_values
from micscan.report.colouring import Colouring
from micscan.report.plots.axes import (
    fit_around,
    fitting_size,
    is_new,
    letters_along,
    panels_for,
    widen_for,
)
from micscan.report.plots.fonts import Lettering
from micscan.report.plots.scatter import Look, add_legend, draw_pair, wrapped
from micscan.report.plots.titles import Heading, Scores, score_lines
from micscan.report.views import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RANGES = 4  # of a column of numbers that splits a pair
_MOST_PANELS = 200
_MOST_IN_A_ROW, _MOST_IN_ONE_ROW = 8, 4  # of one pair: among other pairs, and alone


class Panel(NamedTuple):
    """A pair in one set of samples. `colours` has a class for each of the whole pair's rows.

    The scores are given, since those of an adjusted pair cannot be found from its points.
    """

    view: View
    captions: Captions
    scores: Scores
    colours: Colouring | None = None
    headings: tuple[Heading, ...] = ()


def split(panel: Panel, by: Colouring | None) -> list[Panel]:
    """A panel for each class of its rows, with the scores of the points that it draws."""
    if by is None:
        return [panel]
    parts = []
    for at in np.unique(by.classes):
        view = panel.view.of_rows(np.flatnonzero(by.classes == at))
        headings = (*panel.headings, Heading(by.swatches[at].label, by.title))
        parts.append(panel._replace(view=view, scores=scores_of(view), headings=headings))
    return parts


def scores_of(view: View) -> Scores:
    """Those that the points give."""
    score = view.score if view.part is None else view.part.score
    return Scores() if score is None else Scores(score.mic_e, view.spearman())


def draw_panels(
    runs: Sequence[Sequence[Panel]], ax: Any, look: Look, *, apart: bool = False
) -> np.ndarray:
    """Draw each pair's run of panels side by side, and return all their axes.

    `ax` is an Axes for each, one to divide, or an empty figure. The parts of one pair share their
    scales. Groups and tables have their own, since a shift or a stretch changes no score. Panels
    that were adjusted `apart` each say for what.
    """
    panels, lettering = [panel for run in runs for panel in run], Lettering()
    axes = _axes(ax, [len(run) for run in runs])
    several, notes = len(panels) > 1, _notes(panels, apart)
    above = several and is_new(ax)
    firsts: dict[int, Axes] = {}
    if above and not apart and notes[0]:
        lines = wrapped(notes[0], axes[0], axes[0].get_gridspec().ncols)
        lettering.write(axes[0].figure.suptitle("", fontsize="medium"), "\n".join(lines))
        notes[0] = []
    for own, panel, note in zip(axes, panels, notes, strict=True):
        drawn = draw_pair(
            own, panel.view, panel.captions, panel.colours, look, lettering, small=several
        )
        _add_title(own, panel, drawn, note, lettering, small=several)
        if (first := firsts.setdefault(id(panel.view.score), own)) is not own:
            _share_scales(own, first)
    if above:
        fit_around(axes)
    if used := [panel.colours for panel in panels if panel.colours is not None]:
        everyone = used[0]._replace(classes=np.concatenate([own.classes for own in used]))
        if above:
            legend = add_legend(axes[0].figure, everyone, lettering, loc="outside right center")
        else:
            legend = add_legend(
                axes[-1], everyone, lettering, loc="upper left", bbox_to_anchor=(1, 1)
            )
        if is_new(ax):
            widen_for(legend)
    return axes


def _axes(ax: Any, lengths: list[int]) -> np.ndarray:
    count = sum(lengths)
    if count > _MOST_PANELS:
        raise MicscanError(
            f"A figure holds up to {_MOST_PANELS} panels, not {count:,}. Take fewer pairs (--top), "
            "or give by (--by) a column with fewer levels."
        )
    if not is_new(ax) and np.ndim(ax) and np.size(ax) < count:
        raise MicscanError(
            f"The plot has {count} panels, and ax has {np.size(ax)}. Give one Axes for each."
        )
    longest = _MOST_IN_A_ROW if len(lengths) > 1 else _MOST_IN_ONE_ROW
    in_rows = len(set(lengths)) == 1 and lengths[0] <= longest
    return panels_for(ax, count, lengths[0] if in_rows else 1)


def _notes(panels: Sequence[Panel], apart: bool) -> list[list[str]]:
    """What each says of its values. If they were adjusted together, the first speaks for all."""
    if apart:
        return [about_values(panel.captions.adjusted, [panel.view]) for panel in panels]
    shared = about_values(panels[0].captions.adjusted, [panel.view for panel in panels])
    return [shared, *([] for _ in panels[1:])]


def _add_title(
    ax: "Axes", panel: Panel, drawn: int, note: list[str], lettering: Lettering, *, small: bool
) -> None:
    title = ax.set_title("", fontsize="small" if small else "medium")
    letters = letters_along(ax.xaxis) + 2
    lines = [heading.within(letters) for heading in panel.headings]
    lines += score_lines(panel.scores, panel.view.n, drawn, small=small)
    if not math.isfinite(panel.scores.mic_e):
        lines[-1] += ", too few to score"
    title.set_fontsize(min(title.get_fontsize(), fitting_size(ax, max(map(len, lines)))))
    lettering.write(title, "\n".join(lines + wrapped(note, ax)))


def _share_scales(ax: "Axes", first: "Axes") -> None:
    """Axes that their owner has joined already are left so."""
    if len(ax.get_shared_x_axes().get_siblings(ax)) == 1:
        ax.sharex(first)
    if len(ax.get_shared_y_axes().get_siblings(ax)) == 1:
        ax.sharey(first)
    ax.autoscale_view()
