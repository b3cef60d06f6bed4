"""What a file's columns are for: naming the rows, describing them, or holding data."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from micscan._errors import MicscanError
from micscan.inputs.column_names import coordinates, find, names_identifiers, names_samples
from micscan.inputs.files.cells.numbers import is_missing, looks_numeric
from micscan.inputs.files.cells.rows import matches
from micscan.inputs.files.cells.words import BOOLEAN, ISO_DATE
from micscan.inputs.files.known import Known
from micscan.inputs.files.options import Reading
from micscan.inputs.files.selection import choose
from micscan.inputs.not_samples.evidence import annotation_note
from micscan.inputs.not_samples.formats import Format
from micscan.inputs.orientation import warn_if_transposed
from micscan.inputs.stored import Dataset, Source

UNNAMED = ("", "Unnamed: 0")


class Roles(NamedTuple):
    """Positions of columns: the one that names the rows, if any, and those that may hold data."""

    identifier: int | None
    data: np.ndarray
    notes: tuple[str, ...]
    labels: Mapping[int, str]


def assign_roles(
    header: list[str] | None,
    width: int,
    column: Callable[[int], pa.Array],
    reading: Reading,
    known: Known | None = None,
) -> Roles:
    """Find the identifier column, and leave out those that are known not to hold data.

    `column` gives the text of the column at a position.
    """
    names, in_rows = header or list(map(str, range(width))), reading.variables == "rows"
    known = known or Known(Format(""))
    labels = [known.labels.get(i, name) for i, name in enumerate(names)]
    option = "ignore_columns (--ignore-columns)"
    ignored = reading.lists.spelled_out(reading.ignore_columns, {*names, *labels}, option)
    left_out = {find(n, names if n in names else labels, "column") for n in ignored}
    left_out |= {i for i, name in enumerate(names) if not name and not any(column(i).to_pylist())}
    candidates = [i for i in range(width) if i not in left_out and i not in known.labels]
    identifier = None
    if isinstance(reading.id_column, str):
        identifier = find(reading.id_column, names, "column")
    elif reading.id_column is None and known.identifier is not None:
        identifier = known.identifier
    elif reading.id_column is None and candidates:
        identifier = find_identifier(names, candidates, column, in_rows)
    notes = list(known.notes)
    if identifier is not None:
        which = f"Column {names[identifier]!r}"
        if identifier == 0 and not (header and names[0]):
            which = "The first column"
        notes.append(f"{which} names the {'variables' if in_rows else 'samples'}.")
        left_out.add(identifier)
    describing = set(known.annotation) | {known.identifier or 0} - {0}
    if known.identifier == 0 or (identifier is not None and names[0] in UNNAMED):
        describing.add(0)
    data = np.ones(width, bool)
    data[[*left_out, *describing]] = False
    if in_rows and reading.chooses_samples:
        data = choose(names, labels, data, reading)
        data[list(left_out)] = False
    if annotations := sorted(i for i in describing - left_out if not data[i]):
        notes.append(annotation_note([names[i] or "column 1" for i in annotations]))
    return Roles(identifier, np.flatnonzero(data), tuple(notes), known.labels)


def as_source(
    dataset: Dataset, kind: str, reading: Reading, known: Known | None, corner: str | None
) -> Source:
    """A table whose columns have their roles. `corner` names the one that labels its rows."""
    if known:
        dataset = replace(dataset, annotation=known.describing(dataset.samples))
    elif corner is not None:
        warn_if_transposed(dataset, corner, reading.variables)
    if reading.variables != "rows":
        dataset = replace(dataset, label_column=corner)
    # Some formats leave no room for annotation that they do not know.
    complete = known is not None and (known.format.fixed is not None or bool(known.format.blocks))
    mixed = reading.variables == "rows" and not complete
    return Source(dataset, kind, reading.variables or "columns", True, mixed)


class Content:
    """What one column holds."""

    def __init__(self, text: pa.Array) -> None:
        self.present = present = text.filter(~is_missing(text, ()))
        number = looks_numeric(present)
        self.words = int(np.sum(~number & ~matches(present, f"{BOOLEAN}|{ISO_DATE}")))
        self.textual = self.words > 0 and 2 * self.words >= len(present)
        self.whole = len(present) > 0 and bool((matches(present, r"-?\d+") == number).all())
        self.whole &= bool(number.any())
        self.zeros = bool(matches(present, r"0\d+").any())
        self.padded = self.whole and self.zeros
        self.distinct = len(pc.unique(text)) / len(text)


def find_identifier(
    names: list[str], candidates: list[int], column: Callable[[int], pa.Array], in_rows: bool
) -> int | None:
    """The first candidate if it looks like labels, or else one that is named like them."""
    if in_rows:
        candidates = sorted(set(candidates) - coordinates(names)) or candidates
    place, *others = candidates
    name, first = names[place], Content(column(place))
    if name in UNNAMED:
        # pandas and R number the rows when the names are in a column of their own.
        if others and counts_rows(first.present):
            second = Content(column(others[0]))
            named = names_identifiers(names[others[0]])
            if (second.textual or (named and second.whole)) and (
                in_rows or (named and second.distinct == 1)
            ):
                return others[0]
        return place
    if not in_rows and first.distinct < 0.5 and not names_samples(name):  # such as a plate's
        for other in (other for other in others if names_samples(names[other])):
            if names_identifiers(name) and Content(column(other)).distinct > 0.8:
                return other
    if names_identifiers(name) and (first.words or first.zeros or first.whole or in_rows):
        return place
    if first.padded or (first.textual and (in_rows or first.distinct > 0.9)):
        return place
    for other in others:
        if names_identifiers(names[other]) or not names[other]:
            content = Content(column(other))
            numbered = content.whole and names[other].lower().endswith("id")
            if (content.textual or content.padded or numbered) and (
                in_rows or content.distinct == 1
            ):
                return other
    return _identifier_of_variables(names, candidates, column, first) if in_rows else None


def counts_rows(text: pa.Array) -> bool:
    """Whether the cells are the rows' numbers, from 0 or 1."""
    numbers = list(map(str, range(len(text) + 1)))
    return [cell.removesuffix(".0") for cell in text.to_pylist()] in (numbers[:-1], numbers[1:])


def _identifier_of_variables(
    names: list[str], candidates: list[int], column: Callable[[int], pa.Array], first: Content
) -> int | None:
    """Variables need names, so look further than for samples, and ask rather than guess."""
    place, *others = candidates
    if not looks_numeric(first.present).any() and len(first.present):
        return place  # dates, for instance
    nearby = {other: Content(column(other)) for other in dict.fromkeys(others[:3] + others[-1:])}
    if first.whole and first.distinct > 0.9 and len(first.present) > 1:
        fractions = not any(content.whole for content in nearby.values())
        if first.words or (fractions and len(first.present) >= 5):
            return place
        raise MicscanError(
            f"Column {names[place]!r} holds distinct whole numbers, which could be the variables' "
            f"names or a sample. Set id_column (--id-column {names[place]}), or id_column=False "
            "(--no-id-column)."
        )
    return next((other for other, content in nearby.items() if content.textual), None)
