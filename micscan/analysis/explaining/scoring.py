"""Some pairs of a finished scan, scored again: as they are, and adjusted for one more column."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._limits import MIN_ROWS
from micscan._settings import Settings
from micscan.adjusting.covariates import Covariate, Covariates
from micscan.adjusting.fitting.holding import joined
from micscan.adjusting.tables import Adjusted, Adjuster, constant_in_blocks
from micscan.analysis.explaining.chance import Association, associations
from micscan.engine.jobs.job import Job, make_job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.scores import score
from micscan.engine.stages.scoring.strength import Real, strengthen
from micscan.inputs.containers.frames import from_container
from micscan.inputs.ranking import encode
from micscan.inputs.subsets import take, without_variables
from micscan.inputs.table import Table
from micscan.results.folder.covariates import stored_covariates
from micscan.results.folder.finished import Finished
from micscan.results.folder.values import Variable, by_group, read_pairs
from micscan.results.queries.looking_up import stored_mic

Pair = tuple[Variable, Variable]


class Scored(NamedTuple):
    """By pair. One of which a variable is fixed by the covariates is not `left`, and scores 0."""

    mic_e: np.ndarray
    left: np.ndarray
    job: Job
    ends: Listed


class Scorer:
    """Pairs of one group, with the values that the scan scored.

    A folder that has the input's values and its covariates is adjusted from those, for all the
    covariates together. The adjusted values of an earlier one are adjusted again.

    No pair's result depends on the others that are scored with it.
    """

    def __init__(
        self, scan: Finished, group: Hashable, pairs: Sequence[Pair], labels: pd.Index
    ) -> None:
        self._settings = Settings(
            scan.resolution, min_samples=MIN_ROWS, seed=scan.manifest.settings.seed
        )
        self._scored = self._real = _tables(pairs, scan.has_other)
        self._own = stored_covariates(scan, group)
        if self._own is not None:
            rows = pd.DataFrame([(x.name, y.name) for x, y in pairs], columns=["x", "y"])
            real = read_pairs(scan, rows.assign(group=group), real=True)
            self._real = _tables(real, scan.has_other)
        # Samples without labels of their own would be told apart by the variables at hand.
        self._labels = labels if labels.is_unique else pd.RangeIndex(len(labels)).astype(str)
        self._ends = np.zeros((2, len(pairs)), np.int32)
        for end, table in enumerate((self._real[0], self._real[-1])):
            self._ends[end] = table.names.get_indexer([str(pair[end].name) for pair in pairs])
        self._ends[1] += scan.has_other * len(self._real[0].names)

    def of(self, pairs: np.ndarray) -> "Scorer":
        """The same for the pairs at these places."""
        some, wanted = copy.copy(self), np.unique(self._ends[:, pairs])
        sizes = [len(table.names) for table in self._real]
        dropped = np.split(~np.isin(np.arange(sum(sizes)), wanted), sizes[:1])

        def narrowed(tables: list[Table]) -> list[Table]:
            return list(map(without_variables, tables, map(np.flatnonzero, dropped)))

        some._real = narrowed(self._real)
        some._scored = some._real if self._own is None else narrowed(self._scored)
        some._ends = np.searchsorted(wanted, self._ends[:, pairs]).astype(np.int32)
        return some

    def association(self, column: Covariate) -> Association:
        """For each pair, the least trace of its two variables with a column, and the largest p."""
        trace, p = np.hstack([associations(table, column) for table in self._scored])
        return Association(trace[self._ends].min(axis=0), p[self._ends].max(axis=0))

    def covariates(self, column: Covariate) -> Covariates:
        """The scan's own and this one, for the samples that have it."""
        own = self._own or Covariates(None, ())
        others = [each for each in own.columns if str(each.name) != str(column.name)]
        together = Covariates(self._labels, (*others, column), own.depth, 0, own.component_scores)
        return together.take(np.flatnonzero(~np.isnan(column.values)))

    def before(self, known: np.ndarray) -> np.ndarray:
        """Each pair's MICe on these samples."""
        tables, real = [take(table, known) for table in self._scored], None
        if self._own is not None:
            codes = joined([take(table, known) for table in self._real])
            real = Real(codes, self._own.take(known).design(len(known)))
        usable = np.concatenate([np.diff(table.offsets) > 1 for table in tables])
        return self._score(tables, usable, None, real).mic_e

    def after(self, column: Covariate) -> Scored:
        """Each pair's on the samples that have the column, and adjusted for it too."""
        known, covariates = np.flatnonzero(~np.isnan(column.values)), self.covariates(column)
        tables = [take(table, known) for table in self._real]
        sides = [~constant_in_blocks(table, covariates) for table in tables]
        # No variable has a say in the model, which stays the fullest.
        nobody = [np.zeros(0, np.intp)] * len(tables)
        adjuster = Adjuster(tables, nobody, covariates, self._settings.seed)
        adjusted = adjuster.adjust(list(map(np.flatnonzero, sides)))
        return self._score(tables, np.concatenate(sides), adjusted, None)

    def _score(
        self,
        tables: list[Table],
        usable: np.ndarray,
        adjusted: Adjusted | None,
        real: Real | None,
    ) -> Scored:
        pairs = Listed(*np.sort(self._ends, axis=0))
        left = usable[pairs.first] & usable[pairs.second]
        job, mic = make_job(tables, usable, self._settings, pairs, adjusted), np.zeros(pairs.size)
        if left.any():
            found = score(job.prepared, tile := Tile(pairs.take(left)))
            strengthen(job.prepared, tile, found, real)
            mic[left] = found["mic_e"]
        return Scored(mic, left, job, pairs)


def strengths(scan: Finished, pairs: pd.DataFrame) -> np.ndarray:
    """Each row's MICe: its own, or the scan's, or for a pair that was not kept, found again."""
    mic = np.array(pairs["mic_e"] if "mic_e" in pairs else stored_mic(scan, pairs), float)
    for group, some in by_group(pairs.reset_index(drop=True)[np.isnan(mic)]):
        variables = read_pairs(scan, some)
        samples = np.arange(len(variables[0][0].values))
        mic[some.index] = Scorer(scan, group, variables, pd.Index(samples)).before(samples)
    return mic


def _tables(pairs: Sequence[Pair], has_other: bool) -> list[Table]:
    xs, ys = (list(side) for side in zip(*pairs, strict=True))
    return [_table(side) for side in ([xs, ys] if has_other else [xs + ys])]


def _table(variables: list[Variable]) -> Table:
    once = {str(variable.name): variable for variable in variables}
    frame = pd.DataFrame({name: variable.values for name, variable in once.items()})
    table = encode(from_container(frame, "columns"))
    categories = {
        at: pd.Categorical(variable.values)
        for at, variable in enumerate(once.values())
        if variable.levels is not None
    }
    return replace(table, categories=categories)
