"""A finished tile on disk: its candidates as Parquet rows, and its counts in the footer."""

import io
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from micscan.engine.stages.scoring.moments import Sums
from micscan.engine.stages.scoring.scores import Scores
from micscan.engine.stages.scoring.screening import Screened
from micscan.results.folder.writer import arrow_file, whole_or_nothing
from micscan.significance.census import Census
from micscan.significance.trend import Tests

_IN_FOOTER = ("census", "sums", "tests")


def write_tile(path: Path, scratch: Path, tile: Screened, identity: str) -> None:
    """Store a tile of the scan that `identity` stands for."""
    footer = {"identity": identity} | {name: _packed(getattr(tile, name)) for name in _IN_FOOTER}
    with (
        whole_or_nothing(path, scratch) as temporary,
        arrow_file(temporary, "wb") as file,
    ):
        table = pa.table(tile.candidates._asdict())
        table = table if len(tile.tests.steps) else table.drop_columns("trend")
        with pq.ParquetWriter(
            file,
            table.schema,
            use_dictionary=False,
            compression="none",
            write_statistics=False,
            write_page_checksum=True,
        ) as writer:
            writer.write_table(table)
            writer.add_key_value_metadata(footer)


def read_tile(path: Path, identity: str) -> Screened | None:
    """The stored tile, or None if it is absent, damaged or from another scan."""
    try:
        with arrow_file(path) as source:
            file = pq.ParquetFile(source, page_checksum_verification=True)
            footer = file.metadata.metadata
            if footer[b"identity"].decode() != identity:
                return None
            table = file.read(use_threads=False)
        census, sums, tests = (_unpacked(footer[name.encode()]) for name in _IN_FOOTER)
    except Exception:  # damage takes many forms, and the cure for all is to score the tile again
        return None
    # Arrow's buffers are read-only, for which Numba would compile everything again.
    columns = [np.array(column) for column in table.columns]
    candidates = Scores(*columns) if "trend" in table.column_names else Scores.of(*columns)
    return Screened(Census(*census), candidates, Sums(*sums), Tests(*tests))


def _packed(arrays: tuple[np.ndarray, ...]) -> bytes:
    np.savez(file := io.BytesIO(), *arrays)
    return file.getvalue()


def _unpacked(packed: bytes) -> list[np.ndarray]:
    with np.load(io.BytesIO(packed)) as arrays:
        return list(arrays.values())
