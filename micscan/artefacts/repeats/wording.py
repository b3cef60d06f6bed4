"""The one warning that samples are not independent, with its cures."""

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import MIN_ROWS
from micscan._paths import for_shell
from micscan.adjusting.covariates import MOST_NUMERIC_LEVELS, Covariate, Covariates
from micscan.adjusting.freedom import check
from micscan.adjusting.numbering import names_levels
from micscan.artefacts.repeats.columns import Column
from micscan.artefacts.repeats.names import plural_of
from micscan.artefacts.repeats.neighbours import Replicates
from micscan.artefacts.repeats.subjects import Subjects
from micscan.inputs.stored import some

NOT_INDEPENDENT = "are not independent, so p-values are too small"


def of_subjects(found: Subjects, where: str) -> str:
    """`where` names the group, if there is one."""
    column, traits = found
    subjects = plural_of(column.name) if column.is_named else "sets"
    counted = f"{column.count:,} {subjects} in the column {column.name!r}"
    constant = f"{some(traits)} {'is' if len(traits) == 1 else 'are'} constant within each of"
    return (
        f"The {len(column.levels):,} samples{where} {NOT_INDEPENDENT}: "
        f"{constant if traits else 'they come from'} {counted}, and the samples of one are alike. "
        f"{_cures(column, subjects, traits=bool(traits))}"
    )


def of_replicates(found: Replicates, labels: pd.Index, where: str) -> str:
    """`labels` are those of all the samples."""
    first, second = np.sort([found.samples[0], found.nearest[0]])
    examined = "them" if found.examined == len(labels) else f"the first {found.examined:,}"
    cause = (
        f"The {len(labels):,} samples{where} {NOT_INDEPENDENT}: "
        f"{len(found.samples):,} of {examined} come in near-identical sets, as "
        f"replicates or repeated visits do, such as {some(labels[[first]])} and "
        f"{some(labels[[second]])}."
    )
    if (column := found.column) is not None:
        return f"{cause} The sets follow the column {column.name!r}. {_cures(column, 'sets')}"
    return (
        f"{cause} Give each sample's subject in a column of a sample sheet. To ask between "
        "subjects, name it in aggregate_by (--aggregate-by); to ask within them, in adjust "
        "(--adjust). If the values were smoothed over neighbours, scan the raw ones."
    )


def _cures(column: Column, subjects: str, *, traits: bool = False) -> str:
    """Only those that would not be refused. `traits` says that some are constant in a subject."""
    name = str(column.name)
    smooth = column.is_numeric and len(column.labels) > MOST_NUMERIC_LEVELS
    between, within = (
        f"{option}={name!r} (--{option.replace('_', '-')} {for_shell(name)})"
        for option in ("aggregate_by", "adjust" + "_levels" * (smooth and not names_levels(name)))
    )
    within += ", which leaves out what is constant there" * traits
    if column.count < MIN_ROWS:
        return f"They are too few for aggregate_by. To ask within them, set {within}."
    if not _can_adjust_for(column):
        return f"To count each once, set {between}. Too few have a second sample for adjust."
    return f"To ask between {subjects}, set {between}; to ask within them, {within}."


def _can_adjust_for(column: Column) -> bool:
    levels = np.unique(column.levels[column.levels >= 0], return_inverse=True)[1]
    try:
        check(Covariates(None, (Covariate(column.name, False, 1.0 * levels),)), 0, len(levels))
    except MicscanError:
        return False
    return True
