"""Each variable's distribution among like samples, and the spread that a whole table shares."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.counts import fit_depth
from micscan.adjusting.fitting.design import Design, Section
from micscan.inputs.table import Table
from micscan.kernels.adjusting.least_squares import Fit, make_fit
from micscan.kernels.adjusting.ordinal import Fitted, fit_ordinal

_ROUNDS, _MOST_PROBED, _PROBED_CELLS = 3, 128, 2**17
# Equal spreads count as this many degrees of freedom for each stratum or term.
_PRIOR_DF = 20
# The mean square of a normal's quantile, from -1 to 1, rises so with the log of its variance.
_SLOPE = 1 / (np.pi * np.sqrt(3))


class Slab(NamedTuple):
    """Some variables by the samples of a design. They have `counts` if it has a depth for them."""

    codes: np.ndarray
    counts: np.ndarray | None = None

    @classmethod
    def of(cls, codes: np.ndarray, levels: list[np.ndarray], design: Design) -> "Slab":
        """From a table's codes, and the levels of all of them or of none."""
        codes = codes.take(design.order, axis=1)
        if not levels:
            return cls(codes)
        each = zip(levels, codes, strict=True)
        return cls(codes, np.array([np.append(0, values).take(own) for values, own in each]))


def counted_levels(table: Table, variables: np.ndarray, design: Design) -> list[np.ndarray]:
    """The levels that `Slab.of` takes for some numeric variables."""
    some = variables[:0] if design.depth is None else variables
    return [table.levels[table.offsets[at] : table.offsets[at + 1]] for at in some]


def fit_sections(slab: Slab, design: Design) -> Iterator[tuple[Section, Fit, np.ndarray, Fitted]]:
    """Each section, with room for more fits to it, its `present` as 1 or 0, and its fit."""
    for section in design.sections:
        samples, strata, terms, layout = section
        codes, fit = slab.codes[:, samples], make_fit(terms, strata.edges)
        present = (codes > 0).astype(float, order="C")
        if slab.counts is None or design.depth is None:
            fitted = fit_ordinal(codes, fit, layout)
        else:
            counts = np.ascontiguousarray(slab.counts[:, samples])
            fitted = fit_depth(counts, present, design.depth[samples], fit, layout)
        if (alone := strata.counts(codes > 0) == 1).any():  # such a value could be at any quantile
            cells = strata.spread(alone)
            fitted.below[cells], fitted.upto[cells] = 0, 1
        yield section, fit, present, fitted


def with_shared_spread(table: Table, variables: np.ndarray, design: Design) -> Design:
    """The design, with the variance that the first few of these numbers have in each sample.

    A stratum may be too small to show one variable's spread, yet if all are more spread out there,
    they depend on each other.
    """
    some = variables[: min(_PROBED_CELLS // len(design.order), _MOST_PROBED)]
    if len(some) < 2 or design.idle:
        return design
    slab = Slab.of(table.codes[some], counted_levels(table, some, design), design)
    for _ in range(_ROUNDS):
        sections = [
            _respread(own, there, fitted) for own, _, there, fitted in fit_sections(slab, design)
        ]
        design = replace(design, sections=sections)
    return design


def _respread(section: Section, present: np.ndarray, fitted: Fitted) -> Section:
    """One step of scoring for the log of the variance, from the squares of the quantiles."""
    _, strata, terms, layout = section
    low, high = 2 * fitted.below - 1, 2 * fitted.upto - 1
    squares, seen = (low * low + low * high + high * high) / 3, present.sum(axis=0)
    squares -= (squares * present).sum(axis=1, keepdims=True) / np.maximum(
        present.sum(axis=1, keepdims=True), 1
    )
    excess = (squares * present).sum(axis=0) / _SLOPE
    logs, counts = np.log(layout.variance), strata.sums(seen)
    priors = _PRIOR_DF * strata.sizes / np.maximum(strata.sizes - 1, 1)
    by_stratum = (strata.sums(excess) - priors * strata.sums(logs) / strata.sizes) / (
        counts + priors
    )
    prior = _PRIOR_DF * len(terms)
    by_term = terms @ (excess - prior * logs / len(logs)) / max(seen.sum() + prior, 1)
    logs += np.clip(strata.spread(by_stratum) + by_term @ terms, -1.5, 1.5)
    return section._replace(layout=layout._replace(variance=np.exp(logs - logs.mean())))
