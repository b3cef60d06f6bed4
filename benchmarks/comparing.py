"""`compare_to`: its error rate, power, time and memory, beside Fisher's z.

Name any of shuffled, alike, tails, adjusted, power, speed and memory to run just those.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import micscan
from benchmarks import studies, tables
from benchmarks.confounded import sheet

LEVELS = (0.05, 0.001)
SHUFFLES = 20
Study = tuple[pd.DataFrame, np.ndarray]  # a table, and whether each sample is in the reference


def leukemia() -> Study:
    table = tables.real("leukemia_all.tsv.gz")
    kind = sheet("leukemia_all_samples.tsv").BT.str[0][table.index]
    return table[table.var().nlargest(600).index], (kind == "B").to_numpy()


def breast() -> Study:
    table = tables.real("breast_expo.tsv.gz").iloc[:, :600]
    er = pd.to_numeric(sheet("breast_expo_samples.tsv.gz").er).reindex(table.index).dropna()
    return table.loc[er.index], (er == 1).to_numpy()


def knock_down(gene: str) -> Study:
    table, scored = tables.real("sim102.tsv.gz"), sheet("sim102_genes.tsv.gz")[f"scored_{gene}"]
    group = sheet("sim102_samples.tsv.gz")[f"{gene}_group"][table.index]
    return table[scored.index[scored.astype(int) == 1]], (group.astype(int) == 1).to_numpy()


def genera() -> Study:
    table = tables.real("gut_kim_genera.tsv.gz")
    kind = sheet("gut_kim_samples.tsv.gz")["Study.Group"][table.index]
    return table, (kind == "Control").to_numpy()


def cells() -> Study:
    """Every 25th gene, from the commonest to the rarest."""
    table = tables.real("pbmc_facs")
    kind = sheet("pbmc_facs_cells.tsv.gz").subpop[table.index]
    return table.iloc[:, ::25].sparse.to_dense(), (kind == "B cell").to_numpy()


def compare(table: Any, reference: np.ndarray, other: Any = None, **options: Any) -> pd.DataFrame:
    """The rows, with the warnings' text as `attrs["warned"]`."""
    with warnings.catch_warnings(record=True, action="always") as said:
        found = micscan.all_pairs(
            table, other, groups=list(reference), compare_to=True, progress=False, **options
        )
    found.attrs["warned"] = " ".join(str(each.message) for each in said)
    return found


def fisher(
    table: pd.DataFrame, reference: np.ndarray, *, ranks: bool, paired: bool = False
) -> np.ndarray:
    """The p of each pair, in the order of `triu_indices`; if `paired`, of half against half."""
    scores, variance = [], 0.0
    for own in (table.to_numpy(float)[reference], table.to_numpy(float)[~reference]):
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            own = stats.zscore(stats.rankdata(own, axis=0) if ranks else own)
        if paired:
            r = np.multiply(*np.hsplit(own, 2)).mean(axis=0)
        else:
            r = (own.T @ own / len(own))[np.triu_indices(own.shape[1], 1)]
        scores.append(np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)))
        variance += (1.06 if ranks else 1) / (len(own) - 3)
    return 2 * special.ndtr(-np.abs(scores[0] - scores[1]) / np.sqrt(variance))


def rates(table: pd.DataFrame, reference: np.ndarray, *, paired: bool = False) -> dict[str, float]:
    """The percent of pairs at each level, by each test."""
    half = table.shape[1] // 2
    one, other = (table.iloc[:, :half], table.iloc[:, half:]) if paired else (table, None)
    found = compare(one, reference, other, paired=paired, correction="none")
    tested = found.attrs["micscan"]["pairs_tested"]
    row = {f"micscan {level}": 100 * (found.p_value <= level).sum() / tested for level in LEVELS}
    for name, ranks in (("Spearman", True), ("Pearson", False)):
        p = fisher(table, reference, ranks=ranks, paired=paired)
        row |= {f"{name} {level}": 100 * (p[~np.isnan(p)] <= level).mean() for level in LEVELS}
    return row | {"warned": float("weakens" in found.attrs["warned"])}


def shuffled() -> None:
    rows, random = {}, np.random.default_rng(0)
    studies = {"leukemia_all": leukemia(), "breast_expo": breast(), "sim102": knock_down("UME6")}
    for name, (table, reference) in (studies | {"genera": genera(), "pbmc_facs": cells()}).items():
        few = np.arange(min(len(table), 225)) >= 25
        for labels in (reference, few, np.arange(20) >= 10):
            trials = [
                rates(table.iloc[random.permutation(len(table))[: len(labels)]], labels)
                for _ in range(SHUFFLES)
            ]
            rows[name, f"{(~labels).sum()} / {labels.sum()}"] = pd.DataFrame(trials).mean()
    # One shuffle moves all of these tables' pairs together, so a mean of 20 is rough.
    for name, (table, labels) in list(studies.items())[:2]:
        trials = [rates(table, random.permutation(labels)) for _ in range(10 * SHUFFLES)]
        rows[name, f"{10 * SHUFFLES} shuffles"] = pd.DataFrame(trials).mean()
    _show("Percent of pairs at each level, with the labels shuffled", rows)


def _margins(random: np.random.Generator) -> dict[str, tuple[Callable[..., Any], ...]]:
    """For each way to differ, what makes each group's values from normal ones."""

    def censored(share: float) -> Callable[..., Any]:
        return lambda z: np.maximum(z - special.ndtri(share), 0)

    def dropped(share: float) -> Callable[..., Any]:
        return lambda z: np.exp(z) * (random.random(z.shape) > share)

    def counts(mean: float, spread: float = 0.8) -> Callable[..., Any]:
        return lambda z: random.poisson(mean * np.exp(spread * z))

    return {
        "shift and stretch": (np.exp, lambda z: 3 + 5 * np.exp(z)),
        "80% under a limit in both": (censored(0.8), censored(0.8)),
        "70% and 20% under a limit": (censored(0.7), censored(0.2)),
        "none and 60% under a limit": (np.exp, censored(0.6)),
        "10% and 40% dropouts": (dropped(0.1), dropped(0.4)),
        "40% and 20% dropouts": (dropped(0.4), dropped(0.2)),
        "counts of 0.2 and 1": (counts(0.2), counts(1)),
        "counts of 4 and 1": (counts(4), counts(1)),
        "counts of 0.5 and 0.25": (counts(0.5), counts(0.25)),
        "counts of 2 and 1": (counts(2, 0.5), counts(1, 0.5)),
        "counts of 40 and 10": (counts(40, 0.3), counts(10, 0.3)),
        "counts of 400 and 100": (counts(400, 0.15), counts(100, 0.15)),
    }


def _normal_pairs(random: np.random.Generator, n: int, pairs: int, rho: float) -> np.ndarray:
    x, noise = random.normal(size=(2, n, pairs))
    return np.hstack([x, rho * x + np.sqrt(1 - rho**2) * noise])


def alike() -> None:
    """The worst of three sizes of groups, at latent correlations of 0, 0.5 and 0.85."""
    rows, random = {}, np.random.default_rng(0)
    for name, makers in _margins(random).items():
        trials = []
        for sizes, rho in (
            (s, r) for s in ((25, 200), (150, 150), (600, 600)) for r in (0, 0.5, 0.85)
        ):
            parts = [
                make(_normal_pairs(random, n, 6000 if sizes[0] > 150 else 10_000, rho))
                for make, n in zip(makers, sizes, strict=True)
            ]
            reference = np.arange(sum(sizes)) >= sizes[0]
            trials.append(rates(tables.named(np.vstack(parts)), reference, paired=True))
        frame = pd.DataFrame(trials)
        rows[name] = frame.max().to_dict() | {"warned": frame.warned.mean()}
    _show("Percent of pairs at each level, where only the margins differ", rows)


def tails() -> None:
    """Three million pairs of normal noise, far into the tail."""
    rows, random = {}, np.random.default_rng(0)
    for one, other in ((10, 10), (25, 200), (50, 50), (150, 150)):
        table = tables.named(random.normal(size=(one + other, 2500)))
        reference = np.arange(len(table)) >= one
        found = {"micscan": compare(table, reference, correction="none", fdr=1e-3).p_value}
        found["Spearman"] = pairs = fisher(table, reference, ranks=True)
        rows[f"{one} / {other}"] = {
            f"{test} {level}": (p <= level).sum() / (level * len(pairs))
            for test, p in found.items()
            for level in (1e-3, 1e-5)
        }
    _show("Pairs at each level, over the number expected", rows)


def _confounded() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Real tables with covariates, whose subjects or samples are then dealt into two groups."""
    for name, (table, options) in studies.real():
        if "every" not in name:
            yield name, table.iloc[:, :250], options
    table = cells()[0].iloc[:, ::2]
    known = sheet("pbmc_facs_cells.tsv.gz").astype({"total_umi": float})
    yield (
        "pbmc_facs",
        table,
        {"sample_sheet": known, "adjust": "subpop", "adjust_depth": "total_umi"},
    )


def adjusted() -> None:
    rows, random = {}, np.random.default_rng(0)
    for name, table, options in _confounded():
        units = options["sample_sheet"].get("Subject", table.index.to_series())[table.index]
        unit, trials = pd.factorize(units)[0], []
        for _ in range(SHUFFLES):
            reference = (random.permutation(unit.max() + 1) % 2 == 0)[unit]
            found = compare(table, reference, correction="none", **options)
            tested = found.attrs["micscan"]["pairs_tested"]
            trials.append(
                {level: 100 * (found.p_value <= level).sum() / tested for level in LEVELS}
            )
        rows[name] = pd.DataFrame(trials).mean()
    _show("Percent of pairs at each level, adjusted, with the labels shuffled", rows)


def _kept(table: pd.DataFrame, reference: np.ndarray, fdr: float) -> dict[str, set[frozenset]]:
    found = compare(table, reference, fdr=fdr)
    kept = {"micscan": found, "by shape": found[found.differs == "shape"]}
    pairs = {
        name: set(map(frozenset, zip(own.x, own.y, strict=True))) for name, own in kept.items()
    }
    ends = np.column_stack(np.triu_indices(table.shape[1], 1))
    for name, ranks in (("Spearman", True), ("Pearson", False)):
        q = stats.false_discovery_control(
            np.nan_to_num(fisher(table, reference, ranks=ranks), nan=1)
        )
        pairs[name] = {frozenset(table.columns[pair]) for pair in ends[q <= fdr]}
    return pairs


_PLANTED: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "parabolas": lambda x, noise: x**2 + noise,
    "fans": lambda x, noise: np.exp(x) * noise,
    "lines": lambda x, noise: 0.8 * x + noise,
}


def power() -> None:
    rows = {
        name: {test: len(pairs) for test, pairs in _kept(*study, 0.05).items()}
        for name, study in {"leukemia_all": leukemia(), "breast_expo": breast()}.items()
    }
    truth = pd.read_csv(tables.DATA / "sim102_truth.tsv.gz", sep="\t").query("Association")
    for gene, own in truth.groupby("cond"):
        true = set(map(frozenset, zip(own.TF, own.Target, strict=True)))
        rows[f"sim102 {gene}, F1 at 0.1"] = {
            test: 2 * len(pairs & true) / (len(pairs) + len(true))
            for test, pairs in _kept(*knock_down(gene), 0.1).items()
        }
    random, reference = np.random.default_rng(0), np.arange(300) >= 150
    for name, curve in _PLANTED.items():
        found, false = [], []
        for _ in range(SHUFFLES):
            values = random.normal(size=(300, 200))
            values[:150, 50:100] = curve(values[:150, :50], values[:150, 50:100])
            table = tables.named(values)
            true = set(map(frozenset, zip(table.columns, table.columns[50:100], strict=False)))
            kept = _kept(table, reference, 0.05)
            found.append({test: len(pairs & true) for test, pairs in kept.items()})
            false.append({test: len(own - true) / max(len(own), 1) for test, own in kept.items()})
        rows[f"50 {name} in one group of 150"] = pd.DataFrame(found).mean()
        rows[f"{name}: false discovery proportion"] = pd.DataFrame(false).mean()
        rows[f"{name}: its standard error"] = pd.DataFrame(false).sem()
    for depth in (0.5, 1, 2):
        values = np.hstack([_normal_pairs(random, 1600, 50, 0), random.normal(size=(1600, 100))])
        values[:800, :100], reference = _normal_pairs(random, 800, 50, 0.8), np.arange(1600) >= 800
        means = 1.5 * np.where(reference, depth, 1)[:, None] * np.exp(0.8 * values)
        kept = _kept(tables.named(random.poisson(means)), reference, 0.05)
        rows[f"50 pairs of counts, absent at {depth} times the depth"] = {
            test: len(pairs & true) for test, pairs in kept.items()
        }
    _show("Pairs kept", rows)


def _timed() -> Iterator[tuple[str, Any, np.ndarray]]:
    probes = tables.real("leukemia_all.tsv.gz")
    yield "leukemia_all, first 4,000", probes.iloc[:, :4000], leukemia()[1]
    table = tables.real("golub.tsv")
    yield "golub", table, np.arange(len(table)) < 27
    table, reference = breast()
    yield "breast_expo", tables.real("breast_expo.tsv.gz").loc[table.index], reference
    table = tables.real("liver_female.tsv.gz").iloc[:, :1500]
    yield "liver_female, first 1,500, with gaps", table, np.arange(len(table)) % 2 == 0
    yield "genera", *genera()
    yield "pbmc_facs, every third gene", tables.real("pbmc_facs").iloc[:, ::3], cells()[1]
    counts, known = tables.transcriptome(30_000)
    yield "30,000 simulated cells, every third gene", counts[:, ::3], np.arange(len(known)) % 2 == 0


def speed() -> None:
    """On one core, to a folder, as the least of two rounds."""
    rows = {}
    for name, table, reference in _timed():
        seconds: dict[str, list[float]] = {"scan": [], "compare_to": []}
        for way in [*seconds] * 2:
            options = {"groups": list(reference), "compare_to": way == "compare_to" or None}
            with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
                started = time.perf_counter()
                micscan.scan(table, out, n_jobs=1, progress=False, **options)
                seconds[way].append(time.perf_counter() - started)
        rows[name] = {way: min(each) for way, each in seconds.items()}
        rows[name]["ratio"] = rows[name]["compare_to"] / rows[name]["scan"]
    _show("Seconds", rows)


_PEAK = """
import sys, tempfile, micscan
from benchmarks import tables
with tempfile.TemporaryDirectory() as out:
    table = tables.uniform(100, int(sys.argv[1]))
    micscan.scan(table, out, groups=[0, 1] * 50, compare_to=0, n_jobs=1)
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""


def memory() -> None:
    rows = {}
    for variables in (3000, 9487):
        peak = subprocess.check_output([sys.executable, "-c", _PEAK, str(variables)])
        rows[f"{variables * (variables - 1) // 2:,} pairs"] = {"MB": float(peak)}
    _show("Peak memory", rows)


def _show(title: str, rows: dict[Any, Any]) -> None:
    frame = pd.DataFrame({name: pd.Series(row) for name, row in rows.items()}).T
    print(f"\n{title}\n{frame.to_string(float_format='{:.4g}'.format)}", flush=True)


if __name__ == "__main__":
    parts = {
        each.__name__: each for each in (shuffled, alike, tails, adjusted, power, speed, memory)
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
