"""A file as a sample sheet: its table, or the annotation of its samples."""

import os

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.files.cells.fields import typed
from micscan.inputs.files.cells.rows import Cells
from micscan.inputs.files.cells.words import as_labels
from micscan.inputs.files.known import assays
from micscan.inputs.files.opening import blaming, open_file
from micscan.inputs.files.options import Reading
from micscan.inputs.files.text.layout.framed import assay_layout, gct, geo_samples, is_gct, is_geo
from micscan.inputs.files.text.layout.header import find_layout
from micscan.inputs.stored import Source


def read_sheet_file(path: str | os.PathLike[str]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """One row a sample, in typed columns; and for text, the same cells as they are written."""
    with blaming(path) as file, open_file(file, Reading(), annotation_only=True) as content:
        if isinstance(content, pd.DataFrame):
            return content, None
        if isinstance(content, Source):
            kind, described = content.kind, content.dataset.annotation
        elif is_geo(cells := content[0]):
            kind, described = "a matrix", geo_samples(cells)
        elif is_gct(cells):
            kind, described = "a matrix", gct(cells)[1].samples
        else:
            return _from_cells(cells)
        if described is None or not described.shape[1]:
            raise MicscanError(f"It is {kind} that says nothing of its samples.")
        return described, None


def _from_cells(cells: Cells) -> tuple[pd.DataFrame, pd.DataFrame]:
    layout = assay_layout(cells) or find_layout(cells, Reading(), headed=True)
    names = layout.names or []
    measured = assays(names)
    texts = {i: cells.column(i, layout.rows) for i in range(layout.width) if i not in measured}
    kept = [i for i, text in texts.items() if names[i] or any(text.to_pylist())]
    frame = pd.DataFrame({i: typed(texts[i], names[i]) for i in kept})
    written = pd.DataFrame({i: as_labels(texts[i]) for i in kept})
    frame.columns = written.columns = pd.Index(np.array(names, object)[kept])
    return frame, written
