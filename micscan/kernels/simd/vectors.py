"""A vector value for Numba, holding one number for each of `LANES` pairs.

All of it is generic LLVM IR, which LLVM maps to the host's instructions. An array of vectors
is any C-ordered array, read `LANES` elements at a time. Integer arithmetic wraps around.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32
INTS = ir.VectorType(ir.IntType(32), LANES)
SHORTS = ir.VectorType(ir.IntType(16), LANES)
FLOATS = ir.VectorType(ir.FloatType(), LANES)
_CACHE_LINE = 64

Emitter = Callable[..., Any]


class Vector(types.Type):
    """The Numba type of `LANES` numbers of one dtype."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


def aligned(vectors: int | tuple[int, ...], dtype: Any, make: Any = np.zeros) -> np.ndarray:
    """Zeros of shape (*vectors, LANES), placed so that no load straddles a cache line."""
    shape = (vectors, LANES) if isinstance(vectors, int) else (*vectors, LANES)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = make(size + _CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """IR for a pointer to an array's index-th vector."""
    data = context.make_array(array_type)(context, builder, array).data
    kind = context.get_value_type(Vector(array_type.dtype))
    return builder.gep(builder.bitcast(data, kind.as_pointer()), [index])


def padded(count: int) -> int:
    """The least multiple of `LANES` that is at least `count`."""
    return -(-count // LANES) * LANES


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    """IR that picks elements from two vectors laid end to end."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    return builder.shuffle_vector(first, second, mask)


def pieces(builder: Any, vector: Any, size: int) -> list[Any]:
    """IR for a vector cut into vectors of `size` elements."""
    starts = range(0, vector.type.count, size)
    return [shuffle(builder, vector, vector, list(range(at, at + size))) for at in starts]


def joined(builder: Any, parts: list[Any]) -> Any:
    """IR for vectors laid end to end. Their number is a power of two."""
    while len(parts) > 1:
        both = list(range(2 * parts[0].type.count))
        parts = [shuffle(builder, parts[at], parts[at + 1], both) for at in range(0, len(parts), 2)]
    return parts[0]


def broadcast(builder: Any, scalar: Any) -> Any:
    """IR that repeats a scalar in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), None)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * LANES)


def constant(kind: Any, value: float) -> Any:
    """IR for one number in every lane."""
    return ir.Constant(kind, [float(np.float32(value)) if kind is FLOATS else value] * LANES)


def call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    """IR that calls one of LLVM's intrinsics."""
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


@intrinsic
def keep_rolled(_: Any) -> tuple[Any, Emitter]:
    """Keep the calling routine's loops as written, and itself out of line unless it is `inlined`.

    They are short and already vectors, so unrolling them costs more than it saves.
    """

    def emit(context: Any, builder: Any, *_: Any) -> None:
        builder.function.attributes.add("optsize")
        if "alwaysinline" not in builder.function.attributes:
            builder.function.attributes.add("noinline")

    return types.void(), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """The array's index-th vector."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, array, *arguments), align=2)

    return Vector(array.dtype)(array, types.intp), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> tuple[Any, Emitter]:
    """Start to bring the array's index-th vector into the cache."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        at = builder.bitcast(address(context, builder, array, *arguments), cgutils.voidptr_t)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), at, *map(INTS.element, (0, 3, 1)))

    return types.void(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> tuple[Any, Emitter]:
    """Set the array's index-th vector."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], address(context, builder, array, *arguments[:2]), align=2)

    return types.void(array, types.intp, Vector(array.dtype)), emit


@intrinsic
def zeros_for(_: Any, array: Any) -> tuple[Any, Emitter]:
    """A vector of zeros in the array's dtype."""

    def emit(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        return ir.Constant(context.get_value_type(signature.return_type), None)

    return Vector(array.dtype)(array), emit


@intrinsic
def spread(_: Any, array: Any, number: Any) -> tuple[Any, Emitter]:
    """One number in every lane, in the array's dtype."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return broadcast(builder, context.cast(builder, arguments[1], number, array.dtype))

    return Vector(array.dtype)(array, number), emit


@intrinsic
def resized_for(_: Any, array: Any, values: Any) -> tuple[Any, Emitter]:
    """Floats, or integers that are not negative, in the array's dtype of the same kind."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = isinstance(array.dtype, types.Float)
        widen, narrow = (
            (builder.fpext, builder.fptrunc) if floats else (builder.zext, builder.trunc)
        )
        resize = widen if array.dtype.bitwidth > values.dtype.bitwidth else narrow
        return resize(arguments[1], context.get_value_type(signature.return_type))

    return Vector(array.dtype)(array, values), emit


@intrinsic
def divided(_: Any, integers: Any, divisor: Any) -> tuple[Any, Emitter]:
    """Integers of 16 bits without a sign, or of up to 31, floor-divided by one positive number."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        # In floats twice as wide, the reciprocal's error cannot carry x + 1/2 across a multiple of
        # the divisor.
        kind = FLOATS if arguments[0].type == SHORTS else ir.VectorType(ir.DoubleType(), LANES)
        middles = builder.fadd(
            builder.sitofp(builder.zext(arguments[0], INTS), kind), constant(kind, 0.5)
        )
        reciprocal = builder.fdiv(kind.element(1), builder.sitofp(arguments[1], kind.element))
        quotients = builder.fptosi(builder.fmul(middles, broadcast(builder, reciprocal)), INTS)
        return builder.trunc(quotients, arguments[0].type)

    return integers(integers, types.intp), emit


@intrinsic
def scaled(_: Any, integers: Any, factor: Any) -> tuple[Any, Emitter]:
    """Integers times one factor, as float32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = builder.sitofp(arguments[0], context.get_value_type(signature.return_type))
        return builder.fmul(floats, broadcast(builder, arguments[1]))

    return Vector(types.float32)(integers, types.float32), emit


def compare(builder: Any, kind: Any, comparison: str, left: Any, right: Any) -> Any:
    """IR that compares two vectors, or two numbers, of one type."""
    dtype = kind.dtype if isinstance(kind, Vector) else kind
    if isinstance(dtype, types.Float):
        return builder.fcmp_ordered(comparison, left, right)
    integers = builder.icmp_signed if dtype.signed else builder.icmp_unsigned
    return integers(comparison, left, right)


def _extreme(comparison: str) -> Any:
    @intrinsic
    def choose(_: Any, left: Any, right: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return builder.select(compare(builder, left, comparison, *arguments), *arguments)

        return left(left, left), emit

    return choose


def _reduction(name: str) -> Any:
    @intrinsic
    def reduce(_: Any, integers: Any) -> tuple[Any, Emitter]:
        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            lane, sign = arguments[0].type.element, "s" if integers.dtype.signed else "u"
            function = f"llvm.vector.reduce.{sign}{name}.v{LANES}i{lane.width}"
            return call(builder, function, lane, *arguments)

        return integers.dtype(integers), emit

    return reduce


# Of two vectors, lane by lane; and over the lanes of one vector of integers.
maximum, minimum = _extreme(">"), _extreme("<")
highest_lane, lowest_lane = _reduction("max"), _reduction("min")


@intrinsic
def where_under(_: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> tuple[Any, Emitter]:
    """`then` in each lane where `value` is under `limit`, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.select(compare(builder, value, "<", *arguments[:2]), *arguments[2:])

    return then(value, value, then, then), emit


def _define_operator(operators: tuple[Any, ...], on_integers: str, on_floats: str) -> None:
    def result(left: Any, right: Any) -> Any:
        return left if isinstance(left, Vector) and left == right else None

    def emit(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = on_floats if isinstance(signature.return_type.dtype, types.Float) else on_integers
        return getattr(builder, name)(*values)

    for each in operators:
        type_callable(each)(lambda _: result)
        lower_builtin(each, Vector, Vector)(emit)


_define_operator((operator.add, operator.iadd), "add", "fadd")
_define_operator((operator.sub, operator.isub), "sub", "fsub")
_define_operator((operator.mul,), "mul", "fmul")
_define_operator((operator.truediv,), "sdiv", "fdiv")
_define_operator((operator.and_,), "and_", "")
_define_operator((operator.or_,), "or_", "")
_define_operator((operator.xor,), "xor", "")
_define_operator((operator.rshift,), "lshr", "")
