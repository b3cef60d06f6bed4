"""Warnings that a study's groups may be taken to differ where they do not."""

import numpy as np

from micscan._errors import warn
from micscan._limits import MIN_COMPARED
from micscan.adjusting.fitting.holding import margins_of
from micscan.engine.jobs.reference import kept_by_ties
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import Study
from micscan.inputs.depth import sample_totals

# So many variables keep under this share of a correlation. Set by `benchmarks/comparing.py`.
_MANY, _LITTLE_KEPT = 0.25, 0.8
_UNEQUAL_DEPTH, _FEWEST_COUNTED, _FEW_VALUES = 1.3, 10, 10


def warn_of_groups(study: Study) -> None:
    """Say once that lists are no test of a difference, or what may mislead the test of one."""
    parts, reference = [part for part in study.parts if study.pairs(part)], study.reference
    if reference is None:
        if sum(len(part.samples) >= MIN_COMPARED for part in parts) > 1:
            warn(
                "Each group is scanned alone, and its list is no test of a difference: a pair is "
                "often kept in only one group by chance. To test which pairs differ, name the "
                "reference group in compare_to (--compare-to)."
            )
        return
    depths = _depths(study)
    for part in parts:
        if cause := _by_depth(depths, part, reference) or _by_ties(study, part, reference):
            warn(
                f"{cause}, which weakens relationships there. The test allows for as much as "
                "zeros and ties can explain, so it misses some pairs that are truly weaker there. "
                "It cannot allow for other noise, even with adjust_depth. Trust most the pairs "
                "that are stronger there or change sign, or thin counts to one depth first."
            )
            return


def _depths(study: Study) -> np.ndarray | None:
    """Each sample's total, if it is known or the table looks like counts."""
    if study.covariates is not None and study.covariates.depth is not None:
        return study.covariates.depth
    table = study.data
    if len(table.names) < _FEWEST_COUNTED or table.levels.max(initial=0) <= _FEW_VALUES:
        return None
    totals = sample_totals(table)
    return None if len(totals.not_counts) else totals.sums


def _by_depth(depths: np.ndarray | None, *parts: Part) -> str | None:
    if depths is None:
        return None
    medians = [float(np.median(depths[part.samples])) for part in parts]
    low = int(medians[1] < medians[0])
    if medians[1 - low] <= _UNEQUAL_DEPTH * medians[low]:
        return None
    return (
        f"The median total count is {medians[low]:,.0f} in group {parts[low].label!r} and "
        f"{medians[1 - low]:,.0f} in {parts[1 - low].label!r}, so the first has more noise"
    )


def _by_ties(study: Study, *parts: Part) -> str | None:
    sides = zip(*(part.tables for part in parts), strict=True)
    kept = np.hstack([kept_by_ties(*map(margins_of, tables)) for tables in sides])
    shares = (kept[:, study.usable(parts[0]) & study.asked] < _LITTLE_KEPT).mean(axis=1)
    if shares[low := int(shares.argmax())] < _MANY:
        return None
    return (
        f"{shares[low]:.0%} of the variables have many more zeros or ties in group "
        f"{parts[low].label!r} than in {parts[1 - low].label!r}"
    )
