"""Orthonormal polynomials of many variables' ranks, from their codes."""

from typing import NamedTuple

import numpy as np


class Ranks(NamedTuple):
    """Arrays are variables by codes, and code 0 is for the rows left out.

    `places` are the mid-ranks, between 0 and 1. `linear` and `quadratic` are their first two
    polynomials, with variance 1, or 0 where there are too few distinct values. `cells` is variables
    by rows, and indexes the others, flattened.
    """

    cells: np.ndarray
    counts: np.ndarray
    places: np.ndarray
    linear: np.ndarray
    quadratic: np.ndarray


def ranks_of(codes: np.ndarray) -> Ranks:
    """`codes` is variables by rows."""
    width = int(codes.max()) + 1
    cells = codes + width * np.arange(len(codes))[:, None]
    counts = np.bincount(cells.ravel(), minlength=width * len(codes)).reshape(-1, width)
    counts[:, 0] = 0
    n = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    places = (counts.cumsum(axis=1) - counts / 2) / n

    def unit(values: np.ndarray) -> np.ndarray:
        variance = (counts * values**2).sum(axis=1, keepdims=True) / n
        return np.where((counts > 0) & (variance > 1e-20), values / np.sqrt(variance + 1e-300), 0)

    linear = unit(2 * places - 1)
    skew = (counts * linear * linear**2).sum(axis=1, keepdims=True) / n
    quadratic = unit(linear**2 - skew * linear - linear.any(axis=1, keepdims=True))
    return Ranks(cells, counts, places, linear, quadratic * ((counts > 0).sum(axis=1) > 2)[:, None])
