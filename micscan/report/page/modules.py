"""What a report holds of a scan's modules: their members, their traits and their networks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import USUAL_FDR
from micscan.analysis.networks.modules import Modules
from micscan.analysis.reader import Scan
from micscan.report.names import Names, Variable
from micscan.report.networks.choosing import of_module
from micscan.report.networks.layout import KINDS, LONGEST_NAME, NODE_COLOURS, kinds_of, lay_out
from micscan.report.page.partners import brief
from micscan.report.page.scores import scores_of
from micscan.report.page.values import Line, Samples, axis_of
from micscan.report.page.variables import Keys
from micscan.results.describing.summary import printable
from micscan.results.folder.sheet import Sheet

_MOST_GROUPS, _MOST_NETWORKS, _MOST_NODES = 12, 150, 50
_SIZE, _FONT = np.array([440, 440]), 12  # of a network


class Module(NamedTuple):
    """Its facts, its members by key, and any drawing with the pairs that it links."""

    facts: dict[str, Any]
    members: pd.DataFrame
    network: dict[str, Any] | None
    links: pd.DataFrame | None


class Found:
    """The modules of the first groups, at the defaults. `note` tells of any that are not there."""

    def __init__(self, scan: Scan, keys: Keys, names: Names) -> None:
        self._keys, self._names, searched = keys, names, keys.groups[:_MOST_GROUPS]
        self.note = f"Only the first {_MOST_GROUPS} groups were searched." * (
            searched != keys.groups
        )
        try:
            self._groups = [scan.modules(group=group) for group in searched if len(scan)]
        except MicscanError as error:  # such as a paired scan, whose other parts are still of use
            self._groups, self.note = [], str(error)
        every = [(each, row) for each in self._groups for row in each.summary.to_dict("records")]
        self._turns = np.argsort(np.argsort([-row["size"] for _, row in every], kind="stable"))
        self.modules = [
            self._module(*each, drawn=turn < _MOST_NETWORKS)
            for each, turn in zip(every, self._turns, strict=True)
        ]

    def content(self, share: float, numbers: pd.Index) -> dict[str, Any]:
        """What modules.js shows. Short of the whole `share`, the largest have only some members."""
        shown = []
        for (facts, members, network, _), turn in zip(self.modules, self._turns, strict=True):
            if turn < share * len(self.modules):
                held = members[(members["key"] % self._keys.variables).isin(numbers)]
                drawing = network if share == 1 else None
                shown.append(facts | {"members": held.to_dict("list"), "network": drawing})
        look = {"size": _SIZE.tolist(), "font": _FONT, "kinds": KINDS, "colours": NODE_COLOURS}
        about = {"count": len(self.modules), "searched": len(self._groups), "note": self.note}
        return {"list": shown, "fdr": USUAL_FDR} | about | look

    def lines(self, samples: Samples, sheet: Sheet | None) -> Iterator[Line]:
        """The values of the traits that the page names, and of the modules' scores."""
        for place, modules in enumerate(self._groups):
            if sheet is None or not len(modules) or modules.traits.empty:
                continue
            held = samples.held[modules.group]
            for name in _shown_traits(modules)["y"].unique():
                column = sheet.columns[name].iloc[sheet.rows(modules.group)]
                values, levels = _as_numbers(column)
                unit = {"unit": "days"} if column.dtype.kind == "M" else {}
                yield f"{place} trait {name}", {"scanned": axis_of(values[held], levels) | unit}
            for number, score in modules.scores.items():
                yield f"{place} score {number}", {"scanned": axis_of(score.to_numpy()[held], None)}

    def _module(self, modules: Modules, summary: dict[Any, Any], *, drawn: bool) -> Module:
        number, place = summary["module"], self._groups.index(modules)
        own = modules._placed[modules._placed["module"] == number]
        keys = self._keys.of_rows[own.index]
        scores = own[["hub", "membership"]].round(2)
        members = scores.astype(object).where(scores.notna(), None).assign(key=keys)
        traits = _shown_traits(modules).query("x == @number").to_dict("records")
        facts = {key: summary[key] for key in ("module", "size", "variance_share")} | {
            "group": place,
            "traits": [
                {"name": printable(row["y"], 60), "key": f"{place} trait {row['y']}"}
                | scores_of(row)
                for row in traits
            ],
        }
        if not drawn:
            return Module(facts, members, None, None)
        key_of = dict(zip(map(Variable, own["side"], own["name"]), keys.tolist(), strict=True))
        network = of_module(modules, number, self._names).head(_MOST_NODES)
        texts = [self._names.short(variable, LONGEST_NAME) for variable in network.variables]
        layout = lay_out(network, texts, _SIZE, _FONT)
        nodes = np.array([key_of[variable] for variable in network.variables])
        links = (
            network.ends.tolist(),
            kinds_of(network.pairs).tolist(),
            layout.widths.round(1).tolist(),
        )
        drawing = {
            "keys": nodes.tolist(),
            "nodes": np.column_stack([layout.nodes, layout.radii]).round(1).tolist(),
            "names": [
                None if np.isnan(at).any() else [text, *at.round(1).tolist()]
                for text, at in zip(texts, layout.names, strict=True)
            ],
            "links": list(zip(*links, strict=True)),
        }
        return Module(facts, members, drawing, brief(network.pairs, nodes[network.ends]))


def _shown_traits(modules: Modules) -> pd.DataFrame:
    """Each module's significant traits, or else its nearest, the least p first."""
    traits = modules.traits.sort_values("p_value", kind="stable")
    return traits[(traits["q_value"] <= USUAL_FDR) | ~traits["x"].duplicated()]


def _as_numbers(column: pd.Series) -> tuple[np.ndarray, pd.Index | None]:
    """Values and levels, as those of a variable. Dates are days since the first."""
    if column.dtype.kind == "M":
        column = (column - column.min()).dt.total_seconds() / 86400
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan), None
    places, levels = pd.factorize(column)
    return np.where(places < 0, np.nan, places), pd.Index(levels)
