"""A new table as a study with a scan's settings, and what to say of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan.analysis.replicating.matching import match, numbers_in, of_ends
from micscan.categories.choosing import tested_levels
from micscan.engine.entries.call import Call
from micscan.engine.jobs.pairs import Listed
from micscan.engine.stages.labels import labels_of
from micscan.engine.stages.preparing.study import Study
from micscan.inputs.any_input import load
from micscan.inputs.name_lists import with_labels
from micscan.inputs.stored import some
from micscan.inputs.table import Table
from micscan.results.describing.summary import in_words
from micscan.results.folder.finished import Finished

# The settings that say how a pair is scored and tested. The others chose the scan's pairs.
_INHERITED = ("alpha", "max_cells", "c", "correction", "trend", "seed")


def checked_call(scan: Finished, arguments: Mapping[str, Any]) -> Call:
    """The new table's options with the scan's. It reads no input."""
    options = scan.manifest.options
    if scan.manifest.settings.compares:
        raise MicscanError(
            "This scan's pairs differ between groups, and replicate tests whether pairs are "
            "dependent. Scan the other table with the same compare_to (--compare-to), and give "
            "this scan's pairs as pairs (--pairs)."
        )
    if scan.has_other != (arguments["other"] is not None):
        raise MicscanError(
            "The scan paired two tables. Give the new second table as other (--other)."
            if scan.has_other
            else "The scan is of one table. Leave out other (--other)."
        )
    inherited = {key: options[key] for key in _INHERITED if key in options}
    if arguments["min_samples"] is None:
        inherited["min_samples"] = scan.manifest.settings.min_samples
    return Call.checked(arguments, **inherited, fdr=None)


def new_study(
    scan: Finished, group: int | None, pairs: pd.DataFrame, call: Call
) -> tuple[Study, pd.DataFrame]:
    """The study of those of the pairs that the new table has, and the variables' matches.

    Those are as from `match`, with each one's `number` in the study, or -1; whether it is `usable`
    there; and whether it is `signed` as in the scan, so that its trends can be compared.
    """
    given, categorical = call.arguments, scan.manifest.settings.categorical
    sides = [key for key in ("data", "other") if key == "data" or scan.has_other]
    tables = [load(given[key], given["variables"], categorical) for key in sides]
    tables = with_labels(tables, given["variable_labels"])
    matches = match(scan, group, tables, labels_of(tables))
    names = of_ends(scan, matches, pairs, "match")
    found = pd.notna(names).all(axis=0)
    testable = found & (scan.has_other | (names[0] != names[1]))
    _report_missing(matches, found, testable, tables)
    study = Call.checked(
        {**given, **dict(zip(sides, tables, strict=True))},
        variable_labels=None,
        pairs=pd.DataFrame(names.T[testable]) if len(pairs) else None,
        categorical=matches.loc[matches["levels"].notna(), "match"].dropna().tolist(),
    ).study()
    if (adjustment := scan.manifest.adjustment) and study.covariates is None:
        warn(
            f"The scan was adjusted for {in_words(adjustment)}, and the new table is not, so a "
            "pair may replicate through such a cause alone. Adjust it too, with adjust, "
            "adjust_depth or adjust_components (--adjust and the like)."
        )
    numbers = numbers_in(study.tables, matches)
    matches = matches.assign(number=numbers, usable=(numbers >= 0) & study.parts[0].usable[numbers])
    if pairs.empty:
        study = replace(study, choice=Listed(*np.zeros((2, 0), np.int32)))
    return study, matches.assign(signed=_signed_alike(study, matches))


def _signed_alike(study: Study, matches: pd.DataFrame) -> np.ndarray:
    """False, with a warning, for a category of two levels that the two tables name differently."""
    new = {
        first + at: levels
        for first, table in study.sides(study.parts[0])
        for at, levels in tested_levels(table).items()
    }

    def alike(old: Any, number: int) -> bool:
        sides = [
            {str(level).lower() for level in each} for each in (old or (), new.get(number, ()))
        ]
        return sides[0] == sides[1] or {*map(len, sides)} != {2}

    signed = np.array(list(map(alike, matches["levels"], matches["number"])), bool)
    if not signed.all():
        warn(
            f"The two levels of {some(matches.index.get_level_values('name')[~signed])} have other "
            "names in the new table, so the signs of trends were not compared. Name them alike."
        )
    return signed


def _report_missing(
    matches: pd.DataFrame, found: np.ndarray, testable: np.ndarray, tables: list[Table]
) -> None:
    """One warning for all that the matching lost or chose, or an error if no pair is left."""
    names, missing = matches.index.get_level_values("name"), matches["match"].isna().to_numpy()
    sentences = []
    if missing.any():
        sentences.append(
            f"The new table lacks {missing.sum():,} of the scan's {len(names):,} variables "
            f"({some(names[missing])}), so {np.sum(~found):,} of the {len(found):,} pairs were not "
            "tested."
        )
    if (several := matches["candidates"].to_numpy() > 1).any():
        sentences.append(
            f"By label, {several.sum():,} of the scan's variables ({some(names[several])}) match "
            "more than one new variable. Each takes the one with the greatest variance."
        )
    if joined := np.sum(found & ~testable):
        sentences.append(
            f"In {joined:,} of the pairs both variables match the same new one, so those were not "
            "tested."
        )
    if len(found) and not testable.any():
        raise MicscanError(
            f"No pair can be tried. {' '.join(sentences)} The new table's variables are "
            f"{some(tables[0].names)}. If it is the other way round, set variables (--variables). "
            "If it has other names, match them with variable_labels (--variable-labels)."
        )
    if sentences:
        warn(" ".join(sentences))
