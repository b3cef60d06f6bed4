"""Finding the header among titles, comments and rows of units."""

import numpy as np

from micscan._errors import MicscanError
from micscan.inputs.column_names import names_samples
from micscan.inputs.files.cells.rows import Cells, matches
from micscan.inputs.files.options import Reading
from micscan.inputs.files.text.layout.head import (
    Head,
    could_be_names,
    described_until,
    is_header_of_numbers,
    is_like_data,
    is_units,
    steps,
)
from micscan.inputs.files.text.layout.rows import (
    Layout,
    data_rows,
    has_width,
    header_names,
    is_comment,
    under_header,
    usual_width,
    with_commented_data,
)
from micscan.inputs.stored import Notice


def find_layout(cells: Cells, reading: Reading, *, headed: bool = False) -> Layout:
    """The layout of a table of no particular format. `headed` rules out that it has no header."""
    rows = np.arange(len(cells))
    header = None
    if reading.header_line is not None:
        header = int(np.searchsorted(cells.lines, reading.header_line))
        if header == len(cells) or cells.lines[header] != reading.header_line:
            raise MicscanError(
                f"header_line (--header-line) is {reading.header_line}, and that line is blank or "
                "past the end. Lines count from 1."
            )
        rows = rows[header + 1 :]
    live = rows[~is_comment(cells, rows)]
    if not len(live):
        raise MicscanError("The table is empty: there are no rows of data.")
    width = usual_width(cells, live)
    head = Head(cells, live, width, reading)
    if header is None:
        first = _first_row(head)
        if reading.header:
            header = _commented_names(cells, int(live[0]), width)
        if reading.header and header is None:
            header = _find_header(cells, head, first, width, headed, reading.variables == "rows")
        if header is None:
            start = with_commented_data(cells, int(head.rows[first]), width)
            notes = (*_skipped(cells, start), "There is no header, so columns are numbered from 0.")
            rows, footnotes = data_rows(cells, rows[start:], width, width)
            return Layout(None, rows, width, notes + footnotes)
        rows = rows[header + 1 :]
    notes = _skipped(cells, header)
    rows, skipped = _below_units(cells, head, header, rows, reading, headed)
    layout = under_header(cells, header, rows, width)
    names = list(layout.names or ())
    # MS-DIAL ends with each class's statistics, and says so only in the row above.
    for i, above in enumerate(cells.row(header - 1)[: len(names)] if header else ()):
        names[i] = f"{above} {names[i]}" if above in ("Average", "Stdev") else names[i]
    return layout._replace(names=names, notes=notes + skipped + layout.notes)


def _skipped(cells: Cells, first: int) -> tuple[str, ...]:
    return (f"The table starts at {cells.where(first)}; what is above was skipped.",) * (first > 0)


def _commented_names(cells: Cells, end: int, width: int) -> int | None:
    """QIIME's header is a comment, with others below. cBioPortal's comments describe its header."""
    starts = cells.column(0, np.arange(min(len(cells), max(end, 50))))
    if matches(starts, "#(?:string|number|boolean)").any():
        return None
    for row in np.flatnonzero(matches(starts, "#sample ?id")).tolist():
        first = row < end or matches(starts[row + 1 : row + 2], "#q2:.*").any()
        if first and has_width(cells, row, width) and len(set(cells.row(row)[:width])) == width:
            return row
    return None


def _first_row(head: Head) -> int:
    """The first row of the head that is more than a title."""
    return int((head.fits & ((head.filled > 1) | (head.numbers > 0))).argmax())


def _find_header(
    cells: Cells, head: Head, first: int, width: int, headed: bool, in_rows: bool
) -> int | None:
    """The header's row, or None where the table plainly has none."""
    data = head.fits & (head.numbers > head.words)
    solid = data & head.full & ~head.indented
    end = int((solid if solid.any() else data).argmax()) if data.any() else len(head.rows)
    wordy = head.words > 0 if data.any() else head.word.any(axis=1)
    above = np.flatnonzero((head.full & (head.fits & wordy & ~data | head.short))[:end])
    # Units are a row of their own only under names.
    above = np.array([i for i in above if i - 1 not in above or not is_units(head.text[i])], int)
    if not data.any():
        above = above[: 1 + int(head.fits[above].argmax())] if len(above) else above
    # Group names, units and export details repeat themselves or leave gaps; names do not.
    # Between equals, a blank line above marks the start of the table, and so does "Sample id".
    gap = np.diff(cells.lines[head.rows], prepend=0) > 1
    ranks = {
        i: (
            len(set(head.text[i, 1:]) - {""}) + head.short[i] / 2,
            not in_rows and not head.text[above[0], 0] and names_samples(head.text[i, 0]),
            gap[i],
        )
        for i in above.tolist()
    }
    if ranks:
        best = max(ranks, key=ranks.__getitem__)
        if could_be_names(head, best):
            return int(head.rows[best])
    top = int(head.rows[first])
    if top and is_comment(cells, np.array([top - 1]))[0] and not head.short[:first].any():
        names = header_names(cells, top - 1)
        complete = len(names) >= width and all(names[1:width]) and not any(names[width:])
        if complete and not names[0][1:].isdecimal():  # #12 labels a row
            return top - 1
    if headed or is_header_of_numbers(head, first):
        return top
    text = head.text[first]
    unlike_names = (head.number[first] & ~head.whole[first]).any() or len(set(text)) < len(text)
    unlabelled = not head.word[first].any() and not head.word[:, 0].any()
    if first == 0 and unlike_names and unlabelled and len(steps(head, first)) < 4:
        return None
    misfit = (
        f", and {cells.where(top - 1)} has {cells.widths[top - 1]} cells, not {width}"
        if first and cells.widths[top - 1] != width
        else ""
    )
    raise MicscanError(
        f"It is not clear whether {cells.where(top)} is a header or data: it holds numbers or "
        f"gaps{misfit}. If it is data, set header=False (--no-header); if it is the header, "
        f"header_line={cells.lines[top]} (--header-line {cells.lines[top]})."
    )


def _below_units(
    cells: Cells, head: Head, header: int, rows: np.ndarray, reading: Reading, headed: bool
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Skip further rows of the header. One that could as well hold the names is an error."""
    notes: tuple[str, ...] = ()
    in_rows, names = reading.variables == "rows", set(cells.row(header)) - {""}
    last = header if in_rows else described_until(head, header)
    aliased = False
    for i in np.flatnonzero(head.rows > header).tolist():
        row = head.rows[i]
        if row <= last and not is_units(head.text[i]):
            rows = rows[rows > row]
            what = f"{cells.where(row)} ({head.text[i, 0]!r:.40})"
            notes += (Notice(f"Skipped {what}, which seems to describe the variables."),)
            continue
        if head.number[i].any() and (head.numbers[i] or headed):
            break
        # Under a column of labels, a row that has none is no sample.
        unlabelled = not head.text[i, 0] and (head.word | head.whole)[i + 1 :, 0].all()
        unlabelled &= set(head.text[i]) == {"", "-"} if in_rows else not head.number[i].any()
        if head.numeric_columns.any() and (unlabelled or is_units(head.text[i])):
            rows = rows[rows > row]
            notes += (Notice(f"Skipped {cells.where(row)}, which holds units or the like."),)
            continue
        # TCGA has other names in a second row, some of them the same, and their codes in a third.
        aliased = aliased or len(names.intersection(head.text[i])) > 1
        fewest = max(1 if aliased else 2 + headed, head.numeric_columns.sum() / 2)
        if in_rows or head.words[i] < fewest or is_like_data(head, i):
            break
        rival = len(set(head.text[i])) == len(head.text[i]) and not aliased
        if rival and headed:
            break
        if rival and reading.header_line is None:
            raise MicscanError(
                f"Both {cells.where(header)} and {cells.where(row)} hold words where the rows "
                "below hold numbers. Give the one with the names as header_line (--header-line) "
                "and the other is skipped, or set variables='rows' (--variables rows)."
            )
        rows = rows[rows > row]
        notes += (Notice(f"Skipped {cells.where(row)}, which holds no numbers."),)
    return rows, notes
