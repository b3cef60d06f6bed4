"""Cell Ranger's feature-barcode matrix in HDF5."""

from typing import Any

import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.chunked import Chunked
from micscan.inputs.files.matrices.labelled import as_index, labelled, of_10x, of_layer
from micscan.inputs.files.options import Reading
from micscan.inputs.stored import Source, some

_KINDS = ("features/feature_type", "features/genome")
_PARTS = ("data", "indices", "indptr")


def matrix_groups(file: Any) -> list[str]:
    """The groups that hold a matrix: `matrix` since version 3, and one for each genome before."""
    return [
        name
        for name, group in file.items()
        if hasattr(group, "keys") and {*_PARTS, "barcodes", "shape"} <= set(group)
    ]


def read_cell_ranger(file: Any, reading: Reading) -> Source:
    """Features of every type and genome, named by symbol, as in the Matrix Market folder."""
    kind = "a Cell Ranger .h5 file"
    reading.only(kind, "layer")
    names = matrix_groups(file)
    names, layer = ([reading.layer], None) if reading.layer in names else (names, reading.layer)
    groups = [file[name] for name in names]
    shapes = [tuple(map(int, group["shape"])) for group in groups]
    reading.check_shape(sum(shape[0] for shape in shapes), shapes[0][1], "rows")
    cells = as_index(groups[0]["barcodes"])
    if any(not as_index(group["barcodes"]).equals(cells) for group in groups[1:]):
        raise MicscanError(
            f"Its genomes have different cells. Choose one with layer (--layer): {some(names)}."
        )
    by_cell = [
        Chunked.of_rows(group["data"], group["indices"], group["indptr"], shape[::-1])
        for group, shape in zip(groups, shapes, strict=True)
    ]
    genes = [as_index(g["features/name" if "features" in g else "gene_names"]) for g in groups]
    matrix = Chunked.beside(by_cell).T
    ids = [as_index(g[key]) for g in groups for key in ("features/id", "genes") if key in g]
    symbols = genes[0].append(genes[1:])
    var = of_10x(ids[0].append(ids[1:]), symbols) if sum(map(len, ids)) == len(symbols) else None
    source = labelled(matrix, symbols, pd.DataFrame(index=cells), kind, reading, var=var)
    fields = [as_index(groups[0][key]) for key in _KINDS if key in groups[0]]
    return of_layer(source, fields or [pd.Index(names).repeat(list(map(len, genes)))], layer)
