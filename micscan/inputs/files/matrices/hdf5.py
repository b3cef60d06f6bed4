"""HDF5 files, told apart by what they hold."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import pandas as pd

from micscan._errors import MicscanError, import_extra
from micscan.inputs.files.matrices import anndata_store, cell_ranger, loom
from micscan.inputs.files.matrices.biom_table import read_biom_hdf5
from micscan.inputs.files.options import Reading
from micscan.inputs.files.streams import parsing
from micscan.inputs.stored import Source, some


@contextmanager
def open_hdf5(
    stream: BinaryIO, reading: Reading, annotation_only: bool
) -> Iterator[Source | pd.DataFrame]:
    """The file's matrix; or, where that saves loading it, only what it says of its samples."""
    h5py = import_extra("h5py", "hdf5", "Reading an HDF5 file")
    with parsing("an HDF5 file"), h5py.File(stream, "r") as file:
        yield _content(file, reading, annotation_only)


def _content(file: Any, reading: Reading, annotation_only: bool) -> Source | pd.DataFrame:
    if "mod" in file and "obs" in file:
        raise MicscanError("It is a MuData file. Save one of its modalities as .h5ad.")
    if "obs" in file and "var" in file:
        if annotation_only:
            return anndata_store.read_obs(file)
        return anndata_store.read_anndata(file, "an .h5ad file", reading)
    if "row_attrs" in file and "col_attrs" in file:
        return loom.read_cells(file) if annotation_only else loom.read_loom(file, reading)
    if "observation" in file and "sample" in file:
        return read_biom_hdf5(file, reading)
    if cell_ranger.matrix_groups(file):
        return cell_ranger.read_cell_ranger(file, reading)
    raise MicscanError(
        f"It is an HDF5 file that holds {some(list(file), 5) or 'nothing'}, and not AnnData, "
        "Loom, BIOM or Cell Ranger's feature_bc_matrix.h5. Convert it to one of those."
    )
