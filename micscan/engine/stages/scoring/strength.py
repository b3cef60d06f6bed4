"""MICe among like samples, for the adjusted pairs that ties broken at random would weaken.

A pair with a category or a heavily tied variable is also scored on its real values, within each
stratum. What chance and the covariates add there is measured by pairing each sample's value with a
neighbour's, and taken off. The pair's MICe is the larger of that and its adjusted values'.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import Settings
from micscan.adjusting.fitting.design import Design
from micscan.categories.routing import budgets_for
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.prepared import Prepared, prepare_variables
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.scores import SCORES
from micscan.engine.stages.scoring.statistic import measure
from micscan.inputs.forms import of_samples
from micscan.inputs.table import Table
from micscan.kernels.codes import Codes
from micscan.kernels.margins import starts_of

_LEAST_MIC = 0.02  # of the adjusted values. Weaker pairs are many, and would gain little
_FEWEST, _LEAST_COVERED = 12, 0.5  # samples in a stratum, and the share of a pair's in such strata
_CHANCE_SCORES = 3  # at least, over all the strata
_MOST_CELLS, _STRATA_HELD = 2**24, 8  # in one stratum, and so many times that in all


class Real(NamedTuple):
    """The codes that the variables had before adjusting, and the strata of their samples."""

    codes: Codes
    design: Design


def strengthen(prepared: Prepared, tile: Tile, found: ByPair, real: Real | None = None) -> None:
    """Raise the "mic_e" that was `found` for a tile, where the real values give more.

    Those are by default the ones that `prepared` was adjusted from.
    """
    if real is None and prepared.adjusted is not None:
        real = Real(prepared.adjusted.given, prepared.adjusted.design)
    if real is None or not prepared.blurred.any():
        return
    mic = found["mic_e"]
    some = np.flatnonzero(mic >= _LEAST_MIC)
    first, second = tile.ends.take(some)
    n = np.broadcast_to(found.get("n", prepared.rows), len(mic))[some]
    # Within strata chance varies more, so a pair must first be clear of it on all its samples. The
    # largest table of a pair has this many cells, and noise gives it fewer bits than that.
    most = np.maximum(prepared.values[first], prepared.values[second])
    cells = np.minimum(2 * most, budgets_for(prepared.resolution, n))
    wanted = prepared.blurred[first] | prepared.blurred[second]
    wanted &= n * mic[some] >= cells + 2 * np.sqrt(cells)
    if len(some := some[wanted]):
        within = _within_strata(prepared, real, first[wanted], second[wanted], n[wanted])
        mic[some] = np.maximum(mic[some], within)


def _within_strata(
    prepared: Prepared, real: Real, first: np.ndarray, second: np.ndarray, n: np.ndarray
) -> np.ndarray:
    """Each pair's mean MICe over the strata, by size and above chance; 0 if they are too small."""
    given, design = real
    large = np.flatnonzero(design.strata.sizes >= _FEWEST)
    swaps = -(-_CHANCE_SCORES // max(len(large), 1))
    # The side with more gaps moves, so that the order of the columns plays no part.
    gaps = prepared.margins.counts[prepared.margins.starts[:-1]]
    ends = np.where(gaps[first] <= gaps[second], (first, second), (second, first))
    variables, (one, other) = prepared.places_of(*ends)
    longest = max(int(design.strata.sizes.max()) * (1 + swaps), prepared.rows // _STRATA_HELD)
    if len(variables) * longest > _MOST_CELLS and len(first) > 1:
        halves = zip(*(np.array_split(each, 2) for each in (first, second, n)), strict=True)
        return np.concatenate([_within_strata(prepared, real, *half) for half in halves])
    others = other + len(variables) * np.arange(1 + swaps)[:, None]
    tile = Tile(Listed(np.tile(one, 1 + swaps), others.ravel()))
    settings, sums = Settings(prepared.resolution, min_samples=_FEWEST), np.zeros((3, len(first)))
    whole = given[variables]
    for stratum in large:
        rows = design.order[design.strata.edges[stratum] : design.strata.edges[stratum + 1]]
        codes = whole.take(rows, axis=1)
        codes = np.vstack([codes, *(_swapped(codes, 1 + way) for way in range(swaps))])
        table = _table(codes, np.tile(prepared.categorical[variables], 1 + swaps))
        scored = measure(
            prepare_variables([table], np.ones(len(codes), bool), settings), tile, SCORES
        )
        mic, sizes = scored["mic_e"].reshape(-1, len(first)), scored["n"][: len(first)]
        sizes = sizes * (sizes >= _FEWEST)
        sums += sizes, sizes * mic[0], sizes * mic[1:].mean(axis=0)
    real, chance = sums[1:] / np.maximum(sums[0], 1)
    return np.where(sums[0] >= _LEAST_COVERED * n, (real - chance) / np.maximum(1 - chance, 0.1), 0)


def _swapped(codes: np.ndarray, way: int) -> np.ndarray:
    """Each variable's values, swapped within each four of them in way 1, 2 or 3. Gaps stay."""

    def partners(count: int) -> np.ndarray:
        places, whole = np.arange(count), count - count % 4
        return np.append(places[:whole] ^ way, places[whole:][::-1])

    swapped = codes[:, partners(codes.shape[1])]
    for at in np.flatnonzero(~codes.all(axis=1)):
        present = np.flatnonzero(codes[at])
        swapped[at] = 0
        swapped[at, present] = codes[at, present[partners(len(present))]]
    return swapped


def _table(codes: np.ndarray, categorical: np.ndarray) -> Table:
    """With no code unused, and those of a category from its commonest level."""
    offsets = starts_of(codes.max(axis=1).astype(np.int64))
    held, offsets, levels = of_samples(
        codes, offsets, np.zeros(offsets[-1]), np.arange(codes.shape[1])
    )
    codes, categories = held[:], {}
    for at in np.flatnonzero(categorical).tolist():
        by_size = np.argsort(-np.bincount(codes[at])[1:], kind="stable")
        codes[at] = np.append(0, 1 + np.argsort(by_size))[codes[at]]
        categories[at] = pd.Categorical([], range(len(by_size)))
    return Table(pd.RangeIndex(len(codes)), None, codes, levels, offsets, {}, categories=categories)
