"""Refusing text with too many rows or columns as its bytes go by, before it is held or split."""

import codecs
import re

import numpy as np

from micscan import _limits
from micscan._errors import MicscanError
from micscan._settings import Orientation
from micscan.inputs.column_names import names_identifiers
from micscan.inputs.files.refusals import refuse_by_start

_NOT_A_TABLE = re.compile(
    rb"%%MatrixMarket|BZh\d|\x28\xb5|\s*[{\[<]|(?s:.{0,64}?)[\x00-\x08]"
    rb"|HEADER RECORD\*|(?s:.{440,480})SPSSPORT|(?:RDA\d\s+)?A\s+[23]\s+\d{6}\s"
)
_GCT_SIZE = re.compile(rb"#1\.[23]\s+(\d{1,18})\s+(\d{1,18})\s")
_CONTENT_LINE = re.compile(rb'^(?!"?[#!])[^\r\n]+', re.MULTILINE)
_FIRST_CELL = re.compile(rb"[^\t,;| ]*")
_NUMBER = re.compile(rb"-?[\d.]+(?:e[-+]?\d+)?")
_SEPARATORS = (b"\t", b",", b";", b"|")
# After this many bytes, the rows so far are trusted to predict the rest, within this factor.
_PREDICT_FROM, _MARGIN = 2**26, 1.25


class ShapeWatch:
    """Counts the columns of the first line and then the rows, while they could pass a limit."""

    def __init__(self, variables: Orientation | None) -> None:
        self.in_rows = variables == "rows"
        self.asked = variables
        self.watching = True
        self.head: bytes | None = b""
        self.wide_characters = False
        self.size = self.rows = 0

    def see(self, chunk: bytes, share: float | None) -> None:
        """Take the next bytes. `share` is how much of the file has now gone by, if known."""
        if not self.watching:
            return
        first = not self.size
        self.size += len(chunk)
        if first:
            self.wide_characters = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if self.wide_characters:
            chunk = chunk[2 * first :].replace(b"\0", b"")
        if first and not self._start(chunk):
            self.watching = False
            return
        codes = np.frombuffer(chunk, np.uint8)
        ends = (codes == ord("\n")) | (codes == ord("\r"))
        self.rows += int(np.count_nonzero(ends[1:] > ends[:-1]))
        # A line that ends just where a chunk starts is not counted, which errs on the safe side.
        if self.head is not None:
            self._check_width(self.head + chunk)
        self._check_height(share)

    def _start(self, chunk: bytes) -> bool:
        refuse_by_start(chunk)
        if _NOT_A_TABLE.match(chunk):
            return False
        if declared := _GCT_SIZE.match(chunk):
            self.in_rows = self.asked != "columns"
            self._check(int(declared[1]), int(declared[2]))
        lines = chunk[: 2**16].splitlines()
        self.rows = -1 - sum(line.startswith((b"#", b"!")) for line in lines)
        return True

    def _check_width(self, head: bytes) -> None:
        lines = _CONTENT_LINE.finditer(head if b"\n" in head else head.replace(b"\r", b"\n"))
        header, row = next(lines, None), next(lines, None)
        self.head = head if row is None else None
        if header is None or len(line := header[0]) < min(_limits.MAX_VARIABLES, 2**20):
            return
        line = line.rstrip(b"\t,;| ")
        marks = max(map(line.count, _SEPARATORS)) or len(line.split()) - 1
        if row is None:
            self._check(0, marks, "at least")
            return
        corner, label = (_FIRST_CELL.findall(text[0][:200])[0] for text in (header, row))
        labelled = not corner.strip(b'"') or names_identifiers(corner.decode(errors="replace"))
        self._check(0, marks + bool(not labelled and _NUMBER.fullmatch(label)))

    def _check_height(self, share: float | None) -> None:
        self._check(self.rows, 0, "at least")
        if not share or self.head is not None:
            return
        most = _limits.MAX_VARIABLES if self.in_rows else _limits.MAX_SAMPLES
        predicted = self.rows / share
        if self.size >= _PREDICT_FROM and predicted > _MARGIN * most:
            self._check(int(float(f"{predicted:.2g}")), 0, "about")
        self.watching = predicted > most / 4

    def _check(self, rows: int, columns: int, hedge: str = "") -> None:
        try:
            _limits.check_shape(*(rows, columns)[:: 1 if self.in_rows else -1])
        except MicscanError as error:
            raise MicscanError(str(error).replace(" has", f" has {hedge}".rstrip(), 1)) from None
