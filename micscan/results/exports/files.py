"""Writing a scan's ranked pairs to one file, whole or not at all."""

import gzip
import json
import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from micscan._errors import MicscanError
from micscan._paths import rename
from micscan.results.columns import REPEATING
from micscan.results.exports.delimited import write_delimited
from micscan.results.exports.graphml import write_graphml
from micscan.results.exports.workbook import write_workbook
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished
from micscan.results.queries.ranking import Ranker, ranked, with_names
from micscan.results.queries.selection import Selection

_Writer = Callable[[IO[bytes], Finished, Iterable[pa.RecordBatch]], None]


def export(
    scan: Finished,
    path: Path,
    selection: Selection,
    members: pd.DataFrame | None = None,
    rows: Ranker = ranked,
) -> None:
    """Write the selected pairs in the format that the file's name gives.

    `members` is that of `Modules`, for a GraphML file. `rows` may add columns.
    """
    writers: dict[str, _Writer] = {
        ".csv": _delimited(","),
        ".tsv": _delimited("\t"),
        ".csv.gz": _gzipped(_delimited(",")),
        ".tsv.gz": _gzipped(_delimited("\t")),
        ".xlsx": partial(write_workbook, selection=selection),
        ".parquet": _write_parquet,
        ".graphml": partial(write_graphml, members=members),
    }
    write = writers[ending(path, writers)]
    # The sort spills beside the file: that disk must have room, and /tmp is often memory.
    with (
        replacing(path, scan) as draft,
        closing(rows(scan, selection, draft.parent)) as batches,
        draft.open("wb") as file,
    ):
        write(file, scan, batches)


def ending(path: Path, known: Collection[str], what: str = "to export") -> str:
    """Which of the endings the file's name has."""
    for end in known:
        if path.name.lower().endswith(end):
            return end
    raise MicscanError(
        f"The name {path.name!r} gives no format {what}. End it in one of {', '.join(known)}."
    )


@contextmanager
def replacing(path: Path, scan: Finished) -> Iterator[Path]:
    """A path in a temporary folder. The file written there replaces `path` if all goes well."""
    target = path.resolve()
    own = (layout.MANIFEST, *layout.BY_PAIR, layout.WORK, *scan.manifest.own_files)
    if any(target.is_relative_to(scan.path / name) for name in own):
        raise MicscanError(f"{path} would be among the scan's own files. Write it elsewhere.")
    if target.exists() and not target.is_file():
        raise MicscanError(f"{path} exists and is not an ordinary file. Give the name of a file.")
    # Not tempfile's: on Windows a file keeps that folder's owner-only permissions when it moves.
    folder = target.parent / f".micscan-{uuid.uuid4().hex}"
    try:
        folder.mkdir()
        yield folder / target.name
        rename(folder / target.name, target)
    except OSError as error:
        # Windows replaces no file that is open, as an earlier export often is in Excel.
        cure = (
            "Close it in any program that has it open, or choose another name"
            if isinstance(error, PermissionError) and os.path.isfile(folder / target.name)
            else "Choose a folder that exists, can be written and has room"
        )
        raise MicscanError(
            f"{path} could not be written in {target.parent}: {error.strerror or error}. {cure}."
        ) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _write_parquet(file: IO[bytes], scan: Finished, batches: Iterable[pa.RecordBatch]) -> None:
    about = {
        "version": scan.manifest.version,
        "settings": scan.manifest.options,
        "pairs_tested": scan.manifest.run.pairs_tested,
    }
    named = map(with_names, batches)
    first = next(named)
    schema = first.schema.with_metadata({"micscan": json.dumps(about)})
    with pq.ParquetWriter(file, schema, use_dictionary=REPEATING) as writer:
        for batch in chain([first], named):
            writer.write_batch(batch)


def _delimited(separator: str) -> _Writer:
    return lambda file, _, batches: write_delimited(file, batches, separator)


def _gzipped(write: _Writer) -> _Writer:
    def compress(file: IO[bytes], scan: Finished, batches: Iterable[pa.RecordBatch]) -> None:
        # Digits hardly shrink further at the slower levels.
        with gzip.open(file, "wb", compresslevel=1) as packed:
            write(packed, scan, batches)  # type: ignore[arg-type]

    return compress
