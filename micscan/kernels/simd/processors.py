"""The only code that depends on the processor: above all, reading a table that is in registers.

A method takes some registers of counts, a byte each, and a loader for each of a table's planes. It
gives the bytes found, by plane and register.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir

from micscan.kernels.simd.vectors import INTS, LANES, broadcast, call, joined, pieces, shuffle

TABLE_SIZE = 256
ROW = 16  # entries that x86's byte shuffle picks from
WINDOW = 32  # int64 entries that `pick_from_window` picks from

# IR for that many of a plane's entries from a first one. Past `TABLE_SIZE` they come again, each
# XOR the entry a row before.
Loader = Callable[[int, int], Any]
_Found = list[list[Any]]
Choice = TypeVar("Choice")


def _less(builder: Any, counts: Any, amount: int) -> Any:
    return builder.sub(counts, ir.Constant(counts.type, [amount] * counts.type.count))


def _permute(builder: Any, counts: Any, entries: Loader, size: int, first: int = 0) -> Any:
    """AVX-512 VBMI picks from 64 or 128 entries. The top bit chooses between two such picks."""
    kind = counts.type
    if size == 64:
        return call(builder, "llvm.x86.avx512.permvar.qi.512", kind, entries(first, 64), counts)
    if size == 128:
        sources = (entries(first, 64), counts, entries(first + 64, 64))
        return call(builder, "llvm.x86.avx512.vpermi2var.qi.512", kind, *sources)
    upper = builder.icmp_signed("<", counts, ir.Constant(kind, None))
    return builder.select(upper, *(_permute(builder, counts, entries, 128, at) for at in (128, 0)))


def _pick_neon(builder: Any, counts: Any, entries: Loader, size: int) -> Any:
    """NEON picks from up to four registers, and can keep a lane whose index is past them."""
    found: list[Any] = []
    for first in range(0, size, 4 * ROW):
        rows = [entries(at, ROW) for at in range(first, min(first + 4 * ROW, size), ROW)]
        name = f"llvm.aarch64.neon.{'tbx' if found else 'tbl'}{len(rows)}.v16i8"
        found = [call(builder, name, counts.type, *found, *rows, _less(builder, counts, first))]
    return found[0]


def _each_alone(pick: Callable[[Any, Any, Loader, int], Any]) -> Callable[..., _Found]:
    def pick_all(builder: Any, registers: list[Any], planes: list[Loader], size: int) -> _Found:
        return [[pick(builder, counts, plane, size) for counts in registers] for plane in planes]

    return pick_all


def _pinned(builder: Any, register: Any) -> Any:
    """The same value, which LLVM must have ready at this point, and cannot see through."""
    return builder.asm(
        ir.FunctionType(register.type, [register.type]), "", "=x,0", [register], True
    )


def _by_rows(builder: Any, registers: list[Any], planes: list[Loader], size: int) -> _Found:
    """x86 picks from 16 entries, or 0 for a negative index.

    Each row is stored XOR the one before, so the XOR of the rows up to a count's own is its entry.
    """
    kind = registers[0].type
    name = "llvm.x86.avx2.pshuf.b" if kind.count == 32 else "llvm.x86.avx512.pshuf.b.512"
    # AVX2's registers cannot hold many rows. Left to order them, LLVM loads each row twice.
    pin = _pinned if kind.count == 32 and size > ROW else lambda _, register: register
    found = [[ir.Constant(kind, None)] * len(registers) for _ in planes]
    for first in range(0, size, ROW):
        if first:
            registers = [pin(builder, _less(builder, counts, ROW)) for counts in registers]
        for entries, so_far in zip(planes, found, strict=True):
            row = entries(TABLE_SIZE + first, ROW)
            row = shuffle(builder, row, row, list(range(ROW)) * (kind.count // ROW))
            for at, counts in enumerate(registers):
                picked = builder.xor(so_far[at], call(builder, name, kind, row, counts))
                so_far[at] = pin(builder, picked)
    return found


class Method(NamedTuple):
    """One kind of processor's way to read tables."""

    sizes: tuple[int, ...]  # of its tiers: the instructions grow with the size
    held: int  # the most entries that stay in registers from one look-up to the next
    width: int  # bytes in a register
    pick: Callable[[Any, list[Any], list[Loader], int], _Found]
    add_neighbours: str | None  # the instruction that sums each two bytes; None for dot products


_IN_ROWS = (16, 32, 48, 64, 96, 128)
_METHODS = {
    "+avx512vbmi +avx512vnni": Method((64, 128, 256), 256, 64, _each_alone(_permute), None),
    "+avx512bw": Method(_IN_ROWS, 128, 64, _by_rows, "x86.avx512.pmaddubs.w.512"),
    "+avx2": Method(_IN_ROWS, 16, 32, _by_rows, "x86.avx2.pmadd.ub.sw"),
    "aarch64": Method(
        (32, 64, 128), 128, 16, _each_alone(_pick_neon), "aarch64.neon.uaddlp.v8i16.v16i8"
    ),
}
_ROUNDING = {
    "+avx512f": ("llvm.x86.avx512.mask.cvtps2dq.512", 16),
    "+avx2": ("llvm.x86.avx.cvt.ps2dq.256", 8),
    "x86_64": ("llvm.x86.sse2.cvtps2dq", 4),
}


def _first_met(context: Any, choices: dict[str, Choice]) -> Choice | None:
    """The first choice whose needs the processor that is being compiled for meets."""
    triple, _, features = context.codegen().magic_tuple()
    traits = {triple.partition("-")[0].replace("arm64", "aarch64"), *features.split(",")}
    return next((way for needs, way in choices.items() if traits >= set(needs.split())), None)


def method_for(context: Any) -> Method | None:
    """The method of the processor that is being compiled for, if it has one."""
    return _first_met(context, _METHODS)


def nearest_integers(context: Any, builder: Any, floats: Any) -> Any:
    """IR that rounds a vector of floats. On x86 only an instruction's own name does it at once."""
    rounding = _first_met(context, _ROUNDING)
    if rounding is None:
        return builder.fptosi(call(builder, f"llvm.rint.v{LANES}f32", floats.type, floats), INTS)
    name, count = rounding
    kind = ir.VectorType(INTS.element, count)
    unmasked = [ir.Constant(kind, None), ir.IntType(16)(-1), INTS.element(4)] * ("mask" in name)
    parts = pieces(builder, floats, count)
    return joined(builder, [call(builder, name, kind, part, *unmasked) for part in parts])


def add_one(context: Any, builder: Any, total: Any, where: Any) -> Any:
    """IR that adds one in some lanes."""
    method = method_for(context)
    if method is None or method.width < 64:
        return builder.sub(total, builder.sext(where, total.type))
    # AVX-512 can add under a mask, but LLVM does so only if it cannot see that it adds one.
    lane = total.type.element
    one = builder.asm(ir.FunctionType(lane, [lane]), "", "=r,0", [lane(1)], False)
    one.attributes.add("readnone")
    return builder.select(where, builder.add(total, broadcast(builder, one)), total)


def has_window(context: Any) -> bool:
    """Whether the processor that is being compiled for can `pick_from_window`."""
    return _first_met(context, {"+avx512f": True}) is not None


def pick_from_window(builder: Any, window: Any, places: Any) -> Any:
    """IR for the int64 entries at int32 places, among the `WINDOW` from a pointer on."""
    kind = ir.VectorType(ir.IntType(64), 8)
    held = builder.bitcast(window, kind.as_pointer())
    a, b, c, d = (builder.load(builder.gep(held, [INTS.element(at)]), align=8) for at in range(4))
    name, found = "llvm.x86.avx512.vpermi2var.q.512", []
    for some in pieces(builder, places, kind.count):
        some = builder.zext(some, kind)
        upper = builder.icmp_signed(">=", some, kind([WINDOW // 2] * kind.count))
        picks = call(builder, name, kind, c, some, d), call(builder, name, kind, a, some, b)
        found.append(builder.select(upper, *picks))
    return joined(builder, found)


def pick_from_row(context: Any, builder: Any, row: Any, places: Any) -> Any:
    """IR for the byte at each lane's place in a row that is repeated to fill a vector, or None."""
    method = method_for(context)
    if method is None:
        return None
    if method.width >= LANES:
        return call(builder, "llvm.x86.avx2.pshuf.b", places.type, row, places)
    row = shuffle(builder, row, row, list(range(ROW)))
    halves = pieces(builder, places, ROW)
    return joined(builder, [_pick_neon(builder, half, lambda *_: row, ROW) for half in halves])
