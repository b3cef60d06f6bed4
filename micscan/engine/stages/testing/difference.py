"""The test of whether a pair's relationship differs from that in the reference group."""

import itertools

import numpy as np

from micscan._limits import MIN_COMPARED
from micscan._settings import Settings
from micscan.engine.jobs.by_pair import ByPair, join
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Product
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.polynomials import POLYNOMIALS
from micscan.engine.stages.scoring.statistic import measure
from micscan.engine.stages.testing.pair_test import ClosedForm
from micscan.kernels.comparing.difference import FACTS, KEPT, SIZE, Sample, difference_steps
from micscan.kernels.comparing.polynomials import MOMENTS

_FEWEST_FREE = 5  # samples that a group counts as, whatever adjusting took
_SIDE = 256  # each pair holds twenty means, so only this many by this many are compared at once


class Difference(ClosedForm):
    """It measures both groups itself. A pair's `differs` is 1 if a shape gave its p."""

    column, carried = "p_value", (("differs", np.uint8),)

    def is_wanted(self, settings: Settings) -> bool:
        return settings.compares

    def keys(self, job: Job, tile: Tile, measured: ByPair) -> np.ndarray:
        if tile.in_blocks:
            measured |= _in_blocks(job, tile)
        else:
            runs = (slice(start, start + _SIDE**2) for start in range(0, tile.ends.size, _SIDE**2))
            measured |= join([_compare(job, Tile(tile.ends.take(run))) for run in runs])
        return measured["step"]


def _in_blocks(job: Job, tile: Tile) -> ByPair:
    left, right = tile.sides
    kinds = {"step": np.uint16, "differs": np.uint8}
    grids = {name: np.empty((len(left), len(right)), kind) for name, kind in kinds.items()}
    for top, start in itertools.product(range(0, len(left), _SIDE), range(0, len(right), _SIDE)):
        if not tile.triangle or start <= top:
            cells = down, across = slice(top, top + _SIDE), slice(start, start + _SIDE)
            block = Tile(Product(left[down], right[across], within=False), in_blocks=True)
            for name, values in _compare(job, block).items():
                grids[name][cells] = block.spread(values)
    return {name: tile.pick(grid) for name, grid in grids.items()}


def _compare(job: Job, tile: Tile) -> ByPair:
    """A rectangle or a list. A listed pair gets its n, or 0 if either group has too few rows."""
    assert job.reference is not None
    groups = job.prepared, job.reference.prepared
    found = [measure(prepared, tile, POLYNOMIALS) for prepared in groups]
    if tile.in_blocks:
        variables, shape = np.concatenate(tile.sides), tuple(map(len, tile.sides))
        places = np.indices(shape, np.int32).reshape(2, -1)
        places[1] += shape[0]
    else:
        variables = np.column_stack(tile.ends).ravel()
        places = np.arange(len(variables), dtype=np.int32).reshape(-1, 2).T.copy()
    one, other = (
        Sample(
            np.ascontiguousarray(own["products"].T), _facts(prepared, own, kept, variables), places
        )
        for prepared, own, kept in zip(groups, found, job.reference.kept, strict=True)
    )
    compared = dict(zip(("step", "differs"), difference_steps(one, other), strict=True))
    if not tile.in_blocks:
        enough = [
            own["n"] >= max(each.fewest_rows, MIN_COMPARED)
            for each, own in zip(groups, found, strict=True)
        ]
        compared["n"] = found[0]["n"] * (enough[0] & enough[1])
    return compared


def _facts(
    prepared: Prepared, found: ByPair, kept: np.ndarray, variables: np.ndarray
) -> np.ndarray:
    n = np.repeat(found["n"], 2) if "n" in found else prepared.rows
    facts = np.empty((len(variables), FACTS))
    facts[:, MOMENTS] = found["moments"].reshape(-1, len(MOMENTS))
    facts[:, SIZE] = np.maximum(1 + (n - 1) * prepared.free[variables], _FEWEST_FREE)
    facts[:, KEPT] = kept[variables]
    return facts
