"""Ranked pairs as an Excel workbook, with the methods and the columns' meanings beside them."""

import io
import math
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from typing import IO, Any

import pyarrow as pa

from micscan._errors import MicscanError, import_extra
from micscan.results.columns import ADDED_BY, COLUMNS, NAME, Kind
from micscan.results.describing.methods import methods
from micscan.results.exports.spelling import for_xml
from micscan.results.folder.finished import Finished
from micscan.results.queries.ranking import most_rows, ranked, with_names
from micscan.results.queries.selection import Selection

_MOST_ROWS = 2**20 - 1  # of a sheet, less the header
_NARROWEST, _WIDEST, _PARAGRAPH_WIDTH = 11, 50, 110  # in letters
_LINE_HEIGHT = 15  # in points


def _check_rows(scan: Finished, selection: Selection) -> None:
    rows = most_rows(scan, selection)
    if rows > _MOST_ROWS and selection.per_variable is not None:
        rows = sum(map(len, ranked(scan, selection)))
    if rows > _MOST_ROWS:
        raise MicscanError(
            f"A sheet of a workbook holds {_MOST_ROWS:,} pairs, and {rows:,} were asked for. Take "
            "the best with top (--top), or export them all to .csv.gz or .parquet."
        )


def write_workbook(
    file: IO[bytes], scan: Finished, batches: Iterable[pa.RecordBatch], selection: Selection
) -> None:
    """Write the two sheets. Names and labels are text, whatever they look like."""
    _check_rows(scan, selection)
    book = import_extra("openpyxl", "excel", "Writing a workbook").Workbook(write_only=True)
    # openpyxl keeps each sheet in the temporary folder. With the archive in memory until all is
    # done, a failure to write is that folder's and not the file's.
    try:
        _fill(book, scan, batches, selection)
        book.save(archive := io.BytesIO())
    except Exception as error:
        for sheet in book:  # or they would try again, and complain, when they are collected
            with suppress(Exception):
                sheet.close()
        if not (isinstance(error, OSError) or str(error).startswith("IO_")):  # as lxml puts it
            raise
        raise MicscanError(
            f"A workbook is put together in {tempfile.gettempdir()}, and that failed: "
            f"{getattr(error, 'strerror', None) or error}. Set TMPDIR to a folder with more room, "
            "or export to .csv.gz or .parquet."
        ) from error
    file.write(archive.getbuffer())


def _fill(
    book: Any, scan: Finished, batches: Iterable[pa.RecordBatch], selection: Selection
) -> None:
    pairs, about = book.create_sheet("Pairs"), book.create_sheet("Methods")
    keys: list[str] = []
    written = 0
    for batch in batches:
        if not keys:
            keys = _begin(pairs, batch)
        kinds = [COLUMNS[key].kind for key in keys]
        for row in zip(*with_names(batch).to_pydict().values(), strict=True):
            pairs.append([_cell(pairs, *each) for each in zip(row, kinds, strict=True)])
        written += len(batch)
    paragraph, *references = filter(None, methods(scan).splitlines())
    rows = [
        ("Methods", paragraph),
        ("This table", _in_words(selection, selection.ranking(scan), written)),
    ]
    rows += [("Reference", each) for each in references[1:]]
    _write_notes(about, rows + [(key, COLUMNS[key].meaning) for key in keys])


def _begin(sheet: Any, batch: pa.RecordBatch) -> list[str]:
    from openpyxl.utils import get_column_letter

    for place, column in enumerate(with_names(batch.slice(0, 100)).columns, 1):
        texts = column.drop_null().to_pylist() if pa.types.is_string(column.type) else []
        width = min(max([_NARROWEST, *(len(text) + 2 for text in texts)]), _WIDEST)
        sheet.column_dimensions[get_column_letter(place)].width = width
    sheet.freeze_panes = "A2"
    sheet.append([_text(sheet, key, bold=True) for key in batch.schema.names])
    return batch.schema.names


def _write_notes(sheet: Any, rows: list[tuple[str, str]]) -> None:
    from openpyxl.styles import Alignment

    sheet.column_dimensions["A"].width = _NARROWEST + 2
    sheet.column_dimensions["B"].width = _PARAGRAPH_WIDTH
    for place, (title, text) in enumerate(rows, 1):
        sheet.row_dimensions[place].height = _LINE_HEIGHT * math.ceil(len(text) / _PARAGRAPH_WIDTH)
        cells = [_text(sheet, title, bold=True), _text(sheet, text)]
        # Excel shows a long cell of the text format as ####.
        for cell in cells:
            cell.alignment, cell.number_format = (
                Alignment(vertical="top", wrap_text=True),
                "General",
            )
        sheet.append(cells)


def _in_words(selection: Selection, ranking: str, rows: int) -> str:
    which = "the pairs that were kept"
    if selection.per_variable is not None:
        which = f"the pairs among the {selection.per_variable:,} best of one of their two variables"
    limit = f", down to the first {selection.top:,}" if rows == selection.top else ""
    return f"Holds {which}, ranked by {ADDED_BY.get(ranking, ranking)}{limit}. Rows: {rows:,}."


def _text(sheet: Any, value: Any, *, bold: bool = False) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if value is None:
        return None
    cell = WriteOnlyCell(sheet, for_xml(str(value)))
    # Else =A1 is a formula and #N/A an error, and SEPT2 turns into a date once it is edited.
    cell.data_type, cell.number_format = "s", NAME.workbook
    if bold:
        cell.font = Font(bold=True)
    return cell


def _cell(sheet: Any, value: Any, kind: Kind) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if kind.type is str:
        return _text(sheet, value)
    if not math.isfinite(value):
        return None
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = kind.workbook
    return cell
