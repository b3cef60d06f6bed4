"""Tables of 24-bit values that are read for all the lanes at once, by shuffling registers.

A table is three planes, one for each digit of its values, and has tiers: the lower the counts, the
fewer instructions it takes. A tier that the processor lacks has size 0, and with no table all do.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from micscan.kernels.simd.processors import ROW, TABLE_SIZE, method_for
from micscan.kernels.simd.vectors import LANES, Emitter, aligned

PLANES, TIERS = 3, 6
MOST_SUMMED = 2**16 // 256  # entries whose bytes add up within a lane
# A plane has three forms of its entries: a byte of the value; that XOR the one a row before; and a
# signed digit of `LIFT` less the value, for dot products, whose factors are bytes too.
FORMS, FOR_DOTS = 3, 2 * TABLE_SIZE
FACTORS, TOP_SHIFT = (1, 255, 255), 8
LIFT = 100 * FACTORS[2] << TOP_SHIFT
HIGHEST_VALUE = 2 * LIFT


def make_table(values: np.ndarray) -> np.ndarray:
    """`TABLE_SIZE` values from 0 to `HIGHEST_VALUE`, laid out for `less_entries`.

    Any earlier axes hold several tables.
    """
    changes = values.copy()
    changes[..., ROW:] ^= values[..., :-ROW]
    planes = np.concatenate([values, changes], -1)[..., None, :] >> 8 * np.arange(PLANES)[:, None]
    rest, low = np.divmod(LIFT - values + 128, FACTORS[1])
    high, middle = np.divmod(rest + 128, 2**TOP_SHIFT)
    planes = np.concatenate([planes, np.stack([low - 128, middle - 128, high], -2)], -1)
    table = aligned((*values.shape[:-1], PLANES * FORMS * TABLE_SIZE // LANES), np.uint8)
    table[:] = planes.astype(np.uint8).reshape(table.shape)
    return table


def tier_sizes(context: Any) -> tuple[int, ...]:
    """The entries in each tier, for the processor that is being compiled for."""
    method = method_for(context)
    return ((0,) * TIERS + (method.sizes if method else ()))[-TIERS:]


@intrinsic
def tier_size(_: Any, tier: Any) -> tuple[Any, Emitter]:
    """The entries in a tier, or 0 if there is no such tier."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        number = arguments[0].type
        found = number(0)
        for at, size in enumerate(tier_sizes(context)):
            this = builder.icmp_signed("==", *arguments, number(at))
            found = builder.select(this, number(size), found)
        return found

    return types.intp(types.intp), emit


def has_dots(context: Any) -> bool:
    """Whether that processor sums by dot products."""
    method = method_for(context)
    return method is not None and method.add_neighbours is None


def _fact(find: Callable[[Any], int]) -> Any:
    """An intrinsic for a number that is known once the processor is."""

    @intrinsic
    def fact(_: Any) -> tuple[Any, Emitter]:
        return types.intp(), lambda context, *_: ir.IntType(64)(int(find(context)))

    return fact


smallest_tier = _fact(lambda context: min(filter(None, tier_sizes(context)), default=0))
largest_tier = _fact(lambda context: max(tier_sizes(context)))
# How many of a lane's counts one instruction sums.
summed_together = _fact(lambda context: 4 if has_dots(context) else 2)
# Whether a look-up leaves room for other work in the same loop.
has_spare_registers = _fact(lambda context: getattr(method_for(context), "width", 0) == 64)
