"""MICe and TICe."""

import numpy as np

from micscan._limits import MIN_ROWS
from micscan._settings import Resolution, Settings
from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import make_job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile, cut
from micscan.engine.stages.scoring.counted import Counted
from micscan.engine.stages.scoring.levels import score_level_pairs
from micscan.engine.stages.scoring.statistic import Statistic, measure
from micscan.inputs.containers.frames import from_container
from micscan.inputs.ranking import encode
from micscan.kernels.batches.blocks.rectangle import score_rectangle
from micscan.kernels.batches.lanes.listed import count_shared_rows, score_list
from micscan.kernels.joint.kinds import kinds_of_tables
from micscan.kernels.joint.search import score_tables
from micscan.kernels.ordering import sort_columns
from micscan.significance.strata import locate, make_strata, plan_for


def _of_rows(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> ByPair:
    variables, (one, other) = prepared.places_of(first, second)
    resolution, columns = prepared.resolution, sort_columns(prepared.codes[variables])
    n = count_shared_rows(columns.codes > 0, one, other)
    # Lanes run in step, so a batch shares its grids and its fixed-point format, and it is quickest
    # when its pairs have as many rows and like ties.
    own = prepared.classes[variables].astype(np.uint16)
    ones, others = own[one], own[other]
    one, other = np.where(ones > others, (other, one), (one, other))
    # On 16 bits each of these is a radix sort.
    rows = n.astype(np.min_scalar_type(prepared.rows))
    order = np.lexsort((np.maximum(ones, others), np.minimum(ones, others), rows))
    (mic, tic), classes = np.zeros((2, len(n)), np.float32), np.zeros((len(n), 2), np.int32)
    for batch in _batches(prepared, order, n[order]):
        most = int(n[batch[-1]])
        found = score_list(columns, one[batch], other[batch], plan_for(resolution, most), most)
        mic[batch], tic[batch], classes[batch] = found
    return {"mic_e": mic, "tic_e": tic, "n": n, "classes": classes}


def _batches(prepared: Prepared, order: np.ndarray, n: np.ndarray) -> list[np.ndarray]:
    """The runs of `order` with enough rows and with one budget and bits of n, which ascends."""
    starts = np.flatnonzero((np.diff(n, prepend=-1) > 0) & (n >= prepared.fewest_rows))
    formats = [(prepared.resolution.budget(size), size.bit_length()) for size in n[starts].tolist()]
    new = [before != own for before, own in zip([None, *formats], formats, strict=False)]
    return np.split(order, starts[new])[1:]


def _of_tables(counted: Counted) -> ByPair:
    tables, sides, ends, in_blocks = counted
    budgets = sides.budgets[ends[:: len(ends) // len(tables.shapes), 0]]
    kinds = None if tables.in_lanes else kinds_of_tables(*sides.kinds[ends].T)
    mic, tic = score_tables(tables, budgets, sides.prepared.plan.c, sides.prepared.rows, kinds)
    own = {} if in_blocks else {"n": counted.n, "classes": sides.classes[ends]}
    return {"mic_e": mic, "tic_e": tic} | own


def _of_block(prepared: Prepared, tile: Tile) -> ByPair:
    left, right = (prepared.codes[side] for side in tile.sides)
    facing = None if tile.triangle else sort_columns(right)
    mic, tic = score_rectangle(sort_columns(left), facing, prepared.plan)
    return {"mic_e": tile.pick(mic), "tic_e": tile.pick(tic)}


def _locate_numbers(prepared: Prepared, ends: Listed, found: ByPair) -> None:
    some = np.flatnonzero((found["stratum"] == 0) & (found["n"] >= prepared.fewest_rows))
    if len(some):
        tic, n, shrinkage = (
            found["tic_e"][some],
            found["n"][some],
            prepared.shrinkage(*ends.take(some)),
        )
        bands, found["step"][some] = locate(prepared.resolution, tic, n, shrinkage)
        one, other = found["classes"][some].T
        found["stratum"][some] = make_strata(one, other, bands)


# A pair with too few rows has no scores. Outside blocks a pair's null depends on its own rows, so
# it also gets its n, its two tie classes on them, its stratum before pooling, and TICe's step.
SCORES = Statistic(
    {"mic_e": "f4", "tic_e": "f4", "n": "i8", "classes": "2i4", "stratum": "i8", "step": "i8"},
    ("mic_e", "tic_e", "step"),
    _of_rows,
    of_tables=_of_tables,
    of_block=_of_block,
    of_levels=score_level_pairs,
    finish=_locate_numbers,
)


def score(prepared: Prepared, tile: Tile) -> ByPair:
    """`SCORES` alone, with NaN for a pair with too few rows."""
    found = measure(prepared, tile, SCORES)
    if not tile.in_blocks:
        untested = found["n"] < prepared.fewest_rows
        found["mic_e"][untested] = found["tic_e"][untested] = np.nan
    return found


def paired_scores(x: np.ndarray, y: np.ndarray, resolution: Resolution) -> np.ndarray:
    """MICe and TICe of each row of `x` with the same row of `y`, on one core and untested."""
    tables = [encode(from_container(side, "rows")) for side in (x, y)]
    pairs = Listed(*np.arange(2 * len(x), dtype=np.int32).reshape(2, -1))
    settings = Settings(resolution, min_samples=MIN_ROWS)
    prepared = make_job(tables, np.ones(2 * len(x), bool), settings, pairs).prepared
    found = [score(prepared, tile) for tile in cut(prepared, pairs)]
    return np.array(
        [np.concatenate([each[name] for each in found]) for name in ("mic_e", "tic_e")], float
    )
