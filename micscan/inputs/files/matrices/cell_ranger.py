"""Cell Ranger's feature-barcode matrix in HDF5."""

from typing import Any

import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.files.matrices.labelled import as_index, labelled, of_layer
from micscan.inputs.files.options import Reading
from micscan.inputs.files.streams import check_size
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
    from scipy import sparse

    kind = "a Cell Ranger .h5 file"
    reading.only(kind, "layer")
    names = matrix_groups(file)
    names, layer = ([reading.layer], None) if reading.layer in names else (names, reading.layer)
    groups = [file[name] for name in names]
    shapes = [tuple(map(int, group["shape"])) for group in groups]
    reading.check_shape(sum(shape[0] for shape in shapes), shapes[0][1], "rows")
    check_size(sum(8 * group["data"].size for group in groups))
    cells = as_index(groups[0]["barcodes"])
    if any(not as_index(group["barcodes"]).equals(cells) for group in groups[1:]):
        raise MicscanError(
            f"Its genomes have different cells. Choose one with layer (--layer): {some(names)}."
        )
    matrices = [
        sparse.csc_matrix(tuple(group[part][...] for part in _PARTS), shape)
        for group, shape in zip(groups, shapes, strict=True)
    ]
    for matrix in matrices:
        matrix.check_format()
    genes = [as_index(g["features/name" if "features" in g else "gene_names"]) for g in groups]
    matrix = sparse.vstack(matrices) if len(matrices) > 1 else matrices[0]
    source = labelled(matrix, genes[0].append(genes[1:]), pd.DataFrame(index=cells), kind, reading)
    fields = [as_index(groups[0][key]) for key in _KINDS if key in groups[0]]
    return of_layer(source, fields or [pd.Index(names).repeat(list(map(len, genes)))], layer)
