"""The commands and their flags. docs/commands.md describes them."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn, get_args

from micscan._errors import MicscanError
from micscan._settings import Alpha, Correction, Resolution, Settings
from micscan._version import __version__
from micscan.cli.reading import add_design_flags, add_input_flags

_EXAMPLE = """\
for example:
  micscan scan genes.tsv --variables rows -o genes.scan
  micscan report genes.scan

"micscan COMMAND --help" lists a command's flags."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise MicscanError(f'{message}. See "{self.prog} --help".')

    def parse_known_args(self, *args: Any, **options: Any) -> Any:
        """Let the command itself refuse a strange flag, so that the error names its help."""
        parsed, strange = super().parse_known_args(*args, **options)
        if strange:
            self.error(f"unrecognized arguments: {' '.join(strange)}")
        return parsed, strange


def build_parser() -> argparse.ArgumentParser:
    """The parser. `run` in what it parses names the command's module and function."""
    parser = _Parser(
        prog="micscan",
        description="Find the strongest relationships of any shape among all pairs of variables.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"micscan {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module, add_flags, purpose in (
        ("scan", "scanning", _scan, "score every pair of a table's variables into a folder"),
        ("top", "browsing", _top, "print a scan's best pairs"),
        ("export", "browsing", _export, "write a scan's ranked pairs to one file"),
        ("info", "browsing", _info, "print a scan's settings and counts"),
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
    _input(parser)
    parser.add_argument(
        "-o", "--out", help="the folder to write; an unfinished scan there is resumed"
    )
    add_design_flags(parser)
    _resolution(parser)
    _testing(parser)
    _selection(parser.add_argument_group("what is printed at the end"), "10")
    add = parser.add_argument_group("running").add_argument
    add("--overwrite", action="store_true", help="replace a scan that is already in OUT")
    add("--dry-run", action="store_true", help="estimate the time and the disk; write nothing")
    add("--n-jobs", type=int, default=-1, metavar="N", help="workers (default -1: every core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which must see OUT")
    add("--progress", action=argparse.BooleanOptionalAction, help="a bar (default: on a terminal)")


def _testing(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("which pairs are tested and kept")
    group.add_argument(
        "--paired", action="store_true", help="with --other: only the i-th variable of each side"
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
        help="for multiple tests (default %(default)s)",
    )
    group.add_argument(
        "--min-mic",
        type=float,
        default=Settings.min_mic,
        metavar="M",
        help="drop pairs with a lower MICe; they still count as tests",
    )
    group.add_argument(
        "--seed",
        type=int,
        default=Settings.seed,
        metavar="N",
        help="of the shuffles behind the p-values (default %(default)s)",
    )


def _top(parser: argparse.ArgumentParser) -> None:
    _folder(parser)
    _selection(parser, "10")
    parser.add_argument("--neighbors", metavar="NAME", help="only the pairs of this variable")


def _export(parser: argparse.ArgumentParser) -> None:
    _folder(parser)
    parser.add_argument(
        "file", metavar="FILE", help="ends in .csv, .tsv, .csv.gz, .tsv.gz, .parquet or .graphml"
    )
    _selection(parser, "all")


def _info(parser: argparse.ArgumentParser) -> None:
    _folder(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--skipped", action="store_true", help="list the variables left out, with the reasons")
    add("--json", action="store_true", help="print everything as JSON")


def _pair(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT X Y [flags]"
    _input(parser)
    parser.add_argument("x", metavar="X", help="a variable's name")
    parser.add_argument("y", metavar="Y", help="another variable's name")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the pair and its grid: .png, .pdf, .svg"
    )
    _resolution(parser).add_argument(
        "--method",
        choices=("clumped", "exact", "approx"),
        default="clumped",
        help="clumped as in scans (default), every possible cut, or the original Approx-MIC",
    )


def _report(parser: argparse.ArgumentParser) -> None:
    _folder(parser)
    parser.add_argument(
        "-o", "--out", dest="file", metavar="FILE", help="the page to write (default: OUT.html)"
    )


def _input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="the table, or - for standard input")
    add_input_flags(parser)


def _folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT", help="the folder that a scan wrote")


def _resolution(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("which grids are searched")
    group.add_argument(
        "--alpha",
        type=_alpha,
        default=Resolution.alpha,
        metavar="A",
        help="up to n**A cells for n rows (default %(default)s); auto lowers A as n grows",
    )
    group.add_argument("--max-cells", type=int, metavar="N", help="that number, given directly")
    group.add_argument(
        "--c",
        type=int,
        default=Resolution.c,
        metavar="N",
        help="candidate cuts for each bin (default %(default)s)",
    )
    return group


def _selection(group: argparse._ActionsContainer, default: str) -> None:
    group.add_argument(
        "-n", "--top", type=_at_least(0), metavar="N", help=f"the most pairs (default {default})"
    )
    group.add_argument(
        "--top-per-variable",
        type=_at_least(1),
        metavar="K",
        help="each variable's K best pairs: all of these, unless --top is given",
    )


def _alpha(text: str) -> Alpha:
    try:
        return "auto" if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number or auto, not {text!r}") from None


def _at_least(least: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not (text.isdecimal() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"give a whole number from {least} up, not {text!r}")
        return int(text)

    return count
