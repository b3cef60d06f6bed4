"""`scan`: a scan that streams to a folder, and resumes there."""

import os
from collections.abc import Generator, Hashable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from micscan._errors import MicscanError, refusing_broken_text
from micscan._paths import local_path
from micscan._settings import Alpha, Bound, Correction, Orientation, Paired, true_or_false
from micscan.analysis.reader import Scan, open_scan
from micscan.engine.entries.call import Call
from micscan.engine.running.scheduler import Workers
from micscan.engine.stages import records
from micscan.engine.stages.keeping.on_disk import OnDisk, Place
from micscan.engine.stages.labels import label_table
from micscan.engine.stages.preparing.cautions import warn_of_few_samples, warn_of_one_draw
from micscan.engine.stages.preparing.group_cautions import warn_of_groups
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.rehearsal import warn_of_little_space
from micscan.engine.stages.rows import no_rows
from micscan.engine.stages.stored_sheet import covariate_table, sheet_table
from micscan.engine.stages.totals import Scanned, scan_groups
from micscan.results.folder.claiming import claim
from micscan.results.folder.existing import existing_scan, identity
from micscan.results.folder.layout import CONTEXT, COVARIATES, SAMPLES, VARIABLES
from micscan.results.folder.writer import write_tables


@refusing_broken_text
def scan(
    data: Any,
    out: str | os.PathLike[str],
    other: Any = None,
    *,
    overwrite: bool = False,
    variable_labels: Any = None,
    variables: Orientation | None = None,
    alpha: Alpha = 0.6,
    max_cells: int | None = None,
    c: int = 5,
    fdr: float | None = 0.05,
    correction: Correction = "bh",
    trend: bool = False,
    min_mic: float = 0.0,
    max_correlation: Bound = None,
    min_samples: int | None = None,
    categorical: bool | str | Sequence[Hashable] = False,
    groups: Any = None,
    compare_to: Hashable = None,
    against: Hashable | Sequence[Hashable] | None = None,
    pairs: Any = None,
    paired: Paired = False,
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
) -> Scan:
    """Do what `all_pairs` does, but stream the result to a folder of Parquet files.

    Memory does not grow with the number of pairs. Run again, an interrupted scan resumes and a
    finished one returns at once. The parameters that are not listed here are those of `all_pairs`.
    With `against`, `pairs` or `paired`, a variable that is in no pair is not stored. An adjusted
    scan stores the input's values beside the adjusted ones, and each sample's covariates.

    Parameters
    ----------
    out
        The folder: new, empty, or holding this same scan.
    overwrite
        Replace the scan in `out`, whatever it is. Only files that micscan wrote are removed.
    variable_labels
        As in `all_pairs`. A finished scan takes new labels without being scored again.
    sample_sheet
        As in `all_pairs`. The folder then holds the whole sheet, with the samples' labels, for
        `Scan.explain`, the traits of modules and the colours of plots.

    Returns
    -------
    Scan

    Examples
    --------
    >>> import micscan, numpy as np, tempfile
    >>> table = np.random.default_rng(0).random((100, 4))
    >>> table[:, 3] = np.sin(10 * table[:, 1])
    >>> with tempfile.TemporaryDirectory() as out:
    ...     micscan.scan(table, out).top(1)[["x", "y"]]
       x  y
    0  1  3
    """
    call = Call.checked(locals())
    if not isinstance(out, str | os.PathLike) or out == "":
        raise MicscanError(
            "out must be the path of a folder. The arguments are scan(data, out, other)."
        )
    overwrite = true_or_false("overwrite", overwrite)
    workers, path = call.workers, local_path(out)
    found = existing_scan(path)
    study = call.study()
    warn_of_groups(study)
    warn_of_few_samples(study)
    with workers.clock("preparing"):
        groups, names = records.group_labels(study), records.variable_names(study)
        sheet, labels = sheet_table(study, groups), label_table(study)
        manifest = records.start_manifest(study, records.fingerprints(study, sheet))
        own = labels is not None and variable_labels is None
        manifest = replace(manifest, labels=labels is not None, own_labels=own)
        comparable = records.as_in_folder(study, manifest, None if overwrite else found)
    with claim(path, manifest, comparable, labels, overwrite=overwrite) as folder:
        if folder is not None:
            workers.folder = folder.scratch
            if sheet is not None:
                write_tables(folder.path / SAMPLES, folder.scratch, [sheet])
            with workers.clock("adjusting"):
                study = study.adjusted(workers)
            warn_of_one_draw(study)
            if (covariates := covariate_table(study, groups)) is not None:
                write_tables(folder.path / COVARIATES, folder.scratch, [covariates])
            scanned = _fill(study, Place(folder, identity(manifest), names, groups), workers)
            folder.finish(replace(manifest, run=scanned.run))
            scanned.warn_if_most_pass(study)
    return open_scan(path)


def _fill(study: Study, place: Place, workers: Workers) -> Scanned:
    folder = place.folder
    with workers.clock("preparing"):
        warn_of_little_space(study, place)
    with closing(_variables(study, workers)) as tables:
        write_tables(folder.path / VARIABLES, folder.scratch, tables)
    scanned = scan_groups(study, lambda group, _: OnDisk(place._replace(group=group)), workers)
    if scanned.run.context:
        by_group = (pa.table(each._asdict()) for each in scanned.moments)
        write_tables(folder.path / CONTEXT, folder.scratch, by_group)
    if scanned.run.pairs_kept == 0:
        # Readers need at least one file to learn the columns from.
        place.write("0", no_rows(study.settings), np.zeros(0) if scanned.run.chance else None)
    return scanned


def _variables(study: Study, workers: Workers) -> Generator[pa.Table, None, None]:
    with workers.bar("storing", len(study.names) * len(study.parts), "variables") as bar:
        for table in records.variable_tables(study, with_values=True):
            yield table
            bar.update(len(table))
