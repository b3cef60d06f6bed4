"""A scan's facts as the plain data that `Scan.info` and a frame's `attrs` hold."""

import copy
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from micscan.results.folder.layout import NOT_ASKED
from micscan.results.folder.manifest import Manifest


class Skipped(NamedTuple):
    """A variable that was left out. `group` is None in a scan without groups."""

    group: Any
    name: Any
    reason: str


def skipped_variables(variables: pa.Table) -> list[Skipped]:
    """From the content of variables.parquet, whose values are not needed."""
    # An expression would run on Arrow's threads. One that still holds NumPy's memory when Python
    # exits aborts the process.
    faulty = pc.and_(variables["skipped"], pc.not_equal(variables["reason"], NOT_ASKED))
    rows = variables.filter(faulty).to_pylist()
    return [Skipped(row.get("group"), row["name"], row["reason"]) for row in rows]


class _Reasons(dict):
    """Names and reasons. Neither can change, so a shallow copy is as good as a deep one."""

    def __deepcopy__(self, _: dict[int, Any]) -> "_Reasons":
        return _Reasons(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled frame then opens where micscan is not installed.
        return dict, (dict(self),)


def describe(manifest: Manifest, variables: pa.Table, *, as_attrs: bool = False) -> dict[str, Any]:
    """The facts, as a new dict. pandas deep-copies `attrs` in every operation, so that is quick."""
    manifest = copy.deepcopy(manifest)
    groups, given, run = manifest.groups, vars(manifest.input), vars(manifest.run)
    skipped = {label: _Reasons() if as_attrs else {} for label in groups or [None]}
    for group, name, reason in skipped_variables(variables):
        skipped[group][name] = reason
    counts = ["pairs_tested", "pairs_kept", "pairs_untested"]
    if manifest.settings.max_correlation is not None:
        counts.append("pairs_correlated")
    return {
        "version": manifest.version,
        "settings": manifest.options,
        "adjustment": manifest.adjustment,
        **{key: value for key, value in given.items() if key != "fingerprints"},
        "groups": groups,
        **{key: run[key] for key in counts},
        "skipped": skipped[None] if groups is None else skipped,
        "subgroup": manifest.run.subgroup,
    }
