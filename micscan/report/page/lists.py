"""The page's lists of pairs: the best, and the best of weak correlation.

Unlike a variable's partners, these have all their scores, their grids, and what explains them.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import Settings, Values
from micscan.analysis.explaining.many_pairs import best_explanations, shares_explained
from micscan.analysis.reader import BEST_EXPLAINED
from micscan.analysis.shapes import stored_shapes
from micscan.report.page.kept_by import kept_by
from micscan.report.page.rescan import rescan_command
from micscan.report.page.scores import scores_of
from micscan.report.page.values import Samples
from micscan.report.page.variables import Keys
from micscan.report.subgroup import accounted_for
from micscan.report.views import View, in_reference, stored_views
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import Sheet
from micscan.results.folder.values import Variable
from micscan.results.queries.ranking import ranked_frame
from micscan.results.queries.selection import Selection

_MOST_BEST, _FEWEST_PAIRS = 300, 4
_MOST_WEAK, _WEAK_CORRELATION = 60, 0.3
# Each grid is found again, at a cost near rows times budget. This much takes some seconds.
_WORK = 2e9
# Trying a column on a pair costs about its rows times the budget plus this, and a little more.
_PER_ROW, _PER_TRIAL = 120, 10**5


class Lists(NamedTuple):
    """With the keys that they draw, those drawn with real values, and the columns that explain."""

    content: dict[str, Any]
    keys: np.ndarray
    real: list[tuple[Hashable, Variable]]
    explaining: list[str]


def lists_of(
    scan: Finished, keys: Keys, samples: Samples, sheet: Sheet | None, values: Values
) -> Lists:
    """As long as the work allows."""
    settings, rows = scan.manifest.settings, max(scan.variables["n"].to_pylist())
    budget, bound = scan.resolution.budget(rows), _weak_bound(settings)
    most = max(int(_WORK / (rows * budget * (1 + settings.compares))), _FEWEST_PAIRS)
    best, weak = (
        ranked_frame(scan, Selection(min(count, most), max_correlation=within))
        for count, within in ((_MOST_BEST, None), (0 if settings.compares else _MOST_WEAK, bound))
    )
    both = pd.concat([best, weak])
    places = both.groupby(list(scan.names), sort=False).ngroup().tolist()
    pairs = both.drop_duplicates(list(scan.names)).reset_index(names="turn")
    shown, real = _described(scan, keys, samples, pairs, values)
    if settings.compares:
        theirs, more = _described(scan, keys, samples, in_reference(scan, pairs), values)
        shown = [pair | {"reference": own} for pair, own in zip(shown, theirs, strict=True)]
        real += more
    content = {
        "pairs": shown,
        "best": places[: len(best)],
        "weak": places[len(best) :],
        "bound": bound,
        "screened": settings.max_correlation,
        "rescan": rescan_command(scan),
    }
    if len(scan.manifest.run.tests) > 1 and len(pairs):
        tests = kept_by(scan, pairs)
        _add(shown, "kept_by", pd.Series(tests.rows))
        content["kept_by"] = tests.counts
    if subgroup := scan.manifest.run.subgroup:
        _add(shown, "subgroup", accounted_for(scan, subgroup, pairs))
    explaining: list[str] = []
    if sheet is not None and len(sheet.columns.columns) and len(best) and not settings.compares:
        cost = len(sheet.columns.columns) * (rows * (budget + _PER_ROW) + _PER_TRIAL)
        most = max(int(2 * _WORK / cost), _FEWEST_PAIRS)
        tried = pairs.sort_values("turn", kind="stable").head(most)
        found = best_explanations(scan, sheet, tried)
        explaining = found["column"].tolist()
        found["column"] = [printable(name, 40) for name in explaining]
        _add(
            shown,
            "explained",
            pd.Series(dict.fromkeys(tried.index, False) | found.to_dict("index")),
        )
        content["shares"] = _shares(scan, sheet, best.head(min(most, BEST_EXPLAINED)))
    ends = [(own["a"], own["b"]) for pair in shown for own in (pair, pair.get("reference", pair))]
    return Lists(content, np.array(ends, np.int64).ravel(), real, explaining)


def _described(
    scan: Finished, keys: Keys, samples: Samples, pairs: pd.DataFrame, values: Values
) -> tuple[list[dict[str, Any]], list[tuple[Hashable, Variable]]]:
    """Each row's keys, scores, shape and grid; and the variables drawn with real values."""
    shown: list[dict[str, Any]] = []
    real: list[tuple[Hashable, Variable]] = []
    for row, (a, b), shape, view in zip(
        pairs.to_dict("records"),
        keys.of_pairs(pairs).tolist(),
        stored_shapes(scan, pairs),
        stored_views(scan, pairs, values),
        strict=True,
    ):
        look = {"ranked": view.ranked} | _grid(view, samples.held[row.get("group")])
        shown.append({"a": a, "b": b} | scores_of(row) | {"shape": shape or ""} | look)
        real += [(row.get("group"), variable) for variable in view.real or ()]
    return shown, real


def _grid(view: View, samples: np.ndarray) -> dict[str, Any]:
    """Each cut as the number of the page's points below it, which holds for values and ranks."""
    if view.real:
        return {}
    held = np.isin(np.arange(view.score._origin.size)[view.score._origin.rows], samples)
    cuts: list[Any] = [
        [] if levels is not None else np.searchsorted(np.sort(own[held]), at, "right").tolist()
        for own, levels, at in view.sides()
    ]
    return {"bins": view.score._bins, "cuts": cuts}


def _add(shown: list[dict[str, Any]], key: str, found: pd.Series) -> None:
    for place, value in found.to_dict().items():
        shown[place][key] = value


def _shares(scan: Finished, sheet: Sheet, best: pd.DataFrame) -> dict[str, Any]:
    """How many of the best pairs each column explains, if any."""
    found = shares_explained(scan, sheet, best).query("share > 0")
    counts = (found["share"] * len(best)).round().astype(int)
    names = [printable(name, 40) for name in found["column"]]
    return {"of": len(best), "columns": list(zip(names, counts, strict=True))}


def _weak_bound(settings: Settings) -> float | None:
    """The largest correlation in the second list. None where a test has chosen the pairs."""
    own = 1 if settings.max_correlation is None else settings.max_correlation
    return None if isinstance(own, str) else min(own, _WEAK_CORRELATION)
