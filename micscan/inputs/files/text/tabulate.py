"""Cells to a `Dataset`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError, warn
from micscan.inputs.column_names import DESCRIPTION, names_features, names_symbols
from micscan.inputs.files.cells import strays, words
from micscan.inputs.files.cells.numbers import Kind
from micscan.inputs.files.cells.rows import Cells, matches
from micscan.inputs.files.known import GLANCE, by_header
from micscan.inputs.files.options import Reading
from micscan.inputs.files.roles import as_source, assign_roles
from micscan.inputs.files.selection import is_chosen
from micscan.inputs.files.text.body import Body, read_body
from micscan.inputs.files.text.layout.framed import find_frame
from micscan.inputs.files.text.layout.header import find_layout
from micscan.inputs.files.text.variables import as_dataset
from micscan.inputs.not_samples.evidence import annotation_note
from micscan.inputs.not_samples.formats import named_as_annotation
from micscan.inputs.stored import Source

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.IGNORECASE)
_LIST = r"-?[\d.]+(?:(?:[;|:] ?| )-?[\d.]+(?::[\d.]+)?)+;?"


def tabulate(cells: Cells, kind: str, reading: Reading) -> Source:
    """Find the table among the cells and convert it. `kind` names the file's format."""
    layout, known = find_frame(cells, reading) or (find_layout(cells, reading), None)
    rows = layout.rows

    def column(position: int) -> pa.Array:
        return cells.column(position, rows)

    def glance(position: int) -> pa.Array:
        return cells.column(position, rows[:: len(rows) // GLANCE + 1])

    known = known or by_header(layout.names, column, reading, glance)
    if known:
        kind, reading = known.format.kind, known.applied_to(reading)
    roles = assign_roles(layout.names, layout.width, column, reading, known)
    in_rows = reading.variables == "rows"
    if not in_rows and reading.chooses_samples:
        labels = None if roles.identifier is None else column(roles.identifier).to_pylist()
        layout = layout._replace(rows=rows[is_chosen(labels, reading)])
    reading.check_shape(len(layout.rows), len(roles.data))
    body, notes = read_body(cells, layout, roles, reading)
    if in_rows or known:
        body, left_out = _without_text_columns(body)
        notes += left_out
    if not len(body.columns):
        raise MicscanError(
            f"Read as {kind}, it has no column of numbers. Check that it is a table, and "
            "separator (--separator), decimal (--decimal) and variables (--variables)."
        )
    dataset = as_dataset(body := _without_totals(body, reading), reading)
    if in_rows and layout.names:
        dataset = replace(dataset, var=_var(body, layout.names, roles.identifier))
    dataset = replace(dataset, notes=(*layout.notes, *roles.notes, *notes, *dataset.notes))
    names = layout.names or [""] * layout.width
    corner = None if roles.identifier is None else names[roles.identifier]
    return as_source(dataset, kind, reading, known, corner)


def _var(body: Body, names: list[str], identifier: int | None) -> pd.DataFrame | None:
    """The columns beside the samples that call the variables something else, as a GCT's does."""
    beside = np.setdiff1d(np.arange(len(names)), [*body.columns, identifier or 0]).tolist()
    found = {
        names[at]: body.cells.column(at, body.rows).to_pandas()
        for at in beside
        if names_symbols(names[at]) or names_features(names[at]) or names[at] == DESCRIPTION
    }
    return pd.DataFrame(found) if found else None


def _without_text_columns(body: Body) -> tuple[Body, tuple[str, ...]]:
    """With variables in rows, a column of text describes them and is no sample."""
    if body.kinds.max(initial=0) < Kind.PERCENT:
        return body, ()
    wordy = body.kinds == Kind.WORD
    plain = (body.kinds < Kind.PERCENT) & ~np.isnan(body.values)
    # A variable of text, such as sex in a clinical table, says nothing against a sample.
    textual = ~plain.any(axis=1) & (2 * wordy.sum(axis=1) > wordy.shape[1])
    if plain.sum(axis=1).max() > max(2, wordy.shape[1] / 2):
        wordy[textual] = False
    count = {kind: (body.kinds == kind).sum(axis=0) for kind in Kind if kind >= Kind.PERCENT}
    count[Kind.WORD], numbers = wordy.sum(axis=0), plain.sum(axis=0)
    measured = numbers + count[Kind.PERCENT] + count[Kind.BELOW] + count[Kind.ABOVE]
    text = (count[Kind.WORD] > measured) | ((count[Kind.ABSENT] > 0) & (measured == 0))
    # Percentages are samples only in a table of them.
    percent = count[Kind.PERCENT] > numbers
    text |= percent & (2 * percent.sum() <= (~text).sum())
    names = body.columns if body.column_labels is None else body.column_labels
    # So does one that mixes numbers with lists of them, or with words under a name that says so.
    expected = named_as_annotation(list(map(str, names)), 3) & (100 * count[Kind.WORD] > numbers)
    for column in np.flatnonzero((count[Kind.WORD] > 0) & ~expected)[:50].tolist():
        rows = body.rows[wordy[:, column]][:100]
        expected[column] = matches(body.cells.column(body.columns[column], rows), _LIST).all()
    text |= expected
    # And one whose codes are the only words of their rows, as X is among chromosomes.
    lone = wordy & ~text
    lone = lone[lone.sum(axis=1) == 1].sum(axis=0)
    for column in np.flatnonzero(lone > max(2, lone.sum() / 4)).tolist():
        odd = body.cells.column(body.columns[column], body.rows[wordy[:, column]]).to_pylist()
        text[column] = (strays.are_phrases(odd) | strays.are_slips(odd)).mean() < 0.5
    if not text.any():
        return body, ()
    for column in np.flatnonzero(text & ~expected)[:5].tolist() if not text.all() else ():
        cells = body.cells.column(body.columns[column], body.rows)
        if doubt := words.why_unread(cells, body.kinds[:, column] >= Kind.PERCENT, numbers[column]):
            place = body.place(doubt[0], column)
            warn(f"A column was left out as annotation, because of cells like {place}. {doubt[1]}")
    return body.only(slice(None), ~text), (annotation_note(names[text]),)


def _without_totals(body: Body, reading: Reading) -> Body:
    """A last row of totals is neither a sample nor a variable."""
    label = "" if body.row_labels is None else body.row_labels[-1]
    may_be = _TOTAL.fullmatch(label) and len(body.rows) >= 3 if label else len(body.rows) >= 5
    if not may_be or label in reading.samples:
        return body
    last, where = body.values[-1], body.cells.where(body.rows[-1])
    with np.errstate(all="ignore"):
        agree = np.isclose(last, np.nansum(body.values[:-1], axis=0), rtol=0.01 if label else 1e-3)
    # With no label, only the values speak, and zeros say nothing.
    telling = ~np.isnan(last) & (bool(label) | (last != 0))
    if 2 * agree[telling].sum() <= max(telling.sum(), 0 if label else 2):
        if label and reading.variables == "rows":  # a sample is weighed with the other summaries
            warn(f"{label!r} in {where} was read as data. If it is a summary, delete it.")
        return body
    row = repr(label) if label else "The row with no label"
    warn(f"{row} in {where} is the sum of the rows above, and was left out.")
    return body.only(slice(-1), slice(None))
