"""A steadier depth than the total, for bulk counts in which a few variables are most of that."""

from dataclasses import replace

import numpy as np

from micscan.inputs.depth import sample_totals
from micscan.inputs.table import Table

_FEWEST, _MOST, _MOST_CELLS = 50, 2000, 2**22
_DOMINATED = 3  # the variables over as many equal ones as would give so noisy a total
_MOST_WIDENING = 0.03  # of the variance of a correlation


def steadied(depth: np.ndarray, table: Table, variables: np.ndarray) -> np.ndarray:
    """The totals, or where those would link pairs, the median ratios of Anders and Huber (2010).

    Every count is divided by the total, so the swings of a few large variables reach all the
    others. Only totals of this very table are replaced: a selection may be no fair sample.
    """
    never_zero = variables[table.levels[table.offsets[variables]] > 0]
    never_zero = never_zero[: min(_MOST, _MOST_CELLS // len(depth))]
    if len(never_zero) < _FEWEST or not np.allclose(
        depth, sample_totals(replace(table, totals=None)).sums
    ):
        return depth
    counts = np.array([table.values(at) for at in never_zero])
    if np.isfinite(counts).sum(axis=0).min() < _FEWEST / 2:
        return depth
    shares = np.nanmean(counts, axis=1) / depth.mean()
    ratios = np.log(counts)
    ratios -= np.nanmean(ratios - np.log(depth), axis=1, keepdims=True)
    factors = np.nanmedian(ratios, axis=0)
    shared = np.var(factors - np.log(depth)) / np.median(
        np.nanvar(ratios - factors, axis=1) + 1e-12
    )
    if len(shares) * (shares @ shares) < _DOMINATED or len(depth) * shared**2 < _MOST_WIDENING:
        return depth
    return np.asarray(np.exp(factors))
