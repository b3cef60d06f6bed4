"""f(v) = v log2 v for vectors of counts, in 32-bit fixed point.

Each value is rounded once and every sum after that is exact. So a score does not depend on the
order of summation, and the error does not grow with the number of cells.

`xlogx` evaluates a polynomial and runs anywhere. `look_up` reads the same polynomial's values
from a table held in AVX-512 registers: it gives the same bits, only sooner.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from micscan.kernels.jit import kernel
from micscan.kernels.vectors import (
    LANES,
    Emitter,
    Vector,
    address,
    aligned,
    broadcast,
    load,
    shuffle,
    store,
)

TABLE_SIZE = 256
_PERMUTE_SIZE = 2 * LANES  # one instruction picks from two registers

_INTS = ir.VectorType(ir.IntType(32), LANES)
_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))
_MANTISSA_BITS = 23
# The order in which x86 widens 16-bit lanes most cheaply. Terms stay in it until they are summed.
_WIDENED = [
    start + half + lane for half in (0, 4) for start in range(0, LANES, 8) for lane in range(4)
]


class Terms(NamedTuple):
    """The fixed-point format for pairs of a given size."""

    scale: np.float32  # the integer that stands for 1
    table: np.ndarray  # int16 (2, TABLE_SIZE): the low and the high halves of f


def terms_for(rows: int) -> Terms:
    """The format for pairs of `rows` rows. It depends on `rows.bit_length()` alone."""
    return _terms(int(rows).bit_length())


@functools.cache
def _terms(bits: int) -> Terms:
    scale = np.float32(2**31 // (2**bits * bits))  # so that f(rows) just fits
    values = np.zeros(TABLE_SIZE, np.int32)
    _tabulate(np.minimum(np.arange(TABLE_SIZE), 2**bits - 1).astype(np.int32), scale, values)
    table = aligned(2 * TABLE_SIZE // LANES, np.int16).reshape(2, TABLE_SIZE)
    table[0], table[1] = values.astype(np.int16), values >> 16
    return Terms(scale, table)


@functools.cache
def _log2_series() -> list[float]:
    """Coefficients, highest first, of log2(1 + u) / u for 1 + u from sqrt(1/2) to sqrt(2)."""
    series = np.polynomial.Chebyshev.interpolate(
        lambda u: np.log1p(u) / u / np.log(2), 6, domain=[0.5**0.5 - 1, 2**0.5 - 1]
    )
    # Rounded well above float64's noise, so that every machine compiles the same constants.
    return [round(float(c), 9) for c in series.convert(kind=np.polynomial.Polynomial).coef[::-1]]


def _constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [float(np.float32(value)) if kind is _FLOATS else value] * LANES)


def _interleave(builder: Any, low: Any, high: Any) -> Any:
    """IR that joins 16-bit halves into 32-bit integers, in the order `_WIDENED`."""
    in_turn = [lane + half * LANES for lane in _WIDENED for half in (0, 1)]
    return builder.bitcast(shuffle(builder, low, high, in_turn), _INTS)


@intrinsic
def in_lane_order(_: Any, terms: Any) -> tuple[Any, Emitter]:
    """A sum of terms, with each pair back in the lane that its counts had."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return shuffle(builder, arguments[0], arguments[0], np.argsort(_WIDENED).tolist())

    return terms(terms), emit


@intrinsic
def xlogx(_: Any, counts: Any, scale: Any) -> tuple[Any, Emitter]:
    """round(scale * f(counts)), which is 0 for a count of 0."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_FLOATS, [_FLOATS] * 3), f"llvm.fmuladd.v{LANES}f32"
        )
        widened = (
            _interleave(builder, arguments[0], ir.Constant(_SHORTS, None))
            if counts.dtype == types.int16
            else shuffle(builder, arguments[0], arguments[0], _WIDENED)
        )
        value = builder.sitofp(widened, _FLOATS)
        # Write the value as 2**exponent * (1 + u), with 1 + u from sqrt(1/2) to sqrt(2).
        bits = builder.sub(builder.bitcast(value, _INTS), _constant(_INTS, _ROOT_HALF))
        exponent = builder.sitofp(builder.ashr(bits, _constant(_INTS, _MANTISSA_BITS)), _FLOATS)
        fraction = builder.and_(bits, _constant(_INTS, 2**_MANTISSA_BITS - 1))
        mantissa = builder.bitcast(builder.add(fraction, _constant(_INTS, _ROOT_HALF)), _FLOATS)
        u = builder.fsub(mantissa, _constant(_FLOATS, 1))
        log, *rest = [_constant(_FLOATS, coefficient) for coefficient in _log2_series()]
        for addend in [*rest, exponent]:
            log = builder.call(fused, [log, u, addend])
        weight = builder.fmul(value, broadcast(builder, arguments[1]))
        return builder.fptosi(builder.call(fused, [weight, log, _constant(_FLOATS, 0.5)]), _INTS)

    return Vector(types.int32)(counts, types.float32), emit


def _permutes(context: Any, dtype: Any) -> bool:
    return dtype == types.int16 and "+avx512bw" in context.codegen().magic_tuple()[2].split(",")


@intrinsic
def can_look_up(_: Any, counts: Any) -> tuple[Any, Emitter]:
    """Whether `look_up` works on this array's vectors here. A compile-time constant."""

    def emit(context: Any, *_: Any) -> Any:
        return context.get_constant(types.boolean, _permutes(context, counts.dtype))

    return types.boolean(counts), emit


@intrinsic(prefer_literal=True)
def look_up(_: Any, counts: Any, table: Any, size: Any) -> tuple[Any, Emitter]:
    """`xlogx` for counts under `size`, a literal 64, 128 or 256. Needs `can_look_up`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if not _permutes(context, counts.dtype):
            return ir.Constant(_INTS, None)  # never reached, but it has to compile
        index = arguments[0]
        permute = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(_SHORTS, [_SHORTS] * 3),
            "llvm.x86.avx512.vpermi2var.hi.512",
        )

        def register(entry: int) -> Any:
            at = ir.IntType(64)(entry // LANES)
            value = builder.load(address(context, builder, table, arguments[1], at), align=2)
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
            return value

        def pick(first: int, entries: int) -> Any:
            if entries == _PERMUTE_SIZE:
                return builder.call(permute, [register(first), index, register(first + LANES)])
            half = entries // 2
            bit = builder.and_(index, _constant(_SHORTS, half))
            upper = builder.icmp_signed("!=", bit, _constant(_SHORTS, 0))
            return builder.select(upper, pick(first + half, half), pick(first, half))

        low, high = pick(0, size.literal_value), pick(TABLE_SIZE, size.literal_value)
        return _interleave(builder, low, high)

    return Vector(types.int32)(counts, table, size), emit


@kernel
def _tabulate(counts: np.ndarray, scale: np.float32, values: np.ndarray) -> None:
    for index in range(len(counts) // LANES):
        store(values, index, in_lane_order(xlogx(load(counts, index), scale)))
