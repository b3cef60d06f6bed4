"""Finding the covariates that were asked for: in the sheet, the annotation or the table."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan.adjusting.cells import read_text
from micscan.adjusting.covariates import Covariate, Covariates, covariate
from micscan.adjusting.fitting.chance import are_positions
from micscan.adjusting.labelled import Labelled, labelled
from micscan.adjusting.numbering import warn_of_numbering
from micscan.adjusting.request import Request
from micscan.adjusting.totals import known_depth, own_depth
from micscan.inputs.containers.dtypes import numeric_column
from micscan.inputs.samples.columns import find_column, without_column
from micscan.inputs.stored import some
from micscan.inputs.table import Table


def gather(
    request: Request, tables: list[Table], sheet: pd.DataFrame | None
) -> tuple[list[Table], Labelled]:
    """Aligned tables less the variables that became covariates, and the covariates.

    `sheet` has a row for each sample. Without one, columns are sought in the tables' annotation,
    and then among their variables. Samples that lack a covariate are warned of, and still there.
    """
    totals, found = request.depth_column, {}
    for name, option in request.options.items():
        each = find_column(name, option, tables, sheet)
        tables, found[name] = without_column(tables, each), each.cells
    columns = tuple(_read(name, found[str(name)], request) for name in request.columns)
    data = tables[0]
    labels = None if data.samples is None or are_positions(data.samples) else data.samples
    depth = None
    if request.depth:
        depth = own_depth(data) if totals is None else known_depth(totals, found[totals], data)
    covariates = Covariates(labels, columns, depth, request.components)
    _warn_of_gaps(covariates, data, totals)
    for column in columns:
        if column.smooth and column.name not in request.smooth:
            warn_of_numbering(column, covariates, tables)
    return tables, labelled(covariates, (found[str(column.name)] for column in columns))


def as_measured(name: Hashable, column: pd.Series, request: Request) -> pd.Series:
    """A covariate's column as numbers, if it is text that stands for them."""
    if request.holds_labels(name) or not isinstance(numeric_column(column), str):
        return column
    return read_text(name, column, smooth=name in request.smooth).reset_index(drop=True)


def _read(name: Hashable, column: pd.Series, request: Request) -> Covariate:
    smooth = name in request.smooth if name in request.smooth | request.levels else None
    found = covariate(name, as_measured(name, column, request), smooth)
    if np.isnan(found.values).all():
        raise MicscanError(
            f"No sample has a value of {name!r}. Fill it in, or take it out of adjust."
        )
    return found


def _warn_of_gaps(covariates: Covariates, data: Table, depth_column: str | None) -> None:
    count = data.codes.shape[1]
    unknown = ~covariates.known(count)
    if not unknown.any():
        return
    gaps = {repr(column.name): np.isnan(column.values).sum() for column in covariates.columns}
    if covariates.depth is not None:
        cause = "no counts" if depth_column is None else f"no total above 0 in {depth_column!r}"
        gaps[f"depth, having {cause}"] = (covariates.depth <= 0).sum()
    causes = "; ".join(f"{number:,} lack {name}" for name, number in gaps.items() if number)
    if unknown.all():
        raise MicscanError(f"No sample has every covariate: {causes}. Adjust for fewer.")
    labels = pd.RangeIndex(count) if data.samples is None else data.samples
    warn(
        f"{unknown.sum():,} of {count:,} samples have a missing covariate and were left out "
        f"({causes}): {some(labels[unknown])}."
    )
