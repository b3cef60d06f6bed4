"""Cutting pairs into tiles, or tasks. The cut depends on the job alone, never on the workers."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from micscan.engine.jobs.pairs import Listed, Pairs, Product
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.routing import Kernel, by_kind, kernel_for, longest_side, pair_seconds
from micscan.kernels.codes import SparseCodes
from micscan.kernels.simd.vectors import LANES

_TILE_SECONDS = 0.5
_MOST_PAIRS = 2**20
# With fewer columns than this on a side, a block's lanes would mostly be empty.
_FEWEST_FOR_BLOCKS = 4
ALONE = 4.0  # pairs in a block that cost about as much to score as one alone


@dataclass(frozen=True, eq=False)
class Tile:
    """Listed pairs, or a product that is either a triangle within one side or a rectangle.

    Attributes
    ----------
    in_blocks
        Whether it is a product of complete variables, enough of them to be scored as a matrix.
    wanted
        If not None, a mask of the pairs. The others are left out of all that is by pair.
    """

    pairs: Pairs
    in_blocks: bool = False
    wanted: np.ndarray | None = None

    @property
    def name(self) -> str:
        """A digest of its pairs."""
        variables = np.concatenate([[len(self.pairs[0])], *self.pairs[:2]], dtype="<i4")
        return hashlib.blake2b(variables.data, digest_size=8).hexdigest()

    @property
    def triangle(self) -> bool:
        return isinstance(self.pairs, Product) and self.pairs.within

    @property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The variables down and across a product's matrix."""
        return self.pairs[0], self.pairs[0] if self.triangle else self.pairs[1]

    @cached_property
    def ends(self) -> Listed:
        """Its pairs, in the order of all that is by pair."""
        if isinstance(self.pairs, Listed):
            return self.pairs if self.wanted is None else self.pairs.take(self.wanted)
        return Listed(*(self.pick(end.outer(*self.sides)) for end in (np.minimum, np.maximum)))

    def pick(self, matrix: np.ndarray) -> np.ndarray:
        """By pair, the cells of a product's matrix."""
        return matrix.ravel() if self._cells is None else matrix.ravel()[self._cells]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The reverse, with 0 for no pair. A triangle's matrix is symmetric."""
        shape = tuple(map(len, self.sides))
        if self._cells is None:
            return values.reshape(shape)
        matrix = np.zeros(shape, values.dtype)
        matrix.ravel()[self._cells] = values
        return matrix + matrix.T if self.triangle else matrix

    @cached_property
    def _cells(self) -> np.ndarray | None:
        if not self.triangle:
            return None if self.wanted is None else np.flatnonzero(self.wanted)
        cells = np.flatnonzero(np.tri(len(self.pairs[0]), k=-1, dtype=bool))
        return cells if self.wanted is None else cells[self.wanted]


def in_tables(prepared: Prepared, tile: Tile) -> bool:
    """Whether it is a block whose joint tables are counted together."""
    return tile.in_blocks and kernel_for(prepared, *tile.sides) is Kernel.TABLES


def narrowed(tile: Tile, wanted: np.ndarray) -> list[Tile]:
    """Some of a tile's pairs: the rows and columns that are worth a block, and a list."""
    parts = [replace(tile, wanted=wanted)]
    if tile.in_blocks:
        (left, right), matrix = tile.sides, tile.spread(wanted)
        down = across = np.count_nonzero(matrix, axis=1) * ALONE > len(right)
        core = Product(left[down])
        if not tile.triangle:
            across = np.count_nonzero(matrix[down], axis=0) * ALONE > np.count_nonzero(down)
            core = Product(left[down], right[across], within=False)
        block = Tile(core, in_blocks=True, wanted=Tile(core).pick(matrix[np.ix_(down, across)]))
        parts = [block, Tile(tile.ends.take(wanted & ~tile.pick(np.outer(down, across))))]
    return [part for part in parts if part.ends.size]


def cut(prepared: Prepared, pairs: Pairs) -> Iterator[Tile]:
    """Tiles that hold each of the pairs once."""
    for region in _regions(prepared, pairs):
        seconds = pair_seconds(prepared, *region.sides, in_blocks=region.in_blocks)
        most = min(max(int(_TILE_SECONDS / seconds), 2 * LANES), _MOST_PAIRS)
        longest = longest_side(prepared, *region.sides)
        if isinstance(prepared.codes, SparseCodes) and in_tables(prepared, region):
            longest = len(prepared.codes)  # their entries are read where they are
        if isinstance(region.pairs, Listed):
            yield from (
                Tile(region.pairs.take(run)) for run in _runs(pairs.size, min(most, longest))
            )
            continue
        (left, right), side = region.sides, min(math.isqrt(most), longest)
        side = max(round(side / LANES), 1) * LANES if region.in_blocks else side
        # Against a few columns, such as one phenotype, a tile grows long to stay worth sending.
        down, across = (
            side if len(facing) >= side else max(side, min(most // len(facing), longest))
            for facing in (right, left)
        )
        for one, other in itertools.product(_runs(len(left), down), _runs(len(right), across)):
            if not region.triangle or one.start < other.start:
                yield Tile(Product(left[one], right[other], within=False), region.in_blocks)
            elif one == other and len(left[one]) > 1:
                yield Tile(Product(left[one]), region.in_blocks)


def scoring_seconds(prepared: Prepared, pairs: Pairs, *, for_nulls: bool = False) -> float:
    """A rough time for scoring the pairs on one core, as `pair_seconds` gives it."""
    return sum(
        region.pairs.size
        * pair_seconds(prepared, *region.sides, in_blocks=region.in_blocks, for_nulls=for_nulls)
        for region in _regions(prepared, pairs)
    )


def _regions(prepared: Prepared, pairs: Pairs) -> list[Tile]:
    """Tiles of any size, each of one kind of variable against one."""
    regions = [Tile(pairs)]
    if isinstance(pairs, Product):
        lefts, rights = by_kind(prepared, pairs.left), by_kind(prepared, pairs.right)
        facing = list(itertools.combinations_with_replacement(lefts, 2)) if pairs.within else []
        regions = [
            Tile(
                Product(left) if left is right else Product(left, right, within=False),
                bool(prepared.complete[[left[0], right[0]]].all())
                and min(len(left), len(right)) >= _FEWEST_FOR_BLOCKS,
            )
            for left, right in [*facing, *itertools.product(lefts, rights)]
        ]
    return [region for region in regions if region.pairs.size]


def _runs(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]
