"""A scan's pairs side by side, in matplotlib."""

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Values, whole_number
from micscan.analysis.explaining.scoring import strengths
from micscan.analysis.reader import Scan, finished
from micscan.report.captions import about_values, adjusted_in, of_stored
from micscan.report.colouring import Colouring, colouring
from micscan.report.covariate_colours import stored_colours
from micscan.report.names import Names
from micscan.report.plots.axes import is_new, panels_for, widen_for
from micscan.report.plots.fonts import Lettering
from micscan.report.plots.scatter import add_legend, draw_pair, wrapped
from micscan.report.subgroup import SUBGROUP, subgroup_colouring
from micscan.report.views import View, in_reference, stored_views, values_for
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import stored_sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 100


def plot_gallery(
    scan: Scan,
    pairs: int | pd.DataFrame = 12,
    ax: "Axes | Sequence[Axes] | np.ndarray | None" = None,
    *,
    ranks: bool = False,
    color: str | None = None,
    values: Values = "auto",
) -> np.ndarray:
    """A small scatter plot with its grid for each of a scan's best pairs.

    In a scan with `compare_to` a pair has two, side by side: the reference group's, then its own.

    Parameters
    ----------
    scan
        What `micscan.scan` or `micscan.open_scan` returned. It holds the values.
    pairs
        How many of the best, or rows of the scan, such as those from `Scan.neighbors`. At most 100.
    ax
        One Axes to divide, or several to fill with as many pairs as fit; a new figure by default.
    ranks
        Draw ranks in place of values.
    color
        The column of the scan's sample sheet to colour the points by. Where the scan found a
        subgroup of samples that carries its result, "subgroup" shows those.
    values
        Of an adjusted scan, draw the "real" values or the "adjusted" ones. "auto" draws the real
        ones where either variable is a category or heavily tied, and else the adjusted ones: as
        ranks, if adjusting moved either far. Real values have no grid, and without `color` they are
        coloured by the covariates.

    Returns
    -------
    numpy.ndarray
        The axes, one for each plot.

    Examples
    --------
    >>> import micscan, numpy as np, tempfile
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(-1, 1, 100)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     found = micscan.scan(np.c_[x, x**2, x**3], f"{folder}/powers.scan")
    ...     len(plot_gallery(found, 2, Figure().subplots(1, 2)))
    2
    """
    folder = finished(scan)
    values = values_for(folder, values)
    count = len(pairs) if isinstance(pairs, pd.DataFrame) else whole_number("pairs", pairs, 1)
    if count > _MOST_PANELS:
        raise MicscanError(
            f"A gallery holds up to {_MOST_PANELS} pairs, not {count:,}. Take fewer."
        )
    rows = pairs if isinstance(pairs, pd.DataFrame) else scan.top(count)
    if rows.empty:
        raise MicscanError("There is no pair to draw. A scan with fdr=None keeps every pair.")
    each = 1 + folder.manifest.settings.compares
    if isinstance(ax, Sequence | np.ndarray):
        rows = rows.iloc[: np.size(np.asarray(ax)) // each]
        if rows.empty:
            raise MicscanError("ax has too few Axes for one pair. A comparison takes two for each.")
    if each > 1:
        rows = _beside_the_reference(folder, rows)
    views = list(stored_views(folder, rows, values))
    rows = rows.assign(mic_e=strengths(folder, rows))
    colours = _colours(folder, color, rows, views)
    panels, lettering = panels_for(ax, len(rows), each), Lettering()
    names, adjusted = Names(folder), adjusted_in(folder)
    for panel, view, own, row in zip(panels, views, colours, rows.to_dict("records"), strict=True):
        captions = of_stored(view.score, names, adjusted)
        draw_pair(panel, view, captions, own, lettering, ranks=ranks, small=True)
        lettering.write(panel.set_title("", fontsize="small"), _title(row))
    note = wrapped(about_values(adjusted, views), panels[0], math.isqrt(len(rows)))
    where: dict[str, Any]
    if is_new(ax):
        owner, where = panels[0].figure, {"loc": "outside right center"}
        if note:
            lettering.write(owner.suptitle("", fontsize="medium"), "\n".join(note))
    else:
        owner, where = panels[-1], {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        lettering.write(panels[0].title, "\n".join([*note, _title(rows.iloc[0])]))
    if used := [own for own in colours if own is not None]:
        classes = np.concatenate([own.classes for own in used])
        legend = add_legend(owner, used[0]._replace(classes=classes), lettering, **where)
        if is_new(ax):
            widen_for(legend)
    return panels


def _beside_the_reference(scan: Finished, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row after its reference's. Their titles give the coefficient that was tested."""
    rows = rows.reset_index(drop=True).drop(columns="pearson", errors="ignore")
    return pd.concat([in_reference(scan, rows), rows]).sort_index(kind="stable", ignore_index=True)


def _colours(
    scan: Finished, name: Hashable, rows: pd.DataFrame, views: list[View]
) -> Sequence[Colouring | None]:
    groups, subgroup = rows.get("group", [None] * len(rows)), scan.manifest.run.subgroup
    panels = list(zip(groups, views, strict=True))
    drawn = [(group, np.asarray(view.score._origin.rows)) for group, view in panels]
    if name is None:
        # Adjusted values beside real ones are coloured too, or the legend would not hold for them.
        real = [(group, each) for group, view in panels for each in view.real or ()]
        alike = stored_colours(scan, real)
        return [None if alike is None else alike.of(*each) for each in drawn]
    if not isinstance(name, str | int):
        raise MicscanError("color must be the name of a column of the scan's sample sheet.")
    if name == SUBGROUP and subgroup is not None:
        return [subgroup_colouring(subgroup, samples, group) for group, samples in drawn]
    sheet = stored_sheet(scan, "color")
    everyone = colouring(sheet.column(name))
    return [everyone.take(sheet.rows(group)[samples]) for group, samples in drawn]


def _title(row: Any) -> str:
    title = f"MICe {row['mic_e']:.2f}"
    key, symbol = (
        ("pearson", "r") if "differs" not in row else ("spearman", "\N{GREEK SMALL LETTER RHO}")
    )
    if math.isfinite(row.get(key, math.nan)):
        title += f",  {symbol} {row[key]:z.2f}".replace("-", "\N{MINUS SIGN}")
    if "group" not in row:
        return title
    group = printable(row["group"], 12 if "differs" in row else 24)
    if "differs" in row:
        tested = isinstance(row["differs"], str)
        group += f": {row['differs']}, q {row['q_value']:.1g}" if tested else " (reference)"
    return f"{group}\n{title}"
