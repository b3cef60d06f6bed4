"""Noisy functional relationships: the distributions on which the paper studies its statistics."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from micscan._errors import MicscanError
from micscan._settings import one_of, whole_number
from micscan.measures.masses import evaluate, interval

Noise = Literal["y", "both"]
Spacing = Literal["uniform", "graph"]

_NODES = 2**15
_NODES_PER_SLICE = 4
_NODES_PER_BLOCK = 512


@dataclass(frozen=True, eq=False)
class NoisyFunction:
    """The distribution of (X + e, f(X) + e'). Build it with `noisy_function`.

    Attributes
    ----------
    sigma
        The noise's standard deviation.
    noise, spacing
        As given to `noisy_function`.
    """

    sigma: float
    noise: Noise
    spacing: Spacing
    _function: Callable[[np.ndarray], ArrayLike] = field(repr=False)
    # The share of the probability at or below each of `_knots`, which span the domain.
    _knots: np.ndarray = field(repr=False)
    _shares: np.ndarray = field(repr=False)

    @property
    def r_squared(self) -> float:
        """The squared correlation of y with f(x), both as observed."""
        return _correlation(self)(self.sigma) ** 2

    def sample(
        self, n: int, *, replicates: int | None = None, seed: int | np.random.Generator = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw x and y, each of shape (n,), or (replicates, n) for many samples.

        With ``spacing="graph"`` the points are evenly spaced before the noise, as in the paper.

        Parameters
        ----------
        n
            The number of points in a sample.
        replicates
            The number of samples.
        seed
            Fixes the draws.
        """
        n = whole_number("n", n, 1)
        shape = (n,) if replicates is None else (whole_number("replicates", replicates, 1), n)
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(whole_number("seed", seed, 0))
        x, y = self._points(_evenly(n) if self.spacing == "graph" else seed.random(shape))
        x_noise, y_noise = seed.standard_normal((2, *shape))
        return x + self._x_sigma * x_noise, y + self.sigma * y_noise

    @property
    def _x_sigma(self) -> float:
        return self.sigma if self.noise == "both" else 0.0

    def _at(self, x: np.ndarray) -> np.ndarray:
        return evaluate(self._function, "function", np.clip(x, self._knots[0], self._knots[-1]))

    def _points(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The noiseless points at these quantiles of X."""
        x = np.interp(shares, self._shares, self._knots)
        return x, self._at(x)


def noisy_function(
    function: Callable[[np.ndarray], ArrayLike],
    *,
    sigma: float | None = None,
    r_squared: float | None = None,
    domain: tuple[float, float] = (0.0, 1.0),
    noise: Noise = "y",
    spacing: Spacing = "uniform",
) -> NoisyFunction:
    """A function with Gaussian noise, to pass to `population_mic` or to draw samples from.

    Parameters
    ----------
    function
        Takes an array of x and returns f at each. It is called only within `domain`.
    sigma, r_squared
        Give one: the noise's standard deviation, or the R² that the noise should leave. R² is
        the squared correlation of y with f(x), both as observed; where noise carries x out of
        the domain, f keeps its value at the nearer end.
    domain
        The least and the greatest x, before noise.
    noise
        "y", or "both" for independent noise of the same `sigma` in x and y.
    spacing
        "uniform" for x uniform on the domain, or "graph" for points spread evenly along the
        length of the graph, which must then be continuous.

    Returns
    -------
    NoisyFunction
        With `sigma`, `r_squared` and `sample`.

    Examples
    --------
    >>> import micscan
    >>> line = micscan.noisy_function(lambda x: x, r_squared=0.75)
    >>> round(line.sigma, 4)
    0.1667
    >>> x, y = line.sample(500, seed=1)
    >>> x.shape
    (500,)
    """
    if not callable(function):
        raise MicscanError(f"function must be callable, such as np.sin, not {function!r}.")
    one_of("noise", noise, get_args(Noise))
    one_of("spacing", spacing, get_args(Spacing))
    if (sigma is None) == (r_squared is None):
        raise MicscanError("Give the amount of noise as either sigma or r_squared.")
    if sigma is not None and not (_is_number(sigma) and 0 <= sigma < math.inf):
        raise MicscanError(f"sigma must be a finite number of at least 0, not {sigma!r}.")
    if r_squared is not None and not (_is_number(r_squared) and 0 < r_squared <= 1):
        raise MicscanError(f"r_squared must be above 0 and at most 1, not {r_squared!r}.")

    knots = np.linspace(*interval(domain, "domain"), _NODES + 1)
    heights = evaluate(function, "function", knots)
    if heights.min() == heights.max():
        raise MicscanError("function is constant on the domain. Give one that varies with x.")
    steps = np.diff(knots)
    if spacing == "graph":
        steps = np.hypot(steps, np.diff(heights))
    lengths = np.concatenate(([0.0], np.cumsum(steps)))
    noiseless = NoisyFunction(0.0, noise, spacing, function, knots, lengths / lengths[-1])
    if r_squared is not None:
        sigma = _sigma_for(noiseless, r_squared)
    return replace(noiseless, sigma=float(sigma or 0))


def noisy_masses(relationship: NoisyFunction, slices: int) -> np.ndarray:
    """The probability of each cell of a grid that has about equal mass in every slice."""
    sigmas = relationship._x_sigma, relationship.sigma
    x_edges, y_edges = (
        np.unique(np.quantile(centres + sigma * _normal_nodes(), np.arange(1, slices) / slices))
        for centres, sigma in zip(relationship._points(_evenly(_NODES)), sigmas, strict=True)
    )
    nodes = _NODES_PER_SLICE * slices
    masses = np.zeros((len(x_edges) + 1, len(y_edges) + 1))
    # Given the noiseless point, x and y are independent: the joint is a sum of outer products.
    for shares in _evenly(nodes).reshape(-1, _NODES_PER_BLOCK):
        x, y = relationship._points(shares)
        across = _spread(x, sigmas[0], x_edges)
        reached = across.any(axis=0)
        masses[reached] += across[:, reached].T @ _spread(y, sigmas[1], y_edges)
    return masses / nodes


def _spread(centres: np.ndarray, sigma: float, edges: np.ndarray) -> np.ndarray:
    """The chance that noise takes each centre to each slice; the outer slices have no end."""
    gaps = edges - centres[:, None]
    below = ndtr(gaps / sigma) if sigma else (gaps >= 0).astype(float)
    chances = np.diff(below, prepend=0.0, append=1.0)
    chances[chances < 1e-15] = 0  # their products would be subnormal, and slow
    return chances


def _correlation(relationship: NoisyFunction) -> Callable[[float], float]:
    """The correlation of the observed y with f of the observed x, as a function of sigma."""
    x, signal = relationship._points(_evenly(_NODES))
    signal = signal - signal.mean()
    variance = np.mean(signal**2)

    def at(sigma: float) -> float:
        fitted = signal
        if relationship.noise == "both":
            fitted = relationship._at(x + sigma * _normal_nodes())
        scale = fitted.std() * math.sqrt(variance + sigma**2)
        return float(np.mean(fitted * signal) / scale) if scale else 0.0

    return at


def _sigma_for(relationship: NoisyFunction, r_squared: float) -> float:
    """The least noise that brings R² down to `r_squared`."""
    correlation, wanted = _correlation(relationship), math.sqrt(r_squared)
    if r_squared == 1 or correlation(0.0) <= wanted:
        return 0.0
    # Noise in x can make the correlation rise again, so come up to it from below.
    span = relationship._knots[-1] - relationship._knots[0]
    low, high = 0.0, min(span, np.ptp(relationship._at(relationship._knots))) / 256
    while correlation(high) > wanted:
        low, high = high, 2 * high
    return float(brentq(lambda sigma: correlation(sigma) - wanted, low, high, xtol=1e-7 * high))


def _evenly(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


@functools.cache
def _normal_nodes() -> np.ndarray:
    """Normal quantiles in golden-ratio order: beside `_evenly`, a lattice to integrate over."""
    return ndtri((np.arange(1, _NODES + 1) * (math.sqrt(5) - 1) / 2) % 1)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
