"""The scan's own scores of pairs that were given by name."""

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.results.folder.finished import Finished
from micscan.results.folder.values import rows_of
from micscan.results.queries.database import connected
from micscan.results.queries.statement import create_numbered


def stored_mic(scan: Finished, pairs: pd.DataFrame) -> np.ndarray:
    """The MICe of each row's pair, which may be in either order, or NaN if it was not kept."""
    x, y = np.sort(rows_of(scan, pairs), axis=1).astype(np.int32).T
    with connected(scan, None) as database:
        create_numbered(database, scan, "mic_e")
        database.from_arrow(pa.table({"place": np.arange(len(x)), "a": x, "b": y})).create("asked")
        found = database.sql(
            "SELECT place, mic_e FROM numbered JOIN asked ON x_number = a AND y_number = b"
        ).fetchnumpy()
    scores = np.full(len(pairs), np.nan)
    scores[found["place"]] = found["mic_e"]
    return scores
