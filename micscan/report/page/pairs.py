"""Pairs and their variables in the form that charts.js draws."""

import math
from typing import Any

import numpy as np

from micscan.report.names import Names, Variable, shortened
from micscan.report.networks.layout import LONGEST_NAME
from micscan.report.page.packing import BASE, pack
from micscan.report.placing import MOST_NAMED_LEVELS, Placed, at_most, counts_of, place, shares_of
from micscan.report.views import View
from micscan.results.columns import COLUMNS, NAMES
from micscan.results.describing.summary import printable

MOST_POINTS = 1000
_MISSING = BASE**2 - 1  # The numbers below it are the steps along an axis.
_LETTERS = {"name": 60, "brief": LONGEST_NAME}
_LONGEST_IN_FULL = 200


def called(names: Names, variable: Variable) -> dict[str, str]:
    """Its `name`, and where they differ from that, its `brief` and its `full` name."""
    forms = {key: names.short(variable, longest) for key, longest in _LETTERS.items()}
    forms["full"] = names.full(variable, _LONGEST_IN_FULL)
    return {key: text for key, text in forms.items() if key == "name" or text != forms["name"]}


def scores_of(row: dict[str, Any]) -> dict[str, Any]:
    """The numbers in a row of a result, short and as JSON can hold them."""
    known = {key: row[key] for key in COLUMNS if key in row and key not in NAMES}
    short = {
        key: float(f"{value:.6g}") if COLUMNS[key].kind.type is float else value
        for key, value in known.items()
    }
    return {
        key: None if own in (math.inf, -math.inf) or own != own else own
        for key, own in short.items()
    }


def score_columns(names: list[str]) -> list[dict[str, Any]]:
    """Those of a result's columns that the table of pairs shows as numbers."""
    return [
        {"key": name, "label": column.heading, "hint": column.meaning, "format": column.kind.page}
        for name in names
        if (column := COLUMNS[name]).heading
    ]


def points_of(view: View) -> dict[str, Any]:
    """A pair's points and any grid, by rank and, unless it is always `ranked`, by value."""
    score, drawn = view.score, at_most(MOST_POINTS, view.score.n)
    shown: dict[str, Any] = {"drawn": min(score.n, MOST_POINTS)}
    shown |= {"real": True} if view.real else {"bins": score._bins, "misleads": view.misleads}
    shown["infinite"] = any(np.isinf(values).any() for values, _, _ in view.sides())
    for scale in ("ranks",) if view.ranked else ("values", "ranks"):
        axes = place(view, scale == "ranks")
        shown[scale] = [axis_of(placed, drawn) for placed in axes]
    shown["levels"] = [levels_of(placed) for placed in axes]
    counts = counts_of(*axes)
    return shown | {"counts": None if counts is None else counts.tolist()}


def bars_of(view: View, classes: np.ndarray) -> list[list[str]]:
    """For each cell of a table of counts, how far along its bar each class ends."""
    ends = np.rint((BASE - 1) * shares_of(*place(view, False), classes).cumsum(axis=2))
    return [[pack(cell, 1) if cell.any() else "" for cell in row] for row in ends.astype(np.int64)]


def axis_of(placed: Placed, drawn: np.ndarray | slice) -> dict[str, Any]:
    """The range of an axis, with its cuts and the `drawn` points as steps along it."""
    known = placed.points[~np.isnan(placed.points)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    if placed.levels:
        low, high = -0.5, len(placed.levels) - 0.5

    def steps(positions: np.ndarray) -> np.ndarray:
        # Halved, since the range of float64 values can overflow.
        fractions = (positions / 2 - low / 2) / (high / 2 - low / 2 or 1)
        nearest = np.rint(fractions.clip(0, 1) * (_MISSING - 1))
        return np.nan_to_num(nearest, nan=_MISSING).astype(np.int64)

    points, cuts = steps(placed.points[drawn]), np.unique(steps(placed.cuts))
    axis = {"low": low, "high": high, "points": pack(points, 2), "cuts": pack(cuts, 2)}
    return axis | {"jittered": True} if placed.jittered else axis


def levels_of(placed: Placed) -> list[str] | None:
    """The names of a category's strips, which are none if they are too many to read."""
    if placed.levels is None:
        return None
    return shortened(placed.levels, 24) if len(placed.levels) <= MOST_NAMED_LEVELS else []


def group_of(row: dict[str, Any]) -> dict[str, str]:
    """The row's group, if it has one."""
    return {"group": printable(row["group"])} if "group" in row else {}
