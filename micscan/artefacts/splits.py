"""Splitting the samples in two, where some variables set one part sharply apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from micscan.inputs.table import Table

# A table, and a variable's position in it.
Variable = tuple[Table, int]

_POWER_STEPS, _REFINEMENTS = 30, 5
# The halves of a normal distribution are 2.7 standard deviations apart, and those of a uniform one,
# such as ranks, 3.5. The allowance for few samples is from `benchmarks.artefacts clean`.
_UNIFORM, _ALLOWANCE = 3.5, 10
_MOVED_BY = 2.5


class Split(NamedTuple):
    """Two parts of some `samples`, and the rule that tells them apart.

    Attributes
    ----------
    members
        Whether each of `samples` is in the smaller part.
    moved
        Whether each of `variables` differs between the parts by itself.
    weights, threshold
        A member's weighted sum of the variables' scores is above the threshold.
    """

    variables: Sequence[Variable]
    samples: np.ndarray
    ranked: bool
    members: np.ndarray
    moved: np.ndarray
    weights: np.ndarray
    threshold: float

    def among_all(self) -> np.ndarray:
        """The smaller part's positions among all of the tables' samples."""
        sums = np.zeros(self.variables[0][0].codes.shape[1], np.float32)
        if len(sums) > len(self.samples):
            for (table, at), weight in zip(self.variables, self.weights, strict=True):
                sums += (weight * _scores(table, at, self.samples, self.ranked))[table.codes[at]]
        members = sums > self.threshold
        members[self.samples] = self.members
        return np.flatnonzero(members)


def find_split(variables: Sequence[Variable], samples: np.ndarray, *, ranked: bool) -> Split | None:
    """Two parts with a clear gap between them in the variables' values, or ranks, if there are.

    The search starts from the first principal component. A few samples may not make that, so it
    starts again from each sample's distance to the centre.
    """
    scores = np.array([_scores(t, v, samples, ranked)[t.codes[v, samples]] for t, v in variables])
    for start in (_first_component(scores), np.linalg.norm(scores, axis=0)):
        members = _cut(start)
        for _ in range(_REFINEMENTS):
            if members.sum() < 2:
                break
            weights, sums = _discriminate(scores, members)
            previous, members = members, _cut(sums)
            if (members != previous).any():
                continue
            if _separation(sums, members) < _UNIFORM + _ALLOWANCE / np.sqrt(len(samples)):
                break
            threshold = (sums[members].min() + sums[~members].max()) / 2
            moved = _separation(scores, members) >= _MOVED_BY
            return Split(variables, samples, ranked, members, moved, weights, threshold)
    return None


def _scores(table: Table, variable: int, samples: np.ndarray, ranked: bool) -> np.ndarray:
    """Each code's value or rank, standardised over these samples. A gap gets the mean, 0."""
    values = table.levels[table.offsets[variable] : table.offsets[variable + 1]]
    counts = np.bincount(table.codes[variable, samples], minlength=len(values) + 1)[1:]
    if ranked or not np.abs(values).max() < 1e150:  # infinities have no square
        values = counts.cumsum() - counts / 2
    shares = counts / max(counts.sum(), 1)
    values = values - values @ shares
    spread = np.sqrt(values**2 @ shares) if np.count_nonzero(counts) > 1 else 0
    return np.append(0, values / (spread or np.inf)).astype(np.float32)


def _first_component(scores: np.ndarray) -> np.ndarray:
    component = np.random.default_rng(0).standard_normal(len(scores), np.float32) @ scores
    for _ in range(_POWER_STEPS):
        component = (scores @ component) @ scores
        component /= np.linalg.norm(component) or 1
    return np.asarray(component)


def _cut(values: np.ndarray) -> np.ndarray:
    """The smaller side of the cut that has the most variance between its sides (Otsu 1979)."""
    ascending, below = np.sort(values), np.arange(1.0, len(values))
    between = np.cumsum(ascending - values.mean(), dtype=float)[:-1] ** 2 / (below * below[::-1])
    above = values > ascending[between.argmax()]
    return np.asarray(above if 2 * above.sum() <= len(values) else ~above)


def _discriminate(scores: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The differences between the parts' means, and each sample's sum under those weights.

    A sample is left out of the means that judge it, or many variables would confirm any split.
    """
    inside, outside = (scores[:, part].mean(axis=1) for part in (members, ~members))
    weights, size = inside - outside, int(members.sum())
    own = (scores * (scores - np.where(members, inside[:, None], outside[:, None]))).sum(axis=0)
    return weights, weights @ scores - own / np.where(members, size - 1, size + 1 - len(members))


def _separation(values: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The distance between the parts' means, in standard deviations of the wider part."""
    inside, outside = values[..., members], values[..., ~members]
    spread = np.maximum(inside.std(axis=-1), outside.std(axis=-1))
    return np.asarray(np.abs(inside.mean(axis=-1) - outside.mean(axis=-1)) / (spread + 1e-6))
