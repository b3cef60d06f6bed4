"""One pair in several sets of samples, side by side: in two groups, say, or in two tables."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Values
from micscan.analysis.explaining.scoring import strengths
from micscan.report.captions import Captions, about_values, adjusted_in, of_stored
from micscan.report.names import Names
from micscan.report.plots.axes import is_new, letters_along, panels_for, row_of
from micscan.report.plots.fonts import Lettering
from micscan.report.plots.scatter import draw_pair, wrapped
from micscan.report.views import View, stored_views, values_for
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished


class Panel(NamedTuple):
    """A pair in one set of samples, with the scores to print over it.

    They are given, since those of an adjusted pair cannot be found from the points that are drawn.
    `spearman` is NaN where there is none.
    """

    title: str
    view: View
    captions: Captions
    mic_e: float
    spearman: float


def stored_panels(
    scan: Finished, rows: pd.DataFrame, titles: Sequence[str], values: Values = "auto"
) -> list[Panel]:
    """One for each row, which has `x`, `y`, any `group`, and `mic_e` and `spearman` if known."""
    views = stored_views(scan, rows, values_for(scan, values))
    scores = strengths(scan, rows), rows.get("spearman", np.full(len(rows), np.nan))
    names, adjusted = Names(scan), adjusted_in(scan)
    return [
        Panel(title, view, of_stored(view.score, names, adjusted), mic_e, spearman)
        for title, view, mic_e, spearman in zip(titles, views, *scores, strict=True)
    ]


def draw_panels(panels: Sequence[Panel], ax: Any = None, *, ranks: bool = False) -> np.ndarray:
    """Draw them in a row, and return their axes.

    `ax` is an Axes for each, one to divide, or an empty figure. Each panel has its own scales,
    since a shift or a stretch of a variable changes no score.
    """
    axes, lettering = _axes(ax, len(panels)), Lettering()
    for own, panel in zip(axes, panels, strict=True):
        drawn = draw_pair(
            own, panel.view, panel.captions, None, lettering, ranks=ranks, small=False
        )
        title = printable(panel.title, letters_along(own.xaxis))
        notes = wrapped(about_values(panel.captions.adjusted, [panel.view]), own)
        lines = [title, _scores(panel, drawn), *notes]
        lettering.write(own.set_title("", fontsize="medium"), "\n".join(lines))
    return axes


def _axes(ax: Any, count: int) -> np.ndarray:
    if is_new(ax):
        return row_of(ax, count)
    if np.ndim(ax) and np.size(ax) < count:
        raise MicscanError(
            f"The plot has {count} panels, and ax has {np.size(ax)}. Give one Axes for each."
        )
    return panels_for(ax, count)


def _scores(panel: Panel, drawn: int) -> str:
    rows, scores = panel.view.score.n, [f"MICe {panel.mic_e:.2f}"]
    if math.isfinite(panel.spearman):
        scores.append(f"Spearman {panel.spearman:z.2f}".replace("-", "\N{MINUS SIGN}"))
    return ", ".join([*scores, f"n = {rows:,}"]) + f"\n({drawn:,} drawn)" * (drawn < rows)
