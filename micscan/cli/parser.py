"""The commands and their flags. The manual's reference is generated from these help texts."""

import argparse
import re
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn

from micscan._errors import MicscanError
from micscan._settings import Settings
from micscan._version import __version__
from micscan.cli.figures import (
    add_modules_plot,
    add_pair_plot,
    add_pairs_plot,
    add_replication_plot,
    add_values,
)
from micscan.cli.flags import (
    add_adjusting,
    add_categorical,
    add_draws,
    add_labels,
    add_resolution,
    add_samples,
    add_selection,
    add_testing,
    at_least,
)
from micscan.cli.reading import add_design_flags, add_input_flags, add_other_flags

_ABOUT = """\
For example:

    micscan scan genes.tsv --variables rows --trend -o genes.scan
    micscan report genes.scan

"micscan COMMAND --help" lists a command's flags, which must be spelled in full.
"python -m micscan" is the same program.

Data goes to standard output. Messages, warnings and the progress bar go to
standard error. On a terminal, tables are aligned, numbers rounded and long names
shortened. In a pipe or a file they are UTF-8 TSV with every digit, exactly as
"micscan export" writes it.

Exit codes:

    0    done, also when no pair passed
    2    a wrong flag, unreadable input, a full disk or the like; one line says why
    130  Ctrl-C
    141  the reader of a pipe stopped early, as head does; nothing is printed"""


class _Formatter(argparse.HelpFormatter):
    def _fill_text(self, text: str, width: int, indent: str) -> str:
        """Wrap each paragraph by itself, and leave the indented ones as they are."""
        wrapper = textwrap.TextWrapper(
            width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
        )
        paragraphs = text.split("\n\n")
        return "\n\n".join(each if each[0] == " " else wrapper.fill(each) for each in paragraphs)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=_Formatter, **options)

    _takes_lists = False

    def error(self, message: str) -> NoReturn:
        if self._takes_lists and re.search(r"required: (?!-)", message):
            message += ". Put them before any flag that takes several names"
        raise MicscanError(f'{message}. See "{self.prog} --help".')

    def parse_known_args(self, *args: Any, **options: Any) -> Any:
        """Let the command itself refuse a strange flag, so that the error names its help."""
        given = args[0] if args and args[0] else ()
        lists = [each for each in self._actions if each.nargs in ("*", "+")]
        self._takes_lists = any(flag in given for each in lists for flag in each.option_strings)
        parsed, strange = super().parse_known_args(*args, **options)
        if strange:
            self.error(f"unrecognized arguments: {' '.join(strange)}")
        return parsed, strange


def build_parser() -> argparse.ArgumentParser:
    """The parser. `run` in what it parses names the command's module and function."""
    parser = _Parser(
        prog="micscan",
        description="Find the strongest relationships of any shape among all pairs of variables.",
        epilog=_ABOUT,
    )
    parser.add_argument("--version", action="version", version=f"micscan {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module, add_flags, purpose in (
        ("scan", "scanning", _scan, "score every pair of a table's variables into a folder"),
        ("top", "browsing", _top, "print a scan's best pairs"),
        ("export", "browsing", _export, "write a scan's ranked pairs to one file"),
        ("info", "browsing", _info, "print a scan's settings, covariates and counts"),
        ("modules", "modules", _modules, "find groups of variables that move together"),
        ("explain", "explaining", _explain, "find the column of the sheet that explains a pair"),
        ("replicate", "replicating", _replicate, "try a scan's pairs and modules in another table"),
        ("pair", "one_pair", _pair, "score one pair of a table's variables"),
        ("report", "browsing", _report, "write an HTML page with a scan's best pairs and plots"),
    ):
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        command.set_defaults(run=(module, name))
        add_flags(command)
    return parser


def _scan(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT -o OUT [flags]"
    parser.epilog = """\
The command says how it read INPUT, scans it, and prints the best pairs. The folder holds every
pair that was kept. Run again, it resumes an interrupted scan, or prints a finished one's best
pairs. Flags mean what the same options of micscan.all_pairs do. Put INPUT before any flag that
takes several names.

For example, genes against one column of a sample sheet, and then one scan for each tissue among
samples of like age:

    micscan scan genes.tsv --variables rows --trend -o age.scan \\
        --other samples.csv --other-select age
    micscan scan genes.tsv --variables rows --trend -o tissues.scan \\
        --sample-sheet samples.csv --group-column tissue --adjust age"""
    _input(parser)
    parser.add_argument("-o", "--out", help="the folder to write: new, empty, or holding this scan")
    add_labels(parser)
    add_design_flags(parser)
    add_draws(add_adjusting(parser))
    add_resolution(parser)
    add_testing(parser)
    add_selection(parser.add_argument_group("what is printed at the end"), "10")
    add = parser.add_argument_group("running").add_argument
    add("--overwrite", action="store_true", help="replace the scan in OUT; omit it to resume")
    add(
        "--dry-run",
        action="store_true",
        help="print the number of pairs and estimates of time and disk, with no need for -o; in a "
        "pipe they are plain seconds and bytes, with a last row for the workers",
    )
    _workers(add)
    add("--scheduler", metavar="ADDRESS", help="use all of this Dask cluster, which must see OUT")


def _workers(add: Callable[..., Any]) -> None:
    add("--n-jobs", type=int, default=-1, metavar="N", help="workers (default -1: every core)")
    add("--progress", action=argparse.BooleanOptionalAction, help="a bar (default: on a terminal)")


def _top(parser: argparse.ArgumentParser) -> None:
    _folder(parser)
    add_selection(parser, "10")
    parser.add_argument(
        "--neighbors", metavar="NAME", help="only the pairs of the variable with this name or label"
    )
    parser.add_argument("--group", metavar="LABEL", help="only the pairs of this group")
    _describe(parser)
    add_pairs_plot(parser)


def _describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--describe",
        action="store_true",
        help="add each pair's shape, and the column of the sheet that explains it, if any",
    )


def _export(parser: argparse.ArgumentParser) -> None:
    parser.epilog = """\
For example, a network of each variable's five best pairs:

    micscan export genes.scan network.graphml --top-per-variable 5"""
    _folder(parser)
    parser.add_argument(
        "file",
        metavar="FILE",
        help="ends in .csv, .tsv, .csv.gz, .tsv.gz, .xlsx, .parquet or .graphml",
    )
    add_selection(parser, "all")
    _describe(parser)
    parser.add_argument("--modules", action="store_true", help="give GraphML's nodes their module")


def _info(parser: argparse.ArgumentParser) -> None:
    _folder(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--skipped", action="store_true", help="list the variables left out, with the reasons")
    add("--json", action="store_true", help="print all of Scan.info as JSON")
    add("--methods", action="store_true", help="print a paragraph for a paper, with references")


def _modules(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It prints a row for each module, as in Modules.summary."
    _folder(parser)
    add = parser.add_argument
    add(
        "-o",
        "--out",
        dest="file",
        metavar="FILE",
        help="write the members to .csv or .tsv, or their network to .graphml",
    )
    for flag, kind, default, metavar, purpose in (
        ("--neighbors", at_least(1), 10, "K", "join variables among each other's K best partners"),
        ("--resolution", float, 1.0, "R", "higher gives smaller modules"),
        ("--min-size", at_least(2), 5, "N", "the fewest variables in a module"),
        ("--seed", at_least(0), 0, "N", "fixes Leiden's random choices"),
    ):
        add(
            flag, type=kind, default=default, metavar=metavar, help=f"{purpose} (default {default})"
        )
    add("--group", metavar="LABEL", help="the group of samples, if the scan has groups")
    add_modules_plot(parser)


def _explain(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s OUT [X Y] [flags]"
    parser.epilog = """\
It tries each usable column of the stored sheet as the cause of the pair, and prints the rows of
Scan.explain, the best explanation first. It needs only the folder, from a scan with
--sample-sheet. X and Y may also be labels, or the last parts of lineages.

With no X and Y, it prints the share of the best 100 pairs that each column explains."""
    _folder(parser)
    _two_variables(parser, " (default: the one that explains it, if any)", required=False)
    parser.add_argument("--group", metavar="LABEL", help="the pair's group, if the scan has groups")


def _replicate(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s OUT FILE [flags]"
    parser.epilog = """\
It prints how many pairs replicate and how many modules are preserved. Variables are matched by
name, or else by label. The flags describe the new table, and the other settings are the scan's.

    micscan replicate genes.scan cohort2.tsv --variables rows -o pairs.tsv"""
    _folder(parser)
    add = parser.add_argument
    add("input", metavar="FILE", help="the new table, or - for standard input")
    add("-o", "--out", dest="file", metavar="FILE", help="write the pairs to .csv or .tsv")
    top = "how many of the best pairs to try (default %(default)s)"
    add("-n", "--top", type=at_least(1), default=10_000, metavar="N", help=top)
    either = parser.add_mutually_exclusive_group().add_argument
    either("--modules-out", metavar="FILE", help="write the modules to .csv or .tsv")
    either("--no-modules", dest="modules", action="store_false", help="try only the pairs")
    add("--group", metavar="LABEL", help="whose pairs and modules to try, if the scan has groups")
    fewest = "complete rows that a pair needs in the new table (default: as in the scan)"
    add("--min-samples", type=int, metavar="N", help=fewest)
    add_labels(parser)
    add_input_flags(parser)
    add_other_flags(parser, "a second table", "the new second table, if the scan had one")
    add_samples(parser)
    add_draws(add_adjusting(parser))
    add_replication_plot(parser)
    _workers(parser.add_argument_group("running").add_argument)


def _pair(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT X Y [flags]"
    parser.epilog = """\
It prints n, mic_e, tic_e, an uncorrected p_value, the shape measures mas, mev and mcn, and the
winning grid's cuts or levels, as in PairScore. An adjusted pair has the scores that a scan of the
same input gives it.

Put -- before names that start with a dash:

    micscan pair data.csv -- -logP effect"""
    _input(parser)
    _two_variables(parser, ", or else of the input's annotation or of the input")
    add_labels(parser)
    add_categorical(parser)
    add_adjusting(parser).add_argument(
        "--seed",
        type=at_least(0),
        default=Settings.seed,
        metavar="N",
        help="fixes the draws behind the adjusting (default %(default)s)",
    )
    add_resolution(parser).add_argument(
        "--method",
        choices=("clumped", "exact", "approx"),
        default="clumped",
        help="clumped as in scans (default), every possible cut, or the original Approx-MIC",
    )


def _report(parser: argparse.ArgumentParser) -> None:
    _folder(parser)
    parser.add_argument(
        "-o", "--out", dest="file", metavar="FILE", help="the page (default: OUT.html, beside OUT)"
    )
    parser.add_argument(
        "--sample-labels", action="store_true", help="include the samples' labels (default: none)"
    )
    add_values(parser.add_argument)


def _two_variables(parser: argparse.ArgumentParser, color: str, *, required: bool = True) -> None:
    for name, purpose in (("x", "a variable's name"), ("y", "another variable's name")):
        # With nargs="?", a flag could not stand before them.
        parser.add_argument(name, metavar=name.upper(), help=purpose).required = required
    add_pair_plot(parser, color)


def _input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="the table, or - for standard input")
    add_input_flags(parser)


def _folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT", help="the folder that a scan wrote")
