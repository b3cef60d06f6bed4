"""From the samples that were matched to those that are scanned: `where`, then `aggregate_by`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import MIN_ROWS
from micscan.adjusting.request import Request, checked_names
from micscan.engine.stages.preparing.aggregating import AGGREGATE_BY, GROUPS, aggregate, in_units
from micscan.engine.stages.preparing.samples import Samples
from micscan.inputs.containers.dtypes import as_given
from micscan.inputs.samples.columns import find_column, without_column
from micscan.inputs.samples.groups import as_groups
from micscan.inputs.samples.where import WHERE, checked_where, having
from micscan.inputs.table import Table
from micscan.results.folder.manifest import Sampling


@dataclass(frozen=True)
class Narrowing:
    """The options `where` and `aggregate_by`. Build it with `Narrowing.checked`."""

    where: Mapping[str, tuple[Hashable, ...]] = field(default_factory=dict)
    aggregate_by: tuple[str, ...] = ()

    @classmethod
    def checked(cls, where: Any, aggregate_by: Any) -> "Narrowing":
        names = dict.fromkeys(map(str, checked_names("aggregate_by", aggregate_by)))
        return cls(checked_where(where), tuple(names))

    @property
    def columns(self) -> dict[str, str]:
        """The columns that it names, each with its option."""
        return dict.fromkeys(self.where, WHERE) | dict.fromkeys(self.aggregate_by, AGGREGATE_BY)


class Narrowed(NamedTuple):
    """`measured` are the tables before they were aggregated, if they were."""

    samples: Samples
    measured: list[Table] | None
    record: Sampling | None


def narrow(
    samples: Samples, narrowing: Narrowing, group_columns: Sequence[str], request: Request
) -> Narrowed:
    """The samples that `where` chooses, aggregated, with the groups that any columns give them."""
    samples = _described(samples, narrowing, group_columns, request)
    record = Sampling(where={}, samples_given=samples.size, samples_chosen=0, aggregation=None)
    if narrowing.where:
        samples, record["where"] = _chosen(samples, narrowing.where)
    record["samples_chosen"], measured = samples.size, None
    if group_columns:
        columns = {name: samples.column(name, GROUPS).cells for name in group_columns}
        samples = samples._replace(groups=as_groups(columns))
    if narrowing.aggregate_by:
        samples, units = in_units(samples, narrowing.aggregate_by, request)
        measured, by = samples.tables, narrowing.aggregate_by
        samples, record["aggregation"] = aggregate(samples, units, by, request, group_columns)
    return Narrowed(samples, measured, record if narrowing.columns else None)


def _described(
    samples: Samples, narrowing: Narrowing, group_columns: Sequence[str], request: Request
) -> Samples:
    """With the variables and labels that the options name moved to the annotation of `data`."""
    if samples.sheet is not None:
        return samples
    labelling = dict.fromkeys(group_columns, GROUPS) | narrowing.columns
    tables = samples.tables
    for name, option in ((request.options if narrowing.aggregate_by else {}) | labelling).items():
        cells, variable = found = find_column(name, option, tables, None)
        if variable is not None and name in labelling:
            table, at = tables[variable[0]], variable[1]
            if at not in table.categories:
                cells = _as_labels(name, option, table, at)
            elif option == GROUPS:
                continue  # it stays as a skipped variable, as in the folders of release 0.3.0
        data, *others = without_column(tables, found)
        known = {} if data.annotation is None else data.annotation.reset_index(drop=True)
        if name not in map(str, known):
            data = replace(data, annotation=pd.DataFrame(known).assign(**{name: cells}))
        tables = [data, *others]
    return samples._replace(tables=tables)


def _as_labels(name: str, option: str, table: Table, at: int) -> pd.Series:
    if not (np.diff(table.levels[table.offsets[at] : table.offsets[at + 1]]) > 0).all():
        raise MicscanError(
            f"{name!r} holds numbers that are too long for {option} to tell apart. Give them as "
            "text, or in a sample_sheet (--sample-sheet)."
        )
    return as_given(table.values(at), table.dtypes.get(table.names[at]))


def _chosen(
    samples: Samples, where: Mapping[str, tuple[Hashable, ...]]
) -> tuple[Samples, dict[str, list[str]]]:
    has, spelled = {}, {}
    for name, values in sorted(where.items()):
        has[name], spelled[name] = having(name, samples.column(name, WHERE).cells, values)
    marks = np.array(list(has.values()))
    kept = (marks == 1).all(axis=0)
    if kept.sum() < MIN_ROWS:
        each = ", ".join(f"{np.sum(own == 1):,} by {name!r}" for name, own in has.items())
        raise MicscanError(
            f"{WHERE} chooses {kept.sum()} of the {samples.size:,} samples"
            f"{f' ({each})' * (len(has) > 1)}, and at least {MIN_ROWS} are needed. Choose more."
        )
    undecided = ~kept & (marks != 0).all(axis=0)
    samples.warn_of_gaps({name: np.isnan(own) & undecided for name, own in has.items()}, WHERE)
    return samples.only(kept), spelled
