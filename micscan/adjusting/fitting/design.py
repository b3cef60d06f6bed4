"""The samples laid out for adjusting: in strata, with the terms that are fitted to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.regression import orthonormal, spline
from micscan.adjusting.fitting.strata import represent, stratify
from micscan.kernels.adjusting.ordinal import Layout

# A block with this many samples for each term, and one more, gets a fit of its own.
_SAMPLES_PER_TERM = 25


class Model(NamedTuple):
    """What a variable's mean follows. Arrays are by the table's samples, and have no gap.

    Attributes
    ----------
    block_of
        A number for each combination of the levels that are crossed.
    smooth, freedoms
        The smooth covariates, and the most terms that each may have.
    depth, linear
        The totals if they are a covariate, and any added levels and components.
    apart
        Whether each block that is large enough has slopes of its own.
    """

    block_of: np.ndarray
    smooth: Sequence[np.ndarray]
    freedoms: Sequence[int]
    depth: np.ndarray | None
    linear: Sequence[np.ndarray]
    apart: bool = True

    def terms(self, samples: np.ndarray) -> np.ndarray:
        """Terms by these samples."""
        most, terms = spline_freedom(len(samples)), [np.zeros((0, len(samples)))]
        for values, freedom in zip(self.smooth, self.freedoms, strict=True):
            ranks = pd.Series(values[samples]).rank().to_numpy()
            terms.append(spline(special.ndtri((ranks - 0.5) / len(ranks)), min(freedom, most)))
        if self.depth is not None:
            terms.append(spline(np.log(self.depth[samples]), max(most // 2 - 1, 1)))
        return np.vstack([*terms, *(values[samples] for values in self.linear)])

    def large_blocks(self, terms: int) -> np.ndarray:
        """Those that can have a fit of their own with so many terms, and leave the rest enough."""
        sizes, enough = np.bincount(self.block_of), _SAMPLES_PER_TERM * (terms + 1)
        large = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= enough)]
        return large[:-1] if 0 < sizes.sum() - sizes[large].sum() < enough else large


class Section(NamedTuple):
    """Strata that share one fit."""

    samples: slice
    strata: Blocks
    terms: np.ndarray
    layout: Layout


@dataclass(frozen=True, eq=False)
class Design:
    """The samples in an order that the input's order cannot change, stratum after stratum.

    Attributes
    ----------
    order
        The samples' positions in the table. All else here follows this order.
    keys, depth
        Each sample's random key, and its total count if that is a covariate.
    blocks
        Their number, before any was sliced.
    idle
        Whether the covariates leave nothing to take out.
    """

    order: np.ndarray
    keys: np.ndarray
    blocks: int
    depth: np.ndarray | None
    sections: list[Section]
    idle: bool

    @cached_property
    def strata(self) -> Blocks:
        return Blocks(np.concatenate([section.strata.sizes for section in self.sections]))

    @cached_property
    def groups(self) -> Blocks:
        """The runs that one sample represents."""
        return Blocks(np.concatenate([np.diff(section.layout.groups) for section in self.sections]))

    @cached_property
    def leverage(self) -> np.ndarray:
        """Each sample's, from the terms alone."""
        return np.concatenate([section.layout.leverage for section in self.sections])

    @property
    def terms(self) -> int:
        return sum(len(section.terms) for section in self.sections)

    @property
    def used(self) -> int:
        """The degrees of freedom that the covariates take."""
        return self.blocks - 1 + self.terms

    def with_terms(self, model: Model) -> "Design":
        """The same strata, for another model of the same blocks."""
        sections = [
            _section(model, self.order, each.samples, each.strata) for each in self.sections
        ]
        depth = None if model.depth is None else model.depth[self.order]
        idle = self.blocks == 1 and not len(model.terms(self.order))
        return replace(self, depth=depth, sections=sections, idle=idle)


def spline_freedom(samples: int) -> int:
    """The most degrees of freedom of one smooth covariate."""
    return min(math.ceil(samples ** (1 / 3) - 1e-9), 8)


def lay_out(keys: np.ndarray, model: Model) -> Design:
    """The design for samples with these keys."""
    block_of = model.block_of
    sizes = np.bincount(block_of)
    least_key = np.full(len(sizes), np.iinfo(np.uint64).max, np.uint64)
    np.minimum.at(least_key, block_of, keys)
    order = np.lexsort((keys, least_key[block_of], -sizes[block_of]))
    sizes = np.sort(sizes[sizes > 0])[::-1]
    slicing = [*([] if model.depth is None else [model.depth]), *model.smooth]
    by_block = [
        stratify(block, slicing, model.linear, len(order))
        for block in np.split(order, np.cumsum(sizes[:-1]))
    ]
    order = np.concatenate([stratum for block in by_block for stratum in block])

    alone = model.apart * len(model.large_blocks(len(model.terms(order))))
    sections, start = [], 0
    for blocks in [*([block] for block in by_block[:alone]), by_block[alone:]]:
        if blocks:
            strata = Blocks(
                np.array([len(stratum) for block in blocks for stratum in block], np.int64)
            )
            samples, start = slice(start, start + strata.edges[-1]), start + strata.edges[-1]
            sections.append(_section(model, order, samples, strata))
    depth = None if model.depth is None else model.depth[order]
    idle = len(strata.sizes) == len(sizes) == 1 and not len(sections[0].terms)
    return Design(order, keys[order], len(sizes), depth, sections, idle)


def _section(model: Model, order: np.ndarray, samples: slice, strata: Blocks) -> Section:
    terms = orthonormal(model.terms(order[samples]), strata)
    leverage = (terms * terms).sum(axis=0) / terms.shape[1]
    groups = represent(strata, len(order)).edges
    return Section(samples, strata, terms, Layout(np.ones(len(leverage)), leverage, groups))
