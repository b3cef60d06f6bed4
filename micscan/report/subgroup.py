"""The samples that carry a scan's result: their colours, and the pairs that they account for."""

from typing import Any

import numpy as np
import pandas as pd

from micscan._settings import USUAL_FDR
from micscan.engine.stages.subgroup import MOST_SAMPLES, is_owed_to
from micscan.report.colouring import Colouring, Swatch
from micscan.report.placing import at_most
from micscan.results.folder.finished import Finished
from micscan.results.folder.manifest import Subgroup
from micscan.results.folder.values import read_pairs

SUBGROUP = "subgroup"


def subgroup_colouring(subgroup: Subgroup, samples: np.ndarray, group: Any) -> Colouring:
    """For these positions among one group's samples."""
    swatches = [
        Swatch(f"these {len(subgroup['samples']):,}", "#d55e00", "^"),
        Swatch("the rest", "#0072b2"),
    ]
    inside = np.isin(samples, subgroup["samples"]) & (group == subgroup["group"])
    return Colouring(SUBGROUP, swatches, np.where(inside, 0, 1))


def accounted_for(scan: Finished, subgroup: Subgroup, pairs: pd.DataFrame) -> pd.Series:
    """Whether each row `is_owed_to` those samples.

    The rows start with the scan's best. As in the scan's own count, only significant pairs of
    numbers are judged, and only in the subgroup's group.
    """
    pairs = pairs[pairs["q_value"] <= USUAL_FDR]
    if subgroup["group"] is not None:
        pairs = pairs[pairs["group"] == subgroup["group"]]
    read = dict(zip(pairs.index, read_pairs(scan, pairs), strict=True))
    read = {at: pair for at, pair in read.items() if all(each.levels is None for each in pair)}
    if not read:
        return pd.Series(dtype=bool)
    everyone = np.arange(len(next(iter(read.values()))[0].values))
    samples = everyone[at_most(MOST_SAMPLES, len(everyone))]
    x, y = (
        pd.DataFrame([pair[end].values[samples] for pair in read.values()]).rank(axis=1).to_numpy()
        for end in (0, 1)
    )
    members, best = np.isin(samples, subgroup["samples"]), max(subgroup["of"], 1)
    return pd.Series(is_owed_to(members, x, y, scan.resolution, best), list(read))
