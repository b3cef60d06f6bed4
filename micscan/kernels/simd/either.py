"""Operations on a number or on a vector of them, so that one routine compiles for both.

An array with one dimension holds numbers, and one with two holds vectors.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from micscan.kernels.simd.processors import WINDOW, has_window, pick_from_window
from micscan.kernels.simd.vectors import LANES, Emitter, Vector, broadcast, constant, shuffle


def _element(array: Any) -> Any:
    return array.dtype if array.ndim == 1 else Vector(array.dtype)


def _like(value: Any, dtype: Any) -> Any:
    return Vector(dtype) if isinstance(value, Vector) else dtype


def _place(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    kind = context.get_value_type(_element(array_type))
    return builder.gep(builder.bitcast(data, kind.as_pointer()), [index])


def _in_no_lane(builder: Any, flags: Any) -> Any:
    return builder.icmp_unsigned(
        "==", builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(LANES)(0)
    )


@intrinsic
def get(_: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """The array's index-th element."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, array, *arguments), align=4)

    return _element(array)(array, types.intp), emit


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> tuple[Any, Emitter]:
    """Set the array's index-th element."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _place(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, _element(array)), emit


@intrinsic
def first_of(_: Any, value: Any) -> tuple[Any, Emitter]:
    """A vector's first lane, or a number itself."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if isinstance(value, Vector):
            return builder.extract_element(arguments[0], ir.IntType(32)(0))
        return arguments[0]

    return (value.dtype if isinstance(value, Vector) else value)(value), emit


@intrinsic
def is_broadcast(_: Any, integers: Any) -> tuple[Any, Emitter]:
    """Whether they are a vector with the same in every lane."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if not isinstance(integers, Vector):
            return ir.IntType(1)(0)
        first = shuffle(builder, arguments[0], arguments[0], [0] * LANES)
        return _in_no_lane(builder, builder.icmp_signed("!=", arguments[0], first))

    return types.boolean(integers), emit


@intrinsic
def holds_vectors(_: Any, array: Any) -> tuple[Any, Emitter]:
    """A constant, so that the code of the other case is dropped."""

    def emit(*_: Any) -> Any:
        return ir.IntType(1)(int(array.ndim > 1))

    return types.boolean(array), emit


@intrinsic
def element_for(_: Any, array: Any, number: Any) -> tuple[Any, Emitter]:
    """A number as an element of the array."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return arguments[1] if array.ndim == 1 else broadcast(builder, arguments[1])

    return _element(array)(array, array.dtype), emit


@intrinsic
def as_floats(_: Any, integers: Any) -> tuple[Any, Emitter]:
    """Signed integers as float64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(arguments[0], context.get_value_type(signature.return_type))

    return _like(integers, types.float64)(integers), emit


@intrinsic
def integers_for(_: Any, array: Any, floats: Any) -> tuple[Any, Emitter]:
    """Floats that fit the array's dtype, rounded towards 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptosi(arguments[1], context.get_value_type(signature.return_type))

    return _like(floats, array.dtype)(array, floats), emit


def _one_by_one(builder: Any, data: Any, places: Any) -> Any:
    """That is no slower than the instruction that gathers, where there is one."""
    found = ir.VectorType(ir.IntType(64), LANES)(None)
    for lane in map(ir.IntType(32), range(LANES)):
        place = builder.zext(builder.extract_element(places, lane), ir.IntType(64))
        found = builder.insert_element(found, builder.load(builder.gep(data, [place])), lane)
    return found


def _near_or_one_by_one(builder: Any, data: Any, places: Any) -> Any:
    """The counts of like tables are mostly close together, and their entries then fit registers."""
    first = builder.extract_element(places, ir.IntType(32)(0))
    start = builder.sub(first, first.type(WINDOW // 2))
    start = builder.select(builder.icmp_signed("<", start, start.type(0)), start.type(0), start)
    within = builder.sub(places, broadcast(builder, start))
    far = builder.icmp_unsigned(">=", within, constant(within.type, WINDOW))
    found = cgutils.alloca_once(builder, ir.VectorType(ir.IntType(64), LANES))
    with builder.if_else(_in_no_lane(builder, far)) as (near, apart):
        with near:
            builder.store(pick_from_window(builder, builder.gep(data, [start]), within), found)
        with apart:
            builder.store(_one_by_one(builder, data, places), found)
    return builder.load(found)


@intrinsic
def entries_at(_: Any, table: Any, places: Any) -> tuple[Any, Emitter]:
    """An int64 table's entries, at places that are not negative and are `WINDOW` short of its end.

    A vector's places are int32.
    """

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        if not isinstance(places, Vector):
            return builder.load(builder.gep(data, [arguments[1]]))
        way = _near_or_one_by_one if has_window(context) else _one_by_one
        return way(builder, data, arguments[1])

    return _like(places, types.int64)(table, places), emit
