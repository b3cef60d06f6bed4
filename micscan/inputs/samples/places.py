"""Where each sample of one side is on the other: by label, or else by position."""

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan._limits import MIN_ROWS
from micscan.inputs.containers.frames import is_default
from micscan.inputs.samples.identifiers import Key, Side, choose_keys
from micscan.inputs.samples.labels import find_labels, only_counts
from micscan.inputs.samples.sides import table_side
from micscan.inputs.stored import some
from micscan.inputs.table import Table


def locate(table: Table, side: Side, sample_column: str | None) -> tuple[np.ndarray, Key | None]:
    """Each sample's position on the other side or -1, and what labels that side."""
    own = table_side(table, "data")
    keys = choose_keys(own, side, sample_column)
    left, right = (None if key is None else key.titled for key in keys)
    if is_labelled(left) and not is_labelled(right):
        # Labels that share nothing are a mistake to report, and no reason to go by position.
        unshared = [key for key in side.keys() if not key.numeric]  # noqa: SIM118
        if likely := [key for key in unshared if key.is_named or key.column == 0]:
            keys, right = (keys[0], likely[0]), likely[0].titled
    places = _find(left, right, (own.size, side.size), (own.title, side.title))
    if places is None and not (is_labelled(left) and is_labelled(right)):
        warn_if_by_position(own, side, files=(bool(table.notes), False))
    return np.arange(own.size) if places is None else places, keys[1]


def match(
    left: pd.Index | None, right: pd.Index | None, sizes: tuple[int, int], sides: tuple[str, str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The positions of the shared samples on each side, or None where they pair up as they are."""
    places = _find(left, right, sizes, sides)
    if places is None:
        return None
    shared = np.flatnonzero(places >= 0)
    if len(shared) < max(sizes):
        assert left is not None
        assert right is not None
        alone = left[places < 0], right.delete(places[shared])
        left_out = "; ".join(
            f"{len(labels):,} only in {side} ({some(labels)})"
            for labels, side in zip(alone, sides, strict=True)
            if len(labels)
        )
        sharing = f"Samples are matched by label, and {' and '.join(sides)} share {len(shared):,}"
        if len(shared) < MIN_ROWS <= min(sizes):
            raise MicscanError(
                f"{sharing}, too few for a pair: {left_out}. Label the same samples alike in "
                "both, or name the column of labels in sample_column (--sample-column)."
            )
        warn(f"{sharing}. Left out: {left_out}.")
    return shared, places[shared]


def _find(
    left: pd.Index | None, right: pd.Index | None, sizes: tuple[int, int], sides: tuple[str, str]
) -> np.ndarray | None:
    """Each left sample's position on the right or -1; None where positions correspond."""
    if left is None or right is None or only_counts(left, right) or only_counts(right, left):
        if sizes[0] != sizes[1]:
            raise MicscanError(
                f"{sides[0]} has {sizes[0]:,} samples and {sides[1]} has {sizes[1]:,}. Give both "
                "the same length, or label the samples of both so that they can be matched; "
                "sample_column (--sample-column) names a column of labels."
            )
        return None
    return None if left.equals(right) else find_labels(left, right, sides)


def is_labelled(labels: pd.Index | None) -> bool:
    return labels is not None and not is_default(labels)


def warn_if_by_position(left: Side, right: Side, files: tuple[bool, bool]) -> None:
    """Position is in doubt where both sides seem to have labels, or a file has lost its own."""
    sides = left, right
    if all(side.own is not None and is_labelled(side.own.labels) for side in sides):
        return  # equal labels
    carried = [
        [key for key in side.keys() if key.is_named or not key.numeric]  # noqa: SIM118
        for side in sides
    ]
    cure = "name it in sample_column (--sample-column) or id_column (--id-column)"
    if all(carried):
        ours, theirs = (some(keys[0].labels) for keys in carried)
        warn(
            f"Samples are matched by position, as {left.title} ({ours}) and {right.title} "
            f"({theirs}) have no labels in common. If a column holds the labels, {cure}."
        )
        return
    for side, file, to, keys in zip(sides, files, sides[::-1], carried[::-1], strict=True):
        if file and side.own is None and keys:
            warn(
                f"The file for {side.title} has no sample labels, so its samples are matched to "
                f"{to.title} by position. If a column holds the labels, {cure}."
            )
