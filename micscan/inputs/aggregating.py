"""A table with one sample for each unit, such as a subject: the mean or the sum of its samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from micscan.inputs import forms
from micscan.inputs.chunked import Block, Chunked, runs
from micscan.inputs.depth import sample_totals
from micscan.inputs.ranking import encode
from micscan.inputs.stored import Dataset, Totals
from micscan.inputs.table import Table
from micscan.kernels.codes import SparseCodes
from micscan.kernels.margins import count_margins, starts_of

VARIES = "text that varies among the samples that were aggregated"
_RUN_CELLS = 2**19


@dataclass(frozen=True, eq=False)
class Units:
    """Sample s belongs to the unit labelled `labels[of_samples[s]]`. No unit is empty."""

    of_samples: np.ndarray
    labels: pd.Index

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.of_samples)

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_samples, values)

    def shared(self, codes: np.ndarray) -> np.ndarray | None:
        """Each unit's one code, or None if any unit has two. -1 is missing, and passed over."""
        present = codes >= 0
        found = np.full(len(self.labels), -1, np.int64)
        found[self.of_samples[present]] = codes[present]
        return found if (found[self.of_samples] == codes)[present].all() else None


def aggregated(table: Table, units: Units, *, summed: bool) -> Table:
    """The table by units, with no annotation. Text is kept where each unit has one value of it.

    A mean is over the values that are present. A sum that lacks one is missing, since it would
    fall short of the unit's depth.
    """
    codes, count = table.codes, len(units.labels)
    if isinstance(codes, SparseCodes):
        work = np.diff(codes.entries.starts[codes.entries.firsts]) + count
    else:
        work = np.full(len(codes), codes.shape[1])

    def blocks() -> Iterator[Block]:
        for first, last in runs(starts_of(work), _RUN_CELLS):
            read = partial(_combined, table, first, last, units, summed)
            yield Block(range(first, last), range(count), read)

    chosen = np.arange(len(codes)), np.arange(count)
    values = Chunked(blocks, np.dtype(float), chosen, dense=True).T
    dataset = Dataset(values, table.names, units.labels, table.notes, origin=table.origin)
    found = encode(replace(dataset, labels=table.labels, var=table.var))
    unusable, categories = dict(table.unusable), {}
    for variable, labels in table.categories.items():
        labels = labels.remove_categories("") if "" in labels.categories else labels
        if (shared := units.shared(labels.codes)) is None:
            unusable[variable] = VARIES
        else:
            categories[variable] = pd.Categorical.from_codes(shared, dtype=labels.dtype)
    totals = _summed_totals(sample_totals(table), units) if summed else None
    return replace(found, unusable=unusable, categories=categories, totals=totals)


def _combined(table: Table, first: int, last: int, units: Units, summed: bool) -> np.ndarray:
    """A run of variables by units, from their entries whichever form the codes have.

    Values are added in ascending order, so units with the same values stay tied.
    """
    offsets, codes = table.offsets[first : last + 1], table.codes
    codes = forms.of_variables(codes, np.arange(first, last))
    if not isinstance(codes, SparseCodes):
        codes = SparseCodes.of(codes, count_margins(codes, np.diff(offsets)))
    rows, starts, firsts, fills = codes.entries
    shape = last - first, len(units.labels)
    by_slot = np.insert(table.levels[offsets[0] : offsets[-1]], offsets[:-1] - offsets[0], np.nan)
    values, fill = np.repeat(by_slot, np.diff(starts)), by_slot[firsts[:-1] + fills, None]
    cells = np.repeat(np.arange(shape[0]) * shape[1], np.diff(starts[firsts]))
    cells += units.of_samples[rows]

    def add(weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)

    filled = np.where(np.isnan(fill), 0, units.sizes - add())
    if (gaps := np.isnan(values)).any():
        cells, values = cells[~gaps], values[~gaps]
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        present, sums = filled + add(), add(values) + np.where(filled > 0, filled * fill, 0)
        if summed:
            return np.where(present == units.sizes, sums, np.nan)
        # Rounding would take the mean of equal values off them, by how many they are.
        low, high = (np.where(filled > 0, fill, np.nan) for _ in range(2))
        np.fmin.at(low.reshape(-1), cells, values)
        np.fmax.at(high.reshape(-1), cells, values)
        return np.asarray(np.clip(sums / present, low, high))


def _summed_totals(totals: Totals, units: Units) -> Totals:
    """Totals whose `sums` are those of the samples' own, each with its gaps allowed for."""
    present, sums = units.sums(totals.present), units.sums(totals.sums)
    with np.errstate(invalid="ignore", divide="ignore"):
        whole = float(sums.mean())
        absent = np.nan_to_num(whole * (1 - present / sums))
    return Totals(present, absent, whole, totals.not_counts)
