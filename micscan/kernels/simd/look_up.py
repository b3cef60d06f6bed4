"""Tables of 24-bit values that are read for all the lanes at once, by shuffling registers.

A lane's 16 bits hold two counts, a byte each.
A table is three planes, one for each byte of its values, and has tiers: the lower the counts, the
fewer instructions it takes. A tier that the processor lacks has size 0, and with no table all do.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from micscan.kernels.simd.processors import ROW, TABLE_SIZE, Method, method_for
from micscan.kernels.simd.vectors import (
    LANES,
    SHORTS,
    Emitter,
    Vector,
    aligned,
    call,
    constant,
    joined,
    pieces,
)

PLANES, TIERS = 3, 6
MOST_SUMMED = 2**16 // 256  # entries whose bytes add up within a lane
_BYTE, _WORD = ir.IntType(8), ir.IntType(16)


def make_table(values: np.ndarray) -> np.ndarray:
    """`TABLE_SIZE` values from 0 to 2**24 - 1, laid out for `look_up`."""
    changes = values ^ np.append(np.zeros(ROW, values.dtype), values[:-ROW])
    planes = np.append(values, changes) >> 8 * np.arange(PLANES)[:, None]
    table = aligned(planes.size // LANES, np.uint8)
    table[:] = planes.astype(np.uint8).reshape(table.shape)
    return table


def _sizes(context: Any) -> tuple[int, ...]:
    method = method_for(context)
    return ((0,) * TIERS + (method.sizes if method else ()))[-TIERS:]


@intrinsic
def tier_size(_: Any, tier: Any) -> tuple[Any, Emitter]:
    """The entries in a tier, or 0 if there is no such tier."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        found = kind(0)
        for at, size in enumerate(_sizes(context)):
            found = builder.select(
                builder.icmp_signed("==", *arguments, kind(at)), kind(size), found
            )
        return found

    return types.intp(types.intp), emit


def _extreme_tier(choose: Any) -> Any:
    @intrinsic
    def size(_: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, *_: Any) -> Any:
            return context.get_constant(
                types.intp, choose(filter(None, _sizes(context)), default=0)
            )

        return types.intp(), emit

    return size


smallest_tier, largest_tier = _extreme_tier(min), _extreme_tier(max)


def _plane_sums(builder: Any, method: Method, packed: Any, data: Any, size: int) -> list[Any]:
    def entries(plane: int, first: int, count: int) -> Any:
        at = builder.gep(data, [ir.IntType(64)(2 * TABLE_SIZE * plane + first)])
        kind = ir.VectorType(_BYTE, count)
        value = builder.load(builder.bitcast(at, kind.as_pointer()), align=ROW)
        if size <= method.held:
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind, words = ir.VectorType(_BYTE, method.width), ir.VectorType(_WORD, method.width // 2)
    registers = [builder.bitcast(piece, kind) for piece in pieces(builder, packed, words.count)]
    found = method.pick(builder, registers, [partial(entries, at) for at in range(PLANES)], size)
    ones = [ir.Constant(kind, [1] * method.width)] * ("x86" in method.add_neighbours)
    add = partial(call, builder, f"llvm.{method.add_neighbours}", words)
    return [joined(builder, [add(each, *ones) for each in plane]) for plane in found]


@intrinsic
def look_up(_: Any, packed: Any, table: Any, tier: Any) -> tuple[Any, Emitter]:
    """For each plane, the sum of its bytes for a lane's two counts, both under the tier's size.

    The tier should be a constant once the caller is inlined, so that no branch is left.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[1]).data
        planes = [cgutils.alloca_once_value(builder, constant(SHORTS, 0)) for _ in range(PLANES)]
        for at, size in enumerate(_sizes(context)):
            if size and (method := method_for(context)):
                with builder.if_then(
                    builder.icmp_signed("==", arguments[2], arguments[2].type(at))
                ):
                    sums = _plane_sums(builder, method, arguments[0], data, size)
                    for value, plane in zip(sums, planes, strict=True):
                        builder.store(value, plane)
        return context.make_tuple(builder, signature.return_type, list(map(builder.load, planes)))

    return types.UniTuple(Vector(types.int16), PLANES)(packed, table, types.intp), emit
