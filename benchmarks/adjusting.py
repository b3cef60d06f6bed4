"""Whether adjusting removes confounders and keeps true pairs, beside a linear model.

python -m benchmarks.adjusting [CHECK ...]

The checks are calibration, discoveries, real, planted, gut, strength, order, cost, memory
and operons.
`python -m benchmarks.against COMMIT adjusted-gut ...` gives the times.
"""

import itertools
import multiprocessing
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import micscan
from benchmarks import confounded, studies, tables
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


def _with_gaps(make: Maker) -> Maker:
    def made(random: np.random.Generator) -> Case:
        data, options = make(random)
        return Case(data.mask(random.random(data.shape) < 0.15), options)

    return made


def _cut(make: Maker, levels: int) -> Maker:
    def made(random: np.random.Generator) -> Case:
        data, options = make(random)
        return Case(
            data.apply(pd.qcut, q=levels, labels=False), options | {"categorical": list(data)}
        )

    return made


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
    "spread that follows age, n=60": _on_noise(confounded.widening, 60),
    "spread that follows age, n=1,000": _on_noise(confounded.widening, 1000),
    "gtex_520, 4 samples a tissue": lambda random: confounded.gtex(random, VARIABLES, 4),
    "bulk counts, 20 people at 2": _on_noise(confounded.paired_counts, 40, 300),
    "sparse counts, 60 people at 2": _on_noise(confounded.paired_counts, 120, 0.5),
    "30 people at 4 times, 15% gaps": _with_gaps(_on_noise(confounded.visits, 120, 4)),
    "time, age and batch, 15% gaps": _with_gaps(_on_noise(confounded.clinical, 150)),
    "yes or no, 75 people at 2 times": _cut(_on_noise(confounded.visits, 150, 2), 2),
    "four categories, four covariates, n=200": _cut(_on_noise(confounded.four_covariates, 200), 4),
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


def planted_pairs(result: pd.DataFrame, planted: int = PLANTED) -> set[int]:
    """The numbers of the planted pairs among those kept."""
    x, y = (result[side].str[4:].astype(int) // 2 for side in "xy")
    return set(x[(x == y) & (x < planted)])


def _rates(p: pd.Series) -> str:
    p = p.dropna()
    return f"{100 * (p <= 0.05).mean():.1f}; {100 * (p <= 0.001).mean():.2f}" if len(p) else ""


def calibration(only: str = "") -> None:
    """The percentages of independent pairs that reach 0.05 and 0.001, over three tables."""
    print(
        "| Confounder | Linear model | Partial Spearman | p_trend | p_tic | With 8 draws | Kept |"
    )
    for name, make in INDEPENDENT.items():
        if re.search(only, name):
            cases = [make(np.random.default_rng(seed)) for seed in range(3)]
            plain, ranked = (
                pd.concat(studies.linear_model(case, ranks=ranks) for case in cases)
                for ranks in (False, True)
            )
            one, eight = (
                pd.concat(
                    scan(data, fdr=None, trend=True, adjust_draws=draws, **o) for data, o in cases
                )
                for draws in (1, 8)
            )
            rates = map(
                _rates, (plain.p_value, ranked.p_value, one.p_trend, one.p_tic, eight.p_tic)
            )
            kept = "; ".join(
                f"{(each.q_value <= 0.05).sum():,}" for each in (plain, ranked, one, eight)
            )
            print("|", " | ".join([name, *rates, kept]), "|", flush=True)


def _false_share(results: list[pd.DataFrame], planted: int) -> str:
    kept = np.array([len(result) for result in results])
    false = (kept - [len(planted_pairs(result, planted)) for result in results]) / np.maximum(
        kept, 1
    )
    return f"{false.mean():.3f} ± {false.std() / np.sqrt(len(false)):.3f}"


def discoveries() -> None:
    """The false discovery proportion at fdr=0.05, and the planted curves that are found."""
    for name, make in WITH_PAIRS.items():
        cases = [make(np.random.default_rng(seed)) for seed in range(TABLES)]
        for count in (1, 8):
            results = [
                scan(data, trend=True, adjust_draws=count, **options) for data, options in cases
            ]
            found = np.mean([len(planted_pairs(result)) for result in results])
            print(
                f"{name}, {count} draws: {_false_share(results, PLANTED)}, {found:.1f} found",
                flush=True,
            )


def _kept(result: pd.DataFrame) -> set[tuple[str, str]]:
    kept = result[result.q_value <= 0.05]
    return set(zip(kept.x, kept.y, strict=True))


def real() -> None:
    """The shares of partial Spearman's pairs that are kept."""
    print("| Table | Samples | Its pairs | Linear model, % | micscan, % | micscan's pairs |")
    for name, case in studies.real():
        theirs, plain = (_kept(studies.linear_model(case, ranks=ranks)) for ranks in (True, False))
        ours = _kept(scan(case.data, trend=True, **case.options))
        shares = " | ".join(
            f"{100 * len(each & theirs) / len(theirs):.1f}" for each in (plain, ours)
        )
        print(
            f"| {name} | {len(case.data)} | {len(theirs):,} | {shares} | {len(ours):,} |",
            flush=True,
        )


# The design and its samples, the correlation of its lines, and the blur of its curves.
DESIGNS = {
    "18 people at 2 visits": (partial(confounded.people, times=2), 36, 0.85, None),
    "40 at 2": (partial(confounded.people, times=2), 80, 0.7, None),
    "30 at 4": (partial(confounded.people, times=4), 120, 0.45, 0.3),
    "50 at 6": (partial(confounded.people, times=6), 300, 0.28, 1.0),
    "four covariates, n=40": (confounded.four_covariates, 40, 0.65, None),
    "n=100": (confounded.four_covariates, 100, 0.42, 0.5),
    "n=300": (confounded.four_covariates, 300, 0.25, 1.5),
}


def planted() -> None:
    """Pairs found of 150, as means of ten tables with 50 each among 200 variables."""
    print("| Design | Shape | Linear model | Partial Spearman | micscan | Its false share |")
    for name, (design, samples, r, blur) in DESIGNS.items():
        for shape, base, size in (("lines", confounded.lines, r), ("curves", noise, blur)):
            if size is not None:
                randoms = map(np.random.default_rng, range(10))
                cases = [design(each, base(each, samples, VARIABLES, 50, size)) for each in randoms]
                results = [
                    [
                        studies.linear_model(case, ranks=ranks).query("q_value <= 0.05")
                        for case in cases
                    ]
                    for ranks in (False, True)
                ]
                results.append([scan(data, trend=True, **options) for data, options in cases])
                found = [
                    3 * np.mean([len(planted_pairs(one, 50)) for one in each]) for each in results
                ]
                cells = [name, f"{shape}, {size}", *(f"{each:.0f}" for each in found)]
                print("|", " | ".join([*cells, _false_share(results[-1], 50)]), "|", flush=True)


def gut() -> None:
    """Genera against metabolites: the pairs kept, and how many are common to three seeds."""
    data, options = studies.gut()
    random, other = np.random.default_rng(0), options["other"].to_numpy(copy=True)
    for rows in options["sample_sheet"].groupby(options["adjust"]).indices.values():
        other[rows] = random.permuted(other[rows], axis=0)
    unrelated = options | {"other": pd.DataFrame(other, data.index)}
    null = scan(data, trend=True, fdr=None, **unrelated)
    print(f"metabolites shuffled within blocks: {_rates(null.p_trend)} and {_rates(null.p_tic)}")
    for trend, draws in itertools.product((True, False), (1, 8)):
        started = time.perf_counter()
        kept = [
            _kept(scan(data, trend=trend, adjust_draws=draws, seed=seed, **options))
            for seed in range(3)
        ]
        print(
            f"trend={trend}, {draws} draws: {', '.join(f'{len(each):,}' for each in kept)} pairs, "
            f"{len(set.intersection(*kept)) / np.mean(list(map(len, kept))):.0%} common, "
            f"{(time.perf_counter() - started) / 3:.1f} s",
            flush=True,
        )


def strength() -> None:
    """MICe of three recodings, and of independent variables under a confounder and without."""
    pairs = [("BMI", "BMI_WHO"), ("Race1", "Race3"), ("HHIncome", "HHIncomeMid")]
    survey = pd.read_csv(tables.DATA / "nhanes.tsv.gz", sep="\t", low_memory=False)
    found = scan(survey, pairs=pairs, categorical=True, adjust=["Age", "Gender"])
    print(found[["x", "y", "mic_e"]].to_string(index=False))
    for name in (
        "marker genes",
        "age under",
        "age, 70%",
        "gtex_520 within",
        "single-cell",
        "30 people at 4 times",
        "18 people",
        "time, age and batch, n=40",
        "four cat",
    ):
        key = next(key for key in INDEPENDENT if key.startswith(name))
        data, options = INDEPENDENT[key](np.random.default_rng(0))
        ours = scan(data, fdr=None, **options).mic_e
        free = scan(
            tables.shuffled(data, 0), fdr=None, categorical=options.get("categorical", False)
        ).mic_e
        ratios = ours.mean() / free.mean(), ours.quantile(0.99) / free.quantile(0.99)
        print(f"{key}: {ratios[0]:.2f} of noise's mean, {ratios[1]:.2f} of its 99th percentile")


def order() -> None:
    """The largest change in a score when samples and variables are shuffled."""
    random = np.random.default_rng(0)
    data, options = confounded.simulated_counts(random, noise(random, 300, 100), 3, 0.3, 0.05)
    options |= confounded.clinical(random, data.to_numpy()).options | {"adjust_components": 2}
    options |= {"statistic": "tic_e", "n_jobs": 1, "progress": False}
    shuffled = data.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    change = micscan.matrix(data, **options) - micscan.matrix(shuffled, **options)
    print(f"largest change in TICe: {change.abs().max().max():g}")


def cost() -> None:
    """The time of eight draws over that of one, on one core."""
    random = np.random.default_rng(0)

    def inflated(samples: int, gaps: float = 0.0) -> Case:
        present = random.random((samples, 15)) < np.linspace(0.1, 0.7, 15)
        values = random.lognormal(size=present.shape) * present
        values[random.random(values.shape) < gaps] = np.nan
        return confounded.labelled(values, age=random.random(samples), sex=np.arange(samples) % 2)

    for name, (data, options) in {
        "15 zero-inflated variables, n=30,000": inflated(30_000),
        "the same, n=2,000": inflated(2000),
        "the same, n=5,000 with gaps": inflated(5000, 0.1),
        "B cells": confounded.b_cells(random, VARIABLES),
        "gut": studies.gut(),
    }.items():
        seconds = []
        for count in (2, 1, 8):  # the first loads the kernels
            started = time.perf_counter()
            scan(data, trend=True, adjust_draws=count, **options)
            seconds.append(time.perf_counter() - started)
        print(f"{name}: {seconds[2] / seconds[1]:.1f} times {seconds[1]:.1f} s", flush=True)


def _peak(variables: int) -> float:
    random = np.random.default_rng(0)
    data, options = confounded.ageing(random, noise(random, 100, variables), 0.3)
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        micscan.scan(data, out, trend=True, n_jobs=1, progress=False, **options)
    import resource  # which Windows lacks, where tests import this file too

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10


def memory() -> None:
    """The peak of a fresh process at ten times the pairs, on Linux."""
    for variables in (3000, 9500):
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            print(f"{variables:,} variables: {pool.submit(_peak, variables).result():.0f} MiB")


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
    runs = (calibration, discoveries, real, planted, gut, strength, order, cost, memory, operons)
    checks = {run.__name__: run for run in runs}
    for name in sys.argv[1:] or checks:
        started = time.perf_counter()
        check, *arguments = name.split("=")  # calibration=gtex runs the tables of that name
        checks[check](*arguments)
        print(f"({name}: {time.perf_counter() - started:.0f} s)\n", flush=True)
