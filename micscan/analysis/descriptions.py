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
from micscan.results.folder.sheet import stored_sheet
from micscan.results.queries.ranking import most_rows, ranked, with_names
from micscan.results.queries.selection import Selection

# The rows of one step, which come to no more than so many pairs times samples.
_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 2**15, 2**8, 2**25


def described(
    scan: Finished, selection: Selection, spill: Path | None = None
) -> Generator[pa.RecordBatch, None, None]:
    """As `ranked`, with `shape` and `explained_by`.

    If that takes long, a terminal or a notebook gets a bar with the time that is left.
    """
    sheet = stored_sheet(scan, "") if scan.manifest.has_sheet else None
    columns, samples = [] if sheet is None else list(sheet.columns), scan.manifest.input.samples
    step = min(max(_MOST_CELLS // samples, _FEWEST_ROWS), _MOST_ROWS)
    most, done = most_rows(scan, selection), 0
    is_long = most > step or most * samples * len(columns) > _MOST_CELLS
    with (
        closing(ranked(scan, selection, spill)) as batches,
        bar("Describing", most, "pairs") if is_long and has_audience() else hidden() as shown,
    ):
        for batch in batches:
            for start in range(0, max(len(batch), 1), step):
                some = batch.slice(start, step)
                pairs, places = (
                    with_names(some.select(list(scan.names))).to_pandas(),
                    np.full(len(some), -1),
                )
                if sheet is not None and columns:
                    best = best_explanations(scan, sheet, pairs, shown.update)
                    places[best.index] = pd.Index(columns).get_indexer(pd.Index(best["column"]))
                else:
                    shown.update(len(some))
                causes = pa.DictionaryArray.from_arrays(
                    pa.array(places, pa.int32(), mask=places < 0), pa.array(columns, pa.string())
                )
                yield pa.record_batch(
                    [*some.columns, pa.array(stored_shapes(scan, pairs), pa.string()), causes],
                    names=[*some.schema.names, "shape", "explained_by"],
                )
                done += len(some)
        shown.n = shown.total = done  # the total was only a bound
