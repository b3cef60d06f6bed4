"""`Scan.explain`: one pair's trials as a table, with their p-values."""

from typing import Any

import numpy as np
import pandas as pd

from micscan._limits import MIN_ROWS
from micscan.adjusting.covariates import Covariates, covariate
from micscan.analysis.explaining.naming import find_pair
from micscan.analysis.explaining.trials import Trial, Trials
from micscan.engine.stages.testing.alone import p_value_alone
from micscan.results.folder.finished import Finished
from micscan.results.folder.layout import SHEET_PREFIX
from micscan.results.folder.sheet import stored_sheet
from micscan.results.folder.values import Variable, measure_variables, read_pairs, shared_rows
from micscan.results.queries.naming import find_group

_COLUMNS = ("column", "levels", "mic_x", "mic_y", "mic_before", "mic_e", "p_value", "n", "explains")
_NULL_SECONDS = 1.0  # for all of a pair's columns, by the cost model


def explain(scan: Finished, x: Any, y: Any, group: Any) -> pd.DataFrame:
    """The frame that `Scan.explain` describes."""
    scan.parts()
    sheet = stored_sheet(scan, "Explaining a pair")
    row, turned = find_pair(scan, x, y, group)
    (pair,), left_out = read_pairs(scan, row), dict(sheet.left_out)
    trials, found = Trials(scan, sheet, group, [pair]), []
    for column in trials.columns(left_out):
        if trials.is_own(column)[0]:
            left_out[str(column.name)] = "one of the pair"
        elif (n := trials.sizes(column)[0]) < trials.fewest:
            left_out[str(column.name)] = f"present in only {n:,} of the pair's samples"
        else:
            found.append(trials.tried(column, np.arange(1)))
    found.sort(key=lambda trial: (trial.after.mic_e[0] - trial.before[0], str(trial.column.name)))
    asked, rows = pair[::-1] if turned else pair, []
    for trial, p in zip(found, _p_values(scan, group, found), strict=True):
        column, mic = trial.column, trial.after.mic_e
        is_text = isinstance(sheet.columns[column.name].dtype, pd.CategoricalDtype)
        own = Variable(
            column.name, column.values, pd.RangeIndex(column.levels) if is_text else None
        )
        with_each = (
            measure_variables(own, each, scan.resolution).mic_e
            if shared_rows(own, each).sum() >= MIN_ROWS
            else np.nan
            for each in asked
        )
        explains = (
            trial.lowered[0]
            and len(trials.suspected(column)) == 1
            and trials.confirmed(column, trial.pairs, mic)[0]
        )
        levels, n = None if column.smooth else column.levels, trials.sizes(column)[0]
        rows.append((column.name, levels, *with_each, trial.before[0], mic[0], p, n, explains))
    kinds = dict.fromkeys(_COLUMNS[2:], float) | {
        "levels": "Int64",
        "n": np.int64,
        "explains": bool,
    }
    frame = pd.DataFrame(rows, columns=_COLUMNS).astype(kinds)
    frame.attrs["left_out"], frame.attrs["pair"] = left_out, [each.name for each in asked]
    return frame


def row_of(scan: Finished, x: Any, y: Any, group: Any) -> pd.DataFrame:
    """A pair that the user named in either order, as a row of the scan would name it."""
    return find_pair(scan, x, y, group).row


def _freedom_left(scan: Finished, group: Any) -> float:
    """The share that the values still had, in a folder that holds only adjusted ones."""
    manifest, sheet = scan.manifest, scan.sheet()
    if manifest.keeps_input or not manifest.adjustment or sheet is None:
        return 1.0
    frame, df = sheet.to_pandas(), manifest.run.freedom_lost[find_group(scan, group) or 0]
    frame = frame[frame["group"].astype(str) == str(group)] if "group" in frame else frame
    if not manifest.run.draws:
        # With several draws format 3 left out the blocks' share, so the most it can be is added.
        named = manifest.adjustment["covariates"]
        levels = [each["name"] for each in named if each["treatment"] == "levels"]
        columns = tuple(covariate(name, frame[SHEET_PREFIX + name], False) for name in levels)
        df += Covariates(None, columns).design(len(frame)).used
    return max(1 - df / (len(frame) - 1), 0)


def _p_values(scan: Finished, group: Any, found: list[Trial]) -> list[float]:
    left = _freedom_left(scan, group)
    return [
        p_value_alone(after.job, after.ends, _NULL_SECONDS / len(found), left)
        if after.left[0]
        else 1.0
        for after in (trial.after for trial in found)
    ]
