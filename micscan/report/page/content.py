"""What a report shows, cut to a size that holds for any scan.

At worst a pair of numbers takes 8 kB for its points and 2 kB for its names, and a skipped variable
2 kB. With the counts below that makes 7 MB. Levels and the sheet can add more: see `page`.
"""

import math
import shlex
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from micscan._settings import Settings
from micscan.measures.pair import PairMeasure
from micscan.report.page.explained import best_columns, sheet_content
from micscan.report.page.packing import BASE, pack
from micscan.report.placing import MOST_NAMED_LEVELS, Placed, at_most, counts_of, place
from micscan.results.describing.summary import in_words, printable, skipped_variables, summarise
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import stored_sheet
from micscan.results.folder.values import remeasure
from micscan.results.queries.ranking import Selection, ranked_frame
from micscan.results.reader import Scan, finished

_MOST_BEST = 300
_MOST_MISSED, _MISSED_WITHIN = 60, 0.3
_FEWEST_PAIRS = 4
_MOST_POINTS = 1000
_MOST_SKIPPED = 1000
_MOST_REASONS = 8
# Each grid is found again, at a cost near rows times budget. This much takes some seconds.
_WORK = 2e9
_STEPS = BASE**2  # along an axis


def content(scan: Scan, share: float = 1.0) -> dict[str, Any]:
    """The data that page.js displays, with that share of the most pairs."""
    folder, info = finished(scan), scan.info
    rows = max(folder.variables["n"].to_pylist())
    affordable = _WORK / (rows * folder.resolution.budget(rows))
    most = max(int(min(_MOST_BEST + _MOST_MISSED, affordable) * share), _FEWEST_PAIRS)
    best, missed = (
        ranked_frame(folder, Selection(min(count, most), max_correlation=bound))
        for count, bound in ((_MOST_BEST, None), (_MOST_MISSED, _MISSED_WITHIN))
    )
    both = pd.concat([best, missed])
    places = both.groupby(list(folder.names), sort=False).ngroup().tolist()
    pairs = both.drop_duplicates(list(folder.names)).reset_index(names="turn")
    shown, samples = [], []
    for row, score in zip(pairs.to_dict("records"), remeasure(folder, pairs), strict=True):
        shown.append(_pair(row, score))
        samples.append(np.asarray(score._origin.rows)[at_most(_MOST_POINTS, score.n)])
    sheet = None
    if layout.has_sheet(folder.manifest):
        stored, in_turn = stored_sheet(folder, ""), pairs.sort_values("turn", kind="stable")
        for at, found in best_columns(folder, stored, in_turn, rows, 2 * _WORK).items():
            shown[at]["explained"] = found
        groups = zip(pairs.get("group", [None] * len(pairs)), samples, strict=True)
        sheet = sheet_content(stored, [stored.rows(group)[own] for group, own in groups], shown)
    return {
        "title": printable(scan.path.name),
        "facts": summarise(info),
        "adjusted": info["adjustment"] and in_words(info["adjustment"]),
        "kept": len(scan),
        "grouped": info["groups"] is not None,
        "histogram": folder.manifest["p_histogram"],
        "correlated": info.get("pairs_correlated", 0),
        "pairs": shown,
        "best": places[: len(best)],
        "missed": places[len(best) :],
        "bound": min(info["settings"].get("max_correlation", 1), _MISSED_WITHIN),
        "rescan": _rescan(folder),
        "sheet": sheet,
        "skipped": _skipped(info),
    }


def _rescan(scan: Finished) -> str | None:
    """The command whose q holds for the pairs that correlation misses, unless this scan's does."""
    settings, usual = scan.manifest["settings"], Settings().as_dict()
    if settings.get("max_correlation", 1) <= _MISSED_WITHIN:
        return None
    words = ["micscan", "scan", "TABLE", "-o", "missed.scan"]
    words += ["--other", "OTHER"] * scan.has_other
    words += ["--groups", "GROUPS"] * (scan.manifest["groups"] is not None)
    words += ["--sample-sheet", "SHEET"] * layout.has_sheet(scan.manifest)
    for name, value in (settings | {"max_correlation": _MISSED_WITHIN}).items():
        if value and value != usual.get(name):
            values = value if isinstance(value, list) else [value] * (value is not True)
            words += [f"--{name.replace('_', '-')}", *map(printable, values)]
    return shlex.join(words)


def _pair(row: dict[str, Any], score: PairMeasure) -> dict[str, Any]:
    numbers = layout.COLUMNS[2:]
    shown: dict[str, Any] = {key: printable(row[key]) for key in ("group", "x", "y") if key in row}
    shown |= {key: row[key] if math.isfinite(row[key]) else None for key in numbers}
    drawn = at_most(_MOST_POINTS, score.n)
    shown["drawn"] = min(score.n, _MOST_POINTS)
    shown["bins"] = score._bins
    shown["infinite"] = bool(np.isinf([score.data.x_values, score.data.y_values]).any())
    for scale in ("values", "ranks"):
        axes = place(score, scale == "ranks")
        shown[scale] = [_axis(placed, drawn) for placed in axes]
    shown["levels"] = [placed.levels and _named(placed.levels) for placed in axes]
    counts = counts_of(*axes)
    shown["counts"] = None if counts is None else counts.tolist()
    return shown


def _axis(placed: Placed, drawn: np.ndarray | slice) -> dict[str, Any]:
    low, high = float(placed.points.min()), float(placed.points.max())
    if placed.levels:
        low, high = -0.5, len(placed.levels) - 0.5

    def steps(positions: np.ndarray) -> np.ndarray:
        # Halved, since the range of float64 values can overflow.
        fractions = (positions / 2 - low / 2) / (high / 2 - low / 2 or 1)
        return np.rint(fractions.clip(0, 1) * (_STEPS - 1)).astype(np.int64)

    points, cuts = steps(placed.points[drawn]), np.unique(steps(placed.cuts))
    return {"low": low, "high": high, "points": pack(points, 2), "cuts": pack(cuts, 2)}


def _named(levels: list[str]) -> list[str]:
    return [printable(level, 24) for level in levels] if len(levels) <= MOST_NAMED_LEVELS else []


def _skipped(info: dict[str, Any]) -> dict[str, Any]:
    skipped = skipped_variables(info)
    reasons = Counter(variable.reason for variable in skipped).most_common(_MOST_REASONS)
    return {
        "count": len(skipped),
        "reasons": [(printable(reason), count) for reason, count in reasons],
        "rows": [
            {key: printable(text, 80) for key, text in variable._asdict().items()}
            for variable in skipped[:_MOST_SKIPPED]
        ],
    }
