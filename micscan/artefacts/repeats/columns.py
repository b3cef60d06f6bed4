"""The columns that put samples in sets, and which of them look like labels of subjects."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from micscan.artefacts.repeats.names import Role, role_of

_MOST_UNNAMED = 100
_FEWEST_NAMED, _SEVERAL, _MANY, _SMALL = 3, 5, 8, 4


@dataclass(frozen=True, eq=False)
class Column:
    """Each sample's level, as a place among the `labels`, or -1 for none."""

    name: Hashable
    role: Role
    levels: np.ndarray
    labels: pd.Index

    def take(self, samples: np.ndarray) -> "Column":
        return Column(self.name, self.role, self.levels[samples], self.labels)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The samples of each label, of which some may have none."""
        return np.bincount(self.levels + 1, minlength=len(self.labels) + 1)[1:]

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.sizes))

    @property
    def fellows(self) -> float:
        """With how many others a sample shares its level, on average."""
        return float(self.sizes @ (self.sizes - 1.0) / len(self.levels))

    @property
    def is_numeric(self) -> bool:
        return self.labels.dtype.kind in "iuf"

    @property
    def is_named(self) -> bool:
        """Whether its name says that it labels subjects. With two levels, 'patient' is a yes."""
        named = self.role < Role.UNKNOWN and len(self.labels) >= _FEWEST_NAMED
        return named and (self.is_serial or not self.is_numeric)

    @cached_property
    def is_serial(self) -> bool:
        """Whether its labels are such as are handed out in turn: 7, P07 or G, and not words."""
        if self.is_numeric:
            return bool((self.labels.to_numpy(float) % 1 == 0).all())
        texts = list(map(str, self.labels[:100]))
        return all(re.search(r"\d", text) for text in texts) or max(map(len, texts)) <= 2

    @property
    def is_small(self) -> bool:
        """Whether its levels have as few samples as replicates do."""
        return bool(self.sizes.sum() <= _SMALL * self.count)

    @property
    def has_many(self) -> bool:
        """Whether it has more levels than a factor with such labels usually does."""
        if self.is_numeric:  # as clusters of cells are numbered, which are large
            return self.count >= max(_MANY, np.sqrt(self.sizes.sum() / 2)) and self.is_serial
        if self.count >= _MANY:
            return self.is_serial or self.is_small
        numbered = all(re.fullmatch(r"\D+\d+", str(label)) for label in self.labels[:_MANY])
        return self.count >= _SEVERAL and self.role == Role.UNKNOWN and numbered

    def places(self, levels: np.ndarray) -> np.ndarray:
        """Numbers that sort these levels as their labels do, with P2 before P10."""
        if self.is_numeric:
            return np.asarray(self.labels.to_numpy(float)[levels])
        used, inverse = np.unique(levels, return_inverse=True)
        padded = [re.sub(r"\d+", lambda run: run[0].zfill(20), str(x)) for x in self.labels[used]]
        return np.asarray(np.argsort(np.argsort(padded))[inverse], float)


def read_columns(cells: Iterable[tuple[Hashable, pd.Series]]) -> list[Column]:
    """Those of these named columns in which a value recurs, and a bounded number of them."""
    columns, unnamed = [], 0
    for name, column in cells:
        role = role_of(name)
        unnamed += role >= Role.UNKNOWN
        if role >= Role.UNKNOWN and unnamed > _MOST_UNNAMED:
            continue
        try:
            levels, distinct = pd.factorize(column)
        except TypeError:  # its cells are lists, or the like
            continue
        labels = pd.Index(np.asarray(distinct), tupleize_cols=False)
        if labels.dtype.kind == "O" and "" in labels:
            blank = int(np.flatnonzero(labels == "")[0])
            levels = np.where(levels == blank, -1, levels - (levels > blank))
            labels = labels.delete(blank)
        if 1 < len(labels) < np.count_nonzero(levels >= 0):
            if role == Role.UNKNOWN and labels.dtype.kind == "O":
                roles = set(map(role_of, labels[:_MANY]))
                role = roles.pop() if len(roles) == 1 else role
            columns.append(Column(name, role, levels.astype(np.int32), labels))
    return columns
