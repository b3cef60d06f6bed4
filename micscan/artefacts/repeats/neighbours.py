"""Finding replicates from the values alone: samples far nearer to one another than to the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.artefacts.repeats.columns import Column
from micscan.artefacts.repeats.names import Role
from micscan.artefacts.repeats.sides import Side

_FEWEST_SAMPLES, _MOST_SAMPLES, _FEWEST_VARIABLES = 12, 1000, 12
# These, and the signs, are from `benchmarks.repeats real clean power`.
_COMPONENTS, _FAR, _BEYOND, _STEEP, _JUMP = 10, 16, 1.5, 1.6, 5
_OVER_CHANCE, _CHANCE_SAMPLES, _FEWEST_SETS, _MOST = 5, 200, 3, 0.8


class _Sign(NamedTuple):
    """A `share` of the samples have from one to `most` others within this relative `distance`."""

    distance: float
    share: float
    most: int


# Most samples are somebody's visits; a small study is of replicates; some were measured twice.
_SIGNS = _Sign(0.5, 0.5, _FAR), _Sign(0.35, 0.6, 4), _Sign(0.25, 0.08, 4)


class Replicates(NamedTuple):
    """Some `samples`, of so many `examined`, and each one's nearest other: the nearest first.

    `column` is one whose levels are the sets, if any is.
    """

    samples: np.ndarray
    nearest: np.ndarray
    examined: int
    column: Column | None = None


def find_replicates(columns: Sequence[Column], sides: Sequence[Side]) -> Replicates | None:
    """Those that the wider side shows, if any other side's values are alike in them too."""
    wide, *rest = sorted(sides, key=lambda side: -len(side.variables))
    # A stretch, and not a random choice, since replicates tend to be listed together.
    first = np.arange(min(wide.table.codes.shape[1], _MOST_SAMPLES))
    # Samples with only a few values, such as a survey's infants, are alike for lack of more.
    known = np.count_nonzero(wide.table.codes[np.ix_(wide.variables, first)], axis=0)
    samples = first[known >= min(_FEWEST_VARIABLES, 0.75 * len(wide.variables))]
    if len(samples) < _FEWEST_SAMPLES or len(wide.variables) < _FEWEST_VARIABLES:
        return None
    found = _in_scores(scores := wide.scores(samples))
    if found is None or not all(_are_alike(side.scores(samples), found) for side in rest):
        return None
    found = Replicates(samples[found.samples], samples[found.nearest], len(first))
    column = _finest_shared(columns, found)
    if column is None:
        return found
    means = pd.DataFrame(scores.T).groupby(column.levels[samples]).transform("mean")
    if _in_scores(scores - means.to_numpy().T) is not None:  # each level holds several sets
        return found
    if column.role == Role.FACTOR and not column.is_small:
        return found if column.is_numeric else None  # subjects' ages, or else kinds of sample
    return found._replace(column=column)


def _in_scores(scores: np.ndarray) -> Replicates | None:
    distances = _relative_distances(scores)
    least = distances.min(axis=1)
    by_chance: list[np.ndarray] = []
    for sign in _SIGNS:
        found = _with_neighbours(distances, sign)
        sets = np.unique(np.minimum(found, (distances[found] < sign.distance).argmax(axis=1)))
        if len(found) < sign.share * len(least) or len(sets) < _FEWEST_SETS:
            continue
        # They must stand out, and not be the tail of the others' distances.
        if len(found) < np.sum((least >= sign.distance) & (least < _BEYOND * sign.distance)):
            continue
        if not by_chance and _is_a_curve(scores):
            return None
        by_chance = by_chance or _by_chance(scores)
        if len(found) >= _OVER_CHANCE * np.mean(
            [len(_with_neighbours(d, sign)) for d in by_chance]
        ):
            found = found[np.argsort(least[found], kind="stable")]
            return Replicates(found, distances[found].argmin(axis=1), len(least))
    return None


def _distances(points: np.ndarray) -> np.ndarray:
    """One less the cosine between each two, and infinite from a point to itself."""
    units = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-6)
    distances = np.maximum(1 - units @ units.T, 1e-4)
    np.fill_diagonal(distances, np.inf)
    return np.asarray(distances)


def _relative_distances(scores: np.ndarray) -> np.ndarray:
    """Each two samples' distance, over the lesser of theirs to a far neighbour."""
    distances = _distances(_flattened(scores))
    far = np.sort(distances, axis=1)[:, min(_FAR, len(distances) // 3) - 1]
    return np.asarray(distances / np.minimum(far[:, None], far))


def _is_a_curve(scores: np.ndarray) -> bool:
    """Whether the samples lie along one, where chance alone puts some very close.

    Then the distance grows steeply with each doubling of a neighbour's rank. Between sets of
    replicates it grows in one jump.
    """
    ranks = [rank - 1 for rank in (1, 2, 4, 8, 16, 32) if rank < 0.7 * scores.shape[1]]
    distances = np.sort(_distances(scores.T), axis=1)[:, ranks]
    growth = np.median(distances[:, 1:] / distances[:, :-1], axis=0)
    return bool(np.minimum(growth[1:], growth[:-1]).max() >= _STEEP and growth.max() < _JUMP)


def _flattened(scores: np.ndarray) -> np.ndarray:
    """The samples' principal components, of which the first few are cut to the size of the next.

    Those are the modules and the kinds of sample, which make unrelated samples alike.
    """
    variables, samples = scores.shape
    if turned := samples < variables:
        scores = scores.T
    squares, vectors = np.linalg.eigh(scores @ scores.T)
    lengths = np.sqrt(squares.clip(min=1e-6))
    cut = np.minimum(lengths, lengths[-1 - min(_COMPONENTS, samples // 6, variables // 4)])
    return np.asarray(vectors * cut if turned else scores.T @ (vectors * (cut / lengths)))


def _with_neighbours(distances: np.ndarray, sign: _Sign) -> np.ndarray:
    counts = (distances < sign.distance).sum(axis=1)
    return np.flatnonzero((counts > 0) & (counts <= sign.most))


def _by_chance(scores: np.ndarray) -> list[np.ndarray]:
    """Relative distances among independent samples that have the same correlations and ties.

    The samples are rotated at random, and each variable gets its own values back in that order.
    """
    random, found, samples = np.random.default_rng(0), [], scores.shape[1]
    root, values = np.linalg.qr(scores.T, mode="r"), np.sort(scores, axis=1)
    for _ in range(-(-_CHANCE_SAMPLES // samples)):
        rotation = np.linalg.qr(random.standard_normal((samples, len(root)), np.float32))[0]
        dealt = np.empty_like(values)
        np.put_along_axis(dealt, np.argsort((rotation @ root).T, axis=1), values, axis=1)
        found.append(_relative_distances(dealt))
    return found


def _are_alike(scores: np.ndarray, replicates: Replicates) -> bool:
    """Whether any of these variables differs half as much between replicates as is usual."""
    differences = np.square(scores[:, replicates.samples] - scores[:, replicates.nearest])
    usual = 2 * np.square(scores[:, replicates.samples]).mean(axis=1)
    return bool((differences.mean(axis=1) < usual / 2).any())


def _finest_shared(columns: Sequence[Column], found: Replicates) -> Column | None:
    """Of the columns in which most replicates have the level of their nearest."""
    shared = []
    for column in columns:
        own, nearest = column.levels[found.samples], column.levels[found.nearest]
        if np.mean((own == nearest) & (own >= 0)) >= _MOST:
            shared.append(column)
    return min(shared, key=lambda column: column.fellows, default=None)
