"""A digest of a table's names and values, whatever container they came in or form they have."""

import hashlib
from collections.abc import Iterator

import numpy as np

from micscan.inputs.stored import slabs
from micscan.inputs.table import Table
from micscan.inputs.uncommon import Uncommon


def digest_of(table: Table, *, by_cells: bool = False) -> str:
    """That of a large table of mostly common values skips those cells, unless it is `by_cells`."""
    names, shape = [str(name) for name in table.names], tuple(map(int, table.codes.shape))
    digest = hashlib.sha256(ascii((names, shape)).encode())
    uncommon = None if by_cells else Uncommon.of(table)
    for array in _cells(table) if uncommon is None else _entries(uncommon):
        digest.update(np.ascontiguousarray(array).data)
    digest.update((table.levels + 0.0).data)
    return digest.hexdigest()


def _cells(table: Table) -> Iterator[np.ndarray]:
    narrowest = np.min_scalar_type(int(np.diff(table.offsets).max()))
    return (table.codes[part].astype(narrowest, copy=False) for part in slabs(*table.codes.shape))


def _entries(uncommon: Uncommon) -> Iterator[np.ndarray]:
    yield uncommon.margins.starts.astype("<i8")
    yield uncommon.margins.counts.astype("<i4")
    for variables in uncommon.runs():
        yield uncommon.entries(variables).rows.astype("<u4", copy=False)
