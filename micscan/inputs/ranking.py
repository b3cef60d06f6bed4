"""Values to codes: each variable is sorted once, a slab of variables at a time."""

import errno
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import check_held
from micscan.inputs import forms
from micscan.inputs.chunked import Chunked
from micscan.inputs.containers.dtypes import (
    Column,
    as_categories,
    is_coded,
    is_plain,
    numeric_column,
    plain_column,
)
from micscan.inputs.entries import encode_columns
from micscan.inputs.stored import Dataset, slabs
from micscan.inputs.table import Table
from micscan.kernels.codes import Codes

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
    values = _as_encoded(dataset.values)
    codes: Codes
    unusable: dict[int, str] = {}
    categories: dict[int, pd.Categorical] = {}
    if isinstance(values, Chunked):
        codes, levels = encode_columns(values.columns(narrow=True), values.shape[0])
        offsets = forms.offsets_of(codes)
    else:
        codes, levels, offsets = _encode_cells(values, unusable, categories)
    dtypes = values.dtypes if isinstance(values, pd.DataFrame) else ()
    return Table(
        dataset.names,
        dataset.samples,
        forms.settled(codes, offsets),
        levels,
        offsets,
        dict(sorted(unusable.items())),
        dataset.notes,
        dataset.annotation,
        dataset.totals,
        dict(sorted(categories.items())),
        dataset.label_column,
        dataset.origin,
        {
            name: dtype
            for name, dtype in zip(dataset.names, dtypes, strict=False)
            if is_coded(dtype)
        },
        dataset.labels,
        dataset.var,
    )


def _as_encoded(values: Any) -> Any:
    """`Chunked` where the values are best encoded from those that are not 0, and else in memory."""
    if isinstance(values, Chunked):
        return values if not values.dense or _is_mostly_zeros(values) else values.in_memory()
    if type(values) is np.ndarray and values.dtype.kind in "biuf":
        chunked = Chunked.of_cells(values, dense=True)
        return chunked if _is_mostly_zeros(chunked) else values
    return values


def _is_mostly_zeros(values: Chunked) -> bool:
    cells, count = math.prod(values.shape), 0
    if cells < forms.FEWEST_CELLS:
        return False
    for piece in values.pieces():
        count += int(np.count_nonzero(piece.values != 0))
        if 4 * count > cells:
            return False
        check_held(4 * count)  # the least that either form would take
    return True


def _encode_cells(
    values: Any, unusable: dict[int, str], categories: dict[int, pd.Categorical]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The codes, levels and offsets. What is not numeric is added to the two dicts."""
    shape = values.shape[::-1]
    codes = _allocate(shape, np.dtype(np.uint8))
    counts = np.zeros(shape[0], np.int64)
    pieces = []
    for positions, column in numeric_slabs(values):
        if isinstance(column, str):
            position = int(positions[0])
            unusable[position] = column
            if (labels := as_categories(values.iloc[:, position])) is not None:
                categories[position] = labels
            continue
        slab, counts[positions], levels = _encode_slab(column)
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
    return codes, levels, offsets


def numeric_slabs(values: Any) -> Iterator[tuple[np.ndarray, Column | str]]:
    """Every variable of a `Dataset`'s values once: their positions, and variables by samples.

    A variable that is not numeric comes alone, with the reason in place of its numbers.
    """
    samples, variables = values.shape
    if isinstance(values, Chunked):
        values = values.in_memory()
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


def _allocate(shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    forms.check_room(shape, dtype)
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
