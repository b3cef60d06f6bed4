"""`all_pairs`: a scan whose result is a DataFrame."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError, refusing_broken_text
from micscan._settings import Alpha, Bound, Correction, Orientation, Paired, RankBy, whole_number
from micscan.engine.entries.call import Call
from micscan.engine.jobs.by_pair import ByPair, size
from micscan.engine.stages.keeping.in_memory import check_rows
from micscan.engine.stages.keeping.rescored import store_for
from micscan.engine.stages.labels import labels_of
from micscan.engine.stages.preparing.cautions import warn_of_few_samples, warn_of_one_draw
from micscan.engine.stages.preparing.group_cautions import warn_of_groups
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.records import describe_result
from micscan.engine.stages.shortlist import Shortlist, rank
from micscan.engine.stages.totals import scan_groups
from micscan.results.columns import COLUMNS
from micscan.results.queries.excess import NOT_COMPARED
from micscan.results.queries.selection import checked_ranking


@refusing_broken_text
def all_pairs(
    data: Any,
    other: Any = None,
    *,
    top: int | None = None,
    top_per_variable: int | None = None,
    rank_by: RankBy | None = None,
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
) -> pd.DataFrame:
    """Test every pair of variables with TICe, and rank those that pass by MICe.

    Parameters
    ----------
    data
        A pandas DataFrame, a 2-D array, a Polars or Arrow table, a SciPy sparse matrix, an
        AnnData, or the path of a file.
    other
        One of those, a Series or a 1-D array. Each variable of `data` is then paired with each
        of `other`. Labelled samples are matched by label.
    top
        Return only this many of the best pairs. It applies after `top_per_variable`.
    top_per_variable
        Return only the pairs that are among this many best of either of their variables, within
        their group.
    rank_by
        "mic_e"; "p_value"; "excess", which is MICe less what chance gives a pair with its rows and
        ties; or "context", which is how far its TICe stands out among the scored pairs of its two
        variables. By default "mic_e", and with `compare_to` "p_value". With `top` or
        `top_per_variable`, context makes this function score over a million pairs twice, since it
        is not known until all are scored. `scan` scores them once.
    variable_labels
        A label for each name, such as a gene's symbol: a mapping, a Series, a frame or a file,
        or the name of a column of an AnnData's `var`. Labels may repeat or be missing. They serve
        as names in `against` and `pairs`, as do the input's own symbols.
    variables
        "columns" or "rows", for `data` and `other` alike. By default columns, unless a file's
        format fixes it.
    alpha
        A grid over n samples has at most `n ** alpha` cells. "auto" lowers the exponent as n grows.
    max_cells
        That number of cells, given directly.
    c
        Candidate cuts for each bin of the optimised variable. More is slower and nearer the exact
        value.
    fdr
        Keep the pairs with `q_value <= fdr`. None keeps every tested pair.
    correction
        "bh", "by", "storey", "holm", "bonferroni" or "none", over all tested pairs.
    trend
        Keep a pair that passes either TICe's test or Spearman's, with one false discovery rate
        for the list: `p_value` is twice the smaller of `p_tic` and `p_trend`, or the larger if that
        is less. Spearman's has more power on weak monotone relationships.
    min_mic
        Leave out pairs with a lower MICe. They still count as tests.
    max_correlation
        "either" returns what correlation misses: it leaves out the pairs that Spearman's test or
        Pearson's alone would keep at this `fdr` (0.05 if that is None) and `correction`. "auto"
        leaves out only Spearman's. A number returns the pairs with weak correlation: a Spearman
        coefficient of at most this size, or none. Those left out count as tests with p = 1, so
        `fdr` holds for what is returned. It does not hold for a finished result that is filtered
        by `spearman`.
    min_samples
        A pair with fewer complete rows is not tested. By default a quarter of the rows, within
        4 to 50.
    categorical
        True tests text and unordered categorical variables too, which are otherwise skipped. A
        name or a list of names tests just those, which may be numeric codes or ordered
        categoricals. See the notes below.
    groups
        Each group gets an independent scan, with its own correction. Give the name of a column,
        which is found as those of `adjust` are, or a tuple of names, whose values are joined as in
        "B/male". Or give a label for each sample: a Series, a mapping, a list in the order of
        `data`, or a frame or a file with a column of sample labels and one of groups.
    compare_to
        The label of one of the `groups`. Each pair is then tested for whether its relationship in
        each other group differs from that in this one. See the notes below.
    against
        Test only these variables of `data`, against all of it. Not with `other`.
    pairs
        Test only these pairs of names: tuples, or the first two columns of a frame or a file,
        whose header is optional, or a result. With `other`, the second name is from it. Pairs with
        an unknown name are left out, with one warning.
    paired
        True tests only the i-th variable of `data` with the i-th of `other`, and "name" each
        variable with its namesake there.
    sample_sheet
        One row for each sample, matched by label: a frame, a Series, an AnnData (its `obs`) or a
        path.
    sample_column
        The column of sample labels in `other`, `groups`, `sample_sheet` or `data`. By default it
        is the one that overlaps the other side's labels.
    where
        Use only the samples that have one of these values in each of these columns, as in
        `{"cell_type": ["B", "T"], "visit": 1}`. Columns are found as those of `adjust` are.
    aggregate_by
        Make one sample of all those that share their values of these columns, such as a subject's
        visits or a donor's cells of one type. It has the mean of their values, or with
        `adjust_depth` the sum of their counts. The sheet and `other` follow, but for text that
        differs among them. The order is `where`, `aggregate_by`, `groups`, adjusting.
    adjust
        Ask whether pairs are dependent among samples that are alike in these columns of
        `sample_sheet`. With no sheet they are columns of the input's own annotation, or else
        variables of `data` or `other`, which are then left out. `spearman` and `p_trend` are
        then of residuals, and `mic_e` is the strength among like samples.
    adjust_levels
        Columns to adjust for as levels whatever their values, such as numbered subjects.
    adjust_smooth
        Columns to adjust for as smooth trends, however few their values.
    adjust_depth
        For raw counts in `data`: also adjust them for each sample's total over all its variables.
        For a table that holds only some of the genes, give the name of a column of known totals,
        which is found as those of `adjust` are.
    adjust_components
        Also adjust for this many principal components of `data`, after the other covariates.
    adjust_draws
        Adjust this many times and average the scores. For TICe, adjusting breaks ties at random,
        so on sparse data more draws find more of the pairs that `trend` does not.
    seed
        Fixes the shuffles behind the p-values, and the adjusting.
    n_jobs
        Worker processes. -1 is every core, and None follows `joblib.parallel_config`, with one
        worker outside it. A job of a second or so stays in the calling process. The result does
        not depend on it.
    progress
        Whether to show a bar. By default, on a terminal or in a notebook.

    Returns
    -------
    pandas.DataFrame
        Columns `x, y, mic_e, tic_e, p_value, q_value, pearson, spearman, n`, after `group` where
        there are groups. `trend` adds `p_tic, p_trend`, `rank_by` may add `context` or
        `mic_excess`, and labels add `x_label, y_label`. Rows are ranked by `rank_by`, then `mic_e`,
        `tic_e` and input order. `attrs["micscan"]` holds the same as `Scan.info`.

    Notes
    -----
    **Skipped variables.** One warning counts the variables that are neither numbers nor tested
    categories, are constant (also within every block of the covariates), or have fewer than
    `min_samples` values.

    **Chosen pairs.** With `against`, `pairs` or `paired`, each pair is tested once, with the
    scores and the `x` and `y` that a full scan gives it. The correction is over these pairs.
    Depth and components still come from the whole table.

    **Comparing groups.** With `compare_to`, `p_value` and `q_value` are of the difference, and the
    other columns describe the row's group. The result gains `mic_e_ref, spearman_ref, n_ref` of the
    reference, and `differs`, which is "trend" or "shape". Rows with one p are in input order.
    `min_mic` is met in either group. Each group needs 10 samples. Categories of three or more
    levels are skipped, and `trend` and `max_correlation` are refused.

    **Categories.**

    - Two levels are scored as 0 and 1. With more, the levels are the bins.
    - Two levels have a `spearman`, so `trend` and `max_correlation` apply to them. The later in
      sorted order is the higher, as in plots: "yes" is above "No", and "b10" above "b2".
    - With more levels `spearman` is NaN, and `max_correlation` never leaves the pair out.
      `pearson` is NaN for every category.
    - But for that sign, the names and the order of the levels change no score or p-value.
    - Every distinct text is a level, so `Aa` is not `aa`. An empty text is missing.
    - A variable with more than 256 levels, or with three or more and under 5 values for each, is
      skipped as an identifier. With `groups`, that is judged in each.
    - An ordered categorical is a number unless `categorical` names it.
    - Categories can be adjusted for every kind of covariate. They add nothing to depth or to the
      components.

    Examples
    --------
    >>> import micscan, numpy as np, pandas as pd
    >>> table = pd.DataFrame(np.random.default_rng(0).random((100, 3)), columns=["a", "b", "c"])
    >>> table["wave"] = np.sin(10 * table["b"])
    >>> micscan.all_pairs(table)[["x", "y", "n"]]
       x     y    n
    0  b  wave  100

    One variable against the rest, and a table against a phenotype within each of two groups:

    >>> micscan.all_pairs(table, against="b").attrs["micscan"]["pairs_tested"]
    3
    >>> found = micscan.all_pairs(table[["a", "b"]], table["wave"], groups=["liver", "lung"] * 50)
    >>> found.attrs["micscan"]["pairs_tested"]
    4
    """
    call = Call.checked(locals())
    shortlist = Shortlist(
        None if top is None else whole_number("top", top, 1),
        None if top_per_variable is None else whole_number("top_per_variable", top_per_variable, 1),
        checked_ranking(rank_by) or call.settings.ranking,
    )
    if rank_by == "excess" and call.settings.compares:
        raise MicscanError(NOT_COMPARED)
    settings, workers, study = call.settings, call.workers, call.study()
    warn_of_groups(study)
    warn_of_few_samples(study)
    if rank_by == "context" and (reason := study.why_no_context()):
        raise MicscanError(reason)
    labels = None if variable_labels is None else labels_of(study.tables)
    if settings.fdr is None and settings.min_mic == 0 and shortlist.per_variable is None:
        count = sum(map(study.pairs, study.parts))
        check_rows(min(count, shortlist.top or count))
    with workers.clock("adjusting"):
        study = study.adjusted(workers)
    warn_of_one_draw(study)
    scanned = scan_groups(study, lambda _, job: store_for(job, shortlist), workers)
    with workers.clock("ranking"):
        frame = _to_frame(study, scanned.rows, shortlist, labels)
    scanned.warn_if_most_pass(study)
    frame.attrs["micscan"] = describe_result(study, replace(scanned.run, pairs_kept=len(frame)))
    return frame


def _to_frame(
    study: Study, found: list[ByPair], shortlist: Shortlist, labels: pa.Array | None
) -> pd.DataFrame:
    group = np.repeat(np.arange(len(found), dtype=np.int32), list(map(size, found)))
    columns = {name: np.concatenate([rows.pop(name) for rows in found]) for name in list(found[0])}
    order = rank(columns | {"group": group}, shortlist.rank_by)[: shortlist.top]
    for name, column in columns.items():
        words = COLUMNS[name].kind.words
        columns[name] = np.array(words, object)[column[order]] if words else column[order]
    if labels is not None:
        columns |= {f"{end}_label": labels.take(columns[end]).to_pandas() for end in "xy"}
    first_y = 0 if study.other is None else len(study.data.names)
    columns["x"] = study.data.names.to_flat_index().take(columns["x"])
    columns["y"] = study.tables[-1].names.to_flat_index().take(columns["y"] - first_y)
    if study.grouped:
        groups = pd.Index([part.label for part in study.parts], tupleize_cols=False)
        columns = {"group": groups.take(group[order])} | columns
    return pd.DataFrame(columns, copy=False)
