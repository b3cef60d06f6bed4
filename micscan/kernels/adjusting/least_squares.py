"""Weighted least squares on some terms and on a constant for each block.

The constants are eliminated first, so that the system's size does not grow with the blocks.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.jit import reordering

SCRATCH_ROWS = 6
_STRETCH = 512  # samples whose terms stay in the nearest cache


class Fit(NamedTuple):
    """A model, and room for one variable's fit to it."""

    terms: np.ndarray  # (terms, samples) uncorrelated, of variance 1 and of mean 0 in each block
    edges: np.ndarray  # int64 (blocks + 1,) where each block starts, and the last one ends
    totals: np.ndarray  # (blocks,) of the weights
    sums: np.ndarray  # (blocks, terms) of the weighted terms
    normal: np.ndarray  # (terms, terms) the normal equations
    slopes: np.ndarray  # (terms,)
    constants: np.ndarray  # (blocks,)
    scratch: np.ndarray  # (SCRATCH_ROWS, samples) for the kernels that call `regress`


def make_fit(terms: np.ndarray, edges: np.ndarray, memory: np.ndarray | None = None) -> Fit:
    """Room for fits to these terms and blocks. Fits in turn may share their scratch `memory`."""
    count, blocks = len(terms), len(edges) - 1
    shapes = blocks, (blocks, count), (count, count), count, blocks
    size = SCRATCH_ROWS * terms.shape[1]
    scratch = (np.empty(size) if memory is None else memory[:size]).reshape(SCRATCH_ROWS, -1)
    return Fit(np.ascontiguousarray(terms), edges, *map(np.zeros, shapes), scratch)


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
def regress(
    fit: Fit, weights: np.ndarray, weighted: np.ndarray, ridge: float, effect: np.ndarray
) -> None:
    """Fit a response, given times the weights. `effect` gets what the terms contribute.

    `ridge` is the penalty on the terms' coefficients.
    """
    terms, edges, slopes, constants = fit.terms, fit.edges, fit.slopes, fit.constants
    plain = True  # then the normal equations are diagonal
    for at in range(len(weights)):
        plain &= weights[at] == 1
    for term in range(len(terms)):
        fill(fit.normal[term], 0.0)
        fit.normal[term, term], slopes[term] = ridge + plain * len(weights), 0.0
    for block in range(len(constants)):
        own = slice(edges[block], edges[block + 1])
        fit.totals[block], constants[block] = total(weights[own]) + 1e-9, total(weighted[own])
        fill(fit.sums[block], 0.0)
    for start in range(0, len(weights), _STRETCH):
        own = slice(start, start + _STRETCH)
        for term in range(len(terms)):
            slopes[term] += dot(weighted[own], terms[term, own])
        if not plain:
            _add_products(fit, weights[own], start, effect)
    for block in range(0 if plain else len(constants)):
        sums = fit.sums[block]
        add_multiple(slopes, -constants[block] / fit.totals[block], sums)
        for term in range(len(terms)):
            add_multiple(fit.normal[term, : term + 1], -sums[term] / fit.totals[block], sums)
    _solve(fit.normal, slopes, ridge)
    for block in range(len(constants)):
        constants[block] = (constants[block] - dot(slopes, fit.sums[block])) / fit.totals[block]
    for start in range(0, len(effect), _STRETCH):
        some = effect[start : start + _STRETCH]
        fill(some, 0.0)
        for term in range(len(terms)):
            add_multiple(some, slopes[term], terms[term, start:])


@reordering
def _add_products(fit: Fit, weights: np.ndarray, start: int, scratch: np.ndarray) -> None:
    """Add the samples from `start` on to the normal equations, and to their blocks' sums."""
    edges, stop, scaled = fit.edges, start + len(weights), scratch[: len(weights)]
    first, last = 0, len(fit.totals)
    while last > first + 1:
        middle = (first + last) // 2
        first, last = (middle, last) if edges[middle] <= start else (first, middle)
    for term in range(len(fit.terms)):
        values, block = fit.terms[term, start:], first
        for at in range(len(scaled)):
            scaled[at] = weights[at] * values[at]
        for other in range(term + 1):
            fit.normal[term, other] += dot(scaled, fit.terms[other, start:])
        while edges[block] < stop:
            own = scaled[max(edges[block] - start, 0) : edges[block + 1] - start]
            fit.sums[block, term] += total(own)
            block += 1


@reordering
def _solve(matrix: np.ndarray, right: np.ndarray, least: float) -> None:
    """Cholesky's method in place, on a matrix's lower half. No eigenvalue is under `least`."""
    for at in range(len(right)):
        row = matrix[at]
        for other in range(at + 1):
            left = row[other] - dot(row[:other], matrix[other])
            row[other] = left / matrix[other, other] if other < at else np.sqrt(max(left, least))
        right[at] = (right[at] - dot(right[:at], row)) / row[at]
    for at in range(len(right) - 1, -1, -1):
        right[at] /= matrix[at, at]
        add_multiple(right[:at], -right[at], matrix[at])
