"""The mean of each of the `PRODUCTS` over a pair's rows: by BLAS, by entries, or pair by pair."""

from typing import NamedTuple

import numpy as np

from micscan.kernels.codes import Codes, Entries, entries_of
from micscan.kernels.comparing.polynomials import (
    MOMENTS,
    PRODUCTS,
    Polynomials,
    centre_ranks,
    fit,
)
from micscan.kernels.jit import kernel, reordering
from micscan.kernels.margins import Margins, read_only

_CELLS_AT_ONCE = 2**17
_CELLS_PER_CALL = 10**7  # compiled code cannot be interrupted
# A row in which both variables have an entry costs about as much as five rows do in BLAS.
_MOST_SHARED = 0.15
_COUNT = len(PRODUCTS)


class Side(NamedTuple):
    """Some variables without gaps, along one side of a matrix of pairs."""

    variables: np.ndarray
    margins: Margins
    polynomials: Polynomials

    @classmethod
    def of(cls, variables: np.ndarray, margins: Margins, directions: np.ndarray) -> "Side":
        """`margins` and `directions` are those of all the variables."""
        own = margins.take(variables)
        return cls(variables, own, Polynomials.of(own, directions[variables]))


def products_in_grid(codes: Codes, margins: Margins, left: Side, right: Side) -> np.ndarray:
    """Shape (`PRODUCTS`, left, right)."""
    down, across = (1 - side.margins.largest.mean() / codes.shape[1] for side in (left, right))
    if down * across < _MOST_SHARED:
        return _from_entries(codes, margins, left, right)
    return _from_rows(codes, left, right)


def _from_rows(codes: Codes, left: Side, right: Side) -> np.ndarray:
    sides, rows = [(side, codes[side.variables]) for side in (left, right)], codes.shape[1]
    step = max(_CELLS_AT_ONCE // max(len(left.variables), len(right.variables)), 32)
    means = np.empty((_COUNT, len(left.variables), len(right.variables)))
    for start in range(0, rows, step):
        down, across = (
            side.polynomials.terms.take(
                own[:, start : start + step] + side.margins.starts[:-1, None], axis=1
            )
            for side, own in sides
        )
        down /= rows
        for mean, (one, other) in zip(means, PRODUCTS, strict=True):
            if start:
                mean += down[one] @ across[other].T
            else:
                np.matmul(down[one], across[other].T, out=mean)
    return means


class _Shifted(NamedTuple):
    """A side's terms less those of each variable's commonest value, so 0 but in its entries."""

    entries: Entries
    places: np.ndarray  # of its variables among the entries
    starts: np.ndarray  # of their slots
    terms: np.ndarray  # (slots, `TERMS`)


def _shifted(codes: Codes, margins: Margins, side: Side) -> tuple[_Shifted, np.ndarray, np.ndarray]:
    """With what was taken off, and the terms' means before that, both by term and variable."""
    entries, places = entries_of(codes, margins, side.variables)
    terms, (counts, starts) = side.polynomials.terms, side.margins
    taken = terms[:, starts[:-1] + entries.fills[places]]
    left = np.ascontiguousarray((terms - np.repeat(taken, np.diff(starts), axis=1)).T)
    means = np.add.reduceat(terms * counts, starts[:-1], axis=1) / codes.shape[1]
    return _Shifted(entries, places, starts, left), taken, means


def _from_entries(codes: Codes, margins: Margins, left: Side, right: Side) -> np.ndarray:
    (down, off_down, mean_down), rows = _shifted(codes, margins, left), codes.shape[1]
    across, off_across, mean_across = _shifted(codes, margins, right)
    edges = np.zeros(rows + 2, np.int64)
    listed = np.empty((int((rows - right.margins.largest).sum()), 2), np.uint32)
    _list_by_row(across, edges, listed)
    means = np.empty((_COUNT, len(left.variables), len(right.variables)))
    sums = np.empty((len(right.variables), _COUNT))
    _multiply_entries(down, across.terms, edges, listed, 1 / rows, sums, means)
    for mean, (one, other) in zip(means, PRODUCTS, strict=True):
        mean += np.column_stack([off_down[one], mean_down[one] - off_down[one]]) @ np.stack(
            [mean_across[other], off_across[other]]
        )
    return means


@kernel
def _list_by_row(side: _Shifted, edges: np.ndarray, listed: np.ndarray) -> None:
    """Row r's entries, as a variable and a slot, go in `listed[edges[r] : edges[r + 1]]`."""
    rows, starts, firsts, _ = side.entries
    for place in side.places:
        for row in rows[starts[firsts[place]] : starts[firsts[place + 1]]]:
            edges[row + 2] += 1
    for row in range(2, len(edges)):
        edges[row] += edges[row - 1]
    for variable, place in enumerate(side.places):
        for slot in range(firsts[place], firsts[place + 1]):
            own = side.starts[variable] + slot - firsts[place]
            for row in rows[starts[slot] : starts[slot + 1]]:
                at = edges[row + 1]
                listed[at, 0], listed[at, 1] = variable, own
                edges[row + 1] += 1


@kernel
def _multiply_entries(
    left: _Shifted,
    terms: np.ndarray,
    edges: np.ndarray,
    listed: np.ndarray,
    scale: float,
    sums: np.ndarray,
    means: np.ndarray,
) -> None:
    rows, starts, firsts, _ = left.entries
    for variable, place in enumerate(left.places):
        sums[:] = 0
        for slot in range(firsts[place], firsts[place + 1]):
            own = left.terms[left.starts[variable] + slot - firsts[place]]
            a, aa, aaa, u, uu = own[0], own[1], own[2], own[3], own[4]
            for row in rows[starts[slot] : starts[slot + 1]]:
                for at in range(np.uint64(edges[row]), np.uint64(edges[row + 1])):
                    to, other = sums[listed[at, 0]], terms[listed[at, 1]]
                    b, bb, bbb, v, vv = other[0], other[1], other[2], other[3], other[4]
                    to[0] += a * b
                    to[1] += a * v
                    to[2] += u * b
                    to[3] += u * v
                    to[4] += aa * bb
                    to[5] += aa * vv
                    to[6] += uu * bb
                    to[7] += uu * vv
                    to[8] += aaa * b
                    to[9] += a * bbb
        for product in range(_COUNT):
            for partner in range(len(sums)):
                means[product, variable, partner] = sums[partner, product] * scale


def products_listed(
    codes: np.ndarray, directions: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By pair, ranked on the rows that it shares: its products, its two `MOMENTS`, and its n."""
    rows, ends = codes.shape[1], np.column_stack([one, other]).astype(np.int64)
    means, moments = np.empty((len(ends), _COUNT)), np.empty((len(ends), 2, len(MOMENTS)))
    n, step = np.empty(len(ends), np.int64), max(_CELLS_PER_CALL // rows, 1)
    codes, values = read_only(codes.astype(np.uint32)), codes.max(axis=1).astype(np.int64)
    shared, scratch = np.empty((2, rows + 1), np.uint32), np.empty((3, 2, rows + 1))
    for start in range(0, len(ends), step):
        own = [each[start : start + step] for each in (ends, means, moments, n)]
        _multiply_listed(codes, values, directions, shared, scratch, *own)
    return means, moments, n


@kernel
def _multiply_listed(
    codes: np.ndarray,
    values: np.ndarray,
    directions: np.ndarray,
    shared: np.ndarray,
    scratch: np.ndarray,
    ends: np.ndarray,
    means: np.ndarray,
    moments: np.ndarray,
    sizes: np.ndarray,
) -> None:
    counts, lines, bends = scratch[0], scratch[1], scratch[2]
    for pair in range(len(ends)):
        x, y, n = codes[ends[pair, 0]], codes[ends[pair, 1]], np.uint64(0)
        for row in range(len(x)):
            shared[0, n], shared[1, n] = x[row], y[row]
            n += np.uint64((x[row] > 0) & (y[row] > 0))
        for end in range(2):
            variable = ends[pair, end]
            own, line = counts[end, : values[variable] + 1], lines[end, : values[variable] + 1]
            own[:] = 0
            for code in shared[end, :n]:
                own[code] += 1
            centre_ranks(own, float(n), directions[variable], line)
            fit(own, float(n), line, bends[end], moments[pair, end])
        sizes[pair] = n
        _multiply_rows(shared[0, :n], shared[1, :n], lines, bends, means[pair])


@reordering
def _multiply_rows(
    x: np.ndarray, y: np.ndarray, lines: np.ndarray, bends: np.ndarray, means: np.ndarray
) -> None:
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = 0.0
    for row in range(len(x)):
        a, u, b, v = lines[0, x[row]], bends[0, x[row]], lines[1, y[row]], bends[1, y[row]]
        ab, av, ub, uv = a * b, a * v, u * b, u * v
        s0, s1, s2, s3 = s0 + ab, s1 + av, s2 + ub, s3 + uv
        s4, s5, s6, s7 = s4 + ab * ab, s5 + av * av, s6 + ub * ub, s7 + uv * uv
        s8, s9 = s8 + ab * a * a, s9 + ab * b * b
    for product, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7, s8, s9)):
        means[product] = total / max(len(x), 1)
