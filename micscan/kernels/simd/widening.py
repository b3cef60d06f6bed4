"""Widening counts and table entries from 16 bits a lane to 32."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from micscan.kernels.simd.vectors import (
    INTS,
    LANES,
    SHORTS,
    Emitter,
    Vector,
    broadcast,
    constant,
    shuffle,
)

# The order in which x86 widens 16-bit lanes most cheaply. Terms stay in it until they are summed.
_WIDENED = [
    start + half + lane for half in (0, 4) for start in range(0, LANES, 8) for lane in range(4)
]


def interleave(builder: Any, low: Any, high: Any) -> Any:
    """IR that joins 16-bit halves into 32-bit integers, in the order `_WIDENED`."""
    in_turn = [lane + half * LANES for lane in _WIDENED for half in (0, 1)]
    return builder.bitcast(shuffle(builder, low, high, in_turn), INTS)


def widen(builder: Any, counts: Any) -> Any:
    """IR for counts as 32-bit integers, in the order `_WIDENED`."""
    if counts.type == SHORTS:
        return interleave(builder, counts, constant(SHORTS, 0))
    return shuffle(builder, counts, counts, _WIDENED)


@intrinsic
def on_line(_: Any, counts: Any, intercept: Any, slope: Any) -> tuple[Any, Emitter]:
    """intercept + slope * counts in 32 bits, in the order `_WIDENED`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        start, step = (broadcast(builder, each) for each in arguments[1:])
        return builder.add(start, builder.mul(step, widen(builder, arguments[0])))

    return Vector(types.int32)(counts, types.int32, types.int32), emit


@intrinsic
def in_lane_order(_: Any, terms: Any) -> tuple[Any, Emitter]:
    """Widened values, with each pair back in the lane that its counts had."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return shuffle(builder, arguments[0], arguments[0], np.argsort(_WIDENED).tolist())

    return terms(terms), emit
