"""The names and the manifest of a scan folder. docs/format.md describes the format."""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from micscan._errors import MicscanError

FORMAT = "micscan"
FORMAT_VERSION = 3

MANIFEST = "manifest.json"
VARIABLES = "variables.parquet"
SAMPLES = "samples.parquet"
CONTEXT = "context.parquet"
LABELS = "labels.parquet"
PAIRS = "pairs"
WORK = "work"
# Patterns for the files in PAIRS, and for each run's own folder in WORK.
PARTS = "part-[0-9]*.parquet"
RUNS = "run-" + "[0-9a-f]" * 32

COLUMNS = ("x", "y", "mic_e", "tic_e", "p_value", "q_value", "pearson", "spearman", "n")
BULKY = ("values", "levels")  # the columns of VARIABLES that are read only where needed
# What a manifest's `input` says of the files. They do not make a scan a different one.
SOURCES = ("source", "other_source")
NOT_ASKED = "in none of the pairs asked for"  # a reason for skipping, which is no fault
P_HISTOGRAM_BINS = 20
# Before the name of each of the sheet's own columns in SAMPLES.
SHEET_PREFIX = "sheet."


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a scan, finished or not, in a format that this release knows."""
    path = folder / MANIFEST
    if not folder.exists():
        raise MicscanError(f"{folder} does not exist. Give the folder that a scan wrote.")
    if not path.is_file():
        raise MicscanError(
            f"{folder} is not a scan: it has no {MANIFEST}. Give the folder that a scan wrote."
        )
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        manifest = None
    if not (
        isinstance(manifest, dict)
        and manifest.get("format") == FORMAT
        and isinstance(manifest.get("format_version"), int)
    ):
        raise MicscanError(
            f"{folder} is not a scan: its {MANIFEST} is damaged or was not written by micscan. "
            "Use another folder."
        )
    if manifest["format_version"] > FORMAT_VERSION:
        raise MicscanError(
            f"{folder} is in format version {manifest['format_version']}, and this micscan knows "
            f"versions up to {FORMAT_VERSION}. Upgrade micscan to a newer release."
        )
    return manifest


def has_sheet(manifest: dict[str, Any]) -> bool:
    """Whether the scan stores a sample sheet. One of format 1 never does."""
    return manifest["input"]["fingerprints"].get("sample_sheet") is not None


def own_files(manifest: dict[str, Any]) -> list[str]:
    """The files beside the manifest that this scan has written, or may yet write."""
    optional = {
        SAMPLES: has_sheet(manifest),
        CONTEXT: manifest.get(
            "context", manifest["format_version"] >= 3 and not manifest["finished"]
        ),
        LABELS: manifest.get("labels", False),
    }
    return [VARIABLES, *(name for name, present in optional.items() if present)]


def describe(manifest: dict[str, Any], variables: pa.Table) -> dict[str, Any]:
    """What `Scan.info` and `DataFrame.attrs["micscan"]` hold.

    `variables` is the content of variables.parquet; its `values` column is not needed. `skipped`
    maps a name to its reason, within a mapping by label where there are groups.
    """
    groups = manifest["groups"]
    skipped: dict[Any, Any] = {label: {} for label in groups or ()}
    for row in variables.filter(
        pc.field("skipped") & (pc.field("reason") != NOT_ASKED)
    ).to_pylist():
        within = skipped if groups is None else skipped[row["group"]]
        within[row["name"]] = row["reason"]
    shape = {key: manifest["input"][key] for key in ("variables", "other_variables", "samples")}
    counts = {key: manifest[key] for key in ("pairs_tested", "pairs_kept", "pairs_untested")}
    if "max_correlation" in manifest["settings"]:
        counts["pairs_correlated"] = manifest["pairs_correlated"]
    return {
        "version": manifest["version"],
        "settings": manifest["settings"],
        "adjustment": manifest.get("adjustment"),
        **shape,
        **{key: manifest["input"].get(key) for key in SOURCES},
        "groups": groups,
        **counts,
        "skipped": skipped,
        "subgroup": manifest.get("subgroup"),
    }
