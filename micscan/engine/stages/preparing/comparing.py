"""What `compare_to` asks of the groups."""

from collections.abc import Hashable, Sequence

import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import MIN_COMPARED
from micscan._settings import as_one_label
from micscan.categories.choosing import tested_levels
from micscan.engine.stages.preparing.aligning import Groups
from micscan.engine.stages.preparing.part import Part
from micscan.inputs.stored import some

_OPTION = "compare_to (--compare-to)"
_MANY_LEVELS = "a category of three or more levels, which has no trend or shape to compare"
_OTHER_LEVELS = "a category with other levels than in the reference group"


def check_groups(groups: Groups, asked: str) -> str:
    """The reference's label as text, or an error if the groups cannot be compared."""
    labels = [label for label, _ in groups]
    if labels == [None]:
        raise MicscanError(
            f"{_OPTION} names one of the groups, and there are none. Give groups (--group-column "
            "or --groups)."
        )
    found = _matching(labels, asked)
    if not found:
        raise MicscanError(
            f"{_OPTION} is {asked!r}, and no group has that label. The groups are "
            f"{some(pd.Index(labels, tupleize_cols=False), 12)}."
        )
    if len(labels) == 1:
        raise MicscanError(
            f"All the samples are in the group {found[0]!r}, so {_OPTION} has nothing to compare "
            "it to. Give groups with two labels or more."
        )
    if small := [f"{label!r} has {len(at)}" for label, at in groups if len(at) < MIN_COMPARED]:
        more = f", and {len(small) - 5:,} more have too few" * (len(small) > 5)
        raise MicscanError(
            f"{_OPTION} needs at least {MIN_COMPARED} samples in each group, and "
            f"{', '.join(small[:5])}{more}. Merge small groups, or leave them out with where "
            "(--where)."
        )
    return str(found[0])


def _matching(labels: Sequence[Hashable], asked: str) -> list[Hashable]:
    """By text, or else by number, since a column with gaps holds 1 as 1.0."""
    numbers = pd.to_numeric(pd.Series([asked, *map(str, labels)], dtype=object), errors="coerce")
    return [label for label in labels if asked in (str(label), as_one_label(label))] or [
        label for label, number in zip(labels, numbers[1:], strict=True) if number == numbers[0]
    ]


def with_like_categories(part: Part, reference: Part) -> Part:
    """With the categories skipped whose order would not mean the same in both groups."""
    skipped, first = {}, 0
    for table, theirs in zip(part.tables, map(tested_levels, reference.tables), strict=True):
        for at, levels in tested_levels(table).items():
            if len(levels) > 2:
                skipped[first + at] = _MANY_LEVELS
            elif len(other := theirs.get(at, levels)) == 2 and set(other) != set(levels):
                skipped[first + at] = _OTHER_LEVELS
        first += len(table.names)
    return part._replace(skipped=skipped | part.skipped)
