"""Scoring a tile with the kernel that suits it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from micscan._limits import MIN_ROWS
from micscan._settings import Resolution, Settings
from micscan.engine.job import Job, make_job
from micscan.engine.stages.scoring.levels import score_levels
from micscan.engine.stages.scoring.tiles import Tile, cut
from micscan.inputs.containers.frames import from_container
from micscan.inputs.ranking import encode
from micscan.kernels.batches.blocks.rectangle import score_rectangle
from micscan.kernels.batches.lanes.listed import count_shared_rows, score_list
from micscan.kernels.batches.tie_classes import pooled
from micscan.significance.strata import band, make_keys, plan_for, to_steps


class Scores(NamedTuple):
    """Scored pairs, one element of each array a pair."""

    first: np.ndarray  # int32, the variable that is earlier in the input
    second: np.ndarray  # int32
    mic: np.ndarray  # float32
    tic: np.ndarray  # float32
    keys: np.ndarray  # int64: the stratum, and the score's step in it

    def take(self, which: np.ndarray | slice) -> "Scores":
        return Scores(*(column[which] for column in self))


def join(parts: Iterable[Scores]) -> Scores:
    """All the parts' pairs, which may be none."""
    none = Scores(*(np.zeros(0, kind) for kind in ("i4", "i4", "f4", "f4", "i8")))
    return Scores(*map(np.concatenate, zip(none, *parts, strict=True)))


def score_tile(job: Job, tile: Tile) -> Scores:
    """The tile's pairs, but for those with too few complete rows."""
    if tile.in_blocks:
        return score_in_blocks(job, *sides_of(job, tile), tile.triangle)
    return score_listed(job, *list_pairs(job, tile))


def sides_of(job: Job, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
    """The variables of a tile's two runs."""
    right = (job.left if job.right is None else job.right)[tile.right.start : tile.right.stop]
    return job.left[tile.left.start : tile.left.stop], right


def list_pairs(job: Job, tile: Tile) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tile's variables, and the places among them of each pair's two."""
    left, right = sides_of(job, tile)
    if tile.triangle:
        return left, *np.triu_indices(len(left), 1)
    if job.paired:
        variables, places = np.unique(np.append(left, right), return_inverse=True)
        return variables, places[: len(left)], places[len(left) :]
    one, other = np.indices((len(left), len(right))).reshape(2, -1)
    return np.append(left, right), one, other + len(left)


def score_listed(job: Job, variables: np.ndarray, one: np.ndarray, other: np.ndarray) -> Scores:
    """The pairs (`variables[one]`, `variables[other]`), but for those with too few rows."""
    parts = []
    if job.categorical[variables].any():
        as_numbers, in_levels = score_levels(job, variables, one, other)
        one, other = one[as_numbers], other[as_numbers]
        parts += [] if in_levels is None else [Scores(*in_levels)]
    if len(one) == 0:
        return join(parts)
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
    starts = np.append(0, np.cumsum(np.bincount(n)))
    batches: dict[tuple[int, int], list[int]] = {}
    bands = np.zeros(job.rows + 1, np.int64)
    for size in np.flatnonzero(np.diff(starts)).tolist():
        if size >= job.settings.fewest_rows(job.rows):
            batches.setdefault((resolution.budget(size), size.bit_length()), []).append(size)
            bands[size] = band(resolution, size)
    for sizes in batches.values():
        chosen = order[starts[sizes[0]] : starts[sizes[-1] + 1]]
        plan = plan_for(resolution, sizes[-1])
        mic, tic, classes = score_list(columns, one[chosen], other[chosen], plan, sizes[-1])
        steps, classes = to_steps(job.totals(tic, n[chosen]), plan), pooled(classes, job.pooling)
        keys = make_keys(classes[:, 0], classes[:, 1], bands[n[chosen]], steps)
        ends = variables[one[chosen]], variables[other[chosen]]
        parts.append(Scores(np.minimum(*ends), np.maximum(*ends), mic, tic, keys))
    return join(parts)


def score_in_blocks(
    job: Job, left: np.ndarray, right: np.ndarray, triangle: bool, wanted: np.ndarray | None = None
) -> Scores:
    """The pairs between two sets of complete variables or within one, or those `wanted` of them."""
    mic, tic = score_rectangle(job.sort(left), None if triangle else job.sort(right), job.plan)
    steps = to_steps(job.totals(tic, job.rows), job.plan)
    size = band(job.settings.resolution, job.rows)
    down, across = (pooled(job.classes[side], job.pooling) for side in (left, right))
    keys = make_keys(down[:, None], across, size, steps)
    first, second = np.minimum.outer(left, right), np.maximum.outer(left, right)
    scores = Scores(*(np.asarray(grid).ravel() for grid in (first, second, mic, tic, keys)))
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
