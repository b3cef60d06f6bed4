"""Consecutive runs of samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Blocks:
    """The methods take arrays of variables by samples."""

    sizes: np.ndarray

    @cached_property
    def edges(self) -> np.ndarray:
        """Where each run starts, and the last one ends."""
        return np.append(0, np.cumsum(self.sizes)).astype(np.int64)

    @property
    def starts(self) -> np.ndarray:
        return self.edges[:-1]

    @cached_property
    def index(self) -> np.ndarray:
        """Each sample's run."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def cut(self, pieces: np.ndarray) -> "Blocks":
        """Each run in so many, as equal as can be."""
        new = Blocks(pieces)
        places = np.arange(new.edges[-1]) - new.spread(new.starts)
        starts = new.spread(self.starts) + places * new.spread(self.sizes) // new.spread(pieces)
        return Blocks(np.diff(starts, append=self.edges[-1]))

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, axis=-1, dtype=float)

    def counts(self, present: np.ndarray) -> np.ndarray:
        """The `sums` of booleans."""
        if present.all():
            return np.tile(self.sizes.astype(float), (len(present), 1))
        return self.sums(present)

    def spread(self, by_run: np.ndarray) -> np.ndarray:
        """Each run's value for each of its samples."""
        return np.repeat(by_run, self.sizes, axis=-1)

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Less the mean of their run."""
        return np.asarray(values - self.spread(self.sums(values) / self.sizes))

    def vary(self, codes: np.ndarray) -> np.ndarray:
        """Whether each variable has two different values in some run."""
        below = codes - codes.dtype.type(1)  # a missing cell's 0 wraps round to the largest
        lowest = np.minimum.reduceat(below, self.starts, axis=1).astype(np.int64) + 1
        return np.asarray((lowest < np.maximum.reduceat(codes, self.starts, axis=1)).any(axis=1))
