"""A path or standard input as a seekable stream of uncompressed bytes."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from micscan import _limits
from micscan._errors import MicscanError
from micscan._paths import is_litter
from micscan.inputs.files.oversize import ShapeWatch
from micscan.inputs.stored import some

_CHUNK = 2**22
# After this many bytes, the ratio so far is trusted to predict a compressed file's full size.
_PREDICT_FROM = 2**26
# Reading holds the bytes, their cells and the numbers at once.
_COPIES = 3
_QIIME_ARTIFACT = "/data/feature-table.biom"
XLSX = "xl/workbook.xml"
_WORKBOOK_PARTS = {XLSX, "xl/workbook.bin", "META-INF/manifest.xml"}
# How zlib, HDF5, zstd and the system say it, each under an exception of its own.
_OUT_OF_MEMORY = re.compile(
    r"(?i)out of memory|not enough memory|allocate memory|memory allocation|bad_alloc|Error -4 "
)

_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}


def open_stream(path: Path, watch: ShapeWatch | None = None) -> BinaryIO:
    """Open a file, or standard input for "-". Compression is told from the bytes, not the name.

    `watch` is shown the uncompressed bytes before they are all in memory.
    """
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise MicscanError("Nothing is piped in. Pipe a table in, or give a file's path.")
        stream = _drain(sys.stdin.buffer, copy(watch))
    else:
        stream = path.open("rb")
        if not stream.seekable():
            with stream as pipe:
                stream = _drain(pipe, copy(watch))
    start, size = peek(stream), size_of(stream)
    with ExitStack() as closing:
        closing.enter_context(stream)
        for magic, decompressor in _DECOMPRESSORS.items():
            if start.startswith(magic):
                with parsing("compressed data"):
                    return _drain(decompressor(stream), watch, lambda: stream.tell() / size)
        if start.startswith(b"PK\x03\x04"):
            return _unzip(stream, watch)
        while watch is not None and watch.watching and (chunk := stream.read(_CHUNK)):
            watch.see(chunk, stream.tell() / size)
        stream.seek(0)
        closing.pop_all()
    return stream


def peek(stream: BinaryIO) -> bytes:
    """The first bytes, leaving the stream at its start."""
    start = stream.read(512)
    stream.seek(0)
    return start


def size_of(stream: BinaryIO) -> int:
    """The length in bytes, leaving the stream at its start."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return size


def check_size(size: float) -> None:
    """Refuse content of this many uncompressed bytes if it is past the limit or the memory."""
    if size > _limits.MAX_DECOMPRESSED_BYTES:
        raise MicscanError(
            f"Decompressed, it would take about {size / 2**30:,.1f} GiB and the limit is "
            f"{_limits.MAX_DECOMPRESSED_BYTES / 2**30:,.1f} GiB. Make a smaller table of it."
        )
    _limits.check_memory(_COPIES * size, "Decompressed and read, it", "Make a smaller table of it.")


def _drain(
    source: Any, watch: ShapeWatch | None, share_read: Callable[[], float] | None = None
) -> BinaryIO:
    chunks, size = [], 0
    while chunk := source.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        share = share_read() if share_read else None
        if watch is not None:
            watch.see(chunk, share)
        check_size(size / share if share and size >= _PREDICT_FROM else size)
    return io.BytesIO(b"".join(chunks))


def _unzip(stream: BinaryIO, watch: ShapeWatch | None) -> BinaryIO:
    """The one file in an archive. A workbook, which is also a zip archive, stays as it is."""
    with parsing("a zip archive"), zipfile.ZipFile(stream) as archive:
        names = [name for name in archive.namelist() if name[-1] != "/" and not is_litter(name)]
        if _WORKBOOK_PARTS.intersection(names):
            # zipfile never gives more than the sizes that the archive declares.
            check_size(sum(member.file_size for member in archive.infolist()))
            stream.seek(0)
            return io.BytesIO(stream.read())
        names = [name for name in names if name.endswith(_QIIME_ARTIFACT)] or names
        if len(names) != 1:
            raise MicscanError(
                f"It is an archive of {len(names)} files ({some(names)}). Unpack it and give "
                "the table's path."
            )
        with archive.open(names[0]) as member:
            size = archive.getinfo(names[0]).file_size
            return _drain(member, watch, lambda: member.tell() / size)


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Blame the file for whatever a library raises on it; none of them lists what that can be."""
    try:
        yield
    except (MicscanError, MemoryError, Warning):
        raise
    except BaseException as error:
        # A library in Rust panics with an exception that is no Exception, and cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if _OUT_OF_MEMORY.search(str(error)):
            raise MemoryError(str(error)) from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise MicscanError(
            f"It cannot be read as {kind} ({cause}). It may be damaged or cut short: copy or "
            "export it again."
        ) from error
