"""A sample sheet, from a frame or a file: one row a sample, in any order."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._paths import expand_home
from micscan.inputs.containers.directives import without_directives
from micscan.inputs.containers.frames import as_frame, is_instance
from micscan.inputs.files.cells.fields import annotation_frame
from micscan.inputs.files.sheets import read_sheet_file


@dataclass(frozen=True)
class Sheet:
    """What is known of some samples.

    Attributes
    ----------
    frame
        Columns of numbers, booleans, dates or text. The labels are its index or any column.
    written
        The same cells as a text file spells them, where 007 is not 7. None for other sources.
    label_column, group_column
        The columns of labels and of groups, where the user has named them.
    """

    frame: pd.DataFrame
    written: pd.DataFrame | None = None
    label_column: str | None = None
    group_column: str | None = None

    def as_written(self, position: int) -> pd.Series:
        """One column, as labels."""
        return (self.frame if self.written is None else self.written).iloc[:, position]

    def at(self, places: np.ndarray, without: int | None = None) -> "Sheet":
        """These rows, numbered from 0, less any column. The place -1 gives a row of gaps."""

        def rows(frame: pd.DataFrame) -> pd.DataFrame:
            frame = frame.reset_index(drop=True).iloc[:, np.arange(frame.shape[1]) != without]
            if (places < 0).any():
                frame = frame.astype(dict.fromkeys(frame.select_dtypes(bool), "boolean"))
            return frame.reindex(places).reset_index(drop=True)

        return Sheet(rows(self.frame), None if self.written is None else rows(self.written))

    def of(self, samples: pd.Index | None) -> "Sheet":
        """Itself, unless its header is the row of one of these samples: then it has none."""
        if self.written is None or samples is None:
            return self
        cells, labels = self.written, set(map(str, samples))
        if not any(name in labels and (labels - {name}) & set(own) for name, own in cells.items()):
            return self
        rows = pd.DataFrame([list(cells), *cells.to_numpy()]).rename(columns=str)
        frame = annotation_frame(rows.fillna("").to_dict("list"), rows.index)
        return replace(self, frame=frame, written=rows)


def is_sheet(source: Any) -> bool:
    """Whether this is a frame or a file, and not a sequence of labels."""
    return (
        isinstance(source, Sheet | pd.DataFrame | os.PathLike)
        or (isinstance(source, str) and os.path.exists(expand_home(source)))
        or is_instance(source, "polars", "DataFrame", "LazyFrame")
        or is_instance(source, "pyarrow", "Table", "RecordBatch")
    )


def read_sheet(source: Any) -> Sheet:
    """A frame or a Series, an AnnData's `obs`, or a file's table or sample annotation."""
    if isinstance(source, Sheet):
        return source
    if isinstance(source, str | os.PathLike):
        return Sheet(*read_sheet_file(source))
    if is_instance(source, "anndata", "AnnData"):
        source = source.obs
    frame = source.to_frame() if isinstance(source, pd.Series) else as_frame(source)
    if frame is None:
        raise MicscanError(
            "sample_sheet must be a DataFrame, a Polars or Arrow table, an AnnData or a path, "
            f"not {type(source).__name__}."
        )
    return Sheet(without_directives(frame).infer_objects())
