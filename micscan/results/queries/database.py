"""DuckDB over a scan's pairs, within a fixed amount of memory."""

import glob
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from micscan._errors import MicscanError
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished, damaged
from micscan.results.queries.excess import IN_EXCESS, chance_parts

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_MEMORY_LIMIT = "640MiB"
# Each thread of a sort needs its own share of the limit.
_MOST_THREADS = 4
_WAIT_SECONDS = 0.05


@contextmanager
def connected(
    scan: Finished, spill: Path | None, *, with_excess: bool = False
) -> Iterator["DuckDBPyConnection"]:
    """A private database with the view `pairs`. It spills to a temporary folder within `spill`."""
    import duckdb

    parts = [scan.parts(), *([chance_parts(scan)] if with_excess else [])]
    if spill is not None and not _can_spell(spill):
        spill = None
    with tempfile.TemporaryDirectory(prefix="micscan-", dir=spill) as folder:
        sources = [_patterns(each, Path(folder)) for each in parts]
        config: dict[str, Any] = {
            "memory_limit": _MEMORY_LIMIT,
            "threads": min(os.cpu_count() or 1, _MOST_THREADS),
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
        }
        with duckdb.connect(config=config) as database:
            try:
                database.execute("SET enable_progress_bar = false")
                for at, files in enumerate(sources):
                    # Without the last argument a folder called x=1 would replace column x.
                    database.read_parquet(files, hive_partitioning=False).create_view(f"files_{at}")
                joined = " POSITIONAL JOIN ".join(f"files_{at}" for at in range(len(sources)))
                more = f", {IN_EXCESS} AS mic_excess" * with_excess
                database.execute(f"CREATE VIEW pairs AS SELECT *{more} FROM {joined}")
                yield database
            except (duckdb.Error, OSError, RuntimeError) as error:
                raise _explained(error, scan, Path(folder).parent) from error


def _patterns(parts: list[Path], scratch: Path) -> list[str]:
    """Patterns that match just these files, through a link if DuckDB cannot spell their folder."""
    home = parts[0].parent
    if not _can_spell(home):
        (link := scratch / home.name).symlink_to(home)
        home = link
    return [glob.escape(str(home / part.name)) for part in parts]


def _can_spell(path: Path) -> bool:
    """DuckDB takes only UTF-8, and within a pattern it reads a backslash as a separator."""
    text = str(path)
    if os.sep == "/" and "\\" in text and glob.escape(text) != text:
        return False
    return not any("\ud800" <= letter <= "\udfff" for letter in text)


def fetched(database: "DuckDBPyConnection", query: str, rows: int) -> Iterator[pa.RecordBatch]:
    """A query's result, in one batch or more, of up to so many rows."""

    def batches() -> Iterator[pa.RecordBatch]:
        reader = database.sql(query).to_arrow_reader(rows)
        yield next(iter(reader), pa.RecordBatch.from_pylist([], reader.schema))
        yield from reader

    # Waiting for a batch, which can mean a whole sort, is deaf to Ctrl-C. Another thread does it.
    def following() -> pa.RecordBatch | None:
        with ThreadPoolExecutor(1) as thread:
            waiting = thread.submit(next, source, None)
            try:
                # On Windows a wait with no time-out is deaf too.
                while not waiting.done():
                    wait([waiting], _WAIT_SECONDS)
                return waiting.result()
            finally:
                while not waiting.done():
                    database.interrupt()
                    wait([waiting], _WAIT_SECONDS)

    source = batches()
    while (batch := following()) is not None:
        yield batch


def _explained(error: Exception, scan: Finished, spill: Path) -> BaseException:
    """DuckDB's errors cross Arrow's stream interface as text, so only the text tells them apart."""
    text = str(error).partition("\n")[0]
    if "Query interrupted" in text or "INTERRUPT" in text:
        return KeyboardInterrupt()
    if any(sign in text for sign in ("Out of Memory", "Could not write", "No space left")):
        return MicscanError(
            f"Ranking ran out of room in {spill} ({text}). Free some space there, or take fewer "
            "pairs with top (--top)."
        )
    return damaged(scan.path / layout.PAIRS, text)
