"""The test of whether a pair's relationship differs from that in the reference group."""

import numpy as np

from micscan._limits import MIN_COMPARED
from micscan._settings import Settings
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.polynomials import POLYNOMIALS
from micscan.engine.stages.scoring.statistic import measure
from micscan.engine.stages.testing.pair_test import ClosedForm
from micscan.kernels.comparing.difference import Sample, difference_steps
from micscan.kernels.comparing.polynomials import MOMENTS

_FEWEST_FREE = 5  # samples that a group counts as, whatever adjusting took


class Difference(ClosedForm):
    """A pair needs enough rows in both groups. Its `differs` is 1 if a shape gave its p."""

    column, statistic, carried = "p_value", POLYNOMIALS, (("differs", np.uint8),)

    def is_wanted(self, settings: Settings) -> bool:
        return settings.compares

    def keys(self, job: Job, tile: Tile, measured: ByPair) -> np.ndarray:
        assert job.reference is not None
        reference, kept = job.reference
        groups = (job.prepared, measured), (reference, measure(reference, tile, POLYNOMIALS))
        if tile.in_blocks:
            down, across = map(len, tile.sides)
            places = tile.pick(np.indices((down, across), np.int32))
            places[1] += down
        else:
            places = np.arange(2 * tile.ends.size, dtype=np.int32).reshape(-1, 2).T
        one, other = (
            _sample(*group, tile, np.ascontiguousarray(places), own)
            for group, own in zip(groups, kept, strict=True)
        )
        steps, measured["differs"] = difference_steps(one, other)
        if not tile.in_blocks:
            measured["n_ref"] = groups[1][1]["n"]
        return steps

    def has_rows(self, job: Job, measured: ByPair) -> np.ndarray:
        assert job.reference is not None
        groups = {"n": job.prepared, "n_ref": job.reference.prepared}
        enough = (measured[n] >= max(own.fewest_rows, MIN_COMPARED) for n, own in groups.items())
        return np.asarray(np.logical_and(*enough))


def _sample(
    prepared: Prepared, found: ByPair, tile: Tile, places: np.ndarray, kept: np.ndarray
) -> Sample:
    first, second = tile.ends
    n = np.full(len(first), prepared.rows) if tile.in_blocks else found["n"]
    sizes = np.maximum(1 + (n - 1) * prepared.shrinkage(first, second), _FEWEST_FREE)
    means, moments = np.ascontiguousarray(found["products"].T), found["moments"]
    return Sample(
        means, moments.reshape(-1, len(MOMENTS)), places, sizes, kept[first] * kept[second]
    )
