"""Values to codes: each variable is sorted once, a slab of variables at a time."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import check_memory
from micscan.inputs.containers.dtypes import (
    Column,
    as_categories,
    is_plain,
    numeric_column,
    plain_column,
)
from micscan.inputs.containers.frames import is_sparse
from micscan.inputs.stored import Dataset, slabs
from micscan.inputs.table import Table

_FEWER = "Select fewer variables (--most-variable) or samples."
# The codes, each variable's count of distinct values, and those values end to end.
_Encoded = tuple[np.ndarray, np.ndarray, np.ndarray]


@contextmanager
def enough_memory() -> Iterator[None]:
    """Report a failed allocation as what it is."""
    try:
        yield
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        raise MicscanError(
            "There is not enough memory to read the table. Give the job more memory, or make a "
            "smaller table of it."
        ) from error


@enough_memory()
def encode(dataset: Dataset) -> Table:
    """The dataset as a `Table`."""
    shape = len(dataset.names), dataset.values.shape[0]
    codes = _allocate(shape, np.dtype(np.uint8))
    counts = np.zeros(shape[0], np.int64)
    pieces, unusable, categories = [], {}, {}
    for positions, encoded in _encoded_slabs(dataset.values):
        if isinstance(encoded, str):
            position = int(positions[0])
            unusable[position] = encoded
            if (labels := as_categories(dataset.values.iloc[:, position])) is not None:
                categories[position] = labels
            continue
        slab, counts[positions], levels = encoded
        needed = np.min_scalar_type(counts[positions].max())
        if needed.itemsize > codes.itemsize:
            narrow, codes = codes, _allocate(shape, needed)
            codes[:] = narrow
            del narrow
        codes[positions] = slab
        pieces.append((positions, levels))

    offsets = np.concatenate(([0], np.cumsum(counts)))
    levels = np.empty(offsets[-1])
    while pieces:
        positions, piece = pieces.pop()
        sizes = counts[positions]
        shifts = offsets[positions] - (np.cumsum(sizes) - sizes)
        levels[np.repeat(shifts, sizes) + np.arange(len(piece))] = piece
    return Table(
        dataset.names,
        dataset.samples,
        codes,
        levels,
        offsets,
        dict(sorted(unusable.items())),
        dataset.notes,
        dataset.annotation,
        dataset.totals,
        dict(sorted(categories.items())),
        dataset.label_column,
        dataset.origin,
    )


def numeric_slabs(values: Any) -> Iterator[tuple[np.ndarray, Column | str]]:
    """Every variable of a `Dataset`'s values once: their positions, and variables by samples.

    A variable that is not numeric comes alone, with the reason in place of its numbers.
    """
    samples, variables = values.shape
    if not isinstance(values, pd.DataFrame):
        for part in slabs(variables, samples):
            slab = values[:, part].T
            dense = slab.toarray() if hasattr(slab, "toarray") else slab
            yield np.arange(part.start, part.stop), plain_column(dense)
        return
    by_dtype: dict[Any, list[int]] = {}
    for position, dtype in enumerate(values.dtypes.to_numpy()):
        by_dtype.setdefault(dtype if is_plain(dtype) else "other", []).append(position)
    others = by_dtype.pop("other", [])
    for part in slabs(len(others), samples):
        by_keys: dict[np.dtype, dict[int, Column]] = {}
        for position in others[part]:
            column = numeric_column(values.iloc[:, position])
            if isinstance(column, str):
                yield np.array([position]), column
            else:
                by_keys.setdefault(column.keys.dtype, {})[position] = column
        for alike in by_keys.values():
            yield np.array(list(alike)), Column(*map(np.stack, zip(*alike.values(), strict=True)))
    for group in map(np.array, by_dtype.values()):
        for part in slabs(len(group), samples):
            yield group[part], plain_column(values.iloc[:, group[part]].to_numpy().T)


def _encoded_slabs(values: Any) -> Iterator[tuple[np.ndarray, _Encoded | str]]:
    if is_sparse(values) and values.dtype.itemsize <= 8:  # pandas would round a longer float
        for part in slabs(*values.shape[::-1]):
            yield np.arange(part.start, part.stop), _encode_sparse(values[:, part])
    else:
        for positions, column in numeric_slabs(values):
            yield positions, column if isinstance(column, str) else _encode_slab(column)


def _allocate(shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    what = f"A table of {shape[0]:,} variables by {shape[1]:,} samples"
    check_memory(shape[0] * shape[1] * dtype.itemsize, what, _FEWER)
    return np.zeros(shape, dtype)


def _argsort(keys: np.ndarray) -> np.ndarray:
    """Each row's order. Counts mostly fit 16 bits, which NumPy sorts by radix, far sooner."""
    with np.errstate(invalid="ignore"):
        for some in (keys[:, :16], keys):
            small = some.astype(np.uint16)
            if not np.array_equal(small, some):
                return np.argsort(keys, axis=1)
    return np.argsort(small, axis=1, kind="stable")


def _encode_slab(column: Column) -> _Encoded:
    keys, values, missing = column
    variables, samples = keys.shape
    incomplete = missing.any()
    if incomplete:
        # NaN would push NumPy off its vectorised sort. Zeros sort anywhere and are passed over.
        keys = np.where(missing, keys.dtype.type(0), keys)
    order = _argsort(keys)
    order += np.arange(variables)[:, None] * samples
    order = order.ravel()
    sizes = samples - missing.sum(axis=1)
    if incomplete:
        order = order[~missing.ravel()[order]]
    ascending = keys.ravel()[order]
    starts = np.cumsum(sizes) - sizes
    new = np.ones(len(order) + 1, bool)
    np.not_equal(ascending[1:], ascending[:-1], out=new[1:-1])
    new[starts] = True
    seen = np.cumsum(new)
    before = seen[starts] - 1
    codes = np.zeros(variables * samples, np.uint32)
    codes[order] = seen[:-1] - np.repeat(before, sizes)
    counts = np.diff(before, append=seen[-1] - 1)
    levels = values.ravel()[order[new[:-1]]] + 0.0  # -0.0 becomes 0.0
    return codes.reshape(variables, samples), counts, levels


def _encode_sparse(matrix: Any) -> _Encoded:
    """A CSC matrix of our own, from its entries. One more stands for each variable's zeros."""
    matrix.sum_duplicates()
    (samples, variables), sizes = matrix.shape, np.diff(matrix.indptr)
    with_zeros = np.flatnonzero(sizes < samples)
    owners = np.append(np.repeat(np.arange(variables), sizes), with_zeros)
    keys = np.append(matrix.data, np.zeros(len(with_zeros), matrix.dtype))
    ranks, distinct = pd.factorize(keys, sort=True)
    present = ranks >= 0
    places, used = pd.factorize((owners * len(distinct) + ranks)[present], sort=True)
    owner_of, rank_of = np.divmod(used, max(len(distinct), 1))
    counts = np.bincount(owner_of, minlength=variables)
    found = np.zeros(len(keys), np.min_scalar_type(counts.max()))
    found[present] = (np.arange(len(used)) + 1 - (np.cumsum(counts) - counts)[owner_of])[places]
    codes = np.empty((variables, samples), found.dtype)
    codes[with_zeros] = found[matrix.nnz :, None]
    codes.ravel()[owners[: matrix.nnz] * samples + matrix.indices] = found[: matrix.nnz]
    return codes, counts, distinct[rank_of].astype(float) + 0.0
