"""All the variables' residuals as a scan holds them, and their correlations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.basis import Basis
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.residuals import Residuals
from micscan.adjusting.fitting.sparse import SparseResiduals
from micscan.inputs.stored import slabs
from micscan.kernels.margins import starts_of
from micscan.kernels.spearman.partial import (
    GAP,
    LARGEST,
    MOMENTS,
    correlate_grid,
    correlate_listed,
    padded,
)
from micscan.kernels.spearman.scattered import STRETCH, Vectors, multiply_grid, multiply_listed


class Projected(NamedTuple):
    """What turns a sum of products with a sparse variable into a correlation. Both are by variable.

    The `coordinates` in the basis are int32, so their products too add up exactly. `scales` are 1
    over the residuals' lengths.
    """

    basis: Basis
    coordinates: np.ndarray
    scales: np.ndarray


@dataclass(eq=False)
class HeldResiduals:
    """Build it with `empty`, `add_sparse`, `make_rows`, `add_rows` and `finish`, in that order.

    Attributes
    ----------
    vectors
        The `values` of `Residuals` or of `SparseResiduals`. The first row is all gaps, and stands
        for any variable that has neither.
    moments, lost
        As in `Residuals`.
    whole
        Whether each variable has a residual in every sample.
    projected
        None if no variable is sparse.
    """

    samples: int
    vectors: Vectors
    moments: np.ndarray
    lost: np.ndarray
    whole: np.ndarray
    projected: Projected | None

    @classmethod
    def empty(cls, entries: np.ndarray, design: Design, basis: Basis | None) -> "HeldResiduals":
        """With room for so many entries of each variable."""
        count, samples, starts = len(entries), len(design.order), starts_of(entries)
        vectors = Vectors(
            np.zeros((0, padded(samples)), np.int16),
            np.zeros(count, np.int64),
            np.repeat(starts[:-1, None], -(-samples // STRETCH) + 1, axis=1),
            np.zeros(starts[-1], np.uint16),
            np.zeros(starts[-1], np.int16),
        )
        moments = np.zeros((count, len(MOMENTS), padded(len(design.groups.sizes))), np.float32)
        projected = basis and Projected(
            basis, np.zeros((count, basis.size), np.int32), np.full(count, np.nan)
        )
        return cls(
            samples, vectors, moments, np.zeros((count, 3)), np.zeros(count, bool), projected
        )

    def add_sparse(self, variables: np.ndarray, found: SparseResiduals) -> None:
        """Those of them that are sound."""
        assert self.projected is not None
        vectors, some, sound = self.vectors, variables[found.sound], found.sound
        stretches = STRETCH * np.arange(vectors.starts.shape[1], dtype=np.int64)
        for at, variable in zip(np.flatnonzero(sound), some, strict=True):
            own = slice(*found.entries.edges[at : at + 2])
            vectors.starts[variable] += np.searchsorted(found.samples[own], stretches)
            places = slice(*vectors.starts[variable, [0, -1]])
            vectors.samples[places] = found.samples[own] % STRETCH
            vectors.values[places] = found.values[own]
        vectors.places[some], self.whole[some], self.lost[some] = -1, True, found.lost
        self.moments[some, :, : found.moments.shape[2]] = found.moments[sound]
        self.projected.coordinates[some] = found.coordinates[sound]
        self.projected.scales[some] = 1 / np.sqrt(found.squares[sound])

    def make_rows(self, variables: np.ndarray) -> None:
        """Room for all that are not sparse."""
        self.vectors.places[variables] = 1 + np.arange(len(variables))
        rows = np.full((1 + len(variables), padded(self.samples)), GAP, np.int16)
        self.vectors = self.vectors._replace(rows=rows)

    def add_rows(self, variables: np.ndarray, found: Residuals) -> None:
        self.vectors.rows[self.vectors.places[variables]] = found.values
        self.moments[variables], self.lost[variables] = found.moments, found.lost
        self.whole[variables] = found.values[:, : self.samples].min(axis=1) > GAP

    def finish(self) -> None:
        """Project the rows, if there is a sparse variable for them to meet."""
        if self.projected is None or not self.sparse.any():
            self.projected = None
            return
        (basis, coordinates, scales), whole = self.projected, np.flatnonzero(self.whole)
        whole = whole[~self.sparse[whole]]
        for part in slabs(len(whole), self.samples):
            rows = self.vectors.rows[self.vectors.places[whole[part]], : self.samples].astype(float)
            coordinates[whole[part]] = np.rint(basis.of_rows(rows))
            squares = np.einsum("vs,vs->v", rows, rows) - rows.sum(axis=1) ** 2 / self.samples
            scales[whole[part]] = 1 / np.sqrt(np.where(squares > 0.25, squares, np.nan))

    @property
    def sparse(self) -> np.ndarray:
        return self.vectors.places < 0

    @property
    def free(self) -> np.ndarray:
        """By variable, the share of the degrees of freedom that is left in its residuals."""
        free = 1 - self.lost.sum(axis=1)
        if self.projected is not None:
            free[self.sparse] = 1 - (self.projected.basis.size - 1) / (self.samples - 1)
        return np.asarray(free)

    def in_grid(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The matrix of coefficients between two sets of variables without gaps."""
        rows, down, across = self.vectors.rows[:, : self.samples], *self._places(left, right)
        if self.projected is None or min(down.min(), across.min()) >= 0:
            return correlate_grid(rows, down, across)
        _, coordinates, scales = self.projected
        grid = multiply_grid(self.vectors, left, right)
        grid -= coordinates[left].astype(float) @ coordinates[right].astype(float).T
        grid *= np.multiply.outer(scales[left], scales[right])
        if min(down.max(), across.max()) >= 0:
            dense = correlate_grid(rows, down[down >= 0], across[across >= 0])
            grid[np.ix_(down >= 0, across >= 0)] = dense
        return np.asarray(np.clip(grid, -1, 1, out=grid))

    def listed(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's coefficient on the rows that it shares, NaN where a side is flat; and n."""
        rows, (one, other) = self.vectors.rows, self._places(first, second)
        if self.projected is None:
            return correlate_listed(rows, one, other)
        rho, n = np.empty(len(first)), np.full(len(first), self.samples, np.int64)
        dense, whole = (one >= 0) & (other >= 0), self.whole[first] & self.whole[second]
        if dense.any():
            rho[dense], n[dense] = correlate_listed(rows, one[dense], other[dense])
        if (some := whole & ~dense).any():
            rho[some] = self._of_whole(self.projected, first[some], second[some])
        some = np.flatnonzero(~whole & ~dense)
        sparse, partners = np.where(one < 0, first, second)[some], np.maximum(one, other)[some]
        order = np.argsort(sparse, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(sparse[order], prepend=-1)))[1:]:
            row = self._row(self.projected, sparse[own[0]])
            rho[some[own]], n[some[own]] = correlate_listed(row[None], 0 * own, partners[own], rows)
        return rho, n

    def _places(self, *ends: np.ndarray) -> list[np.ndarray]:
        return [self.vectors.places[end] for end in ends]

    def _of_whole(self, projected: Projected, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        (_, coordinates, scales), sums = projected, multiply_listed(self.vectors, first, second)
        for part in slabs(len(sums), coordinates.shape[1]):
            ends = coordinates[first[part]], coordinates[second[part]]
            sums[part] -= np.einsum("pc,pc->p", *ends, dtype=np.int64)
        return np.asarray(np.clip(sums * (scales[first] * scales[second]), -1, 1))

    def _row(self, projected: Projected, variable: int) -> np.ndarray:
        """A sparse variable's residuals, as another's are held."""
        left = -projected.basis.row(projected.coordinates[variable])
        starts = self.vectors.starts[variable]
        own = slice(starts[0], starts[-1])
        firsts = np.repeat(STRETCH * np.arange(len(starts) - 1, dtype=np.int64), np.diff(starts))
        left[firsts + self.vectors.samples[own]] += self.vectors.values[own]
        row = np.full(padded(self.samples), GAP, np.int16)
        row[: self.samples] = np.rint(left * (LARGEST / np.abs(left).max()))
        return row
