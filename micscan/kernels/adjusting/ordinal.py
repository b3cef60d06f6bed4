"""An ordered probit with a threshold for every value (Liu, Shepherd, Li and Harrell 2017).

A variable is a rising function of a hidden normal one, whose mean follows the covariates and whose
spread follows the stratum. A tied value is an interval of the hidden variable, and any other a
point. The fit takes turns: the thresholds are the quantiles of the fitted normals' mixture, and the
mean takes one of Newton's steps.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.adjusting.least_squares import Fit, dot, fill, regress, total
from micscan.kernels.functions import normal, normal_quantile
from micscan.kernels.jit import inlined, kernel, reordering

WIDEST_TIES = 4  # the others take little from a residual's variance
_STEPS, _KNOTS, _REACH = 3, 32, 3.5
_RIDGE = 2.0  # on the slopes of tied values, which may be separated
_PRIOR_DF = 16  # of a stratum's spread
_FARTHEST, _UNBOUNDED, _LEAST_VARIANCE = 6.0, 1e3, 1e-4


class Fitted(NamedTuple):
    """What a model says of some variables. The first four are by variable and sample.

    Attributes
    ----------
    below, upto
        The chance of a lower value than the sample's, and of one that is no higher.
    precision, sensitivity
        The weight of the sample's residual, and about how far it moves with the fitted mean.
    ties
        Shape (variables, `WIDEST_TIES`, 2, representatives): the first two for the commonest
        values, at each representative sample.
    """

    below: np.ndarray
    upto: np.ndarray
    precision: np.ndarray
    sensitivity: np.ndarray
    ties: np.ndarray


class Layout(NamedTuple):
    """What all variables share, for the samples of one fit."""

    variance: np.ndarray  # (samples,) the table's, relative to that of other samples
    leverage: np.ndarray  # (samples,) of the terms
    groups: np.ndarray  # int64 edges of the runs whose middle sample represents them


class Room(NamedTuple):
    """For one variable. Its distinct values are numbered from 1, and a gap is 0."""

    value_of: np.ndarray  # uint32 (samples,)
    scores: np.ndarray  # (2, values) the normal scores between which each value lies
    thresholds: np.ndarray  # (2, values) the same for the hidden variable
    widest: np.ndarray  # int64 (2, WIDEST_TIES) the commonest tied values, and their counts
    mixture: np.ndarray  # (3, groups) each one's mean, precision and share
    knots: np.ndarray  # (2, _KNOTS) hidden values, and their normal scores in the mixture
    middles: np.ndarray  # int64 (groups,) the sample that represents each


def make_room(layout: Layout) -> Room:
    samples, edges = len(layout.variance), layout.groups
    return Room(
        np.empty(samples, np.uint32),
        np.zeros((2, samples + 1)),
        np.zeros((2, samples + 1)),
        np.empty((2, WIDEST_TIES), np.int64),
        np.empty((3, len(edges) - 1)),
        np.empty((2, _KNOTS)),
        (edges[:-1] + edges[1:]).astype(np.int64) // 2,
    )


def fit_ordinal(codes: np.ndarray, fit: Fit, layout: Layout) -> Fitted:
    """Fit each row of codes, in which 0 is a gap."""
    (count, samples), groups = codes.shape, len(layout.groups) - 1
    order = np.argsort(codes, axis=1, kind="stable" if codes.itemsize < 4 else None)  # by radix
    fitted = Fitted(*np.empty((4, count, samples)), np.zeros((count, WIDEST_TIES, 2, groups)))
    _fit_ordinal(codes.astype(np.uint32, order="C"), order, fit, layout, make_room(layout), fitted)
    return fitted


@kernel
def _fit_ordinal(
    codes: np.ndarray, order: np.ndarray, fit: Fit, layout: Layout, room: Room, fitted: Fitted
) -> None:
    present = fit.scratch[0]
    for row in range(len(codes)):
        for at in range(len(present)):
            present[at] = codes[row, at] > 0
        rows = fitted.below[row], fitted.upto[row], fitted.precision[row], fitted.sensitivity[row]
        fit_one(codes[row], order[row], fit, layout, room, rows, fitted.ties[row])


@inlined
def fit_one(
    codes: np.ndarray,
    order: np.ndarray,
    fit: Fit,
    layout: Layout,
    room: Room,
    rows: tuple[np.ndarray, ...],
    ties: np.ndarray,
) -> None:
    """`rows` and `ties` get its `Fitted`. The first row of scratch has each sample's weight."""
    present, mean = fit.scratch[0], fit.scratch[1]
    low, high, precision, information = rows
    values, tied = _list_values(codes, order, room, present)
    fill(mean, 0.0)
    fill(precision, 1.0)
    fill(information, 1.0)
    _look_up(room, low, high)
    # With nothing to fit, the thresholds are already right.
    for step in range(_STEPS if len(fit.terms) or len(fit.constants) > 1 else 0):
        if step:
            _find_thresholds(values, present, mean, precision, layout.groups, room)
            _look_up(room, low, high)
        _step(low, high, precision, information, 1e-3 + _RIDGE * tied, fit, layout)
    _tie_chances(mean, precision, room, ties)
    _chances(low, high, precision, information, fit, layout)


@reordering
def chances_of_lowest(occurs: bool, fit: Fit, room: Room, chances: np.ndarray) -> None:
    """After `fit_one`, each sample's chance of the code 1."""
    mean, scales = fit.scratch[1], fit.scratch[2]
    threshold = room.thresholds[1, 1] if occurs else -_UNBOUNDED
    for at in range(len(chances)):
        chances[at] = _chance((threshold - mean[at]) * scales[at])


@reordering
def _list_values(
    codes: np.ndarray, order: np.ndarray, room: Room, present: np.ndarray
) -> tuple[int, float]:
    """Give each value its normal scores. Returns their number, and the share of tied samples."""
    count, widest, values, tied = np.rint(total(present)), room.widest, 0, 0
    for at in range(WIDEST_TIES):
        widest[0, at], widest[1, at] = 0, 1
    start = before = 0
    while start < len(codes) and codes[order[start]] == 0:
        room.value_of[order[start]] = 0
        start += 1
    while start < len(codes):
        code, stop, values, weight = codes[order[start]], start, values + 1, 0.0
        while stop < len(codes) and codes[order[stop]] == code:
            room.value_of[order[stop]] = values
            weight += present[order[stop]]
            stop += 1
        size = int(weight + 0.5)
        inward = 0.5 * (size == 1)
        room.scores[0, values] = (before + inward) / count
        before += size
        room.scores[1, values] = (before - inward) / count
        if size > 1:
            tied, least = tied + size, 0
            for at in range(WIDEST_TIES):
                least = at if widest[1, at] < widest[1, least] else least
            if size > widest[1, least]:
                widest[0, least], widest[1, least] = values, size
        start = stop
    for end in range(2):
        scores, thresholds = room.scores[end, 1 : values + 1], room.thresholds[end, 1:]
        for at in range(len(scores)):
            chance, inside = scores[at], normal_quantile(scores[at])
            outside = _UNBOUNDED * (2 * chance - 1)
            scores[at] = thresholds[at] = inside if 0 < chance < 1 else outside
    return values, tied / max(count, 1.0)


@reordering
def _look_up(room: Room, low: np.ndarray, high: np.ndarray) -> None:
    for at in range(len(low)):
        value = room.value_of[at]
        low[at], high[at] = room.thresholds[0, value], room.thresholds[1, value]


@reordering
def _find_thresholds(
    values: int,
    present: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
    groups: np.ndarray,
    room: Room,
) -> None:
    """Those at which the mixture of the fitted normals has the variable's own quantiles."""
    means, precisions, shares = room.mixture[0], room.mixture[1], room.mixture[2]
    hidden, scores, least, most = room.knots[0], room.knots[1], _UNBOUNDED, -_UNBOUNDED
    for group in range(len(means)):
        middle = room.middles[group]
        means[group], precisions[group] = mean[middle], precision[middle]
        shares[group] = total(present[groups[group] : groups[group + 1]])
        if shares[group]:
            least = min(least, mean[middle] - _REACH / precision[middle])
            most = max(most, mean[middle] + _REACH / precision[middle])
    count, width = total(shares), (most - least) / (_KNOTS - 1)
    for knot in range(_KNOTS):
        place, chance = least + knot * width, 0.0
        for group in range(len(means)):
            standardised = min(max((place - means[group]) * precisions[group], -9.0), 9.0)
            chance += shares[group] * normal(standardised)[1]
        hidden[knot], scores[knot] = place, normal_quantile(chance / count)
    for end in range(2):
        knot = 0
        for value in range(1, values + 1):
            score = room.scores[end, value]
            if abs(score) < _UNBOUNDED:
                while knot < _KNOTS - 2 and scores[knot + 1] < score:
                    knot += 1
                part = (score - scores[knot]) / max(scores[knot + 1] - scores[knot], 1e-9)
                room.thresholds[end, value] = hidden[knot] + width * part


@reordering
def _step(
    lows: np.ndarray,
    highs: np.ndarray,
    precision: np.ndarray,
    information: np.ndarray,
    ridge: float,
    fit: Fit,
    layout: Layout,
) -> None:
    """Move the hidden mean by weighted least squares, and then find the spreads."""
    present, mean, residuals = fit.scratch[0], fit.scratch[1], fit.scratch[2]
    weights, weighted, effect = fit.scratch[3], fit.scratch[4], fit.scratch[5]
    for at in range(len(mean)):
        low, high = (lows[at] - mean[at]) * precision[at], (highs[at] - mean[at]) * precision[at]
        expected, known = _in_interval(low, high)
        tied = lows[at] < highs[at]
        residuals[at], information[at] = expected if tied else low, known if tied else 1.0
    for at in range(len(mean)):
        weights[at] = present[at] * information[at] * precision[at] ** 2
        weighted[at] = weights[at] * mean[at] + present[at] * residuals[at] * precision[at]
    regress(fit, weights, weighted, ridge, effect)
    squares, freedoms = fit.constants, fit.totals  # in their room, once they are used
    for stratum in range(len(squares)):
        own = slice(fit.edges[stratum], fit.edges[stratum + 1])
        there, means, effects, left = present[own], mean[own], effect[own], residuals[own]
        knowns, precisions, variances = information[own], precision[own], layout.variance[own]
        count, constant, square = total(there), fit.constants[stratum], 0.0
        freedoms[stratum] = max(count - 1 - dot(there, layout.leverage[own]), 0.0)
        free = freedoms[stratum] / max(count, 1.0)
        for at in range(len(there)):
            moved, spread = effects[at] + constant, 1 / precisions[at]
            residual = left[at] * spread - knowns[at] * (moved - means[at])
            unseen = (1 - knowns[at]) * free * spread * spread  # within a tied value's interval
            square += there[at] * (residual * residual + unseen) / variances[at]
            means[at] = moved
        squares[stratum] = square
    common = max(total(squares) / max(total(freedoms), 1.0), _LEAST_VARIANCE)
    for stratum in range(len(squares)):
        own = slice(fit.edges[stratum], fit.edges[stratum + 1])
        # Moderated as in limma (Smyth 2004).
        variance = (_PRIOR_DF * common + squares[stratum]) / (_PRIOR_DF + freedoms[stratum])
        precisions, variances = precision[own], layout.variance[own]
        for at in range(len(precisions)):
            precisions[at] = 1 / np.sqrt(variance * variances[at])


@inlined
def _in_interval(low: float, high: float) -> tuple[float, float]:
    """A standard normal's mean in an interval, and the share of its variance that this tells."""
    # Moved in from where the normal distribution has no digits left.
    shift = max(low - _FARTHEST, 0.0) + min(high + _FARTHEST, 0.0)
    low, high = max(low - shift, -9.0), min(high - shift, 9.0)
    (at_low, below), (at_high, upto) = normal(low), normal(high)
    scale = 1 / max(upto - below, 1e-24)
    mean = min(max((at_low - at_high) * scale, low), high)
    return mean, min(max(mean * mean + (high * at_high - low * at_low) * scale, 1e-3), 1.0)


@inlined
def _chance(standardised: float) -> float:
    return normal(min(max(standardised, -9.0), 9.0))[1]


@reordering
def _tie_chances(mean: np.ndarray, precision: np.ndarray, room: Room, ties: np.ndarray) -> None:
    means, precisions = room.mixture[0], room.mixture[1]
    for group in range(len(means)):
        middle = room.middles[group]
        means[group], precisions[group] = mean[middle], precision[middle]
    for tie in range(WIDEST_TIES):
        for end in range(2 if room.widest[0, tie] else 0):
            threshold, chances = room.thresholds[end, room.widest[0, tie]], ties[tie, end]
            for group in range(len(means)):
                chances[group] = _chance((threshold - means[group]) * precisions[group])


@reordering
def _chances(
    low: np.ndarray,
    high: np.ndarray,
    precision: np.ndarray,
    information: np.ndarray,
    fit: Fit,
    layout: Layout,
) -> None:
    """Thresholds become chances, with each residual scaled up by what the fit took of it."""
    present, mean, scales = fit.scratch[0], fit.scratch[1], fit.scratch[2]
    for stratum in range(len(fit.constants)):
        own = slice(fit.edges[stratum], fit.edges[stratum + 1])
        fill(scales[own], 1 / max(total(present[own]), 1.0))
    for at in range(len(low)):
        taken = information[at] ** 2 * (scales[at] + layout.leverage[at])
        scale = scales[at] = precision[at] / np.sqrt(max(1 - taken, 0.05))
        low[at], high[at] = (low[at] - mean[at]) * scale, (high[at] - mean[at]) * scale
        information[at] *= precision[at]
    for at in range(len(low)):
        low[at], high[at] = _chance(low[at]), _chance(high[at])
