"""`micscan pair`."""

from argparse import Namespace

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import MIN_ROWS
from micscan._pair import PairScore
from micscan._settings import Resolution, Settings
from micscan.adjusting.one_pair import adjust_pair
from micscan.adjusting.sources import gather
from micscan.adjusting.tables import Adjusted
from micscan.categories.choosing import as_text, tested_levels, with_categories
from micscan.categories.vectors import Origin
from micscan.cli.figures import Given, drawing_flags, figure_for, plot_scored_pair
from micscan.cli.flags import categorical_in
from micscan.cli.printing import on_terminal, say
from micscan.cli.reading import read_design
from micscan.cli.tables import print_rows
from micscan.engine.entries.call import request_in, spelled_out
from micscan.engine.jobs.job import make_job
from micscan.engine.jobs.pairs import Listed
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.labels import labels_of
from micscan.engine.stages.scoring.strength import strengthen
from micscan.engine.stages.testing.alone import p_value_alone
from micscan.engine.stages.testing.samplers import has_lost_freedom
from micscan.inputs.column_names import find
from micscan.inputs.name_lists import variables_of, with_labels
from micscan.inputs.samples.matching import sheet_for
from micscan.inputs.samples.one_pair import CompletePair, complete_pair
from micscan.inputs.table import Table
from micscan.results.describing.summary import in_words

_NULL_SECONDS = 1.0


def pair(args: Namespace) -> None:
    resolution = Resolution.checked(args.alpha, args.max_cells, args.c)
    figure = figure_for(args.plot, **drawing_flags(args))
    request = request_in(vars(args))
    for name in {args.x, args.y} & {*request.columns, request.depth_column}:
        raise MicscanError(f"{name!r} is one of the pair, so it cannot be in --adjust too.")
    table, _, _, sheet = read_design(args, categorical_in(args))
    for note in table.notes:
        say(note)
    (table,) = with_labels([table], args.variable_labels)
    vars(args).update(spelled_out(vars(args), [table], sheet))
    request, categorical = request_in(vars(args)), categorical_in(args)
    rows = None if sheet is None else sheet_for(table, sheet)
    columns = {flag: _column(flag, vars(args)[flag], table, rows) for flag in ("color", "by")}
    labels = _labels(table)
    (table,) = as_text([table], categorical)
    if request:
        (table,), covariates = gather(request, [table], rows)
    (table,) = with_categories([table], categorical)
    x, y = _position(table, args.x), _position(table, args.y)
    names = str(table.names[x]), str(table.names[y])
    called = [_called(name, labels) for name in names]
    given = Given(table, (x, y), called, covariates if request else None, columns)
    if request:
        table, known, adjusted = adjust_pair(table, x, y, covariates, args.seed)
        columns.update({flag: own.iloc[known] for flag, own in columns.items() if own is not None})
    levels, present = tested_levels(table), table.codes[[x, y]].all(axis=0)
    score = PairScore(
        _complete(table, x, y), resolution, args.method, (levels.get(x), levels.get(y))
    )
    if request:
        score._adjustment = covariates.describe([covariates.take(known)])
        if request.depth_column is not None:
            score._adjustment["depth_column"] = request.depth_column
        say(f"Adjusted for {in_words(score._adjustment)}")
        _as_in_a_scan(score, table, (x, y), adjusted, args.seed)
    score._origin = Origin(present.size, None, np.flatnonzero(present))
    _print(score, [labels.get(name, "") for name in names] if args.variable_labels else [])
    if figure is not None:
        plot_scored_pair(score, given, figure, args)


def _as_in_a_scan(
    score: PairScore, table: Table, ends: tuple[int, int], adjusted: Adjusted, seed: int
) -> None:
    """Give an adjusted pair its strength among like samples, and a null that knows of the fit."""
    settings = Settings(score._resolution, min_samples=MIN_ROWS, seed=seed)
    pair, usable = (
        Listed(*np.sort(ends).astype(np.int32)[:, None]),
        np.zeros(len(table.names), bool),
    )
    usable[list(ends)] = True
    job = make_job([table], usable, settings, pair, adjusted)
    found = {"mic_e": np.array([score.mic_e]), "n": np.array([score.n])}
    strengthen(job.prepared, Tile(pair), found)
    score.mic_e, score._free = (
        float(found["mic_e"][0]),
        float(np.mean(job.prepared.shrinkage(*pair))),
    )
    if score._method == "clumped" and has_lost_freedom(job.prepared, np.column_stack(pair)):
        score.p_value = p_value_alone(job, pair, _NULL_SECONDS)


def _print(score: PairScore, labels: list[str]) -> None:
    digits = ".4g" if on_terminal() else ""
    rows = [("x", score.data.x_name), ("y", score.data.y_name), ("n", score.n)]
    for name in ("mic_e", "tic_e", "p_value", "mas", "mev", "mcn"):
        rows.append((name, format(getattr(score, name), digits)))
    for name, cuts, levels in zip("xy", score.grid, score.levels, strict=True):
        if levels is None:
            rows.append((f"{name}_cuts", f"[{' '.join(format(cut, digits) for cut in cuts)}]"))
        else:
            rows.append((f"{name}_levels", f"[{' | '.join(sorted(map(str, cuts)))}]"))
    print_rows([*rows, *zip(("x_label", "y_label"), labels, strict=False)])


def _column(
    flag: str, name: str | None, table: Table, sheet: pd.DataFrame | None
) -> pd.Series | None:
    """A column of the sheet, or with no sheet, of the input's annotation or of the input."""
    if name is None:
        return None
    frame = table.annotation if sheet is None else sheet
    columns = {} if frame is None else {str(key): column for key, column in frame.items()}
    variables = list(map(str, table.names)) if sheet is None else []
    at = find(name, [*columns, *variables], f"column for --{flag}") - len(columns)
    values = columns[name].array if at < 0 else table.categories.get(at, table.values(at))
    return pd.Series(values, name=name)


def _complete(table: Table, x: int, y: int) -> CompletePair:
    """Scored on the codes, as in a scan: they keep apart what float64 values may not."""
    x_name, y_name = str(table.names[x]), str(table.names[y])
    x_codes, y_codes = (np.where(table.codes[v], table.codes[v], np.nan) for v in (x, y))
    complete = complete_pair(pd.Series(x_codes, name=x_name), pd.Series(y_codes, name=y_name))
    present = np.isfinite(x_codes + y_codes)
    return complete._replace(x_values=table.values(x)[present], y_values=table.values(y)[present])


def _labels(table: Table) -> dict[str, str]:
    """By name, for the variables that have one."""
    if (found := labels_of([table])) is None:
        return {}
    return {str(name): own for name, own in zip(table.names, found.to_pylist(), strict=True) if own}


def _called(name: str, labels: dict[str, str]) -> str:
    """Its label, which the name follows if another variable has that too."""
    label = labels.get(name, name)
    return f"{label} ({name})" if list(labels.values()).count(label) > 1 else label


def _position(table: Table, name: str) -> int:
    """That of the variable with this name, or else with this label."""
    position = variables_of(table).one(name, f"The table has no variable {name!r}.")
    if position in table.unusable:
        levels = ", or test its levels with --categorical" * (position in table.categories)
        raise MicscanError(
            f"{name!r} is {table.unusable[position]}. Choose a numeric variable{levels}."
        )
    return position
