"""Weighted least squares on some terms and on a constant for each block.

The constants are eliminated first, so that the system's size does not grow with the blocks.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import reordering

_STRETCH = 512  # samples whose terms stay in the nearest cache


class Fit(NamedTuple):
    """A model, and room for one variable's fit to it."""

    terms: np.ndarray  # (terms, samples) uncorrelated, of variance 1 and of mean 0 in each block
    edges: np.ndarray  # int64 (blocks + 1,) where each block starts, and the last one ends
    totals: np.ndarray  # (blocks,) of the weights
    centres: np.ndarray  # (blocks, terms) the terms' weighted means
    factor: np.ndarray  # (terms, terms) Cholesky's, of the normal equations
    slopes: np.ndarray  # (terms,)
    constants: np.ndarray  # (blocks,)


def make_fit(terms: np.ndarray, edges: np.ndarray) -> Fit:
    """Room for fits to these terms and blocks."""
    count, blocks = len(terms), len(edges) - 1
    shapes = blocks, (blocks, count), (count, count), count, blocks
    return Fit(np.ascontiguousarray(terms), edges, *map(np.zeros, shapes))


@reordering
def total(values: np.ndarray) -> float:
    """The sum."""
    result = 0.0
    for at in range(len(values)):
        result += values[at]
    return result


@reordering
def dot(first: np.ndarray, second: np.ndarray) -> float:
    """The sum of products."""
    result = 0.0
    for at in range(len(first)):
        result += first[at] * second[at]
    return result


@reordering
def add_multiple(values: np.ndarray, factor: float, term: np.ndarray) -> None:
    """Add `factor` times `term` to the values."""
    for at in range(len(values)):
        values[at] += factor * term[at]


@reordering
def fill(values: np.ndarray, value: float) -> None:
    """Set them all."""
    for at in range(len(values)):
        values[at] = value


@reordering
def centre(values: np.ndarray, present: np.ndarray, edges: np.ndarray) -> None:
    """Take from the values their block's mean. Those not `present` become 0."""
    for block in range(len(edges) - 1):
        own, there = (
            values[edges[block] : edges[block + 1]],
            present[edges[block] : edges[block + 1]],
        )
        mean = dot(own, there) / max(total(there), 1.0)
        for at in range(len(own)):
            own[at] = (own[at] - mean) * there[at]


@reordering
def weigh_present(fit: Fit, present: np.ndarray, ridge: float, scratch: np.ndarray) -> None:
    """`weigh` for weights of 0 and 1. With no 0, the normal equations are diagonal."""
    if total(present) < len(present):
        weigh(fit, present, ridge, scratch)
        return
    for block in range(len(fit.totals)):
        fit.totals[block] = fit.edges[block + 1] - fit.edges[block]
        fill(fit.centres[block], 0.0)
    for term in range(len(fit.terms)):
        fill(fit.factor[term], 0.0)
        fit.factor[term, term] = np.sqrt(len(present) + ridge)


@reordering
def weigh(fit: Fit, weights: np.ndarray, ridge: float, scratch: np.ndarray) -> None:
    """Factor the normal equations. `ridge` is the penalty on the terms' coefficients."""
    terms, normal = fit.terms, fit.factor
    for term in range(len(terms)):
        fill(normal[term], 0.0)
        normal[term, term] = ridge
    for start in range(0, len(weights), _STRETCH):
        stop = min(start + _STRETCH, len(weights))
        own, scaled = weights[start:stop], scratch[: stop - start]
        for term in range(len(terms)):
            values = terms[term, start:stop]
            for at in range(len(own)):
                scaled[at] = own[at] * values[at]
            for other in range(term + 1):
                normal[term, other] += dot(scaled, terms[other, start:stop])
    for block in range(len(fit.totals)):
        start, stop, centres = fit.edges[block], fit.edges[block + 1], fit.centres[block]
        fit.totals[block] = weight = total(weights[start:stop]) + 1e-9
        for term in range(len(terms)):
            centres[term] = dot(weights[start:stop], terms[term, start:stop]) / weight
            add_multiple(normal[term, : term + 1], -weight * centres[term], centres)
    for term in range(len(terms)):
        row = normal[term]
        for other in range(term + 1):
            left = row[other] - dot(row[:other], normal[other])
            row[other] = left / normal[other, other] if other < term else np.sqrt(max(left, ridge))


@reordering
def solve(fit: Fit, weighted: np.ndarray, effect: np.ndarray) -> None:
    """Fit a response, given times the weights. `effect` gets what the terms contribute."""
    terms, factor, slopes, constants = fit.terms, fit.factor, fit.slopes, fit.constants
    for term in range(len(terms)):
        slopes[term] = dot(weighted, terms[term])
    for block in range(len(constants)):
        constants[block] = total(weighted[fit.edges[block] : fit.edges[block + 1]])
        add_multiple(slopes, -constants[block], fit.centres[block])
    for term in range(len(terms)):
        slopes[term] = (slopes[term] - dot(slopes[:term], factor[term])) / factor[term, term]
    for term in range(len(terms) - 1, -1, -1):
        slopes[term] /= factor[term, term]
        add_multiple(slopes[:term], -slopes[term], factor[term])
    for block in range(len(constants)):
        constants[block] = constants[block] / fit.totals[block] - dot(slopes, fit.centres[block])
    for start in range(0, len(effect), _STRETCH):
        own = effect[start : start + _STRETCH]
        fill(own, 0.0)
        for term in range(len(terms)):
            add_multiple(own, slopes[term], terms[term, start:])
