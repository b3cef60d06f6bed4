"""One independent scan's prepared columns: all that a worker needs to score any of its pairs."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from micscan._settings import Settings
from micscan.adjusting.tables import Effects
from micscan.categories.choosing import tested_levels
from micscan.categories.routing import FEWEST_LEVELS
from micscan.inputs.table import Table
from micscan.kernels import costs, warm_up
from micscan.kernels.batches.search.plan import Plan
from micscan.kernels.margins import Margins, count_margins
from micscan.kernels.ordering import Sorted, sort_columns
from micscan.kernels.spearman.ranks import agreement
from micscan.kernels.tie_classes import classify
from micscan.significance.effort import choose_pooling
from micscan.significance.strata import plan_for

_UNADJUSTED = Effects()
_CELLS_PER_SLAB = 2**19
# Few values are in tiers that end at these, as a table's cost grows steeply with them.
_TIERS = (16, 64, 256)
_CELLS_A_SIDE, _ENTRIES_A_SIDE = 2**27, 2**24  # of a tile of joint tables


@dataclass(frozen=True, eq=False)
class Job:
    """Variables are numbered by position, with those of `other` after those of `data`.

    Attributes
    ----------
    codes, levels, offsets
        As in `Table`, for all the variables.
    redraws
        The codes in each later draw of the adjusting. Scores are means over all the draws.
    agreement
        By variable, the mean Spearman coefficient between two of its draws.
    margins, outside
        By variable: its rows with each code, and its rows without the commonest.
    few
        By variable, whether it has few values. A pair of two such is scored from its joint table.
    categorical
        By variable, whether its codes stand for levels in no order.
    complete, classes, salts
        By variable: whether it can go in a block, having no gap and no third level; its tie
        class; and a random-looking number that no order of the rows or columns changes.
    left, right
        The variables to pair up; `right` is None without `other`. Unless the scan is paired,
        they are in order of `kinds`, and like ties are together.
    pooling
        How many neighbouring entropy classes share a null.
    paired
        Whether `left[i]` goes with `right[i]` alone. A variable may then recur, on either side.
    shared
        If not 0, `right` starts with all of `left`, which are that many and pair among themselves.
    """

    settings: Settings
    codes: np.ndarray
    levels: np.ndarray
    offsets: np.ndarray
    redraws: np.ndarray
    agreement: np.ndarray
    margins: Margins
    outside: np.ndarray
    few: np.ndarray
    categorical: np.ndarray
    complete: np.ndarray
    classes: np.ndarray
    salts: np.ndarray
    left: np.ndarray
    right: np.ndarray | None
    effects: Effects = _UNADJUSTED
    pooling: int = 1
    paired: bool = False
    shared: int = 0

    @property
    def rows(self) -> int:
        return self.codes.shape[1]

    @property
    def plan(self) -> Plan:
        """The grids of a pair with no missing value."""
        return plan_for(self.settings.resolution, self.rows)

    @property
    def pairs(self) -> int:
        if self.paired:
            return len(self.left)
        right = None if self.right is None else len(self.right) - self.shared
        return count_pairs(len(self.left), right) + count_pairs(self.shared, None)

    def of_pairs(self, left: np.ndarray, right: np.ndarray) -> "Job":
        """The job of just these pairs."""
        return _pooled(replace(self, left=left, right=right, paired=True), self.variables)

    def against(self, variables: np.ndarray) -> "Job":
        """The job of those pairs within `left` that have one of these variables."""
        chosen = np.isin(self.left, variables)
        left, right = self.left[chosen], np.append(self.left[chosen], self.left[~chosen])
        return _pooled(replace(self, left=left, right=right, shared=len(left)), right)

    @functools.cached_property
    def variables(self) -> np.ndarray:
        """Those that take part, each once."""
        return np.unique(self.left if self.right is None else np.append(self.left, self.right))

    @functools.cached_property
    def values(self) -> np.ndarray:
        """Each variable's number of distinct values."""
        return self.margins.values

    @functools.cached_property
    def kinds(self) -> np.ndarray:
        """By variable, a number that it shares with those that one kernel scores at a like cost."""
        tiers = np.where(self.few, np.searchsorted(_TIERS, self.values), len(_TIERS) + 1)
        return tiers + (len(_TIERS) + 2) * ~self.complete

    @property
    def draws(self) -> list["Job"]:
        """The job of each draw of the adjusting alone."""
        if len(self.redraws) == 0:
            return [self]
        none = self.redraws[:0]
        return [replace(self, codes=codes, redraws=none) for codes in (self.codes, *self.redraws)]

    def codes_of(self, variables: np.ndarray) -> np.ndarray:
        """Shape (draws, variables, rows)."""
        return np.concatenate([self.codes[variables][None], self.redraws[:, variables]])

    def places_of(self, *ends: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The variables of some pairs, each once, and the places of the pairs' ends among them."""
        used = np.zeros(len(self.codes), bool)
        for end in ends:
            used[end] = True
        place = np.cumsum(used, dtype=np.int32) - 1
        return np.flatnonzero(used), [place[end] for end in ends]

    def work(self, left: np.ndarray, right: np.ndarray) -> costs.Work:
        """That of a typical pair between two sets of variables, in one draw."""
        sides = (
            costs.Side(
                int(self.values[each].sum()) // len(each),
                int(self.outside[each].sum()) // len(each),
            )
            for each in (left, right)
        )
        return costs.work(self.settings.resolution, self.rows, *sides)

    def pair_seconds(self, left: np.ndarray, right: np.ndarray, *, in_blocks: bool) -> float:
        """A rough time for scoring such a pair."""
        few = self.few[left].all() and self.few[right].all()
        prices = costs.TABLE if few else costs.BLOCK if in_blocks else costs.LANE
        return (1 + len(self.redraws)) * costs.seconds(prices, self.work(left, right))

    def longest_side(self, variables: np.ndarray) -> int:
        """How many variables like these can be prepared for scoring at once."""
        if not self.few[variables].all():
            return costs.longest_side(self.rows)
        outside = max(int(self.outside[variables].mean()), 1)
        return max(min(_CELLS_A_SIDE // self.rows, _ENTRIES_A_SIDE // outside), 8)

    def warm_up(self) -> None:
        """Compile the large kernels that it needs, so that workers find them in the cache."""
        few = self.few[self.variables]
        if few.any():
            warm_up.tables(self.codes.dtype)
        if not few.all():
            warm_up.rows(self.rows)

    def totals(self, tic: np.ndarray, n: np.ndarray | int) -> np.ndarray:
        """What a null judges: n times TICe, shrunk for the degrees of freedom that are lost."""
        return tic.astype(float) * (n * np.maximum(1 - self.effects.lost / (n - 1), 0))

    def sort(self, variables: np.ndarray) -> Sorted:
        return sort_columns(self.codes[variables])

    def numbers(self, variables: np.ndarray) -> np.ndarray:
        """The variables as float64. What stands in a missing cell means nothing."""
        return np.asarray(self.levels[(self.offsets[variables, None] - 1) + self.codes[variables]])


def make_job(
    data: Table,
    other: Table | None,
    usable: np.ndarray,
    settings: Settings,
    effects: Effects = _UNADJUSTED,
    redraws: Sequence[Sequence[np.ndarray]] = (),
) -> Job:
    """Prepare aligned tables. `usable` says which variables, of both together, take part.

    `redraws` holds each table's codes in each later draw of the adjusting.
    """
    codes, levels, offsets, names = data.codes, data.levels, data.offsets, list(data.names)
    if other is not None:
        codes, levels = np.concatenate([codes, other.codes]), np.append(levels, other.levels)
        offsets = np.append(offsets[:-1], other.offsets + len(data.levels))
        names += list(other.names)
    later = np.empty((len(redraws), *codes.shape), codes.dtype)
    for draw, tables in zip(later, redraws, strict=True):
        np.concatenate(tables, out=draw)
    values, rows, resolution = np.diff(offsets), codes.shape[1], settings.resolution
    margins, categorical = count_margins(codes, values), np.zeros(len(codes), bool)
    categorical[list(tested_levels(data))] = True
    categorical[len(data.names) :][[] if other is None else list(tested_levels(other))] = True
    no_gaps = usable & (margins.counts[margins.starts[:-1]] == 0)
    own, others = np.split(np.arange(len(codes), dtype=np.int32), [len(data.names)])
    job = Job(
        settings,
        codes,
        levels,
        offsets,
        later,
        agreement([codes, *later], margins) if len(later) else np.ones(len(codes)),
        margins,
        outside=rows - margins.largest,
        few=values <= costs.most_values(resolution, rows),
        categorical=categorical,
        complete=no_gaps & (~categorical | (values < FEWEST_LEVELS)),
        classes=classify(margins, np.full(len(codes), resolution.budget(rows)), resolution.c),
        salts=_salts(margins.digests, names, usable, len(own)),
        left=own,
        right=None,
        effects=effects,
    )

    def arranged(variables: np.ndarray) -> np.ndarray:
        variables = variables[usable[variables]]
        return variables[np.lexsort((job.classes[variables], job.kinds[variables]))]

    job = replace(job, left=arranged(own), right=None if other is None else arranged(others))
    return _pooled(job, job.variables)


def _pooled(job: Job, usable: np.ndarray) -> Job:
    """With the pooling that suits its number of pairs."""
    if len(usable) == 0:
        return job
    # A null is drawn for each pair of classes, however few variables they have.
    by_values = usable[np.argsort(-job.values[usable] * (job.rows + 1) - job.outside[usable])]
    one_of_each = by_values[np.unique(job.classes[by_values], return_index=True)[1]]
    in_blocks = bool(job.complete[usable].all())
    pair, draw = (
        job.draws[0].pair_seconds(each, each, in_blocks=in_blocks) for each in (usable, one_of_each)
    )
    return replace(job, pooling=choose_pooling(job.classes[usable], job.pairs * pair, draw))


def count_pairs(left: int, right: int | None) -> int:
    """The pairs between two sets of variables, or within one."""
    return left * (left - 1) // 2 if right is None else left * right


def slabs(variables: np.ndarray, rows: int) -> Iterator[np.ndarray]:
    """The variables in runs that are small enough to expand in memory."""
    step = max(1, _CELLS_PER_SLAB // max(rows, 1))
    return (variables[start : start + step] for start in range(0, len(variables), step))


def _salts(
    digests: np.ndarray, names: list[object], usable: np.ndarray, first_other: int
) -> np.ndarray:
    """Random numbers, dealt out whatever the order of the columns and whichever are skipped."""
    keys = list(zip(digests.tolist(), map(str, names), strict=True))
    order = sorted(np.flatnonzero(usable).tolist(), key=lambda at: (at >= first_other, keys[at]))
    salts = np.zeros(len(keys), np.uint64)
    salts[order] = np.random.PCG64(1).random_raw(len(order))
    return salts
