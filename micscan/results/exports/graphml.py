"""Ranked pairs as a GraphML network: a node for each variable, an edge for each pair."""

from collections import Counter
from collections.abc import Iterable
from typing import IO
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.results.columns import COLUMNS
from micscan.results.exports.spelling import TEXT, Spelling, for_xml, joined, utf8
from micscan.results.folder.finished import Finished

_TYPES = {str: "string", int: "int", float: "double"}
_NODE_TYPES = {"name": str, "side": str, "label": str, "module": int, "hub": float}
_OF_NODES = ("x", "y", "x_label", "y_label")
# A parser would read any other white space in an attribute as a space.
_IN_ATTRIBUTE = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}


def write_graphml(
    file: IO[bytes],
    scan: Finished,
    batches: Iterable[pa.RecordBatch],
    members: pd.DataFrame | None = None,
) -> None:
    """Write the network. Only variables with a pair are in it, each before its first edge.

    `members` is that of `Modules`, for nodes that are to carry their module.
    """
    spelling = Spelling(lambda name: escape(for_xml(name), {"\r": "&#13;"}))
    facts = {end: _node_facts(scan, end, spelling, members) for end in ("x", "y")}
    written = {scan.side(end): np.zeros(len(scan.names[end]), bool) for end in facts}
    node_ids = _node_ids(scan)
    for place, batch in enumerate(batches):
        edge_keys = [key for key in batch.schema.names if key not in _OF_NODES]
        if place == 0:
            file.write(_opening(list(facts["x"]), edge_keys).encode())
        ids = {}
        for end in facts:
            side, places = scan.side(end), batch[end].indices
            new = np.unique(places)
            new = new[~written[side][new]]
            written[side][new] = True
            data = [_data(key, values.take(new)) for key, values in facts[end].items()]
            file.write(
                utf8(joined('<node id="', node_ids[side].take(new), '">', *data, "</node>\n"))
            )
            ids[end] = node_ids[side].take(places)
        data = [_data(key, spelling.column(batch, key)) for key in edge_keys]
        ends = ('<edge source="', ids["x"], '" target="', ids["y"], '">')
        file.write(utf8(joined(*ends, *data, "</edge>\n")))
    file.write(b"</graph>\n</graphml>\n")


def _node_facts(
    scan: Finished, end: str, spelling: Spelling, members: pd.DataFrame | None
) -> dict[str, pa.Array]:
    """The attributes of all variables that column `end` can hold, as text."""
    names, side = scan.names[end].to_pylist(), scan.side(end)
    facts = {"name": names, "side": [side] * len(names)}
    if scan.manifest.label_columns:
        facts["label"] = scan.labels[end].to_pylist()
    if members is not None:
        own = members[members["side"] == side].set_index("name").loc[names]
        facts |= {key: own[key].tolist() for key in ("module", "hub")}
    return {key: spelling.texts(values) for key, values in facts.items()}


def _opening(node_keys: list[str], edge_keys: list[str]) -> str:
    declared = "".join(
        f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>\n'
        for owner, keys in (("node", node_keys), ("edge", edge_keys))
        for key in keys
        for kind in [_TYPES[_NODE_TYPES.get(key) or COLUMNS[key].kind.type]]
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        f'{declared}<graph id="micscan" edgedefault="undirected">\n'
    )


def _node_ids(scan: Finished) -> dict[str, pa.Array]:
    """For each side, its variables' names. One that is empty or shared follows its side's name."""
    sides = {
        scan.side(end): [for_xml(str(name)) for name in scan.names[end].to_pylist()] for end in "xy"
    }
    counts = Counter(name for names in sides.values() for name in names)
    taken = set(counts)
    for side, names in sides.items():
        for at, name in enumerate(names):
            if counts[name] > 1 or not name:
                while names[at] in taken:
                    names[at] = f"{side}:{names[at]}"
                taken.add(names[at])
    return {
        side: pa.array([escape(name, _IN_ATTRIBUTE) for name in names], TEXT)
        for side, names in sides.items()
    }


def _data(key: str, values: pa.Array) -> pa.Array:
    return joined(f'<data key="{key}">', values, "</data>").fill_null("")
