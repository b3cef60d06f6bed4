"""What the test of the trend needs of each variable: its residuals, and their moments."""

from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.models import Slab, fit_sections
from micscan.adjusting.fitting.strata import ENOUGH, pooled, pools
from micscan.kernels.adjusting.residuals import mean_score, score_squares, take_residuals
from micscan.kernels.spearman.partial import GAP, LARGEST, MOMENTS, padded, rounded

_NOTHING_LEFT = 1e-7


class Residuals(NamedTuple):
    """Each array is by variable. The rows of the first two are `padded`, as if with gaps.

    Attributes
    ----------
    values
        int16, by the design's samples, with `GAP` where there is none. Each has its own scale.
    moments
        float32 (variables, `MOMENTS`, groups): by the design's groups, the share of the samples
        that are present, and the second to fourth cumulants of their residuals times that share.
    lost
        Shape (variables, 3): the shares of its degrees of freedom that go to the large strata, to
        the small ones and to the terms.
    """

    values: np.ndarray
    moments: np.ndarray
    lost: np.ndarray

    @classmethod
    def empty(cls, variables: int, design: Design) -> "Residuals":
        return cls(
            np.full((variables, padded(len(design.order))), GAP, np.int16),
            np.zeros((variables, len(MOMENTS), padded(len(design.groups.sizes))), np.float32),
            np.zeros((variables, 3)),
        )


def find_residuals(slab: Slab, design: Design) -> tuple[Residuals, np.ndarray, np.ndarray]:
    """The residuals, not yet padded, and each cell's `Fitted.below` and `upto`."""
    (below, upto, left), sums, ties = np.empty((3, *slab.codes.shape)), [], []
    for section, fit, there, fitted in fit_sections(slab, design):
        own = np.empty(there.shape)
        sums.append(np.empty((len(there), len(section.strata.sizes), 3)))
        take_residuals(*fitted[:4], there, section.layout.leverage, fit, own, sums[-1])
        left[:, section.samples] = own
        below[:, section.samples], upto[:, section.samples] = fitted[:2]
        ties.append(fitted.ties)
    present, largest = slab.codes > 0, np.maximum(left.max(axis=1), -left.min(axis=1))
    left *= np.where(largest > _NOTHING_LEFT, LARGEST / np.maximum(largest, _NOTHING_LEFT), 0)[
        :, None
    ]
    values = np.rint(left, out=left).astype(np.int16)
    values[~present] = GAP
    moments = find_moments(
        np.concatenate(sums, axis=1), np.concatenate(ties, axis=3), present, design
    )
    return Residuals(values, moments, lost_shares(present, design)), below, upto


def lost_shares(present: np.ndarray, design: Design) -> np.ndarray:
    """As in `Residuals`. A value that is alone in its stratum does not count."""
    counts = design.strata.counts(present)
    counts[counts < 2] = 0
    large, terms = np.count_nonzero(counts >= ENOUGH, axis=1), np.zeros(len(counts))
    small = np.count_nonzero(counts, axis=1) - large
    for section in design.sections:
        terms += len(section.terms) * present[:, section.samples].any(axis=1)
    # Any variable has its mean taken off.
    lost = np.column_stack([np.maximum(large - 1, 0), np.maximum(small - (large == 0), 0), terms])
    freedom = np.maximum(counts.sum(axis=1) - 1, lost.sum(axis=1) + 1)
    return np.asarray(lost / freedom[:, None])


def find_moments(
    sums: np.ndarray, ties: np.ndarray, present: np.ndarray, design: Design
) -> np.ndarray:
    """The model says how the variance is shared within a stratum, and the residuals how much.

    `sums` are as from `take_residuals`. One row of `present` may stand for every variable.
    """
    low, high = ties[:, :, 0], ties[:, :, 1]
    lost = score_squares(low, high) - (high - low) * mean_score(low, high) ** 2
    variance = np.maximum(score_squares(0, 1) - lost.sum(axis=1), 1e-12)

    groups, counts = design.groups, design.strata.counts(present)
    stratum, seen = design.strata.index[groups.starts], groups.counts(present)
    variance *= counts[:, stratum] > 1
    first, pool = np.flatnonzero(np.diff(stratum, prepend=-1)), pools(counts)
    expected = np.add.reduceat(variance * seen, first, axis=1)
    whole = np.maximum(pooled(expected, pool), 1e-300)
    # Taking off a stratum's mean shrinks its residuals.
    kept = np.maximum(pooled(expected * (1 - 1 / np.maximum(counts, 1)), pool) / whole, 0.5)
    second, third, fourth = (
        (pooled(sums[..., at], pool) / whole / kept ** (1 + at / 2))[:, stratum] * variance
        for at in range(3)
    )
    scale = np.maximum(second.max(axis=1, keepdims=True), 1e-30)
    cumulants = second / scale, third / scale**1.5, (fourth - 3 * second**2) / scale**2
    share = np.broadcast_to(seen / groups.sizes, second.shape)
    found = np.stack([share, *(each * share for each in cumulants)], axis=1)
    return rounded(found, groups.sizes)
