"""What a report shows, cut to a size that holds for any scan.

At worst a pair of numbers takes 8 kB for its points and 2 kB for its names, and a skipped variable
2 kB. With the counts below that makes 7 MB. Modules, levels and the sheet add more: see `writing`.
"""

import shlex
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from micscan._settings import Settings, Values
from micscan.analysis.reader import Scan, finished
from micscan.report.captions import MISLEADS, adjusted_in
from micscan.report.covariate_colours import stored_colours
from micscan.report.names import Names
from micscan.report.page.kept_by import kept_by
from micscan.report.page.modules import Found, modules_content
from micscan.report.page.pairs import (
    MOST_POINTS,
    bars_of,
    called,
    group_of,
    points_of,
    score_columns,
    scores_of,
)
from micscan.report.page.sheet import Drawn, best_columns, colours_of
from micscan.report.placing import at_most
from micscan.report.views import View, in_reference, stored_views
from micscan.results.columns import TESTS
from micscan.results.describing.info import skipped_variables
from micscan.results.describing.summary import printable, summarise
from micscan.results.folder.finished import Finished
from micscan.results.folder.manifest import Subgroup
from micscan.results.folder.sheet import stored_sheet
from micscan.results.queries.ranking import Selection, ranked_frame

_MOST_BEST = 300
_MOST_MISSED, _WEAK_CORRELATION = 60, 0.3
_FEWEST_PAIRS = 4
_MOST_SKIPPED = 1000
_MOST_REASONS = 8
# Each grid is found again, at a cost near rows times budget. This much takes some seconds.
_WORK = 2e9


def content(scan: Scan, found: Found, share: float, values: Values) -> dict[str, Any]:
    """The data that page.js displays, with that share of the most pairs."""
    folder = finished(scan)
    manifest, run = folder.manifest, folder.manifest.run
    names, rows = Names(folder), max(folder.variables["n"].to_pylist())
    affordable = _WORK / (rows * folder.resolution.budget(rows))
    compares, bound = manifest.settings.compares, _weak_bound(manifest.settings)
    affordable /= 1 + compares
    most = max(int(min(_MOST_BEST + _MOST_MISSED, affordable) * share), _FEWEST_PAIRS)
    best, missed = (
        ranked_frame(folder, Selection(min(count, most), max_correlation=within))
        for count, within in ((_MOST_BEST, None), (0 if compares else _MOST_MISSED, bound))
    )
    both = pd.concat([best, missed])
    places = both.groupby(list(folder.names), sort=False).ngroup().tolist()
    pairs = both.drop_duplicates(list(folder.names)).reset_index(names="turn")
    drawn, tables = _plots(folder, names, pairs, values)
    shown = [each.plot for each in drawn]
    if compares:
        theirs, more = _plots(folder, names, in_reference(folder, pairs), values)
        for pair, each in zip(shown, theirs, strict=True):
            pair["reference"] = each.plot
        drawn, tables = drawn + theirs, tables + more
    stored = stored_sheet(folder, "") if folder.manifest.has_sheet else None
    if stored is not None and not compares:
        in_turn = pairs.sort_values("turn", kind="stable")
        for at, column in best_columns(folder, stored, in_turn, rows, 2 * _WORK).items():
            shown[at]["explained"] = column
    tests = kept_by(folder, pairs) if len(run.tests) > 1 and len(pairs) else None
    for pair, test in zip(shown, tests.rows if tests else (), strict=False):
        pair["kept_by"] = test
    modules, members = modules_content(folder, found, names, stored, share, values)
    real = [(each.group, variable) for each in drawn + members for variable in each.real]
    if alike := stored_colours(folder, real):
        for each, view in tables:
            classes = alike.of(each.group, view.score._origin.rows).classes
            each.plot["bars"] = bars_of(view, classes)
    return {
        "title": printable(scan.path.name),
        "facts": summarise(folder),
        "adjusted": adjusted_in(folder)._asdict() | {"misleads": MISLEADS},
        "kept": len(scan),
        "columns": score_columns(folder.schema.names),
        "tests": {column: TESTS[column].name for column in run.tests if column in TESTS},
        "kept_by": tests and tests.counts,
        "compared_to": printable(manifest.reference) if compares else None,
        "grouped": manifest.groups is not None,
        "histogram": run.p_histogram,
        "correlated": run.pairs_correlated,
        "pairs": shown,
        "best": places[: len(best)],
        "missed": places[len(best) :],
        "bound": bound,
        "q_holds": bound is None or bound == manifest.settings.max_correlation,
        "rescan": None if bound is None else _rescan(folder),
        "modules": modules,
        "subgroup": _subgroup(run.subgroup),
        "skipped": _skipped(folder),
        **colours_of(drawn + members, stored, run.subgroup, alike),
    }


def _plots(
    scan: Finished, names: Names, pairs: pd.DataFrame, values: Values
) -> tuple[list[Drawn], list[tuple[Drawn, View]]]:
    """One for each row, and again those that are tables of counts."""
    drawn, tables = [], []
    for row, view in zip(pairs.to_dict("records"), stored_views(scan, pairs, values), strict=True):
        ends = [called(names, end) for end in names.ends(row["x"], row["y"])]
        plot = {"ends": ends} | group_of(row) | scores_of(row) | points_of(view)
        samples = np.asarray(view.score._origin.rows)[at_most(MOST_POINTS, view.score.n)]
        drawn.append(Drawn(plot, row.get("group"), samples, view.real or ()))
        if plot["counts"]:
            tables.append((drawn[-1], view))
    return drawn, tables


def _weak_bound(settings: Settings) -> float | None:
    """The largest correlation in the second list. None where a test has chosen the pairs."""
    own = 1 if settings.max_correlation is None else settings.max_correlation
    return None if isinstance(own, str) else min(own, _WEAK_CORRELATION)


def _rescan(scan: Finished) -> str:
    """The command that finds what correlation misses."""
    settings, usual = scan.manifest.options, Settings().as_dict()
    words = ["micscan", "scan", "TABLE", "-o", "missed.scan"]
    words += ["--other", "OTHER"] * scan.has_other
    named = scan.manifest.input.group_columns or ()
    words += ["--groups", "GROUPS"] * (scan.manifest.groups is not None and not named)
    words += [word for column in named for word in ("--group-column", printable(column))]
    words += ["--sample-sheet", "SHEET"] * scan.manifest.has_sheet
    flags: dict[str, Any] = settings | {"max_correlation": "auto", "trend": False, "adjust": None}
    for column, chosen in flags.pop("where", {}).items():
        words += [word for value in chosen for word in ("--where", printable(f"{column}={value}"))]
    flags["pairs"] = "PAIRS" * ("pairs" in settings)
    if settings["paired"] == "name":
        flags |= {"paired": False, "paired_by_name": True}
    if isinstance(settings.get("adjust_depth"), str):
        flags |= {"adjust_depth": False, "depth_column": settings["adjust_depth"]}
    for each in scan.manifest.adjustment["covariates"] if scan.manifest.adjustment else ():
        flags.setdefault(f"adjust_{each['treatment']}", []).append(each["name"])
    for name, value in flags.items():
        if value and value != usual.get(name):
            values = value if isinstance(value, list) else [value] * (value is not True)
            words += [f"--{name.replace('_', '-')}", *map(printable, values)]
    return shlex.join(words)


def _subgroup(found: Subgroup | None) -> dict[str, Any] | None:
    """Its facts, without the samples' labels."""
    if found is None:
        return None
    names = {"column": found["column"], "group": found["group"]}
    named = {key: printable(name, 40) for key, name in names.items() if name is not None}
    return named | {"size": len(found["samples"]), "pairs": found["pairs"], "of": found["of"]}


def _skipped(scan: Finished) -> dict[str, Any]:
    skipped = skipped_variables(scan.variables)
    reasons = Counter(variable.reason for variable in skipped).most_common(_MOST_REASONS)
    return {
        "count": len(skipped),
        "reasons": [(printable(reason), count) for reason, count in reasons],
        "rows": [
            {key: printable(text, 80) for key, text in variable._asdict().items()}
            for variable in skipped[:_MOST_SKIPPED]
        ],
    }
