"""One independent scan's tables: what is skipped in them, and adjusting them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from micscan._limits import check_memory
from micscan._settings import Settings
from micscan.adjusting import tables as adjusting
from micscan.adjusting.covariates import Covariates
from micscan.adjusting.fitting.tasks import in_turn
from micscan.engine.running.scheduler import Workers
from micscan.inputs.table import Table

# By the Spearman coefficient between two draws of a variable. Above the first, further draws would
# change nothing. Under the second the draw decides, which takes a tie of the third's share.
_UNMOVED, _DECIDED, _HEAVY_TIE = 0.995, 0.9, 0.4


class Part(NamedTuple):
    """One group's samples, or all of them. Arrays cover `data`'s variables, then `other`'s.

    `covariates` are those of these samples. The tables are free of them only in what `adjusted`
    returns, which also fills the later fields: as `make_job` takes them, and about what share
    of the variables depend much on the draw. `given` then has the tables as they were.
    """

    label: Hashable
    samples: np.ndarray
    data: Table
    other: Table | None
    present: np.ndarray
    skipped: dict[int, str]
    covariates: Covariates | None = None
    effects: adjusting.Effects = adjusting.Effects()
    redraws: Sequence[Sequence[np.ndarray]] = ()
    left_to_chance: float = 0.0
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
        adjusting.check(covariates, variables, len(self.samples), where)
        fixed = np.concatenate([adjusting.constant_in_blocks(t, covariates) for t in self.tables])
        skipped = dict.fromkeys(np.flatnonzero(fixed).tolist(), adjusting.CONSTANT_IN_BLOCKS)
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
        adjuster = adjusting.Adjuster(
            self.tables, usable, self.covariates, settings.seed, settings.resolution, mapper
        )
        draws = settings.adjust_draws
        agreements, weights = adjuster.probe(_HEAVY_TIE if draws == 1 else 0)
        draws = 1 if (agreements > _UNMOVED).all() else draws
        if draws > 1:
            size = 2 * (draws - 1) * sum(table.codes.nbytes for table in self.tables)
            check_memory(size, f"Holding {draws:,} draws", "Lower adjust_draws (--adjust-draws).")
        tables, effects, redraws = adjuster.adjust(chosen, draws)
        return self._replace(
            data=tables[0],
            other=None if self.other is None else tables[1],
            given=self.tables,
            effects=effects,
            redraws=redraws,
            left_to_chance=float(weights[agreements < _DECIDED].sum() / self.usable.sum()),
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
        present += [int(np.count_nonzero(codes)) for codes in table.codes]
        for variable, count in enumerate(present[first:]):
            if variable in table.unusable:
                skipped[first + variable] = table.unusable[variable]
            elif count < fewest:
                skipped[first + variable] = f"too few values: {count}, and min_samples is {fewest}"
            elif distinct[variable] < 2:
                skipped[first + variable] = "constant"
    return Part(label, samples, data, other, np.array(present), skipped)
