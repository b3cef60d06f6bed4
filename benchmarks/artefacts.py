"""Whether the warnings of artefacts come when they should, and only then, and at what cost.

python -m benchmarks.artefacts [clean awkward planted leukemia transformed real filled cost]
"""

import re
import sys
import time
import warnings
from collections import Counter
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy import special

import micscan
from benchmarks import confounded, tables, transforms
from micscan._errors import held_warnings
from micscan.artefacts.values import warn_of_values
from micscan.inputs.any_input import load

WARNINGS = re.compile("stand apart|code for missing|were normalised|are nested|more alike than a")
KINDS = ("normal", "skewed", "rounded", "ratings", "binary", "counts", "sparse", "cut off")
FAULTS = [
    "batches",
    "replicates",
    "failures",
    "plates",
    "zeros",
    "tails",
    "sums",
    "depths",
    "series",
    "curves",
]


def scan(data: Any, **options: Any) -> tuple[dict[str, Any] | None, list[str]]:
    """A scan's subgroup, and its warnings of artefacts."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = micscan.all_pairs(data, top=100, n_jobs=1, progress=False, **options)
    messages = [str(each.message) for each in caught]
    return result.attrs["micscan"]["subgroup"], list(filter(WARNINGS.search, messages))


def modules(random: np.random.Generator, samples: int, variables: int, count: int) -> np.ndarray:
    """Standard normal variables, most of which follow one of `count` normal factors."""
    values = random.normal(size=(samples, variables))
    if not count:
        return values
    module = random.integers(count, size=variables)
    loadings = random.uniform(0.4, 0.97, count)[module] * (random.random(variables) < 0.7)
    loadings *= random.choice([-1, 1], variables, p=[0.2, 0.8])
    factors = random.normal(size=(samples, count))[:, module]
    return factors * loadings + values * np.sqrt(1 - loadings**2)


def recorded(random: np.random.Generator, values: np.ndarray, kind: str) -> np.ndarray:
    """Standard normal variables on one of the scales that data come in."""
    own = random.normal(size=values.shape[1])
    match kind:
        case "skewed":
            return np.exp(1.5 * values)
        case "rounded":
            return np.round(50 + 10 * own + 3 * values)
        case "ratings":
            return np.ceil(5 * special.ndtr(values))
        case "binary":
            return 1.0 * (values > own / 2)
        case "counts" | "sparse":
            return random.poisson(np.exp(values + own + (4 if kind == "counts" else -1.5)))
        case "cut off":
            return np.maximum(values - own / 2, 0).round(2)
    return values


def clean_table(seed: int) -> tuple[str, confounded.Case]:
    """A table of one population. Some have gaps, and some are adjusted for age in whole years."""
    random = np.random.default_rng(seed)
    samples, variables = np.exp(random.uniform(np.log([15, 5]), np.log([800, 200]))).astype(int)
    count, kind = random.choice([0, 1, 2, 5, 10]), KINDS[seed % len(KINDS)]
    values = modules(random, samples, variables, count)
    sheet = {}
    if samples > 60 and random.random() < 0.3:
        sheet["age"] = random.integers(30, 60, samples)
        values += (sheet["age"][:, None] - 45) / 20 * random.normal(size=variables)
    values = recorded(random, values, kind).astype(float)
    values[random.random(values.shape) < random.choice([0, 0, 0.1])] = np.nan
    name = f"{kind}, {samples} samples, {variables} variables, {count} modules"
    return name, confounded.labelled(values, **sheet)


def awkward_table(seed: int) -> np.ndarray:
    """A table with a fault of another kind, or with little noise, that is no transformed count."""
    random = np.random.default_rng(seed)
    samples, variables = np.exp(random.uniform(np.log([15, 4]), np.log([3000, 150]))).astype(int)
    values = modules(random, samples, variables, random.choice([0, 1, 3]))
    batch, own = random.integers(random.integers(2, 13), size=samples), random.random(variables)
    match FAULTS[seed % len(FAULTS)]:
        case "batches":
            values += random.choice([1, 5, 50]) * random.normal(size=(12, variables))[batch]
        case "replicates":
            copied = values[np.arange(samples) // random.integers(2, 5)]
            values = copied + random.choice([0, 0.01, 0.1]) * random.normal(size=values.shape)
        case "failures":
            values[: random.integers(1, 7)] -= random.choice([10, 1000])
        case "plates":  # each with its own limits of detection
            values = np.maximum(values, random.normal(-0.5, 0.3, (12, variables))[batch])
        case "zeros":  # for gaps, among logged intensities that follow the amount loaded
            values += 25 + random.choice([0, 1, 5]) * random.normal(size=(samples, 1))
            values *= random.random(values.shape) < 0.4 + own / 2
        case "tails":
            values = np.exp(3 * values) * (random.random(values.shape) < own + 0.1)
        case "sums":
            values = np.exp(values).cumsum(axis=1)
            values /= values[:, -1:]
        case "depths":
            values = transforms.counts(random, samples, variables, 10 ** (3 * own[0] - 1), 1)[0]
            values = transforms.z_scores(np.log1p(values)) if own[1] < 0.5 else values
        case "series":  # smooth, as yearly figures are
            values = values[:60].cumsum(axis=0).cumsum(axis=0)
        case "curves":
            times = random.random((samples, 1))
            values = np.sin(10 * own * times + 6 * own[::-1]) + random.choice([0, 0.02]) * values
    return values.round(random.choice([2, 3, 8]))


def looks_transformed(data: Any) -> list[str]:
    """The warnings of transformed counts and nested variables, without a scan."""
    with held_warnings() as held:
        warn_of_values([load(data, "columns", False)], None)
    return [message for message in held if re.search("were normalised|are nested", message)]


def planted_table(
    random: np.random.Generator, samples: int, share: float, variables: int = 100, count: int = 0
) -> tuple[pd.DataFrame, list[int]]:
    """A table in which some samples move a quarter of the variables by 4, and those samples."""
    values = modules(random, samples, variables, count)
    group = np.sort(random.permutation(samples)[: round(share * samples)])
    values[group, : variables // 4] += 4 * random.choice([-1, 1], variables // 4)
    return confounded.labelled(values).data, group.tolist()


def clean(first: int = 0) -> None:
    """The warnings on 200 tables that deserve none."""
    fired = 0
    for seed in range(first, first + 200):
        name, (data, options) = clean_table(seed)
        for message in scan(data, **options)[1]:
            fired += 1
            print(f"{seed}, {name}: {message:.150}", flush=True)
    print(f"{fired} warnings on 200 tables")


def awkward() -> None:
    """The warning of transformed counts on 2,000 tables that are not, by their faults."""
    fired = [seed for seed in range(2000) if looks_transformed(awkward_table(seed))]
    print(f"{len(fired)} of 2,000", Counter(FAULTS[seed % len(FAULTS)] for seed in fired), fired)


def _independent_counts(random: np.random.Generator) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Tables of 40 variables, and their totals. Real ones lend their depths and their shares."""
    designs = [(24, 0.5, 0.5), (60, 2, 0.3), (60, 100, 0.5), (300, 0.05, 0.5), (300, 0.5, 0.2)]
    designs += [(300, 3, 0.8), (300, 30, 0.5), (1000, 5, 0.5)]
    found = {
        f"n={samples}, mean {mean}": transforms.counts(random, samples, 40, mean, spread)
        for samples, mean, spread in designs
    }
    for name in ("pbmc_facs", "gut_kim_genera", "fucci_counts", "pickrell_counts"):
        real = tables.cells() if name == "pbmc_facs" else tables.real(f"{name}.tsv.gz")
        values = random.permutation(real.to_numpy(float))[:400]
        totals = values.sum(axis=1, keepdims=True)
        chosen = random.permutation(np.flatnonzero((values > 0).sum(axis=0) > 5))[:40]
        shares = values[:, chosen] / totals
        if name == "pbmc_facs":  # a share of so few counts is mostly their noise
            shares = shares.mean(axis=0) * random.gamma(4, 0.25, shares.shape)
        found[name] = random.poisson(random.permuted(shares, axis=0) * totals), totals
    return found


def transformed() -> None:
    """Whether the warning comes where independent counts give false pairs, at three decimals."""
    outcomes: dict[str, Counter[bool]] = {}
    others: Counter[str] = Counter()
    for source, counts in _independent_counts(np.random.default_rng(1)).items():
        cells = []
        for transform in transforms.TRANSFORMS.values():
            data = transform(*counts).round(3)
            with warnings.catch_warnings(record=True, action="always") as caught:
                kept = len(micscan.all_pairs(data, trend=True, n_jobs=1, progress=False))
            warned = any("were normalised" in str(each.message) for each in caught)
            others.update(str(each.message)[:40] for each in caught if warned)
            harm = "over 10%" if kept > 78 else "1% to 10%" if kept > 7 else "under 1%"
            outcomes.setdefault(harm, Counter())[warned] += 1
            cells.append(f"{kept:4}{'*' if warned else ' '}")
        print(f"{source:18}", *cells, flush=True)
    print("False pairs of 780, with * for a warning:", "; ".join(transforms.TRANSFORMS))
    for harm, warned_of in outcomes.items():
        print(f"{harm} of the pairs: {warned_of[True]} of {warned_of.total()} warned of")
    print("All the warnings of those:", dict(others))


def real() -> None:
    """Which real tables are warned of. Of Golub's, what its floors make of independent genes."""
    sheets = re.compile(r"_(samples|genes|regulons|pairs|truth|probes|cells)\.")
    names = [path.name for path in sorted(tables.DATA.glob("*.[ct]sv*"))]
    names = [name for name in names if not sheets.search(name)]
    data = {name: tables.real(name) for name in [*names, "pbmc_facs"]}
    data["pbmc68k"] = micscan.read_table(tables.DATA / "formats" / "pbmc68k_reduced.h5ad")
    print([name for name, table in data.items() if looks_transformed(table)], f"of {len(data)}")
    values = data["golub.tsv"].to_numpy()
    floors = values.min(axis=1, keepdims=True)
    apart = np.random.default_rng(0).permuted(values[:, ::5] - floors, axis=0)
    print(f"Golub, shuffled: {_kept(apart + floors)} pairs with its floors, {_kept(apart)} without")


def filled() -> None:
    """Independent proteins with a limit in each sample: gaps filled from around it, and left."""
    random = np.random.default_rng(0)
    values = random.normal(random.normal(25, 1.5, 100), 0.5, (60, 100))
    limits = random.normal(24, 1, (60, 1))
    fills = limits - 1 + random.normal(0, 0.3, values.shape)
    for name, stand_in in (("filled", fills), ("with gaps", np.nan)):
        data = np.where(values < limits, stand_in, values)
        print(f"{name}: {_kept(data)} of 4,950 pairs, {len(looks_transformed(data))} warnings")


def _kept(data: np.ndarray) -> int:
    with warnings.catch_warnings(action="ignore"):
        return len(micscan.all_pairs(data, trend=True, n_jobs=1, progress=False))


def planted() -> None:
    """How often a planted group is named exactly: in 10 tables of noise, and 10 with modules."""
    for samples in (60, 600):
        for share in (0.05, 0.1, 0.25):
            exact: Counter[int] = Counter()
            for seed, count in np.ndindex(10, 2):
                random = np.random.default_rng(seed)
                data, group = planted_table(random, samples, share, count=5 * count)
                found = scan(data)[0]
                exact[count] += found is not None and found["samples"] == group
            print(f"n={samples}, {share:.0%}: {exact[0]} in noise, {exact[1]} with modules")


def leukemia() -> None:
    """The arrays behind the pairs of leukemia_all that are not monotone."""
    print(*scan(tables.real("leukemia_all.tsv.gz"), max_correlation=0.3)[1], sep="\n")


def cost() -> None:
    """The processor time of the checks before a scan and after it, where they find a group."""
    from micscan.engine.stages import subgroup
    from micscan.engine.stages.preparing import aligning

    def timed(module: Any, name: str) -> Any:
        def run(*arguments: Any) -> Any:
            started = time.process_time()
            result = function(*arguments)
            spent[name] += time.process_time() - started
            return result

        function = getattr(module, name)
        return mock.patch.object(module, name, run)

    scan(planted_table(np.random.default_rng(0), 60, 0.25)[0])  # loads the kernels
    for samples, variables in ((60, 100), (600, 100), (60, 4000), (10_000, 40)):
        spent: Counter[str] = Counter()
        data = planted_table(np.random.default_rng(0), samples, 0.1, variables)[0]
        with timed(aligning, "warn_of_values"), timed(subgroup, "_find"):
            started = time.process_time()
            scan(data)
        whole, parts = time.process_time() - started, (f"{each:.3f} s" for each in spent.values())
        print(f"{variables:,} by {samples:,}: {' and '.join(parts)} of {whole:.2f} s")


if __name__ == "__main__":
    runs = (clean, awkward, planted, leukemia, transformed, real, filled, cost)
    checks = {run.__name__: run for run in runs}
    for check in sys.argv[1:] or checks:
        checks[check]()
