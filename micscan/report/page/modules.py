"""What a report holds of a scan's modules.

It holds each member's values once, so that the page can draw any two. In an adjusted scan those are
the adjusted values, the real ones, or both if its partner decides which are drawn.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Settings, Values
from micscan.analysis.networks.modules import Modules
from micscan.analysis.reader import Scan
from micscan.report.names import Names, Variable
from micscan.report.networks.choosing import Network, of_module
from micscan.report.networks.layout import KINDS, LONGEST_NAME, NODE_COLOURS, kinds_of, lay_out
from micscan.report.page.pairs import axis_of, called, levels_of, scores_of
from micscan.report.page.sheet import Drawn
from micscan.report.placing import at_most, place_alone
from micscan.report.views import are_ranked, is_real, would_mislead
from micscan.results.describing.summary import printable
from micscan.results.folder import values as stored
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import Sheet

_MOST_GROUPS, _MOST_POINTS, _MOST_NODES = 12, 500, 50
_FEWEST_MEMBERS, _MOST_MEMBERS = 10, 500
# A member takes 4 bytes a point, and about this many for its names, its axes and its links.
_BYTES, _BYTES_PER_MEMBER = 6e6, 600
_VALUES_AT_ONCE = 2**24
_SIZE, _FONT = np.array([500, 460]), 12  # of the network
_LINK_SCORES = ("mic_e", "p_value", "q_value", "spearman", "n")


class Found(NamedTuple):
    """The modules of each group, and what the reader should know of any that are not there."""

    groups: list[Modules]
    note: str


def find_modules(scan: Scan) -> Found:
    """Those of the first groups, at the defaults."""
    groups = scan.info["groups"] or [None]
    try:
        found = [scan.modules(group=group) for group in groups[:_MOST_GROUPS] if len(scan)]
    except MicscanError as error:  # such as a paired scan, whose other parts are still of use
        return Found([], str(error))
    more = len(groups) > _MOST_GROUPS
    return Found(found, f"Only the first {_MOST_GROUPS} groups were searched." * more)


def modules_content(
    scan: Finished, found: Found, names: Names, sheet: Sheet | None, share: float, values: Values
) -> tuple[dict[str, Any], list[Drawn]]:
    """The data that modules.js displays, in that share of the most room, and its samples."""
    every = [(each, row) for each in found.groups for row in each.summary.to_dict("records")]
    points = min(max(scan.variables["n"].to_pylist()), _MOST_POINTS)
    room = int(share * _BYTES / (4 * points + _BYTES_PER_MEMBER))
    sizes = np.array([row["size"] for _, row in every], np.int64)
    largest = np.argsort(-sizes, kind="stable")
    listed = largest[np.cumsum(sizes[largest].clip(max=_FEWEST_MEMBERS)) <= room]
    most = _MOST_MEMBERS
    while sizes[listed].clip(max=most).sum() > room:
        most -= 1
    shown = [every[at] for at in np.sort(listed)]
    drawn = [_module(scan, modules, row, most, names, sheet, values) for modules, row in shown]
    about = {"list": [each.plot for each in drawn], "count": len(every), "note": found.note}
    look = {"size": _SIZE.tolist(), "font": _FONT, "kinds": KINDS, "colours": NODE_COLOURS}
    return about | look, drawn


def _module(
    scan: Finished,
    modules: Modules,
    summary: dict[str, Any],
    most: int,
    names: Names,
    sheet: Sheet | None,
    values: Values,
) -> Drawn:
    number, rows = summary["module"], len(modules.scores)
    samples = np.arange(rows)[at_most(_MOST_POINTS, rows)]
    network = of_module(modules, number, names).head(most)
    held, real = _values(scan, _rows(modules, network.variables), samples, values)
    members = [
        called(names, variable) | {"side": variable.side, "hub": round(float(hub), 4)} | own
        for variable, hub, own in zip(network.variables, network.strengths, held, strict=True)
    ]
    shown = {
        "number": number,
        "size": summary["size"],
        "variance_share": summary["variance_share"],
        "rows": rows,
        "drawn": len(samples),
        "members": members,
        "best": None,
        **_network(network, names),
    }
    if modules.group is not None:
        shown["group"] = printable(modules.group)
    if sheet is not None and pd.notna(summary["trait"]):
        column = sheet.columns[summary["trait"]].iloc[sheet.rows(modules.group)]
        shown["best"] = _best_trait(modules, number, column, samples)
    return Drawn(shown, modules.group, samples, real)


def _rows(modules: Modules, variables: list[Variable]) -> np.ndarray:
    """Their rows of variables.parquet."""
    placed = modules._placed
    row_of = dict(zip(map(Variable, placed["side"], placed["name"]), placed.index, strict=True))
    return np.array([row_of[variable] for variable in variables])


def _values(
    scan: Finished, rows: np.ndarray, samples: np.ndarray, values: Values
) -> tuple[list[dict[str, Any]], list[stored.Variable]]:
    """Each member's axes, and the first member's real values if the page may draw any.

    A member has axes of its own unless it is always drawn with its `real` ones. Its `ranked` has a
    digit for each member, which is 1 if the two are drawn as ranks.
    """
    held: list[dict[str, Any]] = []
    adjusted, real = np.empty((2, len(rows), len(samples)))
    for at, (row, variable) in enumerate(_read(scan, rows, real=False)):
        adjusted[at] = variable.values[samples]
        misleads = scan.manifest.keeps_input and would_mislead(variable)
        if scan.manifest.keeps_input and is_real(values, misleads=misleads):
            held.append({})
        else:
            axes = _axes(adjusted[at], variable.levels, row)
            held.append(axes | {"misleads": True} if misleads else axes)
    first: list[stored.Variable] = []
    if not scan.manifest.keeps_input:
        return held, first
    any_real = not all(held)
    for at, (row, variable) in enumerate(_read(scan, rows, real=True)):
        real[at] = variable.values[samples]
        if any_real:
            held[at]["real"] = _axes(real[at], variable.levels, row)
            first = first or [variable]
    for own, partners in zip(held, are_ranked(values, real, adjusted), strict=True):
        if "values" in own and partners.any():
            own["ranked"] = "".join(np.where(partners, "1", "0"))
    return held, first


def _read(scan: Finished, rows: np.ndarray, *, real: bool) -> Iterator[tuple[int, stored.Variable]]:
    step = max(_VALUES_AT_ONCE // scan.manifest.input.samples, 1)
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        found = stored.read_rows(scan, np.sort(some), real=real)
        yield from ((row, stored.Variable(row, *found[row])) for row in some)


def _axes(values: np.ndarray, levels: pd.Index | None, seed: int) -> dict[str, Any]:
    by_value, by_rank = (place_alone(values, levels, ranks, seed) for ranks in (False, True))
    axes = {"values": axis_of(by_value, slice(None)), "ranks": axis_of(by_rank, slice(None))}
    return axes | {"levels": levels_of(by_value), "infinite": bool(np.isinf(values).any())}


def _network(network: Network, names: Names) -> dict[str, Any]:
    """All the links, each a list to save room, and where to draw the first members."""
    inner = network.head(_MOST_NODES)
    texts = [names.short(variable, LONGEST_NAME) for variable in inner.variables]
    layout = lay_out(inner, texts, _SIZE, _FONT)
    widths = np.zeros(len(network.pairs))
    widths[(network.ends < _MOST_NODES).all(axis=1)] = layout.widths
    scores = map(scores_of, network.pairs[list(_LINK_SCORES)].to_dict("records"))
    links = [
        [*ends, kind, width, *(own[key] for key in _LINK_SCORES)]
        for ends, kind, width, own in zip(
            network.ends.tolist(),
            kinds_of(network.pairs).tolist(),
            widths.round(2).tolist(),
            scores,
            strict=True,
        )
    ]
    nodes = np.column_stack([layout.nodes, layout.radii]).round(1).tolist()
    places = [None if np.isnan(at).any() else at.round(1).tolist() for at in layout.names]
    return {"links": links, "network": {"nodes": nodes, "names": places}}


def _best_trait(
    modules: Modules, number: int, column: pd.Series, samples: np.ndarray
) -> dict[str, Any]:
    traits = modules.traits
    (row,) = traits[(traits["x"] == number) & (traits["y"] == column.name)].to_dict("records")
    values, levels = pd.factorize(column)
    if column.dtype.kind in "iuf":
        values, levels = column.to_numpy(float, na_value=np.nan), None
    elif column.dtype.kind == "M":
        values, levels = (column - column.min()).dt.total_seconds().to_numpy() / 86400, None
    else:
        values = np.where(values < 0, np.nan, values)
    name = printable(column.name, 40) + " (days)" * (column.dtype.kind == "M")
    score = modules.scores[number].to_numpy()
    return {
        "trait": {"name": name} | _axes(values[samples], levels, 0),
        "score": {"name": f"Score of module {number}"} | _axes(score[samples], None, 1),
        "scores": scores_of(row),
        "significant": row["q_value"] <= Settings.fdr,
    }
