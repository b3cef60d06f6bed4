"""The variables' labels, such as the symbols of probes. They change no score."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from micscan.engine.stages.preparing.study import Study
from micscan.inputs.table import Table
from micscan.results.folder.labels import without_placeholders


def labels_of(tables: Sequence[Table]) -> pa.Array | None:
    """A label or null for each variable, `data`'s and then `other`'s."""
    if all(table.labels is None for table in tables):
        return None
    return pa.concat_arrays(
        [
            pa.nulls(len(table.names), pa.string())
            if table.labels is None
            else without_placeholders(pa.array(table.labels, pa.string(), from_pandas=True))
            for table in tables
        ]
    )


def label_table(study: Study) -> pa.Table | None:
    """The content of labels.parquet."""
    if (labels := labels_of(study.tables)) is None:
        return None
    sizes = [len(table.names) for table in study.tables]
    sides = np.repeat(["data", "other"][: len(sizes)], sizes)
    positions = np.concatenate([np.arange(size, dtype=np.int64) for size in sizes])
    table = pa.table({"side": sides, "position": positions, "label": labels})
    return table.filter(labels.is_valid())
