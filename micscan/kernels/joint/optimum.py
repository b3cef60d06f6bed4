"""The best sums of a table's gains, in each number of parts (the paper's OptimizeXAxis)."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from micscan.kernels.jit import inlined
from micscan.kernels.joint.gains import spans_before
from micscan.kernels.simd.either import as_floats, element_for, first_of, get, holds_vectors, put
from micscan.kernels.simd.vectors import (
    LANES,
    Emitter,
    broadcast,
    keep_rolled,
    load,
    maximum,
    shuffle,
    spread,
    store,
)


@inlined
def optimise(
    gains: np.ndarray,
    cuts: np.ndarray,
    halves: bool,
    parts: int,
    best: np.ndarray,
    found: np.ndarray,
) -> None:
    """For k from 2 to `parts`, set `found[k]` to the best gain in at most k parts over that in one.

    The clumps end at `cuts` among the edges of the gains. `best` is room, as in `Spans`.
    """
    keep_rolled()
    last, most = 0 if halves else spans_before(cuts[-1]), max(min(parts, len(cuts) - 1), 2)
    if most == 2:
        whole = top = get(gains, last)
        for t in cuts[1:-1]:
            both = get(gains, t) if halves else get(gains, spans_before(t)) + get(gains, last + t)
            top = maximum(both, top)
        put(found, most, as_floats(top - whole))
    elif holds_vectors(gains):
        _tables_in_lanes(gains, cuts, most, best, found)
    else:
        _parts_in_lanes(gains, cuts, most, best, found)
    for k in range(most + 1, parts + 1):
        put(found, k, get(found, most))


@inlined
def _never(best: np.ndarray) -> int:
    """Under any sum of gains, and far enough from the least integer to take any sum."""
    return -(1 << (8 * best.itemsize - 2))


@inlined
def _tables_in_lanes(
    gains: np.ndarray, cuts: np.ndarray, most: int, best: np.ndarray, found: np.ndarray
) -> None:
    """The best k parts of t clumps end in some span, after the best k - 1 before it.

    Two t and two k go together, which halves the loads.
    """
    keep_rolled()
    clumps = len(cuts) - 1
    for t in range(1, clumps + 1, 2):
        u = min(t + 1, clumps)
        to_t, to_u = gains[spans_before(cuts[t]) :], gains[spans_before(cuts[u]) :]
        store(best[1], t, load(to_t, 0))
        store(best[1], u, load(to_u, 0))
        for k in range(2, min(most, u) + 1, 2):
            fewer, own, more = best[k - 1], best[k], best[k + 1]
            own_t = more_t = own_u = more_u = spread(best, _never(best))
            for s in range(np.uint64(k - 1), np.uint64(t)):
                one, other = load(fewer, s), load(own, s)
                last = load(to_t, cuts[s])
                own_t, more_t = maximum(own_t, one + last), maximum(more_t, other + last)
                last = load(to_u, cuts[s])
                own_u, more_u = maximum(own_u, one + last), maximum(more_u, other + last)
            store(own, t, own_t)
            store(more, t, more_t)
            if u > t:
                last = load(to_u, cuts[t])
                store(own, u, maximum(own_u, load(fewer, t) + last))
                store(more, u, maximum(more_u, own_t + last))
    whole = top = load(best[1], clumps)
    for k in range(2, most + 1):
        top = maximum(top, load(best[k], clumps))
        store(found, k, as_floats(top - whole))


@intrinsic
def _shifted(_: Any, vector: Any, first: Any) -> tuple[Any, Emitter]:
    """Each lane's value in the next lane, and `first` in lane 0."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        picks = [LANES, *range(LANES - 1)]
        return shuffle(builder, arguments[0], broadcast(builder, arguments[1]), picks)

    return vector(vector, vector.dtype), emit


@inlined
def _parts_in_lanes(
    gains: np.ndarray, cuts: np.ndarray, most: int, both: np.ndarray, found: np.ndarray
) -> None:
    """The same for one table and at most k parts, where a lane takes each k."""
    keep_rolled()
    best, fewer, clumps = both[0], both[1], len(cuts) - 1
    whole = get(gains, spans_before(cuts[clumps]))
    for done in range(0, most, LANES):
        for t in range(1, clumps + 1):
            own = gains[spans_before(cuts[t]) :]
            tops = spread(best, first_of(get(own, 0)))
            for s in range(np.uint64(1), np.uint64(t)):
                tops = maximum(tops, load(fewer, s) + spread(best, first_of(get(own, cuts[s]))))
            store(fewer, t, _shifted(tops, best[t, LANES - 1] if done else _never(best)))
            store(best, t, tops)
        for k in range(done + 1, min(done + LANES, most) + 1):
            put(found, k, as_floats(element_for(gains, best[clumps, k - done - 1]) - whole))
