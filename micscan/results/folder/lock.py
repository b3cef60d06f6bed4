"""Keeping a second scan out of a folder that one is writing."""

import contextlib
import json
import os
import socket
import threading
from collections.abc import Iterator
from pathlib import Path

import filelock
import psutil

from micscan._errors import MicscanError, warn
from micscan._paths import can_lock

LOCK, MARKER = "micscan.lock", "micscan.owner"

# NFS clients may show a file's time as it was a minute ago.
_RENEW_SECONDS, _STALE_SECONDS = 10, 120


@contextlib.contextmanager
def locked(work: Path) -> Iterator[None]:
    """Hold a scan's work folder, or refuse because another scan does."""
    work.mkdir(parents=True, exist_ok=True)
    with _by_system(work) if can_lock(work / LOCK) else _by_marker(work):
        yield
        with contextlib.suppress(OSError):
            (work / LOCK).unlink()


@contextlib.contextmanager
def _by_system(work: Path) -> Iterator[None]:
    """The operating system holds this lock, and lets go of it when the process dies."""
    lock = filelock.FileLock(work / LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise MicscanError(
            f"Another scan is writing {work.parent} right now. Wait for it to end, or use another "
            "folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def _by_marker(work: Path) -> Iterator[None]:
    """A file that names this process, and that a thread keeps fresh.

    filelock's soft lock never lapses for another host, where a killed batch job often resumes.
    """
    marker, over = work / MARKER, threading.Event()
    if _is_stale(marker):
        marker.unlink(missing_ok=True)
    try:
        with marker.open("x", encoding="utf-8") as file:
            json.dump({"host": socket.gethostname(), "pid": os.getpid()}, file)
    except FileExistsError:
        raise MicscanError(
            f"Another scan is writing {work.parent}, or was within the last {_STALE_SECONDS} s. "
            f"Wait for it to end, or use another folder. If it was killed, delete {marker}."
        ) from None

    def renew() -> None:
        while not over.wait(_RENEW_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(marker)

    try:
        threading.Thread(target=renew, daemon=True).start()
        warn(
            f"The file system of {work.parent} has no locks, so only a marker file keeps a second "
            "scan out. Do not start two in this folder at once."
        )
        yield
    finally:
        over.set()
        marker.unlink(missing_ok=True)


def _is_stale(marker: Path) -> bool:
    try:
        text, renewed = marker.read_bytes(), marker.stat().st_mtime
    except FileNotFoundError:
        return False
    with contextlib.suppress(ValueError):  # it is being written, or its writer died first
        owner = json.loads(text)
        if owner["host"] == socket.gethostname() and not psutil.pid_exists(owner["pid"]):
            return True
    # Both times are then the file server's, whatever this machine's clock says.
    (probe := marker.with_name(LOCK)).touch()
    return probe.stat().st_mtime - renewed > _STALE_SECONDS
