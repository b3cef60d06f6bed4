"""How many rows have each of a variable's values, which is all that its partitions depend on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import kernel
from micscan.kernels.splitmix import scramble

_CELLS_PER_CALL = 10**8  # compiled code cannot be interrupted


class Margins(NamedTuple):
    """Variable v has `counts[starts[v] + code]` rows with a code. Code 0 is its gaps."""

    counts: np.ndarray  # int32
    starts: np.ndarray  # int64 (variables + 1,)

    @classmethod
    def joined(cls, parts: Sequence["Margins"]) -> "Margins":
        """The variables of each in turn."""
        sizes = np.concatenate([part.starts[1:] - part.starts[:-1] for part in parts])
        return cls(np.concatenate([part.counts for part in parts]), starts_of(sizes))

    @property
    def values(self) -> np.ndarray:
        """Each variable's highest code."""
        return np.diff(self.starts) - 1

    @property
    def largest(self) -> np.ndarray:
        """The most rows that each variable has with one code."""
        return np.maximum.reduceat(self.counts, self.starts[:-1])

    @property
    def commonest(self) -> np.ndarray:
        """The lowest code that each variable has in so many."""
        places = np.flatnonzero(self.counts == np.repeat(self.largest, np.diff(self.starts)))
        return np.asarray(places[np.searchsorted(places, self.starts[:-1])] - self.starts[:-1])

    @property
    def digests(self) -> np.ndarray:
        """A uint64 for each variable, which stands for its counts."""
        found = np.zeros(len(self.starts) - 1, np.uint64)
        _digest(self, found)
        return found

    def packed(self) -> tuple[np.ndarray, np.ndarray]:
        """The counts of the values that occur, of shape (variables, most), and how many do."""
        present = self.counts > 0
        present[self.starts[:-1]] = False
        values = np.add.reduceat(present, self.starts[:-1], dtype=np.int64)
        sizes = np.zeros((len(values), values.max()), np.int32)
        sizes[np.arange(values.max()) < values[:, None]] = self.counts[present]
        return sizes, values

    def take(self, variables: np.ndarray) -> "Margins":
        sizes = self.starts[variables + 1] - self.starts[variables]
        starts = starts_of(sizes)
        shifts = np.repeat(self.starts[variables] - starts[:-1], sizes)
        return Margins(self.counts[shifts + np.arange(starts[-1])], starts)


def starts_of(sizes: np.ndarray) -> np.ndarray:
    """Where runs of these sizes start when laid end to end, and where the last ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def read_only(codes: np.ndarray) -> np.ndarray:
    """Codes as a worker's memory map has them, so that a kernel is compiled for them once."""
    view = np.ascontiguousarray(codes).view(np.ndarray)
    view.flags.writeable = False
    return view


def count_margins(codes: np.ndarray, values: np.ndarray) -> Margins:
    """The margins of variables whose codes are at most `values`."""
    starts, step = starts_of(values + 1), max(_CELLS_PER_CALL // codes.shape[1], 1)
    counts = np.zeros(starts[-1], np.int32)
    for first in range(0, len(codes), step):
        _count(read_only(codes[first : first + step]), starts[first:], counts)
    return Margins(counts, starts)


@kernel
def _count(codes: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> None:
    for variable in range(len(codes)):
        own, lowest = counts[starts[variable] :], len(codes[variable])
        # The lowest value fills sparse data, and a run of it would wait on its own count.
        for code in codes[variable]:
            if code != 1:
                own[code] += 1
                lowest -= 1
        if lowest:
            own[1] = lowest


@kernel
def _digest(margins: Margins, digests: np.ndarray) -> None:
    for variable in range(len(digests)):
        for at in range(margins.starts[variable], margins.starts[variable + 1]):
            digests[variable] = scramble(digests[variable] + np.uint64(margins.counts[at]))
