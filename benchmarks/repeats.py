"""Whether the warning that samples are not independent comes when it should, and only then.

python -m benchmarks.repeats [coin real clean power paired cost]
"""

import inspect
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import micscan
from benchmarks import artefacts, tables
from micscan._errors import held_warnings
from micscan.engine.entries.call import Call
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.repeats import warn_of_repeats

Options = dict[str, Any]
SHEETS = {
    "golub.tsv": None,
    "leukemia_all.tsv.gz": "leukemia_all_samples.tsv",
    "liver_female.tsv.gz": "liver_samples.tsv.gz",
    "breast_expo.tsv.gz": "breast_expo_samples.tsv.gz",
    "breast_vdx.tsv.gz": "breast_vdx_samples.tsv.gz",
    "ecoli_precise.tsv.gz": None,
    "bsub.tsv.gz": None,
    "dream5_net1.tsv.gz": None,
    "dream5_net3.tsv.gz": None,
    "hmp2_species.tsv.gz": "hmp2_samples.tsv.gz",
    "infants_genera.tsv.gz": "infants_samples.tsv.gz",
    "infants_metabolites.tsv.gz": "infants_samples.tsv.gz",
    "fucci_counts.tsv.gz": "fucci_samples.tsv.gz",
    "gut_kim_genera.tsv.gz": "gut_kim_samples.tsv.gz",
    "gut_kim_metabolites.tsv.gz": "gut_kim_samples.tsv.gz",
    "gtex_520.tsv.gz": "gtex_520_samples.tsv.gz",
    "pickrell_counts.tsv.gz": "pickrell_samples.tsv.gz",
    "sim102.tsv.gz": "sim102_samples.tsv.gz",
    "pbmc_facs": "pbmc_facs_cells.tsv.gz",
    "spellman.csv": None,
    "enterotype.tsv": None,
    "datasaurus.tsv": None,
    "who.csv": None,
    "nhanes.tsv.gz": None,
}


def study_of(data: Any, other: Any = None, **options: Any) -> Study:
    """What `all_pairs` would scan."""
    call = inspect.signature(micscan.all_pairs).bind(
        data, other, n_jobs=1, progress=False, **options
    )
    call.apply_defaults()
    with held_warnings():
        return Call.checked(call.arguments).study().adjusted()


def warning(data: Any, other: Any = None, **options: Any) -> str | None:
    """The one that `all_pairs` would give, without its scan."""
    study = study_of(data, other, **options)
    with held_warnings() as held:
        warn_of_repeats(study)
    return held[0] if held else None


def sheet_of(name: str) -> pd.DataFrame:
    """A real sheet, under its samples' labels."""
    return pd.read_csv(tables.DATA / name, sep="\t", index_col=0, converters={0: str})


def labelled(values: np.ndarray, **columns: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table and its sheet."""
    data = tables.named(values).rename(index="s{:05}".format)
    return data, pd.DataFrame(columns, index=data.index)


def visits(
    random: np.random.Generator, sizes: Any, correlation: float, variables: int = 60
) -> tuple[np.ndarray, np.ndarray]:
    """Independent standard normal variables with this intraclass correlation, and the subjects."""
    subjects = np.repeat(np.arange(len(sizes)), sizes)
    own, noise = (random.normal(size=(rows, variables)) for rows in (len(sizes), len(subjects)))
    return np.sqrt(correlation) * own[subjects] + np.sqrt(1 - correlation) * noise, subjects


def clean_table(seed: int) -> tuple[str, pd.DataFrame, Options]:
    """Independent samples, perhaps of a few kinds, with a sheet of ordinary columns or none."""
    random = np.random.default_rng(seed)
    samples, variables = np.exp(random.uniform(np.log([15, 3]), np.log([800, 300]))).astype(int)
    count, kind = random.choice([0, 1, 2, 5, 10]), artefacts.KINDS[seed % len(artefacts.KINDS)]
    values = artefacts.modules(random, samples, variables, count)
    kinds = random.choice([1, 1, 2, 3, 6])
    tissue, age = random.integers(kinds, size=samples), random.integers(20, 70, samples)
    case, dose = random.integers(2, size=samples), random.integers(6, size=samples)
    values += random.uniform(0.3, 2) * random.normal(size=(kinds, variables))[tissue]
    for cause in ((age - 45) / 15, 2 * case - 1, (dose - 2.5) / 1.7):
        values += cause[:, None] * random.normal(0, random.choice([0, 0.3, 0.8]), variables)
    values = artefacts.recorded(random, values / values.std(), kind).astype(float)
    values[random.random(values.shape) < random.choice([0, 0, 0.1, 0.3])] = np.nan
    data, sheet = labelled(
        values,
        origin=np.array(["liver", "lung", "skin", "blood", "brain", "colon"])[tissue],
        x1=age,
        sex=random.choice(["f", "m"], samples),
        case=case,
        # It has no effect of its own, and holds only cases or only controls.
        batch=[f"B{at}" for at in 2 * random.integers(random.integers(2, 9), size=samples) + case],
        amount=dose,
        given=[f"{at} mg" for at in dose],
        high=dose > 2,
        subject=np.arange(samples),
    )
    options: Options = {"sample_sheet": sheet} if seed % 3 else {}
    if seed % 3 == 2:
        options["other"] = sheet[[random.choice(["case", "amount", "high", "x1"])]]
    name = f"{kind}, {samples} samples, {variables} variables, {count} modules, {kinds} kinds"
    return name, data, options


def coin() -> None:
    """A coin tossed for each person of hmp2_species, against the species."""
    data, sheet = tables.real("hmp2_species.tsv.gz"), sheet_of("hmp2_samples.tsv.gz")
    people, counts = pd.factorize(sheet["subject"])[0], np.zeros((20, 4), int)
    for toss, row in enumerate(counts):
        heads = np.random.default_rng(toss).integers(2, size=people.max() + 1)[people]
        other = pd.DataFrame({"coin": heads}, sheet.index)
        for at, cure in enumerate(({}, {"aggregate_by": "subject"})):
            with held_warnings() as held:
                found = micscan.all_pairs(
                    data, other, sample_sheet=sheet, trend=True, n_jobs=1, progress=False, **cure
                )
            row[2 * at :][:2] = any("not independent" in each for each in held), len(found)
    for name, (warned, found) in zip(
        ("as given", "aggregated"), counts.T.reshape(2, 2, -1), strict=True
    ):
        print(
            f"{name}: {warned.sum()} of 20 tosses are warned of, and {np.count_nonzero(found)} "
            f"have a finding. The median is {np.median(found):.0f} species"
        )


def real() -> None:
    """Every real table: alone, with its sheet, against its sheet, and adjusted for its subjects."""
    for name, sheet_name in SHEETS.items():
        data, ways = tables.real(name), {"alone": Options()}
        if sheet_name is not None:
            sheet = sheet_of(sheet_name)
            ways["with its sheet"] = {"sample_sheet": sheet}
            ways["against it"] = {"other": sheet, "categorical": True}
            for column in {"subject", "Subject"} & set(sheet):
                if sheet[column].duplicated().any():
                    ways["adjusted"] = {"sample_sheet": sheet, "adjust": column}
        for way, options in ways.items():
            message = warning(data, **options) or "-"
            print(
                f"{name}, {way}: {message.partition('too small: ')[2] or message:.130}", flush=True
            )


def clean() -> None:
    """The warnings on 800 tables that deserve none."""
    fired = 0
    for seed in range(800):
        name, data, options = clean_table(seed)
        if message := warning(data, **options):
            fired += 1
            print(f"{seed}, {name}: {message:.200}", flush=True)
    print(f"{fired} warnings on 800 tables")


def _designs(random: np.random.Generator) -> Iterator[tuple[str, Any]]:
    yield "30 subjects at 2 visits", [2] * 30
    yield "40 at 1 to 8", random.integers(1, 9, 40)
    yield "80, of which 10 twice", [2] * 10 + [1] * 70
    yield "6 donors of 200 cells", [200] * 6


def power() -> None:
    """In how many of 10 tables it warns, and the share of their pairs that reach p = 0.05."""
    print("Design, correlation: pairs (named, unnamed, no sheet); a trait (likewise)")
    for design in range(4):
        for correlation in (0.0, 0.05, 0.3, 0.6, 0.9):
            fired, rates = np.zeros((2, 3), int), np.zeros(2)
            for seed in range(10):
                random = np.random.default_rng(seed)
                name, sizes = list(_designs(random))[design]
                values, subjects = visits(random, sizes, correlation)
                trait = random.permutation(np.arange(len(sizes)) % 2)[subjects]
                data, sheet = labelled(values, subject=subjects, x=subjects, trait=trait)
                p_values = stats.spearmanr(values, trait).pvalue < 0.05
                rates += p_values[np.triu_indices(60, 1)].mean(), p_values[-1, :-1].mean()
                for side, way in np.ndindex(fired.shape):
                    given = (sheet[["subject"]], sheet[["x"]], None)[way]
                    other = sheet[["trait"]] if side else None
                    fired[side, way] += warning(data, other, sample_sheet=given) is not None
            told = (f"{rate / 10:.1%} {own}" for rate, own in zip(rates, fired, strict=True))
            print(f"{name}, {correlation}: {'; '.join(told)}", flush=True)


def paired() -> None:
    """Fisher's z on Spearman's coefficient, where 60 subjects are in both groups once."""
    random = np.random.default_rng(0)
    for strength in (0.0, 0.6):
        for correlation in (0.0, 0.5, 0.9):
            values = visits(random, [2] * 60, correlation, 20_000)[0]
            x, y = np.split(values, 2, axis=1)
            y = strength * x + np.sqrt(1 - strength**2) * y
            z = []
            for group in (0, 1):
                a, b = (stats.zscore(stats.rankdata(v[group::2], axis=0)) for v in (x, y))
                z.append(np.arctanh((a * b).mean(axis=0)))
            p_values = 2 * special.ndtr(-np.abs(z[0] - z[1]) / np.sqrt(2 * 1.06 / 57))
            print(f"r={strength}, correlation {correlation}: {np.mean(p_values < 0.05):.2%}")


def cost() -> None:
    """The processor time of the check, and of all of `all_pairs` where that is short enough."""
    counts, cells = tables.transcriptome(30_000)
    cells["donor"] = np.arange(len(cells)) % 12
    survey = pd.read_csv(tables.DATA / "nhanes.tsv.gz", sep="\t", index_col=0, low_memory=False)
    hmp2 = {"sample_sheet": sheet_of("hmp2_samples.tsv.gz")}
    cases: list[tuple[str, Any, Options]] = [
        ("40 by 10", tables.uniform(40, 10), {}),
        ("golub", tables.real("golub.tsv"), {}),
        ("breast_expo", tables.real("breast_expo.tsv.gz"), {}),
        ("hmp2_species", tables.real("hmp2_species.tsv.gz"), {}),
        ("hmp2_species with its sheet", tables.real("hmp2_species.tsv.gz"), hmp2),
        ("nhanes", survey, {"categorical": True}),
        ("30,000 cells by 12,000 genes", counts, {"sample_sheet": cells}),
    ]
    warnings.simplefilter("ignore", micscan.MicscanWarning)
    micscan.all_pairs(tables.uniform(40, 10), n_jobs=1, progress=False)  # loads the kernels
    for name, data, options in cases:
        study, started = study_of(data, **options), time.process_time()
        warn_of_repeats(study)
        checked = time.process_time()
        if data is not counts:
            micscan.all_pairs(data, top=100, n_jobs=1, progress=False, **options)
        whole = f" of {time.process_time() - checked:.2f} s" * (data is not counts)
        print(f"{name}: {checked - started:.4f} s{whole}", flush=True)


if __name__ == "__main__":
    checks = {run.__name__: run for run in (coin, real, clean, power, paired, cost)}
    for check in sys.argv[1:] or checks:
        checks[check]()
