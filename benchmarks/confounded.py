"""Tables whose variables are independent but for a confounder, each with the options that cure it.

Where the `base` from `noise` has planted pairs, variables 0 and 1, 2 and 3, and so on are also
truly related, by a parabola or a sine in turn.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from benchmarks import tables


class Case(NamedTuple):
    data: pd.DataFrame
    options: dict[str, Any]


def noise(
    random: np.random.Generator, samples: int, variables: int, planted: int = 0, blur: float = 0.5
) -> np.ndarray:
    """Standard normal variables. A planted pair has noise of `blur` times its signal."""
    values = random.normal(size=(samples, variables))
    for pair in range(planted):
        x = 2 * special.ndtr(values[:, 2 * pair]) - 1
        shape = np.sin(2 * np.pi * x) if pair % 2 else x**2
        y = (shape - shape.mean()) / shape.std() + blur * values[:, 2 * pair + 1]
        values[:, 2 * pair + 1] = y / np.hypot(1, blur)
    return values


def lines(
    random: np.random.Generator, samples: int, variables: int, planted: int, r: float
) -> np.ndarray:
    """Standard normal variables, of which the planted pairs have this correlation."""
    values = random.normal(size=(samples, variables))
    x, y = values[:, : 2 * planted : 2], values[:, 1 : 2 * planted : 2]
    y[:] = r * x + np.sqrt(1 - r * r) * y
    return values


def skewed(base: np.ndarray) -> np.ndarray:
    """Exponential noise in the order of `base`."""
    return -special.log_ndtr(-base) - 1


def heavy_tailed(base: np.ndarray) -> np.ndarray:
    """Student's t with 3 degrees of freedom, in the order of `base`."""
    return special.stdtrit(3, special.ndtr(base))


def exponentiated(case: Case) -> Case:
    return case._replace(data=np.exp(case.data))


def labelled(values: np.ndarray, **columns: Any) -> Case:
    """The values, to be adjusted for these columns."""
    data = tables.named(values).rename(index="s{:04}".format)
    if not columns:
        return Case(data, {})
    sheet = pd.DataFrame(columns, index=data.index)
    return Case(data, {"sample_sheet": sheet, "adjust": list(columns)})


def clinical(random: np.random.Generator, base: np.ndarray, strength: float = 1.0) -> Case:
    """`base` under a cycle in time, a trend in age, and three batches of unequal spread."""
    samples, variables = base.shape
    time, age = random.random(samples), random.uniform(20, 80, samples)
    batch = random.permutation(samples) % 3
    cycle = np.sin(2 * np.pi * (time[:, None] + random.random(variables)))
    sizes = strength * random.normal(size=(5, variables))
    effects = cycle * sizes[0] + (age[:, None] - 50) / 20 * sizes[1] + sizes[2:][batch]
    spreads = np.array([0.5, 1, 2])[batch, None] ** strength
    return labelled(effects + spreads * base, time=time, age=age, batch=batch)


def batches(random: np.random.Generator, base: np.ndarray, size: int) -> Case:
    """`base`, shifted in each batch of this size."""
    batch = np.arange(len(base)) // size
    shifts = random.normal(size=(batch[-1] + 1, base.shape[1]))
    return labelled(base + shifts[batch], batch=[f"b{each}" for each in batch])


def visits(
    random: np.random.Generator, base: np.ndarray, times: int, strength: float = 1.0
) -> Case:
    """`base` in people who were each sampled at these times, shifted by person and by time."""
    person, time = np.divmod(np.arange(len(base)), times)
    by_person = 2 * random.normal(size=(person[-1] + 1, base.shape[1]))
    by_time = strength * random.normal(size=(times, base.shape[1]))
    values = base + by_person[person] + by_time[time]
    return labelled(values, person=[f"p{each}" for each in person], time=time)


def people(random: np.random.Generator, base: np.ndarray, times: int, unequal: float = 0.0) -> Case:
    """`base`, shifted in people with so many samples each. Their log spreads vary by `unequal`."""
    person = np.arange(len(base)) // times
    shifts = 1.5 * random.normal(size=(person[-1] + 1, base.shape[1]))
    spreads = random.lognormal(0, unequal, person[-1] + 1)[person, None]
    return labelled(spreads * base + shifts[person], person=[f"p{each}" for each in person])


def four_covariates(random: np.random.Generator, base: np.ndarray) -> Case:
    """`base` under three batches, sex, age and BMI, each with a linear effect."""
    samples, variables = base.shape
    batch, sex = random.permutation(samples) % 3, random.permutation(samples) % 2
    age, bmi = random.normal(size=(2, samples))
    terms = np.column_stack([np.eye(3)[batch], sex, age, bmi])
    values = base + terms @ random.normal(0, 0.7, (6, variables))
    return labelled(values, batch=batch, sex=sex, age=50 + 10 * age, bmi=26 + 4 * bmi)


def marker_genes(random: np.random.Generator, cells: int, genes: int) -> Case:
    """Poisson counts with a mean of 5 in the first of three types, and of 0.02 in the others."""
    kind = np.arange(cells) % 3
    means = np.where(kind == 0, 5, 0.02)[:, None]
    return labelled(random.poisson(means, (cells, genes)).astype(float), kind=kind)


def detection_limit(random: np.random.Generator, base: np.ndarray) -> Case:
    """`base` under one strong trend in age, with the lower half of each variable undetected."""
    age = random.uniform(20, 80, len(base))
    return labelled(np.maximum(base + (age[:, None] - 50) / 8, 0), age=age)


def ageing(random: np.random.Generator, base: np.ndarray, zeros: float = 0.0) -> Case:
    """`base` under a trend in age, with this share of each variable then cut off at zero."""
    age = random.normal(50, 10, len(base))
    values = base + (age[:, None] - 50) / 10 * random.normal(size=base.shape[1])
    if zeros:
        values = np.maximum(values - np.quantile(values, zeros, axis=0), 0)
    return labelled(values, age=age)


def widening(random: np.random.Generator, base: np.ndarray) -> Case:
    """`base` under a trend in age, with a spread that mostly grows with it."""
    age, variables = random.normal(size=(len(base), 1)), base.shape[1]
    spreads = np.exp(age * random.normal(0.3, 0.15, variables))
    return labelled(spreads * base + age * random.normal(size=variables), age=age[:, 0])


def hidden(random: np.random.Generator, base: np.ndarray, factors: int = 3) -> Case:
    """`base` under factors that nobody recorded."""
    effects = random.normal(size=(len(base), factors)) @ random.normal(
        size=(factors, base.shape[1])
    )
    return Case(labelled(base + 0.7 * effects).data, {"adjust_components": factors})


def counts(
    random: np.random.Generator,
    base: np.ndarray,
    depths: np.ndarray,
    means: np.ndarray,
    dispersion: float,
    gaps: float = 0.0,
) -> Case:
    """Negative binomial counts with these means at the mean depth, ordered like `base`."""
    levels = 1.0
    if dispersion:
        levels = special.gammaincinv(1 / dispersion, special.ndtr(base)) * dispersion
    scale = depths[:, None] / depths.mean()
    values = random.poisson(scale * means * levels).astype(float)
    values[random.random(values.shape) < gaps] = np.nan
    return Case(labelled(values).data, {"adjust_depth": True})


def simulated_counts(
    random: np.random.Generator, base: np.ndarray, mean: float, dispersion: float, gaps: float = 0.0
) -> Case:
    """Counts of about this mean, at depths that spread about tenfold."""
    depths, means = random.lognormal(0, 0.5, len(base)), random.lognormal(0, 0.7, base.shape[1])
    return counts(random, base, depths, mean * means, dispersion, gaps)


def paired_counts(random: np.random.Generator, base: np.ndarray, mean: float) -> Case:
    """Counts at unequal depths, in two samples of each person, who has rates of their own."""
    person = np.arange(len(base)) // 2
    rates = mean * random.lognormal(0, 0.7, (person[-1] + 1, base.shape[1]))[person]
    data, options = counts(random, base, random.lognormal(0, 0.5, len(base)), rates, 0.1)
    return Case(data, options | labelled(base, person=[f"p{each}" for each in person]).options)


def b_cells(random: np.random.Generator, variables: int, gaps: float = 0.0) -> Case:
    """Poisson counts at the depths of the 767 B cells, and the means of well-detected genes."""
    real = _real("pbmc_facs")
    real = real[(sheet("pbmc_facs_cells.tsv.gz").subpop == "B cell").reindex(real.index)]
    return _like(random, real, variables, 2000, 0.0, gaps)


def pickrell(random: np.random.Generator, variables: int, gaps: float = 0.0) -> Case:
    """Counts of dispersion 0.05 at the depths and means of bulk RNA-seq."""
    return _like(random, _real("pickrell_counts.tsv.gz"), variables, 10_000, 0.05, gaps)


def leukemia(random: np.random.Generator, variables: int) -> Case:
    """The most variable probes, shuffled within B cells and within T cells."""
    real = _real("leukemia_all.tsv.gz")
    lineage = sheet("leukemia_all_samples.tsv").BT.str[0]
    return _shuffled_within(random, real[real.var().nlargest(variables).index], lineage)


def gtex(random: np.random.Generator, variables: int, most: int = 20) -> Case:
    """Genes shuffled within each of 26 tissues, in so many samples of each."""
    real = _real("gtex_520.tsv.gz").sample(variables, axis=1, random_state=random)
    tissue = sheet("gtex_520_samples.tsv.gz").tissue
    return _shuffled_within(random, real.groupby(tissue).head(most), tissue)


def sheet(name: str) -> pd.DataFrame:
    """A sheet of the real data, as text."""
    return pd.read_csv(tables.DATA / name, sep="\t", dtype=str).pipe(
        lambda frame: frame.set_index(frame.columns[0])
    )


_real = functools.cache(tables.real)


def _like(
    random: np.random.Generator,
    real: pd.DataFrame,
    variables: int,
    among: int,
    dispersion: float,
    gaps: float,
) -> Case:
    values = real.to_numpy(float)
    means = random.choice(np.sort(values.mean(axis=0))[-among:], variables, replace=False)
    base = noise(random, len(values), variables)
    return counts(random, base, values.sum(axis=1), means, dispersion, gaps)


def _shuffled_within(random: np.random.Generator, real: pd.DataFrame, levels: pd.Series) -> Case:
    values, levels = real.to_numpy(float, copy=True), levels[real.index].to_numpy()
    for level in np.unique(levels):
        values[levels == level] = random.permuted(values[levels == level], axis=0)
    return labelled(values, kind=levels)
