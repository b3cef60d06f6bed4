"""Codes in either form, an array or `SparseCodes`: which one they take, and what is done to both.

`offsets` and `levels` are those of the codes' `Table`.
"""

import numpy as np

from micscan._limits import check_memory
from micscan.inputs import entries
from micscan.inputs.stored import slabs
from micscan.kernels.codes import Codes, SparseCodes
from micscan.kernels.margins import count_margins

FEWEST_CELLS = 2**22  # of sparse codes
_MOST_SHARE = 0.5  # that they may take of the array's memory


def settled(codes: Codes, offsets: np.ndarray) -> Codes:
    """The codes in the form that suits their content, whichever they are in."""
    values, (variables, samples) = np.diff(offsets), codes.shape

    def is_worth(listed: int) -> bool:
        size, cells = 4 * listed + 8 * (int(offsets[-1]) + variables), variables * samples
        return cells >= FEWEST_CELLS and size <= _MOST_SHARE * cells * codes.dtype.itemsize

    if isinstance(codes, SparseCodes):
        if is_worth(len(codes.entries.rows)):
            return codes
        check_room(codes.shape, codes.dtype)
        return codes[:]
    if is_worth(int(offsets[-1]) - variables):
        margins = count_margins(codes, values)
        if is_worth(codes.size - int(margins.largest.sum(dtype=np.int64))):
            return SparseCodes.of(codes, margins)
    return codes


def check_room(shape: tuple[int, int], dtype: np.dtype) -> None:
    """Refuse an array of codes that would not fit in memory."""
    check_memory(
        shape[0] * shape[1] * dtype.itemsize,
        f"A table of {shape[0]:,} variables by {shape[1]:,} samples",
        "Select fewer variables (--most-variable) or samples.",
    )


def count_present(codes: Codes) -> np.ndarray:
    """How many samples have a value of each variable."""
    if isinstance(codes, SparseCodes):
        margins = codes.margins
        return codes.shape[1] - margins.counts[margins.starts[:-1]].astype(np.int64)
    return np.array([np.count_nonzero(own) for own in codes], np.int64)


def sum_codes(codes: Codes) -> np.ndarray:
    """Each sample's sum of its codes, as uint64."""
    if not isinstance(codes, SparseCodes):
        return np.asarray(codes.sum(axis=0, dtype=np.uint64))
    firsts = codes.entries.firsts
    by_slot = np.arange(firsts[-1], dtype=float) - np.repeat(firsts[:-1], np.diff(firsts))
    return _sum_slots(codes, by_slot).astype(np.uint64)


def sum_values(codes: Codes, offsets: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each sample's sum of its values, of which none is missing. It is exact for counts."""
    if isinstance(codes, SparseCodes):
        return _sum_slots(codes, np.insert(levels, offsets[:-1], 0))
    sums = np.zeros(codes.shape[1])
    for own, first in zip(codes, offsets, strict=False):
        cells = np.flatnonzero(own > int(levels[first] == 0))
        sums[cells] += levels[first:][own[cells] - 1]
    return sums


def _sum_slots(codes: SparseCodes, by_slot: np.ndarray) -> np.ndarray:
    sums, done = np.zeros(codes.shape[1]), 0
    for run in entries.in_runs(codes, max(2**18, len(sums))):
        rows, starts, firsts, fills = run.entries
        own = by_slot[done : (done := done + firsts[-1])]
        usual = own[firsts[:-1] + fills]
        beyond = own - np.repeat(usual, np.diff(firsts))
        sums += np.bincount(rows, np.repeat(beyond, np.diff(starts)), len(sums)) + usual.sum()
    return sums


def of_variables(codes: Codes, variables: np.ndarray) -> Codes:
    """The variables at these positions."""
    if isinstance(codes, SparseCodes):
        return entries.take_variables(codes, variables)
    return np.asarray(codes[variables])


def with_variables(codes: Codes, new: dict[int, np.ndarray]) -> Codes:
    """A copy with these codes for some variables."""
    variables, fresh = np.array(list(new)), np.array(list(new.values()))
    highest = fresh.max(axis=1).astype(np.int64)
    fresh = fresh.astype(np.promote_types(codes.dtype, np.min_scalar_type(highest.max())))
    if isinstance(codes, SparseCodes):
        listed = SparseCodes.of(fresh, count_margins(fresh, highest))
        return entries.with_variables(codes, variables, listed)
    changed = codes.astype(fresh.dtype)
    changed[variables] = fresh
    return changed


def of_samples(
    codes: Codes, offsets: np.ndarray, levels: np.ndarray, positions: np.ndarray
) -> tuple[Codes, np.ndarray, np.ndarray]:
    """The codes, offsets and levels of these samples, with none unused. An array stays one."""
    if isinstance(codes, SparseCodes):
        listed, levels = entries.take_samples(codes, levels, positions)
        offsets = offsets_of(listed)
        return settled(listed, offsets), offsets, levels
    taken = np.empty((len(codes), len(positions)), codes.dtype)
    counts, kept = np.zeros(len(codes), np.int64), []
    for part in slabs(*codes.shape):
        # Each variable gets a slot for "missing", then one for each of its levels.
        edges = offsets[part.start : part.stop + 1]
        firsts = edges - edges[0] + np.arange(len(edges))
        own = taken[part] = codes[part].take(positions, axis=1)
        # Codes 0 and 1 cannot change, and are most of a sparse table.
        cells = np.flatnonzero(own > 1)
        sizes = np.diff(np.searchsorted(cells, np.arange(len(edges)) * len(positions)))
        starts = np.repeat(firsts[:-1], sizes)
        slots, used = own.ravel()[cells] + starts, np.zeros(firsts[-1] + 1, bool)
        used[firsts[:-1] + 1] = (own == 1).any(axis=1)
        used[slots] = True
        used[firsts] = False
        seen = np.cumsum(used)
        taken[part].ravel()[cells] = seen[slots] - seen[starts]
        counts[part] = np.diff(seen[firsts])
        kept.append(levels[edges[0] : edges[-1]][np.delete(used, firsts)])
    taken = taken.astype(np.min_scalar_type(counts.max()), copy=False)
    return taken, np.append(0, np.cumsum(counts)), np.concatenate(kept)


def offsets_of(codes: SparseCodes) -> np.ndarray:
    """Where each variable's levels start."""
    return codes.entries.firsts - np.arange(len(codes) + 1)
