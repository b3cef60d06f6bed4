"""Codes put together, parted and dealt anew, and held all the while as they were given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from micscan.inputs.table import Table
from micscan.kernels.codes import Codes, Entries, SparseCodes, margins_of_codes
from micscan.kernels.margins import Margins


def margins_of(table: Table) -> Margins:
    return margins_of_codes(table.codes, np.diff(table.offsets))


def bytes_of(codes: Codes) -> int:
    """Those that another draw of them takes."""
    return codes.entries.rows.nbytes if isinstance(codes, SparseCodes) else codes.nbytes


def joined(tables: Sequence[Table]) -> Codes:
    """The variables of each table in turn, held as the largest holds its own."""
    parts: list[Codes] = [table.codes for table in tables]
    if len(parts) == 1:
        return parts[0]
    if not isinstance(max(parts, key=len), SparseCodes):
        return np.concatenate([part[:] for part in parts])
    return SparseCodes.joined(
        [
            part if isinstance(part, SparseCodes) else SparseCodes.of(part, margins_of(table))
            for part, table in zip(parts, tables, strict=True)
        ]
    )


def between(codes: Codes, start: int, stop: int) -> Codes:
    """Consecutive variables, which share the memory of the whole."""
    if not isinstance(codes, SparseCodes):
        return codes[start:stop]
    rows, starts, firsts, fills = codes.entries
    firsts, starts = firsts[start : stop + 1], starts[firsts[start] : firsts[stop] + 1]
    rows = rows[starts[0] : starts[-1]]
    entries = Entries(rows, starts - starts[0], firsts - firsts[0], fills[start:stop])
    return SparseCodes(entries, (stop - start, codes.shape[1]), codes.dtype)


def copied(codes: Codes) -> Codes:
    """For `put` to change."""
    if not isinstance(codes, SparseCodes):
        return codes.copy()
    return replace(codes, entries=codes.entries._replace(rows=codes.entries.rows.copy()))


def put(codes: Codes, variables: np.ndarray, dealt: np.ndarray) -> None:
    """Give some variables their own codes in another order."""
    if not isinstance(codes, SparseCodes):
        codes[variables] = dealt
        return
    rows, starts, firsts, fills = codes.entries
    for at, own in zip(variables, dealt, strict=True):
        cells = np.flatnonzero(own != own.dtype.type(fills[at]))
        cells = cells[np.argsort(own[cells], kind="stable")]
        rows[starts[firsts[at]] : starts[firsts[at + 1]]] = cells
