"""The figures behind --plot. What draws them is imported late, so that --help stays quick."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, get_args

from micscan._errors import MicscanError, import_extra
from micscan._paths import local_path
from micscan._settings import Values
from micscan.cli.flags import at_least
from micscan.cli.printing import say

PLOT_FILE = " to .png, .pdf or .svg; needs the plot extra"
RANKS = "draw ranks, which helps with skewed values"


class Given(NamedTuple):
    """A table before adjusting, a pair's positions in it, and any covariates of its samples."""

    table: Any
    positions: tuple[int, int]
    covariates: Any


def add_values(add: Callable[..., Any]) -> None:
    """The flag that says which values of an adjusted pair are drawn."""
    add(
        "--values",
        choices=get_args(Values),
        default="auto",
        help="after adjusting, draw the real or the adjusted values (default auto: real, coloured "
        "by the covariates, where a variable is a category or heavily tied; else adjusted, as "
        "ranks where they moved far)",
    )


def add_pairs_plot(parser: ArgumentParser) -> None:
    """The flags of `plot_pairs`."""
    add = parser.add_argument_group("drawing").add_argument
    add("--plot", metavar="FILE", help=f"draw a scatter plot of each pair{PLOT_FILE}")
    add("--color", metavar="NAME", help="colour the points by a column of the sheet, or subgroup")
    add("--ranks", action="store_true", help=RANKS)
    add_values(add)
    add("--network", action="store_true", help="with --neighbors: draw a network instead")


def add_pair_plot(parser: ArgumentParser, color: str) -> None:
    """The flags of a command that draws one pair. `color` ends the help of --color."""
    add = parser.add_argument_group("drawing").add_argument
    add("--plot", metavar="FILE", help=f"draw the pair and its grid{PLOT_FILE}")
    add("--color", metavar="NAME", help=f"colour the plot by a column of the sheet{color}")
    add("--ranks", action="store_true", help=RANKS)
    add_values(add)


def add_replication_plot(parser: ArgumentParser) -> None:
    """The flags that draw a pair in two studies."""
    add = parser.add_argument_group("drawing").add_argument
    add("--plot", metavar="FILE", help=f"draw a pair in both tables{PLOT_FILE}")
    add(
        "--pair", nargs=2, metavar="NAME", help="the two variables to draw (default: the best pair)"
    )
    add("--ranks", action="store_true", help=RANKS)
    add_values(add)


def add_modules_plot(parser: ArgumentParser) -> None:
    """The flags of `plot_found_modules`."""
    add = parser.add_argument_group("drawing").add_argument
    add("--plot", metavar="FILE", help=f"draw the modules against the traits{PLOT_FILE}")
    add("--module", type=at_least(1), metavar="N", help="draw this module's network instead")


def figure_for(path: str | None, color: str | None = None, **flags: Any) -> Any:
    """A figure that needs no screen, or None without --plot, which the other flags need."""
    if path is None:
        for name, value in {"color": color, **flags}.items():
            if value not in (None, False) and (name, value) != ("values", "auto"):
                raise MicscanError(f"--{name} is for a plot. Name its file with --plot.")
        return None
    import_extra("matplotlib.figure", "plot", "--plot")
    from micscan.report.plots.figure import PrintFigure

    figure = PrintFigure(figsize=(5.6, 4.2), layout="constrained")
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise MicscanError(f"--plot needs a name that ends in .png, .pdf or .svg, not {path!r}.")
    return figure


def plot_pairs(scan: Any, selection: Any, args: Namespace) -> None:
    """Draw the pairs that `micscan top` chooses, if asked."""
    flags = {"ranks": args.ranks, "network": args.network, "values": args.values}
    if (figure := figure_for(args.plot, args.color, **flags)) is None:
        return
    from micscan.report import plot_gallery, plot_network

    if args.network:
        if args.neighbors is None:
            raise MicscanError("--network draws one variable's partners. Name it in --neighbors.")
        if args.color or args.ranks or args.top_per_variable or args.values != "auto":
            raise MicscanError(
                "--network takes no --color, --ranks, --values or --top-per-variable."
            )
        chosen = {"name": args.neighbors, "n": args.top, "rank_by": args.rank_by}
        plot_network(scan, ax=figure, group=args.group, **chosen)
    else:
        look = {"ranks": args.ranks, "color": args.color, "values": args.values}
        plot_gallery(scan, scan._frame(selection), figure, **look)
    save(figure, args.plot)


def plot_found_modules(modules: Any, figure: Any, args: Namespace) -> None:
    """Draw what `micscan modules` found, on the figure from `figure_for`."""
    from micscan.report import plot_modules, plot_network

    if args.module is None:
        plot_modules(modules, figure)
    else:
        plot_network(modules, args.module, figure)
    save(figure, args.plot)


def plot_stored_pair(scan: Any, row: Any, color: Any, figure: Any, args: Namespace) -> None:
    """Draw the pair in a frame of one row, with a value for each sample as `color`."""
    from micscan.report.plots.one_pair import draw_stored

    draw_stored(scan, row, figure, ranks=args.ranks, color=color, values=args.values)
    save(figure, args.plot)


def plot_scored_pair(score: Any, given: Given, color: Any, figure: Any, args: Namespace) -> None:
    """Draw what `micscan pair` scored, with a value for each sample that it used as `color`."""
    from micscan.report.plots.one_pair import draw_adjusted, plot_pair
    from micscan.report.views import checked_values, variables_of

    table, positions, covariates = given
    look = {"ranks": args.ranks, "color": color}
    values = checked_values(args.values, adjusted=covariates is not None)
    if covariates is None:
        plot_pair(score, figure, **look)
    else:
        known = covariates.known(table.codes.shape[1]).nonzero()[0]
        pair = variables_of(table, positions, known)
        draw_adjusted(score, pair, covariates.take(known), figure, values=values, **look)
    save(figure, args.plot)


def save(figure: Any, path: str) -> None:
    figure.savefig(local_path(path))
    say(f"Wrote {path}")
