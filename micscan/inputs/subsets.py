"""Some of a table's samples, or some of its variables."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from micscan.inputs.containers.frames import is_default
from micscan.inputs.depth import totals_without
from micscan.inputs.stored import Totals, slabs
from micscan.inputs.table import Table


def take(table: Table, positions: np.ndarray) -> Table:
    """The samples at these positions, with no code or level left unused."""
    positions = np.asarray(positions, dtype=np.intp)
    variables, count = table.codes.shape
    if np.array_equal(positions, np.arange(count)):
        return table
    codes = np.empty((variables, len(positions)), table.codes.dtype)
    counts, levels = np.zeros(variables, np.int64), []
    for part in slabs(variables, count):
        # Each variable gets a slot for "missing", then one for each of its levels.
        offsets = table.offsets[part.start : part.stop + 1]
        firsts = offsets - offsets[0] + np.arange(len(offsets))
        own = codes[part] = table.codes[part].take(positions, axis=1)
        # Codes 0 and 1 cannot change, and are most of a sparse table.
        cells = np.flatnonzero(own > 1)
        sizes = np.diff(np.searchsorted(cells, np.arange(len(offsets)) * len(positions)))
        starts = np.repeat(firsts[:-1], sizes)
        slots, used = own.ravel()[cells] + starts, np.zeros(firsts[-1] + 1, bool)
        used[firsts[:-1] + 1] = (own == 1).any(axis=1)
        used[slots] = True
        used[firsts] = False
        seen = np.cumsum(used)
        codes[part].ravel()[cells] = seen[slots] - seen[starts]
        counts[part] = np.diff(seen[firsts])
        levels.append(table.levels[offsets[0] : offsets[-1]][np.delete(used, firsts)])
    annotation, totals = table.annotation, table.totals
    return replace(
        table,
        samples=None if table.samples is None else _taken(table.samples, positions),
        codes=codes.astype(np.min_scalar_type(counts.max()), copy=False),
        levels=np.concatenate(levels),
        offsets=np.concatenate(([0], np.cumsum(counts))),
        annotation=None if annotation is None else annotation.iloc[positions],
        totals=None if totals is None else _totals_at(totals, positions),
        categories={
            variable: labels[positions].remove_unused_categories()
            for variable, labels in table.categories.items()
        },
    )


def _totals_at(totals: Totals, positions: np.ndarray) -> Totals:
    return totals._replace(present=totals.present[positions], absent=totals.absent[positions])


def _taken(samples: pd.Index, positions: np.ndarray) -> pd.Index:
    # What is left of default row numbers are labels, even where they still count from 0.
    return pd.Index(samples.to_numpy()[positions]) if is_default(samples) else samples[positions]


def without_variables(table: Table, positions: Iterable[int]) -> Table:
    """The table less these variables, which no longer count towards the totals either."""
    dropped = sorted(set(positions))
    if not dropped:
        return table
    kept = np.ones(len(table.names), bool)
    kept[dropped] = False
    place, counts = (np.cumsum(kept) - 1).tolist(), np.diff(table.offsets)
    return replace(
        table,
        names=table.names[kept],
        codes=table.codes[kept],
        levels=table.levels[np.repeat(kept, counts)],
        offsets=np.concatenate(([0], np.cumsum(counts[kept]))),
        unusable={place[v]: reason for v, reason in table.unusable.items() if kept[v]},
        categories={place[v]: labels for v, labels in table.categories.items() if kept[v]},
        totals=totals_without(table, dropped),
    )
