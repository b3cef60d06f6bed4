"""Which variable of a new table stands for each of a scan's."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.inputs.name_lists import text_names
from micscan.inputs.table import Table
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished, parquet_file


def match(
    scan: Finished, group: int | None, tables: Sequence[Table], labels: pa.Array | None
) -> pd.DataFrame:
    """A row for each variable that the scan tested in a group, indexed by `side` and name as text.

    It has the variable's `row` of variables.parquet and any `levels`; the name, as text, of its
    `match` in the same side of the new tables, if any; and how many `candidates` there were.
    `labels` are those of the new variables, `data`'s and then `other`'s.
    """
    tested = ~np.asarray(scan.variables["skipped"], bool)
    if group is not None:
        tested &= scan.places["group"] == group
    sides, found, start = np.asarray(scan.variables["side"]), [], 0
    for end, table in zip("xy", tables, strict=False):
        names, count = text_names(table), len(table.names)
        theirs = [None] * count if labels is None else labels[start : start + count].to_pylist()
        by_name, by_label = {name: [at] for at, name in enumerate(names)}, defaultdict(list)
        for at, label in enumerate(theirs):
            if label is not None:
                by_label[label].append(at)
        own = scan.names[end].to_pylist()
        labelled = scan.labels[end].to_pylist() if scan.labels else [None] * len(own)
        for row in np.flatnonzero(tested & (sides == scan.side(end))).tolist():
            name, label = str(own[scan.places[end][row]]), labelled[scan.places[end][row]]
            ways = (known.get(key) for known in (by_name, by_label) for key in (name, label))
            candidates = next(filter(None, ways), [])
            chosen = names[_most_variable(table, candidates)] if candidates else None
            found.append((scan.side(end), name, row, chosen, len(candidates)))
        start += count
    columns = ["side", "name", "row", "match", "candidates"]
    matches = pd.DataFrame(found, columns=columns).set_index(["side", "name"])
    return matches.assign(levels=_levels(scan, matches["row"].to_numpy(np.intp)))


def numbers_in(tables: Sequence[Table], matches: pd.DataFrame) -> np.ndarray:
    """The number of each match in a study of these tables, or -1."""
    sides = np.repeat(["data", "other"][: len(tables)], [len(table.names) for table in tables])
    known = pd.MultiIndex.from_arrays([sides, np.concatenate(list(map(text_names, tables)))])
    wanted = pd.MultiIndex.from_arrays([matches.index.get_level_values("side"), matches["match"]])
    return np.asarray(known.get_indexer(wanted), np.int32)


def of_ends(scan: Finished, matches: pd.DataFrame, pairs: pd.DataFrame, column: str) -> np.ndarray:
    """A column of the matches, for the x and for the y of each of the scan's pairs."""
    sides = {end: matches.loc[scan.side(end), column] for end in "xy" if len(pairs)}
    found = [own.reindex(pairs[end].astype(str)).to_numpy() for end, own in sides.items()]
    return np.array(found) if found else np.zeros((2, 0), int)


def _levels(scan: Finished, rows: np.ndarray) -> list[list[str] | None]:
    if not scan.manifest.settings.categorical:
        return [None] * len(rows)
    with parquet_file(scan.path / layout.VARIABLES) as file:
        return list(file.read(["levels"])[0].take(rows).to_pylist())


def _most_variable(table: Table, candidates: list[int]) -> int:
    """A choice that looks at no pair, and so leaves the p-values true."""

    def variance(variable: int) -> float:
        values = table.values(variable)
        finite = values[np.isfinite(values)]
        return float(finite.var()) if len(finite) else -1.0

    return candidates[0] if len(candidates) == 1 else max(candidates, key=variance)
