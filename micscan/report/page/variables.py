"""Every variable of a scan, as the page's search finds it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from micscan.report.names import Names, Variable
from micscan.report.roles import Roles
from micscan.results.describing.summary import printable
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished, parquet_file
from micscan.results.folder.values import rows_of

_LONGEST_SHOWN, _LONGEST_HELD = 60, 1000


class Keys:
    """A number for each variable in each group, by which the page's parts refer to it.

    A variable's own number counts through the first table and then the second. Its key is that plus
    `variables` times the place of the group.
    """

    def __init__(self, scan: Finished) -> None:
        self._scan, given = scan, scan.manifest.input
        self.variables = given.variables + (given.other_variables or 0)
        self.groups: list[Hashable] = list(scan.manifest.groups or [None])
        in_other = np.asarray(scan.variables["side"]) == "other"
        self.of_rows = self.of_places(scan.places.get("group", 0), scan.places["x"], in_other)
        self.rows = np.argsort(self.of_rows)  # of variables.parquet, by key

    def of_places(self, groups: Any, positions: Any, in_other: Any) -> np.ndarray:
        """From places among the groups and within a table."""
        first = np.asarray(groups, np.int64) * self.variables
        return np.asarray(first + positions + in_other * self._scan.manifest.input.variables)

    def of_pairs(self, pairs: pd.DataFrame) -> np.ndarray:
        """For rows of the scan, shape (pairs, 2)."""
        return self.of_rows[rows_of(self._scan, pairs)]


def names_table(scan: Finished, names: Names, keys: Keys) -> pd.DataFrame:
    """By number: `name`, `label`, what is `shown` if it is neither, and the `claim` to be on x."""
    ends = ("x", "y") if scan.has_other else ("x",)
    roles, categories = (
        Roles(scan),
        set((keys.of_rows[_categories(scan)] % keys.variables).tolist()),
    )
    rows: list[tuple[str, str, str, int]] = []
    for end in ends:
        labels = scan.labels[end].to_pylist() if scan.labels else [None] * len(scan.names[end])
        for name, label in zip(map(str, scan.names[end].to_pylist()), labels, strict=True):
            shown = names.short(Variable(scan.side(end), name), _LONGEST_SHOWN)
            reasons = roles.claim(end, name, is_category=len(rows) in categories)
            claim = sum(reason << at for at, reason in enumerate(reversed(reasons)))
            rows.append((held(name), held(label or ""), shown * (shown != (label or name)), claim))
    return pd.DataFrame(rows, columns=["name", "label", "shown", "claim"])


def held(name: Any) -> str:
    """A name as it is, so that a command can give it, unless it is absurdly long."""
    return text if len(text := str(name)) <= _LONGEST_HELD else printable(text, _LONGEST_HELD)


def variables_content(
    scan: Finished, keys: Keys, table: pd.DataFrame, kept: np.ndarray
) -> dict[str, Any]:
    """These rows of `names_table`, with each group's counts of `kept` pairs and its reasons."""
    own = (np.arange(len(keys.groups))[:, None] * keys.variables + table.index.to_numpy()).ravel()
    why, reasons = pd.factorize(scan.variables["reason"].to_pandas())
    return {str(name): column.tolist() for name, column in table.items()} | {
        "count": keys.variables,
        "first": scan.manifest.input.variables,
        "gaps": np.diff(table.index, prepend=-1).tolist(),  # from one number to the next
        "kept": kept[own].tolist(),
        "why": why[keys.rows[own]].tolist(),
        "reasons": list(map(printable, reasons)),
        "not_asked": layout.NOT_ASKED,
    }


def _categories(scan: Finished) -> np.ndarray:
    """Their rows of variables.parquet."""
    if not scan.manifest.settings.categorical:
        return np.zeros(0, np.intp)
    with parquet_file(scan.path / layout.VARIABLES) as file:
        return np.flatnonzero(file.read(["levels"])[0].is_valid())
