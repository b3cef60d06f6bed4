"""Some of a table's samples, or some of its variables."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from micscan.inputs import forms
from micscan.inputs.containers.frames import is_default
from micscan.inputs.depth import totals_without
from micscan.inputs.stored import Totals
from micscan.inputs.table import Table


def take(table: Table, positions: np.ndarray) -> Table:
    """The samples at these positions, with no code or level left unused."""
    positions = np.asarray(positions, dtype=np.intp)
    if np.array_equal(positions, np.arange(table.codes.shape[1])):
        return table
    codes, offsets, levels = forms.of_samples(table.codes, table.offsets, table.levels, positions)
    annotation, totals = table.annotation, table.totals
    return replace(
        table,
        samples=None if table.samples is None else _taken(table.samples, positions),
        codes=codes,
        levels=levels,
        offsets=offsets,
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
        codes=forms.of_variables(table.codes, np.flatnonzero(kept)),
        levels=table.levels[np.repeat(kept, counts)],
        offsets=np.concatenate(([0], np.cumsum(counts[kept]))),
        unusable={place[v]: reason for v, reason in table.unusable.items() if kept[v]},
        categories={place[v]: labels for v, labels in table.categories.items() if kept[v]},
        totals=totals_without(table, dropped),
        labels=None if table.labels is None else table.labels[kept],
        var=None if table.var is None else table.var.iloc[kept],
    )
