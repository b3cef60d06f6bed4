"""The manifest: what a scan was asked, and what it did. docs/format.md describes its keys.

Earlier formats are brought up to date here, so that nothing else need know what they lack.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from micscan._errors import MicscanError
from micscan._settings import Settings
from micscan.adjusting.record import Adjustment
from micscan.results.folder import layout


class Source(TypedDict):
    """The file that a table came from, and what was taken of it."""

    file: str | None
    variables: int | None
    selection: dict[str, Any] | None


class Subgroup(TypedDict):
    """The samples that account for so many `pairs` `of` the best."""

    samples: list[int]
    pairs: int
    of: int
    column: str | None
    group: Any
    labels: NotRequired[list[str]]


class Aggregation(TypedDict):
    """So many `samples` became so many `units`, each of the `fewest` to the `most` of them."""

    by: list[str]
    summed: bool
    samples: int
    units: int
    fewest: int
    most: int
    dropped_columns: list[str]


class Sampling(TypedDict):
    """What `where` and `aggregate_by` did. Values are spelled as their columns have them."""

    where: dict[str, list[str]]
    samples_given: int
    samples_chosen: int
    aggregation: Aggregation | None


@dataclass(frozen=True)
class Input:
    """The tables that were scanned. Only the sizes and fingerprints can tell two scans apart."""

    variables: int
    other_variables: int | None
    samples: int
    source: Source | None = None
    other_source: Source | None = None
    sampling: Sampling | None = None
    group_columns: list[str] | None = None
    fingerprints: dict[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    """What a scan did. Counts are summed over the groups."""

    pairs_tested: int = 0
    pairs_kept: int = 0
    pairs_untested: int = 0
    pairs_correlated: int = 0
    tests: list[str] = field(default_factory=list)  # by the columns of their own p-values
    # By group: the draws of the adjusting, which are none here if the folder does not say, and the
    # degrees of freedom that the stored draw lost.
    draws: list[int] = field(default_factory=list)
    freedom_lost: list[float] = field(default_factory=list)
    median_ratios: bool = False  # whether they stood in for the totals, in any group
    p_histogram: list[int] = field(default_factory=list)
    subgroup: Subgroup | None = None
    context: bool = False
    chance: bool = False


@dataclass(frozen=True)
class Manifest:
    """`options` are stored as "settings". `run` and `parts` are empty until it is finished."""

    version: str
    options: dict[str, Any]
    input: Input
    groups: list[Any] | None
    adjustment: Adjustment | None = None
    format_version: int = layout.FORMAT_VERSION
    labels: bool = False
    own_labels: bool = False  # the input's, which results have no columns for
    finished: bool = False
    run: Run = Run()
    parts: dict[str, int] = field(default_factory=dict)

    @cached_property
    def settings(self) -> Settings:
        return Settings.checked(self.options)

    @property
    def has_other(self) -> bool:
        return self.input.other_variables is not None

    def group_at(self, place: int | None) -> Any:
        """The label of the group at a place, or None in a scan without groups."""
        return None if self.groups is None or place is None else self.groups[place]

    @property
    def reference(self) -> Any:
        """The label of the group that the others were compared to, or None."""
        asked = self.settings.compare_to
        return next((label for label in self.groups or () if str(label) == asked), None)

    @property
    def listed_pairs(self) -> int | None:
        """How many pairs the option `pairs` gave, if it was used."""
        return self.options.get("pairs")

    @property
    def label_columns(self) -> bool:
        """Whether results have columns of labels, as they do when those were asked for."""
        return self.labels and not self.own_labels

    @property
    def has_sheet(self) -> bool:
        return self.input.fingerprints.get("sample_sheet") is not None

    @property
    def keeps_input(self) -> bool:
        """Whether the scan was adjusted, and stores its covariates and the input's values."""
        return self.adjustment is not None and self.format_version >= 4

    @property
    def digests_cells(self) -> bool:
        """Whether the fingerprint of a sparse table covers every cell."""
        return self.format_version < 4

    @property
    def own_files(self) -> list[str]:
        """The files beside the manifest that this scan has written, or may yet write."""
        optional = {
            layout.SAMPLES: self.has_sheet,
            layout.COVARIATES: self.keeps_input,
            layout.CONTEXT: self.run.context if self.finished else self.format_version >= 3,
            layout.LABELS: self.labels,
        }
        return [layout.VARIABLES, *(name for name, present in optional.items() if present)]

    @property
    def own_folders(self) -> list[str]:
        """Those that hold this scan's parts, or may yet. The pairs appear last."""
        chance = self.run.chance if self.finished else self.format_version >= 4
        return [layout.CHANCE] * chance + [layout.PAIRS]

    def as_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = {"format": layout.FORMAT} | asdict(self)
        run, stored["settings"] = stored.pop("run"), stored.pop("options")
        return stored | (run if self.finished else {})


def read_manifest(folder: Path) -> Manifest:
    """That of a scan, finished or not, in a format that this release knows."""
    stored = read_json(folder)
    try:
        given = {"options": stored["settings"], "input": _filled(Input, stored["input"])}
        manifest = _filled(Manifest, stored | given | {"run": _filled(Run, stored)})
        return _up_to_date(manifest)
    except (KeyError, TypeError, AttributeError, MicscanError) as error:
        raise _not_a_manifest(folder) from error


def read_json(folder: Path) -> dict[str, Any]:
    """The manifest as it is stored."""
    path = folder / layout.MANIFEST
    if not folder.exists():
        raise MicscanError(f"{folder} does not exist. Give the folder that a scan wrote.")
    if not path.is_file():
        raise MicscanError(
            f"{folder} is not a scan: it has no {path.name}. Give the folder that a scan wrote."
        )
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        stored = None
    if not (
        isinstance(stored, dict)
        and stored.get("format") == layout.FORMAT
        and isinstance(stored.get("format_version"), int)
    ):
        raise _not_a_manifest(folder)
    if stored["format_version"] > layout.FORMAT_VERSION:
        raise MicscanError(
            f"{folder} is in format version {stored['format_version']}, and this micscan knows "
            f"versions up to {layout.FORMAT_VERSION}. Upgrade micscan to a newer release."
        )
    return stored


def _filled(record: Any, stored: Mapping[str, Any]) -> Any:
    """A dataclass from those of its fields that are stored. The rest have their defaults."""
    return record(
        **{each.name: stored[each.name] for each in fields(record) if each.name in stored}
    )


def _up_to_date(manifest: Manifest) -> Manifest:
    """With what formats 1 to 3 do not store, as far as their settings tell it."""
    settings, groups = manifest.settings, len(manifest.groups or [None])
    run = replace(
        manifest.run,
        tests=manifest.run.tests or ["p_tic", "p_trend"][: 1 + settings.trend],
        draws=manifest.run.draws or [1] * groups * (settings.adjust_draws == 1),
        freedom_lost=manifest.run.freedom_lost or [0.0] * groups,
    )
    return replace(manifest, run=run) if manifest.finished else manifest


def _not_a_manifest(folder: Path) -> MicscanError:
    return MicscanError(
        f"{folder} is not a scan: its {layout.MANIFEST} is damaged or was not written by micscan. "
        "Use another folder."
    )
