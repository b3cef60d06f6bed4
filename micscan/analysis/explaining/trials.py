"""What becomes of some pairs once they are adjusted for a column of the sample sheet."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.adjusting.covariates import Covariate, covariate
from micscan.adjusting.freedom import check
from micscan.analysis.explaining.scoring import Pair, Scored, Scorer
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import Sheet

# A column explains a pair if it goes with both variables at this level, shared among the sheet's
# columns, leaves at most this part of the MICe, and leaves less than so many shuffles of it.
_BY_CHANCE, _MOST_LEFT, _SHUFFLES = 0.01, 0.8, 5
# Going with a variable also takes a trace of this part of the MICe. With many samples the least
# association is significant, and a fifth of the information is a trace of about 0.3 times the MICe.
_LEAST_TRACE = 0.1
# A shuffle that leaves more by this many roots of MICe over n, some 2.5 deviations, is the last.
_WIDE_MARGIN = 4


class Trial(NamedTuple):
    """Some of the pairs with one column, on the samples that have it."""

    column: Covariate
    pairs: np.ndarray  # their places
    before: np.ndarray  # their MICe
    after: Scored

    @property
    def lowered(self) -> np.ndarray:
        """Whether the column removes enough of each pair to explain it."""
        return np.asarray(self.after.mic_e <= _MOST_LEFT * self.before)


class Trials:
    """One group's pairs and columns. The steps to a verdict are `suspected`, `tried`, `confirmed`.

    Each costs more than the last, and is needed only for the pairs that passed it.
    """

    def __init__(
        self, scan: Finished, sheet: Sheet, group: Hashable, pairs: Sequence[Pair]
    ) -> None:
        rows = sheet.rows(group)
        labels = pd.Index(rows.astype(str)) if sheet.labels is None else sheet.labels[rows]
        self._columns, self._seed = sheet.columns.iloc[rows], scan.manifest.settings.seed
        self.fewest = scan.manifest.settings.fewest_rows(len(rows))
        self._scorer = Scorer(scan, group, pairs, labels)
        self._whole = self._scorer.before(np.arange(len(rows)))
        self._names = np.array([[str(each.name) for each in pair] for pair in pairs], object)
        self._shared = np.array(
            [np.packbits(~(np.isnan(x.values) | np.isnan(y.values))) for x, y in pairs]
        )
        self._n = _bits(self._shared)

    def columns(self, left_out: dict[str, str]) -> Iterator[Covariate]:
        """Those that the group's samples can be adjusted for. Why others not goes in `left_out`."""
        for name, series in self._columns.items():
            column = covariate(name, series)
            if reason := self._why_unusable(column):
                left_out[str(name)] = reason
            else:
                yield column

    def is_own(self, column: Covariate) -> np.ndarray:
        """Whether the column is one of each pair's variables."""
        return np.asarray((self._names == column.name).any(axis=1))

    def sizes(self, column: Covariate) -> np.ndarray:
        """How many of each pair's samples have the column."""
        return _bits(self._shared & np.packbits(~np.isnan(column.values)))

    def suspected(self, column: Covariate) -> np.ndarray:
        """The places of the pairs of which both variables go with the column."""
        trace, p = self._scorer.association(column)
        found = (p <= _BY_CHANCE / len(self._columns.columns)) & (
            trace >= _LEAST_TRACE * self._whole
        )
        return np.flatnonzero(found & ~self.is_own(column) & (self.sizes(column) >= self.fewest))

    def tried(self, column: Covariate, pairs: np.ndarray) -> Trial:
        """One pair or more, adjusted for the column."""
        scorer, before = self._scorer.of(pairs), self._whole[pairs]
        if len(cut := np.flatnonzero(self.sizes(column)[pairs] < self._n[pairs])):
            before[cut] = scorer.of(cut).before(np.flatnonzero(~np.isnan(column.values)))
        return Trial(column, pairs, before, scorer.after(column))

    def confirmed(self, column: Covariate, pairs: np.ndarray, mic: np.ndarray) -> np.ndarray:
        """Whether the `mic` that the column left of each pair is less than each shuffle leaves."""
        random, known = np.random.default_rng(self._seed), ~np.isnan(column.values)
        found, open_, n = (
            np.ones(len(pairs), bool),
            np.arange(len(pairs)),
            self.sizes(column)[pairs],
        )
        for _ in range(_SHUFFLES):
            if len(open_):
                values = column.values.copy()
                values[known] = random.permutation(values[known])
                by_chance = (
                    self._scorer.of(pairs[open_]).after(column._replace(values=values)).mic_e
                )
                lead = by_chance - mic[open_]
                found[open_] = lead > 0
                open_ = open_[(lead > 0) & (lead < _WIDE_MARGIN * np.sqrt(by_chance / n[open_]))]
        return found

    def _why_unusable(self, column: Covariate) -> str | None:
        if (known := int((~np.isnan(column.values)).sum())) < self.fewest:
            return f"present in only {known:,} samples"
        if column.levels < 2:
            return "constant"
        try:
            check(self._scorer.covariates(column), 2, known)
        except MicscanError:
            return f"too finely divided for {known:,} samples"
        return None


def _bits(packed: np.ndarray) -> np.ndarray:
    """How many are set in each row."""
    return np.asarray(np.count_nonzero(np.unpackbits(packed, axis=1), axis=1))
