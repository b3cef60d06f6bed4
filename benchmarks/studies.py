"""Real tables with their covariates, and the linear model that a user would otherwise fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import tables
from benchmarks.confounded import Case, sheet


def real() -> Iterator[tuple[str, Case]]:
    """Each of four studies, and then a part of its samples."""
    probes, known = tables.real("leukemia_all.tsv.gz"), sheet("leukemia_all_samples.tsv")
    known = known.assign(BT=known.BT.str[0], age=pd.to_numeric(known.age))[["BT", "sex", "age"]]
    probes = _most_variable(probes)
    yield "leukemia_all", _with(probes, known)
    yield "every third sample", _with(probes[::3], known)

    genes = _most_variable(tables.real("liver_female.tsv.gz").dropna(axis=1))
    known = sheet("liver_samples.tsv.gz")[["weight_g", "length_cm"]].astype(float)
    yield "liver_female", _with(genes, known)
    yield "every third sample", _with(_with(genes, known).data[::3], known)

    metabolites = tables.real("gut_kim_metabolites.tsv.gz")
    metabolites = metabolites.loc[:, metabolites.nunique() > 200]
    known = sheet("gut_kim_samples.tsv.gz")[["Study.Group", "Age", "Gender"]]
    yield "gut_kim_metabolites", _with(metabolites, known)
    yield "every fourth sample", _with(metabolites[::4], known)

    metabolites = tables.real("infants_metabolites.tsv.gz")
    metabolites = metabolites.loc[:, (metabolites > 0).mean() > 0.8]
    known = sheet("infants_samples.tsv.gz")[["Subject", "Age"]]
    for name, some in {
        "infants": known,
        "months 4 and 6": known.query("Age in ('4', '6')"),
    }.items():
        yield name, _with(metabolites, some[some.Subject.duplicated(keep=False)])


def gut() -> Case:
    """Genera against metabolites, with depth, diagnosis, age and sex."""
    genera = tables.real("gut_kim_genera.tsv.gz")
    case = _with(genera, sheet("gut_kim_samples.tsv.gz")[["Study.Group", "Age", "Gender"]])
    other = tables.real("gut_kim_metabolites.tsv.gz").loc[case.data.index]
    return Case(case.data, case.options | {"other": other, "adjust_depth": True})


def linear_model(case: Case, *, ranks: bool = False) -> pd.DataFrame:
    """Student's test of the residuals' correlations. With `ranks`, it is partial Spearman.

    A gap gets its variable's mean.
    """
    data, options = case
    values = data.rank() if ranks else data
    values = values.fillna(values.mean()).to_numpy(float)
    terms = _terms(data, options)
    left = values - terms @ np.linalg.lstsq(terms, values)[0]
    components = options.get("adjust_components", 0)
    leading = np.linalg.svd(left, full_matrices=False)[0][:, :components]
    left -= leading @ (leading.T @ left)
    free = len(values) - np.linalg.matrix_rank(terms) - components - 1
    x, y = np.triu_indices(data.shape[1], 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        r = np.nan_to_num(np.corrcoef(left.T)[x, y])
        p = 2 * stats.t.sf(np.abs(r) * np.sqrt(free / (1 - r * r)), free)
    found = {"x": data.columns[x], "y": data.columns[y], "r": r, "p_value": p}
    return pd.DataFrame(found | {"q_value": stats.false_discovery_control(p)})


def _terms(data: pd.DataFrame, options: dict[str, Any]) -> np.ndarray:
    terms = [np.ones(len(data))]
    for name in options.get("adjust", []):
        column = options["sample_sheet"][name].loc[data.index]
        terms.append(column if column.dtype.kind == "f" else pd.get_dummies(column))
    if options.get("adjust_depth"):
        terms.append(np.log(data.sum(axis=1)))
    return np.column_stack(terms).astype(float)


def _most_variable(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.var().nlargest(600).index]


def _with(table: pd.DataFrame, known: pd.DataFrame) -> Case:
    """The samples that have every covariate."""
    known = known.reindex(table.index).dropna()
    return Case(table.loc[known.index], {"sample_sheet": known, "adjust": list(known)})
