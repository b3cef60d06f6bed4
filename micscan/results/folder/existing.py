"""What is already in the folder that a scan is to write: nothing, this scan, or something else."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

from micscan._errors import MicscanError
from micscan._paths import contents
from micscan._settings import UNUSED
from micscan.results.folder.layout import (
    BY_PAIR,
    CHANCE,
    LABELS,
    MANIFEST,
    PAIRS,
    PARTS,
    RUNS,
    WORK,
)
from micscan.results.folder.lock import LOCK, MARKER
from micscan.results.folder.manifest import Manifest, read_manifest

_INPUTS = {
    "data": "the data",
    "other": "the other table",
    "groups": "the groups",
    "sample_sheet": "the sample sheet",
    "covariates": "the covariates",
    "categories": "the categories",
    "pairs": "the list of pairs",
}
# The settings that a manifest has only where they are in use.
_NOT_ADJUSTED = {"adjust": [], "adjust_depth": False, "adjust_components": 0}
_WHEN_ABSENT = _NOT_ADJUSTED | UNUSED


def existing_scan(path: Path) -> Manifest | None:
    """The manifest in `path`, or None if it is free. Refuses a place that is neither."""
    if path.exists() and not path.is_dir():
        raise MicscanError(f"{path} is a file, and a scan needs a folder. Give a new name.")
    if (path / MANIFEST).exists():
        return read_manifest(path)
    if path.exists() and not _is_unused(path):
        raise MicscanError(
            f"{path} is not a scan and is not empty, so micscan will not write there, even "
            "with overwrite. Give a new or empty folder."
        )
    return None


def identity(manifest: Manifest) -> str:
    """A digest of all that decides the scores of a scan that is about to start."""
    given = replace(
        manifest.input, source=None, other_source=None, sampling=None, group_columns=None
    )
    deciding = replace(manifest, input=given, labels=False, own_labels=False).as_json()
    return hashlib.sha256(json.dumps(deciding).encode()).hexdigest()


def is_finished(path: Path, wanted: Manifest, overwrite: bool) -> bool:
    """Whether the wanted scan is there, whole. Refuses a folder that it must not write."""
    found = existing_scan(path)
    if found is None:
        return False
    if wanted.label_columns:
        _refuse_foreign(path, [LABELS], found)
    if not overwrite:
        if differences := _differences(found, wanted):
            raise MicscanError(
                f"{path} holds a different scan: {'; '.join(differences)}. Use another folder, or "
                "replace it with overwrite=True (--overwrite)."
            )
        if found.finished and _is_whole(path, found):
            return True
    _refuse_foreign(path, wanted.own_files + wanted.own_folders, found)
    for folder in (path / name for name in BY_PAIR):
        ours = {folder / name for name in found.parts} if found.finished else folder.glob(PARTS)
        if foreign := sorted(set(contents(folder) if folder.is_dir() else ()) - set(ours)):
            raise MicscanError(
                f"{foreign[0]} was not written by micscan, which has to replace {folder}. Move it "
                "away."
            )
    return False


def _refuse_foreign(path: Path, needed: list[str], found: Manifest) -> None:
    for name in needed:
        if name not in found.own_files + found.own_folders and (path / name).exists():
            raise MicscanError(
                f"{path / name} was not written by micscan, which needs that name. Move it away."
            )


def _is_unused(path: Path) -> bool:
    """Empty, or as a scan leaves it that dies before its manifest is written."""
    entries = contents(path)
    if entries != [path / WORK] or not entries[0].is_dir():
        return not entries
    return all(entry.name in (LOCK, MARKER) or entry.match(RUNS) for entry in contents(entries[0]))


def _is_whole(path: Path, manifest: Manifest) -> bool:
    try:
        files = set(manifest.own_files) - {LABELS}  # which are not worth a new scan
        for name in files | {f"{CHANCE}/{part}" for part in manifest.parts if manifest.run.chance}:
            with (path / name).open("rb") as file:
                file.seek(-4, 2)
                if file.read() != b"PAR1":
                    return False
        parts = manifest.parts.items()
        return all((path / PAIRS / name).stat().st_size == size for name, size in parts)
    except OSError:
        return False


def _differences(found: Manifest, wanted: Manifest) -> list[str]:
    was, asked = (_WHEN_ABSENT | manifest.options for manifest in (found, wanted))
    differences = [
        f"{name} was {was.get(name)!r} and is now {asked.get(name)!r}"
        for name in was | asked
        if was.get(name) != asked.get(name)
    ]
    before, now = vars(found.input), vars(wanted.input)
    changed = [
        words
        for key, words in _INPUTS.items()
        if before["fingerprints"].get(key) != now["fingerprints"].get(key)
    ]
    if any(was[name] != asked[name] for name in _NOT_ADJUSTED):
        changed = [words for words in changed if words != _INPUTS["covariates"]]
    if was["categorical"] != asked["categorical"]:
        changed = [words for words in changed if words != _INPUTS["categories"]]
    if changed:
        sizes = [
            f"{key.replace('_', ' ')}: {before[key] or 0:,} then, {now[key] or 0:,} now"
            for key in ("variables", "other_variables", "samples")
            if before[key] != now[key]
        ]
        detail = "; ".join(sizes) or "same shape, other values or names"
        differences.append(f"the input differs in {' and '.join(changed)} ({detail})")
    return differences
