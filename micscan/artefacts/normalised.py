"""Sparse counts that were scaled to each sample's depth, and perhaps logged."""

import numpy as np

from micscan.inputs.table import Table

_MOST_SAMPLES, _MOST_VARIABLES = 200, 2000
_LEAST_ZEROS = 0.2
_FEWEST_TIED, _LEAST_TIED_SAMPLES, _FEWEST_UNITS = 3, 0.25, 8


def is_normalised(table: Table) -> bool:
    """Whether each sample has a value of its own for a count of 1.

    That is its least value above zero. Several variables share it, and few other samples do.
    """
    random = np.random.default_rng(0)
    numeric = np.flatnonzero(np.diff(table.offsets) > 1)
    variables = np.sort(random.permutation(numeric)[:_MOST_VARIABLES])
    samples = np.sort(random.permutation(table.codes.shape[1])[:_MOST_SAMPLES])
    variables = variables[table.levels[table.offsets[variables]] >= 0]
    if len(variables) < _FEWEST_TIED:
        return False
    codes = table.codes[np.ix_(variables, samples)]
    values = np.where(codes > 0, table.levels[table.offsets[variables, None] - 1 + codes], np.inf)
    if (values == 0).sum() < _LEAST_ZEROS * np.count_nonzero(codes):
        return False
    least = np.where(values > 0, values, np.inf).min(axis=0)
    tied = np.isfinite(least) & ((values == least).sum(axis=0) >= _FEWEST_TIED)
    repeats = np.unique(least[tied], return_counts=True)[1]
    own = len(repeats) >= _FEWEST_UNITS and repeats.max() <= tied.sum() / 3
    return bool(own and tied.mean() >= _LEAST_TIED_SAMPLES)
