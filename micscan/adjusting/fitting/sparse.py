"""Adjusting variables that are mostly zeros, at a cost that follows their other cells.

A residual is taken as a vector that is 0 in the zeros, less its projection on a `Basis`. In an
entry, that vector is the score of its value less the score that a zero would have had there.
"""

from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.basis import Basis
from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.chance import RANKS, TIES, TRACE, ZEROS, Draws, in_stream, redrawn
from micscan.adjusting.fitting.counts import chances_of_counts
from micscan.adjusting.fitting.dealing import highest_of_some
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.residuals import find_moments, lost_shares
from micscan.adjusting.fitting.strata import pools
from micscan.kernels.adjusting.least_squares import make_fit
from micscan.kernels.adjusting.residuals import score_entries
from micscan.kernels.adjusting.thinning import (
    Region,
    Thinned,
    fit_thinned_counts,
    fit_thinned_ordinal,
    misfits,
    sample_uniforms,
    thin,
)
from micscan.kernels.spearman.partial import LARGEST

MOST_ENTRIES = 0.25  # of a variable's cells
_UNIT = LARGEST / 3  # scores run from -1.5 to 1.5
# What the basis cannot follow of two variables moves their correlation by at most so many standard
# errors. Besides, a fit to noise leaves about this share of one sample's variance for each term.
_MOST_SHIFT, _NOISE = 0.1, 0.25
_LEAST_LEFT = 0.01  # of a variable's squares, or rounding would show
_SPARE_DEVIATIONS, _SPARE_CELLS = 4, 6  # in a pool, beyond the zeros that may be dealt a value


class SparseResiduals(NamedTuple):
    """Of some variables. Those that are not `sound` must be adjusted cell by cell instead.

    Attributes
    ----------
    entries, samples, values
        Each variable's run of entries; and by entry, its place in the design and its int16 value.
    coordinates, squares
        By variable: the values' in the basis, as int32, and the squares that are left of them.
    moments, lost
        As in `Residuals`.
    """

    entries: Blocks
    samples: np.ndarray
    values: np.ndarray
    coordinates: np.ndarray
    squares: np.ndarray
    moments: np.ndarray
    lost: np.ndarray
    sound: np.ndarray


def adjust_sparse(
    codes: np.ndarray,
    levels: list[np.ndarray],
    keys: np.ndarray,
    design: Design,
    basis: Basis,
    draws: Draws,
) -> tuple[list[np.ndarray], SparseResiduals, np.ndarray]:
    """Each draw's codes, the residuals and `by_chance`. Codes are by the table's samples."""
    strata, wanted = design.strata, np.array([np.count_nonzero(own > 1) for own in codes])
    pool = pools(strata.sizes[None])[0]
    sizes = np.bincount(pool, strata.sizes)
    top = np.outer(wanted / len(design.order), sizes) + 1
    floors = 1 - (top + _SPARE_DEVIATIONS * np.sqrt(top) + _SPARE_CELLS) / np.maximum(sizes, 1)
    floors = floors.take(pool[strata.index[design.groups.starts]], axis=1)
    drawn = np.array([in_stream(redrawn(keys, draws.seed, at), TIES) for at in range(draws.times)])
    own_keys = in_stream(keys, ZEROS), design.keys
    thinned = thin(codes.take(design.order, axis=1), design.groups.edges, own_keys, drawn, floors)

    regions = _regions(design)
    (below, upto, zero), ties = _fit(thinned, levels, design, regions)
    if (alone := strata.sizes == 1).any():  # such a value could be at any quantile
        cells = strata.spread(alone)[thinned.samples]
        below[cells], upto[cells] = 0, 1
    residuals = _residuals(thinned, (below, upto, zero), ties, design, basis, regions)
    width, starts = upto - below, thinned.edges[:, 0]
    squares = np.add.reduceat(thinned.weights * width * width, starts) - alone.sum()

    noise, each_draw = sample_uniforms(thinned, in_stream(keys, RANKS), design.keys), []
    least, entry = np.repeat(floors.ravel(), np.diff(thinned.edges).ravel()), thinned.codes > 1
    ascending = np.split(thinned.codes[entry].astype(codes.dtype), residuals.entries.edges[1:-1])
    for own in drawn:
        chance = sample_uniforms(thinned, own, design.keys)
        cells = np.flatnonzero(entry | (chance > least))
        samples, dealt = thinned.samples[cells], np.ones_like(codes)
        scores = below[cells] + (width[cells] + TRACE) * chance[cells]
        pool_of, jitter = pool[strata.index[samples]], noise[cells]
        edges = np.append(np.searchsorted(cells, starts), len(cells))
        for row, values in enumerate(ascending):
            at = slice(edges[row], edges[row + 1])
            best = highest_of_some(scores[at], len(values), jitter[at], pool_of[at], sizes)
            dealt[row, design.order[samples[at][best]]] = np.sort(values)
        each_draw.append(dealt)
    return each_draw, residuals, squares / len(design.order)


def _regions(design: Design) -> list[Region]:
    regions, first = [], 0
    for samples, strata, terms, layout in design.sections:
        edges = np.searchsorted(layout.groups, strata.edges).astype(np.int64)
        regions.append(
            Region(first, int(samples.start), edges, make_fit(terms, strata.edges), layout)
        )
        first += len(layout.groups) - 1
    return regions


def _fit(
    thinned: Thinned, levels: list[np.ndarray], design: Design, regions: list[Region]
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Each cell's `Fitted.below` and `upto` and its chance of a zero; and `Fitted.ties`."""
    found = np.empty((3, len(thinned.samples)))
    if design.depth is None:
        ties = [fit_thinned_ordinal(thinned, region, found) for region in regions]
        return tuple(found), np.concatenate(ties, axis=3)
    each = zip(levels, np.split(thinned.codes, thinned.edges[1:, 0]), strict=True)
    counts = np.concatenate([np.append(0, values).take(own) for values, own in each])
    depth = design.depth[thinned.samples].astype(float, copy=False)
    for region in regions:
        fit_thinned_counts(thinned, region, counts, depth, found)
    return chances_of_counts(counts, found[0], found[1], thinned.middles)


def _residuals(
    thinned: Thinned,
    chances: tuple[np.ndarray, ...],
    ties: np.ndarray,
    design: Design,
    basis: Basis,
    regions: list[Region],
) -> SparseResiduals:
    (below, upto, zero), cells = chances, np.flatnonzero(thinned.codes > 1)
    entries = Blocks(np.diff(np.searchsorted(cells, thinned.edges[:, [0, -1]]))[:, 0])
    score_entries(below, upto, zero, scores := np.empty((2, len(below))))
    samples, of_zero, values = thinned.samples[cells], scores[0], np.rint(_UNIT * scores[1, cells])
    exact = basis.of_entries(entries, samples, values)
    coordinates, whole = np.rint(exact), entries.sums(values * values)
    squares, n = whole - (coordinates * coordinates).sum(axis=1), len(design.order)
    missed = _UNIT**2 * sum(misfits(thinned, region, of_zero) for region in regions)
    sound = missed <= squares * (_MOST_SHIFT / np.sqrt(n) + _NOISE * design.terms / n)
    groups, present = design.groups, np.ones((1, n), bool)
    means = exact[:, : len(groups.sizes)] / np.sqrt(groups.sizes)
    powers = _powers(entries, samples, values / _UNIT, means / _UNIT, design)
    return SparseResiduals(
        entries,
        samples,
        values.astype(np.int16),
        coordinates.astype(np.int32),
        squares,
        find_moments(powers, ties, present, design),
        lost_shares(present, design),
        sound & (squares > _LEAST_LEFT * whole),
    )


def _powers(
    entries: Blocks, samples: np.ndarray, values: np.ndarray, means: np.ndarray, design: Design
) -> np.ndarray:
    """By variable and stratum, the sums of three powers of the values less their groups' means."""
    groups = design.groups
    places = entries.index * means.shape[1] + groups.index[samples]
    left = values - means.ravel()[places]
    zeros = groups.sizes - np.bincount(places, minlength=means.size).reshape(means.shape)
    of_entries, of_zeros, sums = left, -means * zeros, []
    for _ in range(3):
        of_entries, of_zeros = of_entries * left, of_zeros * -means
        sums.append(np.bincount(places, of_entries, means.size).reshape(means.shape) + of_zeros)
    firsts = np.searchsorted(groups.starts, design.strata.starts)
    return np.add.reduceat(np.stack(sums, axis=2), firsts, axis=1)
