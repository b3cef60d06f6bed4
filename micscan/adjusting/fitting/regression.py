"""The terms that are fitted: splines, made uncorrelated."""

import numpy as np

from micscan.adjusting.fitting.blocks import Blocks

_COLLINEAR = 1e-6


def spline(values: np.ndarray, freedom: int) -> np.ndarray:
    """A natural cubic spline's basis without its constant, as terms by samples.

    The knots are at evenly spaced quantiles. There are fewer terms than `freedom` where ties make
    knots coincide.
    """
    knots = np.unique(np.quantile(values, np.linspace(0.02, 0.98, freedom + 1)))

    def cube(knot: float) -> np.ndarray:
        past = np.maximum(values - knot, 0)
        return np.asarray(past * past * past)

    last = cube(knots[-1])
    divided = [(cube(knot) - last) / (knots[-1] - knot) for knot in knots[:-1]]
    return np.vstack([values, *(each - divided[-1] for each in divided[:-1])])


def orthonormal(terms: np.ndarray, blocks: Blocks) -> np.ndarray:
    """Uncorrelated terms of variance 1 that span what the given ones add to the blocks."""
    if not len(terms):
        return terms
    lengths = np.linalg.norm(terms - terms.mean(axis=1, keepdims=True), axis=1, keepdims=True)
    centred = blocks.centred(terms)
    _, strengths, directions = np.linalg.svd(
        centred / np.maximum(lengths, _COLLINEAR), full_matrices=False
    )
    return directions[strengths > _COLLINEAR] * np.sqrt(terms.shape[1])
