"""Ranked pairs as a GraphML network: a node for each variable, an edge for each pair."""

import re
from collections.abc import Iterable
from typing import IO
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa

from micscan.results.exports.spelling import TEXT, Spelling, joined, utf8
from micscan.results.folder.finished import Finished

# XML 1.0 cannot hold these characters, not even as references.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_graphml(file: IO[bytes], scan: Finished, batches: Iterable[pa.RecordBatch]) -> None:
    """Write the network. Only variables with a pair are in it, each before its first edge."""
    spelling = Spelling(scan.names, _text)
    edge_keys = [key for key in scan.schema.names if key not in ("x", "y")]
    file.write(_opening(edge_keys).encode())
    written = {scan.side(end): np.zeros(len(scan.names[end]), bool) for end in ("x", "y")}
    for batch in batches:
        ids = {}
        for end in ("x", "y"):
            side, places = scan.side(end), batch[end].indices
            new = np.unique(places)
            new = new[~written[side][new]]
            written[side][new] = True
            file.write(utf8(_nodes(side, pa.array(new), spelling.names[end].take(new))))
            ids[end] = _ids(side, places)
        data = [_data(key, spelling.column(batch, key)).fill_null("") for key in edge_keys]
        ends = ('<edge source="', ids["x"], '" target="', ids["y"], '">')
        file.write(utf8(joined(*ends, *data, "</edge>\n")))
    file.write(b"</graph>\n</graphml>\n")


def _opening(edge_keys: list[str]) -> str:
    types = {"group": "string", "n": "int"}
    keys = [("node", "name", "string"), ("node", "side", "string")]
    keys += [("edge", key, types.get(key, "double")) for key in edge_keys]
    declared = "".join(
        f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>\n'
        for owner, key, kind in keys
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        f'{declared}<graph id="micscan" edgedefault="undirected">\n'
    )


def _nodes(side: str, places: pa.Array, names: pa.Array) -> pa.Array:
    opening = ('<node id="', _ids(side, places), '">')
    return joined(*opening, _data("name", names), f'<data key="side">{side}</data></node>\n')


def _ids(side: str, places: pa.Array) -> pa.Array:
    """Names will not do as ids: they may hold spaces, and both sides may use one."""
    return joined(side[0], places.cast(TEXT))


def _data(key: str, values: pa.Array) -> pa.Array:
    return joined(f'<data key="{key}">', values, "</data>")


def _text(name: str) -> str:
    name = _FORBIDDEN.sub(lambda match: match[0].encode("unicode_escape").decode(), name)
    return escape(name, {"\r": "&#13;"})
