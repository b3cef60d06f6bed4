"""Before a scan: whether several of its samples come from one subject."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from micscan._errors import warn
from micscan.artefacts.repeats import wording
from micscan.artefacts.repeats.columns import Column, read_columns
from micscan.artefacts.repeats.names import Role, role_of
from micscan.artefacts.repeats.neighbours import find_replicates
from micscan.artefacts.repeats.sides import Side
from micscan.artefacts.repeats.subjects import find_subjects
from micscan.engine.jobs.pairs import Listed
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import Study
from micscan.inputs.stored import some

_MOST_GROUPS = 12
_NAMES_READ = 500  # a wider table is one of measurements only


def warn_of_repeats(study: Study) -> bool:
    """Warn, once, if the samples of an adjusted study are not independent, and return whether so.

    What is judged is the adjusted values, so any adjusting that removes the likeness is a cure.
    """
    parts = sorted(filter(study.is_scored, study.parts), key=lambda part: -len(part.samples))
    columns = read_columns(_cells(study))
    looks = [
        (part, [column.take(part.samples) for column in columns], _sides(study, part))
        for part in parts[:_MOST_GROUPS]
    ]
    for part, own, sides in looks:
        if subjects := find_subjects(own, sides, compared=study.settings.compares):
            # One that was adjusted for as a trend has had the warning of numbered subjects.
            if not _is_adjusted_for(part, subjects.column):
                message = wording.of_subjects(subjects, study.in_group(part))
                warn(message + _provisos(study, part, columns, subjects.column))
            return True
    if study.normalised:  # samples of one depth have the same values for their zeros
        return False
    for part, own, sides in looks:
        unused = [column for column in own if not _is_adjusted_for(part, column)]
        if replicates := find_replicates(unused, sides):
            labels = study.data.samples
            labels = pd.Index(part.samples) if labels is None else labels[part.samples]
            message = wording.of_replicates(replicates, labels, study.in_group(part))
            warn(message + _provisos(study, part, columns, replicates.column))
            return True
    return False


def _sides(study: Study, part: Part) -> list[Side]:
    pairs = study.choice.among(part.usable)
    ends = list(map(np.unique, pairs[:2])) if isinstance(pairs, Listed) else list(pairs[:2])
    given, own = part.given or part.tables, len(part.data.names)
    return [
        Side.of(part.tables[second], given[second], numbers - own * second)
        for end in ends
        for second, numbers in enumerate((end[end < own], end[end >= own]))
        if len(numbers)
    ]


def _cells(study: Study) -> Iterator[tuple[Hashable, pd.Series]]:
    """The columns in which `adjust` would seek a name, and the annotation that a sheet hides."""
    seen: set[str] = set()
    for frame in [study.sheet, *(table.annotation for table in study.tables)]:
        if frame is not None:
            yield from ((name, cells) for name, cells in frame.items() if str(name) not in seen)
            seen |= set(map(str, frame.columns))
    for table in study.tables:
        few = len(table.names) <= _NAMES_READ
        named = [at for at, name in enumerate(table.names if few else ()) if _is_named(name)]
        for at in sorted({*table.categories, *named}):
            if str(table.names[at]) not in seen:
                cells = table.categories[at] if at in table.categories else table.values(at)
                yield table.names[at], pd.Series(cells)
    labels = study.data.samples
    if labels is not None and (labels.nlevels > 1 or labels.has_duplicates):
        names = labels.names if labels.nlevels > 1 else [study.data.label_column or labels.name]
        for at, name in enumerate(names):
            if name is not None and str(name) not in seen:
                yield name, pd.Series(labels.get_level_values(at))


def _is_named(name: Hashable) -> bool:
    """Whether a variable's name says that it labels subjects. ID2 and PID1 are genes."""
    return role_of(name) < Role.UNKNOWN and not any(map(str.isdigit, str(name)))


def _is_adjusted_for(part: Part, column: Column) -> bool:
    covariates = () if part.covariates is None else part.covariates.columns
    return any(str(each.name) == str(column.name) for each in covariates)


def _provisos(study: Study, part: Part, columns: list[Column], named: Column | None) -> str:
    """What else the cures need. `columns` are of all samples, and the `named` of the part's."""
    if named is None:
        return ""
    words, whole = "", next(column for column in columns if column.labels is named.labels)
    if study.sheet is not None and named.name not in study.sheet.columns:
        words += " Either needs that column in the sample sheet."
    if any(
        named.sizes @ whole.take(each.samples).sizes for each in study.parts if each is not part
    ):
        groups = some(study.group_columns) or "the column of groups"
        words += f" Some are in several groups, so name {groups} in aggregate_by too."
    return words
