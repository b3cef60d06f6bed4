"""A panel of 400 genes in a million cells.

python -m benchmarks.atlas [growth commands interrupt]
"""

import multiprocessing
import re
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
from scipy import sparse

import micscan
from benchmarks import scale, tables
from micscan._settings import Settings
from micscan.engine.entries.estimate import estimate
from micscan.inputs.any_input import load


def _scan(path: Path) -> str:
    warnings.simplefilter("ignore")
    counts = sparse.load_npz(path)
    micscan.scan(counts[:, ::50], path.with_suffix(".small"), n_jobs=1)  # loads the kernels
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    before, started = psutil.Process().memory_info().rss, time.perf_counter()
    micscan.scan(counts, path.with_suffix(".scan"), n_jobs=1)
    seconds = time.perf_counter() - started
    peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    expected = estimate(load(counts), None, None, Settings(), 1).seconds
    return f"{seconds:.1f} s, {(peak - before) / 2**30:.2f} GiB more, dry run {expected:.1f} s"


def growth(folder: Path) -> None:
    """Scans on one core in a fresh process, with their memory beyond the input's, on Linux."""
    counts = tables.atlas(10**6, "PANEL")[0]
    for cells in (10**5, 10**6):
        sparse.save_npz(path := folder / f"{cells}.npz", counts[:cells], compressed=False)
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            print(f"{cells:,} cells: {pool.submit(_scan, path).result()}", flush=True)


def _panel(folder: Path) -> Path:
    import anndata

    if not (path := folder / "panel.h5ad").exists():
        counts, sheet = tables.atlas(10**6, "PANEL")
        anndata.AnnData(counts, sheet.rename(index=str)).write_h5ad(path)
    return path


def commands(folder: Path) -> None:
    """From a file to a report, on every core."""
    for name, *given in (
        ("panel", _panel(folder), "--adjust", "depth", "type"),
        ("blood", tables.DATA / "pbmc_facs", "--most-variable", 2000, "--adjust-depth"),
    ):
        out = folder / name
        for command in (["scan", *given, "-o", out, "--progress"], ["report", out]):
            with (folder / "log").open("w") as log:
                seconds, peak = scale.run(*command, errors=log)
            bars = re.findall(r"^(\w+):[^\n]*?(\d\d:\d\d)", (folder / "log").read_text(), re.M)
            stages = dict(sorted(bars, key=lambda bar: bar[1]))
            print(f"{name}, {command[0]}: {seconds:.1f} s, {peak:.2f} GiB", stages, flush=True)
        print(micscan.open_scan(folder / name))


def interrupt(folder: Path) -> None:
    """Ctrl-C on one core: before the first tile, then in each later stage, and the resumed scan."""
    command = [sys.executable, "-m", "micscan", "scan", _panel(folder), "--n-jobs", "1"]
    command += ["-o", folder / "out"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    for wait in (5, 15, 15):
        process = subprocess.Popen(
            command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **quiet
        )
        time.sleep(wait)
        process.send_signal(signal.SIGINT)
        started, code = time.perf_counter(), process.wait()
        tiles = len(list((folder / "out" / "work" / "tiles").glob("*")))
        print(
            f"after {wait} s: exit {code} in {time.perf_counter() - started:.1f} s, {tiles} tiles"
        )
    print(f"resumed in {scale.run(*command[3:])[0]:.1f} s:", micscan.open_scan(folder / "out"))


if __name__ == "__main__":
    checks = {check.__name__: check for check in (growth, commands, interrupt)}
    with tempfile.TemporaryDirectory() as temporary:
        for name in sys.argv[1:] or checks:
            checks[name](Path(temporary))
