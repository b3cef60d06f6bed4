"""Counts that are divided by their own total depend on each other through it.

That matters where the variables are few, or a few are most of the total. Only totals of this very
table are judged, since a selection may be no fair sample of what made them.
"""

from dataclasses import replace

import numpy as np

from micscan.adjusting.fitting.tasks import runs
from micscan.inputs.depth import sample_totals
from micscan.inputs.table import Table

_FEWEST, _MOST, _MOST_CELLS = 50, 2000, 2**22
_DOMINATED = 3  # the variables over as many equal ones as would give so noisy a total
_MOST_WIDENING = 0.03  # of the variance of a correlation
_LEAST_SHIFT = 0.3  # of a typical correlation, in standard errors
_SEEN_IN_RANKS = 0.8  # of a correlation of counts


def steadied(depth: np.ndarray, table: Table, variables: np.ndarray) -> np.ndarray:
    """The totals, or where those would link pairs, the median ratios of Anders and Huber (2010).

    That takes bulk counts: many variables that are never zero.
    """
    never_zero = variables[table.levels[table.offsets[variables]] > 0]
    never_zero = never_zero[: min(_MOST, _MOST_CELLS // len(depth))]
    if len(never_zero) < _FEWEST or not _is_own(depth, table):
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


def closure(depth: np.ndarray, table: Table, variables: np.ndarray) -> np.ndarray | None:
    """Loadings (a, b) by variable: through the total, x and y correlate by a[x] b[y] + b[x] a[y].

    A variable with the share s of the total and the relative variance v moves the log total by a
    covariance of s v. None if that is too little to matter.
    """
    if not _is_own(depth, table):
        return None
    shares, variances = np.zeros((2, len(table.names)))
    rows = (codes for run in runs(variables, len(depth)) for codes in table.codes[run])
    for at, codes in zip(variables, rows, strict=True):
        levels = table.levels[table.offsets[at] :]
        cells, n = np.flatnonzero(codes > int(levels[0] == 0)), np.count_nonzero(codes)
        parts = levels[codes[cells] - 1] / depth[cells]
        shares[at] = parts.sum() / n
        variances[at] = (
            np.square(parts - shares[at]).sum() + (n - len(cells)) * shares[at] ** 2
        ) / n
    if np.sqrt(len(depth)) * (shares @ shares) < _LEAST_SHIFT:
        return None
    seen = variances > 0
    loadings = np.zeros((2, len(shares)))
    loadings[:, seen] = shares[seen] * np.sqrt(_SEEN_IN_RANKS / variances[seen])
    loadings[1, seen] *= variances.sum() / 2 - variances[seen] / shares[seen]
    return loadings


def _is_own(depth: np.ndarray, table: Table) -> bool:
    return bool(np.allclose(depth, sample_totals(replace(table, totals=None)).sums))
