"""The variables' labels, such as the symbols of probes. They change no score."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import warn
from micscan.engine.stages.preparing.study import Study
from micscan.inputs.name_lists import none_found, read_name_list, text_names
from micscan.inputs.stored import some
from micscan.inputs.table import Table
from micscan.results.folder.labels import without_placeholders

_OPTION = "variable_labels (--variable-labels)"
# As annotation files spell no label. Case matters: Na is sodium.
_NONE = ("NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "-", "---")


def read_labels(tables: Sequence[Table], source: Any) -> pa.Array | None:
    """A label or null for each variable, `data`'s and then `other`'s."""
    if source is None:
        return None
    names = pd.Index(np.concatenate([text_names(table) for table in tables]), dtype=object)
    rows = read_name_list(source, _OPTION, (names.unique(), names[:0]))
    given = pd.DataFrame(rows, columns=["name", "label"], dtype=object)
    given = given[given["name"].isin(names)].drop_duplicates()
    if given.empty:
        raise none_found(_OPTION, rows, names)
    gaps = ("", *_NONE) if isinstance(source, str | os.PathLike) else ("",)
    labels = given[~given["label"].isin(gaps)].set_index("name")["label"]
    if (again := labels.index.duplicated()).any():
        repeated = some(labels.index[again].unique())
        warn(f"{_OPTION} has several labels for {repeated}. Each takes its first.")
    sides = (labels[~again].reindex(text_names(table)).to_numpy(object) for table in tables)
    return pa.concat_arrays(
        [without_placeholders(pa.array(own, pa.string(), from_pandas=True)) for own in sides]
    )


def label_table(study: Study, labels: pa.Array | None) -> pa.Table | None:
    """The content of labels.parquet."""
    if labels is None:
        return None
    sizes = [len(table.names) for table in study.tables]
    sides = np.repeat(["data", "other"][: len(sizes)], sizes)
    positions = np.concatenate([np.arange(size, dtype=np.int64) for size in sizes])
    table = pa.table({"side": sides, "position": positions, "label": labels})
    return table.filter(labels.is_valid())
