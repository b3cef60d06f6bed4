"""The variables' values as variables.parquet holds them: cell by cell, or by the uncommon ones."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from micscan.engine.jobs.prepared import slabs
from micscan.inputs.table import Table
from micscan.inputs.uncommon import Uncommon
from micscan.kernels.margins import starts_of
from micscan.results.folder import sparse_values

BYTES_PER_VALUE, _BYTES_PER_ROW, _BYTES_PER_LEVEL = 8, 1, 8


def stored_bytes(table: Table) -> np.ndarray:
    """About how much of the file each variable takes."""
    if (uncommon := Uncommon.of(table)) is None:
        return np.full(len(table.codes), BYTES_PER_VALUE * table.codes.shape[1], np.int64)
    return _BYTES_PER_ROW * uncommon.sizes + _BYTES_PER_LEVEL * np.diff(table.offsets)


def row_groups(table: Table, uncommon: Uncommon | None) -> Iterator[np.ndarray]:
    """The variables, in runs that are quick to read for the sake of one."""
    if uncommon is None:
        return slabs(np.arange(len(table.names)), table.codes.shape[1])
    return uncommon.runs()


def value_columns(
    table: Table, uncommon: Uncommon | None, positions: np.ndarray, skipped: np.ndarray
) -> list[pa.Array]:
    """Some variables' two columns, the plain and the sparse. Each that is not skipped has one."""
    used, samples = positions[~skipped], table.codes.shape[1]
    if uncommon is None or not len(used):
        values = np.empty((len(used), samples))
        for row, variable in zip(values, used.tolist(), strict=True):
            row[:] = table.values(variable)
        return [
            _lists(values.ravel(), samples, skipped),
            pa.nulls(len(skipped), sparse_values.TYPE),
        ]
    rows, starts, firsts, fills = uncommon.entries(used)
    shifts = np.repeat(table.offsets[used] - 1 - firsts[:-1], np.diff(firsts))
    by_slot, counts = table.levels[shifts + np.arange(firsts[-1])], np.diff(starts)
    by_slot[firsts[:-1]] = np.nan
    fill, listed = np.zeros(len(skipped)), counts > 0
    fill[~skipped], sizes = by_slot[firsts[:-1] + fills], np.diff(starts_of(listed)[firsts])
    fields = [
        np.full(len(skipped), samples, np.int64),
        fill,
        _lists(by_slot[listed], sizes, skipped),
        _lists(counts[listed].astype(np.int32), sizes, skipped),
        _lists(rows.view(np.int32), np.diff(starts[firsts]), skipped),
    ]
    return [
        pa.array([[] if each else None for each in skipped], pa.list_(pa.float64())),
        pa.StructArray.from_arrays(fields, fields=list(sparse_values.TYPE), mask=pa.array(skipped)),
    ]


def _lists(items: np.ndarray, sizes: np.ndarray | int, skipped: np.ndarray) -> pa.Array:
    lengths = np.zeros(len(skipped), np.int64)
    lengths[~skipped] = sizes
    return pa.ListArray.from_arrays(starts_of(lengths).astype(np.int32), items)
