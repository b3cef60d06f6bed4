"""`aggregate_by`: one sample for each unit, in the tables, the sheet and the groups alike."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, held_warnings, warn
from micscan._limits import MIN_ROWS
from micscan.adjusting.covariates import covariate
from micscan.adjusting.request import Request
from micscan.adjusting.sources import as_measured
from micscan.adjusting.totals import known_depth
from micscan.engine.stages.preparing.samples import Samples
from micscan.inputs.aggregating import Units, aggregated
from micscan.inputs.containers.dtypes import numeric_column
from micscan.inputs.samples.columns import find_column
from micscan.inputs.samples.groups import combined
from micscan.inputs.samples.sheet import Sheet
from micscan.inputs.samples.units import by_units
from micscan.inputs.stored import some
from micscan.results.folder.manifest import Aggregation

AGGREGATE_BY, GROUPS = "aggregate_by (--aggregate-by)", "groups (--group-column)"


def in_units(samples: Samples, by: Sequence[str], request: Request) -> tuple[Samples, Units]:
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
    samples.warn_of_gaps(gaps, AGGREGATE_BY)
    return samples.only(kept), Units(of_samples, pd.Index(distinct.tolist()))


def aggregate(
    samples: Samples,
    units: Units,
    by: Sequence[str],
    request: Request,
    group_columns: Sequence[str],
) -> tuple[Samples, Aggregation]:
    """One sample for each unit, and a record of how it was made."""
    groups = samples.groups
    if groups is not None:
        if (shared := units.shared(groups.codes)) is None:
            raise MicscanError(
                f"Some samples that {AGGREGATE_BY} joins are in different groups. Add "
                f"{some(group_columns) or 'the column of groups'} to aggregate_by."
            )
        groups = pd.Categorical.from_codes(shared, dtype=groups.dtype)
    totals = request.depth_column
    depth = None if totals is None else units.sums(_known_depth(samples, request, totals))
    sheet, lost = (
        (None, []) if samples.rows is None else _follow(samples.rows, units, request, depth)
    )
    tables = []
    for side, table in enumerate(samples.tables):
        own = table.annotation if sheet is None else None
        annotation = None if own is None else _follow(own, units, request, depth)[0]
        table = aggregated(table, units, summed=request.depth and side == 0)
        tables.append(replace(table, annotation=annotation))
    if lost:
        warn(
            f"The sample sheet's columns {some(lost, 8)} differ among the samples that "
            f"{AGGREGATE_BY} joins, and were dropped from it."
        )
    record = Aggregation(
        by=list(by),
        summed=request.depth,
        samples=samples.size,
        units=len(units.sizes),
        fewest=int(units.sizes.min()),
        most=int(units.sizes.max()),
        dropped_columns=lost,
    )
    return Samples(tables, None if sheet is None else Sheet(sheet), groups), record


def _known_depth(samples: Samples, request: Request, name: str) -> np.ndarray:
    cells = find_column(name, request.options[name], samples.tables, samples.rows).cells
    with held_warnings():  # which the sums will give
        return known_depth(name, cells, samples.tables[0])


def _follow(
    frame: pd.DataFrame, units: Units, request: Request, depth: np.ndarray | None
) -> tuple[pd.DataFrame, list[str]]:
    """A sheet or an annotation by units, with any totals as their `depth`, and what it lost."""
    frame, names = frame.reset_index(drop=True), list(map(str, frame.columns))
    covariates = {name: names.index(str(name)) for name in request.columns if str(name) in names}
    for name, at in covariates.items():
        frame.isetitem(at, cells := as_measured(name, frame.iloc[:, at], request))
        if name not in request.smooth and not request.holds_labels(name):
            _warn_of_averaged_levels(name, cells, units)
    if request.depth_column in names and depth is not None:
        frame.isetitem(names.index(request.depth_column), depth[units.of_samples])
    found, lost = by_units(frame, units, request.holds_labels)
    for name in sorted(set(lost) & set(request.options)):
        raise MicscanError(
            f"{name!r} differs among the samples that {AGGREGATE_BY} joins, so it cannot be "
            "adjusted for. Add it to aggregate_by, or take it out of adjust (--adjust). If it "
            "holds measurements, adjust_smooth (--adjust-smooth) takes their mean."
        )
    return found, lost


def _warn_of_averaged_levels(name: Hashable, cells: pd.Series, units: Units) -> None:
    """Of two levels, the mean is a share. Of more, it means nothing unless they are measured."""
    if isinstance(numeric_column(cells), str) or (found := covariate(name, cells)).smooth:
        return
    if found.levels > 2 and units.shared(np.nan_to_num(found.values, nan=-1)) is None:
        warn(
            f"{name!r} holds {found.levels} distinct numbers, which differ among the samples that "
            f"{AGGREGATE_BY} joins, so their mean is adjusted for. If they are only labels, add "
            "it to aggregate_by; if measurements, name it in adjust_smooth (--adjust-smooth)."
        )
