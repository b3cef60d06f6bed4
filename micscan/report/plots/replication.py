"""A pair in a scan's table and in the new one where it was tried again."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Values
from micscan.analysis.replicating.matching import of_ends
from micscan.analysis.replicating.replication import Compared, Replication
from micscan.inputs.table import Table
from micscan.report.captions import adjusted_for
from micscan.report.plots.panels import Panel, draw_panels
from micscan.report.plots.scatter import Look
from micscan.report.plots.stored import is_turned, stored_panels
from micscan.report.plots.titles import Heading, Scores
from micscan.report.roles import Roles
from micscan.report.views import Pair, checked_values, variables_of, view_of
from micscan.results.folder.values import measure_variables
from micscan.results.queries.naming import find_variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_replication(
    replication: Replication,
    x: str | int | None = None,
    y: str | int | None = None,
    ax: "Axes | Sequence[Axes] | np.ndarray | None" = None,
    *,
    ranks: bool = False,
    values: Values = "auto",
    grid: bool = True,
    smooth: bool = False,
) -> np.ndarray:
    """One pair in the scan's table and in the new one, side by side, each with its grid.

    Parameters
    ----------
    replication
        What `Scan.replicate` returned. It holds the new table's values.
    x, y
        One of its pairs, by the names or labels in the scan, with `x` on the x axis. By default
        the best that was tested.
    ax
        Two Axes, or one to divide; a new figure by default.
    ranks
        Draw ranks in place of values.
    values
        As in `plot_gallery`, for either table that was adjusted.
    grid, smooth
        As in `plot_gallery`.

    Returns
    -------
    numpy.ndarray
        The two axes.

    Examples
    --------
    >>> import micscan, numpy as np, tempfile
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(-1, 1, 100)
    >>> with tempfile.TemporaryDirectory() as out:
    ...     again = micscan.scan(np.c_[x, x**2], out).replicate(np.c_[x, x**3], modules=False)
    ...     old, new = plot_replication(again, ax=Figure().subplots(1, 2))
    >>> new.get_title().splitlines()[0]
    'New table: rising'
    """
    if not isinstance(replication, Replication):
        raise MicscanError(
            f"replication must come from Scan.replicate, not be a {type(replication).__name__}."
        )
    (scan, _, adjustment, _), row = replication._compared, _row(replication, x, y)
    scan.parts()  # the folder may have been replaced since
    adjusted = scan.manifest.adjustment is not None
    checked_values(values, adjusted=adjusted or adjustment is not None)
    order = Roles(scan) if x is None else is_turned(scan, row, x, y)
    ((old,),) = stored_panels(scan, row, values if adjusted else "auto", order)
    scores, heading = old.scores._replace(pearson=np.nan), _heading("Scan", row["shape"].iloc[0])
    old = Panel(old.view, old.captions, scores, None, (heading,))
    new = _new_panel(replication._compared, row, old, values)
    return draw_panels([[old, new]], ax, Look(ranks, grid, smooth), apart=True)


def _row(replication: Replication, x: Any, y: Any) -> pd.DataFrame:
    scan, pairs = replication._compared.scan, replication.pairs
    if pairs.empty:
        raise MicscanError("There is no pair to draw: the scan kept none.")
    if (x is None) != (y is None):
        raise MicscanError("Name both x and y, or neither for the best pair.")
    if x is not None:
        ones, others = find_variable(scan, x), find_variable(scan, y)
        ways = [
            (a["x"], b["y"]) for a, b in ((ones, others), (others, ones)) if "x" in a and "y" in b
        ]
        found = [pairs[(pairs["x"] == one) & (pairs["y"] == other)] for one, other in ways]
        if not (found := [each for each in found if len(each)]):
            raise MicscanError(
                f"{x!r} with {y!r} is not among the {len(pairs):,} pairs that were tried. Name one "
                "of those, or raise top (--top)."
            )
        pairs = found[0]
    if (tested := pairs[pairs["n_new"].notna()]).empty:
        raise MicscanError(
            "There is nothing to draw in the new table: it lacks a variable of the pair, or has "
            "too few rows with both."
        )
    return tested.iloc[:1]


def _new_panel(compared: Compared, row: pd.DataFrame, old: Panel, values: Values) -> Panel:
    scan, (part,) = compared.scan, compared.study.parts
    numbers = of_ends(scan, compared.matches, row, "number")[:, 0]
    pair, (new,) = _variables(part.tables, numbers), row.to_dict("records")
    given = _variables(part.given, numbers) if part.given else None
    view = view_of(measure_variables(*pair, scan.resolution), given, values)
    captions = old.captions._replace(adjusted=adjusted_for(compared.adjustment, scan.has_other))
    scores = Scores(new["mic_e_new"], new["spearman_new"], q_value=new["q_value_new"])
    heading = _heading("New table", new["shape_new"])
    return Panel(view._replace(turned=old.view.turned), captions, scores, None, (heading,))


def _variables(tables: Sequence[Table], numbers: np.ndarray) -> Pair:
    """x from the first table and y from the last, by their numbers through both."""
    x, y = int(numbers[0]), int(numbers[1]) - len(tables[0].names) * (len(tables) - 1)
    samples = np.arange(tables[0].codes.shape[1])
    return variables_of(tables[0], (x, x), samples)[0], variables_of(tables[-1], (y, y), samples)[0]


def _heading(table: str, shape: Any) -> Heading:
    return Heading(table if pd.isna(shape) or shape == "unclear" else f"{table}: {shape}")
