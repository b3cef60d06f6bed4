"""Random tables with given margins, at a cost that does not depend on the rows."""

import functools
import math

import numpy as np

from micscan.kernels.jit import inlined, kernel, routine
from micscan.kernels.joint.tables import Tables, empty_tables
from micscan.kernels.margins import Margins
from micscan.kernels.splitmix import GOLDEN, scramble

# The box of Stadlober's (1989) ratio of uniforms is this many spreads wide, and this much more.
_SPREADS, _MARGIN = 2 * math.sqrt(2 / math.e), 3 - 2 * math.sqrt(3 / math.e)


def draw_tables(margins: Margins, ends: np.ndarray, seeds: np.ndarray, rows: int) -> Tables:
    """For each uint64 seed, a random table of the two variables that are its int64 `ends`.

    The margins count no gaps, and at most `rows` rows.
    """
    tables = empty_tables(margins.starts[ends + 1] - margins.starts[ends] - 1)
    sums, state = np.empty((2, tables.shapes.max()), np.int32), np.empty(1, np.uint64)
    _draw(tables, margins, ends, seeds, _log_factorials(rows), state, sums)
    return tables


def shuffle_tables(stack: np.ndarray, moved: int, rows: int, seed: int) -> None:
    """In each table, pair `moved` rows at random anew, chosen at random. That may be all of them.

    `stack` is int32 (tables, height, width), with no gaps and at most `rows` rows in a table. The
    move is its own reverse, and keeps the tables as likely as shuffling makes them.
    """
    sums = np.empty((2, max(stack.shape[1:])), np.int32)
    flat, state = stack.reshape(len(stack), -1), np.array([seed], np.uint64)
    _shuffle(flat, *stack.shape[1:], moved, _log_factorials(rows), state, sums)


@functools.lru_cache(maxsize=2)
def _log_factorials(rows: int) -> np.ndarray:
    from scipy.special import gammaln

    return gammaln(np.arange(1.0, rows + 2))


@inlined
def _log_weight(k: int, good: int, bad: int, drawn: int, logs: np.ndarray) -> float:
    return -(logs[k] + logs[good - k] + logs[drawn - k] + logs[bad - drawn + k])


@routine
def _hypergeometric(good: int, total: int, drawn: int, logs: np.ndarray, state: np.ndarray) -> int:
    """How many good ones are among so many drawn from the total."""
    bad = total - good
    least, most = max(drawn - bad, 0), min(good, drawn)
    if least == most:
        return least
    mean = drawn * good / total
    variance = mean * bad * (total - drawn) / (total * (total - 1))
    width = _SPREADS * math.sqrt(variance + 0.5) + _MARGIN
    peak = _log_weight(int((drawn + 1) * (good + 1) / (total + 2)), good, bad, drawn, logs)
    while True:
        state[0] += GOLDEN
        bits = scramble(state[0])
        u, v = (np.int64(bits >> np.uint64(32)) + 0.5) / 2**32, np.uint32(bits) / 2**32
        x = mean + 0.5 + width * (v - 0.5) / u
        if least <= x < most + 1:
            fall = _log_weight(int(x), good, bad, drawn, logs) - peak
            # The first two tests bound 2 log u from either side, and nearly always spare it.
            if u * (4 - u) - 3 <= fall or (u * (u - fall) < 1 and 2 * math.log(u) <= fall):
                return int(x)


@routine
def _pair_up(
    cells: np.ndarray, height: int, width: int, sums: np.ndarray, logs: np.ndarray,
    state: np.ndarray,
) -> None:  # fmt: skip
    """Add rows with the two margins in `sums` to a table, paired at random.

    This is Patefield's method: each row in turn draws from what the columns have left.
    """
    down, across, total = sums[0], sums[1], np.int64(0)
    for row in range(1, height):
        total += down[row]
    for row in range(height - 1, 0, -1):
        wanted, left, column = np.int64(down[row]), total, 1
        total -= wanted
        while wanted:
            count = np.int64(across[column])
            taken = _hypergeometric(count, left, wanted, logs, state)
            cells[row * width + column] += taken
            across[column] -= taken
            left, wanted, column = left - count, wanted - taken, column + 1


@kernel
def _draw(
    tables: Tables, margins: Margins, ends: np.ndarray, seeds: np.ndarray, logs: np.ndarray,
    state: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    for index in range(len(seeds)):
        for side in range(2):
            for code in range(tables.shapes[index, side]):
                sums[side, code] = margins.counts[margins.starts[ends[index, side]] + code]
        state[0], (height, width) = seeds[index], tables.shapes[index]
        _pair_up(tables.cells[tables.starts[index] :], height, width, sums, logs, state)


@kernel
def _shuffle(
    tables: np.ndarray,
    height: int,
    width: int,
    moved: int,
    logs: np.ndarray,
    state: np.ndarray,
    sums: np.ndarray,
) -> None:
    down, across = sums[0, :height], sums[1, :width]
    for cells in tables:
        left = np.int64(0)
        for count in cells:
            left += count
        wanted = min(moved, left)
        for at in range(sums.shape[1]):
            sums[0, at] = sums[1, at] = 0
        for row in range(1, height):
            for column in range(1, width):
                count = np.int64(cells[row * width + column])
                taken = _hypergeometric(count, left, wanted, logs, state) if count else 0
                cells[row * width + column] -= taken
                down[row] += taken
                across[column] += taken
                left, wanted = left - count, wanted - taken
        _pair_up(cells, height, width, sums, logs, state)
