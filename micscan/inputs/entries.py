"""Making sparse codes, a run of variables at a time and at a cost that follows their entries.

Every variable comes out filled with its commonest code, and with no level that it does not use.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from micscan.inputs.chunked import Columns, runs
from micscan.kernels.codes import Entries, SparseCodes
from micscan.kernels.margins import starts_of

_RUN_ENTRIES = 2**18
_ANY_CODE = np.dtype(np.uint32)


def encode_columns(columns: Columns, samples: int) -> tuple[SparseCodes, np.ndarray]:
    """The codes, which take over the columns' `rows`, and each variable's levels in turn."""
    values, rows, starts = columns
    parts = (
        _encoded(values[a:b], rows[a:b], np.diff(starts[first : last + 1]), samples)
        for first, last in runs(starts, _RUN_ENTRIES)
        for a, b in [starts[[first, last]]]
    )
    return _assembled(parts, rows, samples)


def take_samples(
    codes: SparseCodes, levels: np.ndarray, positions: np.ndarray
) -> tuple[SparseCodes, np.ndarray]:
    """The codes of these samples, and the levels that they still use."""
    from scipy import sparse

    def parts() -> Iterator[tuple[SparseCodes, np.ndarray]]:
        done = 0
        for run in in_runs(codes, 16 * _RUN_ENTRIES):
            rows, starts, firsts, fills = run.entries
            marks = np.ones(len(rows), bool), rows.view(np.int32), starts
            kept = sparse.csr_matrix(marks, (len(starts) - 1, codes.shape[1]))[:, positions]
            kept.sort_indices()
            taken = Entries(
                kept.indices.astype(np.uint32), kept.indptr.astype(np.int64), firsts, fills
            )
            own = levels[done : (done := done + firsts[-1] - len(run))]
            yield SparseCodes(taken, (len(run), len(positions)), codes.dtype), own

    positions = np.arange(codes.shape[1])[positions]
    most = len(codes.entries.rows) * int(np.bincount(positions, minlength=1).max())
    room = np.empty(min(most, len(codes) * len(positions)), np.uint32)
    return _assembled(parts(), room, len(positions))


def take_variables(codes: SparseCodes, variables: np.ndarray) -> SparseCodes:
    """The codes of these variables. Those of one stretch share their rows with the whole."""
    rows, starts, firsts, fills = codes.entries
    slots = firsts[variables + 1] - firsts[variables]
    edges = starts_of(slots)
    chosen = np.repeat(firsts[variables] - edges[:-1], slots) + np.arange(edges[-1])
    stretches = np.split(variables, np.flatnonzero(np.diff(variables) != 1) + 1)
    parts = [rows[starts[firsts[s[0]]] : starts[firsts[s[-1] + 1]]] for s in stretches if len(s)]
    rows = parts[0] if len(parts) == 1 else np.concatenate([rows[:0], *parts])
    entries = Entries(rows, starts_of(starts[chosen + 1] - starts[chosen]), edges, fills[variables])
    return SparseCodes(entries, (len(variables), codes.shape[1]), codes.dtype)


def with_variables(codes: SparseCodes, variables: np.ndarray, new: SparseCodes) -> SparseCodes:
    """The codes with `new` ones for these variables."""
    order = np.arange(len(codes))
    order[variables] = len(codes) + np.arange(len(new))
    return take_variables(SparseCodes.joined([codes, new]), order)


def in_runs(codes: SparseCodes, entries: int = _RUN_ENTRIES) -> Iterator[SparseCodes]:
    """The variables in order, in runs of about so many entries."""
    for first, last in runs(codes.entries.starts[codes.entries.firsts], entries):
        yield take_variables(codes, np.arange(first, last))


def _encoded(
    values: np.ndarray, rows: np.ndarray, sizes: np.ndarray, samples: int
) -> tuple[SparseCodes, np.ndarray]:
    """Variables of so many entries each, filled with zeros whether they have any or not."""
    count = len(sizes)
    if not values.all():
        stored = np.flatnonzero(values)
        sizes = np.diff(np.searchsorted(stored, starts_of(sizes)))
        values, rows = values[stored], rows[stored]
    distinct, ranks = _ranked(np.append(values, np.zeros(1, values.dtype)))
    # A key stands for a variable and a rank from 1, or 0 for NaN.
    width, ranks = len(distinct) + 1, ranks + 1
    if distinct[-1] != distinct[-1]:
        ranks[ranks == len(distinct)] = 0
    gaps = np.arange(count, dtype=np.int64) * width
    keys, slots = _ranked(
        np.concatenate([np.repeat(gaps, sizes) + ranks[:-1], gaps, gaps + ranks[-1]])
    )
    slots, firsts, fills = np.split(slots, [len(values), len(values) + count])
    if len(keys) <= 2**16:  # which NumPy sorts by radix
        rows = rows[np.argsort(slots.astype(np.uint16), kind="stable")]
    else:
        rows = np.sort(slots << 32 | rows).astype(np.uint32)
    starts = starts_of(np.bincount(slots, minlength=len(keys)))
    entries = Entries(rows, starts, np.append(firsts, len(keys)), fills - firsts)
    levels = distinct[np.delete(keys, firsts) % width - 1].astype(float)
    return SparseCodes(entries, (count, samples), _ANY_CODE), levels


def _ranked(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys, and each key's place among them. Small integers need no sorting."""
    if keys.dtype.kind not in "iu" or keys.min() < 0 or keys.max() > 8 * len(keys):
        distinct, places = np.unique(keys, return_inverse=True)
        return distinct, places.astype(np.int64, copy=False)
    keys = keys.astype(np.intp, copy=False)
    seen = np.zeros(keys.max() + 1, bool)
    seen[keys] = True
    return np.flatnonzero(seen), (np.cumsum(seen, dtype=np.int64) - 1).take(keys)


def _assembled(
    parts: Iterable[tuple[SparseCodes, np.ndarray]], rows: np.ndarray, samples: int
) -> tuple[SparseCodes, np.ndarray]:
    """Runs and their levels as one, written to `rows`. No run grows on the way."""
    sizes, slots, fills, levels, done = [], [], [], [], 0
    for part, values in parts:
        run = _refilled(part)
        own, starts, firsts, fill = run.entries
        used = run.margins.counts > 0
        used[firsts[:-1]] = True
        places = starts_of(used)
        rows[done : (done := done + len(own))] = own
        sizes.append(np.diff(starts)[used].astype(np.int32))
        slots.append(np.diff(places[firsts]))
        fills.append(places[firsts[:-1] + fill] - places[firsts[:-1]])
        levels.append(values[np.delete(used, firsts[:-1])])
    rows.resize(done, refcheck=False)
    starts, firsts = (starts_of(np.concatenate(each)) for each in (sizes, slots))
    dtype = np.min_scalar_type(np.diff(firsts).max() - 1)
    entries = Entries(rows, starts, firsts, np.concatenate(fills))
    return SparseCodes(entries, (len(firsts) - 1, samples), dtype), np.concatenate(levels)


def _refilled(run: SparseCodes) -> SparseCodes:
    """With each variable's commonest code as its fill. Those that change are half full at least."""
    margins = run.margins
    odd = np.flatnonzero(margins.commonest != run.entries.fills)
    return (
        with_variables(run, odd, SparseCodes.of(run[odd], margins.take(odd))) if len(odd) else run
    )
