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
from micscan.inputs.any_input import load
from micscan.inputs.samples.groups import split
from micscan.inputs.samples.matching import align, label_both, label_samples, sheet_for
from micscan.inputs.samples.sheet import is_sheet, read_sheet
from micscan.inputs.table import Table

Groups = list[tuple[Hashable, np.ndarray]]


@dataclass(frozen=True)
class SampleOptions:
    """What a call says about its samples: the sheet, its labels, and what to adjust for."""

    sheet: Any = None
    sample_column: str | None = None
    request: Request = field(default_factory=Request)


class Aligned(NamedTuple):
    """`data` and any `other`, and what is known of their samples.

    `groups` has the label and the samples of each scan. A sample that lacks a group or a
    covariate is in none. `sheet` is None unless one was given, and `covariates` unless asked for.
    """

    tables: list[Table]
    groups: Groups
    sheet: pd.DataFrame | None
    covariates: Labelled | None


def align_inputs(
    data: Any,
    other: Any,
    variables: Orientation | None,
    groups: Any,
    about: SampleOptions,
    categorical: Categorical,
) -> Aligned:
    """Read everything, and match it by sample."""
    column = about.sample_column
    # Sheets are small, so a fault in one is found before the tables are read.
    sheet = None if about.sheet is None else read_sheet(about.sheet)
    groups = read_sheet(groups) if is_sheet(groups) else groups
    table = load(data, variables, categorical)
    second = None if other is None else load(other, variables, categorical)
    table = label_samples(table, column, other=second, groups=groups, sheet=sheet)
    if second is None:
        tables, labelled = [table], _split(table, groups, column)
    elif groups is None or hasattr(groups, "keys") or is_sheet(groups):
        tables = list(align(table, second, column))
        labelled = _split(tables[0], groups, column)
    else:
        tables, labelled = _align_with_listed_groups(table, second, groups, column)
    rows = None if sheet is None else sheet_for(tables[0], sheet, column)
    tables = as_text(tables, categorical)
    covariates = None
    if about.request:
        tables, covariates = gather(about.request, tables, rows)
        known = covariates.known(tables[0].codes.shape[1])
        labelled = [(label, at[known[at]]) for label, at in labelled if known[at].any()]
    warn_of_values(tables, covariates)
    return Aligned(tables, labelled, rows, covariates)


def _split(table: Table, groups: Any, column: str | None) -> Groups:
    if groups is None:
        return [(None, np.arange(table.codes.shape[1]))]
    return split(table, groups, column)


def _align_with_listed_groups(
    data: Table, other: Table, groups: Any, column: str | None
) -> tuple[list[Table], Groups]:
    """A list of labels follows `data` as it was given, whatever the matching then drops."""
    data, other = label_both(data, other, column)
    listed, given = split(data, groups), data.samples
    data, other = align(data, other, column)
    if given is None or data.samples is None or given.equals(data.samples):
        return [data, other], listed
    kept = [(label, np.flatnonzero(data.samples.isin(given[at]))) for label, at in listed]
    return [data, other], [(label, at) for label, at in kept if len(at)]
