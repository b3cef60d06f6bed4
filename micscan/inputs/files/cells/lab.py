"""What laboratories write among numbers: gaps, limits of detection, and percentages."""

import numpy as np

from micscan.inputs.files.cells.numbers import Kind
from micscan.inputs.files.cells.strays import counted

_MEANINGS = {
    Kind.ABSENT: "as missing",
    Kind.BELOW: "as tied below every number of their variable",
    Kind.ABOVE: "as tied above every number of their variable",
    Kind.PERCENT: "as the number before the sign",
}


def settle(values: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Give such cells their values, in each variable that is otherwise numbers.

    Both arrays are samples by variables. Returns which variables were settled.
    """
    settled = np.zeros(values.shape[1], bool)
    for variable in np.flatnonzero((kinds >= Kind.PERCENT).any(axis=0)).tolist():
        cells, kind = values[:, variable], kinds[:, variable]
        numbers = cells[(kind <= Kind.PERCENT) & ~np.isnan(cells)]
        if not len(numbers) or is_stray(cells, kind).any():
            continue
        finite = numbers[np.isfinite(numbers)]
        for side, sign in ((Kind.BELOW, 1), (Kind.ABOVE, -1)):
            if (beyond := kind == side).any():
                cells[beyond] = sign * _under(sign * finite, sign * cells[beyond])
        settled[variable] = True
    return settled


def is_stray(values: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Which cells have no place among numbers. 5% has none beside 0.07, which may be either."""
    bare = ((kinds < Kind.PERCENT) & (np.abs(values) > 0)).any(axis=0)
    return (kinds == Kind.WORD) | ((kinds == Kind.PERCENT) & bare)


def _under(numbers: np.ndarray, limits: np.ndarray) -> float:
    """A value below all of these, and near enough to plot: by custom, half the lowest."""
    known = np.concatenate([numbers, limits[np.isfinite(limits)], [0] * (not len(numbers))])
    least = known.min()
    if least > 0:
        return least / 2
    return min(least - (np.ptp(known) / 20 or 1), np.nextafter(least, -np.inf))


def describe(cells: list[str], kinds: np.ndarray) -> list[str]:
    """Notes that count the settled cells, by what they were read as."""
    notes = []
    for kind, meaning in _MEANINGS.items():
        if read := [cells[i] for i in np.flatnonzero(kinds == kind)]:
            listed = counted(read, 1 if kind == Kind.PERCENT else 6)
            notes.append(f"Read {len(read):,} cell{'s' * (len(read) > 1)} {meaning}: {listed}.")
    return notes
