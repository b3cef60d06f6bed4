"""Ranked batches to text, a column at a time."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()
# XML 1.0 cannot hold these characters, not even as references.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Spelling:
    """The columns of ranked batches as text, with each name escaped once however often it occurs.

    An undefined number or a missing label becomes null.
    """

    def __init__(self, escape: Callable[[str], str]) -> None:
        self._escape = escape
        self._escaped: dict[str, pa.Array] = {}

    def column(self, batch: pa.RecordBatch, key: str) -> pa.Array:
        values = batch[key]
        if pa.types.is_string(values.type):  # a few words of micscan's own
            return values.cast(TEXT)
        if not pa.types.is_dictionary(values.type):
            return pc.if_else(pc.is_nan(values), None, values).cast(TEXT)
        if key not in self._escaped:
            self._escaped[key] = self.texts(values.dictionary.to_pylist())
        return self._escaped[key].take(values.indices)

    def texts(self, names: list[Any]) -> pa.Array:
        return pa.array([None if name is None else self._escape(str(name)) for name in names], TEXT)


def for_xml(name: str) -> str:
    """The text with any character that XML forbids spelled out."""
    return _NOT_IN_XML.sub(lambda match: match[0].encode("unicode_escape").decode(), name)


def joined(*pieces: pa.Array | str) -> pa.Array:
    """Each row's pieces, end to end; null where one of them is."""
    parts = (pa.scalar(piece, TEXT) if isinstance(piece, str) else piece for piece in (*pieces, ""))
    return pc.binary_join_element_wise(*parts)


def utf8(lines: pa.Array) -> memoryview:
    """The bytes of what `joined` returned, which Arrow already holds in one piece."""
    if len(lines) == 0:
        return memoryview(b"")
    _, offsets, data = lines.buffers()
    return memoryview(data)[: np.frombuffer(offsets, np.int64)[len(lines)]]
