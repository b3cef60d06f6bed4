"""Kill scans at random moments, run them again, and compare with an undisturbed one.

python -m benchmarks.kills
"""

import collections
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import micscan
from benchmarks import tables

KILLS, INTERRUPTS = 20, 5


def start(source: Path, out: Path, n_jobs: int) -> psutil.Popen:
    code = f"import micscan; micscan.scan({str(source)!r}, {str(out)!r}, n_jobs={n_jobs})"
    return psutil.Popen(
        [sys.executable, "-c", code],
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )


def stage(out: Path, tiles: int) -> str:
    """How far a scan had come, going by its files."""
    if (out / "pairs").exists():
        return "finishing"
    if any(out.glob("work/run-*/pairs/*")):
        return "writing"
    done = len(list(out.glob("work/tiles/*")))
    return "nulls and correction" if done >= tiles else "scoring" if done else "starting"


def workers_of(process: psutil.Process) -> list[psutil.Process]:
    """Those that are still alive."""
    workers = []
    for child in process.children():
        with contextlib.suppress(psutil.NoSuchProcess):
            workers += [child] * ("LokyProcess" in str(child.cmdline()))
    return workers


def seconds_to_end(processes: list[psutil.Process]) -> float:
    started = time.perf_counter()
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
    return time.perf_counter() - started


def main(folder: Path) -> None:
    source, random = folder / "table.parquet", np.random.default_rng(0)
    tables.correlated(256, 2600, 0.9).to_parquet(source)
    expected = micscan.scan(source, folder / "calm", n_jobs=1).to_pandas()
    tiles = len(list((folder / "calm" / "pairs").iterdir()))
    hit, slowest = collections.Counter(), collections.defaultdict(float)
    for trial in range(KILLS + INTERRUPTS):
        out = folder / str(trial)
        # Short stages would rarely be hit by the clock alone, so each trial aims at one.
        aim = ("starting", "scoring", "nulls and correction", "writing")[trial // 2 % 4]
        blow = "Ctrl-C" if trial >= KILLS else ("parent", "worker")[trial % 2]
        process = start(source, out, 2)
        while not out.exists() or stage(out, tiles) not in (aim, "finishing"):
            time.sleep(0.005)
        time.sleep(random.uniform(0, 1.2 if aim in ("starting", "scoring") else 0.25))
        workers = workers_of(process)
        blow = "parent" if blow == "worker" and not workers else blow
        hit[blow, stage(out, tiles)] += 1
        with contextlib.suppress(psutil.NoSuchProcess):  # it may just have finished
            if blow == "Ctrl-C":
                os.killpg(process.pid, signal.SIGINT)
            else:
                (workers[0] if blow == "worker" else process).kill()
        slowest[blow] = max(slowest[blow], seconds_to_end([process, *workers]))
        process.wait()
        assert start(source, out, 1 + trial % 3).wait() == 0
        assert micscan.open_scan(out).to_pandas().equals(expected), (trial, blow)
    print(f"All {KILLS + INTERRUPTS} reruns gave the same {len(expected):,} rows.")
    print(*(f"{blow}, {when}: {count}" for (blow, when), count in sorted(hit.items())), sep="\n")
    print("Most seconds until all had ended:", {k: round(v, 2) for k, v in slowest.items()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
