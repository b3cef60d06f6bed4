"""Cutting a job's pairs into tiles. The cut depends on the job alone, never on the workers."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from micscan.engine.job import Job, count_pairs
from micscan.kernels.simd.vectors import LANES

_TILE_SECONDS = 0.5
_MOST_PAIRS = 2**20
# With fewer columns than this on a side, a block's lanes would mostly be empty.
_FEWEST_FOR_BLOCKS = 4


class Tile(NamedTuple):
    """A run of the job's `left` variables against a run of its `right` (or `left` again)."""

    left: range
    right: range
    triangle: bool  # the two runs are the same variables
    in_blocks: bool  # its variables are complete, and enough to be scored as a grid
    pairs: int

    @property
    def name(self) -> str:
        return f"{self.left.start}-{self.left.stop}x{self.right.start}-{self.right.stop}"


class _Region(NamedTuple):
    """Like a tile, but of any size."""

    left: range
    right: range
    triangle: bool
    in_blocks: bool
    seconds: float  # for a pair
    longest: int  # the most variables on a side of a tile


def cut(job: Job) -> Iterator[Tile]:
    """Tiles that hold each of the job's pairs once."""
    if job.pairs == 0:
        return
    if job.paired:
        size = min(_tile_pairs(_paired_seconds(job)), job.longest_side(job.variables))
        for run in _runs(range(len(job.left)), size):
            yield Tile(run, run, False, False, len(run))
        return
    for left, right, triangle, in_blocks, seconds, longest in _regions(job):
        most = _tile_pairs(seconds)
        side = min(math.isqrt(most), longest)
        side = max(round(side / LANES), 1) * LANES if in_blocks else side
        # Against a few columns, such as one phenotype, a tile grows long to stay worth sending.
        down, across = (
            side if len(facing) >= side else max(side, min(most // len(facing), longest))
            for facing in (right, left)
        )
        for one in _runs(left, down):
            for other in _runs(range(one.start, right.stop) if triangle else right, across):
                same = triangle and one == other
                pairs = count_pairs(len(one), None if same else len(other))
                if pairs:
                    yield Tile(one, other, same, in_blocks, pairs)


def sides_of(job: Job, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
    """The variables of a tile's two runs."""
    right = (job.left if job.right is None else job.right)[tile.right.start : tile.right.stop]
    return job.left[tile.left.start : tile.left.stop], right


def list_pairs(job: Job, tile: Tile) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tile's variables, and the places among them of each pair's two."""
    left, right = sides_of(job, tile)
    if tile.triangle:
        return left, *np.triu_indices(len(left), 1)
    if job.paired:
        variables, places = np.unique(np.append(left, right), return_inverse=True)
        return variables, places[: len(left)], places[len(left) :]
    one, other = np.indices((len(left), len(right))).reshape(2, -1)
    return np.append(left, right), one, other + len(left)


def pairs_of(job: Job, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
    """The two variables of each of a tile's pairs, in the order of `list_pairs`."""
    left, right = sides_of(job, tile)
    if tile.triangle:
        one, other = np.triu_indices(len(left), 1)
        return left[one], left[other]
    return (left, right) if job.paired else (np.repeat(left, len(right)), np.tile(right, len(left)))


def scoring_seconds(job: Job) -> float:
    """A rough time for scoring all the job's pairs on one core."""
    if job.paired:
        return job.pairs * _paired_seconds(job)
    return sum(
        count_pairs(len(region.left), None if region.triangle else len(region.right))
        * region.seconds
        for region in _regions(job)
    )


def _regions(job: Job) -> Iterator[_Region]:
    """Each kind of variable against each."""

    def by_kind(variables: np.ndarray, start: int) -> list[range]:
        starts = start + np.flatnonzero(np.diff(job.kinds[variables[start:]], prepend=-1))
        return list(
            itertools.starmap(range, itertools.pairwise([*starts.tolist(), len(variables)]))
        )

    lefts, others = by_kind(job.left, 0), job.left if job.right is None else job.right
    facing = [(lefts, True)] if job.right is None or job.shared else []
    facing += [] if job.right is None else [(by_kind(job.right, job.shared), False)]
    for rights, within in facing:
        for left, right in itertools.product(lefts, rights):
            if not (within and left.start > right.start):
                one, other = job.left[left.start : left.stop], others[right.start : right.stop]
                both, fewest = np.append(one, other), min(len(left), len(right))
                in_blocks = bool(job.complete[both].all()) and fewest >= _FEWEST_FOR_BLOCKS
                seconds = job.pair_seconds(one, other, in_blocks=in_blocks)
                triangle = within and left == right
                yield _Region(left, right, triangle, in_blocks, seconds, job.longest_side(both))


def _paired_seconds(job: Job) -> float:
    if job.right is None or job.pairs == 0:
        return 1.0
    return job.pair_seconds(job.left, job.right, in_blocks=False)


def _runs(whole: range, size: int) -> Iterator[range]:
    return (whole[start : start + size] for start in range(0, len(whole), size))


def _tile_pairs(seconds: float) -> int:
    return min(max(int(_TILE_SECONDS / seconds), 2 * LANES), _MOST_PAIRS)
