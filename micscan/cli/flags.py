"""The groups of flags that say what to compute and what to print."""

import argparse
from collections.abc import Callable
from typing import Any, get_args

from micscan._settings import (
    CORRELATION_TESTS,
    Categorical,
    Correction,
    RankBy,
    Resolution,
    Settings,
    checked_categorical,
)

_NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}


class _Where(argparse.Action):
    """Gathers each column's values. Only the column can tell whether a comma is part of one."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        column, _, text = values.partition("=")
        if not column or not text or column[-1] in "<>!" or text[0] == "=":
            raise argparse.ArgumentError(self, f"give COLUMN=VALUE[,VALUE], not {values!r}")
        namespace.where = namespace.where or {}
        namespace.where.setdefault(column, []).append(text)


def add_samples(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "which samples are scanned",
        "Columns are found as for --adjust. Choosing comes first, then aggregating, then groups.",
    )
    group.add_argument(
        "--where",
        action=_Where,
        metavar="COLUMN=VALUE[,VALUE]",
        help="only the samples with one of these values; repeat it for more columns",
    )
    group.add_argument(
        "--aggregate-by",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="one sample for each combination of these, such as a subject: the mean of its "
        "values, or with --adjust-depth the sum of its counts",
    )


def add_testing(parser: argparse.ArgumentParser) -> None:
    add_samples(parser)
    group = parser.add_argument_group("which pairs are tested and kept")
    choose = group.add_mutually_exclusive_group().add_argument
    choose("--against", **_NAMES, help="only these variables, against all of the input")
    choose(
        "--pairs",
        metavar="FILE",
        help="only the pairs named in its first two columns; with --other, in that order",
    )
    choose(
        "--paired", action="store_true", help="with --other: only the i-th variable of each side"
    )
    choose(
        "--paired-by-name",
        dest="paired",
        action="store_const",
        const="name",
        help="with --other: only each variable with its namesake",
    )
    group.add_argument(
        "--min-samples",
        type=int,
        metavar="N",
        help="complete rows that a pair needs (default: a quarter of the rows, within 4 to 50)",
    )
    keep = group.add_mutually_exclusive_group()
    keep.add_argument(
        "--fdr",
        type=float,
        default=Settings.fdr,
        metavar="Q",
        help="keep pairs whose q-value is at most this (default %(default)s)",
    )
    keep.add_argument("--keep-all", action="store_true", help="keep pairs whatever their q-value")
    group.add_argument(
        "--correction",
        choices=get_args(Correction),
        default=Settings.correction,
        help="the correction for multiple tests (default %(default)s)",
    )
    group.add_argument(
        "--trend",
        action="store_true",
        help="also keep what Spearman's test finds, with one false discovery rate for the list",
    )
    group.add_argument(
        "--min-mic",
        type=float,
        default=Settings.min_mic,
        metavar="M",
        help="drop pairs with a lower MICe; they still count as tests",
    )
    group.add_argument(
        "--max-correlation",
        type=_number_or(*CORRELATION_TESTS),
        metavar="R",
        help="with either, keep only the pairs that both Spearman's and Pearson's test miss; with "
        "auto, that Spearman's misses; with a number, those with Spearman from -R to R; the others "
        "count as tests with p = 1",
    )
    group.add_argument(
        "--compare-to",
        metavar="LABEL",
        help="test whether each pair's relationship in each other group differs from that in the "
        "group with this label",
    )
    add_categorical(group)
    group.add_argument(
        "--seed",
        type=int,
        default=Settings.seed,
        metavar="N",
        help="fixes the draws behind the p-values and the adjusting (default %(default)s)",
    )


def add_categorical(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--categorical",
        nargs="*",
        action="extend",
        metavar="NAME",
        help="test text as unordered levels; with names, just those variables, which may be codes",
    )


def categorical_in(args: argparse.Namespace) -> Categorical:
    """What --categorical asks for. Alone, it takes all text."""
    return args.categorical == [] or checked_categorical(args.categorical)


class _AdjustDepth(argparse.Action):
    """Sets True, unless --depth-column has already named the totals."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        if namespace.adjust_depth is False:
            namespace.adjust_depth = True


def add_adjusting(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("adjusting, to compare only samples that are alike")
    group.add_argument(
        "--adjust",
        **_NAMES,
        help="columns of --sample-sheet, or else of the input's annotation or of the input",
    )
    group.add_argument(
        "--adjust-levels", **_NAMES, help="as --adjust, but as levels: numbered subjects, say"
    )
    group.add_argument(
        "--adjust-smooth", **_NAMES, help="as --adjust, but as trends however few their values"
    )
    group.add_argument(
        "--adjust-depth",
        action=_AdjustDepth,
        nargs=0,
        default=False,
        help="for raw counts: each sample's total, taken before any variables are selected",
    )
    group.add_argument(
        "--depth-column",
        dest="adjust_depth",
        default=False,
        metavar="COLUMN",
        help="as --adjust-depth, with the totals in this column, which is found as for --adjust: "
        "for a table that holds only some of the genes",
    )
    group.add_argument(
        "--adjust-components",
        type=at_least(0),
        default=0,
        metavar="K",
        help="the first K principal components, which stand for what was not recorded",
    )
    return group


def add_labels(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--variable-labels",
        metavar="FILE",
        help="names, and labels such as gene symbols, in two columns; or, in place of a file, "
        "the name of a column of an AnnData's var",
    )


def add_draws(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--adjust-draws",
        type=at_least(1),
        default=Settings.adjust_draws,
        metavar="R",
        help="adjust R times and average the scores, to steady TICe on sparse data (default 1)",
    )


def add_resolution(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("which grids are searched")
    group.add_argument(
        "--alpha",
        type=_number_or("auto"),
        default=Resolution.alpha,
        metavar="A",
        help="up to n**A cells for n rows (default %(default)s); auto lowers A as n grows",
    )
    group.add_argument("--max-cells", type=int, metavar="N", help="the most cells, given directly")
    group.add_argument(
        "--c",
        type=int,
        default=Resolution.c,
        metavar="N",
        help="candidate cuts for each bin (default %(default)s)",
    )
    return group


def add_selection(group: argparse._ActionsContainer, default: str) -> None:
    group.add_argument(
        "-n", "--top", type=at_least(0), metavar="N", help=f"the most pairs (default {default})"
    )
    group.add_argument(
        "--top-per-variable",
        type=at_least(1),
        metavar="K",
        help="each variable's K best pairs: all of these, unless --top is given",
    )
    group.add_argument(
        "--rank-by",
        choices=get_args(RankBy),
        help="MICe; its excess over chance, for pairs of unlike n or ties; context: how far a pair "
        "stands out among its variables' pairs; or the p-value (default mic_e, and with "
        "--compare-to p_value)",
    )


def _number_or(*words: Any) -> Callable[[str], float | str]:
    def number(text: str) -> float | str:
        try:
            return text if text in words else float(text)
        except ValueError:
            choices = " or ".join(words)
            raise argparse.ArgumentTypeError(f"give a number or {choices}, not {text!r}") from None

    return number


def at_least(least: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not (text.isdecimal() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"give a whole number from {least} up, not {text!r}")
        return int(text)

    return count
