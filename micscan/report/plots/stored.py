"""A scan's rows as panels, with their labels, colours and scores."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Values
from micscan.analysis.explaining.scoring import strengths
from micscan.report.captions import adjusted_in, of_stored
from micscan.report.colouring import Colouring, colouring
from micscan.report.covariate_colours import stored_colours
from micscan.report.names import Names
from micscan.report.plots.panels import RANGES, Panel, split
from micscan.report.plots.titles import Heading, Scores, q_in_words
from micscan.report.roles import Roles
from micscan.report.subgroup import SUBGROUP, subgroup_colouring
from micscan.report.views import View, stored_views, values_for
from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import stored_sheet
from micscan.results.queries.naming import find_group, find_variables
from micscan.results.queries.ranking import ranked_frame
from micscan.results.queries.selection import Selection


def stored_panels(
    scan: Finished,
    rows: pd.DataFrame,
    values: Values,
    order: Roles | bool,
    *,
    color: Hashable = None,
    by: Hashable = None,
) -> list[list[Panel]]:
    """For each row a panel, or one for each level of the sheet's column `by`.

    A row has `x`, `y`, any `group`, and whichever scores are known. `order` is the rule for which
    variable goes on the x axis, or says outright whether that is the row's y.
    """
    views = [
        order.oriented(view) if isinstance(order, Roles) else view._replace(turned=order)
        for view in stored_views(scan, rows, values_for(scan, values))
    ]
    records = rows.assign(mic_e=strengths(scan, rows)).to_dict("records")
    drawn = [(row.get("group"), view) for row, view in zip(records, views, strict=True)]
    colours = _alike(scan, drawn) if color is None else _classes(scan, "color", color, drawn)
    parts = [None] * len(rows) if by is None else _classes(scan, "by", by, drawn, RANGES)
    names, adjusted = Names(scan), adjusted_in(scan)
    runs = []
    for row, view, own, classes in zip(records, views, colours, parts, strict=True):
        captions = of_stored(view.score, names, adjusted)
        headings = (_heading(scan, row),) if "group" in row else ()
        runs.append(split(Panel(view, captions, _scores(scan, row, view), own, headings), classes))
    return runs


def with_scores(scan: Finished, row: pd.DataFrame) -> pd.DataFrame:
    """The scan's own row for a pair that is named in either order, if that was kept."""
    (pair,) = row.to_dict("records")
    kept = ranked_frame(scan, Selection(name=pair["x"], group=find_group(scan, pair.get("group"))))
    same = (kept["x"] == pair["x"]) & (kept["y"] == pair["y"])
    if not scan.has_other:
        same |= (kept["x"] == pair["y"]) & (kept["y"] == pair["x"])
    return kept[same] if same.any() else row


def is_turned(scan: Finished, row: pd.DataFrame, x: Any, y: Any) -> bool:
    """Whether a user who asked for x and y named the row's variables the other way round."""
    with suppress(MicscanError):
        return not all(
            {end: row[end].iloc[0]} in find_variables(scan, asked, end)
            for end, asked in (("x", x), ("y", y))
        )
    return True


def _scores(scan: Finished, row: dict[Any, Any], view: View) -> Scores:
    """A comparison gives only the coefficient that it tested, and its q in the heading."""
    known = {key: float(row[key]) for key in Scores._fields if pd.notna(row.get(key))}
    if "spearman" not in known and not scan.manifest.adjustment:
        known["spearman"] = view.spearman()
    scores = Scores(**known)
    return Scores(scores.mic_e, scores.spearman) if scan.manifest.settings.compares else scores


def _heading(scan: Finished, row: dict[Any, Any]) -> Heading:
    tail = ""
    if isinstance(row.get("differs"), str) and "q_value" in row:
        tail = f": {row['differs']}, {q_in_words(row['q_value'])}"
    elif str(row["group"]) == scan.manifest.settings.compare_to:
        tail = " (reference)"
    columns = ", ".join(scan.manifest.input.group_columns or ())
    return Heading(printable(row["group"]), printable(columns), tail)


def _alike(scan: Finished, drawn: list[tuple[Hashable, View]]) -> Sequence[Colouring | None]:
    """Adjusted values beside real ones are coloured too, or the legend would not hold for them."""
    real = [(group, each) for group, view in drawn for each in view.real or ()]
    alike = stored_colours(scan, real)
    return [alike and alike.of(group, view.score._origin.rows) for group, view in drawn]


def _classes(
    scan: Finished, option: str, name: Hashable, drawn: list[tuple[Hashable, View]], *ranges: int
) -> Sequence[Colouring | None]:
    """Each view's rows by a column of the sheet, or by the subgroup."""
    if not isinstance(name, str | int):
        raise MicscanError(f"{option} must be the name of a column of the scan's sample sheet.")
    samples = [(group, np.asarray(view.score._origin.rows)) for group, view in drawn]
    if name == SUBGROUP and (subgroup := scan.manifest.run.subgroup) is not None:
        return [subgroup_colouring(subgroup, own, group) for group, own in samples]
    sheet = stored_sheet(scan, f"{option} (--{option})")
    everyone = colouring(sheet.column(name), *ranges)
    return [everyone.take(sheet.rows(group)[own]) for group, own in samples]
