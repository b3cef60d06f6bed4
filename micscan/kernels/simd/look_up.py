"""Summing a table's entries for counts that are packed two to a vector, a byte each."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from micscan.kernels.simd.processors import ROW, TABLE_SIZE, Method, method_for
from micscan.kernels.simd.tables import (
    FACTORS,
    FOR_DOTS,
    FORMS,
    LIFT,
    PLANES,
    TOP_SHIFT,
    has_dots,
    tier_sizes,
)
from micscan.kernels.simd.vectors import (
    INTS,
    LANES,
    SHORTS,
    Emitter,
    Vector,
    address,
    broadcast,
    call,
    constant,
    joined,
    pieces,
)
from micscan.kernels.simd.widening import interleave, widen

_BYTE, _WORD = ir.IntType(8), ir.IntType(16)


@intrinsic
def pack(_: Any, low: Any, high: Any) -> tuple[Any, Emitter]:
    """The low bytes of two counts in 16 bits. Bytewise differences of such hold two counts too."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        one, other = (builder.trunc(each, SHORTS) for each in arguments)
        one = builder.and_(one, constant(SHORTS, TABLE_SIZE - 1))
        return builder.or_(one, builder.shl(other, constant(SHORTS, 8)))

    return Vector(types.int16)(low, high), emit


@intrinsic
def arranged(_: Any, first: Any, second: Any) -> tuple[Any, Emitter]:
    """Two packed vectors as `less_entries` reads them."""

    def emit(context: Any, builder: Any, signature: Any, twos: Any) -> Any:
        if has_dots(context):
            halves = pieces(builder, interleave(builder, *twos), LANES // 2)
            twos = [builder.bitcast(half, SHORTS) for half in halves]
        return context.make_tuple(builder, signature.return_type, twos)

    return types.UniTuple(first, 2)(first, second), emit


def _entries(builder: Any, data: Any, held: bool, start: int, first: int, count: int) -> Any:
    at = builder.gep(data, [ir.IntType(64)(start + first)])
    value = builder.load(builder.bitcast(at, ir.VectorType(_BYTE, count).as_pointer()), align=ROW)
    if held:
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _summed(builder: Any, sums: list[Any], start: Any, stop: Any, step: int, add: Any) -> list[Any]:
    """IR for a loop in which `add` gives new sums from the index and the old ones."""
    slots = [cgutils.alloca_once_value(builder, each) for each in sums]
    with cgutils.for_range_slice(builder, start, stop, stop.type(step)) as (index, _):
        for value, slot in zip(add(index, [*map(builder.load, slots)]), slots, strict=True):
            builder.store(value, slot)
    return [*map(builder.load, slots)]


class _Sum(NamedTuple):
    """What `less_entries` has to add up. The functions emit IR where they are called."""

    start: Callable[[], Any]
    found: Callable[[list[Any], int], Any]  # by plane and register, for some vectors and a form
    twos: Any


def _by_twos(builder: Any, method: Method, task: _Sum) -> Any:
    """Each plane is summed in 16 bits, and they are joined at the end."""
    name, number = f"llvm.{method.add_neighbours}", task.twos.type
    add = partial(call, builder, name, ir.VectorType(_WORD, method.width // 2))
    ones = [ir.Constant(ir.VectorType(_BYTE, method.width), [1] * method.width)] * ("x86" in name)

    def planes(two: Any) -> list[Any]:
        found = task.found([two], 0)
        return [joined(builder, [add(each, *ones) for each in plane]) for plane in found]

    def add_planes(two: Any, sums: list[Any]) -> list[Any]:
        return list(map(builder.add, sums, planes(two)))

    low, middle, high = _summed(builder, planes(number(0)), number(1), task.twos, 1, add_planes)
    shifted = builder.shl(widen(builder, middle), constant(INTS, 8))
    entries = builder.add(interleave(builder, low, high), shifted)
    return builder.sub(task.start(), entries)


def _by_fours(builder: Any, method: Method, task: _Sum) -> Any:
    """Dot products weigh the planes as they sum them, the lower two straight into the result."""
    half, number = ir.VectorType(INTS.element, method.width // 4), task.twos.type
    dot = partial(call, builder, "llvm.x86.avx512.vpdpbusd.512", half)

    def add_planes(two: Any, sums: list[Any]) -> list[Any]:
        found = task.found([two, builder.add(two, number(1))], FOR_DOTS)
        for factor, first, registers in zip(FACTORS, (0, 0, 2), found, strict=True):
            factors = ir.Constant(half, [factor * 0x01010101] * half.count)
            for at, digits in enumerate(registers, first):
                sums[at] = dot(sums[at], factors, builder.bitcast(digits, half))
        return sums

    fours = builder.trunc(builder.lshr(builder.add(task.twos, number(1)), number(1)), half.element)
    lifts = broadcast(builder, builder.mul(fours, half.element(-4 * LIFT >> TOP_SHIFT)))
    sums = [*pieces(builder, task.start(), half.count), *pieces(builder, lifts, half.count)]
    builder.assume(builder.icmp_signed(">", task.twos, number(0)))
    sums = _summed(builder, sums, number(0), task.twos, 2, add_planes)
    top = builder.shl(joined(builder, sums[2:]), constant(INTS, TOP_SHIFT))
    return builder.add(joined(builder, sums[:2]), top)


@intrinsic
def less_entries(
    _: Any, totals: Any, at: Any, packed: Any, ends: Any, twos: Any, table: Any, tier: Any
) -> tuple[Any, Emitter]:
    """`totals[at]` less the table's entry for each count, in the order that `widen` gives.

    The counts are `packed[ends[1] + k] - packed[ends[0] + k]` for k under `twos`, and are under the
    tier's size. The tier should be a constant once the caller is inlined, which leaves no branch.
    """

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        starts, at, counts, ends, twos, entries, tier = arguments
        data = context.make_array(table)(context, builder, entries).data

        def start() -> Any:
            return builder.load(address(context, builder, totals, starts, at), align=2)

        def vector(side: int, k: Any) -> Any:
            index = builder.add(builder.extract_value(ends, side), k)
            both = builder.load(address(context, builder, packed, counts, index), align=2)
            return builder.bitcast(both, ir.VectorType(_BYTE, 2 * LANES))

        def found(method: Method, size: int, places: list[Any], form: int) -> Any:
            kind = ir.VectorType(_BYTE, method.width)
            vectors = [builder.sub(vector(1, k), vector(0, k)) for k in places]
            parts = [part for each in vectors for part in pieces(builder, each, kind.count)]
            firsts = range(form, PLANES * FORMS * TABLE_SIZE, FORMS * TABLE_SIZE)
            planes = [partial(_entries, builder, data, size <= method.held, at) for at in firsts]
            return method.pick(builder, parts, planes, size)

        result, method = cgutils.alloca_once_value(builder, constant(INTS, 0)), method_for(context)
        add_up = _by_fours if has_dots(context) else _by_twos
        for number, size in enumerate(tier_sizes(context)):
            if size and method:
                with builder.if_then(builder.icmp_signed("==", tier, tier.type(number))):
                    task = _Sum(start, partial(found, method, size), twos)
                    builder.store(add_up(builder, method, task), result)
        return builder.load(result)

    index = types.intp
    return Vector(types.int32)(totals, index, packed, ends, index, table, index), emit
