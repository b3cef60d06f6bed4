"""A module as one number for each sample: the first principal component of its members."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse, special
from scipy.sparse.linalg import LinearOperator, eigsh

from micscan.categories.choosing import direction_of
from micscan.results.folder.finished import Finished
from micscan.results.folder.sparse_values import SparseValues, expanded
from micscan.results.folder.values import read_as_stored

_VALUES_AT_ONCE, _MOST_EXPANDED = 2**24, 2**20


class Component(NamedTuple):
    """A module's `score`, of variance 1, and the `share` of its members' variance that it holds."""

    score: np.ndarray
    share: float
    membership: np.ndarray  # each member's Spearman coefficient with the score


def first_components(scan: Finished, modules: list[np.ndarray]) -> Iterator[Component]:
    """Each module's. A module is given as rows of variables.parquet.

    Its score rises with the first of them.
    """
    sizes = np.array([len(rows) for rows in modules], np.int64) * scan.manifest.input.samples
    readings = np.cumsum(sizes) // _VALUES_AT_ONCE
    for reading in np.unique(readings):
        together = [modules[at] for at in np.flatnonzero(readings == reading)]
        found = read_as_stored(scan, np.sort(np.concatenate(together)))
        stored = {row: (values, levels) for row, values, levels in found}
        for rows in together:
            members = [stored.pop(row) for row in rows]
            score, share = _component_of(members)
            yield Component(score, share, _memberships(members, score))


def _memberships(members: list[tuple[Any, pd.Index | None]], score: np.ndarray) -> np.ndarray:
    """On the samples that each member has. It is NaN for a category of three or more levels."""

    n, found = len(score), np.empty(len(members))
    whole = _unit_ranks(score, np.ones(n))
    for at, (own, levels) in enumerate(members):
        if not isinstance(own, SparseValues):
            own = SparseValues(n, np.nan, own, np.ones(n, np.intp), np.arange(n))
        values, times = np.append(own.fill, own.values), np.append(n - len(own.rows), own.counts)
        gaps, theirs = np.isnan(values), whole
        if times[gaps].any():
            present = np.full(n, not gaps[0])
            present[own.rows] = np.repeat(~gaps[1:], own.counts)
            theirs = _unit_ranks(score, present) * present
        ranks = _unit_ranks(values, times * ~gaps)
        found[at] = theirs[own.rows] @ np.repeat(ranks[1:] - ranks[0], own.counts)
        found[at] *= 1 if levels is None else direction_of(levels)
    return np.asarray(found.clip(-1, 1))


def _unit_ranks(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The mid-ranks of values that occur so many times, centred and of length 1 in all."""
    places = np.unique(values, return_inverse=True)[1]
    counts = np.bincount(places, times)
    ranks = np.cumsum(counts) - counts / 2 - counts.sum() / 2
    return np.asarray(ranks[places] / (np.sqrt(counts @ ranks**2) or np.nan))


def _component_of(members: list[tuple[Any, pd.Index | None]]) -> tuple[np.ndarray, float]:
    listed = all(isinstance(values, SparseValues) for values, _ in members)
    if listed and len(members) * members[0][0].length > _MOST_EXPANDED:
        return _sparse_component(members)
    rows = [_standardised(expanded(values), levels) for values, levels in members]
    return _first_component(np.vstack(rows))


def _standardised(
    values: np.ndarray, levels: pd.Index | None, times: np.ndarray | None = None
) -> np.ndarray:
    """Normal scores, or for unordered levels an indicator of each. A gap gets the mean, 0.

    Each value stands for one sample, or for so many `times`.
    """
    present = ~np.isnan(values)
    places = np.unique(values[present], return_inverse=True)[1]
    counts = np.bincount(places, None if times is None else times[present])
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
    return _scaled(score, rows[0]), float(strength / np.trace(gram))


def _sparse_component(
    members: list[tuple[SparseValues, pd.Index | None]],
) -> tuple[np.ndarray, float]:
    """The same by Lanczos's method, of rows that are each a constant plus a sparse row."""
    lines, variance = [], 0.0
    for own, levels in members:
        times = np.append(own.length - len(own.rows), own.counts)
        scores = _standardised(np.append(own.fill, own.values), levels, times)
        lines += [(own, line) for line in scores]
        variance += float((scores**2 @ times).sum())
    usual = np.array([line[0] for _, line in lines])
    starts = np.cumsum([0, *(len(own.rows) for own, _ in lines)], dtype=np.int64)
    beyond, rows = np.empty(starts[-1]), np.concatenate([own.rows for own, _ in lines])
    for (own, line), start, end in zip(lines, starts, starts[1:], strict=False):
        beyond[start:end] = np.repeat(line[1:] - line[0], own.counts)
    matrix = sparse.csr_matrix((beyond, rows, starts), (len(lines), members[0][0].length))

    def combined(weights: np.ndarray) -> np.ndarray:
        return np.asarray(weights @ matrix + weights @ usual)

    def times_gram(weights: np.ndarray) -> np.ndarray:
        score = combined(weights.ravel())
        return np.asarray(matrix @ score + usual * score.sum())

    gram = LinearOperator((len(lines),) * 2, times_gram, dtype=float)
    (strength,), leading = eigsh(gram, 1, v0=np.random.default_rng(0).random(len(lines)), tol=1e-13)
    first = combined(np.eye(1, len(lines))[0])
    return _scaled(combined(leading[:, 0]), first), float(strength / variance)


def _scaled(score: np.ndarray, first: np.ndarray) -> np.ndarray:
    # Samples that are alike in every member must tie, whatever the rounding.
    return np.asarray((np.copysign(1, score @ first) * score / score.std()).round(10))
