"""`Scan.explain`: one pair's trials as a table, with their p-values."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import MIN_ROWS
from micscan.adjusting.covariates import Covariates, covariate
from micscan.analysis.explaining.trials import Trial, trials
from micscan.engine.stages.testing.alone import p_value_alone
from micscan.results.folder.finished import Finished
from micscan.results.folder.layout import SHEET_PREFIX
from micscan.results.folder.sheet import stored_sheet
from micscan.results.folder.values import Variable, measure_variables, read_pairs, shared_rows
from micscan.results.queries.naming import find_group, find_variable

_COLUMNS = ("column", "levels", "mic_x", "mic_y", "mic_before", "mic_e", "p_value", "n", "explains")
_NULL_SECONDS = 1.0  # for all of a pair's columns, by the cost model


def explain(scan: Finished, x: Any, y: Any, group: Any) -> pd.DataFrame:
    """The frame that `Scan.explain` describes."""
    scan.parts()
    sheet = stored_sheet(scan, "Explaining a pair")
    row = row_of(scan, x, y, group)
    (pair,), left_out = read_pairs(scan, row), dict(sheet.left_out)
    found = sorted(trials(scan, sheet, group, [pair], left_out), key=lambda trial: trial.rank)
    asked = pair[::-1] if _ends(scan, x, y)[1] else pair
    rows = []
    for trial, p in zip(found, _p_values(scan, group, found), strict=True):
        name, smooth, values = trial.column
        is_text = isinstance(sheet.columns[name].dtype, pd.CategoricalDtype)
        column = Variable(name, values, pd.RangeIndex(trial.column.levels) if is_text else None)
        with_each = (
            measure_variables(column, each, scan.resolution).mic_e
            if shared_rows(column, each).sum() >= MIN_ROWS
            else np.nan
            for each in asked
        )
        levels = None if smooth else trial.column.levels
        rows.append(
            (name, levels, *with_each, trial.before, trial.mic_e, p, trial.n, trial.explains)
        )
    kinds = dict.fromkeys(_COLUMNS[2:], float) | {
        "levels": "Int64",
        "n": np.int64,
        "explains": bool,
    }
    frame = pd.DataFrame(rows, columns=_COLUMNS).astype(kinds)
    frame.attrs["left_out"] = left_out
    return frame


def row_of(scan: Finished, x: Any, y: Any, group: Any) -> pd.DataFrame:
    """A pair that the user named in either order, as a row of the scan would name it."""
    place = find_group(scan, group)
    row = {} if place is None else {"group": scan.manifest.group_at(place)}
    return pd.DataFrame([row | _ends(scan, x, y)[0]])


def _ends(scan: Finished, x: Any, y: Any) -> tuple[dict[str, Hashable], bool]:
    """The names for columns x and y, and whether the user gave them the other way round."""

    def in_order(first: Any, second: Any) -> dict[str, Hashable]:
        return find_variable(scan, first, "x") | find_variable(scan, second, "y")

    try:
        ends = in_order(x, y)
    except MicscanError:
        if scan.has_other:
            with suppress(MicscanError):
                return in_order(y, x), True
        raise
    if ends["x"] == ends["y"] and not scan.has_other:
        raise MicscanError(f"x and y are both {ends['x']!r}. Name two variables.")
    return ends, False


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
