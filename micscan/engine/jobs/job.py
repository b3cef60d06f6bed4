"""One independent scan: its variables, which pairs of them, and its settings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from micscan._settings import Settings
from micscan.adjusting.tables import Adjusted
from micscan.engine.jobs.pairs import Pairs, Product, every_pair
from micscan.engine.jobs.prepared import Prepared, prepare_variables
from micscan.engine.jobs.reference import Reference, kept_by_ties
from micscan.engine.jobs.routing import pair_seconds
from micscan.engine.jobs.tiles import Tile, cut
from micscan.inputs.table import Table
from micscan.significance.effort import choose_pooling


class Job(NamedTuple):
    """`pooling` is how many neighbouring tie classes share a null."""

    settings: Settings
    prepared: Prepared
    pairs: Pairs
    pooling: int = 1
    reference: Reference | None = None

    def compared_to(self, reference: Prepared) -> "Job":
        """The same pairs, held against the same variables in other samples."""
        kept = kept_by_ties(self.prepared.margins, reference.margins)
        return self._replace(reference=Reference(reference, kept))

    def tiles(self) -> Iterator[Tile]:
        """Those of its first pass."""
        if self.reference is None:
            return cut(self.prepared, self.pairs)
        complete = self.prepared.complete & self.reference.prepared.complete
        sets = (tile.pairs for tile in cut(replace(self.prepared, complete=complete), self.pairs))
        # Matrix products have no lanes to fill, so a block may be of any width.
        return (
            Tile(own, isinstance(own, Product) and all(complete[own.variables])) for own in sets
        )

    def sample(self, size: int) -> "Job":
        """About so many of its pairs, in the strata of the whole."""
        return self._replace(
            pairs=self.pairs.sample(size, np.random.default_rng(self.settings.seed))
        )


def make_job(
    tables: Sequence[Table],
    usable: np.ndarray,
    settings: Settings,
    pairs: Pairs | None = None,
    adjusted: Adjusted | None = None,
) -> Job:
    """The job of those of the `pairs`, by default all, whose variables are usable."""
    prepared = prepare_variables(tables, usable, settings, adjusted)
    pairs = (pairs or every_pair(*(len(table.names) for table in tables))).among(usable)
    pooling = _pooling(prepared.draws[0], np.flatnonzero(usable), pairs.size) if pairs.size else 1
    return Job(settings, prepared, pairs, pooling)


def _pooling(prepared: Prepared, usable: np.ndarray, pairs: int) -> int:
    # A null is drawn for each pair of classes, however few variables they have.
    costs = prepared.values[usable] * (prepared.rows + 1) + prepared.outside[usable]
    by_cost = usable[np.argsort(-costs)]
    one_of_each = by_cost[np.unique(prepared.classes[by_cost], return_index=True)[1]]
    in_blocks = bool(prepared.complete[usable].all())
    pair, shuffle = (
        pair_seconds(prepared, each, each, in_blocks=in_blocks, for_nulls=True)
        for each in (usable, one_of_each)
    )
    return choose_pooling(prepared.classes[usable], pairs * pair, shuffle)
