"""`@FILE` among an option's names, which stands for the names in that file."""

import os
from collections.abc import Callable, Container, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from micscan._errors import MicscanError, warn
from micscan._paths import expand_home
from micscan.inputs.column_names import names_identifiers
from micscan.inputs.stored import some


class Grid(NamedTuple):
    """One way to read a small table: rows of text, with "" for a gap.

    With no `header`, the first row may be one. `mark` is a text file's separator.
    """

    cells: np.ndarray
    header: list[str] | None = None
    mark: str | None = None


def is_list(name: Any) -> bool:
    """Whether this may stand for a file's names."""
    return isinstance(name, str) and name.startswith("@") and len(name) > 1


class Lists:
    """The files of one call, each read once by `read`, and what was taken from them."""

    def __init__(self, read: Callable[[str], list[Grid]]) -> None:
        self._read = cache(read)
        self._taken: dict[str, list[str]] = {}

    def spelled_out(
        self, names: Iterable[Any], known: Container[str], option: str, *, needed: bool = False
    ) -> tuple[Any, ...]:
        """The names, with a file's in place of each `@FILE` that is not itself `known`.

        Those of a file that are not known are left out with a warning, unless all are `needed`.
        """

        def of_file(name: str) -> list[str]:
            if not os.path.exists(expand_home(name[1:])):
                raise MicscanError(
                    f"{option} has {name!r}, which is neither a name in the table nor @ and the "
                    "path of a file. Check the path."
                )
            listed = _names(self._read(name[1:]), known)
            self._taken[name] = _known(listed, known, f"{name[1:]}, for {option}", needed)
            return self._taken[name]

        return _replaced(names, lambda name: [name] if name in known else of_file(name))

    def possible(self, names: Iterable[str], known: Container[str]) -> tuple[str, ...]:
        """The same for a first look, which says nothing and keeps the names that are not known."""

        def of_file(name: str) -> list[str]:
            there = name not in known and os.path.exists(expand_home(name[1:]))
            return _names(self._read(name[1:]), known) if there else [name]

        return _replaced(names, of_file)

    def taken(self, names: Iterable[str]) -> tuple[str, ...]:
        """The names as they were spelled out."""
        return _replaced(names, lambda name: self._taken.get(name, [name]))


def _replaced(names: Iterable[Any], of_file: Callable[[str], list[str]]) -> tuple[Any, ...]:
    return tuple(each for name in names for each in (of_file(name) if is_list(name) else [name]))


def _names(grids: list[Grid], known: Container[str]) -> list[str]:
    """The first column, unless another has far more known names; or else the only row."""

    def count(names: list[str]) -> int:
        return sum(name in known for name in names)

    found: list[tuple[int, list[str]]] = []
    for grid in grids:
        columns = list(_columns(grid, known))
        counts = list(map(count, columns))
        first = next((at for at, own in enumerate(counts) if 2 * own >= max(counts)), None)
        # The first word of a name that the table lacks may be another name.
        if first is not None and (grid.mark != " " or not any(own for own, _ in found)):
            found.append((counts[first], columns[first]))
    return max(found, key=lambda each: each[0], default=(0, []))[1]


def _columns(grid: Grid, known: Container[str]) -> Iterator[list[str]]:
    """Each without its gaps, repeats, comments and header."""
    rows = [row for row in grid.cells.tolist() if row[0][:1] != "#" or row[0] in known]
    rows = list(filter(any, rows))
    headed = grid.header is None and len(rows) > 1
    for column in zip(*rows, strict=True) if headed or grid.header else rows:
        names = [name if name in known else name.strip() for name in column]
        if headed and names[0] not in known and (len(rows[0]) > 1 or _is_a_title(names[0])):
            del names[0]
        yield list(dict.fromkeys(filter(None, names)))


def _is_a_title(text: str) -> bool:
    return text in ("x", "V1", "0") or names_identifiers(text)  # as R and pandas write a vector


def _known(listed: list[str], known: Container[str], what: str, needed: bool) -> list[str]:
    lacking = [name for name in listed if name not in known]
    if len(lacking) == len(listed):
        raise MicscanError(
            f"The table has none of the names in {what}: {some(listed) or 'it is empty'}. List "
            "them one on a line, as the table spells them."
        )
    if lacking:
        message = f"The table lacks {len(lacking):,} of the {len(listed):,} names in {what}"
        if needed and lacking != listed[:1]:  # which may be a header
            raise MicscanError(f"{message}: {some(lacking, 5)}. Correct them, or take them out.")
        warn(f"{message}, which were passed over: {some(lacking, 5)}.")
    return [name for name in listed if name in known]
