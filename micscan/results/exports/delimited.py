"""Ranked pairs as CSV or TSV."""

import re
from collections.abc import Iterable
from typing import IO

import pandas as pd
import pyarrow as pa

from micscan.results.exports.spelling import Spelling, joined, utf8

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
# A spreadsheet may split at either separator, or at a semicolon, whatever the file is called.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_delimited(file: IO[bytes], batches: Iterable[pa.RecordBatch], separator: str) -> None:
    """Write a header and the rows in UTF-8. An undefined correlation is an empty cell."""
    spelling = Spelling(cell)
    for place, batch in enumerate(batches):
        keys = batch.schema.names
        if place == 0:
            file.write(separator.join(keys).encode() + b"\n")
        pieces = []
        for key in keys:
            pieces += [spelling.column(batch, key).fill_null(""), separator]
        file.write(utf8(joined(*pieces[:-1], "\n")))


def write_frame(file: IO[bytes], frame: pd.DataFrame, separator: str) -> None:
    """Write a small table in the same way."""
    for row in [list(frame), *frame.astype(object).to_numpy().tolist()]:
        fields = (
            cell(each) if isinstance(each, str) else "" if pd.isna(each) else str(each)
            for each in row
        )
        file.write(separator.join(fields).encode() + b"\n")


def cell(name: str) -> str:
    """Text as one field, which a spreadsheet will not run as a formula."""
    if _FORMULA.match(name) and not _NUMBER.fullmatch(name):
        name = "'" + name
    return '"' + name.replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else name
