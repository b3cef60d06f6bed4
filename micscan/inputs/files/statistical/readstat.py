"""The files of Stata, SAS and SPSS, through the library ReadStat."""

import codecs
import datetime
import re
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, import_extra
from micscan.inputs.files.binary import TYPED_OPTIONS, Columns, check_table
from micscan.inputs.files.options import Reading
from micscan.inputs.files.refusals import SAS
from micscan.inputs.files.statistical.codes import Variable, decode
from micscan.inputs.files.streams import parsing

STATA, SPSS, PORTABLE = "a Stata file", "an SPSS file", "an SPSS portable file"
SAS_DATA, TRANSPORT = "a SAS file", "a SAS transport file"
KINDS = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": STATA,
    rb"\$FL[23](?s:.{60})[\0\2\3]": SPSS,
    rb"(?s:.{440,480})SPSSPORT": PORTABLE,
    SAS + rb"\x60": SAS_DATA,
    rb"HEADER RECORD\*{7}LIB": TRANSPORT,
}
_FUNCTIONS = {STATA: "dta", SPSS: "sav", PORTABLE: "por", SAS_DATA: "sas7bdat", TRANSPORT: "xport"}
_RECORD = 80
_WESTERN = "cp1252"


def read_stat(stream: BinaryIO, kind: str, reading: Reading, as_sheet: bool) -> Columns:
    """A file of one of the `KINDS`."""
    options = ["encoding"] * (kind != PORTABLE)
    reading.only(kind, *TYPED_OPTIONS, *options)
    library = import_extra("pyreadstat", "readstat", f"Reading {kind}")
    function = getattr(library, f"read_{_FUNCTIONS[kind]}")

    def read(encoding: str | None) -> list[Variable]:
        def call(**options: bool) -> Any:
            stream.seek(0)
            return function(stream, **options, **({"encoding": encoding} if encoding else {}))

        try:
            return _variables(call, stream, kind, reading)
        except (UnicodeError, library.ReadstatError) as error:
            if not isinstance(error, UnicodeError) and "encoding" not in str(error):
                raise
            # Older files do not say how their text is encoded.
            if encoding is None and options:
                return read(_WESTERN)
            raise MicscanError(
                f"Its text cannot be decoded ({error}). Set encoding (--encoding), as to 'cp1251'."
            ) from error

    with parsing(kind):
        variables = read(reading.encoding and codecs.lookup(reading.encoding).name)
    columns = decode(variables, None, kind, reading, as_sheet)
    # NHANES numbers its respondents in SEQN, by which its files are joined.
    if kind == TRANSPORT and "SEQN" in columns.frame:
        return columns._replace(id_column="SEQN")
    return columns


def _variables(
    call: Callable[..., Any], stream: BinaryIO, kind: str, reading: Reading
) -> list[Variable]:
    # SPSS declares its missing values in the header, and Stata and SAS as letters among the data.
    _, header = call(metadataonly=True, **({"user_missing": True} if kind == SPSS else {}))
    rows = _transport_rows(stream, header) if kind == TRANSPORT else header.number_rows
    check_table(max(rows or 0, 0), header.number_columns, reading)
    frame, about = call(**({"user_missing": True} if kind in (STATA, SAS_DATA) else {}))
    variables = []
    for name, column in frame.items():
        values, lettered = column.to_numpy(), about.missing_user_values.get(name)
        labels = about.variable_value_labels.get(name, {})
        if lettered:
            values = np.where(column.isin(lettered), np.nan, values)
        if about.readstat_variable_types[name] == "string":
            values, labels = np.where(values == "", None, values), {}
        else:
            values = _typed(values)
        variables.append(
            Variable(
                name,
                values,
                about.column_names_to_labels.get(name),
                {
                    float(code): text
                    for code, text in labels.items()
                    if isinstance(code, int | float)
                },
                bool(lettered or header.missing_ranges.get(name)),
                about.variable_measure.get(name),
            )
        )
    return variables


def _typed(values: np.ndarray) -> np.ndarray:
    """Numbers, dates or times, which come as objects if they have gaps."""
    if values.dtype == object:
        gaps = pd.isna(values)
        first = next(iter(values[~gaps]), None)
        if isinstance(first, datetime.date):
            return np.where(gaps, np.array(None), values).astype("datetime64[us]")
        if isinstance(first, datetime.time):
            return values
        values = np.where(gaps, np.nan, values)
    return values if values.dtype.kind == "M" else values.astype(float, copy=False)


def _transport_rows(stream: BinaryIO, header: Any) -> int:
    """The format does not count its rows, so the library takes whatever follows for data."""
    stream.seek(0)
    content = stream.read()
    starts = [found.end() for found in re.finditer(rb"HEADER RECORD\*{7}OBS(?s:.{57})", content)]
    if len(starts) > 1:
        raise MicscanError(f"It holds {len(starts)} tables. In SAS, export each to its own file.")
    rows, rest = divmod(len(content) - starts[0], sum(header.variable_storage_width.values()))
    if len(content) % _RECORD or content[len(content) - rest :].strip(b" \0"):
        raise ValueError("its last row is incomplete")
    return rows
