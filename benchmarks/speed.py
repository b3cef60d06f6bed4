"""micscan beside its peers, end to end and on one core each.

    python -m benchmarks.speed [CASE ...]

micscan runs `scan` at its defaults, from a DataFrame to a finished folder, with compiled code
cached, on the whole of a real table or on enough simulated variables to take 10 seconds.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd

import micscan
from benchmarks import peers, tables
from micscan._settings import Settings

LEAST_SECONDS, PEER_SECONDS = 10, 3
REAL: dict[str, Callable[[], pd.DataFrame]] = {
    "leukemia": partial(tables.real, "leukemia_all.tsv.gz"),
    "golub": partial(tables.real, "golub.tsv"),
    "spellman": partial(tables.real, "spellman.csv"),
    "cells": tables.cells,
    "cells-400": lambda: tables.cells().iloc[:, ::5],
    "cells-normalised": lambda: tables.cells(normalised=True).iloc[:, ::10],
    "gtex": partial(tables.real, "gtex_520.tsv.gz"),
    "genera": partial(tables.real, "gut_kim_genera.tsv.gz"),
    "who": partial(tables.real, "who.csv"),
    "survey": tables.survey,
}
# Tables that run only when named.
MORE: dict[str, Callable[[], pd.DataFrame]] = {
    "enterotype": partial(tables.real, "enterotype.tsv"),
    "pickrell": partial(tables.real, "pickrell_counts.tsv.gz"),
    "whole-survey": partial(tables.real, "nhanes.tsv.gz"),
    "panel": lambda: pd.DataFrame.sparse.from_spmatrix(tables.atlas(100_000, "PANEL")[0]),
}
SIMULATED: dict[str, Callable[[int], pd.DataFrame]] = {
    "uniform-500": partial(tables.uniform, 500),
    "uniform-1000": partial(tables.uniform, 1000),
    "uniform-5000": partial(tables.uniform, 5000),
}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
AVX2_CASES = ["golub", "uniform-1000"]


def time_scan(table: pd.DataFrame, n_jobs: int = 1) -> tuple[float, int]:
    """Seconds for a scan, and the pairs that it tested."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        started = time.perf_counter()
        scan = micscan.scan(table, folder, n_jobs=n_jobs, progress=False)
        return time.perf_counter() - started, scan.info["pairs_tested"]


def load_kernels() -> None:
    """Compile every kernel of a scan, or read it from the cache."""
    table = tables.correlated(50, 8, 2.0)
    table.iloc[0, 0] = None
    time_scan(table)


def run_case(case: str) -> tuple[pd.DataFrame, float, int]:
    """The case's table, with the seconds and the pairs of its scan."""
    if case not in SIMULATED:
        table = (REAL | MORE)[case]()
        return table, *time_scan(table)
    variables = 128
    while True:
        table = SIMULATED[case](variables)
        seconds, pairs = time_scan(table)
        if seconds >= LEAST_SECONDS:
            return table, seconds, pairs
        variables = int(variables * min(math.sqrt(1.5 * LEAST_SECONDS / seconds), 4))


def compare(case: str) -> None:
    """Print one row of the comparison."""
    table, seconds, pairs = run_case(case)
    fewest = Settings().fewest_rows(len(table))
    others = peers.seconds_per_pair(
        table.to_numpy(float).T, fewest_rows=fewest, seconds=PEER_SECONDS
    )
    cells = [
        case + (" (AVX2)" if os.environ.get("NUMBA_CPU_NAME") == AVX2["NUMBA_CPU_NAME"] else ""),
        f"{len(table):,}",
        f"{pairs:,}",
        f"{seconds:.1f}",
        f"{float(f'{seconds / pairs * 1e6:.3g}'):,g}",
        *(f"{others.get(peer, math.nan) * 1e6:,.0f}" for peer in ("minerva", "fast-mine")),
        f"{min(others.values(), default=math.nan) * pairs / seconds:,.0f}",
    ]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    cases = [*REAL, *SIMULATED, "avx2"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*cases, *MORE]))
    chosen = parser.parse_args().cases or cases
    if unknown := set(chosen) - {*cases, *MORE}:
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    load_kernels()
    if chosen != AVX2_CASES:
        print(
            "| Data | n | Pairs | Seconds | µs a pair | minerva | fast-mine | Ratio |", flush=True
        )
    for case in chosen:
        if case == "avx2":
            command = [sys.executable, "-m", "benchmarks.speed", *AVX2_CASES]
            subprocess.run(command, env=os.environ | AVX2, check=True)
        else:
            compare(case)


if __name__ == "__main__":
    main()
