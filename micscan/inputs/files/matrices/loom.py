"""Loom files: a dense matrix of genes by cells in HDF5, which is made sparse as it is read."""

import html
from typing import Any

import numpy as np
import pandas as pd

from micscan.inputs.chunked import Chunked
from micscan.inputs.column_names import find
from micscan.inputs.files.matrices.labelled import annotation, as_index, decoded, labelled
from micscan.inputs.files.options import Reading
from micscan.inputs.stored import Source

# The format fixes no attribute for labels. These are the usual ones, best first, in lower case.
_GENES = ("gene", "var_names", "gene_name", "gene_names", "name", "accession", "rownames")
_CELLS = ("cellid", "obs_names", "cell_id", "cell_names", "barcode", "colnames")


def read_loom(file: Any, reading: Reading) -> Source:
    """The main matrix or a layer, with the cells' attributes."""
    kind = "a Loom file"
    reading.only(kind, "layer")
    layers = {"matrix": file["matrix"], **file.get("layers", {})}
    layer = reading.layer or "matrix"
    find(layer, list(layers), "layer (--layer)")
    genes, cells = layers[layer].shape
    reading.check_shape(genes, cells, "rows")
    fields = _attributes(file["row_attrs"])
    names = _labels(dict(fields), _GENES, genes)
    matrix = Chunked.of_cells(layers[layer], dense=False)
    source = labelled(matrix, names, read_cells(file), kind, reading, var=annotation(fields, names))
    return source.with_layers(layer, layers)


def read_cells(file: Any) -> pd.DataFrame:
    """The cells' attributes."""
    fields = _attributes(file["col_attrs"])
    return annotation(fields, _labels(fields, _CELLS, file["matrix"].shape[1]))


def _attributes(group: Any) -> dict[str, np.ndarray]:
    fields = {}
    for name, stored in group.items():
        if getattr(stored, "ndim", None) == 1:
            fields[name] = decoded(stored[...])
            if stored.dtype.kind in "SO":  # all but ASCII is written as in XML
                fields[name] = np.array([html.unescape(str(v)) for v in fields[name]], object)
    return fields


def _labels(fields: dict[str, np.ndarray], usual: tuple[str, ...], count: int) -> pd.Index:
    """Take the attribute of labels out of `fields`: a usual one, or else any of distinct text."""
    names = {name.lower(): name for name in fields}
    likely = [names[name] for name in usual if name in names] or [
        name for name, text in fields.items() if text.dtype == object and len(set(text)) == count
    ]
    return as_index(fields.pop(likely[0])) if likely else pd.RangeIndex(count)
