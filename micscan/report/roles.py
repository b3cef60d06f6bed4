"""Which variable of a scan's pair goes on the x axis: the one that would explain the other."""

from collections.abc import Hashable

import pandas as pd

from micscan.report.views import View
from micscan.results.folder.finished import Finished
from micscan.results.folder.layout import SHEET_PREFIX
from micscan.results.queries.naming import find_variable

_MOST_TRAITS = 50


class Roles:
    """The rule for one scan. `focus` names a variable whose partners are being shown."""

    def __init__(self, scan: Finished, focus: Hashable = None) -> None:
        sheet = scan.sheet()
        self._sheet = set(() if sheet is None else sheet.column_names)
        self._against = set(scan.manifest.settings.against)
        self._traits_beside = _has_table_of_traits(scan)
        found = {} if focus is None else find_variable(scan, focus)
        self._focus = {end: str(name) for end, name in found.items()}

    def claim(self, end: str, name: Hashable, *, is_category: bool) -> tuple[bool, ...]:
        """A variable's reasons to be on x, the weightiest first. `end` is its column, x or y.

        Of two variables, the greater claim wins, and equal ones keep their order.
        """
        return (
            str(name) in self._against,
            end == "y" and self._traits_beside,
            SHEET_PREFIX + str(name) in self._sheet,
            is_category,
            str(name) == self._focus.get(end),
        )

    def oriented(self, view: View) -> View:
        """The view of one of the scan's rows, `turned` if its y has the greater claim."""
        names = view.score.data.x_name, view.score.data.y_name
        sides = zip("xy", names, view._replace(turned=False).sides(), strict=True)
        x, y = (
            self.claim(end, name, is_category=levels is not None or len(pd.unique(values)) == 2)
            for end, name, (values, levels, _) in sides
        )
        return view._replace(turned=y > x)


def shared_variable(rows: pd.DataFrame) -> Hashable:
    """The name that each of several pairs has, as those of `Scan.neighbors` do, or None."""
    pairs = {frozenset(pair) for pair in rows.filter(["x", "y"]).itertuples(index=False)}
    return next(iter(frozenset.intersection(*pairs)), None) if len(pairs) > 1 else None


def _has_table_of_traits(scan: Finished) -> bool:
    """Whether the second table is small, and smaller than the first was before any selection."""
    given = scan.manifest.input
    if given.other_variables is None or scan.manifest.settings.paired:
        return False
    whole = (given.source and given.source["variables"]) or given.variables
    return given.other_variables <= min(_MOST_TRAITS, whole - 1)
