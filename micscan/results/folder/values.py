"""The values behind a scan's pairs, read from variables.parquet."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Resolution
from micscan.categories.vectors import Origin
from micscan.inputs.samples.one_pair import complete_pair
from micscan.measures.pair import PairMeasure, measure
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished, parquet_file
from micscan.results.folder.sparse_values import SparseValues, expanded

_BATCH_VALUES = 2**20


class Variable(NamedTuple):
    """One group's values, NaN where missing. Those of a category are places among its `levels`."""

    name: Hashable
    values: np.ndarray
    levels: pd.Index | None


def remeasure(scan: Finished, pairs: pd.DataFrame) -> Iterator[PairMeasure]:
    """Each row's points and winning grid, found again with the scan's own settings."""
    for x, y in read_pairs(scan, pairs):
        score = measure_variables(x, y, scan.resolution)
        score._adjustment = scan.manifest.adjustment
        yield score


def measure_variables(x: Variable, y: Variable, resolution: Resolution) -> PairMeasure:
    """The score of two variables of the same samples."""
    complete = complete_pair(x.values, y.values)._replace(x_name=x.name, y_name=y.name)
    score = measure(complete, resolution, levels=(x.levels, y.levels))
    score._origin = Origin(len(x.values), None, np.flatnonzero(shared_rows(x, y)))
    return score


def shared_rows(*variables: Variable) -> np.ndarray:
    """Whether each sample has all of the variables."""
    return np.logical_and.reduce([~np.isnan(variable.values) for variable in variables])


def read_pairs(
    scan: Finished, pairs: pd.DataFrame, *, real: bool = False
) -> list[tuple[Variable, Variable]]:
    """The two variables of each row, which need not be among the pairs that were kept.

    With `real` they have the input's values, also in a scan that adjusted them.
    """
    rows = rows_of(scan, pairs)
    stored = read_rows(scan, np.unique(rows), real=real)
    return [
        (Variable(x_name, *stored[x]), Variable(y_name, *stored[y]))
        for (x, y), x_name, y_name in zip(rows, pairs["x"], pairs["y"], strict=True)
    ]


def by_group(pairs: pd.DataFrame) -> Iterator[tuple[Hashable, pd.DataFrame]]:
    """Each group and its rows. It is None where there are no groups."""
    if "group" in pairs:
        yield from pairs.groupby("group", observed=True)
    elif len(pairs):
        yield None, pairs


def rows_of(scan: Finished, pairs: pd.DataFrame) -> np.ndarray:
    """The rows of variables.parquet that hold each pair, shape (pairs, 2)."""
    if missing := [key for key in scan.names if key not in pairs]:
        raise MicscanError(f"The pairs have no column {missing[0]!r}. Give rows of this scan.")

    def keys(table: pd.DataFrame, sides: Any, names: Any) -> pd.MultiIndex:
        groups = table["group"].astype(str) if "group" in scan.names else [""] * len(table)
        return pd.MultiIndex.from_arrays([groups, sides, names.astype(str)])

    variables = scan.variables.to_pandas()
    known = keys(variables, variables["side"], variables["name"])
    ends = []
    for end in ("x", "y"):
        rows = known.get_indexer(keys(pairs, [scan.side(end)] * len(pairs), pairs[end]))
        if (rows < 0).any():
            name = pairs[end].tolist()[rows.argmin()]
            raise MicscanError(f"The scan has no variable {name!r} as {end}. Give its own rows.")
        for name, reason in variables.iloc[rows][["name", "reason"]].dropna().to_numpy():
            raise MicscanError(f"The scan skipped {name!r} ({reason}), and has no values of it.")
        ends.append(rows)
    return np.column_stack(ends)


def check_real(scan: Finished) -> None:
    """Refuse a folder that lacks the input's values."""
    manifest = scan.manifest
    if manifest.adjustment and not manifest.keeps_input:
        raise MicscanError(
            f"{scan.path.name} was written by micscan {manifest.version}, which stored only the "
            "adjusted values. For the real ones, scan again with overwrite=True (--overwrite)."
        )


def read_rows(
    scan: Finished, rows: np.ndarray, *, real: bool = False
) -> dict[int, tuple[np.ndarray, pd.Index | None]]:
    """The values and levels in these rows."""
    return {
        row: (expanded(values), levels)
        for row, values, levels in read_as_stored(scan, rows, real=real)
    }


def read_as_stored(
    scan: Finished, rows: np.ndarray, *, real: bool = False
) -> Iterator[tuple[int, np.ndarray | SparseValues, pd.Index | None]]:
    """Each of these rows with its content, touching only their row groups, a little at a time."""
    if real:
        check_real(scan)
    plain, sparse = layout.VALUE_COLUMNS[bool(real and scan.manifest.adjustment)]
    with parquet_file(scan.path / layout.VARIABLES) as file:
        end, names = 0, file.schema_arrow.names
        columns = [name for name in (plain, sparse, "levels") if name in names]
        for group in range(file.num_row_groups):
            start, end = end, end + (about := file.metadata.row_group(group)).num_rows
            if not len(wanted := rows[(rows >= start) & (rows < end)]):
                continue
            most = max(about.column(at).num_values for at in range(about.num_columns))
            size = max(_BATCH_VALUES * about.num_rows // most, 1)
            batches = file.iter_batches(size, [group], columns, use_threads=False)
            while len(wanted):
                batch = next(batches)
                for row in wanted[wanted < start + len(batch)]:
                    cells = {name: batch[name][row - start] for name in columns}
                    levels = cells["levels"].as_py() if "levels" in cells else None
                    values: np.ndarray | SparseValues
                    if cells[plain].is_valid:
                        values = np.array(cells[plain].values, np.float64)
                    else:
                        values = SparseValues.of(cells[sparse])
                    yield row, values, None if levels is None else pd.Index(levels)
                start += len(batch)
                wanted = wanted[wanted >= start]
