"""The SQL that ranks a selection, after cheap passes that spare the sort most rows.

Names never enter the text of a query. Only each variable's number, which is its row of
variables.parquet, goes through the sort.
"""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from micscan.results.columns import ADDED_BY
from micscan.results.folder.finished import Finished
from micscan.results.queries.context import entries, stored_moments
from micscan.results.queries.naming import find_variable
from micscan.results.queries.selection import Selection

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# With a LIMIT DuckDB keeps a heap, which is quicker than a sort but cannot spill.
_FEW_ROWS = 10_000
# Nor can the heaps of all variables' best scores, which may hold this many together.
_MOST_IN_HEAPS = 10**6
_STORED = ("mic_e", "p_value", "excess")  # which need nothing but the pair's own row
# A power of two, so that scaling a score is exact.
_SCORE_STEPS = 2**14
# As `context.in_context` has it, operation for operation.
_Z = "if({0}.sd > 0, greatest(mean_entry - {0}.mean, 0) / {0}.sd, 0)"


def ranking_query(database: "DuckDBPyConnection", scan: Finished, selection: Selection) -> str:
    """A query for the selected pairs, best first. With `per_variable` it gives a few more."""
    settings, where = scan.manifest.settings, conditions(database, scan, selection)
    ranking = selection.ranking(scan)
    added = ADDED_BY.get(ranking)
    create_numbered(database, scan, ranking)
    # The highest score is best.
    score = "-log2(greatest(p_value, 5e-324))" if ranking == "p_value" else added or ranking
    top = selection.top if selection.per_variable is None else None
    if selection.name is None and top is not None:
        source = "pairs" if ranking in _STORED else "numbered"
        where += f" AND {_near_the_top(database, f'{source} WHERE {where}', score, top)}"
    source, most = "numbered", selection.per_variable
    if selection.name is None and most and most * len(scan.variables) <= _MOST_IN_HEAPS:
        _create_floors(database, scan, f"numbered WHERE {where}", score, most)
        source += " JOIN floors AS a ON x_number = a.number JOIN floors AS b ON y_number = b.number"
        where += f" AND {score} >= least(a.score, b.score)"
    columns = [f'"{name}"' for name in scan.schema.names if name not in scan.names]
    columns += [added] if added else []
    keys = ["p_value" if ranking == "p_value" else f"{score} DESC"]
    if not (settings.compares and ranking == "p_value"):  # as `shortlist.rank` has it
        keys += ["mic_e DESC", "tic_e DESC"]
    order = ", ".join(dict.fromkeys(keys))
    limit = f"LIMIT {top}" if top is not None and top <= _FEW_ROWS else ""
    return (
        f"SELECT x_number, y_number, {', '.join(columns)} FROM {source} WHERE {where} "
        f"ORDER BY {order}, x_number, y_number {limit}"
    )


def conditions(database: "DuckDBPyConnection", scan: Finished, selection: Selection) -> str:
    """What a pair must meet to be selected, whatever its rank."""

    def equals(key: str, value: object) -> str:
        database.execute(f"SET VARIABLE asked_{key} = $1", [value])
        return f"\"{key}\" = getvariable('asked_{key}')"

    met = ["true"]
    if (bound := selection.max_correlation) is not None:
        met.append(f"NOT (isfinite(spearman) AND abs(spearman) > '{bound}'::DOUBLE)")
    if selection.max_q is not None:
        met.append(f"q_value <= '{selection.max_q}'::DOUBLE")
    if selection.group is not None:
        met.append(equals("group", scan.names["group"][selection.group].as_py()))
    if selection.name is not None:
        either = (equals(*each) for each in find_variable(scan, selection.name).items())
        met.append(f"({' OR '.join(either)})")
    return " AND ".join(met)


def create_numbered(database: "DuckDBPyConnection", scan: Finished, score: str) -> None:
    """The view `numbered`: the pairs with their variables' numbers, and the score to rank by."""
    known = {"number": pa.array(np.arange(len(scan.variables), dtype=np.int32))}
    if score == "context":
        known |= stored_moments(scan)
    columns, joins = ["pairs.*"], []
    for end in ("x", "y"):
        on_side = np.flatnonzero(np.asarray(scan.variables["side"]) == scan.side(end))
        own = {key: values.take(on_side) for key, values in known.items()}
        keys = [key for key in ("group", end) if key in scan.names]
        own |= {f"own_{key}": scan.names[key].take(scan.places[key][on_side]) for key in keys}
        database.from_arrow(pa.table(own)).create(f"of_{end}")
        alike = " AND ".join(f'pairs."{key}" = of_{end}.own_{key}' for key in keys)
        joins.append(f"JOIN of_{end} ON {alike}")
        columns.append(f"of_{end}.number AS {end}_number")
    if score not in _STORED:
        sizes = [n for (n,) in database.sql("SELECT DISTINCT n FROM pairs").fetchall()]
        counts = [entries(n, scan.resolution) for n in sizes]
        by_size = {"size": np.array(sizes, np.int64), "entries": np.array(counts, float)}
        database.from_arrow(pa.table(by_size)).create("matrices")
        joins.append("JOIN matrices ON n = size")
        columns.append("tic_e / entries AS mean_entry")
    if score == "context":
        columns += [f"{_Z.format(f'of_{end}')} AS z_{end}" for end in ("x", "y")]
        columns.append("sqrt(z_x * z_x + z_y * z_y) AS context")
    database.execute(
        f"CREATE VIEW numbered AS SELECT {', '.join(columns)} FROM pairs {' '.join(joins)}"
    )


def _near_the_top(database: "DuckDBPyConnection", rows: str, score: str, top: int) -> str:
    """A condition that the best rows and few others meet, from one pass over their score."""
    if top <= _FEW_ROWS:
        best = f"SELECT {score} AS score FROM {rows} ORDER BY score DESC LIMIT {top}"
        database.execute(f"SET VARIABLE least = (SELECT min(score) FROM ({best}))")
        return f"{score} >= getvariable('least')"
    steps, counts = (
        database.sql(
            f"SELECT floor({score} * {_SCORE_STEPS})::BIGINT AS step, count(*) FROM {rows} "
            "GROUP BY step ORDER BY step DESC"
        )
        .fetchnumpy()
        .values()
    )
    taken = steps[: np.searchsorted(np.cumsum(counts), top) + 1]
    return f"{score} >= {taken[-1]} / {_SCORE_STEPS}" if len(taken) else "false"


def _create_floors(
    database: "DuckDBPyConnection", scan: Finished, rows: str, score: str, most: int
) -> None:
    """The table `floors`: for each variable, a score that its `most` best pairs all reach."""
    found = database.sql(
        f"SELECT coalesce(x_number, y_number) AS number, "
        f"coalesce(max({score}, {most})[{most}], '-inf') AS score "
        f"FROM {rows} GROUP BY GROUPING SETS (x_number, y_number)"
    ).fetchnumpy()
    floors = np.full(len(scan.variables), -np.inf)
    np.maximum.at(floors, found["number"], found["score"])
    numbers = np.arange(len(floors), dtype=np.int32)
    database.from_arrow(pa.table({"number": numbers, "score": floors})).create("floors")
