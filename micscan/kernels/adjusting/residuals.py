"""What is left of normal scores once the smooth covariates are taken out.

Normal scores bend a strong effect, so that it also shows in the spread and the skew of the
residuals. The steps after the first undo that. They are fitted along the effect itself, with a
penalty, so that they do nothing where the effect is weak.
"""

import numpy as np

from micscan.kernels.adjusting.least_squares import (
    Fit,
    add_multiple,
    centre,
    dot,
    fill,
    regress,
    total,
)
from micscan.kernels.jit import kernel, reordering

_RIDGE = 1e-3
_PENALTY = 20
_TINY = 1e-12
# The variance of |e| / E|e|, for a normal e.
_SIZE_VARIANCE = np.pi / 2 - 1


@kernel
def take_residuals(scores: np.ndarray, present: np.ndarray, fit: Fit) -> None:
    """Replace each row of scores by residuals whose distribution within a block does not depend
    on the terms. `present` is 1 or 0."""
    effect, stretch = fit.scratch[3], fit.scratch[4]
    _undo_leverage(fit.terms, stretch)
    for row in range(len(scores)):
        left, there = scores[row], present[row]
        penalty = _remove_mean(left, there, fit, effect)
        for at in range(len(left)):
            left[at] *= stretch[at]
        _remove_spread(left, there, fit, effect, penalty)
        _remove_skew(left, effect, penalty)


@reordering
def _undo_leverage(terms: np.ndarray, stretch: np.ndarray) -> None:
    """The factors that give every sample's residual the same variance."""
    fill(stretch, 0.0)
    for term in range(len(terms)):
        values = terms[term]
        for at in range(len(stretch)):
            stretch[at] += values[at] ** 2
    for at in range(len(stretch)):
        stretch[at] = 1 / np.sqrt(max(1 - stretch[at] / len(stretch), 0.05))


@reordering
def _remove_mean(left: np.ndarray, present: np.ndarray, fit: Fit, effect: np.ndarray) -> float:
    """Also finds the `effect`, centred in each block, and returns the penalty on fits along it."""
    edges, blocks = fit.edges, len(fit.constants)
    for at in range(len(left)):
        left[at] *= present[at]
    regress(fit, present, left, _RIDGE, effect)
    add_multiple(left, -1.0, effect)
    centre(left, present, edges)
    centre(effect, present, edges)
    freedom = max(total(present) - len(fit.terms) - blocks, 1.0)
    penalty = _PENALTY * dot(left, left) / freedom + _TINY
    # An effect is steeper in the normal scores of a block that has less noise.
    for block in range(blocks if blocks > 1 else 0):
        own, along = left[edges[block] : edges[block + 1]], effect[edges[block] : edges[block + 1]]
        add_multiple(own, -_slope(along, own, penalty / 2), along)
    return penalty


@reordering
def _remove_spread(
    left: np.ndarray, present: np.ndarray, fit: Fit, effect: np.ndarray, penalty: float
) -> None:
    """Leaves residuals of variance 1."""
    square, size, rest = fit.scratch[0], fit.scratch[1], fit.scratch[2]
    for at in range(len(left)):
        square[at], size[at] = effect[at] ** 2, abs(left[at])
    centre(square, present, fit.edges)
    for block in range(len(fit.constants)):
        start, stop = fit.edges[block], fit.edges[block + 1]
        own, sizes, there = left[start:stop], size[start:stop], present[start:stop]
        scale = 1 / (total(sizes) / max(total(there), 1.0) + _TINY)
        for at in range(len(own)):
            own[at] *= scale
            sizes[at] = (abs(own[at]) - 1) * there[at]
    by_effect, by_square = _slope(effect, size, penalty), _slope(square, size, penalty)
    add_multiple(size, -by_effect, effect)
    add_multiple(size, -by_square, square)
    # Spread may also follow a covariate that leaves the mean alone. That is fitted as far as it
    # exceeds what chance would give.
    regress(fit, present, size, _RIDGE, rest)
    evidence = _TINY
    for at in range(len(left)):
        evidence += rest[at] ** 2 * present[at] * (1 / _SIZE_VARIANCE)
    by_rest = max(1 - 1.5 * len(fit.terms) / evidence, 0.0)
    for at in range(len(left)):
        spread = by_effect * effect[at] + by_square * square[at] + by_rest * rest[at]
        left[at] *= np.sqrt(2 / np.pi) / max(1 + spread, 0.25)


@reordering
def _remove_skew(left: np.ndarray, effect: np.ndarray, penalty: float) -> None:
    """A Cornish-Fisher step, held where it would stop rising."""
    moment = 0.0
    for at in range(len(left)):
        held = min(max(left[at], -2.5), 2.5)
        moment += effect[at] * held * (held * held - 3)
    slope = moment / (dot(effect, effect) + 6 * penalty)
    for at in range(len(left)):
        held, skew = min(max(left[at], -2.5), 2.5), min(max(slope * effect[at], -1.0), 1.0)
        left[at] -= skew * (1 / 6) * (held * held - 1)


@reordering
def _slope(term: np.ndarray, response: np.ndarray, penalty: float) -> float:
    return dot(term, response) / (dot(term, term) + penalty)
