"""From the user's tables, sheet and groups to one list of samples that all of them follow."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import Categorical, Orientation
from micscan.adjusting.labelled import Labelled
from micscan.adjusting.request import Request
from micscan.adjusting.sources import gather
from micscan.artefacts.values import warn_of_values
from micscan.categories.choosing import as_text
from micscan.engine.stages.preparing.narrowing import Narrowing, narrow
from micscan.engine.stages.preparing.samples import Samples
from micscan.inputs.any_input import load
from micscan.inputs.samples.columns import column_names
from micscan.inputs.samples.groups import columns_named, groups_of, members
from micscan.inputs.samples.matching import align, label_both, label_samples, rows_for
from micscan.inputs.samples.sheet import is_sheet, read_sheet
from micscan.inputs.table import Table
from micscan.results.folder.manifest import Sampling

Groups = list[tuple[Hashable, np.ndarray]]


@dataclass(frozen=True)
class SampleOptions:
    """What a call says about its samples: the sheet, its labels, which to use, and adjusting."""

    sheet: Any = None
    sample_column: str | None = None
    request: Request = field(default_factory=Request)
    narrowing: Narrowing = field(default_factory=Narrowing)


class Aligned(NamedTuple):
    """`data` and any `other`, and what is known of their samples.

    `groups` has the label and the samples of each scan. A sample that lacks a group or a
    covariate is in none. `sheet` is None unless one was given, and `covariates` unless asked for.
    `measured` is `data` before any aggregating, and `group_columns` are those that `groups` named.
    `normalised` is whether a table was warned of as transformed counts.
    """

    tables: list[Table]
    groups: Groups
    sheet: pd.DataFrame | None
    covariates: Labelled | None
    measured: Table
    sampling: Sampling | None
    group_columns: tuple[str, ...]
    normalised: bool


def align_inputs(
    data: Any,
    other: Any,
    variables: Orientation | None,
    groups: Any,
    about: SampleOptions,
    categorical: Categorical,
) -> Aligned:
    """Read everything and match it by sample. Then choose, aggregate and group the samples."""
    column = about.sample_column
    # Sheets are small, so a fault in one is found before the tables are read.
    sheet = None if about.sheet is None else read_sheet(about.sheet)
    groups = read_sheet(groups) if is_sheet(groups) and not isinstance(groups, str) else groups
    tables = [
        load(each, variables, categorical) for each in (data, other)[: 1 + (other is not None)]
    ]
    offered = [] if groups is None else column_names(tables, None if sheet is None else sheet.frame)
    if named := columns_named(groups, tables[0].codes.shape[1], offered):
        groups = None
    groups = read_sheet(groups) if is_sheet(groups) else groups
    second = None if other is None else tables[1]
    table = label_samples(tables[0], column, other=second, groups=groups, sheet=sheet)
    tables, labels = _matched(table, second, groups, column)
    rows = None if sheet is None else rows_for(tables[0], sheet, column)
    given = Samples(as_text(tables, categorical), rows, labels)
    samples, measured, sampling = narrow(given, about.narrowing, named, about.request)
    tables, covariates = samples.tables, None
    labelled: Groups = [(None, np.arange(samples.size))]
    if samples.groups is not None:
        labelled = members(samples.groups, samples.labels, reorder=sampling is not None)
    if about.request:
        tables, covariates = gather(about.request, tables, samples.rows)
        known = covariates.known(samples.size)
        labelled = [(label, at[known[at]]) for label, at in labelled if known[at].any()]
    # A mean would hide a code for missing.
    measured, apart = (measured, []) if measured else (tables, [at for _, at in labelled])
    normalised = warn_of_values(measured, covariates, apart)
    return Aligned(
        tables, labelled, samples.rows, covariates, measured[0], sampling, named, normalised
    )


def _matched(
    data: Table, other: Table | None, groups: Any, column: str | None
) -> tuple[list[Table], pd.Categorical | None]:
    """The tables on the samples that they share, and the group of each."""
    if other is None or groups is None or hasattr(groups, "keys") or is_sheet(groups):
        tables = [data] if other is None else list(align(data, other, column))
        return tables, None if groups is None else groups_of(tables[0], groups, column)
    # A list of labels follows `data` as it was given, whatever the matching then drops.
    data, other = label_both(data, other, column)
    listed, given = groups_of(data, groups), data.samples
    data, other = align(data, other, column)
    if given is not None and data.samples is not None and len(given) > len(data.samples):
        listed = listed[given.isin(data.samples)]
    return [data, other], listed
