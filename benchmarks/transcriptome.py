"""12,000 genes of simulated cells: beside the peers, as commands, and in ten times the cells.

python -m benchmarks.transcriptome [peers limit commands large serial]
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.linalg.blas import ssyrk
from threadpoolctl import threadpool_limits

import micscan
from benchmarks import peers as timed_peers
from benchmarks import scale, speed, tables
from micscan._settings import Resolution
from micscan.kernels.partition import partition_values

_ADJUSTED = ["--trend", "--adjust", "depth", "type"]
# Gives the seconds of a command, and the processor's seconds in its process and in its workers.
_SERIAL = """
import sys, time, psutil
from micscan.cli import main
started = time.perf_counter()
main(sys.argv[1:])
workers = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
print(time.perf_counter() - started, time.process_time(), workers)
"""


def _file(cells: int) -> Path:
    """It is kept in `build`, as the large one takes minutes to make."""
    import anndata

    if not (path := Path(__file__).parents[1] / "build" / f"atlas-{cells}.h5ad").exists():
        counts, sheet = tables.transcriptome(cells)
        path.parent.mkdir(exist_ok=True)
        anndata.AnnData(counts, sheet.rename(index=str)).write_h5ad(path)
    return path


def _dry_run(*arguments: object) -> None:
    command = [sys.executable, "-m", "micscan", "scan", *map(str, arguments), "--dry-run"]
    print(subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL), flush=True)


def peers(_: Path) -> None:
    """A scan, Pearson's matrix in float32, and the peers on a sample of the pairs, on one core."""
    counts = tables.transcriptome(30_000)[0]
    speed.time_scan(counts[:, ::40])
    seconds, pairs = speed.time_scan(counts)
    print(f"scan: {seconds:.0f} s, {seconds / pairs * 1e6:.2f} µs a pair")
    with threadpool_limits(1):
        started, values = time.perf_counter(), counts.astype(np.float32).toarray(order="F")
        values -= values.mean(axis=0)
        values /= np.sqrt(np.einsum("sv,sv->v", values, values))
        ssyrk(1, values, trans=1)
        print(f"Pearson by BLAS: {(time.perf_counter() - started) / pairs * 1e6:.2f} µs a pair")
    some = counts[:, np.random.default_rng(0).choice(counts.shape[1], 100, replace=False)]
    for name, each in timed_peers.seconds_per_pair(some.T.toarray(), seconds=10).items():
        print(
            f"{name}: {each * 1e6:,.0f} µs a pair, {each * pairs / seconds:,.0f} times", flush=True
        )


def limit(_: Path) -> None:
    """The distinct entropy terms and the programme's steps, by the values of the larger side."""
    counts, budget = tables.transcriptome(30_000)[0].tocsc(), Resolution().budget(30_000)
    sides = [_work_of_side(counts[:, [at]].toarray().ravel(), budget) for at in range(12_000)]
    values, bins, spans, steps = np.array(sides).T
    found: dict[str, Counter] = {}
    for at in range(len(values)):
        partners = (values < values[at]) | ((values == values[at]) & (np.arange(len(values)) < at))
        # A rectangle that both orientations need counts once.
        terms = bins[at] * spans + spans[at] * bins - bins[at] * bins
        found.setdefault(f"up to {2 ** int(np.ceil(np.log2(values[at])))}", Counter()).update(
            pairs=int(partners.sum()),
            terms=terms[partners].sum(),
            steps=(steps[at] + steps)[partners].sum(),
        )
    for name, work in [*found.items(), ("all", sum(found.values(), Counter()))]:
        print(name, ", ".join(f"{count:.2g} {kind}" for kind, count in work.items()))


def _work_of_side(values: np.ndarray, budget: int) -> tuple[int, int, int, int]:
    """Its values, its distinct bins and spans of clumps, and the steps over those clumps."""
    ends = np.append(0, np.cumsum(np.unique(values, return_counts=True)[1]))

    def cut(size: int) -> tuple[int, ...]:
        edges = np.empty(len(ends), int)
        return tuple(edges[: partition_values.py_func(ends, len(ends) - 1, size, edges) + 1])

    bins, clumps = {(0, len(ends) - 1)}, {}
    for size in range(2, budget // 2 + 1):
        bins |= set(zip(edges := cut(size), edges[1:], strict=False))
        if len(edges) == len(ends):
            break
    for parts in range(2, int(budget**0.5) + 1):
        clumps[cut(5 * parts)] = parts
    spans = {(low, high) for edges in clumps for high in edges for low in edges if low < high}
    steps = sum(
        (len(edges) - k) * (len(edges) - k + 1) // 2
        for edges, parts in clumps.items()
        for k in range(2, min(parts, len(edges)) + 1)
    )
    return len(ends) - 1, len(bins), len(spans), steps


def commands(folder: Path) -> None:
    """From a file to a report, on every core."""
    _dry_run(_file(30_000))
    for command in (["scan", _file(30_000), "-o"], ["modules"], ["report"]):
        seconds, peak = scale.run(*command, folder / "out")
        print(f"{command[0]}: {seconds:.0f} s, {peak:.2f} GiB", flush=True)
    print(micscan.open_scan(folder / "out"))


def large(folder: Path) -> None:
    """300,000 cells on two workers: whole, and then with Ctrl-C in its course and resumed."""
    command = ["scan", _file(300_000), "--n-jobs", 2]
    _dry_run(*command[1:])
    seconds, peak = scale.run(*command, "-o", folder / "whole")
    print(f"{seconds:.0f} s, {peak:.2f} GiB", micscan.open_scan(folder / "whole"), flush=True)
    command += ["-o", folder / "resumed"]
    for share in (0.02, 0.2, 0.4):
        process = subprocess.Popen(
            [sys.executable, "-m", "micscan", *map(str, command)],
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            stderr=subprocess.DEVNULL,
        )
        time.sleep(share * seconds)
        process.send_signal(signal.SIGINT)
        started, code = time.perf_counter(), process.wait()
        tiles = len(list((folder / "resumed" / "work" / "tiles").glob("*")))
        print(f"exit {code} in {time.perf_counter() - started:.1f} s, {tiles} tiles", flush=True)
    print(f"resumed in {scale.run(*command)[0]:.0f} s", micscan.open_scan(folder / "resumed"))


def serial(folder: Path) -> None:
    """The share of the processor's time that the calling process takes, on two workers."""
    for options in ([], _ADJUSTED):
        command = ["scan", _file(30_000), *options, "-o", folder / "out", "--overwrite"]
        found = subprocess.check_output(
            [sys.executable, "-c", _SERIAL, *map(str, command), "--n-jobs", "2"],
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        seconds, own, workers = map(float, found.split()[-3:])
        print(
            *options, f"{seconds:.0f} s; the caller used {own:.1f} of {own + workers:.0f} s of CPU"
        )


if __name__ == "__main__":
    checks = {check.__name__: check for check in (peers, limit, commands, large, serial)}
    for name in sys.argv[1:] or checks:
        with tempfile.TemporaryDirectory() as temporary:
            checks[name](Path(temporary))
