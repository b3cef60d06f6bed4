"""Each variable's number of kept pairs, and the best of them."""

from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.analysis.shapes import stored_shapes
from micscan.report.page.scores import as_shown
from micscan.report.page.variables import Keys
from micscan.results.folder.finished import Finished
from micscan.results.queries.database import connected
from micscan.results.queries.ranking import earlier, ranked
from micscan.results.queries.selection import Selection
from micscan.results.queries.statement import create_numbered

_MOST_PAIRS = 400_000  # which take about 5 MB
_SHAPE_CELLS = 3 * 10**7  # pairs times samples, which take some seconds
_SCORES = ("mic_e", "q_value", "spearman", "n", "mic_e_ref", "spearman_ref", "n_ref", "differs")


class Partners(NamedTuple):
    """The `most` best pairs of every variable, in the scan's order.

    `pairs` has the keys `a` and `b`, some scores, and the `turn`: from 0, the better of the pair's
    places among those of its two variables. The first turns have a `shape`, which is "" if the pair
    can have none.
    """

    kept: np.ndarray  # by key
    most: int
    pairs: pd.DataFrame


def find_partners(scan: Finished, keys: Keys) -> Partners:
    """In two queries, neither of which holds all the pairs."""
    kept = _counts(scan, keys)
    most = int(kept.max())
    if scan.manifest.run.pairs_kept > _MOST_PAIRS:
        most = _MOST_PAIRS // int(np.count_nonzero(kept))
    with closing(ranked(scan, Selection(per_variable=most) if most else Selection(0))) as found:
        batches = list(found)
    ends = np.vstack([_ends(scan, keys, batch) for batch in batches])
    rows = pa.Table.from_batches(batches)
    pairs = brief(rows.select([name for name in _SCORES if name in rows.schema.names]), ends)
    pairs["turn"] = earlier(ends).min(axis=1)
    first = np.argsort(pairs["turn"].to_numpy(), kind="stable")
    first = first[: int(_SHAPE_CELLS * len(keys.groups) / scan.manifest.input.samples)]
    named = {key: rows[key].take(first).to_pylist() for key in scan.names}
    shapes = np.full(len(pairs), None)
    shapes[first] = [shape or "" for shape in stored_shapes(scan, pd.DataFrame(named))]
    return Partners(kept, most, pairs.assign(shape=pd.Series(shapes, dtype=object)))


def brief(rows: pa.Table | pd.DataFrame, ends: np.ndarray) -> pd.DataFrame:
    """Rows of the scan with their keys, and as few scores and digits as a partner has."""
    frame = rows if isinstance(rows, pd.DataFrame) else rows.to_pandas()
    scores = {name: as_shown(name, frame[name].tolist()) for name in _SCORES if name in frame}
    return pd.DataFrame(scores, dtype=object).assign(a=ends[:, 0], b=ends[:, 1])


def partners_content(found: Partners, most: int, more: list[pd.DataFrame]) -> dict[str, Any]:
    """The `most` best pairs of each variable, which are `ranked`, and then any `more`."""
    best = found.pairs[found.pairs["turn"] < most]
    pairs = pd.concat([best, *more]).drop_duplicates(["a", "b"]).drop(columns="turn")
    columns = pairs.astype(object).where(pairs.notna(), None).to_dict("list")
    return {"most": most, "ranked": len(best), "columns": columns}


def _counts(scan: Finished, keys: Keys) -> np.ndarray:
    with connected(scan, None) as database:
        create_numbered(database, scan, "mic_e")
        rows, counts = (
            database.sql(
                "SELECT coalesce(x_number, y_number), count(*) FROM numbered "
                "GROUP BY GROUPING SETS (x_number, y_number)"
            )
            .fetchnumpy()
            .values()
        )
    kept = np.zeros(len(keys.rows), np.int64)
    np.add.at(kept, keys.of_rows[rows], counts)
    return kept


def _ends(scan: Finished, keys: Keys, batch: pa.RecordBatch) -> np.ndarray:
    places = {key: np.asarray(batch[key].indices) for key in scan.names}
    return np.column_stack(
        [
            keys.of_places(places.get("group", 0), places[end], scan.side(end) == "other")
            for end in "xy"
        ]
    )
