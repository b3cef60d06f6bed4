"""One independent scan's prepared columns: all that a worker needs to score any of its pairs."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from micscan._settings import Settings
from micscan.categories.choosing import tested_levels
from micscan.categories.routing import FEWEST_LEVELS
from micscan.inputs.table import Table
from micscan.kernels.batches.costs import block_seconds, lane_seconds
from micscan.kernels.batches.search.plan import Plan
from micscan.kernels.batches.tie_classes import classify
from micscan.kernels.ordering import Sorted, sort_columns
from micscan.significance.effort import choose_pooling
from micscan.significance.strata import plan_for

_CELLS_PER_SLAB = 2**19


@dataclass(frozen=True, eq=False)
class Job:
    """Variables are numbered by position, with those of `other` after those of `data`.

    Attributes
    ----------
    codes, levels, offsets
        As in `Table`, for all the variables.
    categorical
        By variable, whether its codes stand for levels in no order.
    complete, classes, salts
        By variable: whether it can go in a block, having no gap and no third level; its tie
        class; and a random-looking number that no order of the rows or columns changes.
    left, right
        The variables to pair up; `right` is None without `other`. Unless the scan is paired,
        complete ones come first and like ties are together.
    distinct
        The number of distinct values that few variables exceed, on which the cost depends.
    lost
        The degrees of freedom that adjusting used.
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
    categorical: np.ndarray
    complete: np.ndarray
    classes: np.ndarray
    salts: np.ndarray
    left: np.ndarray
    right: np.ndarray | None
    distinct: int
    lost: float = 0.0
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

    @property
    def variables(self) -> np.ndarray:
        """Those that take part, each once."""
        return np.unique(self.left if self.right is None else np.append(self.left, self.right))

    def pair_seconds(self, *, in_blocks: bool) -> float:
        """A rough time for one pair, in a block or with partitions of its own."""
        return self._seconds[0 if in_blocks else 1]

    @functools.cached_property
    def _seconds(self) -> tuple[float, float]:
        plan = self.plan
        return block_seconds(plan, self.distinct), lane_seconds(plan, self.rows, self.distinct)

    def totals(self, tic: np.ndarray, n: np.ndarray | int) -> np.ndarray:
        """What a null judges: n times TICe, shrunk for the degrees of freedom that are lost."""
        return tic.astype(float) * (n * np.maximum(1 - self.lost / (n - 1), 0))

    def sort(self, variables: np.ndarray) -> Sorted:
        return sort_columns(self.codes[variables])

    def values(self, variables: np.ndarray) -> np.ndarray:
        """The variables as float64. What stands in a missing cell means nothing."""
        return np.asarray(self.levels[(self.offsets[variables, None] - 1) + self.codes[variables]])


def make_job(
    data: Table, other: Table | None, usable: np.ndarray, settings: Settings, lost: float = 0.0
) -> Job:
    """Prepare aligned tables. `usable` says which variables, of both together, take part."""
    codes, levels, offsets, names = data.codes, data.levels, data.offsets, list(data.names)
    if other is not None:
        codes, levels = np.concatenate([codes, other.codes]), np.append(levels, other.levels)
        offsets = np.append(offsets[:-1], other.offsets + len(data.levels))
        names += list(other.names)
    complete, classes, digests = _inspect(codes, usable, settings)
    categorical = np.zeros(len(codes), bool)
    categorical[list(tested_levels(data))] = True
    categorical[len(data.names) :][[] if other is None else list(tested_levels(other))] = True
    complete &= ~categorical | (np.diff(offsets) < FEWEST_LEVELS)

    def arranged(variables: np.ndarray) -> np.ndarray:
        variables = variables[usable[variables]]
        return variables[np.lexsort((classes[variables], ~complete[variables]))]

    own, others = np.split(np.arange(len(codes), dtype=np.int32), [len(data.names)])
    left, right = arranged(own), None if other is None else arranged(others)
    salts = _salts(digests, names, usable, len(own))
    distinct = int(np.quantile(np.diff(offsets)[usable], 0.9)) if usable.any() else 0
    by_variable = categorical, complete, classes, salts
    job = Job(settings, codes, levels, offsets, *by_variable, left, right, distinct, lost)
    return _pooled(job, job.variables)


def _pooled(job: Job, usable: np.ndarray) -> Job:
    """With the pooling that suits its number of pairs."""
    scoring = job.pairs * job.pair_seconds(in_blocks=bool(job.complete[usable].all()))
    pooling = choose_pooling(job.classes[usable], scoring, job.pair_seconds(in_blocks=False))
    return replace(job, pooling=pooling)


def count_pairs(left: int, right: int | None) -> int:
    """The pairs between two sets of variables, or within one."""
    return left * (left - 1) // 2 if right is None else left * right


def slabs(variables: np.ndarray, rows: int) -> Iterator[np.ndarray]:
    """The variables in runs that are small enough to expand in memory."""
    step = max(1, _CELLS_PER_SLAB // max(rows, 1))
    return (variables[start : start + step] for start in range(0, len(variables), step))


def _inspect(
    codes: np.ndarray, usable: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Whether each variable is complete, its tie class, and a digest of its tie pattern."""
    count, rows = codes.shape
    complete, classes = np.zeros(count, bool), np.zeros(count, np.int32)
    digests = np.zeros(count, np.uint64)
    weights = np.random.PCG64(0).random_raw(rows)
    for slab in slabs(np.flatnonzero(usable), rows):
        ties = sort_columns(codes[slab]).ties
        complete[slab] = ties.n == rows
        classes[slab] = classify(ties, plan_for(settings.resolution, rows))
        digests[slab] = ties.ends @ weights
    return complete, classes, digests


def _salts(
    digests: np.ndarray, names: list[object], usable: np.ndarray, first_other: int
) -> np.ndarray:
    """Random numbers, dealt out whatever the order of the columns and whichever are skipped."""
    keys = list(zip(digests.tolist(), map(str, names), strict=True))
    order = sorted(np.flatnonzero(usable).tolist(), key=lambda at: (at >= first_other, keys[at]))
    salts = np.zeros(len(keys), np.uint64)
    salts[order] = np.random.PCG64(1).random_raw(len(order))
    return salts
