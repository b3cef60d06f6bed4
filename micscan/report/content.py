"""What a report shows, cut to a size that holds for any scan.

At worst a pair takes 8 kB for its points and 2 kB for its names, and a skipped variable 2 kB. With
the counts below, and the few cuts that so much work can find, the page stays under 10 MB.
"""

import math
import string
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from micscan.measures.pair import PairMeasure
from micscan.report.placing import Placed, at_most, place
from micscan.results import layout
from micscan.results.queries import Selection, ranked_frame
from micscan.results.reader import Scan, finished
from micscan.results.summary import printable, skipped_variables, summarise
from micscan.results.values import remeasure

_MOST_BEST = 300
_MOST_NONLINEAR = 60
_FEWEST_PAIRS = 4
_MOST_POINTS = 1000
_MOST_SKIPPED = 1000
_MOST_REASONS = 8
# Each grid is found again, at a cost near rows times budget. This much takes some seconds.
_WORK = 2e9
# A position along an axis is written as two of these digits, which charts.js reads back.
_DIGITS = string.ascii_letters + string.digits + "+/"
_STEPS = len(_DIGITS) ** 2


def content(scan: Scan) -> dict[str, Any]:
    """The data that page.js displays."""
    folder, info = finished(scan), scan.info
    rows = max(folder.variables["n"].to_pylist())
    affordable = max(int(_WORK / (rows * folder.resolution.budget(rows))), _FEWEST_PAIRS)
    best, nonlinear = (
        ranked_frame(folder, Selection(min(most, affordable), nonlinear=by_nonlinearity))
        for most, by_nonlinearity in ((_MOST_BEST, False), (_MOST_NONLINEAR, True))
    )
    both = pd.concat([best, nonlinear], ignore_index=True)
    places = both.groupby(list(folder.names), sort=False).ngroup().tolist()
    pairs = both.drop_duplicates(list(folder.names))
    return {
        "title": printable(scan.path.name),
        "facts": summarise(info),
        "kept": len(scan),
        "grouped": info["groups"] is not None,
        "histogram": folder.manifest["p_histogram"],
        "pairs": list(map(_pair, pairs.to_dict("records"), remeasure(folder, pairs))),
        "best": places[: len(best)],
        "nonlinear": places[len(best) :],
        "skipped": _skipped(info),
    }


def _pair(row: dict[str, Any], score: PairMeasure) -> dict[str, Any]:
    numbers = layout.COLUMNS[2:]
    shown: dict[str, Any] = {key: printable(row[key]) for key in row if key not in numbers}
    shown |= {key: row[key] if math.isfinite(row[key]) else None for key in numbers}
    drawn = at_most(_MOST_POINTS, score.n)
    shown["drawn"] = min(score.n, _MOST_POINTS)
    shown["bins"] = [len(cuts) + 1 for cuts in score.grid]
    shown["infinite"] = bool(np.isinf([score.data.x_values, score.data.y_values]).any())
    for scale in ("values", "ranks"):
        shown[scale] = [_axis(placed, drawn) for placed in place(score, scale == "ranks")]
    return shown


def _axis(placed: Placed, drawn: np.ndarray | slice) -> dict[str, Any]:
    low, high = float(placed.points.min()), float(placed.points.max())

    def steps(positions: np.ndarray) -> np.ndarray:
        # Halved, since the range of float64 values can overflow.
        fractions = (positions / 2 - low / 2) / (high / 2 - low / 2 or 1)
        return np.rint(fractions.clip(0, 1) * (_STEPS - 1)).astype(np.int64)

    points, cuts = steps(placed.points[drawn]), np.unique(steps(placed.cuts))
    return {"low": low, "high": high, "points": _packed(points), "cuts": _packed(cuts)}


def _packed(steps: np.ndarray) -> str:
    digits = np.frombuffer(_DIGITS.encode(), np.uint8)
    return digits[np.column_stack(np.divmod(steps, len(digits)))].tobytes().decode()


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
