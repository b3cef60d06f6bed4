"""The variable or the group that a user names after a scan."""

from typing import Any

from micscan._errors import MicscanError
from micscan.inputs.column_names import find
from micscan.inputs.naming import Lookup, ambiguous
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished


def find_variable(scan: Finished, asked: Any, ends: str = "xy") -> dict[str, Any]:
    """The variable's name, under each of the columns `ends` that can hold it."""
    found = find_variables(scan, asked, ends)
    if len(found) > 1:
        raise ambiguous(str(asked), [printable(next(iter(each.values())), 400) for each in found])
    return found[0]


def find_variables(scan: Finished, asked: Any, ends: str = "xy") -> list[dict[str, Any]]:
    """All that could be meant, one or more, each as `find_variable` gives it. 7 and "7" are one."""
    known = [(end, name) for end in ends for name in scan.names[end].to_pylist()]
    labels = (
        [each for end in ends for each in scan.labels[end].to_pylist()] if scan.labels else None
    )
    lookup = Lookup([str(name) for _, name in known], labels)
    where = f" in {scan.side(ends)}" if scan.has_other and len(ends) == 1 else ""
    found: dict[str, dict[str, Any]] = {}
    for at in lookup.some(str(asked), f"The scan has no variable {asked!r}{where}."):
        end, name = known[at]
        found.setdefault(str(name), {})[end] = name
    return list(found.values())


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
