"""Ranking pairs in memory, and keeping only the best."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import USUAL_FDR, RankBy
from micscan.engine.jobs.by_pair import ByPair, join, size, take
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.stages.scoring.kept import with_scores
from micscan.engine.stages.scoring.moments import Moments
from micscan.engine.stages.testing.chosen import tests_for
from micscan.engine.stages.testing.pair_test import PairTest
from micscan.kernels.batches.selection import mark_undominated
from micscan.kernels.p_steps import P_BY_STEP
from micscan.results.columns import ADDED_BY
from micscan.results.queries.excess import in_excess
from micscan.significance.strata import stratum_of

BEST_PAIRS = 100


class Shortlist(NamedTuple):
    """How many pairs are wanted, in all and for each variable, and by what. None is no limit."""

    top: int | None
    per_variable: int | None
    rank_by: RankBy = "mic_e"

    @property
    def limited(self) -> bool:
        return (self.top, self.per_variable) != (None, None)

    @property
    def prunes(self) -> bool:
        """Whether the first pass can rule candidates out. Context needs every pair's score."""
        return self.rank_by != "context"

    def prune(self, job: Job, candidates: ByPair) -> ByPair:
        """Drop those that can neither make the list nor be among the `strongest`, whatever p is."""
        if not (self.limited and self.prunes):
            return candidates
        tests = tests_for(job.settings)
        if self.rank_by == "p_value" and job.settings.compares:  # so that none need be scored
            pairs = self._listed(candidates | {"p_value": P_BY_STEP[candidates[tests[0].key]]})
            return {name: pairs[name] for name in candidates}
        if size(candidates := with_scores(job, candidates)) == 0:
            return candidates
        pairs = take(candidates, rank(candidates))
        if self.per_variable is None:
            return take(
                pairs, Shortlist(max(self.top or 0, BEST_PAIRS), None)._may_lead(pairs, tests)
            )
        return take(
            pairs,
            self._may_lead(pairs, tests) | Shortlist(BEST_PAIRS, None)._may_lead(pairs, tests),
        )

    def _may_lead(self, pairs: ByPair, tests: list[PairTest]) -> np.ndarray:
        """Whether each of some pairs, in order of MICe, makes the list at any threshold.

        It cannot if for each test it is outranked by enough pairs that pass whenever that test
        lets it pass: pairs of its strata, with as many tests, and with a `stronger` key. Those
        have its chance and no larger p, so they also outrank it by the excess and by p.
        """
        keep, families = np.zeros(size(pairs), bool), np.zeros(size(pairs), np.int64)
        for own in (pairs[test.key] for test in tests):
            kinds, distinct = pd.factorize(2 * stratum_of(own) + (own > 0))
            families = pd.factorize(families * len(distinct) + kinds)[0]
        for test in tests:
            keys = pairs[test.key].astype(np.int64)
            marks = test.stronger(keys, len(tests))
            keep |= self._undominated(pairs, families, keys, marks) & (keys > 0)
        return keep

    def best(self, prepared: Prepared, kept: ByPair, moments: Moments) -> ByPair:
        """Those of some passing pairs that make the list, with any column that ranks them."""
        if self.rank_by == "context":
            kept = kept | {"context": moments.context(prepared, kept)}
        if self.rank_by == "excess":
            kept = kept | {"mic_excess": in_excess(kept["mic_e"], kept["chance"])}
        return self._listed(kept)

    def _listed(self, kept: ByPair) -> ByPair:
        if not self.limited or size(kept) == 0:
            return kept
        if self.per_variable is None:
            kept = take(kept, _highest(-_ascending(kept, self.rank_by), self.top or 0))
        pairs, none = take(kept, rank(kept, self.rank_by)), np.zeros(size(kept), np.int64)
        return take(take(pairs, self._undominated(pairs, none, none, none)), slice(self.top))

    def _undominated(
        self, pairs: ByPair, families: np.ndarray, keys: np.ndarray, marks: np.ndarray
    ) -> np.ndarray:
        if self.per_variable is None:
            return _undominated(families, keys, marks, self.top or 0)
        ends = np.column_stack([pairs["x"], pairs["y"]]).astype(np.int64)
        families = (ends * (families.max() + 1) + families[:, None]).ravel()
        keep = _undominated(families, np.repeat(keys, 2), np.repeat(marks, 2), self.per_variable)
        return keep[::2] | keep[1::2]


def rank(pairs: ByPair, by: RankBy = "mic_e") -> np.ndarray:
    """The order by that, then by MICe and TICe, and then by any group, x and y.

    Differences with one p go in input order, so that none need be scored to be ruled out.
    """
    keys = [pairs[name] for name in ("y", "x", "group") if name in pairs]
    if by == "p_value" and "differs" in pairs:
        return _in_order([*keys, pairs[by]])
    # The bits of float32 values that are not negative sort as the values do.
    high, low = (pairs[name].astype(np.float32).view(np.int32) for name in ("mic_e", "tic_e"))
    order = _in_order([*keys, -(high.astype(np.int64) << 32 | low)])
    # The other rankings have many ties, and are mostly in this order already.
    return (
        order if by == "mic_e" else order[np.argsort(_ascending(pairs, by)[order], kind="stable")]
    )


def _in_order(keys: list[np.ndarray]) -> np.ndarray:
    """As `np.lexsort`, and quicker where the last key seldom ties."""
    order = np.argsort(keys[-1])
    same = np.diff(keys[-1][order]) == 0
    places = np.flatnonzero(np.append(same, False) | np.append(False, same))
    tied = order[places]
    order[places] = tied[np.lexsort([key[tied] for key in keys])]
    return order


def _ascending(pairs: ByPair, by: RankBy) -> np.ndarray:
    """What ranks the pairs, with the best lowest."""
    return pairs[by] if by == "p_value" else -pairs[ADDED_BY.get(by, by)]


def strongest(parts: list[ByPair]) -> ByPair:
    """The best few by MICe of those kept pairs that are significant, in order.

    The best of insignificant pairs owe their scores to luck, and lose them with any samples.
    """
    pairs = join(
        [{name: part[name] for name in ("x", "y", "mic_e", "tic_e", "q_value")} for part in parts]
    )
    significant = np.flatnonzero(pairs["q_value"] <= USUAL_FDR)
    pairs = take(pairs, significant[_highest(pairs["mic_e"][significant], BEST_PAIRS)])
    return take(pairs, rank(pairs)[:BEST_PAIRS])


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
