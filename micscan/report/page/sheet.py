"""What a report holds of the sample sheet: colours for the points, and a column for each pair."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan.analysis.explaining.trials import trials
from micscan.report.colouring import Colouring, colouring
from micscan.report.covariate_colours import CovariateColours
from micscan.report.page.packing import pack
from micscan.report.subgroup import subgroup_colouring
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished
from micscan.results.folder.manifest import Subgroup
from micscan.results.folder.sheet import Sheet
from micscan.results.folder.values import Variable, by_group, read_pairs

_MOST_COLUMNS, _MOST_CELLS, _MOST_LEFT_OUT = 200, 10**6, 20
# Trying a column on a pair costs about its rows times the budget plus this, and a little more.
_PER_ROW, _PER_TRIAL, _FEWEST_PAIRS = 120, 10**5, 4


class Drawn(NamedTuple):
    """A plot's data, and the positions of its points among its group's samples.

    `real` has some of the variables of which it draws the input's values, though it is adjusted.
    """

    plot: dict[str, Any]
    group: Any
    samples: np.ndarray
    real: Sequence[Variable] = ()


def best_columns(
    scan: Finished, sheet: Sheet, pairs: pd.DataFrame, rows: int, work: float
) -> dict[int, dict[str, Any] | None]:
    """The column that explains each pair best, or None, for as many pairs as `work` affords."""
    cost = len(sheet.columns.columns) * (
        rows * (scan.resolution.budget(rows) + _PER_ROW) + _PER_TRIAL
    )
    pairs = pairs.iloc[: max(int(work / max(cost, 1)), _FEWEST_PAIRS)]
    best: dict[int, dict[str, Any] | None] = dict.fromkeys(pairs.index)
    for group, some in by_group(pairs):
        ranks: dict[int, tuple[float, str]] = {}
        for trial in trials(scan, sheet, group, read_pairs(scan, some), {}):
            if trial.explains and trial.rank < ranks.get(trial.pair, (np.inf, "")):
                ranks[trial.pair] = trial.rank
                found = {"column": trial.column.name, "before": trial.before, "after": trial.mic_e}
                best[some.index[trial.pair]] = found
    return best


def colours_of(
    drawn: list[Drawn],
    sheet: Sheet | None,
    subgroup: Subgroup | None,
    alike: CovariateColours | None,
) -> dict[str, Any]:
    """Each way to colour the points, for the samples that are drawn and no more.

    Each plot gets the place of its samples among the sets, and the column that explains it gets
    its place among the columns, where there is room for that one. A subgroup comes last.
    """
    pools: dict[Any, np.ndarray] = {}
    for each in drawn:
        pools[each.group] = np.union1d(pools.get(each.group, each.samples), each.samples)
    starts = dict(zip(pools, np.cumsum([0, *map(len, pools.values())]), strict=False))
    sets: dict[str, int] = {}
    for plot, group, samples, _ in drawn if sheet or subgroup or alike else ():
        places = starts[group] + np.searchsorted(pools[group], samples)
        plot["samples"] = sets.setdefault(pack(places, 4), len(sets))
    colours, about = [], None
    if sheet is not None:
        parts = [sheet.rows(group)[pool] for group, pool in pools.items()]
        rows = np.concatenate([np.zeros(0, np.intp), *parts])
        names, about = _columns(sheet, [each.plot for each in drawn], len(rows))
        colours = [colouring(sheet.columns[name]).take(rows) for name in names]
    if subgroup is not None and pools:
        colours.append(
            _joined([subgroup_colouring(subgroup, pool, at) for at, pool in pools.items()])
        )
    held: dict[str, Any] = {"columns": list(map(_packed, colours)), "samples": list(sets)}
    if alike is not None:
        held["covariates"] = _packed(_joined([alike.of(*each) for each in pools.items()]))
    return {"colours": held, "sheet": about}


def _joined(groups: list[Colouring]) -> Colouring:
    return groups[0]._replace(classes=np.concatenate([each.classes for each in groups]))


def _packed(colours: Colouring) -> dict[str, Any]:
    return colours._asdict() | {"classes": pack(colours.classes, 1)}


def _columns(
    sheet: Sheet, plots: list[dict[str, Any]], samples: int
) -> tuple[list[str], dict[str, list[str]]]:
    """The columns that there is room for, those that explain a pair first; and what to say."""
    explained = [plot["explained"] for plot in plots if plot.get("explained")]
    wanted = dict.fromkeys([*(each["column"] for each in explained), *sheet.columns])
    room = list(wanted)[: min(_MOST_COLUMNS, _MOST_CELLS // max(samples, 1))]
    names = [name for name in sheet.columns if name in room]
    for each in explained:
        each["place"] = names.index(each["column"]) if each["column"] in names else None
        each["column"] = printable(each["column"], 40)
    left_out = sheet.left_out | {name: "no room" for name in wanted if name not in room}
    listed = [f"{printable(name, 40)} ({why.partition(':')[0]})" for name, why in left_out.items()]
    if len(listed) > _MOST_LEFT_OUT:
        listed[_MOST_LEFT_OUT:] = [f"{len(listed) - _MOST_LEFT_OUT:,} more"]
    return names, {"held": [printable(name, 40) for name in names], "left_out": listed}
