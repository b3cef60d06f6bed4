"""Covariates with the input's own words for them, which the folder and the plots need."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import held_warnings
from micscan.adjusting.covariates import Covariate, Covariates
from micscan.inputs.containers.dtypes import as_dates, is_dated, numeric_column
from micscan.inputs.samples.groups import merge_spellings


@dataclass(frozen=True, eq=False)
class Labelled(Covariates):
    """Build it with `labelled`.

    Attributes
    ----------
    levels
        The labels of each covariate that is not smooth, by the levels' numbers. They sort so too.
    dates
        The smooth covariates whose numbers are seconds since 1970.
    """

    levels: Mapping[Hashable, pd.Index] = field(default_factory=dict)
    dates: frozenset[Hashable] = frozenset()

    def spelled(self, column: Covariate) -> pd.Series:
        """One of its columns, on any samples, as a categorical of labels, dates or numbers."""
        values: Any = column.values
        if not column.smooth:
            codes = np.nan_to_num(values, nan=-1).astype(np.intp)
            values = pd.Categorical.from_codes(codes, self.levels[column.name])
        elif column.name in self.dates:
            values = as_dates(values)
        return pd.Series(values, name=column.name)


def labelled(covariates: Covariates, cells: Iterable[pd.Series]) -> Labelled:
    """`cells` has the column that each covariate was made of."""
    levels, dates = {}, set()
    for column, own in zip(covariates.columns, cells, strict=True):
        if not column.smooth:
            levels[column.name] = _labels(column, own)
        elif is_dated(own):
            dates.add(column.name)
    known = {each.name: getattr(covariates, each.name) for each in fields(Covariates)}
    return Labelled(**known, levels=levels, dates=frozenset(dates))


def _labels(found: Covariate, cells: pd.Series) -> pd.Index:
    if isinstance(cells.dtype, pd.CategoricalDtype) or isinstance(numeric_column(cells), str):
        with held_warnings():  # which were given when the covariate was made
            cells = merge_spellings(cells.astype(object).map(str, na_action="ignore"), "")
    levels, firsts = np.unique(found.values, return_index=True)
    return pd.Index(cells.iloc[firsts[~np.isnan(levels)]].tolist())
