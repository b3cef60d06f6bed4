"""`matrix`: one statistic for every pair, with no tests."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from micscan._errors import refusing_broken_text
from micscan._limits import check_memory
from micscan._settings import Alpha, Orientation, one_of
from micscan.engine.entries.call import Call
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.prepared import slabs
from micscan.engine.jobs.tiles import Tile, cut, scoring_seconds
from micscan.engine.stages.records import describe_result
from micscan.engine.stages.scoring.scores import score
from micscan.engine.stages.scoring.strength import strengthen
from micscan.inputs.table import Table
from micscan.kernels.batches.placing import place
from micscan.results.folder.manifest import Run


@refusing_broken_text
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
    where: Mapping[Hashable, Any] | None = None,
    aggregate_by: str | Sequence[Hashable] | None = None,
    adjust: str | Sequence[Hashable] | None = None,
    adjust_levels: str | Sequence[Hashable] | None = None,
    adjust_smooth: str | Sequence[Hashable] | None = None,
    adjust_depth: bool | str = False,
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
        job = study.job(study.parts[0])
    prepared, values = job.prepared, np.empty((len(down), len(across)))
    first_across = 0 if study.other is None else len(study.data.names)
    places, usable = np.zeros(len(prepared.codes), np.int64), study.parts[0].usable
    places[down] = np.arange(len(down))
    places[first_across + across] = np.arange(len(across))
    values[~usable[down]] = values[:, ~usable[first_across + across]] = np.nan
    tiles, seconds, untested = cut(prepared, job.pairs), scoring_seconds(prepared, job.pairs), 0
    with (
        workers.bar("scoring", job.pairs.size) as bar,
        workers.map(_score, job, statistic, tiles, seconds) as results,
    ):
        for tile, scores in results:
            rows, columns = (places[side] for side in tile.sides)
            place(values, rows, columns, square := tile.spread(scores))
            if study.other is None and not tile.triangle:
                place(values, columns, rows, square.T)
            untested += 0 if tile.in_blocks else int(np.isnan(scores).sum())
            bar.update(tile.pairs.size)
    if study.other is None:
        with workers.bar("diagonal", int(usable.sum())) as bar:
            for slab in slabs(job.pairs.variables, prepared.rows):
                scores = _score(job, statistic, Tile(Listed(slab, slab)))[1]
                values[places[slab], places[slab]] = scores
                bar.update(len(slab))
    frame = pd.DataFrame(values, study.data.names[down], study.tables[-1].names[across], copy=False)
    tested = job.pairs.size - untested
    frame.attrs["micscan"] = describe_result(study, Run(tested, tested, untested))
    return frame


def _numeric(table: Table) -> np.ndarray:
    return np.setdiff1d(np.arange(len(table.names)), list(table.unusable)).astype(np.int64)


def _score(job: Job, statistic: str, tile: Tile) -> tuple[Tile, np.ndarray]:
    found = score(job.prepared, tile)
    if statistic == "mic_e":
        strengthen(job.prepared, tile, found)
    return Tile(tile.pairs, tile.in_blocks), found[statistic]
