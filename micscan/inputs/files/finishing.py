"""From what a reader found to the table that was asked for."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from micscan.inputs.files.opening import title
from micscan.inputs.files.options import Reading
from micscan.inputs.files.sample_choice import is_chosen
from micscan.inputs.files.selection import select
from micscan.inputs.not_samples.evidence import screen
from micscan.inputs.not_samples.recognition import counters
from micscan.inputs.stored import Dataset, Notice, Source, some


def finish(source: Source, file: Path, reading: Reading) -> Dataset:
    """The real samples and the chosen variables, with notes on how the file was read."""
    dataset = source.dataset
    if reading.chooses_samples and not source.tabular:
        dataset = dataset.of_samples(np.flatnonzero(is_chosen(dataset.samples, reading)))
    if found := counters(dataset.names):
        program, rows = found
        rows &= ~dataset.names.isin(reading.select)
        if rows.any() and not rows.all():
            note = f"Left out {program}'s counts of other reads: {some(dataset.names[rows], 5)}."
            dataset = dataset.subset(np.flatnonzero(~rows)).noted(Notice(note))
    # A file that declares its samples has no room for a total or a mass among them.
    if source.tabular:
        flag = "ignore_columns" if source.orientation == "rows" else "ignore_samples"
        dataset = screen(dataset, flag, reading.samples)
    samples, variables = dataset.values.shape
    summary = (
        f"Read {title(file)} as {source.kind}: {_count(variables, 'variable')} in "
        f"{source.orientation}, {_count(samples, 'sample')}."
    )
    name = title(file) if str(file) == "-" else file.absolute().name
    origin = {"file": name, "variables_in_file": variables, "selection": reading.selection}
    return select(replace(dataset, notes=(summary, *dataset.notes), origin=origin), reading)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
