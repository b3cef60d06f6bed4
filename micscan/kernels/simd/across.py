"""Operations that move values between lanes."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from micscan.kernels.simd.vectors import (
    INTS,
    LANES,
    Emitter,
    Vector,
    address,
    compare,
    constant,
    joined,
    shuffle,
)

TURNED = 8  # columns that `transpose` takes


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, at: Any, kind: Any) -> Any:
    """IR for a pointer to a vector at any element of a C-ordered array, taken as flat."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), kind.as_pointer())


@intrinsic
def load_from(_: Any, array: Any, element: Any) -> tuple[Any, Emitter]:
    """The vector that starts at any element."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        at = _pointer(context, builder, array, arguments[0], arguments[1], kind)
        return builder.load(at, align=2)

    return Vector(array.dtype)(array, types.intp), emit


@intrinsic
def store_from(_: Any, array: Any, element: Any, value: Any) -> tuple[Any, Emitter]:
    """Set the vector that starts at any element."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        at = _pointer(context, builder, array, arguments[0], arguments[1], arguments[2].type)
        builder.store(arguments[2], at, align=2)

    return types.void(array, types.intp, Vector(array.dtype)), emit


@intrinsic
def gather(_: Any, array: Any, places: Any) -> tuple[Any, Emitter]:
    """The element at each lane's place in a C-ordered array of 32-bit integers, taken as flat."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        found = constant(INTS, 0)
        for lane in map(ir.IntType(32), range(LANES)):
            place = builder.zext(builder.extract_element(arguments[1], lane), ir.IntType(64))
            found = builder.insert_element(found, builder.load(builder.gep(data, [place])), lane)
        return found

    return Vector(types.int32)(array, places), emit


@intrinsic
def transpose(
    _: Any, source: Any, first: Any, target: Any, at: Any, step: Any
) -> tuple[Any, Emitter]:
    """Copy `TURNED` elements, from `first` on, of each of a C-ordered array's `LANES` rows.

    Element `first + k` of every row goes to vector `at + k * step` of `target`, which is as wide.
    """

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        element = context.get_value_type(target.dtype)
        strides = context.make_array(source)(context, builder, arguments[0]).strides
        number = arguments[1].type
        stride = builder.sdiv(builder.extract_value(strides, 0), number(source.dtype.bitwidth // 8))

        def piece(row: int) -> Any:
            start = builder.add(arguments[1], builder.mul(stride, number(row)))
            kind = ir.VectorType(element, TURNED)
            at = _pointer(context, builder, source, arguments[0], start, kind)
            return builder.load(at, align=2)

        # Each vector holds a row of several squares. Three perfect shuffles turn them all.
        rows = [joined(builder, [*map(piece, range(k, LANES, TURNED))]) for k in range(TURNED)]
        half = TURNED // 2
        low = [k + side for k in range(LANES) if k % TURNED < half for side in (0, LANES)]
        for _ in range(3):
            rows = [
                shuffle(builder, rows[k], rows[k + half], [pick + upper for pick in low])
                for k in range(half)
                for upper in (0, half)
            ]
        for k, row in enumerate(rows):
            index = builder.add(arguments[3], builder.mul(arguments[4], number(k)))
            builder.store(row, address(context, builder, target, arguments[2], index), align=2)

    return types.void(source, types.intp, target, types.intp, types.intp), emit


@intrinsic
def numbered(_: Any, array: Any) -> tuple[Any, Emitter]:
    """Each lane's own number, in the array's dtype."""

    def emit(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        return ir.Constant(context.get_value_type(signature.return_type), list(range(LANES)))

    return Vector(array.dtype)(array), emit


def _running(comparison: str, direction: int) -> Any:
    @intrinsic
    def scan(_: Any, values: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            found, size = arguments[0], 1
            while size < LANES:
                # In each run of twice the size, the later half takes in the earlier half's last.
                last = size - (direction > 0)
                picks = [lane - lane % (2 * size) + last for lane in range(LANES)]
                picks = [
                    pick if (lane - pick) * direction > 0 else lane
                    for lane, pick in enumerate(picks)
                ]
                other = shuffle(builder, found, found, picks)
                stays = compare(builder, values, comparison, found, other)
                found = builder.select(stays, found, other)
                size *= 2
            return found

        return values(values), emit

    return scan


# The highest of each lane and those before it; the lowest of each lane and those after it.
highest_so_far, lowest_to_come = _running(">", 1), _running("<", -1)
