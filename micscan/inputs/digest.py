"""A digest of a table's names and values, whatever container they came in or form they have."""

import hashlib
from collections.abc import Iterator

import numpy as np

from micscan.inputs.stored import slabs
from micscan.inputs.table import Table
from micscan.kernels.codes import SparseCodes, margins_of_codes

# Folders hold digests, so a change to these is a change of their format.
_FEWEST_CELLS, _MOST_UNCOMMON = 2**22, 0.25
_AT_ONCE = 2**24


def digest_of(table: Table, *, by_cells: bool = False) -> str:
    """That of a large table of mostly common values skips those cells, unless it is `by_cells`."""
    names, shape = [str(name) for name in table.names], tuple(map(int, table.codes.shape))
    digest = hashlib.sha256(ascii((names, shape)).encode())
    for array in _cells(table) if by_cells else _cells_or_entries(table):
        digest.update(np.ascontiguousarray(array).data)
    digest.update((table.levels + 0.0).data)
    return digest.hexdigest()


def _cells(table: Table) -> Iterator[np.ndarray]:
    narrowest = np.min_scalar_type(int(np.diff(table.offsets).max()))
    return (table.codes[part].astype(narrowest, copy=False) for part in slabs(*table.codes.shape))


def _cells_or_entries(table: Table) -> Iterator[np.ndarray]:
    codes, (variables, samples) = table.codes, table.codes.shape
    most = _MOST_UNCOMMON * variables * samples
    if variables * samples >= _FEWEST_CELLS and len(table.levels) - variables <= most:
        margins = margins_of_codes(codes, np.diff(table.offsets))
        if variables * samples - margins.largest.sum(dtype=np.int64) <= most:
            listed = codes if isinstance(codes, SparseCodes) else SparseCodes.of(codes, margins)
            yield from (margins.starts.astype("<i8"), margins.counts.astype("<i4"))
            rows = listed.entries.rows.astype("<u4", copy=False)
            yield from (rows[start : start + _AT_ONCE] for start in range(0, len(rows), _AT_ONCE))
            return
    yield from _cells(table)
