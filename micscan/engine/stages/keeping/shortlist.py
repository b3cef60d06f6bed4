"""Ranking pairs in memory, and keeping only the best."""

from typing import NamedTuple

import numpy as np

from micscan._settings import RankBy
from micscan.engine.job import Job
from micscan.engine.stages.scoring.moments import Moments
from micscan.engine.stages.scoring.scores import Scores
from micscan.kernels.batches.selection import mark_undominated
from micscan.kernels.spearman.trend import DOUBLING, LAST_STEP
from micscan.significance.strata import stratum_of

Rows = dict[str, np.ndarray]  # as `make_rows` gives them


class Shortlist(NamedTuple):
    """How many pairs are wanted, in all and for each variable, and by what. None is no limit."""

    top: int | None
    per_variable: int | None
    rank_by: RankBy = "mic_e"

    @property
    def limited(self) -> bool:
        return (self.top, self.per_variable) != (None, None)

    def prune(self, scores: Scores, *, judged: bool) -> Scores:
        """Drop the pairs that cannot make the list. By context, that is none until `best`.

        Until the pairs are `judged`, that is any pair outranked by enough others of its stratum
        with at least its TICe step, and also by enough with at most half its `p_trend`: whenever
        it passes, so do they.
        """
        if not self.limited or self.rank_by == "context" or len(scores.keys) == 0:
            return scores
        order = rank(scores.mic, scores.tic, scores.first, scores.second)
        return self._of_ranked(scores.take(order), judged=judged)

    def best(self, job: Job, scores: Scores, moments: Moments) -> Scores:
        """Those of some passing pairs that make the list."""
        if not self.limited or self.rank_by != "context" or len(scores.keys) == 0:
            return self.prune(scores, judged=True)
        context = moments.context(job, scores)
        if self.per_variable is None:
            near = _highest(context, self.top or 0)
            scores, context = scores.take(near), context[near]
        order = rank(scores.mic, scores.tic, scores.first, scores.second, context=context)
        return self._of_ranked(scores.take(order), judged=True)

    def _of_ranked(self, scores: Scores, *, judged: bool) -> Scores:
        none = np.zeros_like(scores.keys)
        if judged:
            return scores.take(self._undominated(scores, none, none, none)).take(slice(self.top))
        # A pair with no coefficient has one test, and so passes with less.
        kinds = 2 * stratum_of(scores.keys) + (has_trend := scores.trend > 0)
        families = np.unique(kinds, return_inverse=True)[1]
        keep = self._undominated(scores, families, scores.keys, scores.keys)
        if has_trend.any():
            steps = scores.trend.astype(np.int64)
            keep |= self._undominated(scores, none, steps, np.minimum(steps + DOUBLING, LAST_STEP))
        return scores.take(keep)

    def _undominated(
        self, scores: Scores, families: np.ndarray, keys: np.ndarray, marks: np.ndarray
    ) -> np.ndarray:
        if self.per_variable is None:
            return _undominated(families, keys, marks, self.top or 0)
        ends = np.column_stack([scores.first, scores.second]).astype(np.int64)
        families = (ends * (families.max() + 1) + families[:, None]).ravel()
        keep = _undominated(families, np.repeat(keys, 2), np.repeat(marks, 2), self.per_variable)
        return keep[::2] | keep[1::2]


def rank(
    mic: np.ndarray, tic: np.ndarray, *then: np.ndarray, context: np.ndarray | None = None
) -> np.ndarray:
    """The order by any `context`, MICe and TICe, all descending, and `then` ascending."""
    # The bits of float32 values that are not negative sort as the values do.
    high, low = (score.astype(np.float32).view(np.int32) for score in (mic, tic))
    keys = [*reversed(then), -(high.astype(np.int64) << 32 | low)]
    keys += [] if context is None else [-context]
    order = np.argsort(keys[-1])
    same = np.diff(keys[-1][order]) == 0
    places = np.flatnonzero(np.append(same, False) | np.append(False, same))
    tied = order[places]
    order[places] = tied[np.lexsort([key[tied] for key in keys])]
    return order


def best_rows(parts: list[Rows], count: int) -> Rows:
    """The best by MICe of some rows of a result."""
    near = [(rows, _highest(rows["mic_e"], count)) for rows in parts]
    rows = {name: np.concatenate([each[name][at] for each, at in near]) for name in parts[0]}
    order = rank(rows["mic_e"], rows["tic_e"], rows["x"], rows["y"])[:count]
    return {name: column[order] for name, column in rows.items()}


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` highest values, and of any that tie with them."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.flatnonzero(values >= np.partition(values, -count)[-count])


def _undominated(
    families: np.ndarray, keys: np.ndarray, marks: np.ndarray, most: int
) -> np.ndarray:
    order = np.argsort(families, kind="stable")
    (found, keep), heap = np.empty((2, len(order)), bool), np.empty(min(most, len(order)), np.int64)
    mark_undominated(families[order], keys[order], marks[order], heap, found)
    keep[order] = found
    return keep
