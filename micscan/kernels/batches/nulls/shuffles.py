"""Random walks over the ways to pair two variables' values, of which every null is made."""

from typing import NamedTuple

import numpy as np

from micscan.kernels.batches.lanes.scoring import Lanes, score_lanes
from micscan.kernels.jit import kernel, routine
from micscan.kernels.ordering import Ties
from micscan.kernels.splitmix import GOLDEN, scramble


class Shuffles(NamedTuple):
    """Shuffled pairs."""

    patterns: np.ndarray  # int64 (shuffles, 2) the two sides' tie patterns
    # uint32 (shuffles, rows) the second side's position for each of the first's, or with no
    # shuffles where the pairings need not be kept
    partners: np.ndarray
    totals: np.ndarray  # float64 (shuffles,) TICe times n
    mic: np.ndarray  # float64 (shuffles,)

    @classmethod
    def of(cls, patterns: np.ndarray, partners: np.ndarray) -> "Shuffles":
        """These pairings, not yet scored."""
        return cls(patterns, partners, np.zeros(len(patterns)), np.zeros(len(patterns)))


@routine
def _shuffle(partners: np.ndarray, lowest: int, n: int, swaps: int, state: np.uint64) -> np.uint64:
    """Make random swaps or, if they are many, a full shuffle. Either is its own reverse move.

    The first `lowest` positions are tied, so swaps among them would change nothing.
    """
    half, free = np.uint64(32), n - lowest
    for step in range(min(swaps, free)):
        state += GOLDEN
        bits = scramble(state)
        high, low = bits >> half, np.uint64(np.uint32(bits))
        if swaps >= free:
            one, other = np.uint64(n - 1 - step), high * np.uint64(n - step) >> half
        else:
            one = np.uint64(lowest) + (low * np.uint64(free) >> half)
            other = high * np.uint64(n) >> half
        partners[one], partners[other] = partners[other], partners[one]
    return state


def step(
    before: Shuffles,
    sources: np.ndarray,
    after: Shuffles,
    first: int,
    swaps: int,
    floor: float,
    seed: int,
    ties: Ties,
    lanes: Lanes,
) -> int:
    """One Metropolis step of each walk, among the pairings whose total is at least `floor`.

    Walk w goes from shuffle `sources[w]` of `before` to shuffle `first + w` of `after`. Returns how
    many of the moves were accepted.
    """
    state, accepted = np.array([seed], np.uint64), 0
    for start in range(0, len(sources), len(lanes.totals)):
        some = sources[start : start + len(lanes.totals)]
        _propose(before, some, swaps, state, ties, lanes.patterns, lanes.partners)
        score_lanes(lanes, ties, len(some))
        scores = (lanes.totals, lanes.mic)
        accepted += _accept(before, some, after, first + start, floor, *scores, lanes.partners)
    return accepted


@kernel
def _propose(
    before: Shuffles,
    sources: np.ndarray,
    swaps: int,
    state: np.ndarray,
    ties: Ties,
    patterns: np.ndarray,
    partners: np.ndarray,
) -> None:
    for walk, source in enumerate(sources):
        own = patterns[0, walk] = before.patterns[source, 0]
        patterns[1, walk] = before.patterns[source, 1]
        forward, backward = partners[0, walk], partners[1, walk]
        start = before.partners[source]
        for position in range(np.uint64(len(start))):
            forward[position] = start[position]
        state[0] = _shuffle(forward, np.int64(ties.ends[own, 0]), ties.n[own], swaps, state[0])
        for position in range(np.uint64(ties.n[own])):
            backward[forward[position]] = position


@kernel
def _accept(
    before: Shuffles,
    sources: np.ndarray,
    after: Shuffles,
    first: int,
    floor: float,
    totals: np.ndarray,
    mic: np.ndarray,
    partners: np.ndarray,
) -> int:
    accepted = 0
    for walk, source in enumerate(sources):
        moved, target = totals[walk] >= floor, first + walk
        accepted += moved
        after.totals[target] = totals[walk] if moved else before.totals[source]
        after.mic[target] = mic[walk] if moved else before.mic[source]
        for side in range(2):
            after.patterns[target, side] = before.patterns[source, side]
        if len(after.partners):
            new, old, kept = partners[0, walk], before.partners[source], after.partners[target]
            for position in range(np.uint64(len(kept))):
                kept[position] = new[position] if moved else old[position]
    return accepted
