"""The sizes that micscan refuses, each set well above real use."""

import psutil

from micscan._errors import MicscanError

MAX_VARIABLES = 2_000_000
MAX_SAMPLES = 10_000_000
MAX_BUDGET = 20_000
MAX_CLUMPS = 2_000
MAX_DECOMPRESSED_BYTES = 32 * 2**30
MIN_ROWS = 4

# Where Linux states a container's or a batch job's memory limit: control groups v2, then v1.
_MEMORY_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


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
    available = int(psutil.virtual_memory().available)
    for path in _MEMORY_LIMIT_FILES:
        try:
            with open(path, encoding="ascii") as file:
                limit = int(file.read())
        except (OSError, ValueError):  # no such controller, or "max"
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return max(available, 0)


def check_memory(needed: float, what: str, cure: str) -> None:
    """Refuse to build something of `needed` bytes that would not fit in memory."""
    available = available_memory()
    if needed > available:
        raise MicscanError(
            f"{what} would take about {needed / 2**30:,.1f} GiB of memory and "
            f"{available / 2**30:,.1f} GiB is free. {cure}"
        )
