"""A scan's pairs, chosen and ranked."""

from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._limits import check_memory
from micscan.results.folder.finished import Finished
from micscan.results.queries.database import connected, fetched
from micscan.results.queries.selection import Selection
from micscan.results.queries.statement import ranking_query

# What gives a selection's rows: `ranked`, or the same with more columns.
Ranker = Callable[[Finished, Selection, Path | None], Generator[pa.RecordBatch, None, None]]
_BATCH_ROWS = 2**17


def ranked(
    scan: Finished, selection: Selection, spill: Path | None = None
) -> Generator[pa.RecordBatch, None, None]:
    """The selected pairs, best first, in one batch or more. Close the generator to clean up.

    Each column of names or labels is a dictionary array whose indices are input positions.
    What does not fit in memory goes to a temporary folder within `spill`.
    """
    kept = scan.manifest.run.pairs_kept
    left = kept if selection.top is None else min(selection.top, kept)
    seen = np.zeros(len(scan.variables), np.int64)
    with connected(scan, spill, with_excess=selection.ranking(scan) == "excess") as database:
        for batch in fetched(database, ranking_query(database, scan, selection), _BATCH_ROWS):
            if selection.per_variable is not None:
                ends = np.column_stack([batch["x_number"], batch["y_number"]])
                batch = batch.filter(
                    (seen[ends] + earlier(ends) < selection.per_variable).any(axis=1)
                )
                np.add.at(seen, ends, 1)
            batch = batch.slice(0, left)
            yield _named(scan, batch)
            left -= len(batch)
            if left == 0:
                break


def with_names(batch: pa.RecordBatch) -> pa.RecordBatch:
    """A ranked batch with its names and labels spelled out."""
    columns = [
        column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        for column in batch.columns
    ]
    return pa.record_batch(columns, names=batch.schema.names)


def ranked_frame(scan: Finished, selection: Selection, rows: Ranker = ranked) -> pd.DataFrame:
    """The selected pairs, best first."""
    with closing(rows(scan, selection, None)) as batches:
        return pa.Table.from_batches(list(map(with_names, batches))).to_pandas()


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


def most_rows(scan: Finished, selection: Selection) -> int:
    """A bound on the number of selected pairs, which is exact for `top` alone."""
    bounds = [scan.manifest.run.pairs_kept, *([] if selection.top is None else [selection.top])]
    if selection.name is not None:
        bounds.append(len(scan.variables))
    if selection.per_variable is not None:
        bounds.append(len(scan.variables) * selection.per_variable)
    return min(bounds)


def check_frame(scan: Finished, selection: Selection, cure: str) -> None:
    """Refuse a selection that would not fit in memory."""
    rows, texts = most_rows(scan, selection), [*scan.names.values(), *scan.labels.values()]
    # A row is held twice while Arrow's batches become a frame.
    row_bytes = 2 * (8 * len(scan.schema) + sum(names.nbytes / len(names) for names in texts))
    check_memory(rows * row_bytes, f"A frame of {rows:,} pairs", cure)


def earlier(ends: np.ndarray) -> np.ndarray:
    """For pairs of shape (pairs, 2), how many rows above each hold the same variable."""
    flat = ends.ravel()
    return pd.Series(flat).groupby(flat).cumcount().to_numpy().reshape(-1, 2)


def _named(scan: Finished, batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = dict(zip(batch.schema.names, batch.columns, strict=True))
    numbers = {end: np.asarray(columns.pop(f"{end}_number")) for end in ("x", "y")}
    places = {key: scan.places[key][numbers.get(key, numbers["x"])] for key in scan.names}
    names = {key: pa.DictionaryArray.from_arrays(places[key], scan.names[key]) for key in places}
    for end, labels in scan.labels.items() if scan.manifest.label_columns else ():
        columns[f"{end}_label"] = pa.DictionaryArray.from_arrays(places[end], labels)
    return pa.record_batch(names | columns)
