"""What is known of each sample: levels, smooth numbers and depth."""

import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.adjusting.fitting.design import Design, Model, lay_out, spline_freedom
from micscan.adjusting.record import AdjustedFor, Adjustment
from micscan.inputs.containers.dtypes import numeric_column
from micscan.inputs.samples.groups import merge_spellings
from micscan.kernels.adjusting.scrambling import mix

MOST_NUMERIC_LEVELS = 10
# Each added level is a term of a regression, which holds a number for every sample.
_MOST_ADDED_LEVELS = 200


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
    components, component_scores
        How many principal components are wanted, and once they are found, those by samples.
    """

    labels: pd.Index | None
    columns: tuple[Covariate, ...]
    depth: np.ndarray | None = None
    components: int = 0
    component_scores: np.ndarray | None = None

    def known(self, samples: int) -> np.ndarray:
        """Whether each sample has every covariate. One without a single count has no depth."""
        known = np.ones(samples, bool) if self.depth is None else self.depth > 0
        for column in self.columns:
            known &= ~np.isnan(column.values)
        return known

    @cached_property
    def added(self) -> dict[Hashable, Covariate]:
        """The levels whose effects are added, since crossing them would leave too few samples.

        Then the covariate with the most levels makes the blocks, with any that it determines.
        """
        if not (rest := self._addable()):
            return {}
        samples = len(rest[0].values)
        crossed = self._model(samples, [])
        if 4 * crossed.block_of.max() < samples:
            return {}
        if self.freedom(lay_out(np.arange(samples, dtype=np.uint64), crossed)) <= (samples - 1) / 2:
            return {}
        return {column.name: column for column in rest}

    def _addable(self) -> list[Covariate]:
        factors = [column for column in self.columns if not column.smooth]
        if len(factors) < 2:
            return []
        samples, finest = len(factors[0].values), max(factors, key=lambda column: column.levels)
        rest = [
            each for each in factors if _crossed([finest, each], samples).max() >= finest.levels
        ]
        return rest if sum(column.levels for column in rest) <= _MOST_ADDED_LEVELS else []

    def blocks(self, samples: int) -> np.ndarray:
        """A number for each sample, the same where every level is that is not added."""
        return self._model(samples, list(self.added.values())).block_of

    def models(self, samples: int) -> tuple[Model, Model | None]:
        """The fullest model of so many samples; and if it crosses levels, one that adds them."""
        rest = [] if self.added else self._addable()
        full = self._model(samples, list(self.added.values()))
        return full, self._model(samples, rest) if rest else None

    def design(self, samples: int) -> Design:
        """That of the fullest model, with keys that scramble the samples: tables come sorted."""
        model = self._model(samples, list(self.added.values()))
        return lay_out(mix(np.arange(samples, dtype=np.uint64)), model)

    def _model(self, samples: int, added: list[Covariate]) -> Model:
        names = {column.name for column in added}
        factors = [each for each in self.columns if not each.smooth and each.name not in names]
        smooth = [column.values for column in self.columns if column.smooth]
        linear = [1.0 * (each.values == at) for each in added for at in np.unique(each.values)[1:]]
        linear += [] if self.component_scores is None else list(self.component_scores)
        freedoms = [spline_freedom(samples)] * len(smooth)
        return Model(_crossed(factors, samples), smooth, freedoms, self.depth, linear)

    def freedom(self, design: Design) -> int:
        """The degrees of freedom that a design takes, once the components have joined it."""
        to_come = self.components * (self.component_scores is None)
        return design.used + to_come * len(design.sections)

    def take(self, samples: np.ndarray) -> "Covariates":
        scores = self.component_scores
        return replace(
            self,
            component_scores=None if scores is None else scores[:, samples],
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

    def describe(self, groups: Iterable["Covariates | None"] = ()) -> Adjustment:
        """What a manifest records. `groups` are the covariates of each set of samples scanned."""
        added = {name for group in groups if group is not None for name in group.added}
        described = []
        for column in self.columns:
            each = AdjustedFor(
                name=str(column.name),
                treatment="smooth" if column.smooth else "levels",
                levels=None if column.smooth else column.levels,
            )
            if column.name in added:
                each["added"] = True
            described.append(each)
        return Adjustment(
            covariates=described, depth=self.depth is not None, components=self.components
        )


def _crossed(factors: Iterable[Covariate], samples: int) -> np.ndarray:
    """A number from 0 for each combination of levels."""
    blocks = np.zeros(samples, np.int64)
    for column in factors:
        blocks = blocks * (int(column.values.max()) + 1) + column.values.astype(np.int64)
        blocks = np.unique(blocks, return_inverse=True)[1]
    return blocks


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
