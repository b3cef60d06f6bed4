"""The search of one pair of numbers by each method, and the sizes that each refuses."""

import dataclasses
from typing import Literal, get_args

import numpy as np

from micscan._errors import MicscanError
from micscan._limits import check_memory
from micscan._settings import Resolution, one_of
from micscan.kernels.pair.approx import approx_entries
from micscan.kernels.pair.clumped import clumped_entries
from micscan.measures.characteristic import Characteristic, shapes_within
from micscan.measures.sorting import sort_rows

Method = Literal["clumped", "exact", "approx"]
METHODS = get_args(Method)

# The exact search takes time in proportion to (rows * budget) squared.
MAX_EXACT_ROWS = 5_000
MAX_EXACT_ROWS_TIMES_BUDGET = 1_000_000


def search(
    x_keys: np.ndarray, y_keys: np.ndarray, resolution: Resolution, method: Method
) -> tuple[Characteristic, np.ndarray]:
    """The matrix, and the winning grid's edges as positions in sorted x and in sorted y."""
    n = len(x_keys)
    budget = resolution.budget(n)
    shapes = shapes_within(budget)
    ordered = np.array((x_keys, y_keys))
    orders = sort_rows(ordered)
    entries = np.zeros(len(shapes.x_bins))
    edges = np.zeros((2, budget // 2), np.int64)
    c = n if method == "exact" else min(resolution.c, n)
    if method == "approx":
        check_approx_memory(n, budget, c)
        pairs = np.array([[0, 1]], np.int64)
        approx_entries(
            ordered, orders, pairs, budget, float(c), False, shapes.offsets, entries[None], edges
        )
    else:
        clumped_entries(ordered, orders, budget, c, shapes.offsets, entries, edges)
    return Characteristic(shapes, entries), edges


def check_approx_memory(n: int, budget: int, c: float) -> None:
    """Refuse an Approx-MIC search whose table of parts by clumps would not fit."""
    needed = 8 * (budget // 2) * min(c * (budget // 2), n)
    if needed > 2**26:  # asking the system costs more than a small search
        check_memory(needed, "The search", "Lower alpha or c.")


def check_search(n: int, resolution: Resolution, method: Method) -> None:
    """Refuse an unknown method, or a search that would take too long."""
    one_of("method", method, METHODS)
    if method != "exact":
        resolution.check_limits(n)
        return
    if n > MAX_EXACT_ROWS:
        raise MicscanError(
            f"method='exact' takes at most {MAX_EXACT_ROWS:,} rows and this pair has {n:,}. Use "
            "method='clumped' (--method clumped), which comes closer to it as c rises."
        )
    dataclasses.replace(resolution, c=1).check_limits(n)
    budget, most = resolution.budget(n), MAX_EXACT_ROWS_TIMES_BUDGET // n
    if budget > most:
        raise MicscanError(
            f"At {n:,} rows method='exact' takes at most {most:,} grid cells, not {budget:,}. "
            "Lower alpha or max_cells, or use method='clumped' (--method clumped)."
        )
