"""A page's data as compressed lines of JSON, which data.js reads back."""

import base64
import json
import zlib
from collections.abc import Iterable
from typing import Any

_LEVEL = 4  # Higher ones take several times as long to save a twentieth.
_ENDING = 16  # bytes, at most, that close a flushed stream


class Packed:
    """The content, and then as many more lines as there is room for."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._stream = zlib.compressobj(_LEVEL)
        self._bytes = bytearray(self._deflated([content]))

    def __len__(self) -> int:
        """The most letters that `text` would give now."""
        return _letters(len(self._bytes))

    def extend(self, batches: Iterable[list[Any]], most: int) -> None:
        """Add batches of lines, up to the first that would take it past so many letters."""
        for batch in batches:
            before, more = self._stream.copy(), self._deflated(batch)
            if _letters(len(self._bytes) + len(more)) > most:
                self._stream = before
                return
            self._bytes += more

    def text(self) -> str:
        """In base 64, so that no name can end the element that holds it."""
        return base64.b64encode(self._bytes + self._stream.copy().flush()).decode()

    def _deflated(self, lines: list[Any]) -> bytes:
        text = "".join(
            json.dumps(line, allow_nan=False, separators=(",", ":")) + "\n" for line in lines
        )
        return self._stream.compress(text.encode()) + self._stream.flush(zlib.Z_SYNC_FLUSH)


def _letters(size: int) -> int:
    return 4 * (size + _ENDING) // 3
