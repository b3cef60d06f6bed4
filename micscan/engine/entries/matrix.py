"""`matrix`: one statistic for every pair, with no tests."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from micscan._limits import check_memory
from micscan._settings import Alpha, Orientation, one_of
from micscan.engine.entries.call import Call
from micscan.engine.job import Job, slabs
from micscan.engine.stages.records import Counts, describe_result
from micscan.engine.stages.scoring.scores import (
    Scores,
    grid_scores,
    score_listed,
    score_tile,
)
from micscan.engine.stages.scoring.tiles import Tile, cut, scoring_seconds, sides_of
from micscan.inputs.table import Table
from micscan.kernels.batches.placing import place


def matrix(
    data: Any,
    other: Any = None,
    *,
    statistic: Literal["mic_e", "tic_e"] = "mic_e",
    variables: Orientation | None = None,
    alpha: Alpha = 0.6,
    max_cells: int | None = None,
    c: int = 5,
    min_samples: int | None = None,
    categorical: bool | str | Sequence[Hashable] = False,
    sample_sheet: Any = None,
    sample_column: str | None = None,
    adjust: str | Sequence[Hashable] | None = None,
    adjust_levels: str | Sequence[Hashable] | None = None,
    adjust_smooth: str | Sequence[Hashable] | None = None,
    adjust_depth: bool = False,
    adjust_components: int = 0,
    adjust_draws: int = 1,
    seed: int = 0,
    n_jobs: int | None = -1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """MICe or TICe for every pair of variables, laid out like `DataFrame.corr`.

    Nothing is tested. The parameters that are not listed here are those of `all_pairs`.

    Parameters
    ----------
    statistic
        "mic_e" or "tic_e".

    Returns
    -------
    pandas.DataFrame
        A row for each number or tested category of `data`, and a column for each of `other` or
        else of `data`. It is NaN for a skipped variable and for a pair with too few complete
        rows. The diagonal is each variable's score with itself, which ties can hold below 1.

    Examples
    --------
    >>> import micscan, numpy as np, pandas as pd
    >>> x = np.linspace(-1, 1, 100)
    >>> micscan.matrix(pd.DataFrame({"x": x, "square": np.round(x**2, 9)}))
              x  square
    x       1.0     1.0
    square  1.0     1.0
    """
    call = Call.checked(locals(), fdr=None)
    one_of("statistic", statistic, ("mic_e", "tic_e"))
    settings, workers, study = call.settings, call.workers, call.study()
    down, across = (_numeric(study.parts[0].tables[side]) for side in (0, -1))
    check_memory(
        8.0 * len(down) * len(across),
        f"A matrix of {len(down):,} by {len(across):,}",
        "Use micscan.scan, which streams to disk, or all_pairs with top.",
    )
    with workers.clock("adjusting"):
        study = study.adjusted(workers)
    with workers.clock("preparing"):
        job, counts = study.parts[0].job(settings), Counts()
    values = np.empty((len(down), len(across)))
    first_across = 0 if study.other is None else len(study.data.names)
    # Only a variable that is skipped or has gaps can leave a pair unscored.
    values[~job.complete[down]] = np.nan
    values[:, ~job.complete[first_across + across]] = np.nan
    places = np.zeros(len(job.codes), np.int64)
    places[down] = np.arange(len(down))
    places[first_across + across] = np.arange(len(across))

    def fill(scores: Scores) -> None:
        rows, columns = places[scores.first], places[scores.second]
        values[rows, columns] = chosen = scores.mic if statistic == "mic_e" else scores.tic
        if study.other is None:
            values[columns, rows] = chosen

    with (
        workers.bar("scoring", job.pairs) as bar,
        workers.map(_score, job, statistic, cut(job), scoring_seconds(job)) as results,
    ):
        for tile, scores in results:
            if isinstance(scores, Scores):
                fill(scores)
                counts.tested += len(scores.keys)
            else:
                rows, columns = (places[side] for side in sides_of(job, tile))
                place(values, rows, columns, scores)
                if study.other is None:
                    place(values, columns, rows, scores.T)
                counts.tested += tile.pairs
            bar.update(tile.pairs)
    if study.other is None:
        with workers.bar("diagonal", len(job.left)) as bar:
            for slab in slabs(job.left, job.rows):
                fill(score_listed(job, slab, np.arange(len(slab)), np.arange(len(slab))))
                bar.update(len(slab))
    frame = pd.DataFrame(values, study.data.names[down], study.tables[-1].names[across], copy=False)
    counts.kept, counts.untested = counts.tested, job.pairs - counts.tested
    frame.attrs["micscan"] = describe_result(study, counts)
    return frame


def _numeric(table: Table) -> np.ndarray:
    return np.setdiff1d(np.arange(len(table.names)), list(table.unusable)).astype(np.int64)


def _score(job: Job, statistic: str, tile: Tile) -> tuple[Tile, Scores | np.ndarray]:
    """A tile's scores, as a grid where it is in blocks, since no pair there needs a test's key."""
    if not tile.in_blocks:
        return tile, score_tile(job, tile)
    return tile, grid_scores(job, *sides_of(job, tile), tile.triangle)[statistic == "tic_e"]
