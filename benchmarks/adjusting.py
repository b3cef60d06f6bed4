"""Whether adjusting removes confounders, keeps true pairs, and is cheap.

python -m benchmarks.adjusting [calibration discoveries power paired order cost memory operons]
"""

import itertools
import multiprocessing
import resource
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import micscan
from benchmarks import confounded, tables
from benchmarks.confounded import Case, noise

VARIABLES, TABLES, PLANTED = 200, 20, 30
Maker = Callable[[np.random.Generator], Case]


def _on_noise(
    make: Callable[..., Case],
    samples: int,
    *more: Any,
    planted: int = 0,
    bend: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Maker:
    variables, blur = (100, 0.2 if samples < 100 else 0.5) if planted else (VARIABLES, 0)
    return lambda random: make(
        random, bend(noise(random, samples, variables, planted, blur)), *more
    )


def _exponentiated(make: Maker) -> Maker:
    return lambda random: confounded.exponentiated(make(random))


INDEPENDENT: dict[str, Maker] = {
    "leukemia_all within B and T, n=128": lambda random: confounded.leukemia(random, VARIABLES),
    "gtex_520 within 26 tissues": lambda random: confounded.gtex(random, VARIABLES),
    "B cells' depths, n=767": lambda random: confounded.b_cells(random, VARIABLES),
    "B cells' depths, 10% gaps": lambda random: confounded.b_cells(random, VARIABLES, 0.1),
    "pickrell_counts' depths, n=69": lambda random: confounded.pickrell(random, VARIABLES),
    "pickrell_counts' depths, 10% gaps": lambda random: confounded.pickrell(random, VARIABLES, 0.1),
    "bulk counts, n=40": _on_noise(confounded.simulated_counts, 40, 300, 0.05),
    "single-cell counts, n=3,000": _on_noise(confounded.simulated_counts, 3000, 0.3, 0.5),
    "time, age and batch, n=40": _on_noise(confounded.clinical, 40),
    "time, age and batch, n=150": _on_noise(confounded.clinical, 150),
    "time, age and batch, n=2,000": _on_noise(confounded.clinical, 2000),
    "age, 70% zeros, n=600": _on_noise(confounded.ageing, 600, 0.7),
    "20 batches of 2": _on_noise(confounded.batches, 40, 2),
    "250 batches of 2": _on_noise(confounded.batches, 500, 2),
    "50 batches of 4": _on_noise(confounded.batches, 200, 4),
    "4 batches of 10": _on_noise(confounded.batches, 40, 10),
    "18 people at 2 times": _on_noise(confounded.visits, 36, 2),
    "30 people at 4 times": _on_noise(confounded.visits, 120, 4),
    "3 hidden factors, n=100": _on_noise(confounded.hidden, 100),
    "marker genes of one type, n=400": lambda random: confounded.marker_genes(random, 400, 100),
    "age under a detection limit, n=400": _on_noise(confounded.detection_limit, 400),
    "skewed noise, 40 people at 2": _on_noise(confounded.people, 80, 2, bend=confounded.skewed),
    "skewed noise, four covariates, n=300": _on_noise(
        confounded.four_covariates, 300, bend=confounded.skewed
    ),
    "heavy tails, 30 people at 4": _on_noise(
        confounded.people, 120, 4, bend=confounded.heavy_tailed
    ),
    "heavy tails, four covariates, n=100": _on_noise(
        confounded.four_covariates, 100, bend=confounded.heavy_tailed
    ),
    "exponentiated, 40 people at 2": _exponentiated(_on_noise(confounded.people, 80, 2)),
    "exponentiated, time, age and batch, n=1,000": _exponentiated(
        _on_noise(confounded.clinical, 1000)
    ),
    "unequal spread, 40 people at 2": _on_noise(confounded.people, 80, 2, 0.5),
    "unequal spread, 50 people at 6": _on_noise(confounded.people, 300, 6, 0.5),
}
WITH_PAIRS: dict[str, Maker] = {
    "time, age and batch, n=150": _on_noise(confounded.clinical, 150, planted=PLANTED),
    "2 batches of 20": _on_noise(confounded.batches, 40, 20, planted=PLANTED),
    "bulk counts, n=69": _on_noise(confounded.simulated_counts, 69, 300, 0.05, planted=PLANTED),
    "single-cell counts, n=767": _on_noise(confounded.simulated_counts, 767, 2, 1, planted=PLANTED),
}


def scan(data: Any, **options: Any) -> pd.DataFrame:
    """A quiet scan on one core."""
    with warnings.catch_warnings(action="ignore", category=micscan.MicscanWarning):
        return micscan.all_pairs(data, n_jobs=1, progress=False, **options)


def planted_pairs(result: pd.DataFrame) -> set[int]:
    """The numbers of the planted pairs among those kept."""
    x, y = (result[side].str[4:].astype(int) // 2 for side in "xy")
    return set(x[(x == y) & (x < PLANTED)])


def calibration() -> None:
    """The shares of independent pairs that reach each level, over three tables."""
    for name, make in INDEPENDENT.items():
        cases = [make(np.random.default_rng(seed)) for seed in range(3)]
        before = scan(cases[0].data, fdr=None).p_value
        after = pd.concat(scan(data, fdr=None, **options) for data, options in cases)
        print(
            f"{name}: p <= 0.05 in {(before <= 0.05).mean():.0%} unadjusted and "
            f"{(after.p_value <= 0.05).mean():.1%} adjusted; p <= 0.001 in "
            f"{(after.p_value <= 0.001).mean():.2%}; {(after.q_value <= 0.05).sum()} of "
            f"{len(after):,} kept",
            flush=True,
        )


def discoveries() -> None:
    """The false discovery proportion at fdr=0.05."""
    for name, make in WITH_PAIRS.items():
        cases = (make(np.random.default_rng(seed)) for seed in range(TABLES))
        results = [scan(data, **options) for data, options in cases]
        found = np.array([len(planted_pairs(result)) for result in results])
        kept = np.array([len(result) for result in results])
        false = (kept - found) / np.maximum(kept, 1)
        print(
            f"{name}: {false.mean():.3f} ± {false.std() / np.sqrt(TABLES):.3f}, "
            f"with {found.mean():.1f} of {PLANTED} pairs found",
            flush=True,
        )


def power() -> None:
    """Planted pairs found, against an unadjusted scan of the same data without the confounder."""
    for samples, blur in ((40, 0.2), (100, 0.5), (150, 0.5), (300, 1.0), (1000, 2.0)):
        found: dict[str, list[int]] = {}
        for seed in range(5):
            random = np.random.default_rng(seed)
            base = noise(random, samples, 100, PLANTED, blur)
            plain = planted_pairs(scan(confounded.labelled(base).data))
            found.setdefault("unconfounded", []).append(len(plain))
            for name, (data, options) in {
                "idle batch": confounded.labelled(base, batch=np.arange(samples) % 3),
                "idle age": confounded.labelled(base, age=random.random(samples)),
                "idle time, age and batch": confounded.clinical(random, base, 0),
                "3 batches": confounded.batches(random, base, -(-samples // 3)),
                "age": confounded.ageing(random, base),
                "time, age and batch": confounded.clinical(random, base),
            }.items():
                pairs = planted_pairs(scan(data, **options))
                found.setdefault(name, []).append(len(pairs & plain if "idle" in name else pairs))
        whole = sum(found.pop("unconfounded"))
        shares = ", ".join(f"{name} {sum(each) / whole:.0%}" for name, each in found.items())
        print(f"n={samples}, noise {blur}, {whole} of {5 * PLANTED} found: {shares}", flush=True)


def paired() -> None:
    """Planted pairs found in five tables of each paired design: lines, and parabolas and sines."""
    for (people, times), shape in itertools.product(((18, 2), (30, 4)), ("lines", "curves")):
        found, false = Counter[str](), Counter[str]()
        for seed in range(5):
            random, blur = np.random.default_rng(seed), 0.2
            base = noise(random, people * times, 100, PLANTED * (shape == "curves"), blur)
            if shape == "lines":
                x, y = base[:, : 2 * PLANTED : 2], base[:, 1 : 2 * PLANTED : 2]
                y[:] = (x + blur * y) / np.hypot(1, blur)
            data, options = confounded.visits(random, base, times)
            results = {
                "adjusted": scan(data, **options),
                "trend and 8 draws": scan(data, trend=True, adjust_draws=8, **options),
            }
            if times == 2:
                results["differences"] = scan(data.diff()[1::2], trend=True)
            for name, result in results.items():
                found[name] += (true := len(planted_pairs(result)))
                false[name] += len(result) - true
        counts = ", ".join(f"{name} {found[name]} ({false[name]} false)" for name in found)
        print(f"{people} by {times}, {5 * PLANTED} {shape}: {counts}", flush=True)


def order() -> None:
    """The largest change in a score when samples and variables are shuffled."""
    random = np.random.default_rng(0)
    data, options = confounded.simulated_counts(random, noise(random, 300, 100), 3, 0.3, 0.05)
    options |= confounded.clinical(random, data.to_numpy()).options | {"adjust_components": 2}
    options |= {"statistic": "tic_e", "n_jobs": 1, "progress": False}
    shuffled = data.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    change = micscan.matrix(data, **options) - micscan.matrix(shuffled, **options)
    print(f"largest change in TICe: {change.abs().max().max():g}")


def _prepare_pbmc(genes: int | None) -> tuple[Any, Callable[[], object]]:
    """The most detected genes, and the step that adjusts them for depth and cell type."""
    from micscan.adjusting.request import Request
    from micscan.adjusting.sources import gather
    from micscan.adjusting.tables import Adjuster
    from micscan.inputs.any_input import load
    from micscan.inputs.samples.matching import sheet_for
    from micscan.inputs.subsets import without_variables

    with warnings.catch_warnings(action="ignore"):
        table = load(tables.DATA / "pbmc_facs")
    if genes is not None:
        detected = np.count_nonzero(table.codes > 1, axis=1)
        table = without_variables(table, np.argsort(-detected, kind="stable")[genes:].tolist())

    def step() -> object:
        sheet = sheet_for(table, tables.DATA / "pbmc_facs_cells.tsv.gz")
        _, covariates = gather(Request(("celltype",), depth=True), [table], sheet)
        return Adjuster([table], [np.arange(len(table.names))], covariates, 0).adjust().tables[0]

    return table, step


def cost() -> None:
    """Adjusting 2,000 genes of pbmc_facs, beside the scan of the adjusted genes, on one core."""
    table, step = _prepare_pbmc(2000)
    scan(tables.counts(table.codes.shape[1], 40))  # loads the kernels
    started = time.perf_counter()
    adjusted = step()
    middle = time.perf_counter()
    scan(adjusted)
    adjusting, scanning = middle - started, time.perf_counter() - middle
    print(f"adjusting {adjusting:.1f} s, scan {scanning:.1f} s: {adjusting / scanning:.0%} more")


def _adjust_every_gene() -> str:
    table, step = _prepare_pbmc(None)
    started = time.perf_counter()
    step()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return f"{len(table.names):,} genes: {time.perf_counter() - started:.0f} s, peak {peak:.2f} GiB"


def memory() -> None:
    """The peak of a fresh process that reads and adjusts all of pbmc_facs, on Linux."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        print(pool.submit(_adjust_every_gene).result())


def operons() -> None:
    """Average precision for "same operon", in ecoli_precise and its 2,000 most variable genes."""
    from sklearn.metrics import average_precision_score

    every = tables.real("ecoli_precise.tsv.gz")
    operon = confounded.sheet("ecoli_genes.tsv.gz").operon.reindex(every.columns)
    for genes, components in itertools.product((2000, every.shape[1]), (0, 5)):
        data = every[every.var().nlargest(genes).index]
        result = scan(data, fdr=None, adjust_components=components)
        codes = pd.Series(pd.factorize(operon)[0], operon.index)
        x, y = (result[side].map(codes).to_numpy(int) for side in "xy")
        same = (x == y) & (x >= 0)
        precisions = ", ".join(
            f"{name} {average_precision_score(same, result[name].abs().fillna(0)):.3f}"
            for name in ("mic_e", "spearman", "pearson")
        )
        print(f"{genes:,} genes, {components} components, {same.sum():,} true pairs: {precisions}")


if __name__ == "__main__":
    runs = (calibration, discoveries, power, paired, order, cost, memory, operons)
    checks = {run.__name__: run for run in runs}
    for name in sys.argv[1:] or checks:
        started = time.perf_counter()
        checks[name]()
        print(f"({name}: {time.perf_counter() - started:.0f} s)\n", flush=True)
