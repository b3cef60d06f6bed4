"""Which of its two tests kept each pair of a scan with `trend`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import Settings
from micscan.results.folder.finished import Finished
from micscan.results.queries.database import connected

# The tests share one error rate, so each has half of the largest p that passed in the group.
# A pair that neither keeps alone has passed by the two together.
_KEPT_BY = """
    WITH bounds AS (
        SELECT {group} AS part, max(p_value) / 2 AS bound FROM pairs WHERE q_value <= $1 GROUP BY 1
    )
    SELECT *, CASE
        WHEN q_value > $1 THEN 'neither'
        WHEN (p_tic <= bound) = (p_trend <= bound) AND p_trend <= 1 THEN 'both'
        WHEN p_trend < p_tic THEN 'trend'
        ELSE 'TICe'
    END AS kept_by
    FROM {rows} LEFT JOIN bounds ON {group} = part
"""


class KeptBy(NamedTuple):
    """The test is both, TICe or trend. It may be neither in a scan that keeps every pair."""

    rows: np.ndarray  # for each of the pairs asked about
    counts: dict[str, int]  # over the whole scan


def kept_by(scan: Finished, pairs: pd.DataFrame) -> KeptBy:
    """For some rows of the scan, and for all of it."""
    fdr = [scan.manifest["settings"]["fdr"] or Settings.fdr]
    group = '"group"' if "group" in scan.names else "0"
    asked, every = (_KEPT_BY.format(group=group, rows=rows) for rows in ("asked", "pairs"))
    with connected(scan, None) as database:
        database.register("asked", pairs.assign(place=np.arange(len(pairs))))
        rows = database.execute(f"SELECT kept_by FROM ({asked}) ORDER BY place", fdr).fetchnumpy()
        counts = database.execute(f"SELECT kept_by, count(*) FROM ({every}) GROUP BY 1", fdr)
        return KeptBy(rows["kept_by"], dict(counts.fetchall()))
