"""One p for a pair from its two tests, by Simes's rule: twice the smaller, or the larger if less.

Which is smaller is not known until the nulls are drawn, and an exact correction needs it of every
test. So each test's key and the step of its trend wait in a file, in four bytes.
"""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from micscan._errors import MicscanError
from micscan.kernels.spearman.trend import P_BY_STEP, pick_outcomes

_BYTES_IN_MEMORY = 2**24


class Tests(NamedTuple):
    """Those of one tile."""

    keys: np.ndarray  # int64, each once
    slots: np.ndarray  # by test, the place of its key in those
    steps: np.ndarray  # uint16, by test

    @classmethod
    def of(cls, keys: np.ndarray, slots: np.ndarray, steps: np.ndarray) -> "Tests":
        return cls(keys, slots.astype(np.uint16 if len(keys) <= 2**16 else np.int64), steps)


NO_TESTS = Tests(np.zeros(0, np.int64), *np.zeros((2, 0), np.uint16))


class Spool:
    """Tiles' tests, in a temporary file once they are many."""

    def __init__(self, folder: Path | None) -> None:
        where = None if folder is None else str(folder)
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=where)  # noqa: SIM115
        self._folder, self._count = folder, 0

    def append(self, tests: Tests) -> None:
        try:
            pickle.dump(tests, self._file, pickle.HIGHEST_PROTOCOL)
        except OSError as error:
            if self._folder is not None:
                raise
            raise MicscanError(
                f"trend needs 4 bytes for each pair in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room, or use micscan.scan."
            ) from error
        self._count += 1

    def __iter__(self) -> Iterator[Tests]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))

    def close(self) -> None:
        self._file.close()


def combined_p(p_tic: np.ndarray) -> np.ndarray:
    """The p of every outcome, given that of each key."""
    return np.concatenate([p_tic, np.minimum(2 * p_tic, 1), np.fmin(P_BY_STEP, 1)])


def step_at(p: np.ndarray | float) -> np.ndarray:
    """The last step whose p is over this one, or else 0."""
    return np.searchsorted(-P_BY_STEP[1:], -p)


def outcomes(
    places: np.ndarray, slots: np.ndarray, steps: np.ndarray, even: np.ndarray
) -> np.ndarray:
    """Each test's place in `combined_p`. `even` is `step_at` the p of each key."""
    found = np.empty(len(slots), np.int64)
    pick_outcomes(slots, steps, places, even, found)
    return found
