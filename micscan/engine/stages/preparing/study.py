"""From the user's arguments to checked, aligned tables: one part for each independent scan."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan._limits import MIN_ROWS
from micscan._settings import Orientation, Settings
from micscan.adjusting.hints import warn_of_depth
from micscan.adjusting.labelled import Labelled
from micscan.categories.choosing import tested_levels, with_categories
from micscan.categories.routing import FEWEST_LEVELS
from micscan.engine.jobs.job import Job, make_job
from micscan.engine.jobs.pairs import Pairs
from micscan.engine.jobs.prepared import prepare_variables
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages.preparing.aligning import SampleOptions, align_inputs
from micscan.engine.stages.preparing.choosing import by_names, choose
from micscan.engine.stages.preparing.comparing import check_groups, with_like_categories
from micscan.engine.stages.preparing.part import Part, inspect
from micscan.inputs.subsets import take
from micscan.inputs.table import Table
from micscan.results.folder.layout import NOT_ASKED
from micscan.results.folder.manifest import Sampling
from micscan.results.queries.context import why_no_context

_NAMED_IN_A_WARNING = 5
_TEST_TEXT = "To test text as unordered categories, use categorical=True (--categorical)."


@dataclass(frozen=True)
class Study:
    """Everything that a call asks for. Its own tables stay as given: the parts' are scanned."""

    settings: Settings
    data: Table
    other: Table | None
    grouped: bool
    parts: list[Part]
    sheet: pd.DataFrame | None
    covariates: Labelled | None
    choice: Pairs
    depth_column: str | None = None
    sampling: Sampling | None = None
    group_columns: tuple[str, ...] = ()
    normalised: bool = False

    @property
    def tables(self) -> list[Table]:
        return [self.data] if self.other is None else [self.data, self.other]

    @property
    def names(self) -> list[Hashable]:
        return [name for table in self.tables for name in table.names]

    def sides(self, part: Part) -> list[tuple[int, Table]]:
        """A part's tables, each after the number of its first variable."""
        return list(zip((0, len(self.data.names)), part.tables, strict=False))

    def in_group(self, part: Part) -> str:
        """The words that name a part in a message, which are none without groups."""
        return f" in group {part.label!r}" if self.grouped else ""

    @property
    def reference(self) -> Part | None:
        """The part that the others are compared to, if any."""
        if not self.settings.compares:
            return None
        return next(part for part in self.parts if str(part.label) == self.settings.compare_to)

    def usable(self, part: Part) -> np.ndarray:
        """Which variables can be in a part's pairs. The reference has no pairs of its own."""
        if (reference := self.reference) is None:
            return part.usable
        return np.asarray(part.usable & reference.usable & (part.label != reference.label))

    def pairs(self, part: Part) -> int:
        """The pairs of usable variables that are asked for in one part."""
        return self.choice.among(self.usable(part)).size

    def is_scored(self, part: Part) -> bool:
        """Whether any pair is scored in a part's samples."""
        return any(map(self.pairs, self.parts if part is self.reference else [part]))

    @cached_property
    def asked(self) -> np.ndarray:
        """Whether each variable is in any pair that is asked for."""
        return np.bincount(self.choice.variables, minlength=len(self.names)) > 0

    def why_no_context(self) -> str | None:
        """The reason that pairs cannot be ranked by context, if there is one."""
        has_levels = any(
            len(levels) >= FEWEST_LEVELS and part.usable[first + at] and self.asked[first + at]
            for part in self.parts
            for first, table in self.sides(part)
            for at, levels in tested_levels(table).items()
        )
        disjoint = all(self.choice.among(part.usable).disjoint for part in self.parts)
        return why_no_context(disjoint, has_levels, self.settings.compares)

    def job(self, part: Part) -> Job:
        """One part, ready for scoring."""
        usable, theirs = self.usable(part) & self.asked, self.reference
        job = make_job(part.tables, usable, self.settings, self.choice, part.adjusting)
        if theirs is None:
            return job
        if part is theirs:
            return job.compared_to(job.prepared)
        return job.compared_to(
            prepare_variables(theirs.tables, usable, self.settings, theirs.adjusting)
        )

    def adjusted(self, workers: Workers | None = None) -> "Study":
        """With the covariates taken out of every part that has a pair to scan.

        Variables that are in no pair count towards depth and components, and are then skipped.
        """
        wanted = None if self.asked.all() else np.flatnonzero(self.asked)
        parts = [
            part.adjusted(self.settings, wanted, workers=workers) if self.is_scored(part) else part
            for part in self.parts
        ]
        return replace(self, parts=list(map(self._narrowed, parts)))

    def _narrowed(self, part: Part) -> Part:
        spare = dict.fromkeys(np.flatnonzero(~self.asked).tolist(), NOT_ASKED)
        return part._replace(skipped=part.skipped | spare)


def prepare(
    data: Any,
    other: Any,
    variables: Orientation | None,
    groups: Any,
    settings: Settings,
    about: SampleOptions | None = None,
    pairs: Any = None,
) -> Study:
    """Read and check the input, and warn of what is left out. Nothing is adjusted yet."""
    about = about or SampleOptions()
    tables, labelled, sheet, covariates, measured, sampling, named, normalised = align_inputs(
        data, other, variables, groups, about, settings.categorical
    )
    table, second = tables[0], None if other is None else tables[1]
    rows = table.codes.shape[1] if covariates is None else sum(len(at) for _, at in labelled)
    _check_shapes(table, second, rows, settings)
    if settings.compare_to is not None:
        settings = replace(settings, compare_to=check_groups(labelled, settings.compare_to))
    settings = by_names(settings, table)
    choice, parts = choose(tables, settings, pairs), []
    for label, samples in labelled:
        settings.resolution.check_limits(len(samples))
        own, *others = with_categories(
            [take(each, samples) for each in tables], settings.categorical
        )
        parts.append(inspect(label, samples, own, others[0] if others else None, settings))
    grouped, totals = groups is not None, about.request.depth_column
    study = Study(
        settings,
        table,
        second,
        grouped,
        parts,
        sheet,
        covariates,
        choice,
        totals,
        sampling,
        named,
        normalised,
    )
    if (reference := study.reference) is not None:
        study.parts[:] = [with_like_categories(part, reference) for part in parts]
    if covariates is None:
        warn_of_depth(measured)
    else:
        for at, part in enumerate(parts):
            if study.is_scored(part):
                where = study.in_group(part)
                study.parts[at] = part.with_covariates(covariates.take(part.samples), where)
    _report(study)
    return study


def _check_shapes(data: Table, other: Table | None, rows: int, settings: Settings) -> None:
    count = len(data.names)
    turn = "If the table is the other way round, set variables (--variables)."
    if other is None and count < 2:
        raise MicscanError(
            f"The table has one variable, and a pair needs two. Add another, or give other. {turn}"
        )
    if rows < MIN_ROWS:
        raise MicscanError(f"The table has {rows} samples; at least {MIN_ROWS} are needed. {turn}")
    if settings.fewest_rows(rows) > rows:
        raise MicscanError(
            f"min_samples is {settings.min_samples}, but the table has only {rows} samples. "
            "Lower min_samples (--min-samples)."
        )


def _report(study: Study) -> None:
    names, first = study.names, set(study.settings.against)
    asked = study.asked
    if study.group_columns and any(map(study.pairs, study.parts)):
        asked = asked & [str(name) not in study.group_columns for name in names]
    skipped = [
        f"{names[variable]!r}{study.in_group(part)} ({reason})"
        for part in study.parts
        for variable, reason in sorted(
            part.skipped.items(), key=lambda item: str(names[item[0]]) not in first
        )
        if asked[variable]
    ]
    listed = ", ".join(skipped[:_NAMED_IN_A_WARNING])
    if len(skipped) > _NAMED_IN_A_WARNING:
        listed += f" and {len(skipped) - _NAMED_IN_A_WARNING:,} more"
    hint = f" {_TEST_TEXT}" * any(
        at in table.unusable and asked[start + at]
        for start, table in study.sides(study.parts[0])
        for at in table.categories
    )
    if not any(study.pairs(part) for part in study.parts):
        raise MicscanError(
            f"No pair is left to score after skipping {listed}. "
            f"A pair needs two numeric variables that vary and have enough values.{hint}"
        )
    if skipped:
        count = f"{len(skipped):,} variable{'s' if len(skipped) > 1 else ''}"
        warn(f"Skipped {count}: {listed}. A scan's info lists each under 'skipped'.{hint}")
