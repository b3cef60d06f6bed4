"""Ranked batches to text, a column at a time."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()


class Spelling:
    """The columns of ranked batches as text, with each name escaped once however often it occurs.

    An undefined number becomes null.
    """

    def __init__(self, names: dict[str, pa.Array], escape: Callable[[str], str]) -> None:
        self.names = {
            key: pa.array([escape(str(name)) for name in values.to_pylist()], TEXT)
            for key, values in names.items()
        }

    def column(self, batch: pa.RecordBatch, key: str) -> pa.Array:
        values = batch[key]
        if key in self.names:
            return self.names[key].take(values.indices)
        return pc.if_else(pc.is_nan(values), None, values).cast(TEXT)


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
