"""MIC*, the population value, as the supremum of the characteristic matrix's boundary."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from micscan._errors import MicscanError, warn
from micscan.measures.densities import NoisyFunction, noisy_masses
from micscan.measures.masses import checked_masses, density_masses

Bounds = tuple[tuple[float, float], tuple[float, float]]

# At each refinement: the slices of each axis, and the clumps among which cuts are sought.
_SLICES = (256, 512, 1024, 2048)
_CLUMPS = (64, 128, 256, 512)
_FEWEST_BINS_REPORTED = 32
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class PopulationScore:
    """MIC* of a distribution.

    Attributes
    ----------
    value
        MIC*, from 0 to 1: the largest entry of `boundary`.
    boundary
        Indexed by a number of bins k, from 2. Column "x" is the greatest mutual information
        between y and a cut of x into at most k bins, over log k; column "y" is the reverse.
        It runs to 32 bins, and further if a later entry could be the largest.
    change
        How far `value` moved at the last refinement: a guide to its error, not a bound.
        It is 0 for a table small enough to be solved exactly.
    """

    value: float
    boundary: pd.DataFrame = field(repr=False)
    change: float


def population_mic(
    density: ArrayLike | Callable[[np.ndarray, np.ndarray], ArrayLike] | NoisyFunction,
    *,
    bounds: Bounds | None = None,
    tolerance: float = 1e-4,
) -> PopulationScore:
    """The population maximal information coefficient, MIC*, which MICe estimates.

    Parameters
    ----------
    density
        A 2-D array of probability masses, with x ascending down the rows and y along the
        columns; or a function ``density(x, y)`` of two arrays; or a `noisy_function`.
        Masses and densities need not add up to 1.
    bounds
        For a function, ``((x_low, x_high), (y_low, y_high))``. Mass outside is ignored.
    tolerance
        Refine until the value changes by no more than this, and warn if it never does.

    Returns
    -------
    PopulationScore

    Notes
    -----
    The array is a distribution, not observations: for those, use `pair`. Wrap a SciPy
    distribution as ``lambda x, y: distribution.pdf(np.dstack([x, y]))``.

    MIC* is the supremum of the two sequences in `boundary`, and each of their entries needs a
    search along one axis only (Reshef et al. 2016, section 3.5).

    1. A density is integrated on a grid of 256 slices a side. Each later grid puts half its
       slices where the last one found the mass.
    2. One axis is merged into 64 clumps. Half of the cuts are the paper's equipartition, and the
       rest go where the conditional distribution changes most, so a jump gets a cut of its own.
    3. A dynamic programme finds the best cut into k bins. No entry can exceed the whole mutual
       information over log k, so k rises to 32, and further until that rules out a larger entry.
    4. Slices and clumps double until the value changes by at most `tolerance`. If it has not
       settled at 2,048 slices and 512 clumps, there is a warning.

    A table of up to 512 occupied rows and columns is solved exactly. A larger one goes through
    steps 2 to 4. Detail too fine for two grids in a row, such as a narrow spike, goes unseen.

    Examples
    --------
    >>> import micscan, numpy as np
    >>> round(micscan.population_mic([[0.45, 0.05], [0.05, 0.45]]).value, 3)
    0.531
    >>> def gaussian(x, y, rho=0.8):
    ...     return np.exp(-(x**2 - 2 * rho * x * y + y**2) / (2 * (1 - rho**2)))
    >>> round(micscan.population_mic(gaussian, bounds=((-6, 6), (-6, 6))).value, 2)
    0.38
    """
    if isinstance(tolerance, bool) or not (isinstance(tolerance, Real) and tolerance > 0):
        raise MicscanError(f"tolerance must be a number above 0, not {tolerance!r}.")
    if callable(density):
        tables = density_masses(density, bounds, _SLICES)
    elif bounds is not None:
        raise MicscanError("bounds apply only to a density function. Leave them out.")
    elif isinstance(density, NoisyFunction):
        tables = (noisy_masses(density, slices) for slices in _SLICES)
    else:
        masses = _occupied(checked_masses(density))
        if max(masses.shape) <= _CLUMPS[-1]:
            boundary = _boundary(masses, _CLUMPS[-1])
            return PopulationScore(_supremum(boundary), boundary, 0.0)
        tables = itertools.repeat(masses)

    value = math.inf
    for table, clumps in zip(tables, _CLUMPS, strict=False):
        boundary = _boundary(_occupied(table), clumps)
        previous, value = value, _supremum(boundary)
        change = abs(value - previous)
        if change <= tolerance:
            break
    else:
        warn(
            f"MIC* still changed by {change:.2g} at the finest grid, more than "
            f"tolerance={tolerance:g}: the density has finer detail than the grid. "
            "Expect an error of about that size, and raise tolerance to accept it."
        )
    return PopulationScore(value, boundary, change)


def _supremum(boundary: pd.DataFrame) -> float:
    return float(boundary.to_numpy().max())


def _occupied(masses: np.ndarray) -> np.ndarray:
    """The rows and columns that have any mass, scaled to add up to 1."""
    masses = masses / masses.max()
    masses /= masses.sum()
    return masses[np.ix_(masses.any(axis=1), masses.any(axis=0))]


def _boundary(masses: np.ndarray, clumps: int) -> pd.DataFrame:
    """The paper's two sequences M(k, ↑) and M(↑, k), as far as either could hold the supremum."""
    x_gains, y_gains = (_gains(_clumped(table, clumps)) for table in (masses, masses.T))
    # No cut can give more information than keeping every clump apart.
    ceiling = max(np.trace(gains, offset=1) for gains in (x_gains, y_gains))
    entries, largest = [], 0.0
    for bins, *information in zip(itertools.count(2), _optima(x_gains), _optima(y_gains)):
        entries.append(np.clip(np.divide(information, math.log(bins)), 0, 1))
        largest = max(largest, *entries[-1])
        if bins >= _FEWEST_BINS_REPORTED and ceiling / math.log(bins + 1) <= largest + 1e-12:
            break
    index = pd.RangeIndex(2, len(entries) + 2, name="bins")
    return pd.DataFrame(np.array(entries), index=index, columns=["x", "y"])


def _clumped(masses: np.ndarray, clumps: int) -> np.ndarray:
    """Merge neighbouring rows into at most `clumps`: the paper's master partition.

    Half the cuts are the paper's equipartition. The rest go where the distribution within a row
    changes most, so that a jump in the density gets a cut of its own.
    """
    if len(masses) <= clumps:
        return masses
    weights = masses.sum(axis=1)
    changes = np.abs(np.diff(masses / weights[:, None], axis=0)).sum(axis=1)
    changes *= np.sqrt(weights[:-1] * weights[1:])
    shares = np.arange(1, clumps // 2) / (clumps // 2)
    # A heavy row needs the cut before it as well as the one after it.
    heavy = np.flatnonzero(weights > 2 * shares[0])
    after = [np.searchsorted(np.cumsum(by), shares * by.sum()) + 1 for by in (weights, changes)]
    starts = np.unique(np.concatenate(([0], heavy, *after)))
    return np.add.reduceat(masses, starts[starts < len(masses)])


def _gains(masses: np.ndarray) -> np.ndarray:
    """At [a, b], what rows a to b - 1 add to the mutual information when they form one bin."""
    below = np.zeros((len(masses) + 1, masses.shape[1]))
    np.cumsum(masses, axis=0, out=below[1:])
    log_marginal = np.log(below[-1] + _TINY)
    gains = np.full((len(below), len(below)), -np.inf)
    np.fill_diagonal(gains, 0)  # an empty bin, so that k bins means at most k
    for start in range(len(masses)):
        cells = below[start + 1 :] - below[start]
        cells += _TINY
        totals = cells.sum(axis=1)
        gains[start, start + 1 :] = (
            np.einsum("ij,ij->i", cells, np.log(cells))
            - cells @ log_marginal
            - totals * np.log(totals)
        )
    return gains


def _optima(gains: np.ndarray) -> Iterator[float]:
    """The greatest mutual information with at most 2, 3, ... bins (the paper's OptimizeXAxis)."""
    best = gains[0]
    while True:
        best = (best[:, None] + gains).max(axis=0)
        yield best[-1]
