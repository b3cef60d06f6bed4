"""A variable as variables.parquet holds it where most of its samples have one value."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

TYPE = pa.struct(
    {
        "length": pa.int64(),
        "fill": pa.float64(),
        "values": pa.list_(pa.float64()),
        "counts": pa.list_(pa.int32()),
        "rows": pa.list_(pa.int32()),
    }
)


class SparseValues(NamedTuple):
    """Of `length` samples, `rows` has so many `counts` with each of `values`. The rest `fill`."""

    length: int
    fill: float
    values: np.ndarray
    counts: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, cell: pa.StructScalar) -> "SparseValues":
        lists = (np.array(cell[name].values) for name in cls._fields[2:])
        return cls(cell["length"].as_py(), cell["fill"].as_py(), *lists)


def expanded(stored: np.ndarray | SparseValues) -> np.ndarray:
    """A value for each sample."""
    if not isinstance(stored, SparseValues):
        return stored
    values = np.full(stored.length, stored.fill)
    values[stored.rows] = np.repeat(stored.values, stored.counts)
    return values
