"""A scan's pairs side by side, in matplotlib."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Values, whole_number
from micscan.analysis.reader import Scan, finished
from micscan.report.plots.panels import draw_panels
from micscan.report.plots.scatter import Look
from micscan.report.plots.stored import stored_panels
from micscan.report.roles import Roles, shared_variable
from micscan.report.views import in_reference
from micscan.results.folder.finished import Finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PAIRS = 100


def plot_gallery(
    scan: Scan,
    pairs: int | pd.DataFrame = 12,
    ax: "Axes | Sequence[Axes] | np.ndarray | None" = None,
    *,
    ranks: bool = False,
    color: str | None = None,
    values: Values = "auto",
    grid: bool = True,
    smooth: bool = False,
    by: str | None = None,
) -> np.ndarray:
    """A small scatter plot with its grid for each of a scan's best pairs.

    The explanatory variable is on x: one named in `against`, a trait, a category, or the one that
    all the rows share. In a scan with `compare_to` a pair has two plots, side by side: the
    reference group's, then its own.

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
    grid
        Draw the grid that gave the MICe.
    smooth
        Add a smooth curve of y on x, or with a category, a bar at each level's median.
    by
        A column of the sheet, as for `color`. Each pair gets a panel for each level, or for each
        quarter of a range of numbers, with the scores and the grid of the points in it.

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
    if isinstance(pairs, pd.DataFrame):
        focus = shared_variable(pairs)
    else:
        pairs, focus = scan.top(_checked_count(whole_number("pairs", pairs, 1))), None
    look = Look(ranks, grid, smooth, values)
    return draw_gallery(folder, pairs, ax, look, focus=focus, color=color, by=by)


def draw_gallery(
    scan: Finished, rows: pd.DataFrame, ax: Any, look: Look, *, focus: Hashable, **columns: Hashable
) -> np.ndarray:
    """The rows of `plot_gallery`, with `focus` as in `Roles`, and the columns `color` and `by`."""
    if not _checked_count(len(rows)):
        raise MicscanError(
            "There is no pair to draw. A scan with fdr=None (--keep-all) keeps every pair."
        )
    room = np.size(np.asarray(ax)) if isinstance(ax, Sequence | np.ndarray) else None
    rows, compares = rows.iloc[:room].reset_index(drop=True), scan.manifest.settings.compares
    if compares:
        rows = pd.concat([in_reference(scan, rows), rows]).sort_index(kind="stable")
    runs = (
        stored_panels(scan, rows, look.values, Roles(scan, focus), **columns) if room != 0 else []
    )
    if compares:
        runs = [theirs + own for theirs, own in zip(runs[::2], runs[1::2], strict=True)]
    if room is not None:
        runs = runs[: np.searchsorted(np.cumsum(list(map(len, runs))), room, "right")]
        if not runs:
            raise MicscanError(
                "ax has too few Axes for one pair. A comparison takes two for each, and by takes "
                "one for each level."
            )
    return draw_panels(runs, ax, look)


def _checked_count(count: int) -> int:
    if count > _MOST_PAIRS:
        raise MicscanError(
            f"A gallery holds up to {_MOST_PAIRS} pairs, not {count:,}. Take fewer (--top)."
        )
    return count
