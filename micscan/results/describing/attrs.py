"""A scan's facts as a frame's `attrs`, which pandas deep-copies in every operation."""

from typing import Any


class _Reasons(dict):
    """Names and reasons. Neither can change, so a shallow copy is as good as a deep one."""

    def __deepcopy__(self, _: dict[int, Any]) -> "_Reasons":
        return _Reasons(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled frame then opens where micscan is not installed.
        return dict, (dict(self),)


def as_attrs(info: dict[str, Any]) -> dict[str, Any]:
    """The same facts, in a form that is quick to copy however many variables were skipped."""
    skipped = info["skipped"]
    if info["groups"] is None:
        return info | {"skipped": _Reasons(skipped)}
    return info | {"skipped": {label: _Reasons(within) for label, within in skipped.items()}}
