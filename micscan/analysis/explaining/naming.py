"""The pair that a user names by two names or labels."""

from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan.inputs.naming import listed
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished
from micscan.results.queries.looking_up import stored_mic
from micscan.results.queries.naming import find_group, find_variable, find_variables

_MOST_LOOKED_UP = 10**5


class Asked(NamedTuple):
    """A pair as a frame of one `row` of the scan, and whether it was named the other way round."""

    row: pd.DataFrame
    turned: bool


def find_pair(scan: Finished, x: Any, y: Any, group: Any) -> Asked:
    """Where labels repeat, it is the only one of their pairs that was kept."""
    place = find_group(scan, group)
    own = {} if place is None else {"group": scan.manifest.group_at(place)}
    (xs, ys), turned = _candidates(scan, x, y)
    if xs == ys and len(xs) == 1 and not scan.has_other:
        raise MicscanError(f"x and y are both {xs[0]!r}. Name two variables.")
    if len(xs) == len(ys) == 1:
        return Asked(pd.DataFrame([own | {"x": xs[0], "y": ys[0]}]), turned)
    kept = pd.DataFrame()
    if len(xs) * len(ys) <= _MOST_LOOKED_UP:
        rows = _possible(scan, place, xs, ys).assign(**own)
        scores = pd.Series(stored_mic(scan, rows) if len(rows) > 1 else 0, rows.index, float)
        kept = rows.loc[scores.dropna().sort_values(ascending=False, kind="stable").index]
    if kept.empty:  # one of these refuses, and lists the variables
        for name, end in zip((y, x) if turned else (x, y), "xy", strict=True):
            find_variable(scan, name, end)
    both = f"{str(x)!r} and {str(y)!r}"
    pairs = [
        " with ".join(repr(printable(name, 400)) for name in (pair[::-1] if turned else pair))
        for pair in zip(kept["x"], kept["y"], strict=True)
    ]
    if len(pairs) > 1:
        raise MicscanError(
            f"{both} could be any of {len(pairs):,} pairs that were kept, the strongest first: "
            f"{listed(pairs)}. Give the names of one."
        )
    why = "the only one of their pairs that was kept" if len(rows) > 1 else "their only pair"
    warn(f"Several variables share a label, so {both} were taken as {pairs[0]}, {why}.")
    return Asked(kept.reset_index(drop=True), turned)


def _candidates(scan: Finished, x: Any, y: Any) -> tuple[list[list[Any]], bool]:
    """The names that columns x and y could have, and whether they came the other way round."""

    def in_order(*asked: Any) -> list[list[Any]]:
        sides = zip(asked, "xy", strict=True)
        return [[each[end] for each in find_variables(scan, name, end)] for name, end in sides]

    try:
        return in_order(x, y), False
    except MicscanError:
        if scan.has_other:
            with suppress(MicscanError):
                return in_order(y, x), True
        raise


def _possible(scan: Finished, group: int | None, xs: list[Any], ys: list[Any]) -> pd.DataFrame:
    """Each pair of two of these variables that the scan did not skip, once."""
    skipped = np.asarray(scan.variables["skipped"], bool)
    if group is not None:
        skipped = skipped & (scan.places["group"] == group)
    out = {(each["side"], str(each["name"])) for each in scan.variables.filter(skipped).to_pylist()}
    sides = [
        [name for name in names if (scan.side(end), str(name)) not in out]
        for names, end in ((xs, "x"), (ys, "y"))
    ]
    pairs = list(product(*sides))
    if not scan.has_other:
        pairs = list({frozenset(pair): pair for pair in pairs[::-1] if pair[0] != pair[1]}.values())
    return pd.DataFrame(pairs if scan.has_other else pairs[::-1], columns=["x", "y"])
