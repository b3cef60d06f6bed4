"""The prices of `kernels/costs.py`, fitted to each kernel's time on simulated counts.

python -m benchmarks.costs
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize, stats

from micscan._settings import Resolution
from micscan.kernels import costs
from micscan.kernels.batches.blocks.rectangle import score_rectangle
from micscan.kernels.batches.lanes.listed import score_list
from micscan.kernels.codes import entries_of
from micscan.kernels.joint.counting import joint_tables
from micscan.kernels.joint.crossing import cross
from micscan.kernels.joint.kinds import MOST_SMALL
from micscan.kernels.joint.search import score_tables
from micscan.kernels.joint.shuffling import shuffle_tables
from micscan.kernels.joint.tables import as_tables
from micscan.kernels.margins import count_margins
from micscan.kernels.ordering import sort_columns
from micscan.kernels.simd.vectors import LANES
from micscan.significance.strata import plan_for

ROWS = (38, 128, 500, 3_774, 20_000, 100_000)
# The mean count of each side. None has no ties.
MEANS = [(0.05, 0.05), (0.5, 0.5), (3, 3), (0.05, 3), (0.2, 15), (0.05, 60), (15, 15)]
MEANS += [(0.2, None), (None, None)]
_SECONDS = 0.05


def _variables(rows: int, mean: float | None, count: int) -> np.ndarray:
    random = np.random.default_rng(count)
    values = np.arange(rows) if mean is None else random.negative_binomial(2, 2 / (2 + mean), rows)
    values[:2] = 0, 1
    codes = stats.rankdata(values, "dense").astype(np.uint32)
    return random.permuted(np.tile(codes, (count, 1)), axis=1)


def _time(run: Callable[[], object]) -> float:
    times = []
    while len(times) < 2 or sum(times[1:]) < _SECONDS:
        started = time.process_time()
        run()
        times.append(time.process_time() - started)
    return min(times)


def _measure(rows: int, means: tuple) -> Iterator[tuple[str, costs.Work, float]]:
    count, plan = (128 if rows < 4000 else 32), plan_for(Resolution(), rows)
    codes = np.vstack([_variables(rows, mean, count + at) for at, mean in enumerate(means)])[:-1]
    margins = count_margins(codes, codes.max(axis=1).astype(np.int64))
    sides = [costs.Side(int(margins.values[at]), rows - int(margins.largest[at])) for at in (0, -1)]
    work = costs.work(Resolution(), rows, *sides)
    tiled = work._replace(labels=rows * (len(plan.sweeps) - 1) / count)
    one, other = np.indices((count, count), np.int32).reshape(2, -1)
    other += count
    if rows < 10**5 or None not in means:
        left, right, both = map(sort_columns, (codes[:count], codes[count:], codes))
        yield "BLOCK", tiled, _time(lambda: score_rectangle(left, right, plan)) / count**2
        some = slice(32 if rows > 4000 else 1024)
        timed = _time(lambda: score_list(both, one[some], other[some], plan, rows))
        yield "LANE", work, timed / len(one[some])
    if work.cells > 4 * rows or None in means:
        return
    some = slice(max(int(_SECONDS / costs.seconds(costs.TABLE, work)), count))
    entries, variables = entries_of(codes, margins, np.arange(len(codes)))
    pairs = entries, rows, variables, one[some], other[some]

    def score(tables):
        score_tables(tables, np.full(len(tables.shapes), plan.budget), plan.c, rows)

    timed = _time(lambda: [score(tables) for *_, tables in joint_tables(*pairs)])
    yield "TABLE", work, timed / len(one[some])
    if sides[0].values <= MOST_SMALL:
        lanes = variables[:count].reshape(-1, LANES)
        tile = entries, rows, variables[count:], lanes, np.zeros(len(lanes), int)
        timed = _time(lambda: [score(tables) for *_, tables in cross(*tile)])
        yield "TABLE_IN_LANES", work, timed / count**2
    first = next(joint_tables(*pairs))[2]
    stack = first.cells.reshape(-1, *first.shapes[0])
    timed = _time(lambda: (shuffle_tables(stack, rows, rows, 0), score(as_tables(stack))))
    yield "RANDOM_TABLE", work, timed / len(stack)


def main() -> None:
    found: dict[str, list] = {}
    for rows in ROWS:
        for means in MEANS:
            row = list(_measure(rows, means))
            cells = [f"{name} {1e6 * timed:.3g}" for name, _, timed in row]
            print(f"n = {rows}, means {means}, µs a pair:", ", ".join(cells), flush=True)
            for name, work, timed in row:
                found.setdefault(name, []).append(np.array(work) / timed)
    for name, rows in found.items():
        used = np.array(getattr(costs, name)) > 0
        prices = optimize.nnls(np.array(rows) * used, np.ones(len(rows)))[0]
        fitted = ", ".join(f"{k}={v:.2g}" for k, v in zip(costs.Work._fields, prices, strict=True))
        print(f"{name}: {fitted}")
        for label, each in (("fitted", prices), ("in use", getattr(costs, name))):
            ratios = np.quantile(np.array(rows) @ each, [0, 0.5, 1]).round(2)
            print(f"  {label} over measured; least, median and most: {ratios}")


if __name__ == "__main__":
    main()
