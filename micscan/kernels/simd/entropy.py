"""h(v) = v log2(256 / v) for vectors of counts, in 32-bit fixed point.

Each value is rounded once and every sum after that is exact. So a score does not depend on the
order of summation, and the error does not grow with the number of cells.

An entropy is the same sum whatever stands for the 256, which keeps a table's values small.
`entropy_term` evaluates a polynomial and runs anywhere. `Terms.table` holds the same polynomial's
values for `look_up`, which so gives the same bits, only sooner.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from micscan.kernels.jit import kernel
from micscan.kernels.simd.processors import TABLE_SIZE, nearest_integers
from micscan.kernels.simd.tables import HIGHEST_VALUE, make_table
from micscan.kernels.simd.vectors import (
    FLOATS,
    INTS,
    LANES,
    SHORTS,
    Emitter,
    Vector,
    broadcast,
    call,
    constant,
    load,
    store,
)
from micscan.kernels.simd.widening import in_lane_order, interleave, widen

WINDOW_STEP, _WINDOWS, _BITS_FOR_WINDOWS = 16, 256, 12
_DEGREE = 7
_ONE = int(np.float32(1).view(np.int32))
_EXPONENT_UNIT = 2**23  # a float32's lowest exponent bit


class Terms(NamedTuple):
    """The fixed-point format for pairs of a given size."""

    scale: np.float32  # the power of two that stands for 1
    table: np.ndarray  # h of the lowest counts, from `make_table`
    # Window k tabulates h less a line, for the counts from k * WINDOW_STEP on, by their low byte.
    windows: np.ndarray
    lines: (
        np.ndarray
    )  # int64 (windows, 3): that line's intercept and slope, and the entry at byte 0


def terms_for(rows: int) -> Terms:
    """The format for pairs of `rows` rows. It depends on `rows.bit_length()` alone."""
    return _terms(int(rows).bit_length())


@functools.cache
def _terms(bits: int) -> Terms:
    counts = np.minimum(np.arange(TABLE_SIZE), 2**bits - 1).astype(np.int32)
    highest = (counts[1:] * np.log2(TABLE_SIZE / counts[1:])).max()
    # So that any gain fits 32 bits, and every value the table.
    most = min(2**31 / (2**bits * bits), HIGHEST_VALUE / (highest + 1))
    scale = np.float32(2 ** np.floor(np.log2(most)))
    values = np.zeros(TABLE_SIZE, np.int32)
    _tabulate(counts, scale, values)
    return Terms(
        scale, make_table(values), *_windows(_WINDOWS * (bits >= _BITS_FOR_WINDOWS), scale)
    )


def _windows(count: int, scale: np.float32) -> tuple[np.ndarray, np.ndarray]:
    values = np.zeros(count * WINDOW_STEP + TABLE_SIZE, np.int32)
    _tabulate(np.arange(len(values), dtype=np.int32), scale, values)
    firsts = WINDOW_STEP * np.arange(count)[:, None]
    counts = firsts + (np.arange(TABLE_SIZE) - firsts) % TABLE_SIZE
    slopes = (values[firsts + TABLE_SIZE - 1] - values[firsts]) // (TABLE_SIZE - 1)
    rests = values[counts] - slopes * counts
    lowest = rests.min(axis=1, keepdims=True)
    return make_table(rests - lowest), np.hstack([lowest, slopes, rests[:, :1] - lowest])


@functools.cache
def _series() -> list[float]:
    """Coefficients, highest first, of (u - log2(1 + u)) / u for u from 0 to 1."""
    u = (1 - np.cos(np.linspace(0, np.pi, 200)[1:])) / 2
    fitted = np.polyfit(u, 1 - np.log2(1 + u) / u, _DEGREE - 1, w=u)
    # Rounded well above float64's noise, so that every machine compiles the same constants.
    return [round(float(each), 8) for each in fitted]


def _times_power_of_two(builder: Any, counts: Any, power: Any) -> Any:
    """IR for counts * power / 2**23 as floats, which is exact, in the order that `widen` gives."""
    if counts.type != SHORTS:
        factor = builder.fmul(power, power.type(1 / _EXPONENT_UNIT))
        floats = builder.sitofp(widen(builder, counts), FLOATS)
        return builder.fmul(floats, broadcast(builder, factor))
    # With a count for its lowest bits, the float `power` is larger by just that much.
    upper = builder.lshr(builder.bitcast(power, INTS.element), INTS.element(16))
    larger = interleave(builder, counts, broadcast(builder, builder.trunc(upper, SHORTS.element)))
    return builder.fsub(builder.bitcast(larger, FLOATS), broadcast(builder, power))


@intrinsic
def entropy_term(_: Any, counts: Any, scale: Any) -> tuple[Any, Emitter]:
    """round(scale * h(counts)), which is 0 for a count of 0, in the order that `widen` gives."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        counts, scale = arguments
        weight = _times_power_of_two(builder, counts, scale)
        # Read as an integer, a float 2**e * (1 + u) is 2**23 * (e + u) and a constant. That is its
        # logarithm, 2**23 times too large, but for the series.
        bits = builder.bitcast(weight, INTS)
        origin = builder.fmul(scale, scale.type(TABLE_SIZE / _EXPONENT_UNIT))
        rough = builder.sub(broadcast(builder, builder.bitcast(origin, INTS.element)), bits)
        mantissa = builder.and_(bits, constant(INTS, _EXPONENT_UNIT - 1))
        mantissa = builder.bitcast(builder.or_(mantissa, constant(INTS, _ONE)), FLOATS)
        u = builder.fsub(mantissa, constant(FLOATS, 1))
        log, *rest = [constant(FLOATS, each * _EXPONENT_UNIT) for each in _series()]
        for addend in [*rest, builder.sitofp(rough, FLOATS)]:
            log = call(builder, f"llvm.fmuladd.v{LANES}f32", FLOATS, log, u, addend)
        return nearest_integers(context, builder, builder.fmul(weight, log))

    return Vector(types.int32)(counts, types.float32), emit


@kernel
def _tabulate(counts: np.ndarray, scale: np.float32, values: np.ndarray) -> None:
    for index in range(len(counts) // LANES):
        store(values, index, in_lane_order(entropy_term(load(counts, index), scale)))
