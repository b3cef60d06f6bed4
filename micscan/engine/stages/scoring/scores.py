"""Scoring a tile with the kernel that suits it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from micscan._limits import MIN_ROWS
from micscan._settings import Resolution, Settings
from micscan.engine.job import Job, make_job
from micscan.engine.stages.scoring.joint import table_scores
from micscan.engine.stages.scoring.levels import score_levels
from micscan.engine.stages.scoring.tiles import Tile, cut, list_pairs, sides_of
from micscan.inputs.containers.frames import from_container
from micscan.inputs.ranking import encode
from micscan.kernels.batches.blocks.rectangle import score_rectangle
from micscan.kernels.batches.lanes.listed import count_shared_rows, score_list
from micscan.kernels.tie_classes import pooled
from micscan.significance.strata import band, make_keys, plan_for, step_of, to_steps


class Scores(NamedTuple):
    """Scored pairs, one element of each array a pair."""

    first: np.ndarray  # int32, the variable that is earlier in the input
    second: np.ndarray  # int32
    mic: np.ndarray  # float32
    tic: np.ndarray  # float32
    keys: np.ndarray  # int64: the stratum, and the score's step in it
    trend: np.ndarray  # uint16: the step of `p_trend`, and 0 where there is none

    @classmethod
    def of(cls, *columns: np.ndarray) -> "Scores":
        """From all the columns but `trend`."""
        return cls._make([*columns, np.zeros(len(columns[0]), np.uint16)])

    def take(self, which: np.ndarray | slice) -> "Scores":
        return Scores(*(column[which] for column in self))


def join(parts: Iterable[Scores]) -> Scores:
    """All the parts' pairs, which may be none."""
    none = Scores.of(*(np.zeros(0, kind) for kind in ("i4", "i4", "f4", "f4", "i8")))
    return Scores(*map(np.concatenate, zip(none, *parts, strict=True)))


def score_tile(job: Job, tile: Tile) -> Scores:
    """The tile's pairs, but for those with too few complete rows."""
    if tile.in_blocks:
        return score_in_blocks(job, *sides_of(job, tile), tile.triangle)
    return score_listed(job, *list_pairs(job, tile))


def score_listed(job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray) -> Scores:
    """The pairs (`variables[one]`, `variables[other]`), but for those with too few rows."""
    first, *later = (_score_once(draw, variables, one, other) for draw in job.draws)
    if not later:
        return first
    draws = [each.take(np.lexsort((each.first, each.second))) for each in (first, *later)]
    first, steps = draws[0], sum(step_of(each.keys) for each in draws) // len(draws)
    return first._replace(
        mic=_mean([each.mic for each in draws]),
        tic=_mean([each.tic for each in draws]),
        keys=first.keys - step_of(first.keys) + steps,
    )


def _mean(draws: list[np.ndarray]) -> np.ndarray:
    return draws[0] if len(draws) == 1 else np.mean(draws, axis=0, dtype=float).astype(np.float32)


def _score_once(job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray) -> Scores:
    parts = []
    if job.categorical[variables].any():
        as_numbers, in_levels = score_levels(job, variables, one, other)
        one, other = one[as_numbers], other[as_numbers]
        parts += [] if in_levels is None else [Scores.of(*in_levels)]
    few = job.few[variables]
    if few.any() and (in_tables := few[one] & few[other]).any():
        parts += _from_tables(job, variables, one[in_tables], other[in_tables])
        variables, (one, other) = job.places_of(
            *(variables[end[~in_tables]] for end in (one, other))
        )
    return join([*parts, *(_from_rows(job, variables, one, other) if len(one) else [])])


def _from_tables(
    job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> Iterator[Scores]:
    (mic, tic), n, classes = table_scores(job, variables, one, other)
    for chosen, rows in _batches(job, n, np.argsort(n, kind="stable")):
        ends = variables[one[chosen]], variables[other[chosen]]
        yield _with_keys(job, ends, mic[chosen], tic[chosen], n[chosen], classes[chosen], rows)


def _from_rows(
    job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray
) -> Iterator[Scores]:
    resolution, columns = job.settings.resolution, job.sort(variables)
    one, other = one.astype(np.int32), other.astype(np.int32)
    n = count_shared_rows(columns, one, other)
    # Lanes run in step, so a batch shares its grids and its fixed-point format, and it is quickest
    # when its pairs have as many rows and like ties.
    classes = job.classes[variables].astype(np.uint16)
    ones, others = classes[one], classes[other]
    one, other = np.where(ones > others, (other, one), (one, other))
    # On 16 bits each of these is a radix sort.
    rows = n.astype(np.min_scalar_type(job.rows))
    order = np.lexsort((np.maximum(ones, others), np.minimum(ones, others), rows))
    for chosen, most in _batches(job, n, order):
        plan, ends = plan_for(resolution, most), (variables[one[chosen]], variables[other[chosen]])
        mic, tic, classes = score_list(columns, one[chosen], other[chosen], plan, most)
        yield _with_keys(job, ends, mic, tic, n[chosen], classes, most)


def _batches(job: Job, n: np.ndarray, order: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """The pairs with enough rows, by budget and bits of n, and their most rows. `order` is by n."""
    sizes, counts = np.unique(n, return_counts=True)
    starts, batches = np.append(0, np.cumsum(counts)), defaultdict(list)
    for at, size in enumerate(sizes.tolist()):
        if size >= job.settings.fewest_rows(job.rows):
            batches[job.settings.resolution.budget(size), size.bit_length()].append(at)
    for places in batches.values():
        yield order[starts[places[0]] : starts[places[-1] + 1]], int(sizes[places[-1]])


def _with_keys(
    job: Job,
    ends: tuple[np.ndarray, np.ndarray],
    mic: np.ndarray,
    tic: np.ndarray,
    n: np.ndarray,
    classes: np.ndarray,
    most: int,
) -> Scores:
    """A batch's scores. `n` is ascending, and ends at `most`."""
    resolution, starts = job.settings.resolution, np.flatnonzero(np.diff(n, prepend=-1))
    bands = np.repeat(
        [band(resolution, size) for size in n[starts].tolist()], np.diff(starts, append=len(n))
    )
    steps = to_steps(job.totals(tic, n), plan_for(resolution, most))
    one, other = pooled(classes, job.pooling).T
    keys = make_keys(one, other, bands, steps)
    first, second = np.minimum(*ends).astype(np.int32), np.maximum(*ends).astype(np.int32)
    return Scores.of(first, second, mic, tic, keys)


def grid_scores(
    job: Job, left: np.ndarray, right: np.ndarray, triangle: bool
) -> tuple[np.ndarray, np.ndarray]:
    """MICe and TICe between two sets of complete variables, or within one but for its diagonal."""
    mics, tics = zip(*(_grid_once(draw, left, right, triangle) for draw in job.draws), strict=True)
    return _mean(list(mics)), _mean(list(tics))


def _grid_once(
    job: Job, left: np.ndarray, right: np.ndarray, triangle: bool
) -> tuple[np.ndarray, np.ndarray]:
    if not (job.few[left].all() and job.few[right].all()):
        return score_rectangle(job.sort(left), None if triangle else job.sort(right), job.plan)
    grids = np.zeros((2, len(left), len(right)), np.float32)
    if triangle:
        one, other = np.tril_indices(len(left), -1)
        grids[:, one, other] = grids[:, other, one] = table_scores(job, left, one, other)[0]
    else:
        one, other = np.indices(grids.shape[1:]).reshape(2, -1)
        scores = table_scores(job, np.append(left, right), one, other + len(left))[0]
        grids[:] = scores.reshape(grids.shape)
    return grids[0], grids[1]


def score_in_blocks(
    job: Job, left: np.ndarray, right: np.ndarray, triangle: bool, wanted: np.ndarray | None = None
) -> Scores:
    """The pairs between two sets of complete variables or within one, or those `wanted` of them."""
    mic, tic = grid_scores(job, left, right, triangle)
    steps = to_steps(job.totals(tic, job.rows), job.plan)
    size = band(job.settings.resolution, job.rows)
    down, across = (pooled(job.classes[side], job.pooling) for side in (left, right))
    keys = make_keys(down[:, None], across, size, steps)
    first, second = np.minimum.outer(left, right), np.maximum.outer(left, right)
    scores = Scores.of(*(np.asarray(grid).ravel() for grid in (first, second, mic, tic, keys)))
    if triangle:
        wanted = np.tri(len(left), k=-1, dtype=bool) & (True if wanted is None else wanted)
    return scores if wanted is None or wanted.all() else scores.take(np.flatnonzero(wanted))


def paired_scores(
    x: np.ndarray, y: np.ndarray, resolution: Resolution
) -> tuple[np.ndarray, np.ndarray]:
    """MICe and TICe of each row of `x` with the same row of `y`, on one core and untested."""
    settings = Settings(resolution, min_samples=MIN_ROWS)
    one, other = (encode(from_container(side, "rows")) for side in (x, y))
    job = make_job(one, other, np.ones(2 * len(x), bool), settings)
    job = job.of_pairs(*np.arange(2 * len(x), dtype=np.int32).reshape(2, -1))
    scores = join(score_tile(job, tile) for tile in cut(job))
    mic, tic = np.full((2, len(x)), np.nan)
    mic[scores.first], tic[scores.first] = scores.mic, scores.tic
    return mic, tic
