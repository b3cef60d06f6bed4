"""Local paths, whatever they are called, and what systems leave lying among them."""

import errno
import os
import re
import shlex
import sys
import time
from pathlib import Path, PurePath

_LITTER = frozenset({".ds_store", "thumbs.db", "desktop.ini", "__macosx"})
_LITTER_PREFIX = "._"  # macOS keeps NAME's attributes in ._NAME, on disks that cannot hold them
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
_RENAME_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds


def is_litter(name: str | os.PathLike[str]) -> bool:
    """Whether a file manager left this entry, or a folder that it is in.

    `name` is an entry's own name, or its path within the folder or archive that is being listed.
    """
    parts = PurePath(name).parts
    return any(part.lower() in _LITTER or part.startswith(_LITTER_PREFIX) for part in parts)


def contents(folder: Path) -> list[Path]:
    """A folder's entries in order of name, without the litter."""
    return sorted(entry for entry in folder.iterdir() if not is_litter(entry.name))


def expand_home(path: str | os.PathLike[str]) -> Path:
    """The path with a leading `~` or `~user` expanded. Any other `~x` is an ordinary name."""
    text = os.fspath(path)
    first = PurePath(text).parts[0] if text.startswith("~") else ""
    # Windows makes up a home for any name at all.
    if first == "~" or (first and os.path.isdir(os.path.expanduser(first))):
        text = os.path.expanduser(text)
    return Path(text)


def local_path(path: str | os.PathLike[str]) -> Path:
    """The path expanded and absolute, so that no library takes `run:1` for a URI or expands `~`."""
    return expand_home(path).absolute()


def for_shell(*words: str) -> str:
    """The words as arguments of a command, to be pasted into this system's shell."""
    return " ".join(map(_for_windows if sys.platform == "win32" else shlex.quote, words))


def _for_windows(word: str) -> str:
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    # cmd.exe knows only double quotes, and a backslash before one would escape it.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def rename(source: Path, target: Path) -> None:
    """`os.replace`, with patience: Windows refuses while a virus scanner has a new file open."""
    for pause in _RENAME_PAUSES:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause)
    return os.replace(source, target)


def can_lock(path: Path) -> bool:
    """Whether the system can lock this file. Releases of filelock differ in what a refusal does."""
    if sys.platform != "win32":
        import fcntl

        with path.open("a") as file:
            try:
                fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
                fcntl.flock(file.fileno(), fcntl.LOCK_UN)
            except OSError as error:
                return error.errno not in _NO_LOCKS
    return True
