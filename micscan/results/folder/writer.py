"""Writing the files of a scan folder, each of which appears whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Hashable, Iterable, Iterator
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from micscan._errors import MicscanError
from micscan._paths import rename
from micscan.results.columns import COLUMNS, REPEATING
from micscan.results.folder.layout import VALUE_COLUMNS

# The others can be NaN, which becomes a null on its way back from pandas.
_NEVER_BLANK = ("group", "x", "y", "mic_e", "tic_e", "p_value", "q_value", "n")


@contextlib.contextmanager
def whole_or_nothing(path: Path, scratch: Path) -> Iterator[Path]:
    """A temporary name in `scratch`, renamed to `path` if the block ends without an error.

    A Parquet writer that an exception closes leaves a valid but short file, so nothing may be
    written under its final name.
    """
    temporary = scratch / f"{uuid.uuid4().hex}.tmp"
    try:
        yield temporary
        rename(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def arrow_file(path: Path, mode: str = "rb") -> pa.NativeFile:
    """A local file. Given only the name, Arrow reads `run:1` as a URI and refuses all but UTF-8."""
    return pa.OSFile(os.fsencode(path), mode)


def name_array(sets: list[list[Hashable]], what: str) -> pa.Array:
    """Sets of names end to end: int64 if all are integers, and otherwise text."""
    names = [name for each in sets for name in each]
    kinds = set(map(type, names))
    if all(issubclass(kind, Integral) and kind is not bool for kind in kinds):
        with contextlib.suppress(OverflowError, pa.ArrowInvalid):
            return pa.array(names, pa.int64())
    if any(len(set(map(str, each))) < len(each) for each in sets):
        raise MicscanError(f"Two {what} have names that read the same as text. Rename one of them.")
    return pa.array(list(map(str, names)), pa.string())


def write_pairs(
    path: Path, scratch: Path, rows: dict[str, np.ndarray], names: pa.Array, group: pa.Array | None
) -> None:
    """Write result rows whose `x` and `y` index `names`. `group` holds their one label."""
    columns = dict(rows)
    if group is not None:
        columns = {"group": _named(np.zeros(len(rows["x"]), np.int32), group)} | columns
    columns["x"], columns["y"] = _named(rows["x"], names), _named(rows["y"], names)
    for name in rows:
        if words := COLUMNS[name].kind.words:
            columns[name] = _named(rows[name], pa.array(words))
    # A column that could hold nulls takes half as long again to write.
    table = pa.table(columns)
    schema = pa.schema(
        [field.with_nullable(field.name not in _NEVER_BLANK) for field in table.schema]
    )
    with whole_or_nothing(path, scratch) as temporary, arrow_file(temporary, "wb") as file:
        # Without Arrow's own schema in the file, readers see plain text, not categories. Scores
        # hardly compress, and statistics on unsorted columns help no query.
        pq.write_table(
            pa.Table.from_arrays(table.columns, schema=schema),
            file,
            store_schema=False,
            use_dictionary=REPEATING,
            compression="none",
            write_statistics=["mic_e"],
        )


def write_chance(path: Path, scratch: Path, chance: np.ndarray) -> None:
    """Write the mean MICe under the null of each row of a part. It takes few values."""
    schema = pa.schema([pa.field("chance", pa.float32(), nullable=False)])
    with whole_or_nothing(path, scratch) as temporary, arrow_file(temporary, "wb") as file:
        table = pa.table([chance], schema)
        pq.write_table(table, file, store_schema=False, compression="none", write_statistics=False)


def write_tables(path: Path, scratch: Path, tables: Iterable[pa.Table]) -> None:
    """Write each table as a row group, so that a reader can fetch a few variables' values."""
    with whole_or_nothing(path, scratch) as temporary, contextlib.ExitStack() as stack:
        file, writer = stack.enter_context(arrow_file(temporary, "wb")), None
        for table in tables:
            writer = writer or stack.enter_context(
                pq.ParquetWriter(
                    file, table.schema, write_statistics=False, **_encodings(table.schema)
                )
            )
            writer.write_table(table)


def _encodings(schema: pa.Schema) -> dict[str, Any]:
    """The rows of sparse values ascend in runs, so their differences are quick to pack."""
    sparse = [name for _, name in VALUE_COLUMNS if name in schema.names]
    if not sparse:
        return {}
    lists = [*(name for name, _ in VALUE_COLUMNS), *(f"{name}.values" for name in sparse)]
    return {
        "use_dictionary": [f"{name}.list.element" for name in lists],
        "column_encoding": {f"{name}.rows.list.element": "DELTA_BINARY_PACKED" for name in sparse},
    }


def _named(indices: np.ndarray, names: pa.Array) -> pa.Array:
    if pa.types.is_integer(names.type) or len(indices) == 0:
        return names.take(indices)
    used = np.zeros(len(names), bool)
    used[indices] = True
    places = np.cumsum(used, dtype=np.int32) - 1
    return pa.DictionaryArray.from_arrays(places[indices], names.filter(used), safe=False)
