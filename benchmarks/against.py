"""Whole default scans: the working tree against a commit, in turns on one core.

    python -m benchmarks.against COMMIT [CASE ...] [--rounds N] [--avx2] [--matrix]

Each tree runs in a process of its own, with compiled code cached. The ratio is the median over the
rounds.
"""

import argparse
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import confounded, speed, studies, tables

ROOT = Path(__file__).resolve().parents[1]
# Reads the file of a call's arguments from each line, and answers with its seconds. The first call
# on each table is a small one, which loads the kernels.
_TIMER = """
import pickle, sys, tempfile, time, warnings, micscan
warnings.simplefilter("ignore")
def run(whole, data, options):
    with tempfile.TemporaryDirectory() as out:
        started, function = time.perf_counter(), micscan.scan if whole else micscan.matrix
        function(data, *[out] * whole, n_jobs=1, progress=False, **options)
        return time.perf_counter() - started
seen = set()
for path in sys.stdin:
    with open(path.rstrip("\\n"), "rb") as file:
        whole, data, options = pickle.load(file)
    if path not in seen:
        seen.add(path)
        whole_table = "adjust" in options and "sample_sheet" not in options
        step = 1 if whole_table else data.shape[1] // (300 if data.shape[1] > 1900 else 8)
        run(whole, getattr(data, "iloc", data)[:, ::step], options)
    print(run(whole, data, options), flush=True)
"""


def _first(name: str, variables: int) -> pd.DataFrame:
    return tables.real(name).iloc[:, :variables]


def _with_gaps(share: float | None) -> pd.DataFrame:
    """The leukaemia table with a share of its values missing, or else one in each variable."""
    table = _first("leukemia_all.tsv.gz", 900)
    chances = np.random.default_rng(0).random(table.shape)
    return table.mask(chances == chances.min(axis=0) if share is None else chances < share)


def _atlas(genes: str, *adjust: str) -> tuple[Any, dict[str, Any]]:
    counts, sheet = tables.atlas(100_000, genes)
    return counts, {"sample_sheet": sheet, "adjust": list(adjust)} if adjust else {}


def _small_genes() -> Any:
    """Those of the transcriptome with at most four distinct values."""
    counts = tables.transcriptome(30_000)[0].tocsc()
    stored = np.split(counts.data, counts.indptr[1:-1])
    return counts[:, [at for at, own in enumerate(stored) if len(np.unique(own)) < 4]]


def _adjusted(data: Any, sheet: pd.DataFrame, **options: Any) -> tuple[Any, dict[str, Any]]:
    sheet = sheet.apply(lambda column: pd.to_numeric(column) if column.name == "age" else column)
    return data, {"sample_sheet": sheet, "adjust": list(sheet), "trend": True} | options


def _leukemia(variables: int) -> tuple[Any, dict[str, Any]]:
    sheet = confounded.sheet("leukemia_all_samples.tsv")
    sheet = sheet.assign(BT=sheet.BT.str[0])[["BT", "sex", "age"]]
    return _adjusted(_first("leukemia_all.tsv.gz", variables), sheet)


def _cells(*columns: str) -> tuple[Any, dict[str, Any]]:
    sheet = confounded.sheet("pbmc_facs_cells.tsv.gz")[list(columns)]
    return _adjusted(tables.cells().iloc[:, ::2], sheet, adjust_depth=True)


def _with_trend(case: confounded.Case) -> tuple[Any, dict[str, Any]]:
    return case.data, case.options | {"trend": True}


def _simulated(make: Callable[..., Any], samples: int, variables: int, *more: Any) -> Any:
    random = np.random.default_rng(0)
    return _with_trend(make(random, confounded.noise(random, samples, variables), *more))


# Each gives a table, or a table and options.
CASES: dict[str, Callable[[], Any]] = {
    "panel": partial(_atlas, "PANEL"),
    "common": partial(_atlas, "COMMON"),
    "small-genes": _small_genes,
    "sixth": lambda: tables.transcriptome(30_000)[0][:, ::6],
    "transcriptome": lambda: tables.transcriptome(30_000)[0],
    "pbmc": lambda: tables.real("pbmc_facs").sparse.to_coo().tocsr(),
    "pickrell": lambda: speed.MORE["pickrell"]().iloc[:, ::3],
    **speed.REAL,
    "leukemia": partial(_first, "leukemia_all.tsv.gz", 4000),
    "ecoli": partial(_first, "ecoli_precise.tsv.gz", 1800),
    "missing": partial(_with_gaps, 0.1),
    "one-gap": partial(_with_gaps, None),
    "uniform-500": partial(tables.uniform, 500, 1200),
    "uniform-1000": partial(tables.uniform, 1000, 700),
    "uniform-5000": partial(tables.uniform, 5000, 200),
    "auto-20000": lambda: (tables.uniform(20_000, 256), {"alpha": "auto"}),
    "adjusted-leukemia": partial(_leukemia, 3000),
    "adjusted-600": partial(_leukemia, 600),
    "adjusted-gtex": lambda: _adjusted(
        speed.REAL["gtex"](), confounded.sheet("gtex_520_samples.tsv.gz")[["tissue"]]
    ),
    "adjusted-visits": partial(_simulated, confounded.visits, 120, 1500, 4),
    "adjusted-5000": partial(_simulated, confounded.clinical, 5000, 200),
    "adjusted-gaps": lambda: (_with_gaps(0.1), _leukemia(900)[1]),
    "adjusted-gut": lambda: _with_trend(studies.gut()),
    "adjusted-cells": partial(_cells, "celltype"),
    "adjusted-depth": _cells,
    "adjusted-panel": partial(_atlas, "PANEL", "depth", "type"),
    "adjusted-transcriptome": lambda: _adjusted(*tables.transcriptome(30_000)),
    "adjusted-nhanes": lambda: (
        pd.read_csv(tables.DATA / "nhanes.tsv.gz", sep="\t", low_memory=False),
        {"adjust": ["Age", "Gender"], "trend": True, "categorical": True},
    ),
}


def _start(tree: Path, environment: dict[str, str]) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = environment | {"PYTHONPATH": str(tree)}
    timer = subprocess.Popen([sys.executable, "-c", _TIMER], cwd=tree, env=environment, **pipes)
    if hasattr(os, "sched_setaffinity"):  # on a shared host, two cores can differ for minutes
        os.sched_setaffinity(timer.pid, {max(os.sched_getaffinity(0))})
    return timer


def _time(timer: subprocess.Popen, request: Path) -> float:
    print(request, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def export(commit: str) -> Path:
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
    parser.add_argument("--matrix", action="store_true", help="time the scoring alone")
    args = parser.parse_intermixed_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    environment = dict(os.environ) | (speed.AVX2 if args.avx2 else {})
    print(f"| Data | {args.commit}, seconds | Working tree | Ratio | Lowest and highest |")
    with (
        tempfile.TemporaryDirectory() as folder,
        _start(export(args.commit), environment) as then,
        _start(ROOT, environment) as now,
    ):
        for case in args.cases or CASES:
            given, path = CASES[case](), Path(folder, case)
            data, options = given if isinstance(given, tuple) else (given, {})
            path.write_bytes(pickle.dumps((not args.matrix, data, options)))
            rounds = [(_time(then, path), _time(now, path)) for _ in range(args.rounds)]
            ratios = [before / after for before, after in rounds]
            cells = [f"{each:.3g}" for each in np.median(rounds, axis=0)]
            cells += [f"{statistics.median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}"]
            print("|", " | ".join([case, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
