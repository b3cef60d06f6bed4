"""A module as one number for each sample: the first principal component of its members."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import linalg, special

from micscan.categories.choosing import direction_of
from micscan.results.folder.finished import Finished
from micscan.results.folder.values import read_rows

_VALUES_AT_ONCE = 2**24


def first_components(
    scan: Finished, modules: list[np.ndarray]
) -> Iterator[tuple[np.ndarray, float]]:
    """Each module's score, of variance 1, and the share of its members' variance that it holds.

    A module is given as rows of variables.parquet, and its score rises with the first of them.
    """
    ends = np.cumsum([len(rows) for rows in modules]) * scan.manifest.input.samples
    readings = ends // _VALUES_AT_ONCE
    for reading in np.unique(readings):
        together = [modules[at] for at in np.flatnonzero(readings == reading)]
        stored = read_rows(scan, np.sort(np.concatenate(together)))
        for rows in together:
            yield _first_component(np.vstack([_standardised(*stored.pop(row)) for row in rows]))


def _standardised(values: np.ndarray, levels: pd.Index | None) -> np.ndarray:
    """Normal scores, or for unordered levels an indicator of each. A gap gets the mean, 0."""
    present = ~np.isnan(values)
    _, places, counts = np.unique(values[present], return_inverse=True, return_counts=True)
    shares = counts / counts.sum()
    if levels is not None and len(counts) > 2:
        by_value = np.eye(len(counts)) / np.sqrt(shares)[:, None]
    else:
        by_value = special.ndtri(np.cumsum(shares) - shares / 2)[None]
        if levels is not None and len(levels) == 2:
            by_value *= direction_of(levels)
    by_value -= (by_value @ shares)[:, None]
    scores = np.zeros((len(by_value), len(values)))
    scores[:, present] = by_value[:, places] / np.sqrt((by_value**2 @ shares).sum())
    return scores


def _first_component(rows: np.ndarray) -> tuple[np.ndarray, float]:
    wide = len(rows) < rows.shape[1]
    gram = rows @ rows.T if wide else rows.T @ rows
    (strength,), leading = linalg.eigh(gram, subset_by_index=(len(gram) - 1,) * 2)
    score = leading[:, 0] @ rows if wide else leading[:, 0]
    # Samples that are alike in every member must tie, whatever the rounding.
    score = (np.copysign(1, score @ rows[0]) * score / score.std()).round(10)
    return score, float(strength / np.trace(gram))
