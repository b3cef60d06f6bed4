"""The life of a scan folder: claiming it, resuming in it, and finishing it.

A kill may come between any two steps. Each step therefore leaves either a folder that the next
run takes up again, or a finished one.
"""

import contextlib
import errno
import json
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from micscan._errors import MicscanError, warn
from micscan._paths import contents, is_litter, rename
from micscan.results.folder.existing import existing_scan, is_finished
from micscan.results.folder.finished import parquet_file
from micscan.results.folder.layout import BY_PAIR, LABELS, MANIFEST, PAIRS, PARTS, RUNS, WORK
from micscan.results.folder.lock import locked
from micscan.results.folder.manifest import Manifest, read_json, read_manifest
from micscan.results.folder.writer import whole_or_nothing, write_tables

_TILES = "tiles"
# The releases whose results this one corrects, and how they differ.
_CORRECTED = {"0.1.0": "some of its scores are too low, mostly with few samples"}


class Folder:
    """A scan folder that this process alone is writing.

    Attributes
    ----------
    tiles
        Finished tiles, which outlive an interrupted run.
    scratch
        This run's own, so that a straggler from a dead run cannot reach the result.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tiles = path / WORK / _TILES
        self.scratch = path / WORK / f"run-{uuid.uuid4().hex}"

    def part(self, folder: str, name: str) -> Path:
        """Where a part of the result waits until all are written."""
        return self.scratch / folder / PARTS.replace("[0-9]*", name)

    def make_room(self) -> None:
        """Make the folders of the work."""
        for each in (self.tiles, *(self.scratch / name for name in BY_PAIR)):
            each.mkdir(parents=True, exist_ok=True)

    def begin(self, manifest: Manifest, *, keep_tiles: bool) -> None:
        """Mark the scan as unfinished, and clear away an earlier result."""
        self.clear_work(keep_tiles=keep_tiles)
        self.scratch.mkdir(parents=True)
        # Before the manifest that owns it is gone: an old sheet must not outlive its scan.
        if (self.path / MANIFEST).exists():
            for name in read_manifest(self.path).own_files:
                (self.path / name).unlink(missing_ok=True)
        self._write_manifest(manifest.as_json())
        self.make_room()
        for name in reversed(BY_PAIR):
            if (self.path / name).exists():
                # In one step, so that no reader finds half of it.
                rename(self.path / name, replaced := self.scratch / f"replaced-{name}")
                shutil.rmtree(replaced, ignore_errors=True)

    def finish(self, manifest: Manifest) -> None:
        """Move the result into place, and mark the scan as finished."""
        sizes = {part.name: part.stat().st_size for part in contents(self.scratch / PAIRS)}
        manifest = replace(manifest, finished=True, parts=sizes)
        for name in manifest.own_folders:
            rename(self.scratch / name, self.path / name)
        self._write_manifest(manifest.as_json())
        self.clear_work(keep_tiles=False)

    def label(self, labels: pa.Table | None, *, own: bool = False) -> None:
        """Store the variables' labels, if any are given, in place of any that are there."""
        if labels is not None:
            self.scratch.mkdir(exist_ok=True)
            # The rest stays as it is stored, which may be in an earlier format.
            self._write_manifest(read_json(self.path) | {"labels": True, "own_labels": own})
            write_tables(self.path / LABELS, self.scratch, [labels])

    def _write_manifest(self, manifest: dict[str, Any]) -> None:
        with whole_or_nothing(self.path / MANIFEST, self.scratch) as temporary:
            temporary.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")

    def clear_work(self, *, keep_tiles: bool) -> None:
        """Remove what this run and earlier ones left in the work folder."""
        for folder in [*(self.path / WORK).glob(RUNS), *([] if keep_tiles else [self.tiles])]:
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def claim(
    path: Path,
    manifest: Manifest,
    comparable: Manifest,
    labels: pa.Table | None,
    *,
    overwrite: bool,
) -> Iterator[Folder | None]:
    """Lock the folder for the scan that `manifest` describes. Gives None if that is finished.

    `comparable` is the same with its fingerprints as the folder's own format has them. `labels` is
    the content of labels.parquet. A finished scan takes new ones without scoring again, if they
    were asked for.
    """
    folder, asked = Folder(path), labels if manifest.label_columns else None
    if (
        is_finished(path, comparable, overwrite)
        and not (path / WORK).exists()
        and not _are_new(path, asked)
    ):
        _warn_if_corrected(path)
        yield None
        return
    try:
        with locked(path / WORK):
            if is_finished(path, comparable, overwrite):
                folder.label(asked)
                folder.clear_work(keep_tiles=False)
                _warn_if_corrected(path)
                yield None
            else:
                folder.begin(manifest, keep_tiles=not overwrite and _may_resume(path, manifest))
                folder.label(labels, own=manifest.own_labels)
                yield folder
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        shutil.rmtree(folder.scratch, ignore_errors=True)
        raise OSError(
            error.errno,
            f"No space left on the disk for {path}. Free some and run the same scan again to "
            "resume it, or keep fewer pairs with min_mic (--min-mic)",
        ) from error
    with contextlib.suppress(OSError):  # someone else's files may be in it
        for entry in (path / WORK).iterdir():
            if is_litter(entry.name):
                entry.unlink(missing_ok=True)
        (path / WORK).rmdir()


def _are_new(path: Path, labels: pa.Table | None) -> bool:
    if labels is None:
        return False
    with contextlib.suppress(MicscanError), parquet_file(path / LABELS) as file:
        return read_manifest(path).own_labels or not file.read().equals(labels)
    return True


def _warn_if_corrected(path: Path) -> None:
    if (release := read_manifest(path).version) in _CORRECTED:
        warn(
            f"{path} was scored by micscan {release}, and is returned as it is: "
            f"{_CORRECTED[release]}. To scan it again, use overwrite=True (--overwrite)."
        )


def _may_resume(path: Path, wanted: Manifest) -> bool:
    """Whether tiles in the folder are this release's. Warns of work that must be done again."""
    if (found := existing_scan(path)) is None:
        return False
    same = (found.version, found.format_version) == (wanted.version, wanted.format_version)
    if found.finished:
        release = "" if same else f" with micscan {wanted.version}, not {found.version}"
        warn(f"Files of the finished scan in {path} are damaged or gone. Scanning again{release}.")
    elif not same:
        warn(
            f"The unfinished scan in {path} was begun by micscan {found.version}, in format "
            f"{found.format_version}, and {wanted.version} cannot take up its work. Scanning "
            "from the start."
        )
    return same
