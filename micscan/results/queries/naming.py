"""The variable or the group that a user names after a scan."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from micscan._errors import MicscanError
from micscan.inputs.column_names import find, nearest
from micscan.inputs.stored import some
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished

_RANKS_APART = re.compile("[;|]")
_RANK = re.compile(r"^(?:[a-z]{1,2}|D_\d+)__")  # as in g__Bacteroides
_MOST_LISTED = 10


class _Known(NamedTuple):
    end: str
    name: Any
    label: str | None


def find_variable(scan: Finished, asked: Any, ends: str = "xy") -> dict[str, Any]:
    """The variable's name, under each of the columns `ends` that can hold it."""
    found = find_variables(scan, asked, ends)
    if len(found) > 1:
        names = [repr(printable(name, 400)) for each in found for name in list(each.values())[:1]]
        raise MicscanError(
            f"{str(asked)!r} could be any of {len(found):,} variables: {listed(names)}. Give the "
            "name of one."
        )
    return found[0]


def find_variables(scan: Finished, asked: Any, ends: str = "xy") -> list[dict[str, Any]]:
    """All that could be meant, one or more, each as `find_variable` gives it.

    A name comes before a label, and a label before the last part of a lineage. 7 and "7" are one.
    """
    text = str(asked)
    known = [each for end in ends for each in _known(scan, end)]
    for spellings in (_name, _label, _last_parts):
        found: dict[str, dict[str, Any]] = {}
        for each in known:
            if text in spellings(each):
                found.setdefault(str(each.name), {})[each.end] = each.name
        if found:
            return list(found.values())
    where = f" in {scan.side(ends)}" if scan.has_other and len(ends) == 1 else ""
    spelled = (word for way in (_name, _label, _last_parts) for each in known for word in way(each))
    near = nearest(text, list(dict.fromkeys(spelled)))
    begin = some([each.name for each in known[:3]])
    hint = f"Did you mean {some(near)}?" if near else f"Its names begin: {begin}."
    raise MicscanError(f"The scan has no variable {asked!r}{where}. {hint}")


def find_group(scan: Finished, group: Any) -> int | None:
    """The group's place in the manifest, or None in a scan without groups."""
    if (groups := scan.manifest.groups) is None:
        if group is not None:
            raise MicscanError("The scan has no groups. Leave out group (--group).")
        return None
    if group is None:
        raise MicscanError(
            f"The scan has groups, such as {str(groups[0])!r}. Name one as group (--group)."
        )
    return find(str(group), list(map(str, groups)), "group")


def group_of_rows(scan: Finished, group: Any) -> int | None:
    """The place of a group whose pairs are asked for, or None for all."""
    place = None if group is None else find_group(scan, group)
    if place is not None and scan.manifest.group_at(place) == scan.manifest.reference:
        raise MicscanError(
            f"{group!r} is the reference group, which has no rows of its own: its scores are in "
            "the columns that end in _ref. Name another group."
        )
    return place


def _known(scan: Finished, end: str) -> Iterator[_Known]:
    names = scan.names[end].to_pylist()
    labels = scan.labels[end].to_pylist() if scan.labels else [None] * len(names)
    return (_Known(end, *each) for each in zip(names, labels, strict=True))


def _name(variable: _Known) -> list[str]:
    return [str(variable.name)]


def _label(variable: _Known) -> list[str]:
    return [] if variable.label is None else [variable.label]


def _last_parts(variable: _Known) -> list[str]:
    """The lowest rank that its name or label fills, with and without the rank's letter."""
    last = []
    for lineage in _name(variable) + _label(variable):
        parts = (part.strip() for part in _RANKS_APART.split(lineage))
        last += [part for part in parts if _RANK.sub("", part).strip("_")][-1:]
    return last + [_RANK.sub("", part) for part in last]


def listed(candidates: list[str]) -> str:
    """The first few, for an error."""
    more = max(len(candidates) - _MOST_LISTED, 0)
    return ", ".join(candidates[:_MOST_LISTED]) + f" and {more:,} more" * bool(more)
