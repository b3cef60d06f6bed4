"""Counting the lanes' values that are under a cut, or under each of four cuts at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from micscan.kernels.simd.processors import ROW, add_one, pick_from_row
from micscan.kernels.simd.vectors import LANES, Emitter, Vector, broadcast, call, compare, constant

CUTS_IN_A_BYTE, MOST_GROUPS = 4, 3
_BYTES = ir.VectorType(ir.IntType(8), LANES)


@intrinsic
def count_under(_: Any, total: Any, value: Any, limit: Any) -> tuple[Any, Emitter]:
    """`total` plus one in each lane where `value` is under `limit`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return add_one(context, builder, arguments[0], compare(builder, total, "<", *arguments[1:]))

    return total(total, total, total), emit


@intrinsic
def place_from(_: Any, labels: Any, first: Any) -> tuple[Any, Emitter]:
    """How far unsigned labels are past `first`, as bytes from 0 to 15."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        name = f"v{LANES}i{kind.element.width}"
        start = broadcast(builder, context.cast(builder, arguments[1], first, labels.dtype))
        past = call(builder, f"llvm.usub.sat.{name}", kind, arguments[0], start)
        past = call(builder, f"llvm.umin.{name}", kind, past, constant(kind, ROW - 1))
        return builder.trunc(past, _BYTES)

    return Vector(types.uint8)(labels, first), emit


@intrinsic
def marks(_: Any, places: Any, group: Any) -> tuple[Any, Emitter]:
    """Four fields of two bits, of which field k is 1 if the place is at most 4 * `group` + k."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def computed(values: Any) -> Any:
            byte, found = _BYTES.element, constant(_BYTES, 0)
            first = builder.mul(builder.trunc(arguments[1], byte), byte(CUTS_IN_A_BYTE))
            for k in range(CUTS_IN_A_BYTE):
                last = broadcast(builder, builder.add(first, byte(k)))
                marked = builder.or_(found, constant(_BYTES, 1 << 2 * k))
                found = builder.select(builder.icmp_signed("<=", values, last), marked, found)
            return found

        row = computed(ir.Constant(_BYTES, list(range(ROW)) * (LANES // ROW)))
        return pick_from_row(context, builder, row, arguments[0]) or computed(arguments[0])

    return places(places, types.intp), emit


def _splitter(bits: int, mask: int) -> Any:
    @intrinsic
    def split(_: Any, fields: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            both = arguments[0], builder.lshr(arguments[0], constant(_BYTES, bits))
            halves = [builder.and_(each, constant(_BYTES, mask)) for each in both]
            return context.make_tuple(builder, signature.return_type, halves)

        return types.UniTuple(fields, 2)(fields), emit

    return split


# A byte's even fields and its odd ones, each with twice the room.
to_nibbles, to_bytes = _splitter(2, 0x33), _splitter(4, 0x0F)
