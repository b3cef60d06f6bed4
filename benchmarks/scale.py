"""Time and memory of whole commands, from the smallest table to a genome's worth of pairs.

python -m benchmarks.scale [start] [real] [cells] [transcriptome] [wide]
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil

import micscan
from benchmarks import tables


def run(
    *arguments: object, errors: Any = subprocess.DEVNULL, **variables: str
) -> tuple[float, float]:
    """A command's seconds, and the peak GiB resident in all its processes together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "micscan", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=errors,
        env=os.environ | variables,
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(0.1)
    if process.returncode:
        raise SystemExit(f"micscan {' '.join(map(str, arguments))} failed")
    return time.perf_counter() - started, peak / 2**30


def start(folder: Path) -> None:
    """The fixed costs."""
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    for samples, variables in ((30, 200), (200, 30)):
        tables.correlated(samples, variables, 1).to_csv(folder / f"{samples}.csv")
    for label, samples in (("first run", 30), ("30 samples by 200", 30), ("200 by 30", 200)):
        command = ["scan", folder / f"{samples}.csv", "-o", folder / "out", "--overwrite"]
        print(f"{label}: {run(*command, **cache)[0]:.1f} s")
    print(f"--help: {run('--help')[0]:.2f} s")


def real(folder: Path) -> None:
    """The tables with the most strata."""
    for name, layout in (("enterotype.tsv", "rows"), ("who.csv", "columns")):
        seconds, _ = run("scan", tables.DATA / name, "--variables", layout, "-o", folder / name)
        print(f"{name}: {seconds:.1f} s")


def cells(folder: Path) -> None:
    """Single cells: the most variable genes with their report, then every gene, adjusted."""
    source, some, every = tables.DATA / "pbmc_facs", folder / "some", folder / "every"
    for label, *command in (
        ("2,000 most variable", "scan", source, "--most-variable", 2000, "-o", some),
        ("on one core", "scan", source, "--most-variable", 2000, "--n-jobs", 1, "-o", folder / "1"),
        ("their report", "report", some),
        ("every gene", "scan", source, "--adjust-depth", "-o", every),
    ):
        seconds, peak = run(*command)
        info = micscan.open_scan(command[-1]).info
        counts = f"{info['pairs_tested']:,} pairs, {info['pairs_kept']:,} kept"
        print(f"{label}: {counts}, {seconds:.1f} s, {peak:.2f} GiB", flush=True)


def _scan(folder: Path, samples: int, variables: int, *flags: object) -> Path:
    source, out = folder / "table.parquet", folder / f"{variables}.scan"
    tables.correlated(samples, variables, 0.9).to_parquet(source)
    seconds, peak = run("scan", source, "-o", out, *flags)
    info = micscan.open_scan(out).info
    tested, kept = info["pairs_tested"], info["pairs_kept"]
    assert tested == variables * (variables - 1) // 2
    size = sum(part.stat().st_size for part in (out / "pairs").iterdir()) / 2**30
    print(
        f"{variables:,} by {samples}: {tested:,} pairs, {kept:,} kept ({kept / tested:.0%}, "
        f"{size:.2f} GiB), {seconds:.1f} s, {seconds / tested * 1e6:.2f} µs a pair, {peak:.2f} GiB"
    )
    return out


def transcriptome(folder: Path) -> None:
    """2e8 pairs of which many are kept, and their ranked export."""
    _scan(folder, 128, 2_000)
    out = _scan(folder, 128, 20_000)
    by_excess = ["top", out, "--rank-by", "excess"]
    for command in (["top", out], by_excess, ["export", out, folder / "ranked.parquet"]):
        seconds, peak = run(*command)
        print(*command[::3], f"{seconds:.1f} s, {peak:.2f} GiB")


def wide(folder: Path) -> None:
    """1.8e9 pairs."""
    _scan(folder, 38, 60_000, "--min-mic", 0.8)


if __name__ == "__main__":
    checks = {check.__name__: check for check in (start, real, cells, transcriptome, wide)}
    for name in sys.argv[1:] or checks:
        with tempfile.TemporaryDirectory() as temporary:
            checks[name](Path(temporary))
