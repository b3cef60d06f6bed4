"""Smooth functions of the covariates, such as a sparse variable's residual is in its zeros."""

from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.regression import orthonormal

_SAMPLES_PER_DIMENSION = 20  # at least, since each takes a degree of freedom


class Basis(NamedTuple):
    """Orthonormal vectors by a design's samples: one for each group, then each section's terms.

    `terms` is (most, samples), and `used` says which of its rows each section has.
    """

    groups: Blocks
    sections: Blocks
    terms: np.ndarray
    used: np.ndarray

    @classmethod
    def of(cls, design: Design) -> "Basis":
        sizes = [len(section.layout.leverage) for section in design.sections]
        most = max(len(section.terms) for section in design.sections)
        terms, used = np.zeros((most, sum(sizes))), np.zeros((len(sizes), most), bool)
        for at, (samples, _, own, layout) in enumerate(design.sections):
            own = orthonormal(own, Blocks(np.diff(layout.groups)))
            terms[: len(own), samples], used[at, : len(own)] = own / np.sqrt(sizes[at]), True
        return cls(design.groups, Blocks(np.array(sizes)), terms, used)

    @property
    def size(self) -> int:
        return len(self.groups.sizes) + int(self.used.sum())

    def of_rows(self, rows: np.ndarray) -> np.ndarray:
        """The coordinates of variables by samples."""
        edges = self.sections.edges
        by_term = [
            rows[:, start:stop] @ self.terms[used, start:stop].T
            for start, stop, used in zip(edges, edges[1:], self.used, strict=False)
        ]
        return np.hstack([self.groups.sums(rows) / np.sqrt(self.groups.sizes), *by_term])

    def of_entries(self, entries: Blocks, samples: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Those of variables that are 0 but for their runs of entries."""
        count, (sections, most) = len(entries.sizes), self.used.shape
        groups = len(self.groups.sizes)
        places = entries.index * groups + self.groups.index[samples]
        by_group = np.bincount(places, values, count * groups).reshape(count, groups)
        places = entries.index * sections + self.sections.index[samples]
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        by_term = np.zeros((count * sections, most))
        for at, term in enumerate(self.terms):
            by_term[places[firsts], at] = np.add.reduceat(term[samples] * values, firsts)
        by_term = by_term.reshape(count, sections, most)[:, self.used]
        return np.hstack([by_group / np.sqrt(self.groups.sizes), by_term])

    def row(self, coordinates: np.ndarray) -> np.ndarray:
        """By sample, the vector that has these."""
        groups, by_term = len(self.groups.sizes), np.zeros(self.used.shape)
        by_term[self.used] = coordinates[groups:]
        found = self.groups.spread(coordinates[:groups] / np.sqrt(self.groups.sizes))
        for term, slopes in zip(self.terms, by_term.T, strict=True):
            found += term * self.sections.spread(slopes)
        return found


def affords_a_basis(design: Design) -> bool:
    return len(design.order) >= _SAMPLES_PER_DIMENSION * (len(design.groups.sizes) + design.terms)
