"""The samplers that score shuffled copies of the variables, just as a scan scores its own."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.shuffling import shuffle
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed, every_pair
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.routing import Kernel, kernel_for, longest_side
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.scores import SCORES
from micscan.engine.stages.scoring.statistic import measure
from micscan.kernels import costs
from micscan.kernels.simd.vectors import LANES
from micscan.significance.effort import SECONDS_PER_NULL
from micscan.significance.sampler import Drawn, Sampler, Walker, shuffle_all
from micscan.significance.shuffling import evenly, rounding_in_steps
from micscan.significance.strata import steps_per_total, to_steps

MOST_CELLS = 2**21  # in the pairs that one null is made from
SHUFFLES_PER_PAIR = 8
_MOST_COPIES = 12  # of each side of one pair
# A crossed null has at least this many shuffled variables of its own, and more if it has the time.
_FEWEST_CROSSED, _USUAL_CROSSED = 4, 16


class Stratum(NamedTuple):
    """Its number, and a sample of its pairs. Of a complete pair, the lower tie class is first."""

    number: int
    pairs: np.ndarray

    def random(self, job: Job, turn: int) -> np.random.Generator:
        return np.random.default_rng([job.settings.seed, self.number, turn])


@dataclass(frozen=True)
class ShuffledCopies(Sampler):
    """Shuffles both sides of any adjusted pairs a few times, and scores each with each."""

    stratum: Stratum

    def shuffle(self, data: Job, count: int, turn: int) -> Drawn:
        prepared, random, drawn = data.prepared, self.stratum.random(data, turn), Drawn()
        pairs = self.stratum.pairs[: max(count // SHUFFLES_PER_PAIR, 1)]
        pairs = np.take_along_axis(pairs, np.argsort(prepared.salts[pairs], axis=1), axis=1)
        times = min(max(math.isqrt(count // len(pairs)), costs.FEWEST_COPIES), _MOST_COPIES)
        pairs = pairs[evenly(len(pairs), -(-count // times**2))]
        at_once = max(MOST_CELLS // (4 * times * prepared.rows * (1 + len(prepared.redraws))), 1)
        for some in np.array_split(pairs, -(-len(pairs) // at_once)):
            variables, partners = (
                np.repeat(each.T.ravel(), times) for each in (some, some[:, ::-1])
            )
            codes = _shuffled(prepared, variables, random, prepared.codes[partners] > 0)
            one, other = np.arange(len(variables)).reshape(2, -1, times)
            listed = Listed(np.repeat(one, times), np.tile(other, times).ravel())
            tile = Tile(listed.take(slice(count - len(drawn.steps))))  # in whole batches
            copies = prepared.copies(variables, codes)
            found = measure(copies, tile, SCORES)
            mic = found["mic_e"] * _raised(prepared, copies, variables, tile)
            drawn |= Drawn.of(found["step"], mic)
        return drawn


@dataclass(frozen=True)
class Crossed(Sampler):
    """Shuffles complete variables and scores them in blocks, at the speed of a scan.

    Each shuffled variable meets all of the other side's. Any two such scores are independent even
    if they share a variable, so the share that pass varies no more than in separate shuffles.
    Strata with the same `lower` tie class share that side. For a few shuffles, `alone` is quicker.
    With `like_samples`, the variables are adjusted ones that move only among those.
    """

    stratum: Stratum
    lower: int
    alone: Walker | None = None
    like_samples: bool = False

    @property
    def walker(self) -> Walker | None:
        return self.alone

    def shuffle(self, data: Job, count: int, turn: int) -> Drawn:
        return self.shuffle_many(data, [(self, count)], turn)[0]

    @classmethod
    def shuffle_many(
        cls, data: Job, wanted: Sequence[tuple["Crossed", int]], turn: int
    ) -> list[Drawn]:
        alone: dict[int, tuple[Sampler, int]] = {}
        families = defaultdict(list)
        counts = np.maximum([count for _, count in wanted], _FEWEST_CROSSED * LANES)
        for at, (own, count) in enumerate(wanted):
            if (
                own.alone
                and count * own.alone.seconds + SECONDS_PER_NULL <= counts[at] * own.seconds
            ):
                alone[at] = own.alone, count
            else:
                families[own.lower, own.like_samples].append(at)
        found = shuffle_all(data, alone, turn)
        for (_, like_samples), family in families.items():
            strata = [wanted[at][0].stratum for at in family]
            drawn = _cross(
                data.prepared, strata, counts[family], strata[0].random(data, turn), like_samples
            )
            found.update(zip(family, drawn, strict=True))
        return [found[at] for at in range(len(wanted))]


def _cross(
    prepared: Prepared,
    strata: list[Stratum],
    counts: np.ndarray,
    random: np.random.Generator,
    like_samples: bool,
) -> list[Drawn]:
    pairs, plan = np.concatenate([each.pairs for each in strata]), prepared.plan
    rows, prepared = prepared.rows, prepared if like_samples else prepared.draws[0]
    most = max(longest_side(prepared, pairs.ravel()), LANES)
    down = min(counts.min() // _USUAL_CROSSED, math.isqrt(counts.sum()), most)
    down = LANES * max(down // LANES, 1)
    across = -(-counts // down)
    left = _spread(prepared, pairs[:, 0], down)
    right = np.concatenate(
        [_spread(prepared, each.pairs[:, 1], n) for each, n in zip(strata, across, strict=True)]
    )
    shuffled = _shuffled if like_samples else _shuffled_freely
    first, totals, mics = shuffled(prepared, left, random), [], []
    for some in np.array_split(right, -(-len(right) // most)):
        variables = np.append(left, some)
        copies = prepared.copies(variables, np.hstack([first, shuffled(prepared, some, random)]))
        tile = Tile(every_pair(down, len(some)), in_blocks=True)
        found = measure(copies, tile, SCORES)
        mic, tic = found["mic_e"], found["tic_e"].astype(float)
        if like_samples:
            mic = mic * _raised(prepared, copies, variables, tile)
            tic *= copies.shrinkage(*tile.ends)
        tic = tile.spread(tic).T
        mics.append(tile.spread(mic).T)
        exact = kernel_for(prepared, variables) is Kernel.TABLES
        totals.append(
            tic * rows + (0 if exact else rounding_in_steps(rows)) / steps_per_total(plan)
        )
    steps, ends = to_steps(np.vstack(totals), plan), np.cumsum(across[:-1])
    # Shuffled within small strata, a variable still resembles itself, so any others are preferred.
    apart = (right[:, None] != left) | (not like_samples)
    apart[~apart.any(axis=1)] = True
    by_stratum = zip(
        *(np.split(each, ends) for each in (steps, np.vstack(mics), apart)), strict=True
    )
    return [Drawn.of(own[kept], mic[kept]) for own, mic, kept in by_stratum]


def _raised(
    prepared: Prepared, copies: Prepared, variables: np.ndarray, tile: Tile
) -> np.ndarray | float:
    """How much more information chance gives the variables than their copies, which lose less."""
    return copies.shrinkage(*tile.ends) / prepared.shrinkage(*(variables[end] for end in tile.ends))


def _spread(prepared: Prepared, variables: np.ndarray, count: int) -> np.ndarray:
    """That many of them, evenly from the fewest values to the most."""
    variables = variables[np.argsort(prepared.values[variables], kind="stable")]
    return variables[evenly(len(variables), count)]


def _shuffled(
    prepared: Prepared,
    variables: np.ndarray,
    random: np.random.Generator,
    partners: np.ndarray | None = None,
) -> np.ndarray:
    """Adjusted codes by draw, variable and row, each moved among like samples."""
    assert prepared.adjusted is not None
    codes, design = prepared.codes_of(variables), prepared.adjusted.design
    return shuffle(codes, ~prepared.blurred[variables], design, random, partners)


def _shuffled_freely(
    prepared: Prepared, variables: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The same among all rows, from their order of value, so that the table's plays no part."""
    return random.permuted(np.sort(prepared.codes[variables], kind="stable"), axis=1)[None]
