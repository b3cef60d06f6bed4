"""An .rds or .RData file: which of its objects is the table, and that table."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, import_extra, warn
from micscan.inputs.column_names import find, names_identifiers
from micscan.inputs.containers.frames import from_matrix
from micscan.inputs.files.binary import TYPED_OPTIONS, Columns
from micscan.inputs.files.options import Reading
from micscan.inputs.files.refusals import EXPORT_FROM_R
from micscan.inputs.files.statistical.codes import decode
from micscan.inputs.files.statistical.r_objects import RObject, as_labels
from micscan.inputs.files.streams import check_size, parsing, size_of
from micscan.inputs.stored import Notice, Source, some

MAGIC = re.compile(
    rb"(RD[XAB][23]\r?\n)?(?:X\n\0\0\0|B\n[\2\3]\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)"
)
_ASSAYS = re.compile(rb"Seurat|SingleCellExperiment|SummarizedExperiment")


def read_r(stream: BinaryIO, reading: Reading, as_sheet: bool) -> Columns | Source:
    """The object that `sheet` names, or else the largest table; as a sheet, a data frame first."""
    check_size(size_of(stream))
    with parsing("an R file"):
        objects = dict(_objects(stream.read(), reading.encoding))
        name = _choose(objects, reading.sheet, as_sheet)
        table = objects.pop(name)
        del objects
        what = "data frame" if table.is_frame else "sparse matrix" if table.is_sparse else "matrix"
        kind = f"an R {what}" + f" ({name!r})" * bool(name)
        reading.check_shape(table.shape[0], table.shape[1] - table.is_frame)
        if table.is_sparse:
            return _sparse(table, kind, reading)
        reading.only(kind, *TYPED_OPTIONS, "encoding", "sheet")
        if table.is_frame:
            return _frame(table, kind, reading, as_sheet)
        return Columns(pd.DataFrame(table.matrix(), *table.labels()), kind, id_column=False)


def _objects(content: bytes, encoding: str | None) -> Iterator[tuple[str, RObject]]:
    """Each object by its name, which an .rds file's lacks, and those in lists as list$name."""
    parser = import_extra("rdata", "r", "Reading an R file").parser
    workspace = content.startswith(b"RD")
    try:
        parsed = parser.parse_data(
            content,
            altrep_constructor_dict=_expanders(parser.DEFAULT_ALTREP_MAP),
            extension=".rda" if workspace else ".rds",
        )
    except (NotImplementedError, KeyError, RecursionError) as error:
        cure = "In R, save the table alone with saveRDS(as.data.frame(x), ...), or use write.csv."
        raise MicscanError(
            f"It is damaged, or holds an object that cannot be read outside R ({error}). "
            f"{EXPORT_FROM_R if _ASSAYS.search(content) else cure}"
        ) from error
    top = RObject(parsed.object, encoding or _known_encoding(parsed.extra.encoding))
    for name, each in top.tagged(top.node).items() if workspace else [("", top)]:
        yield from _within(name, each)


def _expanders(library: Mapping[bytes, Any]) -> dict[bytes, Any]:
    """How to expand R's compact vectors. The library cuts 10:1 short, and spells NA as "nan"."""

    def sequence(state: Any) -> tuple[Any, np.ndarray]:
        count, start, step = state.value
        values = (start + step * np.arange(count)).astype(np.int32)
        return library[b"compact_intseq"](state)[0], values

    def numbers_as_text(state: Any) -> tuple[Any, list[Any]]:
        numbers = state.value[0]
        numbers.value = RObject(numbers, "").array()
        kind, texts = library[b"deferred_string"](state)
        for place in np.flatnonzero(np.isnan(numbers.value)):
            texts[place].value = None
        return kind, texts

    mended = {b"compact_intseq": sequence, b"deferred_string": numbers_as_text}
    return {b"wrap_list": library[b"wrap_real"], **library, **mended}


def _known_encoding(name: str | None) -> str:
    try:
        "".encode(name or "")
    except LookupError:
        return "utf-8"
    return "utf-8" if name == "ANSI_X3.4-1968" else str(name)


def _within(name: str, each: RObject) -> Iterator[tuple[str, RObject]]:
    if each.type != "VEC" or each.is_frame:
        yield name, each
        return
    names = each.texts("names") or [None] * len(each.value)
    for place, (own, item) in enumerate(zip(names, each.items, strict=True), 1):
        yield from _within(f"{name}{'$' * bool(name)}{own or place}", item)


def _choose(objects: dict[str, RObject], wanted: str | None, as_sheet: bool) -> str:
    tables = [name for name, each in objects.items() if each.shape]
    assays = [name for name, each in objects.items() if each.type == "S4" and not each.shape]
    if wanted is not None:
        if list(objects) == [""]:
            raise MicscanError("sheet (--sheet) does not apply to one R object. Leave it out.")
        if wanted in tables:
            return wanted
        find(wanted, assays + tables if wanted not in objects else [wanted], "table")
        objects = {wanted: objects[wanted]}
    elif tables:

        def merit(name: str) -> tuple[bool, int, int]:
            table = objects[name]  # one within a list may be a fitted model's own
            return as_sheet and table.is_frame, -name.count("$"), math.prod(table.shape)

        name = max(tables, key=merit)
        if others := [other for other in tables + assays if other != name]:
            warn(
                f"Read R's object {name!r}. To read another ({some(others)}), set sheet (--sheet)."
            )
        return name
    held = list(dict.fromkeys(each.classes[0] for each in objects.values() if each.classes))
    cure = "In R, convert it with as.matrix or as.data.frame, and save that."
    if any(name in objects and "Matrix" not in objects[name].classes[0] for name in assays):
        cure = EXPORT_FROM_R
    raise MicscanError(
        f"It holds {f'an object of class {some(held)}, and ' if held else ''}no matrix or data "
        f"frame{f' named {wanted!r}' if wanted else ''}. {cure}"
    )


def _frame(table: RObject, kind: str, reading: Reading, as_sheet: bool) -> Columns:
    variables, rows = table.variables(""), table.attributes["row.names"]
    fitting = [v for v in variables if v.values is not None and len(v.values) == table.shape[0]]
    index = None
    if rows.type == "STR":
        index = as_labels(rows.array())
    elif not np.ma.is_masked(rows.value) and (rows.value != np.arange(len(rows.value)) + 1).any():
        # Numbers were either given as names, or left over from a larger table.
        named = any(names_identifiers(variable.name) for variable in variables)
        index = None if named else as_labels(rows.value)
    columns = decode(fitting, index, kind, reading, as_sheet)
    if odd := [variable.name for variable in variables if variable.name not in columns.frame]:
        note = Notice(f"Left out, as they hold no plain value for each row: {some(odd)}.")
        return columns._replace(notes=(*columns.notes, note))
    return columns


def _sparse(table: RObject, kind: str, reading: Reading) -> Source:
    reading.only(kind, "encoding", "sheet")
    rows, columns = table.labels()
    if reading.variables is None:
        warn(
            "The matrix was read with its variables in columns, but R's single-cell packages keep "
            "genes in rows. If so, set variables='rows' (--variables rows); if not, 'columns' "
            "silences this."
        )
    dataset = from_matrix(table.matrix(), rows, columns, reading.variables)
    return Source(dataset, kind, reading.variables or "columns")
