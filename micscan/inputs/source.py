"""What every file reader returns."""

from typing import NamedTuple

from micscan._errors import warn
from micscan._settings import Orientation
from micscan.inputs.dataset import Dataset


class Source(NamedTuple):
    """A file's data, the name of its format, and where the file had its variables."""

    dataset: Dataset
    kind: str
    orientation: Orientation


def fixed_orientation(kind: str, usual: Orientation, asked: Orientation | None) -> Orientation:
    """The orientation of a format that has one of its own. The user may overrule it."""
    if asked not in (None, usual):
        warn(
            f"In {kind} the features are in {usual}, so variables='{asked}' compares samples with "
            "each other. To compare the features, leave out variables (--variables)."
        )
    return asked or usual
