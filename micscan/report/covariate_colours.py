"""The colours that show which samples are alike, among an adjusted pair's real values."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.adjusting.labelled import Labelled
from micscan.report.colouring import Colouring, colouring, label_of
from micscan.report.placing import at_most
from micscan.results.folder.covariates import ScanCovariates, read_covariates
from micscan.results.folder.finished import Finished
from micscan.results.folder.values import Variable

_MOST_CROSSED = 8
# Enough to tell which covariate matters most.
_MOST_VARIABLES, _MOST_SAMPLES, _BINS = 200, 2000, 6


class CovariateColours(NamedTuple):
    """One colouring for all the samples of a scan, so that its legend holds for any plot."""

    everyone: Colouring
    covariates: ScanCovariates

    def of(self, group: Hashable, samples: np.ndarray | slice) -> Colouring:
        """For these positions among one group's samples."""
        return self.everyone.take(self.covariates.rows(group)[samples])


def stored_colours(
    scan: Finished, drawn: Sequence[tuple[Hashable, Variable]]
) -> CovariateColours | None:
    """For plots of these real variables, each after its group. None if there is nothing to show."""
    if not drawn or (stored := read_covariates(scan)) is None:
        return None
    rows = {group: stored.rows(group) for group in {group for group, _ in drawn}}
    found = by_covariates(stored.everyone, ((rows[group], each) for group, each in drawn))
    return None if found is None else CovariateColours(found, stored)


def by_covariates(
    covariates: Labelled, drawn: Iterable[tuple[np.ndarray, Variable]]
) -> Colouring | None:
    """The colouring that tells most about the variables, each after the places of its samples."""
    choices = [colouring(column) for column in _choices(covariates)]
    told = np.zeros(len(choices))
    for samples, variable in islice(drawn, _MOST_VARIABLES):
        known = np.flatnonzero(~np.isnan(variable.values))
        known = known[at_most(_MOST_SAMPLES, len(known))]
        bins = variable.values[known]
        if variable.levels is None:
            bins = np.ceil(_BINS * pd.Series(bins).rank(pct=True).to_numpy())
        told += [_information(bins, each.classes[samples[known]]) for each in choices]
    return choices[told.argmax()]._replace(keeps_tables=True) if choices else None


def _choices(covariates: Labelled) -> list[pd.Series]:
    """The levels, crossed if that makes few, and each of the numbers. All have a name."""
    factors = [covariates.spelled(each) for each in covariates.columns if not each.smooth]
    numbers = [covariates.spelled(each) for each in covariates.columns if each.smooth]
    if covariates.depth is not None:
        numbers.append(pd.Series(covariates.depth, name="depth"))
    scores = () if covariates.component_scores is None else covariates.component_scores
    numbers += [pd.Series(own, name=f"component {at}") for at, own in enumerate(scores, 1)]
    if len(factors) > 1:
        codes, crossed = pd.MultiIndex.from_arrays(factors).factorize()
        if len(crossed) <= _MOST_CROSSED:
            labels = np.array([", ".join(map(label_of, levels)) for levels in crossed], object)
            factors = [pd.Series(labels[codes], name=", ".join(str(each.name) for each in factors))]
    return factors + numbers


def _information(first: np.ndarray, second: np.ndarray) -> float:
    """The mutual information of two sets of classes, less Miller and Madow's bias."""

    def entropy(classes: np.ndarray) -> float:
        shares = np.unique(classes, return_counts=True)[1] / len(classes)
        return float((len(shares) - 1) / (2 * len(classes)) - shares @ np.log(shares))

    return entropy(first) + entropy(second) - entropy(first + 1j * second)
