"""10x Genomics' Matrix Market folders."""

import io
import re
from inspect import signature
from pathlib import Path

import pandas as pd

from micscan._errors import MicscanError
from micscan._paths import contents
from micscan.inputs.files.matrices.labelled import labelled, of_10x, of_layer
from micscan.inputs.files.options import Reading
from micscan.inputs.files.streams import check_size, open_stream, parsing
from micscan.inputs.files.text.charsets import to_utf8
from micscan.inputs.stored import Notice, Source

MATRIX = re.compile(r"(.*)matrix\.mtx(?:\.\w+)?")
_FEATURES = re.compile(r".*(?:features|genes)\.tsv(?:\.\w+)?")
_HEADER_BYTES = 2**20


def read_10x(path: Path, reading: Reading) -> Source:
    """A folder with matrix.mtx, features.tsv and barcodes.tsv, or the matrix's own path.

    The three may be compressed and share a prefix, as they do in GEO.
    """
    from scipy.io import mminfo, mmread

    kind = "a 10x Matrix Market folder"
    reading.only(kind, "layer")
    files = contents(path) if path.is_dir() else [path]
    matrices = [file for file in files if MATRIX.fullmatch(file.name)]
    if len(matrices) != 1 or not (named := MATRIX.fullmatch(matrices[0].name)):
        raise MicscanError(
            "A Matrix Market file is read as 10x output, which has one matrix.mtx "
            "beside features.tsv and barcodes.tsv. Give such a folder, the path of one matrix.mtx "
            "in it, or the path of a table."
        )
    folder, prefix = matrices[0].parent, named[1]
    with open_stream(matrices[0]) as stream, parsing("a Matrix Market file"):
        # The header alone, so that a matrix past the limits is refused before it is loaded.
        *shape, entries = mminfo(io.BytesIO(stream.read(_HEADER_BYTES)))[:3]
        reading.check_shape(shape[0], shape[1], "rows")
        check_size(8 * entries)
        features = _rows(listing := _features(folder, prefix))
        genes = pd.Index([row[1] if len(row) > 1 else row[0] for row in features])
        cells = pd.Index([row[0] for row in _rows(_beside(folder, f"{prefix}barcodes.tsv"))])
        stream.seek(0)
        # Newer SciPy warns unless it is told which sparse class to return. Either will do.
        chosen = {"spmatrix": False} if "spmatrix" in signature(mmread).parameters else {}
        matrix = mmread(io.BytesIO(stream.read()), **chosen)
    var = of_10x(pd.Index([row[0] for row in features]), genes)
    source = labelled(matrix, genes, pd.DataFrame(index=cells), kind, reading, var=var)
    if not listing.name.startswith((f"{prefix}features", f"{prefix}genes")):
        note = Notice(f"The features are those of {listing.name}, the folder's only such file.")
        source = source._replace(dataset=source.dataset.noted(note))
    return of_layer(source, [pd.Index(["".join(row[2:3]) for row in features])], reading.layer)


def _features(folder: Path, prefix: str) -> Path:
    """The matrix's own file, or else the only one: a series in GEO may share it among samples."""
    own = f"{prefix}features.tsv", f"{prefix}genes.tsv"
    found = [file for file in contents(folder) if file.name.startswith(own)]
    found = found or [file for file in contents(folder) if _FEATURES.fullmatch(file.name)]
    return found[0] if len(found) == 1 else _beside(folder, *own)


def _beside(folder: Path, *names: str) -> Path:
    files = [file for file in contents(folder) if file.name.startswith(names)]
    if not files:
        raise MicscanError(f"There is no {names[0]} beside the matrix. Put it in the same folder.")
    return files[0]


def _rows(file: Path) -> list[list[str]]:
    with open_stream(file) as stream:
        lines = to_utf8(stream.read(), None).decode().split("\n")
    return [line.split("\t") for line in lines if line.strip()]
