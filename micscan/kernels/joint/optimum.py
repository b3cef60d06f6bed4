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
def _raised(tops: tuple[Any, ...], before: Any, lasts: tuple[Any, ...]) -> tuple[Any, ...]:
    return (
        maximum(tops[0], before + lasts[0]),
        maximum(tops[1], before + lasts[1]),
        maximum(tops[2], before + lasts[2]),
        maximum(tops[3], before + lasts[3]),
    )


@inlined
def _four(to: tuple[np.ndarray, ...], cut: int) -> tuple[Any, ...]:
    return load(to[0], cut), load(to[1], cut), load(to[2], cut), load(to[3], cut)


@inlined
def _finish_four(
    tops: tuple[Any, ...], to: tuple[np.ndarray, ...], cuts: np.ndarray, t: int,
    fewer: np.ndarray, own: np.ndarray,
) -> None:  # fmt: skip
    """Add the last parts that start among the four clumps from t on, and store those there are."""
    store(own, t, tops[0])
    if t + 1 < len(cuts):
        tops = _raised(tops, load(fewer, t), _four(to, cuts[t]))
        store(own, t + 1, tops[1])
    if t + 2 < len(cuts):
        tops = _raised(tops, load(fewer, t + 1), _four(to, cuts[t + 1]))
        store(own, t + 2, tops[2])
    if t + 3 < len(cuts):
        tops = _raised(tops, load(fewer, t + 2), _four(to, cuts[t + 2]))
        store(own, t + 3, tops[3])


@inlined
def _tables_in_lanes(
    gains: np.ndarray, cuts: np.ndarray, most: int, best: np.ndarray, found: np.ndarray
) -> None:
    """The best k parts of t clumps end in some span, after the best k - 1 before it.

    Four t and two k go together, as `best` outgrows the first cache and its loads set the pace.
    """
    keep_rolled()
    clumps, never = len(cuts) - 1, spread(best, _never(best))
    for t in range(1, clumps + 1, 4):
        to = (
            gains[spans_before(cuts[t]) :],
            gains[spans_before(cuts[min(t + 1, clumps)]) :],
            gains[spans_before(cuts[min(t + 2, clumps)]) :],
            gains[spans_before(cuts[min(t + 3, clumps)]) :],
        )
        for u in range(t, min(t + 3, clumps) + 1):
            store(best[1], u, load(gains, spans_before(cuts[u])))
        for k in range(2, min(most, t + 3) + 1, 2):
            fewer, own = best[k - 1], best[k]
            owns = mores = (never, never, never, never)
            for s in range(np.uint64(k - 1), np.uint64(t)):
                lasts = _four(to, cuts[s])
                owns = _raised(owns, load(fewer, s), lasts)
                mores = _raised(mores, load(own, s), lasts)
            _finish_four(owns, to, cuts, t, fewer, own)
            _finish_four(mores, to, cuts, t, own, best[k + 1])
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
