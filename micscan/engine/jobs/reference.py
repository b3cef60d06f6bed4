"""The group that another is compared to, and how their ties differ."""

from typing import NamedTuple

import numpy as np

from micscan.engine.jobs.prepared import Prepared
from micscan.kernels.margins import Margins

# Unequal ties count from this many squared standard errors. Set by `benchmarks/comparing.py`.
_BY_CHANCE = 2.0
# The power of the dropouts' ratio falls so fast, and so far, as a second value gets common.
_COUNTS_SLOPE, _OF_COUNTS = 1.5, 0.4


class Reference(NamedTuple):
    """`kept` is from `kept_by_ties`, for the compared group and then for this one."""

    prepared: Prepared
    kept: np.ndarray


def kept_by_ties(one: Margins, other: Margins) -> np.ndarray:
    """By group and variable, the least share of a correlation that its further ties there leave.

    Ties weaken a correlation most if they fall at random, as dropouts do. So each variable counts
    as if all its ties were such zeros, unless it looks like small counts, which lose far less.
    """
    (n, share, noise), (m, other_share, other_noise) = _ties(one), _ties(other)
    variance = (n * noise + m * other_noise) / (n * m) + 2 / n**2 + 2 / m**2
    beyond_chance = 1 - _BY_CHANCE / np.maximum((share - other_share) ** 2 / variance, _BY_CHANCE)
    power = np.maximum(1 - _COUNTS_SLOPE * np.minimum(_second(one), _second(other)), _OF_COUNTS)
    ratio = (_left_by_dropouts(share) / _left_by_dropouts(other_share)) ** (power * beyond_chance)
    return np.asarray(np.minimum([ratio, 1 / ratio], 1))


def _ties(margins: Margins) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each variable's n, the share of zeros that would tie as many, and n times its variance."""
    counts, starts = margins.counts.astype(float), margins.starts[:-1]
    counts[starts] = 0
    n, pairs, triples = (
        np.add.reduceat(each, starts)
        for each in (counts, counts * (counts - 1), counts * counts * (counts - 1))
    )
    n = np.maximum(n, 2)
    tied = np.minimum(pairs / (n * (n - 1)), 1 - 1 / n)
    return n, np.sqrt(tied), np.maximum(triples / (n * np.maximum(pairs, 1)) - tied, 0)


def _second(margins: Margins) -> np.ndarray:
    """Of the values that are not a variable's commonest, the share that repeat the next."""
    rest, starts = Margins(np.array(margins.counts), margins.starts), margins.starts[:-1]
    rest.counts[starts] = 0
    rest.counts[starts + rest.commonest] = 0
    return np.asarray((rest.largest - 1) / np.maximum(np.add.reduceat(rest.counts, starts), 1))


def _left_by_dropouts(share: np.ndarray) -> np.ndarray:
    """The correlation between a variable's ranks before and after so many are made zeros."""
    return np.asarray((1 - share) ** 2 / np.sqrt(1 - share**3))
