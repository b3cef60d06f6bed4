"""One module, or one variable's neighbours, as a network in matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np

from micscan._errors import MicscanError
from micscan._settings import RankBy, whole_number
from micscan.analysis.networks.modules import Modules
from micscan.analysis.reader import Scan
from micscan.report.captions import adjusted_in
from micscan.report.names import Names
from micscan.report.networks.choosing import Network, around, of_module
from micscan.report.networks.layout import KINDS, LONGEST_NAME, NODE_COLOURS, kinds_of, lay_out
from micscan.report.plots.axes import axes_for, points_across
from micscan.report.plots.fonts import Lettering
from micscan.report.plots.modules import folder_of, modules_of
from micscan.report.plots.scatter import adjusted_note, set_title
from micscan.results.describing.summary import printable
from micscan.results.queries.naming import find_group
from micscan.results.queries.selection import Selection, checked_ranking

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_MEMBERS, _USUAL_NEIGHBORS, _MOST_NODES = 40, 20, 500
_FONT = 8  # points


def plot_network(
    result: Scan | Modules,
    module: int | None = None,
    ax: "Axes | None" = None,
    *,
    name: str | int | None = None,
    n: int | None = None,
    group: Any = None,
    rank_by: RankBy | None = None,
) -> "Axes":
    """One module, or one variable's neighbours, as a network.

    A link's width shows its MICe, and its colour whether the pair rises, falls or has no clear
    direction. Greater hubs, or closer neighbours, are larger, and are named first where there is
    no room for every name.

    Parameters
    ----------
    result
        What `Scan.modules` returned, or a scan, whose modules are then found at the defaults.
    module
        The number of the module to draw, with the pairs that joined it.
    ax
        Where to draw; a new figure by default.
    name
        In place of `module`: a variable's name, label or last part of a lineage. It is drawn with
        its best partners, each with its best two pairs among the others.
    n
        The most members (40 by default) or partners (20), up to 500.
    group
        The group, for a scan with groups.
    rank_by
        How the partners of `name` are chosen, as in `Scan.neighbors`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import micscan, numpy as np, pandas as pd, tempfile
    >>> from matplotlib.figure import Figure
    >>> x = np.linspace(-1, 1, 100)
    >>> data = pd.DataFrame({"dose": x, "bowl": x**2, "fall": -x})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     found = micscan.scan(data, f"{folder}/doses.scan")
    ...     plot_network(found, name="dose", ax=Figure().subplots()).get_title()
    'dose and its best 2 partners'
    """
    folder = folder_of(result)
    if (module is None) == (name is None) or isinstance(module, str):
        raise MicscanError(
            "Give either a module's number, as in module=1, or a variable, as in name='TP53'."
        )
    if n is not None and whole_number("n (--top)", n, 2) > _MOST_NODES:
        raise MicscanError(f"A network holds up to {_MOST_NODES} variables, not {n:,}. Take fewer.")
    names = Names(folder)
    if module is None:
        group = getattr(result, "group", None) if group is None else group
        ranking, place = checked_ranking(rank_by), find_group(folder, group)
        chosen = Selection(n or _USUAL_NEIGHBORS, name=name, rank_by=ranking, group=place)
        network = around(folder, chosen, names)
        partners = len(network.variables) - 1
        title = f"{names.short(network.variables[0], LONGEST_NAME)} and its best "
        title += "partner" if partners == 1 else f"{partners} partners"
    else:
        modules = modules_of(result, group)
        if whole_number("module (--module)", module, 1) > len(modules):
            raise MicscanError(f"There is no module {module}. Choose from 1 to {len(modules):,}.")
        whole, group = of_module(modules, module, names), modules.group
        network, size = whole.head(n or _USUAL_MEMBERS), len(whole.variables)
        drawn = len(network.variables)
        title = (
            f"Module {module}: " + f"{drawn} hubs of its " * (drawn < size) + f"{size:,} variables"
        )
    ax, lettering = axes_for(ax, (7.2, 6.4)), Lettering()
    _draw(ax, network, names, lettering)
    title += "" if group is None else f", in {printable(group, 24)}"
    set_title(ax, [title], adjusted_note(adjusted_in(folder), "Values", ax), lettering)
    return ax


def _draw(ax: "Axes", network: Network, names: Names, lettering: Lettering) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    size = points_across(ax)
    font = float(np.clip(size.min() / 30, 5, _FONT))
    texts = [names.short(variable, LONGEST_NAME) for variable in network.variables]
    layout, kinds, marks = lay_out(network, texts, size, font), kinds_of(network.pairs), []
    for at in np.unique(kinds):
        kind, own = KINDS[at], kinds == at
        look: dict[str, Any] = {"color": kind.colour, "linestyle": "--" if kind.dashed else "-"}
        lines = list(layout.nodes[network.ends[own]])
        ax.add_collection(LineCollection(lines, linewidths=layout.widths[own], alpha=0.55, **look))
        marks.append(Line2D([], [], label=kind.label, **look))
    sides = np.array([variable.side for variable in network.variables])
    for side, label in (("data", "first table"), ("other", "second table")):
        own, colour = sides == side, NODE_COLOURS[side]
        (x, y), areas = layout.nodes[own].T, (2 * layout.radii[own]) ** 2
        ax.scatter(x, y, areas, colour, edgecolors="white", lw=0.5, zorder=3)
        if own.any() and not own.all():
            marks.append(Line2D([], [], ls="", marker="o", color=colour, label=label))
    backing = {"boxstyle": "round,pad=0.08", "color": "white", "alpha": 0.7, "linewidth": 0}
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": font, "bbox": backing}
    for text, node, place in zip(texts, layout.nodes, layout.names, strict=True):
        if np.isfinite(place).all():
            written = ax.annotate("", node, place - node, textcoords="offset points", **style)
            lettering.write(written, text)
    ax.set(xlim=(0, size[0]), ylim=(0, size[1]))
    ax.set_axis_off()
    where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 5}
    ends = dict.fromkeys(f"{each:.2f}" for each in network.pairs["mic_e"].agg(["min", "max"]))
    if len(network.pairs):
        where |= {"title": f"Width: MICe {' to '.join(ends)}", "title_fontsize": font}
    ax.legend(handles=marks, frameon=False, fontsize=font, columnspacing=1.2, **where)
