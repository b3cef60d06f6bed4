"""Codes put together, parted and dealt anew, and held all the while as they were given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from micscan.inputs.forms import of_variables
from micscan.inputs.table import Table
from micscan.kernels.codes import Codes, SparseCodes, margins_of_codes
from micscan.kernels.margins import Margins


def margins_of(table: Table) -> Margins:
    return margins_of_codes(table.codes, np.diff(table.offsets))


def count_codes(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's slot among the counts, which are by variable and code. Gaps count 0."""
    width = int(codes.max()) + 1
    slots = codes + width * np.arange(len(codes), dtype=np.int64)[:, None]
    counts = np.bincount(slots.ravel(), minlength=width * len(codes)).reshape(-1, width)
    counts[:, 0] = 0
    return slots, counts


def above_lowest(margins: Margins) -> np.ndarray:
    """Each variable's cells over its lowest value; or all its cells, if it has a gap."""
    counts, starts = margins.counts, margins.starts[:-1]
    lowest = counts[np.minimum(starts + 1, len(counts) - 1)] * (counts[starts] == 0)
    return np.asarray(np.add.reduceat(counts, starts, dtype=np.int64) - lowest)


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
    sparse = isinstance(codes, SparseCodes)
    return of_variables(codes, np.arange(start, stop)) if sparse else codes[start:stop]


def copied(codes: Codes) -> Codes:
    """For `put` to change."""
    if not isinstance(codes, SparseCodes):
        return codes.copy()
    return replace(codes, entries=codes.entries._replace(rows=codes.entries.rows.copy()))


def held_as(codes: Codes, dealt: np.ndarray) -> Codes:
    """The same codes in another order, held as these are."""
    if not isinstance(codes, SparseCodes):
        return dealt
    put(found := copied(codes), np.arange(len(dealt)), dealt)
    return found


def put(codes: Codes, variables: np.ndarray, dealt: Codes) -> None:
    """Give some variables their own codes in another order."""
    if not isinstance(codes, SparseCodes):
        codes[variables] = dealt[:]
        return
    rows, starts, firsts, fills = codes.entries
    for place, at in enumerate(variables):
        if isinstance(dealt, SparseCodes):
            start, stop = dealt.entries.starts[dealt.entries.firsts[place : place + 2]]
            cells = dealt.entries.rows[start:stop]
        else:
            cells = np.flatnonzero(dealt[place] != dealt.dtype.type(fills[at]))
            cells = cells[np.argsort(dealt[place, cells], kind="stable")]
        rows[starts[firsts[at]] : starts[firsts[at + 1]]] = cells
