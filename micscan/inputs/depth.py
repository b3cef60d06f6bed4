"""Each sample's total over all variables: for counts, its sequencing depth."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from micscan.inputs import forms
from micscan.inputs.chunked import Chunked, is_count, with_entries
from micscan.inputs.ranking import numeric_slabs
from micscan.inputs.stored import Dataset, Totals, slabs
from micscan.inputs.table import Table

_LONG = 2000  # samples, from which variables are summed sooner one by one


def sample_totals(table: Table) -> Totals:
    """The totals over the input's numeric variables, before any were selected."""
    if table.totals is not None:
        return table.totals
    variables, samples = table.codes.shape
    parts = slabs(variables, samples) if len(table.levels) else ()
    not_counts = _owners(~is_count(table.levels), table.offsets, table.names)
    if (
        samples >= _LONG
        and not len(not_counts)
        and (forms.count_present(table.codes) == samples).all()
    ):
        sums = forms.sum_values(table.codes, table.offsets, table.levels)
        return Totals(sums, np.zeros(samples), float(sums.mean()), not_counts)
    return _add_up((_decoded(table, part) for part in parts), samples, not_counts)


def stored_totals(dataset: Dataset) -> Totals:
    """The same, of values that are not yet encoded. A sparse matrix stays sparse."""
    values, samples = dataset.values, dataset.values.shape[0]
    if isinstance(values, Chunked):
        return _of_chunks(values, dataset.names)
    odd = np.zeros(values.shape[1], bool)

    def numbers() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for positions, column in numeric_slabs(values):
            if not isinstance(column, str):
                odd[positions] = ~(is_count(column.values) | column.missing).all(axis=1)
                yield column.values, column.missing

    totals = _add_up(numbers(), samples, dataset.names[:0])
    return totals._replace(not_counts=dataset.names[odd])


def _of_chunks(values: Chunked, names: pd.Index) -> Totals:
    sums, absent = values.sums, np.zeros(values.shape[0])
    means, gapped = sums.values / np.maximum(len(absent) - sums.gaps, 1), np.flatnonzero(sums.gaps)
    with np.errstate(invalid="ignore", over="ignore"):
        for samples, variables, matrix in values[:, gapped].sparse_pieces():
            absent[samples] += (
                with_entries(matrix, np.isnan(matrix.data)) @ means[gapped[variables]]
            )
        return Totals(sums.by_sample, absent, float(means.sum()), names[sums.not_counts])


def totals_without(table: Table, variables: list[int]) -> Totals | None:
    """The table's recorded totals, less variables that turn out not to be measurements."""
    if table.totals is None or not len(table.levels):
        return table.totals
    present, absent, whole, not_counts = table.totals
    not_counts = not_counts[~not_counts.isin(table.names[variables])]
    less = _add_up([_decoded(table, variables)], len(present), not_counts)
    return Totals(present - less.present, absent - less.absent, whole - less.whole, not_counts)


def as_attribute(totals: Totals, samples: pd.Index) -> str:
    """The totals by label, for a frame's `attrs`: as text, which pandas copies at no cost."""
    sums = dict(zip(map(str, samples), totals.sums.tolist(), strict=True))
    return json.dumps({"sums": sums, "not_counts": list(map(str, totals.not_counts[:5]))})


def from_attribute(attribute: object, table: Table) -> Totals | None:
    """Those totals, if the table still has the same samples and no more than the same counts."""
    if not isinstance(attribute, str) or table.samples is None or not table.samples.is_unique:
        return None
    try:
        stored = json.loads(attribute)
        sums = np.array([stored["sums"][str(label)] for label in table.samples], float)
        others = pd.Index(stored["not_counts"], dtype=object)
    except (ValueError, KeyError, TypeError):
        return None
    own = sample_totals(table)
    if len(own.not_counts) or (own.present > sums).any():
        return None
    return Totals(sums, np.zeros(len(sums)), float(sums.mean()), others)


def _decoded(table: Table, variables: slice | list[int]) -> tuple[np.ndarray, np.ndarray]:
    codes = table.codes[variables]
    return table.levels[(table.offsets[:-1][variables, None] - 1) + codes], codes == 0


def _add_up(
    numbers: Iterable[tuple[np.ndarray, np.ndarray]], samples: int, not_counts: pd.Index
) -> Totals:
    """`numbers` are slabs of variables by samples, each with where it is missing."""
    present, absent, whole = np.zeros(samples), np.zeros(samples), 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        for values, missing in numbers:
            if missing.any():
                values = np.where(missing, 0, values)
                means = values.sum(axis=1) / np.maximum(samples - missing.sum(axis=1), 1)
                absent += (missing * means[:, None]).sum(axis=0)
            else:
                means = values.mean(axis=1)
            present += values.sum(axis=0)
            whole += means.sum()
    return Totals(present, absent, whole, not_counts)


def _owners(marked: np.ndarray, starts: np.ndarray, names: pd.Index) -> pd.Index:
    """The variables with a marked value, where variable v's are `starts[v]:starts[v + 1]`."""
    return names[np.diff(np.searchsorted(np.flatnonzero(marked), starts)) > 0]
