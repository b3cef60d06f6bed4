"""What becomes of a pair once it is adjusted for each column of the sample sheet."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.adjusting.covariates import Covariate, covariate
from micscan.adjusting.freedom import check
from micscan.analysis.explaining.chance import association_p
from micscan.analysis.explaining.scoring import Pair, Scored, Scorer
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import Sheet
from micscan.results.folder.values import shared_rows

# A column explains a pair if it goes with both variables at this level, shared among the sheet's
# columns, leaves at most this part of the MICe, and leaves less than so many shuffles of it.
_BY_CHANCE, _MOST_LEFT, _SHUFFLES = 0.01, 0.8, 5


class Trial(NamedTuple):
    """One pair and one column, on the samples that have the column."""

    pair: int
    column: Covariate
    before: float  # the pair's MICe
    after: Scored
    n: int
    explains: bool = False

    @property
    def mic_e(self) -> float:
        return float(self.after.mic_e[self.pair])

    @property
    def rank(self) -> tuple[float, str]:
        """The column that lowers MICe most comes first."""
        return self.mic_e - self.before, str(self.column.name)


def trials(
    scan: Finished, sheet: Sheet, group: Hashable, pairs: Sequence[Pair], left_out: dict[str, str]
) -> Iterator[Trial]:
    """Each of one group's pairs with each usable column. Why others are not goes in `left_out`."""
    rows = sheet.rows(group)
    labels = pd.Index(rows.astype(str)) if sheet.labels is None else sheet.labels[rows]
    fewest = scan.manifest.settings.fewest_rows(len(rows))
    scorer = Scorer(scan, group, pairs, labels)
    whole = scorer.before(np.arange(len(rows)))
    for name, series in sheet.columns.iloc[rows].items():
        column = covariate(name, series)
        known = np.flatnonzero(~np.isnan(column.values))
        if reason := _why_unusable(scorer, column, len(known), fewest):
            left_out[name] = reason
            continue
        before = whole if len(known) == len(rows) else scorer.before(known)
        after, found = scorer.after(column), []
        for index, pair in enumerate(pairs):
            if name in (str(pair[0].name), str(pair[1].name)):
                left_out[name] = "one of the pair"
            elif (n := int(shared_rows(*pair)[known].sum())) < fewest:
                left_out[name] = f"present in only {n:,} of the pair's samples"
            else:
                found.append(Trial(index, column, float(before[index]), after, n))
        level = _BY_CHANCE / len(sheet.columns.columns)
        likely = [
            trial
            for trial in found
            if trial.mic_e <= _MOST_LEFT * trial.before
            and all(association_p(each, column) <= level for each in pairs[trial.pair])
        ]
        explained = {trial.pair for trial in _beyond_shuffles(scan, scorer, likely)}
        yield from (trial._replace(explains=trial.pair in explained) for trial in found)


def _beyond_shuffles(scan: Finished, scorer: Scorer, likely: list[Trial]) -> list[Trial]:
    """Those of one column's trials that leave less MICe than each shuffle of the column does."""
    random = np.random.default_rng(scan.manifest.settings.seed)
    for _ in range(_SHUFFLES):
        if likely:
            values = likely[0].column.values.copy()
            values[~np.isnan(values)] = random.permutation(values[~np.isnan(values)])
            shuffled, pairs = likely[0].column._replace(values=values), [own.pair for own in likely]
            by_chance = scorer.after(shuffled, np.array(pairs)).mic_e
            likely = [own for own, mic in zip(likely, by_chance, strict=True) if own.mic_e < mic]
    return likely


def _why_unusable(scorer: Scorer, column: Covariate, known: int, fewest: int) -> str | None:
    if known < fewest:
        return f"present in only {known:,} samples"
    if column.levels < 2:
        return "constant"
    try:
        check(scorer.covariates(column), 2, known)
    except MicscanError:
        return f"too finely divided for {known:,} samples"
    return None
