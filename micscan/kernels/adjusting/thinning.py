"""Sparse variables, fitted on their entries and a weighted sample of their zeros.

A zero is a cell with the lowest value, whose code is 1, and an entry is any other. There is no gap.
"""

from typing import NamedTuple

import numpy as np

from micscan.kernels.adjusting.least_squares import Fit, regress
from micscan.kernels.adjusting.negative_binomial import fit_one_count
from micscan.kernels.adjusting.ordinal import (
    WIDEST_TIES,
    Layout,
    Room,
    chances_of_lowest,
    fit_one,
    make_room,
)
from micscan.kernels.adjusting.scrambling import uniform
from micscan.kernels.jit import inlined, kernel, routine

_SAMPLED, _OTHERWISE = 1, 2
_RIDGE = 1e-6


class Thinned(NamedTuple):
    """Some cells of some variables, one variable after another. The first three are by cell."""

    samples: np.ndarray  # uint32, ascending in each variable
    codes: np.ndarray  # uint32
    weights: np.ndarray  # how many cells each stands for, which may be none
    edges: np.ndarray  # int64 (variables, groups + 1) where each group's cells start
    middles: np.ndarray  # int64 (variables, groups) the cell of each group's middle sample


class Region(NamedTuple):
    """The groups that share one fit, from the `first` on."""

    first: int
    start: int  # its first sample
    strata: np.ndarray  # int64 edges, counted in its groups
    fit: Fit
    layout: Layout


def thin(
    codes: np.ndarray,
    groups: np.ndarray,
    keys: tuple[np.ndarray, np.ndarray],
    draws: np.ndarray,
    floors: np.ndarray,
) -> Thinned:
    """The entries, evenly spaced zeros of each group, and with no weight the cells drawn highest.

    Parameters
    ----------
    codes, groups, keys
        Variables by samples, the edges of the groups, and the variables' and the samples' keys.
    draws, floors
        The variables' keys in each draw; and by variable and group, the `uniform` over which a
        cell is kept.
    """
    count, size = len(codes), len(groups) - 1
    found = Thinned(
        *np.empty((2, codes.size + 1), np.uint32),
        np.empty(codes.size),
        np.empty((count, size + 1), np.int64),
        np.empty((count, size), np.int64),
    )
    marks = np.empty(np.diff(groups).max(), np.uint8)
    _thin(codes, groups, *keys, draws, floors, marks, found)
    return Thinned(*(each[: found.edges[-1, -1]] for each in found[:3]), *found[3:])


@inlined
def _zeros_wanted(entries: int) -> float:
    """In the sample of a group. The error that is left is each variable's own, and links none."""
    return min(4 + 2 * entries, 16 + entries / 2)


@kernel
def _thin(
    codes: np.ndarray,
    groups: np.ndarray,
    variables: np.ndarray,
    samples: np.ndarray,
    draws: np.ndarray,
    floors: np.ndarray,
    marks: np.ndarray,
    found: Thinned,
) -> None:
    stop = np.uint64(0)
    for row in range(len(codes)):
        for group in range(len(groups) - 1):
            first, last = groups[group], groups[group + 1]
            own, keys, entries = codes[row, first:last], samples[first:last], 0
            for at in range(len(own)):
                marks[at] = _OTHERWISE * (own[at] > 1)
                entries += own[at] > 1
            for draw in range(len(draws)):
                key, floor = draws[draw, row], floors[row, group]
                for at in range(len(own)):
                    marks[at] |= _OTHERWISE * (uniform(key, keys[at]) > floor)
            marks[len(own) // 2] = _OTHERWISE
            zeros = len(own) - entries
            stride = max(zeros / _zeros_wanted(entries), 1.0)
            place, sampled = stride * uniform(variables[row], keys[0]), 0
            while place < len(own):
                marks[int(place)] = _SAMPLED
                sampled += own[int(place)] == 1
                place += stride
            start = stop
            # Without a branch, which could not be predicted.
            for at in range(len(own)):
                found.samples[stop] = first + at
                stop += np.uint64(marks[at] > 0)
            found.edges[row, group], weight = start, zeros / max(sampled, 1)
            for cell in range(start, stop):
                at = np.uint64(found.samples[cell] - first)
                found.codes[cell] = own[at]
                found.weights[cell] = 1.0 if own[at] > 1 else weight * (marks[at] == _SAMPLED)
                if at == len(own) // 2:
                    found.middles[row, group] = cell
        found.edges[row, -1] = stop


def sample_uniforms(thinned: Thinned, variables: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Each cell's `uniform`, given the keys."""
    found = np.empty(len(thinned.samples))
    _sample_uniforms(thinned, variables, samples, found)
    return found


@kernel
def _sample_uniforms(
    thinned: Thinned, variables: np.ndarray, samples: np.ndarray, found: np.ndarray
) -> None:
    for row in range(len(variables)):
        own = slice(thinned.edges[row, 0], thinned.edges[row, -1])
        key, places, out = variables[row], thinned.samples[own], found[own]
        for at in range(len(out)):
            out[at] = uniform(key, samples[places[at]])


def _spare(region: Region, edges: np.ndarray) -> tuple[Fit, Layout]:
    """Room for one variable's cells in a region, with blocks of groups between these edges."""
    fit, blocks, terms = region.fit, len(edges) - 1, len(region.fit.terms)
    fit = fit._replace(
        terms=np.empty_like(fit.terms),
        edges=np.empty_like(edges),
        totals=np.empty(blocks),
        sums=np.empty((blocks, terms)),
        constants=np.empty(blocks),
    )
    return fit, Layout(*map(np.empty_like, region.layout))


@inlined
def _cells(thinned: Thinned, row: int, region: Region) -> slice:
    edges = thinned.edges[row, region.first :]
    return slice(edges[0], edges[region.strata[-1]])


@routine
def _take(values: np.ndarray, samples: np.ndarray, start: int, out: np.ndarray) -> None:
    for at in range(len(samples)):
        out[at] = values[np.uint64(samples[at] - start)]


@routine
def _gather(
    thinned: Thinned, row: int, region: Region, blocks: np.ndarray, fit: Fit, layout: Layout
) -> tuple[Fit, Layout]:
    """One variable's cells as a table of their own, in the room that `_spare` made."""
    samples, edges = thinned.samples[_cells(thinned, row, region)], thinned.edges[row]
    count, first = len(samples), region.first
    for term in range(len(fit.terms)):
        _take(region.fit.terms[term], samples, region.start, fit.terms[term])
    _take(region.layout.variance, samples, region.start, layout.variance)
    _take(region.layout.leverage, samples, region.start, layout.leverage)
    for group in range(len(layout.groups)):
        layout.groups[group] = edges[first + group] - edges[first]
    for block in range(len(blocks)):
        fit.edges[block] = layout.groups[blocks[block]]
    rows = len(fit.scratch)
    scratch = fit.scratch.reshape(-1)[: rows * count].reshape(rows, count)
    return (
        Fit(
            fit.terms,
            fit.edges,
            fit.totals,
            fit.sums,
            fit.normal,
            fit.slopes,
            fit.constants,
            scratch,
        ),
        Layout(layout.variance[:count], layout.leverage[:count], layout.groups),
    )


def fit_thinned_ordinal(thinned: Thinned, region: Region, chances: np.ndarray) -> np.ndarray:
    """`Fitted.ties`. `chances` gets each cell's `below`, its `upto`, and the chance of a zero."""
    samples, groups = region.fit.terms.shape[1], len(region.layout.groups) - 1
    ties = np.zeros((len(thinned.edges), WIDEST_TIES, 2, groups))
    order, starts = np.empty(samples, np.int64), np.empty(int(thinned.codes.max()) + 2, np.int64)
    spare, room = _spare(region, region.strata), make_room(region.layout)
    _fit_ordinal(
        thinned, region, *spare, room, order, starts, np.empty((2, samples)), chances, ties
    )
    return ties


@kernel
def _fit_ordinal(
    thinned: Thinned,
    region: Region,
    spare_fit: Fit,
    spare_layout: Layout,
    room: Room,
    order: np.ndarray,
    starts: np.ndarray,
    unused: np.ndarray,
    chances: np.ndarray,
    ties: np.ndarray,
) -> None:
    for row in range(len(ties)):
        fit, layout = _gather(thinned, row, region, region.strata, spare_fit, spare_layout)
        own = _cells(thinned, row, region)
        codes, weights = thinned.codes[own], thinned.weights[own]
        for at in range(len(codes)):
            fit.scratch[0, at] = weights[at]
        for group in range(len(room.middles)):
            room.middles[group] = thinned.middles[row, region.first + group] - own.start
        _sort(codes, starts, order)
        rows = chances[0, own], chances[1, own], unused[0, : len(codes)], unused[1, : len(codes)]
        fit_one(codes, order, fit, layout, room, rows, ties[row])
        chances_of_lowest(codes[order[0]] == 1, fit, room, chances[2, own])


@routine
def _sort(codes: np.ndarray, starts: np.ndarray, order: np.ndarray) -> None:
    """Their order, by counting."""
    for code in range(len(starts)):
        starts[code] = 0
    for code in codes:
        starts[code + 1] += 1
    for code in range(1, len(starts)):
        starts[code] += starts[code - 1]
    for at, code in enumerate(codes):
        order[starts[code]] = at
        starts[code] += 1


def fit_thinned_counts(
    thinned: Thinned, region: Region, counts: np.ndarray, depth: np.ndarray, found: np.ndarray
) -> None:
    """`found` gets each cell's mean and its dispersion. `counts` and `depth` are by cell."""
    _fit_counts(thinned, region, *_spare(region, region.strata), counts, depth, found)


@kernel
def _fit_counts(
    thinned: Thinned,
    region: Region,
    spare_fit: Fit,
    spare_layout: Layout,
    counts: np.ndarray,
    depth: np.ndarray,
    found: np.ndarray,
) -> None:
    for row in range(len(thinned.edges)):
        fit, layout = _gather(thinned, row, region, region.strata, spare_fit, spare_layout)
        own = _cells(thinned, row, region)
        given = counts[own], thinned.weights[own], depth[own], layout.variance
        fit_one_count(given, region.fit.edges, fit, found[0, own], found[1, own])


def misfits(thinned: Thinned, region: Region, values: np.ndarray) -> np.ndarray:
    """By variable, the weighted squares that the groups and the terms leave of values by cell."""
    groups, found = (
        np.arange(len(region.layout.groups), dtype=np.int64),
        np.zeros(len(thinned.edges)),
    )
    _misfits(thinned, region, groups, *_spare(region, groups), values, found)
    return found


@kernel
def _misfits(
    thinned: Thinned,
    region: Region,
    groups: np.ndarray,
    spare_fit: Fit,
    spare_layout: Layout,
    values: np.ndarray,
    found: np.ndarray,
) -> None:
    for row in range(len(found)):
        fit, _ = _gather(thinned, row, region, groups, spare_fit, spare_layout)
        own = _cells(thinned, row, region)
        weights, response = thinned.weights[own], values[own]
        doubled, weighted, effect = fit.scratch[0], fit.scratch[1], fit.scratch[2]
        # Weights of 1 would be taken to mean that the terms are orthogonal to these blocks.
        for at in range(len(weights)):
            doubled[at], weighted[at] = 2 * weights[at], 2 * weights[at] * response[at]
        regress(fit, doubled, weighted, _RIDGE, effect)
        squares = 0.0
        for group in range(len(fit.constants)):
            for at in range(np.uint64(fit.edges[group]), np.uint64(fit.edges[group + 1])):
                squares += weights[at] * (response[at] - effect[at] - fit.constants[group]) ** 2
        found[row] = squares
