"""Choosing and ranking a scan's pairs."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError
from micscan.inputs.column_names import nearest
from micscan.inputs.stored import some
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished
from micscan.results.queries.database import connected, fetched

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_BATCH_ROWS = 2**17
# With a LIMIT DuckDB keeps a heap, which is quicker than a sort but cannot spill.
_FEW_ROWS = 10_000
# A power of two, so that scaling a score is exact.
_SCORE_STEPS = 2**14


@dataclass(frozen=True)
class Selection:
    """Which pairs to take.

    Attributes
    ----------
    top
        The most rows.
    per_variable
        Only pairs among this many best of one of their two variables, within their group.
    name
        Only the pairs of this variable.
    max_correlation
        Only pairs whose Spearman coefficient is at most this in size, or undefined.
    """

    top: int | None = None
    per_variable: int | None = None
    name: Any = None
    max_correlation: float | None = None


def ranked(
    scan: Finished, selection: Selection, spill: Path | None = None
) -> Generator[pa.RecordBatch, None, None]:
    """The selected pairs, best first, in batches. Close the generator to clean up.

    Each name column is a dictionary array over `scan.names`, so its indices are input positions.
    What does not fit in memory goes to a temporary folder within `spill`.
    """
    kept = scan.manifest["pairs_kept"]
    left = kept if selection.top is None else min(selection.top, kept)
    quota = _Quota(scan, selection.per_variable) if selection.per_variable else None
    with connected(scan, spill) as database:
        for batch in fetched(database, _ranking_query(database, scan, selection), _BATCH_ROWS):
            batch = (batch if quota is None else batch.filter(quota.admit(batch))).slice(0, left)
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            for key, names in scan.names.items():
                columns[key] = pa.DictionaryArray.from_arrays(columns[key], names)
            yield pa.record_batch(columns)
            left -= len(batch)
            if left == 0:
                break


def with_names(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """A ranked batch with its names spelled out, as in the scan's own files."""
    columns = [
        column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        for column in batch.columns
    ]
    return pa.record_batch(columns, schema=schema)


def ranked_frame(scan: Finished, selection: Selection) -> pd.DataFrame:
    """The selected pairs, best first."""
    with closing(ranked(scan, selection)) as batches:
        table = pa.Table.from_batches((with_names(b, scan.schema) for b in batches), scan.schema)
    return table.to_pandas()


def mic_pearson_counts(scan: Finished, bins: int) -> np.ndarray:
    """Pairs counted in equal bins of MICe from 0 to 1 (rows) by Pearson's r from -1 to 1."""
    counts = np.zeros((bins, bins), np.int64)
    with connected(scan, None) as database:
        cells = database.execute(
            "SELECT floor(mic_e * $1)::INT, floor((pearson + 1) / 2 * $1)::INT, count(*) "
            "FROM pairs WHERE isfinite(pearson) GROUP BY ALL",
            [bins],
        ).fetchall()
    rows, columns, sizes = np.array(cells, np.int64).reshape(-1, 3).T
    np.add.at(counts, (rows.clip(0, bins - 1), columns.clip(0, bins - 1)), sizes)
    return counts


def _ranking_query(database: "DuckDBPyConnection", scan: Finished, selection: Selection) -> str:
    # Names never enter the text of a query, and only their positions go through the sort.
    for key, names in scan.names.items():
        places = np.arange(len(names), dtype=np.int32)
        database.register(f"{key}_names", pa.table({"name": names, "place": places}))
    score, bound = "mic_e", selection.max_correlation
    if bound is not None:
        score = f"if(isfinite(spearman) AND abs(spearman) > '{bound}'::DOUBLE, NULL, mic_e)"
    top = selection.top if selection.per_variable is None else None
    if selection.name is not None:
        where = _naming(database, scan, selection.name)
    else:
        where = f"{score} IS NOT NULL" if top is None else _near_the_top(database, score, top)
    limit = f"LIMIT {top}" if top is not None and top <= _FEW_ROWS else ""
    keys = [f'"{key}"' for key in scan.names]
    columns = [f'{key}_names.place AS "{key}"' for key in scan.names] + list(layout.COLUMNS[2:])
    joins = [f'JOIN {key}_names ON pairs."{key}" = {key}_names.name' for key in scan.names]
    order = ["mic_e DESC", "tic_e DESC", *keys]
    return (
        f"FROM (SELECT {', '.join(columns)} FROM pairs {' '.join(joins)} WHERE {where}) "
        f"ORDER BY {', '.join(order)} {limit}"
    )


def _near_the_top(database: "DuckDBPyConnection", score: str, top: int) -> str:
    """A condition that the best rows and few others meet, from one pass over their score."""
    if top <= _FEW_ROWS:
        best = f"SELECT {score} AS score FROM pairs ORDER BY score DESC LIMIT {top}"
        database.execute(f"SET VARIABLE least = (SELECT min(score) FROM ({best}))")
        return f"{score} >= getvariable('least')"
    steps, counts = (
        database.sql(
            f"SELECT floor({score} * {_SCORE_STEPS})::INT AS step, count(*) FROM pairs "
            "GROUP BY step HAVING step IS NOT NULL ORDER BY step DESC"
        )
        .fetchnumpy()
        .values()
    )
    taken = steps[: np.searchsorted(np.cumsum(counts), top) + 1]
    return f"{score} >= {taken[-1]} / {_SCORE_STEPS}" if len(taken) else "false"


def _naming(database: "DuckDBPyConnection", scan: Finished, name: Any) -> str:
    """The condition that a pair holds this variable. 7 and "7" are one name."""
    conditions = []
    for key in ("x", "y"):
        place = scan.names[key].cast(pa.string()).index(str(name)).as_py()
        if place >= 0:
            database.execute(f"SET VARIABLE {key} = $1", [scan.names[key][place].as_py()])
            conditions.append(f"pairs.{key} = getvariable('{key}')")
    if not conditions:
        names = [str(each) for key in ("x", "y") for each in scan.names[key].to_pylist()]
        if near := nearest(str(name), list(dict.fromkeys(names))):
            raise MicscanError(f"The scan has no variable {name!r}. Did you mean {some(near)}?")
        examples = ", ".join(map(repr, scan.names["x"][:3].to_pylist()))
        raise MicscanError(f"The scan has no variable {name!r}. Its names begin: {examples}.")
    return f"({' OR '.join(conditions)})"


class _Quota:
    """Admits each variable's first few pairs, from batches that arrive best first."""

    def __init__(self, scan: Finished, most: int) -> None:
        self._most = most
        self._y_offset = len(scan.names["x"]) if scan.has_other else 0
        self._variables = self._y_offset + len(scan.names["y"])
        self._seen = np.zeros(self._variables * len(scan.manifest["groups"] or [None]), np.int64)

    def admit(self, batch: pa.RecordBatch) -> np.ndarray:
        ends = np.column_stack([batch["x"], batch["y"]]).astype(np.int64)
        ends[:, 1] += self._y_offset
        if "group" in batch.schema.names:
            ends += np.asarray(batch["group"], np.int64)[:, None] * self._variables
        ends = ends.ravel()
        earlier = self._seen[ends] + pd.Series(ends).groupby(ends).cumcount().to_numpy()
        np.add.at(self._seen, ends, 1)
        return (earlier < self._most).reshape(-1, 2).any(axis=1)
