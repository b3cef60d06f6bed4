"""One independent scan's tables: what is skipped in them, and adjusting them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from micscan._settings import Settings
from micscan.adjusting.covariates import Covariates
from micscan.adjusting.fitting.tasks import in_turn
from micscan.adjusting.tables import (
    CONSTANT_IN_BLOCKS,
    Adjusted,
    Adjuster,
    check,
    constant_in_blocks,
)
from micscan.engine.running.scheduler import Workers
from micscan.inputs.forms import count_present
from micscan.inputs.table import Table


class Part(NamedTuple):
    """One group's samples, or all of them. Arrays cover `data`'s variables, then `other`'s.

    `covariates` are those of these samples. The tables are free of them only in what `adjusted`
    returns, which also has all that the `adjusting` found, and the tables as they were `given`.
    """

    label: Hashable
    samples: np.ndarray
    data: Table
    other: Table | None
    present: np.ndarray
    skipped: dict[int, str]
    covariates: Covariates | None = None
    adjusting: Adjusted | None = None
    given: Sequence[Table] = ()

    @property
    def usable(self) -> np.ndarray:
        usable = np.ones(len(self.present), bool)
        usable[list(self.skipped)] = False
        return usable

    @property
    def tables(self) -> list[Table]:
        return [self.data] if self.other is None else [self.data, self.other]

    def with_covariates(self, covariates: Covariates, where: str) -> "Part":
        """Check that it can be adjusted, and skip the variables that nothing would be left of."""
        variables = int(self.usable[: len(self.data.names)].sum())
        check(covariates, variables, len(self.samples), where)
        fixed = np.concatenate([constant_in_blocks(t, covariates) for t in self.tables])
        skipped = dict.fromkeys(np.flatnonzero(fixed).tolist(), CONSTANT_IN_BLOCKS)
        return self._replace(covariates=covariates, skipped=skipped | self.skipped)

    def adjusted(
        self,
        settings: Settings,
        wanted: np.ndarray | None = None,
        *,
        workers: Workers | None = None,
    ) -> "Part":
        """With the covariates taken out of the `wanted` variables. A table with none has all."""
        if self.covariates is None:
            return self
        sides = np.split(self.usable, [len(self.data.names)])[: len(self.tables)]
        usable = list(map(np.flatnonzero, sides))
        asked, chosen = np.zeros(0, int) if wanted is None else wanted, []
        for side, first in zip(usable, (0, len(self.data.names)), strict=False):
            some = side[np.isin(side + first, asked)]
            chosen.append(some if len(some) else side)
        mapper = workers.in_order if workers else in_turn
        adjuster = Adjuster(self.tables, usable, self.covariates, settings.seed, mapper)
        found = adjuster.adjust(chosen, settings.adjust_draws)
        tables = found.tables(self.tables)
        return self._replace(
            data=tables[0],
            other=None if self.other is None else tables[1],
            covariates=adjuster.covariates,
            adjusting=found,
            given=self.tables,
        )


def inspect(
    label: Hashable, samples: np.ndarray, data: Table, other: Table | None, settings: Settings
) -> Part:
    """The part of these tables, with the variables that cannot be scanned skipped."""
    fewest = settings.fewest_rows(len(samples))
    present: list[int] = []
    skipped = {}
    for table in [data] if other is None else [data, other]:
        first, distinct = len(present), np.diff(table.offsets)
        present += count_present(table.codes).tolist()
        for variable, count in enumerate(present[first:]):
            if variable in table.unusable:
                skipped[first + variable] = table.unusable[variable]
            elif count < fewest:
                skipped[first + variable] = f"too few values: {count}, and min_samples is {fewest}"
            elif distinct[variable] < 2:
                skipped[first + variable] = "constant"
    return Part(label, samples, data, other, np.array(present), skipped)
