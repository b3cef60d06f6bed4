"""Whether p and q mean what they say.

python -m benchmarks.calibration [CHECK ...]

The checks are tails, extension, shuffled[:TABLE], poisson, planted, lone, datasaurus and noise.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import micscan
from benchmarks import speed, tables

SHUFFLES = {"enterotype": 10, "genera": 6, "who": 16, "gtex": 6, "cells-400": 6, "whole-survey": 20}
# Nearly every pair of these is a stratum of its own, so their thirds are scanned apart, for speed.
IN_THIRDS = {"whole-survey"}
PLANTED_TABLES = 50
LEVELS = (0.05, 1e-3, 1e-5)
_TESTS = ("p_tic", "p_trend", "p_value")


def tails() -> None:
    """The shared null against brute force, over ten seeds."""
    truth = pd.read_csv(tables.DATA.parent / "expected" / "null_tails.csv")
    for n, rows in truth.groupby("n"):
        nulls = [micscan.null_distribution(n, seed=seed) for seed in range(10)]
        ratios = np.array([null.p_value(rows.tic_e) / rows.p for null in nulls])
        for p, low, high in zip(rows.p, ratios.min(axis=0), ratios.max(axis=0), strict=True):
            print(f"n={n} p={p:.0e}: ratio {low:.2f} to {high:.2f}")


def extension() -> None:
    """A scan's p past the depth that it measures, against a null measured down to 1e-15."""
    for n in (38, 128, 500):
        result = micscan.all_pairs(tables.correlated(n, 200, (100 / n) ** 0.3), fdr=None)
        measured = micscan.null_distribution(n).p_value(result.tic_e)
        ratios = (result.p_value / measured)[(measured < 1e-9) & (measured > 1e-15)]
        print(f"n={n}, {len(ratios)} pairs: ratio {ratios.min():.2g} to {ratios.max():.2g}")


def shuffled(*names: str) -> None:
    """Rejection rates once nothing is left to find: by thirds in density, and in all."""
    for name in names or SHUFFLES:
        table, count = (speed.REAL | speed.MORE)[name](), SHUFFLES[name]
        runs = Parallel(-1)(
            delayed(_shuffle_once)(table, seed, name in IN_THIRDS) for seed in range(count)
        )
        print(f"{name}: {sum(found for _, found in runs)} of {count} shuffles find anything")
        for column, parts in zip(_TESTS, np.sum([each for each, _ in runs], axis=0), strict=True):
            print(f"  {column}:", " | ".join(map(rates, parts)), flush=True)


def hits(p: pd.Series) -> list[int]:
    """The number of tests, and of those that reach each level."""
    return [p.count(), *((p <= level).sum() for level in LEVELS)]


def rates(counts: list[int]) -> str:
    """Those as shares, and the last as the number found over the number expected."""
    tests, usual, rare, rarest = counts
    return f"{usual / tests:.2%} {rare / tests:.3%} {rarest}/{tests * LEVELS[-1]:.1f}"


def _shuffle_once(table: pd.DataFrame, seed: int, apart: bool) -> tuple[list, bool]:
    table = tables.shuffled(table.loc[:, (table.nunique() > 1) & (table.count() >= 50)], seed)
    third = pd.qcut(table.fillna(0).ne(0).sum().rank(method="first"), 3, labels=False)
    parts = [table.loc[:, third == each] for each in range(3)] if apart else [table]
    options = {"fdr": None, "trend": True, "seed": seed, "n_jobs": 1}
    with warnings.catch_warnings(action="ignore"):
        result = pd.concat(micscan.all_pairs(part, **options) for part in parts)
    x, y = result.x.map(third), result.y.map(third)
    parts = [*(result[(x == each) & (y == each)] for each in range(3)), result]
    found = [[hits(part[column]) for part in parts] for column in _TESTS]
    return found, bool((result.q_value <= 0.05).any())


def poisson() -> None:
    """Independent Poisson genes in 100,000 cells of one depth, with the means of the panel."""
    means = np.asarray(tables.atlas(10_000, "PANEL")[0].mean(axis=0)).ravel()
    random = np.random.default_rng(0)
    counts = np.array([random.poisson(mean, 100_000).astype(np.int16) for mean in means])
    result = micscan.all_pairs(counts, variables="rows", fdr=None)
    print(f"{rates(hits(result.p_value))}; {(result.q_value <= 0.05).sum()} kept")


def planted() -> None:
    """The false discovery proportion, with 40 true pairs among tied and untied columns."""
    runs = np.array(Parallel(-1)(delayed(_plant_once)(seed) for seed in range(PLANTED_TABLES)))
    false, found = runs.mean(axis=0)
    error = runs[:, 0].std() / np.sqrt(len(runs))
    print(f"false discovery proportion {false:.3f} ± {error:.3f}; {found:.1f} of 40 pairs found")


def _plant_once(seed: int) -> tuple[float, int]:
    random = np.random.default_rng(seed)
    values = random.normal(size=(120, 150))
    shapes = [lambda x: x, lambda x: np.abs(x) * 1.7, lambda x: np.sin(2.5 * x) * 1.4, np.sign]
    for pair in range(40):
        values[2 * pair + 1] = 0.6 * values[2 * pair + 1] + shapes[pair % 4](values[2 * pair])
    ties = [lambda x: x, lambda x: np.maximum(x, 0.5), lambda x: np.floor(np.exp(x)), np.sign]
    for variable, kind in enumerate(random.integers(len(ties), size=len(values))):
        values[variable] = ties[kind](values[variable] - np.median(values[variable]))
    result = micscan.all_pairs(values, variables="rows", seed=seed, n_jobs=1)
    true = (result.x // 2 == result.y // 2) & (result.y < 80)
    return (~true).sum() / max(len(result), 1), true.sum()


def lone() -> None:
    """One noisy sine among 10,000 independent columns."""
    table = tables.uniform(200, 10_000)
    noise = np.random.default_rng(1).normal(0, 0.6, 200)
    table["sine"] = np.sin(4 * np.pi * table.iloc[:, 0]) + noise
    print(micscan.all_pairs(table).to_string())


def datasaurus() -> None:
    """The 13 true pairs, over ten seeds."""
    table = tables.real("datasaurus.tsv")
    results = [micscan.all_pairs(table, seed=seed) for seed in range(10)]
    true = [result.x.str[:-2] == result.y.str[:-2] for result in results]
    print("true:", [int(each.sum()) for each in true], "false:", [int((~t).sum()) for t in true])


def noise() -> None:
    """The MICe of independent variables."""
    for n in (20, 50, 200, 1000):
        result = micscan.all_pairs(tables.uniform(n, 200), fdr=None)
        print(f"n={n}: median MICe {result.mic_e.median():.2f}")


if __name__ == "__main__":
    runs = (tails, extension, shuffled, poisson, planted, lone, datasaurus, noise)
    checks = {run.__name__: run for run in runs}
    for name in sys.argv[1:] or checks:
        started = time.perf_counter()
        check, *arguments = name.split(":")
        checks[check](*arguments)
        print(f"({name}: {time.perf_counter() - started:.0f} s)\n", flush=True)
