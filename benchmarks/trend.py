"""What `trend` and `max_correlation` keep, whether that holds, and its cost.

python -m benchmarks.trend [kept missed planted cost memory]
"""

import functools
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import micscan
from benchmarks import adjusting, confounded, speed, tables
from benchmarks.adjusting import scan
from micscan._settings import Settings
from micscan.engine.entries.estimate import estimate
from micscan.inputs.any_input import load


@functools.cache
def _gut() -> tuple[pd.DataFrame, pd.DataFrame]:
    genera = tables.real("gut_kim_genera.tsv.gz")
    return genera, tables.real("gut_kim_metabolites.tsv.gz").loc[genera.index]


def _tables() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    leukemia, (genera, metabolites) = tables.real("leukemia_all.tsv.gz"), _gut()
    leukemia = leukemia[leukemia.var().nlargest(1200).index]
    yield "golub", tables.real("golub.tsv").iloc[:, :1200], {}
    yield "leukemia", leukemia, {}
    yield "leukemia, less 5 components", leukemia, {"adjust_components": 5}
    yield "spellman", tables.real("spellman.csv").iloc[:, :1200], {}
    yield "gut", genera.loc[:, (genera > 0).mean() > 0.2], {"other": metabolites}


def _passes(p: pd.Series) -> np.ndarray:
    return stats.false_discovery_control(p.fillna(1)) <= 0.05


def _by_students_t(every: pd.DataFrame) -> np.ndarray:
    t = every.spearman.abs() * np.sqrt((every.n - 2) / (1 - every.spearman**2))
    return _passes(pd.Series(2 * stats.t.sf(t, every.n - 2)))


def kept() -> None:
    """The pairs of Student's t, p_trend, TICe and the one list; then its shares of the three."""
    for name, table, options in _tables():
        every = scan(table, fdr=None, trend=True, **options)
        spearman, tic, both = _by_students_t(every), _passes(every.p_tic), every.q_value <= 0.05
        exact = _passes(every.p_trend)
        cells = [f"{each.sum():,}" for each in (spearman, exact, tic, both)]
        cells += [f"{both[each].mean():.1%}" for each in (spearman, exact, tic)]
        print("|", " | ".join([name, *cells, f"{tic[spearman].mean():.0%}"]), "|", flush=True)


def missed() -> None:
    """The share of what "auto" and "either" return that SciPy's two screens keep."""
    for name in ("leukemia_all.tsv.gz", "ecoli_precise.tsv.gz"):
        table = tables.real(name)
        table = table.loc[:, table.nunique() > 1]
        screens = [_screen(np.corrcoef(each.T), len(table)) for each in (table.rank(), table)]
        for bound in ("auto", "either"):
            started = time.perf_counter()
            found = scan(table, max_correlation=bound)
            seconds = time.perf_counter() - started
            x, y = (table.columns.get_indexer(found[end]) for end in "xy")
            ranks, values = (each[x, y] for each in screens)
            print(
                f"{name}, {bound}: {len(found):,} pairs in {seconds:.0f} s. Spearman's keeps "
                f"{ranks.mean():.2%}, Pearson's {values.mean():.2%} ({values[:100].sum()} of the "
                f"best 100), and either {(ranks | values).mean():.2%}",
                flush=True,
            )


def _screen(r: np.ndarray, n: int) -> np.ndarray:
    """Which of a matrix of coefficients pass Student's t and Benjamini-Hochberg at 0.05."""
    upper, null = np.sort(np.abs(r[~np.tri(len(r), dtype=bool)])), stats.beta(n / 2 - 1, n / 2 - 1)
    kept, before = len(upper), 0
    while kept != before:  # it falls to the largest count that its own level lets pass
        least = 2 * null.isf(0.025 * kept / len(upper)) - 1
        kept, before = len(upper) - np.searchsorted(upper, least), kept
    return np.abs(r) >= least


def planted() -> None:
    """The false discovery proportion, with 15 lines and 15 parabolas among 100 columns."""
    runs = np.array(Parallel(-1)(map(delayed(_plant_once), range(40))))
    for name, (false, true) in zip(
        ("trend", "auto", "either", "draws"), runs.transpose(1, 2, 0), strict=True
    ):
        error = false.std() / np.sqrt(len(runs))
        print(f"{name}: {false.mean():.3f} ± {error:.3f}, with {true.mean():.1f} pairs found")


def _plant_once(seed: int) -> list[tuple[float, int]]:
    random = np.random.default_rng(seed)
    base = confounded.noise(random, 150, 100)
    x, y = base[:, :60:2], base[:, 1:60:2]
    y[:, :15], y[:, 15:] = 0.6 * x[:, :15] + 0.8 * y[:, :15], (x**2 - 1 + y / 2)[:, 15:] / 1.5
    counts, options = confounded.simulated_counts(random, base.clip(-5, 5), 3, 1.0)
    results = [
        scan(tables.named(base), trend=True),
        scan(tables.named(base), max_correlation="auto"),
        scan(tables.named(base), max_correlation="either"),
        scan(counts, adjust_draws=8, **options),
    ]
    true = [len(adjusting.planted_pairs(result)) for result in results]
    return [((len(r) - t) / max(len(r), 1), t) for r, t in zip(results, true, strict=True)]


def _seconds(table: pd.DataFrame, **options: Any) -> float:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        started = time.perf_counter()
        micscan.scan(table, folder, n_jobs=1, progress=False, **options)
        return time.perf_counter() - started


def _ratio(table: pd.DataFrame, plain: dict[str, Any], more: dict[str, Any]) -> str:
    _seconds(table.iloc[:, :40], **plain | more)  # loads the kernels
    rounds = [(_seconds(table, **plain), _seconds(table, **plain | more)) for _ in range(3)]
    ratio = statistics.median(after / before for before, after in rounds)
    return f"{ratio:.2f} times {statistics.median(before for before, _ in rounds):.1f} s"


def cost() -> None:
    """Scans on one core, in turns. The columns are shuffled, so that both keep as many pairs."""
    for name, variables in {
        "golub": 4000,
        "leukemia": 2500,
        "cells": 600,
        "genera": 500,
        "who": 400,
    }.items():
        table = tables.shuffled(speed.REAL[name]().iloc[:, :variables], 0)
        with warnings.catch_warnings(action="ignore"):
            dry = estimate(load(table), None, None, Settings(trend=True), 1).seconds
        print(
            f"trend, {name}: {_ratio(table, {}, {'trend': True})}; dry run {dry:.1f} s", flush=True
        )


def _peak(variables: int) -> str:
    _seconds(tables.uniform(38, variables), trend=True)
    return (
        f"{variables:,} variables: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MiB"
    )


def memory() -> None:
    """The peak of a fresh process that scans with the trend, at ten times the pairs, on Linux."""
    for variables in (4000, 12_650):
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            print(pool.submit(_peak, variables).result())


if __name__ == "__main__":
    runs = (kept, missed, planted, cost, memory)
    checks = {run.__name__: run for run in runs}
    for name in sys.argv[1:] or checks:
        started = time.perf_counter()
        checks[name]()
        print(f"({name}: {time.perf_counter() - started:.0f} s)\n", flush=True)
