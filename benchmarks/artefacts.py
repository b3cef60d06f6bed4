"""Whether the warnings of artefacts come when they should, and only then, and at what cost.

python -m benchmarks.artefacts [clean planted leukemia cost]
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
from benchmarks import confounded, tables

WARNINGS = re.compile("stand apart|code for missing|were normalised|more alike than a trend")
KINDS = ("normal", "skewed", "rounded", "ratings", "binary", "counts", "sparse", "cut off")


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
    checks = {run.__name__: run for run in (clean, planted, leukemia, cost)}
    for check in sys.argv[1:] or checks:
        checks[check]()
