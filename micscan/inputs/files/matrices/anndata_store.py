"""AnnData as an .h5ad file, a .zarr folder or an object. Only what is asked for is loaded."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, import_extra
from micscan._paths import contents
from micscan.inputs.chunked import Chunked
from micscan.inputs.column_names import find
from micscan.inputs.containers.frames import from_matrix
from micscan.inputs.files.matrices.labelled import decoded, labelled
from micscan.inputs.files.options import Reading
from micscan.inputs.orientation import fixed_orientation
from micscan.inputs.stored import Source

# Each name for a matrix, where it may be, and the table that names its genes.
_MATRICES = (("X", "X", "var"), ("raw", "raw/X", "raw/var"), ("raw", "raw.X", "raw.var"))


def read_anndata(store: Any, kind: str, reading: Reading) -> Source:
    """One matrix of an open HDF5 file or Zarr group, with its labels and `obs`."""
    reading.only(kind, "layer")
    names = _members(store["layers"]) if "layers" in store else []
    layers = {name: (f"layers/{name}", "var") for name in names}
    for name, key, genes in _MATRICES:
        if key in store:
            layers.setdefault(name, (key, genes))
    layer = reading.layer or "X"
    find(layer, list(layers), "layer (--layer)")
    matrix, var = _matrix(store[layers[layer][0]], reading), _read_var(store, layers[layer][1])
    source = labelled(matrix, var.index, read_obs(store), kind, reading, "columns", var)
    return source.with_layers(layer, layers)


def read_in_memory(adata: Any, reading: Reading) -> Source:
    """The same of an AnnData object."""
    reading.only(kind := "an AnnData", "layer")
    layers = sorted(name for name in adata.layers if name is not None)  # None is X in anndata 0.14
    layers += ["X"] * (adata.X is not None) + ["raw"] * (adata.raw is not None)
    find(layer := reading.layer or "X", layers, "layer (--layer)")
    if layer in adata.layers:
        owner, matrix = adata, adata.layers[layer]
    else:
        owner = adata.raw if layer == "raw" else adata
        matrix = owner.X
    orientation = fixed_orientation(kind, "columns", reading.variables)
    dataset = from_matrix(matrix, adata.obs_names, owner.var_names, orientation)
    if orientation == "columns":
        dataset = replace(dataset, var=var_in_memory(owner))
    return Source(dataset, kind, orientation).with_layers(layer, layers)


def var_in_memory(adata: Any) -> pd.DataFrame:
    """The annotation of an object's genes, which may have been read lazily."""
    return adata.var.to_memory() if hasattr(adata.var, "to_memory") else adata.var


def read_obs(store: Any) -> pd.DataFrame:
    """The annotation of the cells."""
    return _frame(store, "obs")


def _read_var(store: Any, key: str) -> pd.DataFrame:
    try:
        return _frame(store, key)
    except Exception:  # a scan needs only the names, whatever a writer put beside them
        return pd.DataFrame(index=_index(store[key]))


def _frame(store: Any, place: str) -> pd.DataFrame:
    table = store[place]
    if "_index" in table.attrs:
        columns = {str(name): _column(table, name) for name in table.attrs["column-order"]}
    else:  # before anndata 0.7: a structured array, with each field's categories in uns
        rows, columns = table[...], {}
        for name in table.dtype.names[1:]:
            columns[name] = decoded(rows[name])
            if (key := f"uns/{name}_categories") in store:
                levels = decoded(np.atleast_1d(store[key][...]))
                columns[name] = pd.Categorical.from_codes(rows[name], levels)
    flat = {name: column for name, column in columns.items() if column.ndim == 1}
    return pd.DataFrame(flat, index=_index(table))


def _members(group: Any) -> list[str]:
    # Zarr warns of a file manager's litter when it lists a folder.
    folder = getattr(getattr(group, "store", None), "root", None)
    if folder is None:
        return sorted(group)
    return [entry.name for entry in contents(folder / group.path) if entry.is_dir()]


def _element(stored: Any) -> Any:
    # anndata warns of arrays from before it marked their types, and those need nothing of it.
    if "encoding-type" not in stored.attrs:
        return decoded(stored[...])
    return import_extra("anndata.io", "anndata", "Reading AnnData").read_elem(stored)


def _column(table: Any, name: str) -> Any:
    values = _element(table[name])
    if "categories" in table[name].attrs:  # anndata 0.7
        return pd.Categorical.from_codes(values, _element(table[f"__categories/{name}"]))
    return values


def _matrix(stored: Any, reading: Reading) -> Chunked:
    dense = hasattr(stored, "dtype")
    shape = stored.shape if dense else stored.attrs.get("shape", stored.attrs.get("h5sparse_shape"))
    reading.check_shape(shape[0], shape[1])
    if (dtype := (stored if dense else stored["data"]).dtype).kind not in "biuf":
        raise MicscanError(f"Its matrix holds {dtype}. Save it with real numbers.")
    if dense:
        return Chunked.of_cells(stored, dense=True)
    layout = stored.attrs.get("encoding-type") or stored.attrs["h5sparse_format"]
    arrays = stored["data"], stored["indices"], stored["indptr"]
    if {"csr": False, "csc": True}[str(decoded(np.array(layout))).removesuffix("_matrix")]:
        return Chunked.of_rows(*arrays, shape[::-1]).T
    return Chunked.of_rows(*arrays, shape)


def _index(table: Any) -> pd.Index:
    if "_index" in table.attrs:
        labels = _element(table[table.attrs["_index"]])
    else:
        labels = decoded(table[table.dtype.names[0]])
    return pd.Index(list(map(str, labels)))
