"""How far variables go with a column of the sheet, and whether that is more than chance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse, special, stats

from micscan.adjusting.covariates import Covariate
from micscan.inputs.stored import slabs
from micscan.inputs.table import Table
from micscan.measures.ranks import ranks_of

_POWERS = 4  # of a smooth column's ranks, which follow any gentle curve


class Association(NamedTuple):
    """By variable: Pillai's trace, the sum of the squared canonical correlations, and its p."""

    trace: np.ndarray
    p: np.ndarray


def associations(table: Table, column: Covariate) -> Association:
    """Those of each variable's level and spread, or its levels, on the samples that have both."""
    known = np.flatnonzero(~np.isnan(column.values))
    design = _Curve(column.values[known]) if column.smooth else _Levels(column.values[known])
    trace, terms, features, n = np.zeros((4, len(table.names)))
    for some, present, own, count in _features(table, known):
        trace[some], terms[some] = design.explained(own, present)
        features[some], n[some] = count, present.sum(axis=1)
    most = np.minimum(terms, features)
    spare = most * (n - 1 - terms - features + most)
    p, able = np.ones(len(n)), (most >= 1) & (spare >= 1)
    left = (1 - trace[able] / most[able]).clip(0, 1)
    p[able] = special.betainc(spare[able] / 2, (terms * features)[able] / 2, left)
    return Association(trace, p)


def _features(table: Table, known: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Some variables, the samples that have each, its features, and the dimensions they span.

    The features are variables by features by samples. They are centred and 0 in a gap, and their
    squared products with a vector add up to its squared length within their span.
    """
    numbers = np.setdiff1d(np.arange(len(table.names)), list(table.categories))
    for part in slabs(len(numbers), len(known)):
        codes = table.codes[numbers[part]].take(known, axis=1)
        ranks, present = ranks_of(codes), codes > 0
        own = np.stack([each.take(ranks.cells) for each in (ranks.linear, ranks.quadratic)], axis=1)
        own /= np.sqrt(np.maximum(present.sum(axis=1), 1))[:, None, None]
        yield numbers[part], present, own, own.any(axis=2).sum(axis=1)
    for at in table.categories:
        codes = table.codes[np.array([at])].take(known, axis=1)
        levels, sizes = (each[:, None] for each in np.unique(codes[codes > 0], return_counts=True))
        own = ((codes == levels) - (codes > 0) * sizes / sizes.sum()) / np.sqrt(sizes)
        yield np.array([at]), codes > 0, own[None], np.array([len(levels) - 1])


class _Levels:
    def __init__(self, values: np.ndarray) -> None:
        rows = np.arange(len(values))
        self._members = sparse.csc_matrix((np.ones(len(rows)), (rows, values.astype(np.intp))))

    def explained(self, own: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What is explained of the squares of each variable's features, and by how many terms."""
        sizes = (1.0 * present) @ self._members
        sums = own.reshape(-1, own.shape[2]) @ self._members
        squares = (sums.reshape(*own.shape[:2], sizes.shape[1]) ** 2).sum(axis=1)
        return (squares / np.maximum(sizes, 1)).sum(axis=1), (sizes > 0).sum(axis=1) - 1


class _Curve:
    def __init__(self, values: np.ndarray) -> None:
        ranks = (2 * stats.rankdata(values) - 1) / len(values) - 1
        self._powers = np.vander(ranks, 2 * _POWERS + 1, increasing=True)

    def explained(self, own: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `_Levels.explained`."""
        degrees = np.arange(_POWERS + 1)
        moments = (1.0 * present) @ self._powers
        sizes, axes = np.linalg.eigh(moments[:, degrees + degrees[:, None]])
        spanned = sizes > 1e-12 * sizes[:, -1:]
        squares = ((own @ self._powers[:, degrees] @ axes) ** 2).sum(axis=1)
        return (squares / np.where(spanned, sizes, np.inf)).sum(axis=1), spanned.sum(axis=1) - 1
