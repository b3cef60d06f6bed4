"""The relationships on which the statistics are compared."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy import cos, pi, sin
from scipy.signal import fftconvolve

import micscan
from benchmarks.paper.study import stream
from micscan.measures.densities import Noise, NoisyFunction

Function = Callable[[np.ndarray], np.ndarray]

BANDWIDTHS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0)
_UNIT = (0.0, 1.0)
_PATH_STEPS = 2000


def _cubic(x: np.ndarray) -> np.ndarray:
    return 4 * x**3 + x**2 - 4 * x


def _rippled_line(frequency: float, height: float) -> Function:
    return lambda x: height * sin(frequency * (2 * x - 1)) + 1.1 * (2 * x - 1)


# Each function with its domain.
FUNCTIONS: dict[str, tuple[Function, tuple[float, float]]] = {
    "line": (lambda x: x, _UNIT),
    "exponential": (lambda x: 2**x, (0.0, 10.0)),
    "parabola": (lambda x: 4 * x**2, (-0.5, 0.5)),
    "cubic": (_cubic, (-1.3, 1.1)),
    "stretched cubic": (lambda x: 41 * _cubic(x), (-1.3, 1.1)),
    "line, slow ripple": (_rippled_line(4, 0.2), _UNIT),
    "line, small ripple": (_rippled_line(10.6, 0.1), _UNIT),
    "line, large ripple": (_rippled_line(10.6, 0.2), _UNIT),
    "sin 10πx + x": (lambda x: sin(10 * pi * x) + x, _UNIT),
    "sin 8πx": (lambda x: sin(8 * pi * x), _UNIT),
    "sin 9πx": (lambda x: sin(9 * pi * x), _UNIT),
    "sin 16πx": (lambda x: sin(16 * pi * x), _UNIT),
    "cos 7πx": (lambda x: cos(7 * pi * x), _UNIT),
    "cos 14πx": (lambda x: cos(14 * pi * x), _UNIT),
    "sin 6πx(1+x)": (lambda x: sin(6 * pi * x * (1 + x)), _UNIT),
    "cos 5πx(1+x)": (lambda x: cos(5 * pi * x * (1 + x)), _UNIT),
}

# Simon and Tibshirani's eight, each with the multiple of the noise level that it gets.
SIMON_TIBSHIRANI: dict[str, tuple[Function, float]] = {
    "line": (lambda x: x, 1),
    "parabola": (lambda x: 4 * (x - 0.5) ** 2, 1),
    "cubic": (lambda x: np.polyval([128, -48, -12, 0], x - 1 / 3), 10),
    "sin 4πx": (lambda x: sin(4 * pi * x), 2),
    "sin 16πx": (lambda x: sin(16 * pi * x), 1),
    "fourth root": (lambda x: x**0.25, 1),
    "circle": (lambda x: np.sqrt(1 - (2 * x - 1) ** 2), 0.25),
    "step": (lambda x: (x > 0.5).astype(float), 5),
}


def named(name: str, r_squared: float) -> NoisyFunction:
    """One of the 16 functions, with points spread along its graph and noise in x and y."""
    function, domain = FUNCTIONS[name]
    return micscan.noisy_function(
        function, r_squared=r_squared, domain=domain, noise="both", spacing="graph"
    )


def gaussian_process(bandwidth: float, draw: int) -> Function:
    """A random function on [0, 1] whose covariance at distance d is exp(-d² / 2 bandwidth²)."""
    # White noise under a Gaussian filter has a Gaussian covariance, wider by √2.
    width = bandwidth * _PATH_STEPS / np.sqrt(2)
    reach = round(5 * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    white = stream("path", bandwidth, draw).standard_normal(_PATH_STEPS + len(weights))
    path = fftconvolve(white, weights / np.linalg.norm(weights), mode="valid")
    return partial(np.interp, xp=np.linspace(0, 1, _PATH_STEPS + 1), fp=path)


def drawn(bandwidth: float, draw: int, noise: Noise, r_squared: float) -> NoisyFunction:
    """One of the Gaussian-process functions, with points spread along its graph."""
    function = gaussian_process(bandwidth, draw)
    return micscan.noisy_function(function, r_squared=r_squared, noise=noise, spacing="graph")


def simon_tibshirani(
    name: str, level: float, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Samples of x and y at one noise level, a replicate to a row."""
    function, multiple = SIMON_TIBSHIRANI[name]
    x = rng.random(shape)
    signs = rng.choice([-1, 1], shape) if name == "circle" else 1
    return x, signs * function(x) + multiple * level * rng.standard_normal(shape)
