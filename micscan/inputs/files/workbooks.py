"""A workbook's sheet as cells of text, so that it is read by the same rules as a text file."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any, BinaryIO

from micscan._errors import MicscanError, import_extra, warn
from micscan._limits import MIN_ROWS
from micscan.inputs.column_names import find
from micscan.inputs.files.cells.rows import Cells, from_rows
from micscan.inputs.files.excel import Xlsx, as_text, trimmed
from micscan.inputs.files.refusals import ENCRYPTED
from micscan.inputs.files.streams import XLSX, parsing, peek
from micscan.inputs.stored import some

MAGIC = _ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_COVER = re.compile(r"(?i)read.?me|cover|about|info|legend|notes?|contents|index|description")
_TOP_ROWS, _ENOUGH_NUMBERS = 300, 20_000
# A table with this share of numbers is of measurements, and no later sheet is looked at.
_PLAINLY_MEASURED = 0.85
# A later sheet is preferred only if it weighs this many times as much.
_OUTWEIGHS = 4


def read_sheet(stream: BinaryIO, sheet: str | None, measurements: bool) -> tuple[Cells, str]:
    """The named sheet, or else the first visible table, and the kind of file.

    With `measurements`, tables of annotation are passed over.
    """
    with parsing("a workbook, .xlsx, .xls or .ods"), closing(_open(stream)) as book:
        if sheet is None:
            filled = [
                title for title in book.visible if any(map(_count_filled, book.values(title)))
            ]
            if not filled:
                raise MicscanError("The table is empty: no sheet of the workbook holds anything.")
            sheet = _likeliest(book, filled, measurements) if len(filled) > 1 else filled[0]
            if others := [title for title in filled if title != sheet]:
                warn(
                    f"Read the workbook's sheet {sheet!r}. To read another ({some(others)}), "
                    "set sheet (--sheet)."
                )
        find(sheet, book.titles, "sheet")
        rows = book.texts(sheet)
    return from_rows(rows), f"{book.kind} ({sheet!r})"


def _open(stream: BinaryIO) -> "Xlsx | _Calamine":
    if peek(stream).startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in stream.read():
            raise MicscanError(ENCRYPTED)
        return _Calamine(stream, "an Excel sheet")
    with zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        if XLSX in names:
            return Xlsx(stream)
        if "META-INF/manifest.xml" not in names:
            return _Calamine(stream, "an Excel sheet")
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise MicscanError(ENCRYPTED)
    return _Calamine(stream, "an OpenDocument sheet")


class _Calamine:
    """An .xls, .xlsb or .ods workbook, as `Xlsx` is one. Its cells come without their formats."""

    def __init__(self, stream: BinaryIO, kind: str) -> None:
        self.library = library = import_extra("python_calamine", "excel", f"Reading {kind}")
        stream.seek(0)
        try:
            self.book = library.CalamineWorkbook.from_filelike(stream)
        except library.PasswordError as error:
            raise MicscanError(ENCRYPTED) from error
        pages = [p for p in self.book.sheets_metadata if p.typ == library.SheetTypeEnum.WorkSheet]
        self.kind, self.titles = kind, [page.name for page in pages]
        self.visible = [p.name for p in pages if p.visible == library.SheetVisibleEnum.Visible]
        self.close = self.book.close

    def values(self, title: str) -> Iterator[list[Any]]:
        return self.book.get_sheet_by_name(title, load_merged_cells=False).iter_rows()

    def texts(self, title: str) -> list[list[str]]:
        page = self.book.get_sheet_by_name(title, load_merged_cells=False)
        rows = page.to_python(skip_empty_area=False, preserve_errors=True)
        error = self.library.CellError
        return [
            trimmed([cell.value if isinstance(cell, error) else as_text(cell) for cell in row])
            for row in rows
        ]


def _likeliest(book: "Xlsx | _Calamine", titles: list[str], measurements: bool) -> str:
    """The first table of numbers, and not a cover with a year or a count, nor one outweighed."""
    weights, totals = {}, {}
    for title in sorted(titles, key=lambda title: bool(_COVER.fullmatch(title))):
        numbers: list[int] = []
        filled = 0
        for row in islice(book.values(title), _TOP_ROWS):
            numbers.append(sum(isinstance(value, int | float) for value in row))
            filled += _count_filled(row) * bool(numbers[-1])
            if sum(numbers) >= _ENOUGH_NUMBERS and len(numbers) > 10:
                break
        totals[title] = not _COVER.fullmatch(title), sum(numbers)
        if sum(count > 1 for count in numbers) >= MIN_ROWS or sum(map(bool, numbers)) >= 10:
            share = sum(numbers) / filled
            weights[title] = sum(numbers) * share**2
            if not measurements or share >= _PLAINLY_MEASURED:
                break
    if not weights:
        return max(totals, key=totals.__getitem__)
    return next(t for t, weight in weights.items() if _OUTWEIGHS * weight >= max(weights.values()))


def _count_filled(row: Any) -> int:
    return sum(value is not None and value != "" for value in row)
