"""The shapes of a finished scan's pairs, from the values that it scored."""

import numpy as np
import pandas as pd

from micscan.categories.choosing import direction_of
from micscan.measures.shapes import as_codes, shapes
from micscan.results.folder.finished import Finished
from micscan.results.folder.sparse_values import expanded
from micscan.results.folder.values import by_group, read_as_stored, rows_of

_MOST_CELLS = 2**25  # pairs times samples, whose variables are held at once


def stored_shapes(scan: Finished, pairs: pd.DataFrame) -> np.ndarray:
    """The shape of each row, or None with a category of three or more levels."""
    found = np.empty(len(pairs), object)
    step = max(_MOST_CELLS // scan.manifest.input.samples, 1)
    for _, own in by_group(pairs.reset_index(drop=True)):
        rows = rows_of(scan, own)
        for start in range(0, len(own), step):
            found[own.index[start : start + step]] = _of_rows(scan, rows[start : start + step])
    return found


def _of_rows(scan: Finished, ends: np.ndarray) -> np.ndarray:
    rows, codes, directions = np.unique(ends), [], []
    for _, values, levels in read_as_stored(scan, rows):
        codes.append(as_codes(expanded(values)))
        directions.append(1.0 if levels is None else direction_of(levels))
    first, second = np.searchsorted(rows, ends).T
    return shapes(np.array(codes), first, second, np.array(directions))
