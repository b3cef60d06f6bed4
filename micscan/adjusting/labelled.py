"""Covariates with the input's own words for them, which the folder and the plots need."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from micscan._errors import held_warnings
from micscan.adjusting.covariates import Covariate, Covariates
from micscan.inputs.containers.dtypes import numeric_column
from micscan.inputs.samples.groups import merge_spellings


@dataclass(frozen=True, eq=False)
class Labelled(Covariates):
    """`levels` has the labels of each covariate that is not smooth, by the levels' numbers."""

    levels: Mapping[Hashable, pd.Index] = field(default_factory=dict)


def level_labels(columns: Iterable[tuple[Covariate, pd.Series]]) -> dict[Hashable, pd.Index]:
    """From covariates and the columns that they were made of. Labels sort as the levels do."""
    return {each.name: _labels(each, cells) for each, cells in columns if not each.smooth}


def _labels(found: Covariate, cells: pd.Series) -> pd.Index:
    if isinstance(cells.dtype, pd.CategoricalDtype) or isinstance(numeric_column(cells), str):
        with held_warnings():  # which were given when the covariate was made
            cells = merge_spellings(cells.astype(object).map(str, na_action="ignore"), "")
    levels, firsts = np.unique(found.values, return_index=True)
    return pd.Index(cells.iloc[firsts[~np.isnan(levels)]].tolist())
