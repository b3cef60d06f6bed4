"""Whether `max_correlation` holds its rate at no cost, and categories have calibrated p-values.

python -m benchmarks.findings [discoveries speed survey tails adjusted]
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import micscan
from benchmarks import tables

SEEDS, PLANTED, BOUND = 20, 50, 0.3
KINDS = ("number with number", "number with category", "category with category")


def scan(data: Any, other: Any = None, **options: Any) -> pd.DataFrame:
    """A scan on one core."""
    return micscan.all_pairs(data, other, **{"n_jobs": 1, "progress": False} | options)


def modules(random: np.random.Generator, samples: int = 100) -> tuple[np.ndarray, np.ndarray]:
    """Five modules of 120 variables and some parabolas, and a label that related ones share."""
    factors = np.repeat(random.normal(size=(samples, 5)), 120, axis=1)
    x = random.uniform(-1, 1, (samples, PLANTED))
    parts = factors + random.normal(0, 0.7, factors.shape), x, random.normal(x**2, 0.1)
    planted = 5 + np.arange(PLANTED)
    return np.hstack(parts), np.concatenate([np.repeat(np.arange(5), 120), planted, planted])


def discoveries() -> None:
    """With the option, and by filtering a finished result."""
    rows = []
    for seed in range(SEEDS):
        values, family = modules(np.random.default_rng(seed))
        filtered = scan(values, seed=seed).query("abs(spearman) <= @BOUND")
        bounded = scan(values, max_correlation=BOUND, seed=seed)
        for way, found in (("filtered", filtered), ("max_correlation", bounded)):
            true = family[found.x] == family[found.y]
            rows.append((way, 1 - true.mean(), (true & (family[found.x] >= 5)).sum()))
    frame = pd.DataFrame(rows, columns=["way", "false discovery proportion", "parabolas found"])
    print(frame.groupby("way").agg(["mean", "sem", "min"]).round(3).to_string())


def speed() -> None:
    """Seconds without the bound and with it, the least of three."""
    random = np.random.default_rng(0)
    one_module = random.normal(size=(200, 1)) + random.normal(size=(200, 1200))
    cases = {
        "leukemia_all, 2,000 probes": tables.real("leukemia_all.tsv.gz").iloc[:, :2000],
        "golub": tables.real("golub.tsv"),
        "gtex_520": tables.real("gtex_520.tsv.gz"),
        "who, with gaps": tables.real("who.csv"),
        "one module, n=200": one_module,
        "independent, n=200": tables.uniform(200, 1200),
        "independent, n=200, 10% gaps": tables.uniform(200, 500, 0.1),
    }
    for name, table in cases.items():
        seconds = np.zeros((3, 2))
        for turn, side in np.ndindex(seconds.shape):
            started = time.perf_counter()
            info = scan(table, max_correlation=(None, BOUND)[side]).attrs["micscan"]
            seconds[turn, side] = time.perf_counter() - started
        outside = info["pairs_correlated"] / info["pairs_tested"]
        print(f"{name}: {outside:.0%} outside; {seconds.min(axis=0).round(2)} s", flush=True)


def shares(found: pd.DataFrame, text: list[str]) -> pd.DataFrame:
    """The pairs of each kind, and the percentage of them at or under each level."""
    kinds = np.take(KINDS, found.x.isin(text).astype(int) + found.y.isin(text))
    passed = pd.DataFrame({level: 100 * (found.p_value <= level) for level in (0.05, 0.01, 0.001)})
    return passed.groupby(kinds).mean().round(2).assign(pairs=passed.groupby(kinds).size())


def survey() -> None:
    """NHANES with each column shuffled on its own, three times."""
    table, found = micscan.read_table(tables.DATA / "nhanes.tsv.gz"), []
    for seed in range(3):
        random = np.random.default_rng(seed)
        columns = {name: own.array[random.permutation(len(own))] for name, own in table.items()}
        found.append(scan(pd.DataFrame(columns), categorical=True, fdr=None, n_jobs=-1))
    print(shares(pd.concat(found, ignore_index=True), list(table.select_dtypes(exclude="number"))))


def _levels(sizes: list[int]) -> np.ndarray:
    return np.repeat(np.arange(len(sizes)), sizes)


def tails(draws: int = 2_000_000) -> None:
    """The p of a small scan over the true one, which plain shuffles give."""
    from micscan._settings import Resolution
    from micscan.significance.sampler import Started
    from micscan.significance.single import p_values_within, pair_null

    cases = {
        "3 levels, a number, n=30": (_levels([10] * 3), np.arange(30), False),
        "5 uneven levels, a number, n=200": (_levels([120, 50, 20, 7, 3]), np.arange(200), False),
        "26 levels, a number, n=520": (_levels([20] * 26), np.arange(520), False),
        "4 levels, 90% zeros, n=300": (_levels([75] * 4), np.arange(300).clip(269), False),
        "3 by 3, n=30": (_levels([10] * 3), _levels([15, 10, 5]), True),
        "3 by 2, n=24": (_levels([8] * 3), _levels([12] * 2), True),
        "3 by 3, n=90": (_levels([30] * 3), _levels([30] * 3), True),
        "3 by 3 with rare levels, n=500": (_levels([470, 25, 5]), _levels([400, 90, 10]), True),
        "5 by 6, n=100": (_levels([20] * 5), _levels([17] * 5 + [15]), True),
        "20 by 20, n=400": (_levels([20] * 20), _levels([20] * 20), True),
    }
    print(
        "At a true p near 0.05, 0.01, 1e-3 and 1e-5: the least, median and most of 100 first looks"
    )
    for name, (x, y, both) in cases.items():
        null = pair_null((x, y), (True, both), Resolution())[0]
        drawn = np.sort(Started.of(null).shuffle(None, draws, 0).steps)
        steps = drawn[(draws * (1 - np.array([0.05, 0.01, 1e-3, 1e-5]))).astype(int)]
        true = 1 - np.searchsorted(drawn, steps) / draws
        ratios = [p_values_within(null, steps, 0) / true for _ in range(100)]
        spans = np.quantile(ratios, [0, 0.5, 1], axis=0).T
        print(f"{name}:", "; ".join(" ".join(f"{r:.2g}" for r in span) for span in spans))


def _confounded(random: np.random.Generator, drive: np.ndarray) -> pd.DataFrame:
    """Numbers and categories of 2 to 8 levels, which depend on each other only through `drive`."""
    samples, causes = drive.shape
    table = {f"n{i}": drive @ random.normal(size=causes) for i in range(40)}
    table = {name: mean + random.normal(size=samples) for name, mean in table.items()}
    for i in range(70):
        levels = 2 + i % 7
        logits = 0.7 * (random.normal(size=levels) + drive @ random.normal(size=(causes, levels)))
        chances = special.softmax(logits, axis=1).cumsum(axis=1)
        table[f"c{i}"] = (random.random((samples, 1)) > chances).sum(axis=1).astype(str)
    return pd.DataFrame(table)


def adjusted() -> None:
    """Percentages at each level, over three tables; and at 0.05 without adjusting."""
    cases = [(60, 2, 0), (200, 4, 0), (200, 50, 0), (520, 26, 0), (2000, 10, 0)]
    for samples, batches, smooth in [*cases, (60, 1, 1), (200, 3, 2), (2000, 3, 2)]:
        found = []
        for seed in range(3):
            random, batch = np.random.default_rng(seed), np.arange(samples) % batches
            sheet = pd.DataFrame(random.normal(size=(samples, smooth))).add_prefix("smooth")
            drive = np.column_stack([random.normal(size=batches)[batch], sheet])
            sheet, table = sheet.assign(batch=batch.astype(str)), _confounded(random, drive)
            options = {"categorical": True, "fdr": None, "seed": seed}
            found.append(scan(table, sample_sheet=sheet, adjust=list(sheet), **options))
        text = [name for name in table if name.startswith("c")]
        result = shares(pd.concat(found, ignore_index=True), text)
        print(f"n={samples}, {batches} batches, {smooth} smooth")
        print(result.assign(unadjusted=shares(scan(table, **options), text)[0.05]), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", micscan.MicscanWarning)
    studies = {study.__name__: study for study in (discoveries, speed, survey, tails, adjusted)}
    for name in sys.argv[1:] or studies:
        print(f"== {name}: {studies[name].__doc__}")
        studies[name]()
