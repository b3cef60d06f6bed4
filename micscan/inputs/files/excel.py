"""An .xlsx workbook through openpyxl, which alone shows cells' formats and unsaved formulas."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any, BinaryIO

from micscan._errors import import_extra

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_DEFINED_NAMES = re.compile(rb"(?s)<((?:\w+:)?definedNames)>.*</\1>")
_DEFAULT_STYLE = (
    b"<cellStyleXfs><xf/></cellStyleXfs>"
    b'<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
)


class Xlsx:
    """The `titles` of its sheets, those that are `visible`, and their cells."""

    kind = "an Excel sheet"

    def __init__(self, stream: BinaryIO) -> None:
        self.stream, self.book = stream, _workbook(stream, saved_results=False)
        pages = self.book.worksheets
        self.titles = [page.title for page in pages]
        self.visible = [page.title for page in pages if page.sheet_state == "visible"]
        self.close = self.book.close

    def values(self, title: str) -> Iterator[list[Any]]:
        """A sheet's rows as they are stored."""
        return ([cell.value for cell in row] for row in _rows(self.book[title]))

    def texts(self, title: str) -> list[list[str]]:
        """A sheet's rows as text, with the saved results of formulas."""
        rows = [trimmed(list(map(_text, row))) for row in _rows(self.book[title])]
        if any(cell.startswith("=") for row in rows for cell in row):
            with closing(_workbook(self.stream, saved_results=True)) as book:
                for row, results in zip(rows, _rows(book[title]), strict=True):
                    for place, (cell, result) in enumerate(zip(row, results, strict=False)):
                        # A formula that was never calculated stays, to be reported as a stray word.
                        if cell.startswith("=") and (
                            result.value is not None or result.data_type != "n"
                        ):
                            row[place] = _text(result)
        return rows


def _workbook(stream: BinaryIO, *, saved_results: bool) -> Any:
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel file")
    reader = openpyxl.reader.excel.ExcelReader(stream, read_only=True, data_only=saved_results)
    reader.archive = _QuietArchive(stream)
    reader.read()
    return reader.wb


class _QuietArchive(zipfile.ZipFile):
    """A workbook without two things that openpyxl warns of, and that never touch a value."""

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        content = super().read(name, pwd)
        if name == "xl/workbook.xml":
            return _DEFINED_NAMES.sub(b"", content)
        if name == "xl/styles.xml" and not re.search(rb"[<:]cellStyle\s", content):
            start, end, rest = content.rpartition(b"</")
            return start + _DEFAULT_STYLE + end + rest if end else content
        return content


def _rows(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # some programs record too small a size, which would cut the table
    return page.iter_rows()


def trimmed(texts: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    while texts and not texts[-1]:
        texts.pop()
    return texts


def as_text(value: Any) -> str:
    """A cell's value as a text file would spell it."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) is int and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime.datetime) and cell.number_format.replace("\\", "") == "d-mmm":
        return f"{value.day}-{_MONTHS[value.month - 1]}"  # what Excel makes of the gene MARCH1
    return "=formula" if cell.data_type == "f" and not isinstance(value, str) else as_text(value)
