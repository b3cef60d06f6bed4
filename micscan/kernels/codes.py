"""Variables by samples as small integers, held cell by cell or by their uncommon cells alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from micscan.kernels.jit import kernel
from micscan.kernels.margins import Margins, count_margins, read_only, starts_of

_CELLS_PER_CALL = 10**8  # compiled code cannot be interrupted
_RUN = 4096


class Entries(NamedTuple):
    """Each variable's rows, code after code, but for those of the code that `fills` the rest.

    Variable v has a code in `rows[starts[slot] : starts[slot + 1]]`, which ascend, where the slot
    is `firsts[v] + code`. So the slots are those of its `Margins`.
    """

    rows: np.ndarray  # uint32
    starts: np.ndarray  # int64 (slots + 1,)
    firsts: np.ndarray  # int64 (variables + 1,)
    fills: np.ndarray  # int64 (variables,)

    def frozen(self) -> "Entries":
        """The same in the one form that kernels are compiled for."""
        return Entries(*map(read_only, self))


@dataclass(frozen=True, eq=False)
class SparseCodes:
    """Codes in four bytes for each entry. Indexing them as an array gives that part in full."""

    entries: Entries
    shape: tuple[int, int]
    dtype: np.dtype

    @classmethod
    def of(cls, codes: np.ndarray, margins: Margins) -> "SparseCodes":
        """Of an array with these margins. Each variable is filled with its commonest code."""
        listed, fills = np.array(margins.counts), margins.commonest
        listed[margins.starts[:-1] + fills] = 0
        starts, firsts = starts_of(listed), np.array(margins.starts)
        entries = Entries(np.empty(starts[-1], np.uint32), starts, firsts, fills)
        step, ahead = max(_CELLS_PER_CALL // max(codes.shape[1], 1), 1), starts.copy()
        run = np.empty(_RUN + 1, np.uint32)
        for first in range(0, len(codes), step):
            _list_rows(read_only(codes[first : first + step]), first, entries, ahead, run)
        return cls(entries, codes.shape, codes.dtype)

    @classmethod
    def joined(cls, parts: Sequence["SparseCodes"]) -> "SparseCodes":
        """The variables of each in turn."""
        rows, starts, firsts, fills = zip(*(part.entries for part in parts), strict=True)
        edges = (starts_of(np.concatenate(list(map(np.diff, each)))) for each in (starts, firsts))
        entries = Entries(np.concatenate(rows), next(edges), next(edges), np.concatenate(fills))
        dtype = np.result_type(*(part.dtype for part in parts))
        return cls(entries, (len(entries.fills), parts[0].shape[1]), dtype)

    @property
    def margins(self) -> Margins:
        _, starts, firsts, fills = self.entries
        counts = np.diff(starts).astype(np.int32)
        counts[firsts[:-1] + fills] = self.shape[1] - np.diff(starts[firsts])
        return Margins(counts, np.array(firsts))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> np.ndarray:
        """Some variables, or with a second index some samples of each of them."""
        which, samples = key if isinstance(key, tuple) else (key, slice(None))
        variables = np.arange(len(self))[which] if isinstance(which, slice) else np.asarray(which)
        variables = np.flatnonzero(variables) if variables.dtype == bool else variables
        flat, step = variables.ravel().astype(np.int64), max(2**22 // max(self.shape[1], 1), 1)
        if len(flat) and not -len(self) <= flat.min() <= flat.max() < len(self):
            raise IndexError(f"There are only {len(self)} variables.")
        every = isinstance(samples, slice) and samples == slice(None)
        some = () if every else np.arange(self.shape[1])[samples]
        if variables.shape[1:] == np.shape(some)[:-1] == (1,):  # as from `np.ix_`
            variables, some = flat, np.ravel(some)
        found = np.empty((len(flat), *(self.shape[1:] if every else np.shape(some))), self.dtype)
        for start in range(0, len(flat), step):
            own, out = flat[start : start + step] % len(self), found[start : start + step]
            whole = out if every else np.empty((len(own), self.shape[1]), self.dtype)
            _expand(self.entries.frozen(), own, whole)
            if not every:
                out[:] = whole.take(some, axis=1)
        return found.reshape(*variables.shape, *found.shape[1:])

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("Sparse codes are expanded only by indexing, a few variables at a time.")


Codes = np.ndarray | SparseCodes


def margins_of_codes(codes: Codes, values: np.ndarray) -> Margins:
    """The margins of variables whose highest codes are `values`."""
    return codes.margins if isinstance(codes, SparseCodes) else count_margins(codes, values)


def entries_of(codes: Codes, margins: Margins, variables: np.ndarray) -> tuple[Entries, np.ndarray]:
    """Entries that hold some of the variables with these margins, and their int64 places there."""
    if isinstance(codes, SparseCodes):
        return codes.entries.frozen(), variables.astype(np.int64)
    entries = SparseCodes.of(codes[variables], margins.take(variables)).entries
    return entries.frozen(), np.arange(len(variables), dtype=np.int64)


@kernel
def _list_rows(
    codes: np.ndarray, first: int, entries: Entries, places: np.ndarray, run: np.ndarray
) -> None:
    for at in range(len(codes)):
        own, fill = codes[at], entries.fills[first + at]
        ahead = places[entries.firsts[first + at] :]
        for start in range(0, len(own), _RUN):
            # Gathered first, without a branch that could not be predicted.
            found = np.uint64(0)
            for row in range(np.uint64(start), np.uint64(min(start + _RUN, len(own)))):
                run[found] = row
                found += np.uint64(own[row] != fill)
            for row in run[:found]:
                entries.rows[np.uint64(ahead[own[row]])] = row
                ahead[own[row]] += 1


@kernel
def _expand(entries: Entries, variables: np.ndarray, codes: np.ndarray) -> None:
    for at, variable in enumerate(variables):
        own, first, fill = codes[at], entries.firsts[variable], entries.fills[variable]
        for row in range(len(own)):
            own[row] = fill
        for slot in range(first, entries.firsts[variable + 1]):
            for row in entries.rows[entries.starts[slot] : entries.starts[slot + 1]]:
                own[row] = slot - first
