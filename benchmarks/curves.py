"""Pairs whose shape is known, for the tests and the benchmark of shapes."""

import numpy as np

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
}
PLANTED = {name: shape for name, (shape, _) in FUNCTIONS.items()}
PLANTED |= {"cross": "cross", "uneven cross": "cross", "ring": "ring"}


def planted(name, pairs, n, noise, random):
    """x and y, as pairs by samples. The noise is relative to the deviation of y without it."""
    x = random.uniform(-1, 1, (pairs, n))
    if name in FUNCTIONS:
        y = FUNCTIONS[name][1](x)
    elif name == "ring":
        x, y = np.cos(np.pi * x), np.sin(np.pi * x)
    else:
        y = np.where(random.random(x.shape) < (0.5 if name == "cross" else 0.65), x, -x)
    return x, random.normal(y, noise * y.std())


def tied(values, levels):
    """Cut into so many equally wide steps."""
    low, high = np.quantile(values, [0.01, 0.99])
    return np.floor(levels * (values - low) / (high - low)).clip(0, levels - 1)
