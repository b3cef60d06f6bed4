"""What is known of each sample: levels, smooth numbers and depth."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan.inputs.containers.dtypes import numeric_column
from micscan.inputs.samples.groups import merge_spellings

MOST_NUMERIC_LEVELS = 10


class Covariate(NamedTuple):
    """`values` are numbers if it is smooth, and else the levels' numbers. NaN is missing."""

    name: Hashable
    smooth: bool
    values: np.ndarray

    @property
    def levels(self) -> int:
        return len(np.unique(self.values[~np.isnan(self.values)]))


@dataclass(frozen=True, eq=False)
class Covariates:
    """All that some samples are adjusted for.

    Attributes
    ----------
    labels
        The samples' labels, or None where they have none but their positions.
    depth
        Each sample's total, if it is adjusted for.
    """

    labels: pd.Index | None
    columns: tuple[Covariate, ...]
    depth: np.ndarray | None = None
    components: int = 0

    def known(self, samples: int) -> np.ndarray:
        """Whether each sample has every covariate. One without a single count has no depth."""
        known = np.ones(samples, bool) if self.depth is None else self.depth > 0
        for column in self.columns:
            known &= ~np.isnan(column.values)
        return known

    def blocks(self, samples: int) -> np.ndarray:
        """A number for each sample, the same where every level is."""
        blocks = np.zeros(samples, np.int64)
        for column in self.columns:
            if not column.smooth:
                blocks = blocks * (int(column.values.max()) + 1) + column.values.astype(np.int64)
                blocks = np.unique(blocks, return_inverse=True)[1]
        return blocks

    def take(self, samples: np.ndarray) -> "Covariates":
        return replace(
            self,
            labels=None if self.labels is None else self.labels[samples],
            columns=tuple(each._replace(values=each.values[samples]) for each in self.columns),
            depth=None if self.depth is None else self.depth[samples],
        )

    def fingerprint(self) -> str:
        """A digest of all that adjusting reads besides the tables. The labels seed its draws."""
        digest = hashlib.sha256(ascii(self.describe()).encode())
        digest.update(ascii([] if self.labels is None else list(map(str, self.labels))).encode())
        # Totals that were corrected for gaps differ in their last bits between machines.
        depths = [] if self.depth is None else [self.depth.round(3)]
        for values in [*(column.values for column in self.columns), *depths]:
            digest.update(np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8").data)
        return digest.hexdigest()

    def describe(self) -> dict[str, Any]:
        """What a manifest records."""
        return {
            "covariates": [
                {
                    "name": str(column.name),
                    "treatment": "smooth" if column.smooth else "levels",
                    "levels": None if column.smooth else column.levels,
                }
                for column in self.columns
            ],
            "depth": self.depth is not None,
            "components": self.components,
        }


def covariate(name: Hashable, column: pd.Series, smooth: bool | None = None) -> Covariate:
    """Text, booleans, categoricals and a few distinct numbers are levels, and the rest is smooth.

    `smooth` overrules that for numbers.
    """
    categorical = isinstance(column.dtype, pd.CategoricalDtype) and not smooth
    numbers = None if categorical else numeric_column(column)
    if numbers is None or isinstance(numbers, str):
        text = column.astype(object).map(str, na_action="ignore")
        text = merge_spellings(text.mask(text == ""), f"column {name!r}")
        codes = pd.factorize(text, sort=True)[0]
        return Covariate(name, False, np.where(codes < 0, np.nan, codes))
    values = np.where(numbers.missing, np.nan, numbers.values)
    codes, distinct = pd.factorize(values, sort=True)
    if len(distinct) > MOST_NUMERIC_LEVELS if smooth is None else smooth:
        return Covariate(name, True, values)
    return Covariate(name, False, np.where(codes < 0, np.nan, codes))
