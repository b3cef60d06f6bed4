"""The variables at one end of the pairs, of which the checks look at a few."""

from typing import NamedTuple

import numpy as np
from scipy import special

from micscan.inputs.table import Table

_MOST_VARIABLES = 200
# A variable with so many distinct values says as much of a sample as any other.
_GRADED = 20


class Side(NamedTuple):
    """Some `variables` of a `table` as it is scanned, and as it was `given` before adjusting."""

    table: Table
    given: Table
    variables: np.ndarray

    @classmethod
    def of(cls, table: Table, given: Table, variables: np.ndarray) -> "Side":
        """With a bounded number of the variables: the least tied, and among those any."""
        shuffled = np.random.default_rng(0).permutation(variables)
        graded = np.minimum(np.diff(table.offsets)[shuffled], _GRADED)
        chosen = shuffled[np.argsort(-graded, kind="stable")[:_MOST_VARIABLES]]
        return cls(table, given, np.sort(chosen))

    def scores(self, samples: np.ndarray) -> np.ndarray:
        """Normal scores, as variables by these samples, with variance 1. A gap gets the mean, 0."""
        codes = self.table.codes[np.ix_(self.variables, samples)]
        quantiles = np.empty(codes.shape, np.float32)
        for own, row in zip(codes, quantiles, strict=True):
            counts = np.bincount(own)
            counts[0] = 0
            row[:] = (counts.cumsum() - counts / 2)[own] / max(counts.sum(), 1)
        present = codes > 0
        count = np.maximum(present.sum(axis=1, keepdims=True, dtype=np.float32), 1)
        scores = special.ndtri(np.where(present, quantiles, np.float32(0.5)))
        scores = (scores - scores.sum(axis=1, keepdims=True) / count) * present
        spread = np.sqrt(np.square(scores).sum(axis=1, keepdims=True) / count)
        return np.asarray(scores / np.maximum(spread, 1e-6))
