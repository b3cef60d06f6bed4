"""Which columns of the sample sheet explain each of many pairs, as `explain` would say of it."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.adjusting.covariates import Covariate
from micscan.analysis.explaining.trials import Trials
from micscan.results.folder.finished import Finished
from micscan.results.folder.sheet import Sheet
from micscan.results.folder.values import by_group, read_pairs

_MOST_CELLS = 2**22  # variables times samples, held at once


class _Lowered(NamedTuple):
    """The pairs of which a column removes enough, with their MICe before and after."""

    pairs: np.ndarray
    before: np.ndarray
    after: np.ndarray


def best_explanations(
    scan: Finished, sheet: Sheet, pairs: pd.DataFrame, advance: Callable[[float], object] = float
) -> pd.DataFrame:
    """The rows of `pairs` that a column explains, by their index, in their order.

    Each has the `column` that lowers its MICe most, and that MICe `before` and `after`.
    `advance` is told now and then how many more pairs' worth of work is done.
    """
    names, scores = np.full(len(pairs), None), np.full((2, len(pairs)), np.nan)
    for places, trials in _batches(scan, sheet, pairs):
        columns, tried = list(trials.columns({})), []
        share = len(places) / (len(columns) + 1)  # the shuffles count as one more column
        for column in columns:
            tried.append((column, _lowered(trials, column)))
            advance(share)
        tried.sort(key=lambda each: str(each[0].name))  # which settles a tie
        changes = np.full((len(tried) + 1, len(places)), np.inf)
        for row, (_, found) in zip(changes, tried, strict=False):
            row[found.pairs] = found.after - found.before
        # Each pair's likeliest column is held against its shuffles, and the next only if it fails.
        while (waiting := np.isfinite(changes).any(axis=0)).any():
            likeliest = changes.argmin(axis=0)
            at = np.bincount(likeliest[waiting]).argmax()
            (column, found), some = tried[at], np.flatnonzero(waiting & (likeliest == at))
            own = np.array([found.before, found.after])[:, np.searchsorted(found.pairs, some)]
            holds = trials.confirmed(column, some, own[1])
            changes[at, some] = changes[:, some[holds]] = np.inf
            names[places[some[holds]]], scores[:, places[some[holds]]] = column.name, own[:, holds]
        advance(share)
    best = pd.DataFrame({"column": names, "before": scores[0], "after": scores[1]}, pairs.index)
    return best[~np.isnan(scores[0])]


def shares_explained(scan: Finished, sheet: Sheet, pairs: pd.DataFrame) -> pd.DataFrame:
    """The frame that `Scan.explain` describes for no pair."""
    counts: dict[Hashable, int] = {} if len(pairs) else dict.fromkeys(sheet.columns, 0)
    left_out = dict(sheet.left_out)
    for _, trials in _batches(scan, sheet, pairs):
        for column in trials.columns(left_out):
            found = _lowered(trials, column)
            explained = trials.confirmed(column, found.pairs, found.after)
            counts[column.name] = counts.get(column.name, 0) + int(explained.sum())
    names = sorted(counts, key=lambda name: (-counts[name], str(name)))
    shares = np.array([counts[name] for name in names], float) / (len(pairs) or np.nan)
    frame = pd.DataFrame({"column": np.array(names, object), "share": shares})
    frame.attrs["left_out"] = {name: why for name, why in left_out.items() if name not in counts}
    frame.attrs["pairs"] = len(pairs)
    return frame


def _lowered(trials: Trials, column: Covariate) -> _Lowered:
    if not len(pairs := trials.suspected(column)):
        return _Lowered(pairs, np.zeros(0), np.zeros(0))
    trial = trials.tried(column, pairs)
    return _Lowered(*(each[trial.lowered] for each in (pairs, trial.before, trial.after.mic_e)))


def _batches(
    scan: Finished, sheet: Sheet, pairs: pd.DataFrame
) -> Iterator[tuple[np.ndarray, Trials]]:
    """The places of some rows, of one group and of few enough variables, and their trials."""
    if not len(sheet.columns.columns):
        return
    for group, rest in by_group(pairs.reset_index(drop=True)):
        most = max(_MOST_CELLS // len(sheet.rows(group)), 2)
        while len(rest):
            held = sum((~rest[end].duplicated()).cumsum() for end in "xy")
            some, rest = rest[held <= most], rest[held > most]
            yield some.index.to_numpy(), Trials(scan, sheet, group, read_pairs(scan, some))
