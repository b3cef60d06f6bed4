"""A user's joint distribution, checked and turned into a table of masses with x in rows."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from micscan._errors import MicscanError

_ROWS_PER_CALL = 256


def checked_masses(masses: Any) -> np.ndarray:
    """`masses` as a 2-D array of non-negative floats, not all 0."""
    table = _real(masses)
    if table is None or table.ndim != 2:
        found = type(masses).__name__ if table is None else f"an array of shape {table.shape}"
        raise MicscanError(
            "density must be a 2-D array of probability masses, a function of x and y, or the "
            f"result of noisy_function, not {found}."
        )
    bad = np.argwhere(~(np.isfinite(table) & (table >= 0)))
    if len(bad):
        row, column = bad[0]
        raise MicscanError(
            f"The mass at [{row}, {column}] is {table[row, column]}, and masses must be finite "
            "and at least 0. To score observations rather than a distribution, use micscan.pair."
        )
    if not table.any():
        raise MicscanError("density has no mass. At least one cell must be above 0.")
    return table


def density_masses(
    density: Callable[..., Any], bounds: Any, slice_counts: Iterable[int]
) -> Iterator[np.ndarray]:
    """The density's masses by the midpoint rule, on one grid after another.

    Each grid puts its slices where the one before found the mass, so that wide bounds and
    heavy tails cost little accuracy.
    """
    try:
        x_bounds, y_bounds = bounds
    except (TypeError, ValueError):
        raise MicscanError(
            f"A density function needs bounds=((x_low, x_high), (y_low, y_high)), not {bounds!r}."
        ) from None
    x_edges = np.array(interval(x_bounds, "The bounds of x"))
    y_edges = np.array(interval(y_bounds, "The bounds of y"))
    masses = np.ones((1, 1))
    for slices in slice_counts:
        x_edges = _finer_edges(x_edges, masses.sum(axis=1), slices)
        y_edges = _finer_edges(y_edges, masses.sum(axis=0), slices)
        masses = _integrate(density, x_edges, y_edges)
        yield masses


def interval(ends: Any, name: str) -> tuple[float, float]:
    """Two finite numbers in ascending order."""
    pair = _real(ends)
    if pair is None or pair.shape != (2,) or not (np.isfinite(pair).all() and pair[0] < pair[1]):
        raise MicscanError(f"{name} must be two finite numbers, the lower first, not {ends!r}.")
    return float(pair[0]), float(pair[1])


def evaluate(function: Callable[..., Any], name: str, *points: np.ndarray) -> np.ndarray:
    """A user's function at arrays of points, with one finite value for each."""
    try:
        # Copies, because the function may work in place.
        returned = function(*(coordinate.copy() for coordinate in points))
    except (TypeError, ValueError) as error:
        arguments = "an array of x" if len(points) == 1 else "two arrays, x and y,"
        raise MicscanError(
            f"{name} must take {arguments} and return a value for each point, but it raised "
            f"{error!r}. A function of plain numbers can be wrapped in np.vectorize."
        ) from error
    values, shape = _real(returned), points[0].shape
    if values is None or values.shape not in (shape, ()):
        found = type(returned).__name__ if values is None else f"shape {values.shape}"
        raise MicscanError(
            f"{name} must return real numbers in the shape of its input, {shape}, not {found}."
        )
    values = np.broadcast_to(values, shape)
    _refuse(~np.isfinite(values), name, values, points, "It must be finite throughout its range.")
    return values


def _integrate(density: Callable[..., Any], x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    x, y = ((edges[:-1] + edges[1:]) / 2 for edges in (x_edges, y_edges))
    heights = np.empty((len(x), len(y)))
    for start in range(0, len(x), _ROWS_PER_CALL):
        rows = slice(start, start + _ROWS_PER_CALL)
        points = tuple(np.meshgrid(x[rows], y, indexing="ij"))
        block = heights[rows] = evaluate(density, "density", *points)
        _refuse(block < 0, "density", block, points, "Give the density itself, never below 0.")
    if not heights.any():
        raise MicscanError(
            f"density is 0 at all of {heights.size:,} points within the bounds. "
            "Give bounds that fit closely around its mass."
        )
    x_widths, y_widths = (np.diff(edges) / np.ptp(edges) for edges in (x_edges, y_edges))
    return heights / heights.max() * x_widths[:, None] * y_widths


def _finer_edges(edges: np.ndarray, marginal: np.ndarray, slices: int) -> np.ndarray:
    """Edges that go half by mass and half by width, so that no region is given up."""
    shares = marginal / marginal.sum() + np.diff(edges) / np.ptp(edges)
    below = np.concatenate(([0.0], np.cumsum(shares)))
    return np.interp(np.linspace(0, below[-1], slices + 1), below, edges)


def _refuse(
    bad: np.ndarray, name: str, values: np.ndarray, points: tuple[np.ndarray, ...], cure: str
) -> None:
    if bad.any():
        where = ", ".join(f"{coordinate[bad][0]:.6g}" for coordinate in points)
        raise MicscanError(f"{name}({where}) is {values[bad][0]:.6g}. {cure}")


def _real(values: Any) -> np.ndarray | None:
    """`values` as floats, or None if they are not real numbers. Masked cells become NaN."""
    try:
        array = np.ma.asarray(values)
        if array.dtype.kind not in "biufO" or values is None:
            return None
        return np.asarray(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError):
        return None
