"""The flags that say how to read the input files, and reading by them."""

from __future__ import annotations

import argparse
import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from micscan._errors import MicscanError, held_warnings, warn
from micscan._settings import Categorical

if TYPE_CHECKING:
    from micscan.inputs.samples.sheet import Sheet
    from micscan.inputs.table import Table

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}

# Each flag sets the option of `read_table` with the same name, or the one in "dest".
_FLAGS: dict[str, dict[str, Any]] = {
    "variables": {
        "choices": ("columns", "rows"),
        "help": "where the file has its variables (default: columns, unless the format fixes it)",
    },
    "select": {
        **_SEVERAL,
        "metavar": "NAME",
        "help": "keep the variables with these names or labels, in the file's order, or with "
        "--paired in the order given; those of --adjust need not be among them",
    },
    "pattern": {"metavar": "REGEX", "help": "keep the variables whose names match"},
    "most-variable": {"type": int, "metavar": "N", "help": "keep the N with the greatest variance"},
    "samples": {**_SEVERAL, "metavar": "NAME", "help": "keep the samples with these labels"},
    "sample-pattern": {"metavar": "REGEX", "help": "keep the samples whose labels match"},
    "ignore-samples": {**_SEVERAL, "metavar": "NAME", "help": "leave these samples out"},
    "id-column": {"metavar": "NAME", "help": "the column that labels the rows (default: detected)"},
    "no-id-column": {
        "dest": "id-column",
        "action": "store_const",
        "const": False,
        "help": "no column labels the rows",
    },
    "ignore-columns": {**_SEVERAL, "metavar": "NAME", "help": "leave these columns out"},
    "missing": {**_SEVERAL, "metavar": "TEXT", "help": "more spellings of a missing value"},
    "no-header": {"dest": "header", "action": "store_false", "help": "the table has no header"},
    "header-line": {"type": int, "metavar": "N", "help": "the header's line, counted from 1"},
    "separator": {"metavar": "MARK", "help": "a character, 'tab' or 'space' (default: detected)"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "'.' or ',' (default: detected)"},
    "encoding": {"metavar": "NAME", "help": "such as cp1251 or gbk (default: detected)"},
    "sheet": {"metavar": "NAME", "help": "a workbook's sheet, or an R file's object"},
    "layer": {"metavar": "NAME", "help": "a layer or 'raw'; for 10x, a feature type or genome"},
}
_OTHER_HELP = {
    "variables": "where that file has its variables",
    "select": "keep these of its variables, such as one phenotype",
}
_NAMING_COLUMNS = (
    "adjust",
    "adjust_levels",
    "adjust_smooth",
    "where",
    "aggregate_by",
    "group_column",
)
_FLAG_IN_MESSAGE = re.compile(f"--({'|'.join(_FLAGS)})\\b")


class Design(NamedTuple):
    """What the flags name, ready for a scan. The tables' notes say how they were read."""

    data: Table
    other: Table | None
    groups: Any
    sheet: Sheet | None


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read_input` uses."""
    group = parser.add_argument_group(
        "reading the input",
        "In any flag that takes several names, @FILE stands for the names in that file.",
    )
    _add_reading_flags(group, "")
    group.add_argument(
        "--sample-sheet",
        metavar="FILE",
        help="one row for each sample, for --adjust, --group-column and colours; a scan's folder "
        "then holds it, for explain and modules",
    )
    group.add_argument(
        "--sample-column",
        metavar="NAME",
        help="the column of sample labels in a sheet or a second table (default: detected)",
    )


def add_other_flags(parser: argparse.ArgumentParser, title: str, purpose: str) -> Any:
    """Add the flags that `read_other` uses, and return their group."""
    group = parser.add_argument_group(
        title, "Every flag for reading the input has an --other- form, such as --other-id-column."
    )
    group.add_argument("--other", metavar="FILE", help=purpose)
    _add_reading_flags(group, "other-")
    return group


def add_design_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read_design` uses beyond those."""
    purpose = "scan each variable of the input against each of this file"
    group = add_other_flags(parser, "a second table, and groups of samples", purpose)
    group.add_argument(
        "--groups", metavar="SHEET", help="scan each group of samples apart, by this sample sheet"
    )
    group.add_argument(
        "--group-column",
        action="append",
        metavar="COLUMN",
        help="the column of groups in --groups, or else found as for --adjust; repeat it for a "
        "group for each combination",
    )


def _add_reading_flags(group: Any, prefix: str) -> None:
    for flag, settings in _FLAGS.items():
        own = {"dest": _destination(flag, prefix.replace("-", "_"))}
        if prefix:
            own["help"] = _OTHER_HELP.get(flag, argparse.SUPPRESS)
        group.add_argument(f"--{prefix}{flag}", **settings | own)


def _destination(flag: str, prefix: str) -> str:
    return prefix + _FLAGS[flag].get("dest", flag).replace("-", "_")


def _options(args: argparse.Namespace, prefix: str) -> dict[str, Any]:
    return {_destination(flag, ""): getattr(args, _destination(flag, prefix)) for flag in _FLAGS}


def _read(
    path: str,
    args: argparse.Namespace,
    prefix: str,
    categorical: Categorical,
    data: Table | None = None,
) -> Table:
    """One table. It keeps the covariates that neither a sheet nor `data` has, selected or not."""
    from micscan.inputs.files.dispatch import read_encoded
    from micscan.inputs.files.lists import read_grids
    from micscan.inputs.files.options import Reading
    from micscan.inputs.listing import Lists

    flags = () if args.sample_sheet else _NAMING_COLUMNS
    covariates = {name for flag in flags for name in getattr(args, flag, None) or ()}
    if flags and isinstance(totals := getattr(args, "adjust_depth", False), str):
        covariates.add(totals)
    if data is not None:
        known = {*data.names, *(() if data.annotation is None else data.annotation)}
        covariates = set(Lists(read_grids).possible(covariates, known)) - known
    labels = None
    if getattr(args, "variable_labels", None) is not None:
        # With two tables, they may all be the other's.
        labels = partial(args.variable_labels.of_one, needed=getattr(args, "other", None) is None)
    reading = Reading.checked(
        **_options(args, prefix),
        categorical=categorical,
        covariates=tuple(covariates),
        labels=labels,
        in_order=getattr(args, "paired", False) is True,
    )
    return read_encoded(path, reading)


def read_input(args: argparse.Namespace, categorical: Categorical = False) -> Table:
    """The table at `args.input`."""
    return _read(args.input, args, "", categorical)


def read_other(
    args: argparse.Namespace, categorical: Categorical = False, data: Table | None = None
) -> Table | None:
    """The table of --other, if there is one. Its messages name the --other- flags."""
    options = _options(args, "other_")
    if args.other is None:
        if not options.pop("header") or any(value is not None for value in options.values()):
            raise MicscanError("The --other- flags describe a second table. Give it with --other.")
        return None
    if args.other == "-" == args.input:
        raise MicscanError("Only one table can come from standard input. Give --other a path.")
    try:
        with held_warnings() as held:
            table = _read(args.other, args, "other_", categorical, data)
    except MicscanError as error:
        raise MicscanError(_for_other(str(error))) from error
    for message in held:
        warn(f"{args.other}: {_for_other(message)}")
    return table


def _for_other(message: str) -> str:
    return _FLAG_IN_MESSAGE.sub(r"--other-\1", message)


def read_design(args: argparse.Namespace, categorical: Categorical = False) -> Design:
    """Every file that the command names, with the columns that label their samples settled.

    `args.variable_labels` becomes what a scan takes, so that its file is read only once.
    """
    from micscan.inputs.files.lists import GivenLabels
    from micscan.inputs.samples.matching import label_both, label_samples
    from micscan.inputs.samples.sheet import read_sheet

    if getattr(args, "variable_labels", None) is not None:
        args.variable_labels = GivenLabels(args.variable_labels)
    # Sheets are small, so a fault in one is found before the table is read.
    named = args.sample_column
    sheet, grouping = (
        None if path is None else replace(read_sheet(path), label_column=named)
        for path in (args.sample_sheet, getattr(args, "groups", None))
    )
    data = read_input(args, categorical)
    other = read_other(args, categorical, data) if hasattr(args, "other") else None
    data = label_samples(data, named, other=other, groups=grouping, sheet=sheet)
    if other is not None:
        data, other = label_both(data, other, named)
        _refuse_crossed(data, other, args)
    columns = tuple(dict.fromkeys(getattr(args, "group_column", None) or ()))
    groups = (columns or None) if grouping is None else _groups(data, grouping, columns)
    return Design(data, other, groups, sheet)


def _refuse_crossed(data: Table, other: Table, args: argparse.Namespace) -> None:
    """One table's variables are the other's samples: name the flag that turns one of them."""
    if data.samples is None or other.samples is None or data.samples.isin(other.samples).any():
        return
    sides = [
        (other, data, args.other, "--other-variables", args.other_variables),
        (data, other, args.input, "--variables", args.variables),
    ]
    # Where either could be turned, it is the one whose orientation was not given.
    for table, rest, path, flag, given in sorted(sides, key=lambda side: side[-1] is not None):
        samples = () if rest.samples is None else rest.samples
        if 2 * table.names.isin(samples).sum() > min(len(table.names), len(samples)):
            raise MicscanError(
                f"The two tables have no sample in common, but the variables of {path} are named "
                f"like the other's samples. Set {flag} {'columns' if given == 'rows' else 'rows'}."
            )


def _groups(data: Table, sheet: Sheet, columns: tuple[str, ...]) -> list[Any]:
    """Each sample's group, from the sheet of --groups."""
    from micscan.inputs.samples.groups import column_of_groups, combined

    if len(columns) > 1:
        each = {n: column_of_groups(data, replace(sheet, group_column=n), None) for n in columns}
        return combined(each)[0].tolist()
    named = replace(sheet, group_column=columns[0] if columns else None)
    return column_of_groups(data, named, None).tolist()
