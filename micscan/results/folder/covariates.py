"""What an adjusted scan stores of its samples' covariates, read from covariates.parquet."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from micscan.adjusting.covariates import Covariates, covariate
from micscan.adjusting.labelled import Labelled, labelled
from micscan.results.folder.finished import Finished, parquet_file
from micscan.results.folder.layout import COMPONENT_PREFIX, COVARIATE_PREFIX, COVARIATES, DEPTH


class ScanCovariates(NamedTuple):
    """Those of every sample, group after group, in the order of the stored values."""

    everyone: Labelled
    groups: np.ndarray  # each sample's, as text

    def rows(self, group: Hashable) -> np.ndarray:
        """The samples of one group, which is None where there are no groups."""
        return np.flatnonzero(self.groups == str(group))


def read_covariates(scan: Finished) -> ScanCovariates | None:
    """None if the scan was not adjusted, or is of a format that does not store them."""
    if (adjustment := scan.manifest.adjustment) is None or not scan.manifest.keeps_input:
        return None
    with parquet_file(scan.path / COVARIATES) as file:
        frame = file.read().to_pandas()
    cells = [frame[COVARIATE_PREFIX + each["name"]] for each in adjustment["covariates"]]
    columns = tuple(
        covariate(each["name"], own, each["treatment"] == "smooth")
        for each, own in zip(adjustment["covariates"], cells, strict=True)
    )
    depth = frame[DEPTH].to_numpy(float, copy=True) if adjustment["depth"] else None
    found = [name for name in frame if name.startswith(COMPONENT_PREFIX)]
    scores = frame[found].to_numpy(float).T.copy() if found else None
    samples = scan.manifest.input.samples
    groups = frame["group"].to_numpy(str) if "group" in frame else np.full(samples, str(None))
    everyone = Covariates(None, columns, depth, adjustment["components"], scores)
    return ScanCovariates(labelled(everyone, cells), groups)


def stored_covariates(scan: Finished, group: Hashable) -> Covariates | None:
    """Those of one group's samples, by its label. None where `read_covariates` gives None."""
    if (stored := read_covariates(scan)) is None:
        return None
    own = stored.everyone.take(stored.rows(group))
    if (scores := own.component_scores) is None:
        return own
    # Another group may have components that this one lacks.
    scores = scores[~np.isnan(scores).all(axis=1)]
    return replace(own, component_scores=scores if len(scores) else None)
