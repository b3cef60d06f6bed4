"""Messages to standard error, data to standard output."""

import errno
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from micscan._paths import for_shell


class ClosedPipeError(Exception):
    """Whatever reads the output has stopped. A worker's broken pipe is a different matter."""


def say(message: str) -> None:
    """Tell the user something, on one line."""
    print(" ".join(message.splitlines()), file=sys.stderr, flush=True)


def on_terminal() -> bool:
    return sys.stdout.isatty()


@contextmanager
def output() -> Iterator[IO[bytes]]:
    """Standard output, for bytes."""
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL:
            raise ClosedPipeError from error
        raise


def as_typed(path: str) -> str:
    """A path as one argument of a command, for this system's shell."""
    return for_shell(f"./{path}" if path.startswith("-") else path)


def print_aligned(rows: Sequence[Sequence[str]], is_text: Sequence[bool]) -> None:
    """Print a table for the eye: columns of text to the left, and the others to the right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    with output() as file:
        for row in rows:
            gaps = (" " * (width - _width(text)) for text, width in zip(row, widths, strict=True))
            cells = (
                text + gap if left else gap + text
                for text, gap, left in zip(row, gaps, is_text, strict=True)
            )
            line = "  ".join(cells).rstrip() + "\n"
            file.write(line.encode(sys.stdout.encoding, "replace"))


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)
