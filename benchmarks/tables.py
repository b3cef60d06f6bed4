"""The tables that the benchmarks run on, as samples by variables."""

import functools
import runpy
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import micscan

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
IN_COLUMNS = {"who.csv", "nhanes.tsv.gz", "gut_kim_genera.tsv.gz", "gut_kim_metabolites.tsv.gz"}


def real(name: str, *, numeric: bool = True) -> pd.DataFrame:
    """A table of the real data beside the checkout, by default with its numbers alone."""
    if not (DATA / name).exists():
        raise SystemExit(f"This benchmark reads {name} from ../shared/data, which is absent.")
    with warnings.catch_warnings(action="ignore"):
        table = micscan.read_table(
            DATA / name, variables="columns" if name in IN_COLUMNS else "rows"
        )
    return table.select_dtypes("number") if numeric else table


def cells(*, normalised: bool = False) -> pd.DataFrame:
    """The 2,000 most detected genes of the blood cells, in that order: raw or as log CP10K."""
    table = real("pbmc_facs")
    counts = table.sparse.to_coo().tocsc()
    chosen = np.argsort(-np.diff(counts.indptr), kind="stable")[:2000]
    values = counts[:, chosen].toarray()
    if normalised:
        values = np.log1p(1e4 * values / np.asarray(counts.sum(axis=1)))
    return pd.DataFrame(values, table.index, table.columns[chosen])


def _atlas() -> dict[str, Any]:
    if not (DATA / "atlas.py").exists():
        raise SystemExit("This benchmark runs atlas.py from ../shared/data, which is absent.")
    return runpy.run_path(str(DATA / "atlas.py"))


def atlas(cells: int, genes: str) -> tuple[Any, pd.DataFrame]:
    """Simulated sparse counts of a PANEL or of every fourth COMMON gene, and the cells' sheet."""
    names = _atlas()
    chosen = names[genes]
    return names["simulate"](cells, slice(chosen.start, chosen.stop, chosen.step or 4))


@functools.cache
def transcriptome(cells: int) -> tuple[Any, pd.DataFrame]:
    """The same for the 12,000 most detected genes."""
    return _atlas()["simulate"](cells, slice(0, 12_000), seed=1)


def survey() -> pd.DataFrame:
    """The first 13 numeric columns of the health survey, after its identifier."""
    return real("nhanes.tsv.gz").drop(columns="ID", errors="ignore").iloc[:, :13]


def named(values: np.ndarray) -> pd.DataFrame:
    """The values under names like those of genes."""
    return pd.DataFrame(values, columns=[f"GENE{index:05}" for index in range(values.shape[1])])


def uniform(samples: int, variables: int, missing: float = 0.0) -> pd.DataFrame:
    """Independent uniform variables, with a share of the values missing at random."""
    random = np.random.default_rng(0)
    values = random.random((samples, variables))
    values[random.random(values.shape) < missing] = np.nan
    return named(values)


def counts(samples: int, variables: int) -> pd.DataFrame:
    """Independent negative binomial counts, of which 90% are zero, as from single cells."""
    random = np.random.default_rng(0)
    means = np.exp(random.normal(-2.62, 1.2, variables))
    return named(random.poisson(random.gamma(0.5, 2 * means, (samples, variables))))


def correlated(samples: int, variables: int, strength: float) -> pd.DataFrame:
    """Variables that load on two shared factors, so that many pairs are significant."""
    random = np.random.default_rng(0)
    shared = random.normal(size=(samples, 2)) @ random.normal(0, strength, (2, variables))
    return named(shared + random.normal(size=(samples, variables)))


def shuffled(table: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The table with each column shuffled on its own, so that no relationship is left."""
    values = np.random.default_rng(seed).permuted(table.to_numpy(float), axis=0)
    return pd.DataFrame(values, columns=table.columns)
