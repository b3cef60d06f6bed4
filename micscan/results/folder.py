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
from pathlib import Path
from typing import Any

import filelock

from micscan._errors import MicscanError, warn
from micscan.results.layout import MANIFEST, PAIRS, VARIABLES, WORK, read_manifest
from micscan.results.writer import whole_or_nothing

_LOCK = "micscan.lock"
_TILES = "tiles"
_RUNS = "run-" + "[0-9a-f]" * 32
_PARTS = "part-[0-9]*.parquet"
_INPUTS = {"data": "the data", "other": "the other table", "groups": "the groups"}


class Folder:
    """A scan folder that this process alone is writing.

    Attributes
    ----------
    tiles
        Finished tiles, which outlive an interrupted run.
    scratch, parts
        This run's own, so that a straggler from a dead run cannot reach the result.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tiles = path / WORK / _TILES
        self.scratch = path / WORK / f"run-{uuid.uuid4().hex}"
        self.parts = self.scratch / PAIRS

    def part(self, name: str) -> Path:
        """Where a part of the result waits until all are written."""
        return self.parts / _PARTS.replace("[0-9]*", name)

    def begin(self, manifest: dict[str, Any], *, keep_tiles: bool) -> None:
        """Mark the scan as unfinished, and clear away an earlier result."""
        self.clear_work(keep_tiles=keep_tiles)
        self.parts.mkdir(parents=True)
        self._write_manifest(manifest)
        self.tiles.mkdir(exist_ok=True)
        (self.path / VARIABLES).unlink(missing_ok=True)
        if (self.path / PAIRS).exists():
            # In one step, so that no reader finds half of it.
            shutil.rmtree((self.path / PAIRS).rename(self.scratch / "replaced"))

    def finish(self, manifest: dict[str, Any]) -> None:
        """Move the result into place, and mark the scan as finished."""
        sizes = {part.name: part.stat().st_size for part in sorted(self.parts.iterdir())}
        self.parts.rename(self.path / PAIRS)
        self._write_manifest(manifest | {"finished": True, "parts": sizes})
        self.clear_work(keep_tiles=False)

    def _write_manifest(self, manifest: dict[str, Any]) -> None:
        with whole_or_nothing(self.path / MANIFEST, self.scratch) as temporary:
            temporary.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")

    def clear_work(self, *, keep_tiles: bool) -> None:
        """Remove what this run and earlier ones left in the work folder."""
        for folder in [*(self.path / WORK).glob(_RUNS), *([] if keep_tiles else [self.tiles])]:
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def claim(path: Path, manifest: dict[str, Any], *, overwrite: bool) -> Iterator[Folder | None]:
    """Lock the folder for the scan that `manifest` describes. Gives None if that is finished."""
    if _is_finished(path, manifest, overwrite) and not (path / WORK).exists():
        yield None
        return
    (path / WORK).mkdir(parents=True, exist_ok=True)
    # The operating system holds this lock, and lets go of it when the process dies.
    lock, folder = filelock.FileLock(path / WORK / _LOCK), Folder(path)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise MicscanError(
            f"Another scan is writing {path} right now. Wait for it to end, or use another folder."
        ) from None
    try:
        if _is_finished(path, manifest, overwrite):
            folder.clear_work(keep_tiles=False)
            yield None
        else:
            if not overwrite and (path / MANIFEST).exists() and read_manifest(path)["finished"]:
                warn(f"Files of the finished scan in {path} are damaged or gone. Scanning again.")
            folder.begin(manifest, keep_tiles=not overwrite)
            yield folder
        with contextlib.suppress(OSError):
            (path / WORK / _LOCK).unlink()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        shutil.rmtree(folder.scratch, ignore_errors=True)
        raise OSError(
            error.errno,
            f"No space left on the disk for {path}. Free some and run the same scan again to "
            "resume it, or keep fewer pairs with min_mic (--min-mic)",
        ) from error
    finally:
        lock.release()
    with contextlib.suppress(OSError):  # someone else's files may be in it
        (path / WORK).rmdir()


def existing_scan(path: Path) -> dict[str, Any] | None:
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


def _is_finished(path: Path, wanted: dict[str, Any], overwrite: bool) -> bool:
    """Whether the wanted scan is there, whole. Refuses a folder that it must not write."""
    found = existing_scan(path)
    if found is None:
        return False
    if not overwrite:
        if differences := _differences(found, wanted):
            raise MicscanError(
                f"{path} holds a different scan: {'; '.join(differences)}. Use another folder, or "
                "replace it with overwrite=True (--overwrite)."
            )
        if found["finished"] and _is_whole(path, found["parts"]):
            return True
    pairs = path / PAIRS
    ours = set(pairs.glob(_PARTS))
    if found["finished"]:
        ours = {pairs / name for name in found["parts"]}
    if foreign := sorted(set(pairs.glob("*")) - ours):
        raise MicscanError(
            f"{foreign[0]} was not written by micscan, which has to replace {pairs}. Move it away."
        )
    return False


def _is_unused(path: Path) -> bool:
    """Empty, or as a scan leaves it that dies before its manifest is written."""
    entries = list(path.iterdir())
    if entries != [path / WORK] or not entries[0].is_dir():
        return not entries
    return all(entry.name == _LOCK or entry.match(_RUNS) for entry in entries[0].iterdir())


def _is_whole(path: Path, parts: dict[str, int]) -> bool:
    try:
        with (path / VARIABLES).open("rb") as file:
            file.seek(-4, 2)
            closed = file.read() == b"PAR1"
        return closed and all(
            (path / PAIRS / n).stat().st_size == size for n, size in parts.items()
        )
    except OSError:
        return False


def _differences(found: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    differences = [
        f"{name} was {found['settings'].get(name)!r} and is now {value!r}"
        for name, value in wanted["settings"].items()
        if found["settings"].get(name) != value
    ]
    before, now = found["input"], wanted["input"]
    changed = [
        words
        for key, words in _INPUTS.items()
        if before["fingerprints"][key] != now["fingerprints"][key]
    ]
    if changed:
        sizes = [
            f"{key.replace('_', ' ')}: {before[key] or 0:,} then, {now[key] or 0:,} now"
            for key in ("variables", "other_variables", "samples")
            if before[key] != now[key]
        ]
        detail = "; ".join(sizes) or "same shape, other values or names"
        differences.append(f"the input differs in {' and '.join(changed)} ({detail})")
    return differences
