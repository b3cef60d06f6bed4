"""Pairs whose shape is known, for the tests and the benchmark of shapes."""

import numpy as np


def _bell(x, middle, width):
    return np.exp(-(((x - middle) / width) ** 2))


# Of x from -1 to 1.
FUNCTIONS = {
    "line": ("rising", lambda x: x),
    "decay": ("falling", lambda x: np.exp(-2 * x)),
    "sigmoid": ("rising", lambda x: np.tanh(5 * x)),
    "step": ("falling", lambda x: 1.0 * (x < 0.3)),
    "hinge": ("rising", lambda x: np.maximum(x, 0.4)),
    "saturation": ("rising", lambda x: (x + 1) / (x + 1.3)),
    "parabola": ("U", lambda x: x**2),
    "vee": ("U", np.abs),
    "tick": ("U", lambda x: np.abs(x + 0.3)),
    "dome": ("arch", lambda x: -(x**2)),
    "peak": ("arch", lambda x: np.exp(-12 * x**2)),
    "early peak": ("arch", lambda x: np.exp(-8 * (x + 0.35) ** 2)),
    "one period": ("wave", lambda x: np.sin(np.pi * x)),
    "cubic": ("wave", lambda x: 4 * x**3 - 3 * x),
    "two periods": ("wave", lambda x: np.sin(2 * np.pi * x)),
    "W": ("wave", lambda x: np.cos(2 * np.pi * x)),
    "four periods": ("wave", lambda x: np.sin(4 * np.pi * x)),
    "exponential": ("rising", lambda x: np.exp(3 * x)),
    "skewed U": ("U", lambda x: np.exp(2 * x) - 2.5 * x),
    "off-centre U": ("U", lambda x: (x + 0.3) ** 2),
    "chirp": ("wave", lambda x: np.sin(3 * (x + 1) ** 2)),
}
# These played no part in setting the thresholds of shapes.
_NEW_FUNCTIONS = {
    "root": ("rising", lambda x: np.sqrt(x + 1)),
    "Hill": ("rising", lambda x: (x + 1) ** 4 / (0.4 + (x + 1) ** 4)),
    "growth": ("rising", lambda x: np.exp(2.5 * x)),
    "stairs": ("falling", lambda x: -np.floor(1.5 * x + 1.5)),
    "cliff": ("falling", lambda x: -(np.maximum(x - 0.1, 0) ** 2)),
    "switch": ("rising", lambda x: 1.0 * (x > -0.45)),
    "bathtub": ("U", lambda x: x**4),
    "off-centre bowl": ("U", lambda x: (x - 0.2) ** 2),
    "lopsided V": ("U", lambda x: np.maximum(-x, 2 * x)),
    "notch": ("U", lambda x: -_bell(x, 0.15, 0.35)),
    "pulse": ("arch", lambda x: (x + 1) ** 2 * np.exp(-3.5 * (x + 1))),
    "plateau": ("arch", lambda x: 1.0 * (np.abs(x + 0.1) < 0.45)),
    "three periods": ("wave", lambda x: np.cos(3 * np.pi * x + 1)),
    "two peaks": ("wave", lambda x: _bell(x, -0.5, 0.22) + 0.8 * _bell(x, 0.45, 0.22)),
    "damped": ("wave", lambda x: np.exp(-0.7 * x) * np.sin(8 * x)),
    "zigzag": ("wave", lambda x: np.abs((1.5 * x + 0.2) % 2 - 1)),
}
# A cross by the share of its rising arm and the slope of the other, and a ring by its tilt.
_CROSSES = {"cross": (0.5, -1), "uneven cross": (0.65, -1), "lopsided cross": (0.45, -0.8)}
_RINGS = {"ring": 0, "ellipse": 0.5, "leaning ellipse": -0.65}
PLANTED = {name: shape for name, (shape, _) in FUNCTIONS.items()}
PLANTED |= {"cross": "cross", "uneven cross": "cross", "ring": "ring", "ellipse": "ring"}
HELD_OUT = {name: shape for name, (shape, _) in _NEW_FUNCTIONS.items()}
HELD_OUT |= {"lopsided cross": "cross", "leaning ellipse": "ring"}


def planted(name, pairs, n, noise, random):
    """x and y, as pairs by samples. The noise is relative to the deviation of y without it."""
    x = random.uniform(-1, 1, (pairs, n))
    if name in _RINGS:
        x, y = np.cos(np.pi * x), np.sin(np.pi * x + _RINGS[name])
    elif name in _CROSSES:
        share, slope = _CROSSES[name]
        y = np.where(random.random(x.shape) < share, x, slope * x)
    else:
        y = (FUNCTIONS | _NEW_FUNCTIONS)[name][1](x)
    return x, random.normal(y, noise * y.std())


def fans(pairs, n, random):
    """x and y, whose mean is flat and whose spread grows from nothing, or up to threefold."""
    x = random.random((pairs, n))
    return x, random.normal(0, x + random.choice([0, 0.2, 0.5], (pairs, 1)))


def dropped(values, random):
    """Positive, with three in ten set to zero at random."""
    return np.exp(values / values.std()) * (random.random(values.shape) > 0.3)


def tied(values, levels):
    """Cut into so many equally wide steps."""
    low, high = np.quantile(values, [0.01, 0.99])
    return np.floor(levels * (values - low) / (high - low)).clip(0, levels - 1)
