"""What every such format has: a matrix, and labels and annotation that must fit it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError
from micscan._settings import Orientation
from micscan.inputs.column_names import find
from micscan.inputs.containers.frames import from_matrix, is_sparse
from micscan.inputs.files.cells.fields import typed
from micscan.inputs.files.options import Reading
from micscan.inputs.orientation import fixed_orientation
from micscan.inputs.stored import Notice, Source


def labelled(
    matrix: Any,
    features: pd.Index,
    samples: pd.DataFrame,
    kind: str,
    reading: Reading,
    usual: Orientation = "rows",
    var: pd.DataFrame | None = None,
) -> Source:
    """The matrix, whose features are in `usual`, with a row of `samples` for each sample."""
    labels = (features, samples.index) if usual == "rows" else (samples.index, features)
    if matrix.shape != tuple(map(len, labels)):
        raise MicscanError(
            f"The matrix has the shape {matrix.shape}, but there are labels for {len(labels[0]):,} "
            f"rows and {len(labels[1]):,} columns. Check that they come from the same run."
        )
    if is_sparse(matrix) and hasattr(matrix, "check_format"):
        matrix.check_format()  # SciPy's compiled code trusts the indices
    orientation = fixed_orientation(kind, usual, reading.variables)
    dataset = from_matrix(matrix, labels[0], labels[1], orientation)
    if orientation == usual:
        dataset = replace(dataset, annotation=samples, var=var)
    return Source(dataset, kind, orientation)


def of_10x(ids: pd.Index, symbols: pd.Index) -> pd.DataFrame:
    """The `var` of Cell Ranger's output, with the titles that Scanpy gives it."""
    return pd.DataFrame({"gene_ids": ids, "gene_symbols": symbols})


def of_layer(source: Source, fields: list[pd.Index], layer: str | None) -> Source:
    """The features of one type or genome, which `fields` give; or else all, with their counts."""
    dataset, turned = source.dataset, source.orientation == "columns"
    counts = [field[field != ""].value_counts(sort=False) for field in fields]
    if layer is not None:
        find(layer, [name for count in counts for name in count.index], "type or genome (--layer)")
        kept = np.flatnonzero(np.any([field == layer for field in fields], axis=0))
        dataset = (dataset.of_samples if turned else dataset.subset)(kept)
        return source._replace(dataset=dataset.noted(f"The features are those of {layer}."))
    for count in (count for count in counts if len(count) > 1):
        listed = ", ".join(f"{number:,} of {name!r}" for name, number in count.items())
        dataset = dataset.noted(
            Notice(f"The features are {listed}. layer (--layer) keeps one kind.")
        )
    return source._replace(dataset=dataset)


def decoded(array: np.ndarray) -> np.ndarray:
    """An array from HDF5, with its bytes as text."""
    if array.dtype.kind not in "SO":
        return array
    cells = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in array.ravel()]
    return np.array(cells, object).reshape(array.shape)


def as_index(labels: Any) -> pd.Index:
    """Labels of any type as text."""
    return pd.Index(list(map(str, decoded(np.asarray(labels)))))


def annotation(fields: Mapping[str, np.ndarray], labels: pd.Index) -> pd.DataFrame:
    """The fields with one value a sample, as a sheet. Numbers stored as text become numbers."""
    columns = {}
    for name, values in fields.items():
        if values.shape == (len(labels),) and not values.dtype.names:
            if values.dtype.kind in "OU":
                cells = ["" if cell is None else str(cell) for cell in values]
                values = typed(pa.array(cells, pa.large_string())).to_numpy()
            columns[name] = values
    return pd.DataFrame(columns, index=labels)
