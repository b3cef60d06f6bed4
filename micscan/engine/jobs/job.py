"""One independent scan: its variables, which pairs of them, and its settings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from micscan._settings import Settings
from micscan.adjusting.tables import Adjusted
from micscan.engine.jobs.pairs import Pairs, every_pair
from micscan.engine.jobs.prepared import Prepared, prepare_variables
from micscan.engine.jobs.routing import pair_seconds
from micscan.inputs.table import Table
from micscan.significance.effort import choose_pooling


class Job(NamedTuple):
    """`pooling` is how many neighbouring tie classes share a null."""

    settings: Settings
    prepared: Prepared
    pairs: Pairs
    pooling: int = 1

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
