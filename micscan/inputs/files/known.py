"""Holding a file's header against the table of formats."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from micscan._errors import MicscanError, warn
from micscan.inputs.files.cells.fields import annotation_frame
from micscan.inputs.files.cells.numbers import parse
from micscan.inputs.files.cells.rows import matches
from micscan.inputs.files.options import Reading
from micscan.inputs.not_samples import formats
from micscan.inputs.not_samples.formats import FORMATS, MEASURE, RSEM, Format, plain_names
from micscan.inputs.not_samples.long_form import Doubtful, why_long
from micscan.inputs.not_samples.measures import find_measures
from micscan.inputs.orientation import fixed_orientation, look_like_features
from micscan.inputs.stored import Notice, some

GLANCE = 200  # rows, evenly spaced


class Known(NamedTuple):
    """A recognised format, as it applies to one file. Columns are given by their positions."""

    format: Format
    annotation: Collection[int] = ()
    identifier: int | None = None
    labels: Mapping[int, str] = MappingProxyType({})  # where they are not the columns' own names
    notes: tuple[str, ...] = ()
    samples: pd.DataFrame | None = None  # what the file says of them

    def applied_to(self, reading: Reading) -> Reading:
        """The user's options, with what the format fixes."""
        variables = fixed_orientation(self.format.kind, self.format.variables, reading.variables)
        return replace(reading, variables=variables, missing=reading.missing + self.format.missing)

    def describing(self, labels: pd.Index | None) -> pd.DataFrame | None:
        """What the file says of the samples with these labels."""
        if self.samples is None or self.samples.index.equals(labels):
            return self.samples
        return self.samples[~self.samples.index.duplicated()].reindex(labels)


def _places(pattern: str, plain: list[str]) -> list[int]:
    """The columns that match, those of the pattern's first alternative first."""
    each = map(re.compile, re.split(r"\|(?![^(]*\))", pattern))
    both = [(i, name, name.replace(" ", "")) for i, name in enumerate(plain) if name]
    return [i for one in each for i, *spellings in both if any(map(one.fullmatch, spellings))]


def _recognise(names: list[str], reading: Reading) -> Known | None:
    """The header's format, with the labels of the columns of its block if it has blocks."""
    ends = plain_names(formats.ends(names)[1])
    lines = "\n".join(["#" * names[0].startswith("#") + ends[0], *ends])
    lines += "\n" + lines.replace(" ", "")  # Sample Id is SampleId
    signed = [f for f in FORMATS if all(re.search(f"(?m)^(?:{sign})$", lines) for sign in f.signs)]
    if not signed:
        return None
    named, spaced = formats.named_as_annotation(names, 3), formats.spaced(names)
    data = [name for i, name in enumerate(names) if i and not named[i]]
    ignored = set(reading.lists.possible(reading.ignore_columns, names))
    for format in signed:
        if format.refusal and reading.variables != "columns":
            return Known(format)
        # RSEM's columns are named by whoever merged them, and low_count may be a sample.
        for block in format.blocks if format is not RSEM or all(map(MEASURE.search, data)) else ():
            found = enumerate(map(re.compile(block, re.IGNORECASE).fullmatch, spaced))
            kept = ((i, match) for i, match in found if names[i] not in ignored)
            if labels := {i: names[i][slice(*match.span(1))] for i, match in kept if match}:
                return Known(format, labels=labels)
    # Not the results alone, which the user may well scan; nor a table since transposed.
    if signed[0].leading and reading.variables is None:
        data = names[np.flatnonzero(named).max(initial=0) + 1 :]
    has_samples = len(data) > 1 and not look_like_features(data) and reading.variables != "columns"
    plain = (f for f in signed if not (f.blocks or f.refusal))
    return next((Known(f) for f in plain if f.fixed is not None or has_samples), None)


def assays(names: list[str]) -> Collection[int]:
    """The columns of measurements, in a program's table that describes its samples beside them."""
    known = _recognise(names, Reading()) if names else None
    return known.labels if known and known.format.variables == "columns" else ()


def by_header(
    names: list[str] | None,
    column: Callable[[int], pa.Array],
    reading: Reading,
    glance: Callable[[int], pa.Array] | None = None,
) -> Known | None:
    """The format that the header shows, if any. A table that cannot be scanned is refused.

    `column` gives the text of the column at a position, and `glance` a few of its cells, quickly.
    """
    # With the header's line given, the table is taken as it stands, unless it is said to be rows.
    sought = names and (reading.header_line is None or reading.variables == "rows")
    known, names = _recognise(names, reading) if names and sought else None, names or []
    refused = known is not None and bool(known.format.refusal)
    if reading.variables != "columns" and not refused:
        by_names_alone = known or reading.categorical or reading.select
        _check_long(names, column, None if by_names_alone else glance)
    if known is None:
        return (
            _one_measure(names, glance or column, reading) if reading.variables == "rows" else None
        )
    format, labels, plain = known.format, known.labels, plain_names(names)
    if refused:
        signs = (names[_places(sign, plain)[0]] for sign in format.signs)
        raise MicscanError(f"It is {format.kind}. {format.refusal.format(*signs)}")
    for place in _places(format.constant, plain):
        if len(levels := pc.unique(column(place))) > 1:
            raise MicscanError(
                f"It is {format.kind} with {len(levels)} tables in it, one for each value of "
                f"{names[place]!r}. Keep the rows of one."
            )
    notes = [format.note] if format.note else []
    if labels and format.variables == "rows":
        place, label = next(iter(labels.items()))
        notes.append(
            f"The samples are the columns like {names[place]!r}, which is labelled {label!r}"
            f"{', and 0 is missing' * bool(format.missing)}."
        )
    where, mark, meaning = format.flags
    if flagged := np.any([matches(column(i), mark) for i in _places(where, plain)], axis=0).sum():
        notes.append(f"{flagged:,} rows marked as {meaning} were kept.")
    others = set(range(len(names))) - set(labels) if labels else _places(format.fixed or "", plain)
    identifier = next(iter(_places(format.identifier, plain)), None)
    samples = None
    if format.variables == "columns" and labels and identifier is not None:
        fields: dict[str, list[str]] = {}
        for i in (i for i in sorted(others) if names[i]):
            if fields.setdefault(names[i], cells := column(i).to_pylist()) != cells:
                fields[f"{names[i]} (column {i + 1})"] = cells
        samples = annotation_frame(fields, fields.pop(names[identifier]))
    return Known(format, others, identifier, labels, tuple(notes), samples)


def _check_long(
    names: list[str], column: Callable[[int], pa.Array], glance: Callable[[int], pa.Array] | None
) -> None:
    if cure := why_long(names, column, glance):
        message = f"{cure}. To scan its rows as they are, set variables to 'columns'."
        if not isinstance(cure, Doubtful):
            raise MicscanError(message)
        warn(message)


def _one_measure(
    names: list[str], glance: Callable[[int], pa.Array], reading: Reading
) -> Known | None:
    """The columns to scan, where each sample has others that only qualify its values."""

    def values(place: int) -> np.ndarray:
        text = glance(place)
        text = text[:: len(text) // GLANCE + 1].cast(pa.large_string())
        comma = matches(text, r"-?\d+,(?:\d\d?|\d{4,})").any()
        return parse(text, reading.decimal or ".,"[int(comma)], reading.missing)[0]

    found = find_measures(names, values)
    if found is None or not found.auxiliary:
        return None
    (places, tags, stems), main = found.period, found.main
    alone = len(found.auxiliary) == len(tags) - 1  # or else the stems would repeat
    labels = dict(zip(places[main].tolist(), stems, strict=True)) if alone else {}
    others = places[found.auxiliary]
    note = Notice(
        f"Each sample has several measures. Those like {names[places[main, 0]]!r} were read, and "
        f"not {some([names[i] for i in others[:, 0]], 6)}. Choose another with --sample-pattern."
    )
    chosen = reading.samples or reading.sample_pattern
    kind = Format("a table of several measures")
    return Known(kind, set(others.ravel().tolist()), None, labels, () if chosen else (note,))
