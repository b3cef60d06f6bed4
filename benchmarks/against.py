"""Scoring alone, through `matrix`: the working tree against a commit, in turns on one core.

    python -m benchmarks.against COMMIT [CASE ...] [--rounds N] [--avx2]

Each tree runs in a process of its own, with compiled code cached. The ratio is the median over the
rounds.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import tables
from benchmarks.speed import AVX2

ROOT = Path(__file__).resolve().parents[1]
# Reads a table's file and an alpha from each line, and answers with the seconds of its matrix.
_TIMER = """
import sys, time, warnings, numpy, micscan
warnings.simplefilter("ignore")
for line in sys.stdin:
    alpha, path = line.rstrip("\\n").split(" ", 1)
    values, alpha = numpy.load(path), alpha if alpha == "auto" else float(alpha)
    micscan.matrix(values[:, :6], alpha=alpha, n_jobs=1)
    started = time.perf_counter()
    micscan.matrix(values, alpha=alpha, n_jobs=1)
    print(time.perf_counter() - started, flush=True)
"""


def _first(name: str, variables: int) -> pd.DataFrame:
    return tables.real(name).iloc[:, :variables]


def _with_gaps(share: float | None) -> pd.DataFrame:
    """The leukaemia table with a share of its values missing, or else one in each variable."""
    table = _first("leukemia_all.tsv.gz", 900)
    lots = np.random.default_rng(0).random(table.shape)
    return table.mask(lots == lots.min(axis=0) if share is None else lots < share)


CASES: dict[str, Callable[[], pd.DataFrame]] = {
    "golub": partial(tables.real, "golub.tsv"),
    "leukemia": partial(_first, "leukemia_all.tsv.gz", 2048),
    "ecoli": partial(_first, "ecoli_precise.tsv.gz", 1280),
    "uniform-1000": partial(tables.uniform, 1000, 448),
    "missing": partial(_with_gaps, 0.1),
    "one-gap": partial(_with_gaps, None),
    "uniform-4000": partial(tables.uniform, 4000, 256),
    "cells": tables.cells,
    "cells-400": lambda: tables.cells().iloc[:, ::5],
    "auto-20000": partial(tables.uniform, 20_000, 256),
}


def _start(tree: Path, environment: dict[str, str]) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = environment | {"PYTHONPATH": str(tree)}
    timer = subprocess.Popen([sys.executable, "-c", _TIMER], cwd=tree, env=environment, **pipes)
    if hasattr(os, "sched_setaffinity"):  # on a shared host, two cores can differ for minutes
        os.sched_setaffinity(timer.pid, {max(os.sched_getaffinity(0))})
    return timer


def _time(timer: subprocess.Popen, request: str) -> float:
    print(request, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def _export(commit: str) -> Path:
    """The commit's package, in a folder that keeps its compiled code from run to run."""
    name = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
    tree = ROOT / "build" / "against" / name
    if not (tree / "micscan").exists():
        tree.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", name, "micscan"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    return tree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--avx2", action="store_true", help="limit both trees to AVX2")
    args = parser.parse_intermixed_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    environment = dict(os.environ) | (AVX2 if args.avx2 else {})
    print(f"| Data | {args.commit}, µs a pair | Working tree | Ratio | Lowest and highest |")
    with (
        tempfile.TemporaryDirectory() as folder,
        _start(_export(args.commit), environment) as then,
        _start(ROOT, environment) as now,
    ):
        for case in args.cases or CASES:
            table, path = CASES[case](), Path(folder, "table.npy")
            np.save(path, table.to_numpy(float))
            request = f"{'auto' if case.startswith('auto') else 0.6} {path}"
            rounds = [(_time(then, request), _time(now, request)) for _ in range(args.rounds)]
            pairs, ratios = table.shape[1] * (table.shape[1] - 1) / 2, [a / b for a, b in rounds]
            cells = [f"{each / pairs * 1e6:.3g}" for each in np.median(rounds, axis=0)]
            cells += [f"{statistics.median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}"]
            print("|", " | ".join([case, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
