"""From the samples that were matched to those that are scanned: `where`, then `aggregate_by`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, held_warnings, warn
from micscan._limits import MIN_ROWS
from micscan.adjusting.numbering import names_levels
from micscan.adjusting.request import Request, checked_names
from micscan.adjusting.totals import known_depth
from micscan.inputs.aggregating import Units, aggregated
from micscan.inputs.containers.dtypes import as_given
from micscan.inputs.samples.columns import Found, find_column, without_column
from micscan.inputs.samples.groups import as_groups, combined
from micscan.inputs.samples.sheet import Sheet
from micscan.inputs.samples.units import by_units
from micscan.inputs.samples.where import WHERE, checked_where, having
from micscan.inputs.stored import some
from micscan.inputs.subsets import take
from micscan.inputs.table import Table
from micscan.results.folder.manifest import Aggregation, Sampling

AGGREGATE_BY, GROUPS = "aggregate_by (--aggregate-by)", "groups (--group-column)"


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


class Samples(NamedTuple):
    """Tables, any sheet and any labels of groups, which all have the same samples in turn."""

    tables: list[Table]
    sheet: Sheet | None
    groups: pd.Categorical | None

    @property
    def size(self) -> int:
        return int(self.tables[0].codes.shape[1])

    @property
    def labels(self) -> pd.Index:
        labels = self.tables[0].samples
        return pd.RangeIndex(self.size) if labels is None else labels

    @property
    def rows(self) -> pd.DataFrame | None:
        return None if self.sheet is None else self.sheet.frame

    def column(self, name: str, option: str) -> Found:
        """A column as labels: a sheet's file has 007 apart from 7."""
        written = None if self.sheet is None else self.sheet.written
        return find_column(name, option, self.tables, self.rows if written is None else written)

    def only(self, kept: np.ndarray) -> "Samples":
        """Those that are marked. Where they had no labels, they keep their numbers."""
        if kept.all():
            return self
        at = np.flatnonzero(kept)
        return Samples(
            [take(replace(table, samples=self.labels), at) for table in self.tables],
            None if self.sheet is None else self.sheet.at(at),
            None if self.groups is None else self.groups[at],
        )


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
        samples, units = _in_units(samples, narrowing.aggregate_by, request)
        measured = samples.tables
        samples, lost = _aggregated(samples, units, request, group_columns)
        record["aggregation"] = Aggregation(
            by=list(narrowing.aggregate_by),
            summed=request.depth,
            samples=int(units.sizes.sum()),
            units=len(units.sizes),
            fewest=int(units.sizes.min()),
            most=int(units.sizes.max()),
            dropped_columns=lost,
        )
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
    _warn_of_gaps(samples, {name: np.isnan(own) & undecided for name, own in has.items()}, WHERE)
    return samples.only(kept), spelled


def _in_units(samples: Samples, by: Sequence[str], request: Request) -> tuple[Samples, Units]:
    """The samples that can be aggregated, and their units."""
    columns = {name: samples.column(name, AGGREGATE_BY).cells for name in by}
    labels, gaps = combined(columns)
    if (name := request.depth_column) is not None:
        gaps[name] = _known_depth(samples, request, name) <= 0
    kept = ~np.any(list(gaps.values()), axis=0)
    of_samples, distinct = pd.factorize(labels[kept])
    if len(distinct) < MIN_ROWS:
        raise MicscanError(
            f"{AGGREGATE_BY} leaves {len(distinct)} samples ({some(distinct) or 'all have gaps'}), "
            f"and at least {MIN_ROWS} are needed. Name the column of subjects. To scan each level "
            f"of a column apart, use {GROUPS}."
        )
    _warn_of_gaps(samples, gaps, AGGREGATE_BY)
    return samples.only(kept), Units(of_samples, pd.Index(distinct.tolist()))


def _known_depth(samples: Samples, request: Request, name: str) -> np.ndarray:
    cells = find_column(name, request.options[name], samples.tables, samples.rows).cells
    with held_warnings():  # which the sums will give
        return known_depth(name, cells, samples.tables[0])


def _warn_of_gaps(samples: Samples, gaps: dict[str, np.ndarray], option: str) -> None:
    if (lacking := np.any(list(gaps.values()), axis=0)).any():
        names = " or ".join(repr(name) for name, own in gaps.items() if own.any())
        warn(
            f"{lacking.sum():,} of {samples.size:,} samples have no value of {names}, so {option} "
            f"left them out: {some(samples.labels[lacking])}."
        )


def _aggregated(
    samples: Samples, units: Units, request: Request, group_columns: Sequence[str]
) -> tuple[Samples, list[str]]:
    """One sample for each unit, and the columns that the sheet has lost."""
    groups = samples.groups
    if groups is not None:
        if (shared := units.shared(groups.codes)) is None:
            raise MicscanError(
                f"Some samples that {AGGREGATE_BY} joins are in different groups. Add "
                f"{some(group_columns) or 'the column of groups'} to aggregate_by."
            )
        groups = pd.Categorical.from_codes(shared, dtype=groups.dtype)
    levels, smooth = (set(map(str, names)) for names in (request.levels, request.smooth))
    totals = request.depth_column
    depth = None if totals is None else units.sums(_known_depth(samples, request, totals))

    def holds_labels(name: str) -> bool:
        return name in levels or (names_levels(name) and name not in smooth)

    def follow(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        frame = frame.rename(columns=lambda name: totals if str(name) == totals else name)
        found, lost = by_units(
            frame.drop(columns=[totals] * (totals in frame)), units, holds_labels
        )
        for name in sorted(set(lost) & set(request.options)):
            raise MicscanError(
                f"{name!r} differs among the samples that {AGGREGATE_BY} joins, so it cannot be "
                "adjusted for. Add it to aggregate_by, or take it out of adjust (--adjust). If it "
                "holds measurements, adjust_smooth (--adjust-smooth) takes their mean."
            )
        if totals in frame:
            found[totals] = depth
        return found, lost

    sheet, lost = (None, []) if samples.rows is None else follow(samples.rows)
    tables = [
        replace(
            aggregated(table, units, summed=request.depth and not side),
            annotation=follow(own)[0] if sheet is None and own is not None else None,
        )
        for side, table in enumerate(samples.tables)
        for own in [table.annotation]
    ]
    if lost:
        warn(
            f"The sample sheet's columns {some(lost, 8)} differ among the samples that "
            f"{AGGREGATE_BY} joins, and were dropped from it."
        )
    return Samples(tables, None if sheet is None else Sheet(sheet), groups), lost
