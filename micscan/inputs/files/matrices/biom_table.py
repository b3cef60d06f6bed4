"""BIOM tables, in JSON (version 1) and HDF5 (version 2)."""

import json
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, import_extra
from micscan.inputs.files.matrices.labelled import annotation, as_index, labelled
from micscan.inputs.files.options import Reading
from micscan.inputs.files.streams import check_size, parsing, size_of
from micscan.inputs.stored import Source

_KIND = "a BIOM table"
# Parsed JSON takes this many times the memory that a text table of its size does.
_JSON_GROWTH = 5


def read_biom_hdf5(file: Any, reading: Reading) -> Source:
    """An open HDF5 file."""
    reading.check_shape(len(file["observation/ids"]), len(file["sample/ids"]), "rows")
    check_size(12 * file["sample/matrix/data"].size)
    return _from_table(_table_class().from_hdf5(file), reading)


def read_biom_json(stream: BinaryIO, reading: Reading) -> Source:
    """Any JSON, of which only BIOM is a table."""
    check_size(_JSON_GROWTH * size_of(stream))
    text = stream.read()
    if b'"matrix_element_type"' not in text:
        raise MicscanError("It is JSON, and not a BIOM table. Export the table as CSV or TSV.")
    with parsing(_KIND):
        content = json.loads(text)
        reading.check_shape(len(content["rows"]), len(content["columns"]), "rows")
        return _from_table(_table_class().from_json(content), reading)


def _table_class() -> Any:
    return import_extra("biom", "biom", f"Reading {_KIND}").Table


def _from_table(table: Any, reading: Reading) -> Source:
    reading.only(_KIND)
    features = as_index(table.ids("observation"))
    return labelled(table.matrix_data, features, _samples(table), _KIND, reading)


def _samples(table: Any) -> pd.DataFrame:
    records = [dict(record or {}) for record in table.metadata() or ()]
    names = dict.fromkeys(name for record in records for name in record)
    fields = {name: np.fromiter((r.get(name) for r in records), object) for name in names}
    return annotation(fields, as_index(table.ids()))
