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
_MOST_CELLS_A_SIDE = 2**21
# With fewer columns than this on a side, a block's lanes would mostly be empty.
_FEWEST_FOR_BLOCKS = 4


class Tile(NamedTuple):
    """A run of the job's `left` variables against a run of its `right` (or `left` again)."""

    left: range
    right: range
    triangle: bool  # the two runs are the same variables
    in_blocks: bool  # the block kernel applies
    pairs: int

    @property
    def name(self) -> str:
        return f"{self.left.start}-{self.left.stop}x{self.right.start}-{self.right.stop}"


def cut(job: Job) -> Iterator[Tile]:
    """Tiles that hold each of the job's pairs once."""
    if job.paired:
        size = min(_tile_pairs(job, False), _longest_side(job))
        for run in _runs(range(len(job.left)), size):
            yield Tile(run, run, False, False, len(run))
        return
    for left, right, triangle, in_blocks in _regions(job):
        most = _tile_pairs(job, in_blocks)
        side = min(math.isqrt(most), _longest_side(job))
        side = max(round(side / LANES), 1) * LANES if in_blocks else side
        # Against a few columns, such as one phenotype, a tile grows long to stay worth sending.
        down, across = (
            side if len(facing) >= side else max(side, min(most // len(facing), _longest_side(job)))
            for facing in (right, left)
        )
        for one in _runs(left, down):
            for other in _runs(range(one.start, right.stop) if triangle else right, across):
                same = triangle and one == other
                pairs = count_pairs(len(one), None if same else len(other))
                if pairs:
                    yield Tile(one, other, same, in_blocks, pairs)


def scoring_seconds(job: Job) -> float:
    """A rough time for scoring all the job's pairs on one core."""
    if job.paired:
        return job.pairs * job.pair_seconds(in_blocks=False)
    return sum(
        count_pairs(len(left), None if triangle else len(right))
        * job.pair_seconds(in_blocks=in_blocks)
        for left, right, triangle, in_blocks in _regions(job)
    )


def _regions(job: Job) -> Iterator[tuple[range, range, bool, bool]]:
    """Complete against complete variables, and the other combinations."""

    def halves(variables: np.ndarray, start: int) -> tuple[range, range]:
        complete = start + int(job.complete[variables[start:]].sum())
        return range(start, complete), range(complete, len(variables))

    lefts = halves(job.left, 0)
    facing = [(lefts, True)] if job.right is None or job.shared else []
    facing += [] if job.right is None else [(halves(job.right, job.shared), False)]
    for (rights, within), one, other in itertools.product(facing, (0, 1), (0, 1)):
        left, right = lefts[one], rights[other]
        if left and right and not (within and one > other):
            in_blocks = one == other == 0 and min(len(left), len(right)) >= _FEWEST_FOR_BLOCKS
            yield left, right, within and one == other, in_blocks


def _runs(whole: range, size: int) -> Iterator[range]:
    return (whole[start : start + size] for start in range(0, len(whole), size))


def _tile_pairs(job: Job, in_blocks: bool) -> int:
    pairs = int(_TILE_SECONDS / job.pair_seconds(in_blocks=in_blocks))
    return min(max(pairs, 2 * LANES), _MOST_PAIRS)


def _longest_side(job: Job) -> int:
    return max(_MOST_CELLS_A_SIDE // job.rows, 8)
