"""A matrix that is read a block at a time, so that only the chosen part of it is ever held."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from micscan._limits import check_held

_BLOCK_ENTRIES, _BLOCK_CELLS = 2**20, 2**22
_ENTRIES_READ_ONCE = 2**23


class Block(NamedTuple):
    """Some rows and columns as they are stored. `read` gives an array or a CSR matrix."""

    rows: range
    columns: range
    read: Callable[[], Any]


class Piece(NamedTuple):
    """The values of the chosen `samples` and `variables`, by their places among the chosen."""

    samples: np.ndarray
    variables: np.ndarray
    values: Any


class Columns(NamedTuple):
    """Variable v has `values` in `rows`, which ascend, from `starts[v]` to `starts[v + 1]`."""

    values: np.ndarray
    rows: np.ndarray  # uint32
    starts: np.ndarray  # int64


class Sums(NamedTuple):
    """What one pass learns. `by_sample` passes over gaps, and the rest is by variable."""

    by_sample: np.ndarray
    values: np.ndarray
    squares: np.ndarray
    gaps: np.ndarray
    not_counts: np.ndarray


@dataclass(frozen=True, eq=False)
class Chunked:
    """Samples by variables. Transposing it or choosing from it reads nothing.

    Attributes
    ----------
    blocks
        Gives every block once. Of any row or column, the earlier part comes first.
    chosen
        The stored rows, and the stored columns, that it has. None is repeated, and the samples
        keep their order.
    dense, turned
        Whether it is an array once it is in memory; and whether the stored rows are its variables.
    """

    blocks: Callable[[], Iterator[Block]]
    dtype: np.dtype
    chosen: tuple[np.ndarray, np.ndarray]
    dense: bool = False
    turned: bool = False
    ndim = 2

    @classmethod
    def of_sparse(cls, matrix: Any) -> "Chunked":
        """Any SciPy matrix. One that is compressed by rows or by columns is not copied."""
        if matrix.format != "csr":
            matrix = matrix.tocsc()
            return cls.of_rows(matrix.data, matrix.indices, matrix.indptr, matrix.shape[::-1]).T
        return cls.of_rows(matrix.data, matrix.indices, matrix.indptr, matrix.shape)

    @classmethod
    def of_rows(cls, data: Any, indices: Any, indptr: Any, shape: Any) -> "Chunked":
        """The three arrays of a CSR matrix, in memory or in a file."""
        from scipy import sparse

        (height, width), dtype = map(int, shape), _usable(data.dtype)
        starts = np.asarray(indptr[...]).astype(np.int64)
        if starts.shape != (height + 1,) or starts[0] or (np.diff(starts) < 0).any():
            raise ValueError("the index pointers do not fit the matrix")
        if data.shape != indices.shape or starts[-1] > data.shape[0]:
            raise ValueError("the values do not fit their indices")

        def read(first: int, last: int) -> Any:
            part = slice(int(starts[first]), int(starts[last]))
            check_held((part.stop - part.start) * (dtype.itemsize + indices.dtype.itemsize))
            places, values = indices[part], data[part].astype(dtype, copy=False)
            if len(places) and not 0 <= places.min() <= places.max() < width:
                raise ValueError("an index lies outside the matrix")  # SciPy would trust it
            own = values, places.astype(np.int32, copy=False), starts[first : last + 1] - part.start
            return sparse.csr_matrix(own, (last - first, width))

        # Several of the file's own chunks, since those at the ends are decompressed twice.
        edges = runs(starts, max(_BLOCK_ENTRIES, width, 2 * _chunk(data)[0]))
        blocks = [Block(range(*ends), range(width), partial(read, *ends)) for ends in edges]
        return cls(blocks.__iter__, dtype, (np.arange(height), np.arange(width)))

    @classmethod
    def of_cells(cls, cells: Any, *, dense: bool) -> "Chunked":
        """A 2-D array in memory or in a file, whose own chunks are each read once."""
        (height, width), (down, across), dtype = cells.shape, _chunk(cells), _usable(cells.dtype)
        across *= max(min(_BLOCK_CELLS // (down * across), -(-width // across)), 1)
        down *= max(_BLOCK_CELLS // (down * across), 1)

        def read(rows: range, columns: range) -> np.ndarray:
            check_held(len(rows) * len(columns) * dtype.itemsize)
            found = cells[rows.start : rows.stop, columns.start : columns.stop]
            return np.asarray(found, dtype)

        def blocks() -> Iterator[Block]:
            for top, left in product(range(0, height, down), range(0, width, across)):
                own = range(height)[top : top + down], range(width)[left : left + across]
                yield Block(*own, partial(read, *own))

        return cls(blocks, dtype, (np.arange(height), np.arange(width)), dense)

    @classmethod
    def beside(cls, parts: list["Chunked"]) -> "Chunked":
        """The columns of each in turn. They are as they were stored, with nothing chosen."""
        if len({part.shape[0] for part in parts}) > 1:
            raise ValueError("its matrices do not fit each other")
        blocks, width = [], 0
        for part in parts:
            own = range(width, width := width + part.shape[1])
            blocks += [block._replace(columns=own) for block in part.blocks()]
        dtype = np.result_type(*(part.dtype for part in parts))
        return cls(blocks.__iter__, dtype, (parts[0].chosen[0], np.arange(width)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.chosen[self.turned]), len(self.chosen[not self.turned])

    @property
    def T(self) -> "Chunked":
        return replace(self, turned=not self.turned)

    def __getitem__(self, key: Any) -> "Chunked":
        """Some samples, or with a second index some variables of each of them."""
        keys = (key if isinstance(key, tuple) else (key, slice(None)))[:: -1 if self.turned else 1]
        found = replace(self, chosen=(self.chosen[0][keys[0]], self.chosen[1][keys[1]]))
        if (np.diff(found.chosen[self.turned]) <= 0).any():
            raise ValueError("Samples are chosen in the order in which they are stored.")
        return found

    def pieces(self) -> Iterator[Piece]:
        """What is chosen of each block: an array, or a CSR or CSC matrix with no repeated entry."""
        orders = [np.argsort(each, kind="stable") for each in self.chosen]
        ascending = [each[order] for each, order in zip(self.chosen, orders, strict=True)]
        for block in self.blocks():
            down, across = (
                slice(*np.searchsorted(each, [span.start, span.stop]))
                for each, span in zip(ascending, block[:2], strict=True)
            )
            rows, columns = ascending[0][down], ascending[1][across]
            if not len(rows) or not len(columns):
                continue
            values = block.read()
            if len(rows) < len(block.rows):
                values = values[rows - block.rows.start]
            if len(columns) < len(block.columns):
                values = values[:, columns - block.columns.start]
            if not isinstance(values, np.ndarray) and not values.has_canonical_format:
                values = values.tocsc()  # a copy, and sorted
                values.sum_duplicates()
            places = orders[0][down], orders[1][across]
            yield Piece(*places[::-1], values.T) if self.turned else Piece(*places, values)

    def sparse_pieces(self) -> Iterator[Piece]:
        """The same, with arrays made sparse."""
        for piece in self.pieces():
            dense = isinstance(piece.values, np.ndarray)
            yield piece._replace(values=_without_zeros(piece.values)) if dense else piece

    def columns(self, *, narrow: bool = False) -> Columns:
        """Its entries, from a pass that counts them and one that puts them in their places.

        With `narrow`, counts take the smallest dtype that holds them.
        """
        sizes, total = np.zeros(self.shape[1], np.int64), 0
        held: list[Piece] = []
        dtype = np.dtype(np.uint8) if narrow else self.dtype
        for piece in self.sparse_pieces():
            sizes[piece.variables] += piece.values.getnnz(axis=0)
            total += piece.values.nnz
            if dtype != self.dtype:
                dtype = _wide_enough(dtype, piece.values.data) or self.dtype
            check_held(total * (4 + dtype.itemsize))
            held = [*held, piece] if total <= _ENTRIES_READ_ONCE else []
        starts = np.append(0, np.cumsum(sizes))
        found = Columns(np.empty(total, dtype), np.empty(total, np.uint32), starts)
        ahead = starts[:-1].copy()
        for samples, variables, values in held or self.sparse_pieces():
            matrix = values.tocsc()
            sizes = np.diff(matrix.indptr)
            places = np.repeat(ahead[variables] - matrix.indptr[:-1], sizes)
            places += np.arange(len(places))
            found.rows[places] = matrix.indices + np.int32(samples[0])
            found.values[places] = matrix.data
            ahead[variables] += sizes
        if not np.array_equal(ahead, starts[1:]):
            raise ValueError("it changed while it was read")
        return found

    def in_memory(self) -> Any:
        """An array or a CSC matrix."""
        from scipy import sparse

        if not self.dense:
            values, rows, starts = self.columns()
            return sparse.csc_matrix((values, rows.view(np.int32), starts), self.shape)
        check_held(math.prod(self.shape) * self.dtype.itemsize)
        found = np.empty(self.shape, self.dtype)
        for samples, variables, values in self.pieces():
            found[samples[0] : samples[-1] + 1, variables] = values
        return found

    @cached_property
    def sums(self) -> Sums:
        sums, squares, missing = np.zeros((3, self.shape[1]))
        found = Sums(np.zeros(self.shape[0]), sums, squares, missing, np.zeros(len(sums), bool))
        for samples, variables, matrix in self.sparse_pieces():
            values, (down, across) = matrix.data.astype(float), map(np.ones, matrix.shape)
            with np.errstate(over="ignore", invalid="ignore"):
                if (gaps := np.isnan(values)).any():
                    values[gaps] = 0
                    found.gaps[variables] += down @ with_entries(matrix, gaps)
                if (odd := ~is_count(values)).any():
                    found.not_counts[variables] |= down @ with_entries(matrix, odd) > 0
                found.by_sample[samples] += (numbers := with_entries(matrix, values)) @ across
                found.values[variables] += down @ numbers
                found.squares[variables] += down @ with_entries(matrix, values * values)
        return found


def is_count(values: np.ndarray) -> np.ndarray:
    """Which are whole numbers from 0 up."""
    return (values >= 0) & (values == np.floor(values)) & np.isfinite(values)


def with_entries(matrix: Any, values: np.ndarray) -> Any:
    """A CSR or CSC matrix with other values in the places of its own."""
    return type(matrix)((values, matrix.indices, matrix.indptr), matrix.shape)


def runs(starts: np.ndarray, size: int) -> list[tuple[int, int]]:
    """Lines whose entries begin at `starts`, in runs of about so many: each first and its end."""
    firsts = np.flatnonzero(np.diff((starts[:-1] + np.arange(len(starts) - 1)) // size, prepend=-1))
    return list(pairwise([*firsts.tolist(), len(starts) - 1]))


def _usable(dtype: np.dtype) -> np.dtype:
    """SciPy's matrices hold neither float16 nor another machine's order of bytes."""
    native = dtype.newbyteorder("=")
    return np.dtype(np.float32) if native == np.float16 else native


def _chunk(stored: Any) -> tuple[int, ...]:
    """The shape of what a file compresses as one."""
    chunk = getattr(stored, "chunks", None) or (1,) * len(stored.shape)
    return tuple(max(min(sizes), 1) for sizes in zip(chunk, stored.shape, strict=True))


def _wide_enough(dtype: np.dtype, values: np.ndarray) -> np.dtype | None:
    """This dtype, or else uint16, if it holds the values."""
    with np.errstate(invalid="ignore"):
        fitting = (each for each in (dtype, np.uint16) if (values.astype(each) == values).all())
        return next(map(np.dtype, fitting), None)


def _without_zeros(cells: np.ndarray) -> Any:
    from scipy import sparse

    if not cells.flags.c_contiguous and cells.flags.f_contiguous:
        return _without_zeros(cells.T).T
    places, (height, width) = np.flatnonzero(cells != 0), cells.shape
    starts = np.searchsorted(places, np.arange(height + 1, dtype=np.int64) * width)
    return sparse.csr_matrix((cells.ravel()[places], places % width, starts), cells.shape)
