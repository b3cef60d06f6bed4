"""What a report holds of the sample sheet: colours for the points, and a column for each pair."""

from typing import Any

import numpy as np
import pandas as pd

from micscan.report.colouring import colouring
from micscan.report.page.packing import pack
from micscan.results.describing.summary import printable
from micscan.results.explaining.trials import trials
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import Sheet
from micscan.results.folder.values import read_pairs

_MOST_COLUMNS, _MOST_CELLS, _MOST_LEFT_OUT = 200, 10**6, 20
# Trying a column on a pair costs about its rows times the budget plus this, and a little more.
_PER_ROW, _PER_TRIAL, _FEWEST_PAIRS = 120, 10**5, 4


def best_columns(
    scan: Finished, sheet: Sheet, pairs: pd.DataFrame, rows: int, work: float
) -> dict[int, dict[str, Any]]:
    """What lowers MICe most, by the frame's index, for as many pairs as `work` affords."""
    cost = len(sheet.columns.columns) * (
        rows * (scan.resolution.budget(rows) + _PER_ROW) + _PER_TRIAL
    )
    pairs, best = pairs.iloc[: max(int(work / max(cost, 1)), _FEWEST_PAIRS)], {}
    for group, some in pairs.groupby(pairs.get("group", np.zeros(len(pairs)))):
        ranks: dict[int, tuple[float, str]] = {}
        for trial in trials(scan, sheet, group, read_pairs(scan, some), {}):
            if trial.rank < ranks.get(trial.pair, (np.inf, "")):
                ranks[trial.pair] = trial.rank
                found = {"column": trial.column.name, "before": trial.before, "after": trial.mic_e}
                best[some.index[trial.pair]] = found
    return best


def sheet_content(
    sheet: Sheet, drawn: list[np.ndarray], pairs: list[dict[str, Any]]
) -> dict[str, Any]:
    """The columns' classes for the samples that are drawn, and no more.

    Each of the `pairs` gets the place of its `drawn` samples among the sets, and its best column
    gets its place among the columns, where there is room for that one.
    """
    pool = np.unique(np.concatenate([np.zeros(0, np.intp), *drawn]))
    sets: dict[str, int] = {}
    for pair, samples in zip(pairs, drawn, strict=True):
        pair["samples"] = sets.setdefault(pack(np.searchsorted(pool, samples), 4), len(sets))
    explained = [pair["explained"] for pair in pairs if pair.get("explained")]
    wanted = dict.fromkeys([*(each["column"] for each in explained), *sheet.columns])
    room = list(wanted)[: min(_MOST_COLUMNS, _MOST_CELLS // max(len(pool), 1))]
    names = [name for name in sheet.columns if name in room]
    for each in explained:
        each["place"] = names.index(each["column"]) if each["column"] in names else None
        each["column"] = printable(each["column"], 40)
    colours = [colouring(sheet.columns[name]) for name in names]
    left_out = sheet.left_out | {name: "no room" for name in wanted if name not in room}
    listed = [f"{printable(name, 40)} ({why.partition(':')[0]})" for name, why in left_out.items()]
    if len(listed) > _MOST_LEFT_OUT:
        listed[_MOST_LEFT_OUT:] = [f"{len(listed) - _MOST_LEFT_OUT:,} more"]
    return {
        "columns": [each._asdict() | {"classes": pack(each.classes[pool], 1)} for each in colours],
        "samples": list(sets),
        "left_out": listed,
    }
