"""The columns that `describe` adds to a scan's ranked pairs."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.analysis.explaining.many_pairs import best_explanations
from micscan.analysis.shapes import stored_shapes
from micscan.engine.running.progress import bar, has_audience, hidden
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import Sheet, stored_sheet
from micscan.results.queries.ranking import most_rows, ranked, with_names
from micscan.results.queries.selection import Selection

# The rows of one step, which come to no more than so many pairs times samples.
_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 2**15, 2**8, 2**25


def described(
    scan: Finished, selection: Selection, spill: Path | None = None
) -> Generator[pa.RecordBatch, None, None]:
    """As `ranked`, with `shape` and `explained_by`.

    If that takes several steps, a terminal or a notebook gets a bar with the time that is left.
    """
    sheet = stored_sheet(scan, "") if scan.manifest.has_sheet else None
    step = min(max(_MOST_CELLS // scan.manifest.input.samples, _FEWEST_ROWS), _MOST_ROWS)
    most, done = most_rows(scan, selection), 0
    with (
        closing(ranked(scan, selection, spill)) as batches,
        bar("Describing", most, "pairs") if most > step and has_audience() else hidden() as shown,
    ):
        for batch in batches:
            for start in range(0, max(len(batch), 1), step):
                some = _with_descriptions(scan, sheet, batch.slice(start, step))
                done += len(some)
                shown.update(len(some))
                yield some
        shown.total = done


def _with_descriptions(
    scan: Finished, sheet: Sheet | None, batch: pa.RecordBatch
) -> pa.RecordBatch:
    pairs = with_names(batch.select(list(scan.names))).to_pandas()
    columns, places = [] if sheet is None else list(sheet.columns), np.full(len(pairs), -1)
    if sheet is not None:
        best = best_explanations(scan, sheet, pairs)
        places[best.index] = sheet.columns.columns.get_indexer(pd.Index(best["column"]))
    causes = pa.DictionaryArray.from_arrays(
        pa.array(places, pa.int32(), mask=places < 0), pa.array(columns, pa.string())
    )
    return pa.record_batch(
        [*batch.columns, pa.array(stored_shapes(scan, pairs), pa.string()), causes],
        names=[*batch.schema.names, "shape", "explained_by"],
    )
