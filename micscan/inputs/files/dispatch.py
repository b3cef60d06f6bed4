"""Reading a table from a file, whatever its format."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from micscan._errors import refusing_broken_text, warn
from micscan._settings import Orientation
from micscan.inputs import labelling
from micscan.inputs.chunked import Chunked
from micscan.inputs.containers.frames import is_instance, is_sparse
from micscan.inputs.depth import as_attribute
from micscan.inputs.files.lists import GivenLabels, read_grids
from micscan.inputs.files.matrices.anndata_store import read_in_memory
from micscan.inputs.files.opening import blaming, open_file, title
from micscan.inputs.files.options import Reading
from micscan.inputs.files.selection import is_chosen, is_named, select
from micscan.inputs.files.text.tabulate import tabulate
from micscan.inputs.listing import Lists
from micscan.inputs.not_samples.evidence import screen
from micscan.inputs.not_samples.formats import counters
from micscan.inputs.ranking import encode
from micscan.inputs.stored import Dataset, Notice, Source, some
from micscan.inputs.table import Table


@refusing_broken_text
def read_table(
    path: Any,
    *,
    variables: Orientation | None = None,
    select: str | Iterable[str] | None = None,
    pattern: str | None = None,
    most_variable: int | None = None,
    samples: str | Iterable[str] | None = None,
    sample_pattern: str | None = None,
    ignore_samples: str | Iterable[str] | None = None,
    id_column: str | Literal[False] | None = None,
    ignore_columns: str | Iterable[str] | None = None,
    missing: str | Iterable[str] | None = None,
    header: bool = True,
    header_line: int | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    variable_labels: Any = None,
) -> pd.DataFrame:
    """Read a file, or a layer of an AnnData, as a DataFrame of samples by variables.

    The format is told from the content: delimited text (plain or compressed), Parquet, Feather,
    .npy, a workbook, Stata, SAS, SPSS, R's .rds and .RData, AnnData, 10x output, Loom, BIOM, GCT, a
    GEO series matrix, or the table of a program such as featureCounts, MaxQuant or xcms. Where the
    file leaves something in doubt, the error names the option that settles it.

    Parameters
    ----------
    path
        The file or folder, or "-" for standard input. Or an AnnData in memory, for the sake of
        `layer` and the options that select. Give it as the scan's `sample_sheet` for its `obs`.
    variables
        Whether the file has its variables in "columns" or "rows". The default is columns, unless
        the format fixes it.
    select
        Keep the variables with these names or labels, in the file's order. Text with two values,
        such as case and control, becomes 0 and 1. Here and in `samples` and `ignore_samples`,
        "@FILE" stands for the names in that file.
    pattern
        Keep the variables in whose name this regular expression is found, as well as those in
        `select`.
    most_variable
        Then keep this many, those with the greatest variance.
    samples
        Keep the samples with these labels. A column that is named here is a sample whatever it
        looks like.
    sample_pattern
        Keep the samples in whose label this regular expression is found, as well as those in
        `samples`. If no label matches, the columns that do, such as "^iBAQ ".
    ignore_samples
        Labels of samples to leave out.
    id_column
        The name of the column that labels the rows, or False for none. The default is to find it.
    ignore_columns
        Names of columns to leave out, such as numeric annotation.
    missing
        More spellings of a missing value, such as "failed" or "-999".
    header
        False if the table has no header. Columns are then named 0, 1, 2...
    header_line
        The header's line in the file, counted from 1. The default is to find it. A row of words
        below it is skipped.
    separator
        The character between cells, detected by default. " " is any run of spaces or tabs.
    decimal
        The decimal mark, detected by default.
    encoding
        The text's encoding, such as "cp1251" or "gbk", detected by default.
    sheet
        The name of a workbook's sheet, by default the first that holds measurements; or of an
        object in an R file, by default the largest table.
    layer
        The name of a layer of AnnData or Loom, or "raw"; or for 10x output, a type of feature or a
        genome. The default is the main matrix, whole.
    variable_labels
        As in `all_pairs`. They take the place of the file's own labels.

    Returns
    -------
    pandas.DataFrame
        One row a sample and one column a variable, with sparse columns where the file is sparse.
        `attrs["notes"]` says how the file was read, and `attrs["origin"]` has its name and the
        selection, which a scan records. `attrs["labels"]` carries any labels to a scan.
        If variables were selected,
        `attrs["totals"]` keeps each sample's total over all of them, which `adjust_depth` uses
        while the labels and the counts are unchanged.

    Examples
    --------
    >>> import pathlib, tempfile, micscan
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "genes.csv")
    ...     _ = path.write_text("gene;ann;bob\\nTP53;1,5;2\\nNA;0,25;NA\\n")
    ...     micscan.read_table(path, variables="rows")
         TP53    NA
    ann   1.5  0.25
    bob   2.0   NaN
    """
    options = dict(locals())
    if (source := options.pop("variable_labels")) is not None:
        options["labels"] = GivenLabels(source).of_one
    with open_dataset(options.pop("path"), Reading.checked(**options)) as dataset:
        values = dataset.values
        values = values.in_memory() if isinstance(values, Chunked) else values
    if source is not None:
        dataset = replace(dataset, labels=options["labels"](dataset.names.astype(str), dataset.var))
    shared = is_instance(path, "anndata", "AnnData")
    frame = _sparse_frame(values) if is_sparse(values) else pd.DataFrame(values, copy=shared)
    frame.columns = dataset.names
    frame.index = pd.RangeIndex(len(frame)) if dataset.samples is None else dataset.samples
    frame.attrs = {"notes": list(map(str, dataset.notes))}
    frame.attrs["origin"] = dataset.origin | {"shape": list(frame.shape)}
    if labels := labelling.as_attribute(dataset):
        frame.attrs["labels"] = labels
    if dataset.totals is not None and dataset.samples is not None:
        frame.attrs["totals"] = as_attribute(dataset.totals, dataset.samples)
        if dataset.samples.has_duplicates and not len(dataset.totals.not_counts):
            warn(
                "Some samples have the same label, so their totals over all variables are not "
                "kept, and adjust_depth=True would add up only those selected. Make the labels "
                "unique (in an AnnData, with obs_names_make_unique), or name a column of totals."
            )
    return frame


def _sparse_frame(matrix: Any) -> pd.DataFrame:
    # DataFrame.sparse.from_spmatrix takes a float matrix's zeros for NaN in pandas 3.
    columns = range(matrix.shape[1])
    return pd.DataFrame(
        {i: pd.arrays.SparseArray.from_spmatrix(matrix[:, i : i + 1]) for i in columns}
    )


def read_encoded(path: str | os.PathLike[str], reading: Reading) -> Table:
    """The file's chosen variables, with notes on how it was read."""
    with open_dataset(path, reading) as dataset:
        return encode(dataset)


@contextmanager
def open_dataset(path: Any, reading: Reading) -> Iterator[Dataset]:
    """The same as they are stored, to be read within the block."""
    reading = replace(reading, lists=Lists(read_grids))
    if is_instance(path, "anndata", "AnnData"):
        yield _finish(read_in_memory(path, reading), None, reading)
        return
    with blaming(path) as file, open_file(file, reading) as content:
        if not isinstance(content, Source):
            content = tabulate(content[0], content[1], reading)
        content = _finish(content, file, reading)  # what was not chosen is let go
        yield content


def _finish(source: Source, file: Path | None, reading: Reading) -> Dataset:
    """The real samples and the chosen variables, with notes on how the file was read."""
    dataset = source.dataset
    if reading.chooses_samples and not source.tabular:
        dataset = dataset.of_samples(np.flatnonzero(is_chosen(dataset.samples, reading)))
    if found := counters(dataset.names):
        program, rows = found
        rows &= ~is_named(dataset.names, reading)
        if rows.any() and not rows.all():
            note = f"Left out {program}'s counts of other reads: {some(dataset.names[rows], 5)}."
            dataset = dataset.subset(np.flatnonzero(~rows)).noted(Notice(note))
    # A file that declares its samples has no room for a total or a mass among them.
    if source.tabular:
        flag = "ignore_columns" if source.orientation == "rows" else "ignore_samples"
        dataset = screen(dataset, flag, source.mixed, reading.lists.taken(reading.samples))
    samples, variables = dataset.values.shape
    name, what = None, source.kind
    if file is not None:
        name = title(file) if str(file) == "-" else file.absolute().name
        what = f"{title(file)} as {what}"
    summary = (
        f"Read {what}: {_count(variables, 'variable')} in {source.orientation}, "
        f"{_count(samples, 'sample')}."
    )
    origin = {"file": name, "variables_in_file": variables}
    return select(replace(dataset, notes=(summary, *dataset.notes), origin=origin), reading)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
