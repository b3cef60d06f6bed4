"""Modules against traits, as a heat map in matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Settings, whole_number
from micscan.analysis.networks.modules import Modules
from micscan.analysis.reader import Scan
from micscan.report.captions import adjusted_in
from micscan.report.names import Names, Variable, shortened
from micscan.report.networks.layout import LONGEST_NAME, kinds_of
from micscan.report.plots.axes import axes_for, points_across
from micscan.report.plots.fonts import Lettering
from micscan.report.plots.scatter import adjusted_note, set_title
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import stored_sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELL, _AROUND = 0.24, np.array([4.2, 2.4])  # inches
_LEAST_DARKEST = 0.4  # so that noise stays pale where nothing is strong
_MARKS = (("^", "△ rising"), ("v", "▽ falling"), ("o", "○ no clear direction"))


def plot_modules(
    result: Scan | Modules,
    ax: "Axes | None" = None,
    *,
    n: int = 30,
    fdr: float = 0.05,
    group: Any = None,
) -> "Axes":
    """A heat map of the MICe between each module's score and each trait.

    A significant cell has a mark, which says whether the score rises or falls with the trait. Of
    two levels, the later in sorted order is the higher, and more levels have no direction.
    Each row gives a module's number, its top hub and its size.

    Parameters
    ----------
    result
        What `Scan.modules` returned, or a scan, whose modules are then found at the defaults.
        The traits are the columns of its sample sheet.
    ax
        Where to draw; a new figure by default.
    n
        The most modules, and the most traits. Those with the least p-values are drawn.
    fdr
        Mark the cells with a `q_value` up to this. It is corrected over all cells, drawn or not.
    group
        The group, for a scan with groups.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import micscan, numpy as np, pandas as pd, tempfile
    >>> from matplotlib.figure import Figure
    >>> random = np.random.default_rng(0)
    >>> sheet = pd.DataFrame({"age": random.uniform(20, 80, 60)})
    >>> data = random.normal(sheet[["age"]], 5, (60, 6))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     found = micscan.scan(data, f"{folder}/ages.scan", sample_sheet=sheet)
    ...     ax = plot_modules(found.modules(), Figure().subplots())
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['age']
    """
    folder, most = folder_of(result), whole_number("n (--top)", n, 1)
    fdr = Settings.checked({"fdr": fdr}).fdr or 0.0
    sheet = stored_sheet(folder, "A plot of modules against traits").columns
    modules = modules_of(result, group)
    if (traits := modules.traits).empty:
        raise MicscanError(
            "No column of the sample sheet can serve as a trait: each was adjusted for, is "
            "constant or only identifies samples. plot_network (--module N) draws one module."
        )
    rows = sorted(_clearest(traits, "x", most))
    columns = sorted(_clearest(traits, "y", most), key=list(sheet).index)
    ax = axes_for(ax, tuple(_CELL * np.array([max(len(columns), 4), max(len(rows), 4)]) + _AROUND))
    cells = traits[traits["x"].isin(rows) & traits["y"].isin(columns)]
    strength = cells.pivot(index="x", columns="y", values="mic_e").reindex(rows, columns=columns)
    scale = {"vmin": 0, "vmax": max(cells["mic_e"].max(), _LEAST_DARKEST)}
    mesh = ax.pcolormesh(strength.to_numpy(float), cmap="Blues", **scale, ec="white", lw=0.5)
    ax.figure.colorbar(mesh, ax=ax, label="MICe", shrink=min(1, 12 / len(rows)), aspect=14)
    ax.invert_yaxis()
    significant = cells[cells["q_value"] <= fdr]
    numeric = significant["y"].map(lambda name: sheet[name].dtype.kind in "iufM").to_numpy(bool)
    kinds = np.where(numeric, kinds_of(significant), len(_MARKS) - 1)
    lettering = Lettering()
    _mark(ax, significant, kinds, strength, fdr, lettering)
    _name_cells(ax, _row_names(modules, rows), shortened(columns, LONGEST_NAME), lettering)
    counts = (len(rows), len(modules), "modules"), (len(columns), traits["y"].nunique(), "traits")
    some = [f"{own} of {all_:,} {what}" for own, all_, what in counts if own < all_]
    title = "Modules and traits" + f" ({', '.join(some)})" * bool(some)
    title += "" if modules.group is None else f", in {printable(modules.group, 24)}"
    note = adjusted_note(adjusted_in(folder), "Values", ax)
    set_title(ax, [title], note, lettering)
    return ax


def folder_of(result: Any) -> Finished:
    """The folder behind a plot's first argument."""
    if not isinstance(result, Scan | Modules):
        raise MicscanError(
            f"result must be a Scan or what its modules() returned, not {type(result).__name__}."
        )
    return result._folder


def modules_of(result: Scan | Modules, group: Any) -> Modules:
    """The modules behind a plot's first argument, of which there must be some."""
    modules = result.modules(group=group) if isinstance(result, Scan) else result
    if group is not None and str(group) != str(modules.group):
        raise MicscanError(f"These modules are not of group {group!r}. Give group to modules().")
    if not len(modules):
        raise MicscanError(
            "There is no module to draw. For smaller or looser ones, lower min_size (--min-size) "
            "or raise neighbors (--neighbors) when finding modules."
        )
    return modules


def _clearest(traits: pd.DataFrame, end: str, most: int) -> list[Any]:
    ranked = traits.sort_values(["p_value", "mic_e"], ascending=[True, False], kind="stable")
    return ranked[end].drop_duplicates().head(most).tolist()


def _row_names(modules: Modules, rows: list[int]) -> list[str]:
    names, members = Names(modules._folder), modules.members.groupby("module")
    hubs, sizes = members[["side", "name"]].first(), members.size()
    return [
        f"{row}: {names.short(Variable(*hubs.loc[row]), LONGEST_NAME)} ({sizes[row]:,})"
        for row in rows
    ]


def _mark(
    ax: "Axes",
    cells: pd.DataFrame,
    kinds: np.ndarray,
    grid: pd.DataFrame,
    fdr: float,
    lettering: Lettering,
) -> None:
    across, down = grid.columns.get_indexer(cells["y"]), grid.index.get_indexer(cells["x"])
    area = min(0.45 * (points_across(ax) / grid.shape[::-1]).min(), 6.5) ** 2
    look: dict[str, Any] = {"s": area, "color": "white", "edgecolors": "black", "linewidths": 0.7}
    key = []
    for kind in np.unique(kinds):
        (marker, meaning), own = _MARKS[kind], kinds == kind
        ax.scatter(across[own] + 0.5, down[own] + 0.5, marker=marker, **look)
        key.append(meaning)
    words = f"q ≤ {fdr:g}:  {'   '.join(key)}" if key else f"No cell has q ≤ {fdr:g}"
    lettering.write(ax.set_xlabel("", size="small"), words)


def _name_cells(ax: "Axes", rows: list[str], columns: list[str], lettering: Lettering) -> None:
    font = float(np.clip((points_across(ax) / (len(columns), len(rows))).min() * 0.7, 4, 9))
    tilt = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    lettering.ticks(ax.xaxis, np.arange(len(columns)) + 0.5, columns, size=font, **tilt)
    lettering.ticks(ax.yaxis, np.arange(len(rows)) + 0.5, rows, size=font)
    ax.set_ylabel("Module: its top hub (size)", size="small")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
