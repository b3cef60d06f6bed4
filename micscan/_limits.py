"""The sizes that micscan refuses, each set well above real use."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from micscan._errors import MicscanError

MAX_VARIABLES = 2_000_000
MAX_SAMPLES = 10_000_000
MAX_BUDGET = 20_000
MAX_CLUMPS = 2_000
MAX_DECOMPRESSED_BYTES = 32 * 2**30
MIN_ROWS = 4
MIN_COMPARED = 10  # rows in each of two groups
MOST_LEVELS, ROWS_PER_LEVEL = 256, 5

_TOO_LITTLE_TO_ASK = 2**25  # bytes
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, which has no name in control groups v2: the file of a group's limit, and the lines
# of its memory.stat that count what cannot be reclaimed.
_CONTROLLERS = {
    "": ("memory.max", ("anon", "shmem")),
    "memory": ("memory.limit_in_bytes", ("total_rss", "total_shmem")),
}


def why_an_identifier(levels: int, rows: int) -> str | None:
    """The reason to skip a variable with too many levels, or None."""
    if levels > MOST_LEVELS or (levels > 2 and levels * ROWS_PER_LEVEL > rows):
        return f"an identifier: {levels:,} levels in {rows:,} rows"
    return None


def check_shape(variables: int, samples: int) -> None:
    """Refuse a table with more variables or samples than micscan handles."""
    for count, most, what in (
        (variables, MAX_VARIABLES, "variables"),
        (samples, MAX_SAMPLES, "samples"),
    ):
        if count > most:
            raise MicscanError(
                f"The table has {count:,} {what} and the limit is {most:,}. Take a subset, or, "
                "if the table is the other way round, set variables (--variables)."
            )


def available_memory() -> int:
    """Bytes that this process can still expect to allocate."""
    rooms = [int(psutil.virtual_memory().available)]
    if sys.platform == "linux":
        rooms += [*_room_in_groups(), *_room_under_ulimit()]
    return max(min(rooms), 0)


def _room_in_groups() -> Iterator[int]:
    """What is left in each control group around this process: a container, a job, a step."""
    own = dict.fromkeys(_CONTROLLERS, "/")
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path)
    for controller, (limit_file, counted) in _CONTROLLERS.items():
        group = PurePosixPath(own[controller].lstrip("/"))
        for folder in (_GROUPS / controller / each for each in (group, *group.parents)):
            with contextlib.suppress(OSError, ValueError):  # no such group, or "max"
                yield int((folder / limit_file).read_text()) - _used(folder, counted)


def _used(group: Path, counted: tuple[str, ...]) -> int:
    try:
        lines = map(str.split, (group / "memory.stat").read_text().splitlines())
        return sum(int(value) for name, value in lines if name in counted)
    except (OSError, ValueError):
        return int(psutil.Process().memory_info().rss)


def _room_under_ulimit() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave."""
    import resource

    used = psutil.Process().memory_info()
    for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - taken


def check_held(size: int) -> None:
    """Refuse to hold so many bytes of a matrix if they are past the limit or the memory."""
    cure = "Choose fewer variables (--select, --most-variable) or samples."
    if size > MAX_DECOMPRESSED_BYTES:
        raise MicscanError(
            f"Its values would take at least {size / 2**30:,.1f} GiB and the limit is "
            f"{MAX_DECOMPRESSED_BYTES / 2**30:,.1f} GiB. {cure}"
        )
    if size > _TOO_LITTLE_TO_ASK:
        check_memory(size, "Its values so far", cure)


def check_memory(needed: float, what: str, cure: str) -> None:
    """Refuse to build something of `needed` bytes that would not fit in memory."""
    available = available_memory()
    if needed > available:
        raise MicscanError(
            f"{what} would take about {needed / 2**30:,.1f} GiB of memory and "
            f"{available / 2**30:,.1f} GiB is free. {cure}"
        )
