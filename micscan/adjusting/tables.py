"""Tables in, adjusted tables out: the one step before a scan. docs/adjusting.md has the method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from micscan._limits import check_memory
from micscan.adjusting.correlating import HeldResiduals
from micscan.adjusting.covariates import Covariates
from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.chance import Draws, make_keys
from micscan.adjusting.fitting.components import principal_components
from micscan.adjusting.fitting.design import Design, Model, lay_out
from micscan.adjusting.fitting.holding import between, bytes_of, joined, margins_of
from micscan.adjusting.fitting.models import with_shared_spread
from micscan.adjusting.fitting.own_totals import closure, steadied
from micscan.adjusting.fitting.simplifying import simplify
from micscan.adjusting.fitting.tasks import Mapper, in_turn
from micscan.adjusting.freedom import check as check
from micscan.adjusting.sides import Side, adjust_sides
from micscan.adjusting.ties import heavily_tied
from micscan.inputs.stored import slabs
from micscan.inputs.table import Table
from micscan.kernels.codes import Codes
from micscan.kernels.margins import starts_of

CONSTANT_IN_BLOCKS = "constant within every block of the covariates"
_FEW_SAMPLES = 4096


class Adjusted(NamedTuple):
    """What a scan needs of an adjusting. Variables are numbered through `data`, then `other`.

    Attributes
    ----------
    design
        The strata, and the terms that were taken out of every table.
    given, codes
        The variables' codes as they were, and by draw as they were dealt.
    by_chance
        By variable, the share of the variance of its quantiles that is drawn at random.
    median_ratios
        Whether those stood in for the totals as the depth.
    closure
        As `own_totals.closure` gives it.
    """

    design: Design
    given: Codes
    codes: Sequence[Codes]
    residuals: HeldResiduals
    by_chance: np.ndarray
    median_ratios: bool
    closure: np.ndarray | None

    @property
    def freedom_lost(self) -> float:
        """The degrees of freedom that a variable without gaps has lost."""
        return float(len(self.design.strata.sizes) - 1 + self.design.terms)

    def free(self, *, terms: bool = True) -> np.ndarray:
        """By variable, the share of freedom in its adjusted values, with or without the terms.

        All of a large stratum is ranked. Otherwise the part that is drawn has lost nothing.
        """
        large, small, fitted = self.residuals.lost.T
        return np.asarray(1 - large - (1 - self.by_chance) * (small + terms * fitted))

    def tables(self, given: Sequence[Table]) -> list[Table]:
        """The tables with the values of the first draw."""
        edges = starts_of(np.array([len(table.names) for table in given])).tolist()
        return [
            replace(table, codes=between(self.codes[0], *edges[side : side + 2]))
            for side, table in enumerate(given)
        ]


def constant_in_blocks(table: Table, covariates: Covariates) -> np.ndarray:
    """Whether each variable is fixed by the levels, so that nothing of it would be left."""
    block_of = covariates.blocks(table.codes.shape[1])
    order, constant = np.argsort(block_of, kind="stable"), np.ones(len(table.codes), bool)
    # A few of the samples settle it for most variables.
    for samples in (order[:: len(order) // _FEW_SAMPLES + 1], order):
        blocks = Blocks(np.unique(block_of[samples], return_counts=True)[1])
        unsettled = np.flatnonzero(constant)
        for part in slabs(len(unsettled), len(order)):
            constant[unsettled[part]] = ~blocks.vary(table.codes[unsettled[part]].take(samples, 1))
    return constant


class Adjuster:
    """Adjusts `data` and any `other`, whose samples all have every covariate.

    `usable` gives the positions of each table's variables that take part. `covariates` then has the
    scores of any components, and the depth that is used.
    """

    def __init__(
        self,
        tables: Sequence[Table],
        usable: Sequence[np.ndarray],
        covariates: Covariates,
        seed: int,
        mapper: Mapper = in_turn,
    ) -> None:
        self._tables, self._usable, self._seed, self._mapper = tables, usable, seed, mapper
        values = [column.values for column in covariates.columns]
        self._keys, samples = make_keys(tables, covariates.labels, values)
        # In an order that the table's does not change.
        self._numbers = numbers = [
            some[np.argsort(keys[some])]
            for keys, some in zip(self._keys, map(_numbers, tables, usable), strict=True)
        ]
        model = simplify(*covariates.models(len(samples)), list(zip(tables, numbers, strict=True)))
        if model.depth is not None:
            model = model._replace(depth=steadied(model.depth, tables[0], numbers[0]))
        self._median_ratios = model.depth is not covariates.depth
        covariates = replace(covariates, depth=model.depth)
        if covariates.components and covariates.component_scores is None and len(numbers[0]):
            scores = self._components(samples, model, numbers[0], covariates.components)
            covariates = replace(covariates, component_scores=scores)
            model = model._replace(linear=[*model.linear, *scores])
        designs = [lay_out(samples, model)] * len(tables)
        if model.depth is not None and tables[1:]:
            designs[1] = designs[0].with_terms(model._replace(depth=None))
        self.covariates = covariates
        if covariates.columns or covariates.components:  # the counts' model knows what depth does
            designs = list(map(with_shared_spread, tables, numbers, designs))
        self._designs = designs

    def adjust(self, wanted: Sequence[np.ndarray] | None = None, draws: int = 1) -> Adjusted:
        """If only some variables are `wanted`, those come out the same, and the rest as they were.

        There are several `draws` only if some variable has ties that they would order.
        """
        tables, chosen = self._tables, self._usable if wanted is None else wanted
        given, usable = joined(tables), zip(tables, self._usable, strict=True)
        tied = (heavily_tied(margins_of(table))[some].any() for table, some in usable)
        draws = draws if draws > 1 and any(tied) else 1
        if draws > 1:
            check_memory(
                draws * bytes_of(given),
                f"Holding {draws:,} draws",
                "Lower adjust_draws (--adjust-draws).",
            )
        depth = self.covariates.depth
        links = None if depth is None else closure(depth, tables[0], self._numbers[0])
        if links is not None:
            links = np.pad(links, [(0, 0), (0, len(given) - links.shape[1])])
        sides = list(map(Side, tables, chosen, self._keys, self._designs))
        found = adjust_sides(sides, given, Draws(self._seed, draws), self._mapper)
        return Adjusted(self._designs[-1], given, *found, self._median_ratios, links)

    def _components(
        self, samples: np.ndarray, model: Model, numbers: np.ndarray, count: int
    ) -> np.ndarray:
        """Those of `data` once the other covariates are out. No seed changes them."""
        table, design = self._tables[0], lay_out(samples, model)
        if not design.idle:
            design = with_shared_spread(table, numbers, design)
            sides = [Side(table, numbers, self._keys[0], design)]
            (codes,), *_ = adjust_sides(sides, table.codes, Draws(0), self._mapper)
            table = replace(table, codes=codes)
        return principal_components(table, numbers, design.order, count, self._mapper)


def _numbers(table: Table, variables: np.ndarray) -> np.ndarray:
    """Those that are not unordered categories."""
    return variables[~np.isin(variables, list(table.categories))]
