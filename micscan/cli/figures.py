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

_PLOT_FILE = " to .png, .pdf or .svg; needs the plot extra"
# The flags that say how pairs are drawn, with what they are when left out.
_UNSET = {
    "color": None,
    "by": None,
    "ranks": False,
    "no_grid": False,
    "smooth": False,
    "values": "auto",
}


class Given(NamedTuple):
    """What `micscan pair` scored.

    That is a table before adjusting, a pair's positions in it and what they are called, any
    covariates of its samples, and the columns `color` and `by` for the samples that were used.
    """

    table: Any
    positions: tuple[int, int]
    called: list[str]
    covariates: Any
    columns: dict[str, Any]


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
    add = _drawing(parser, "a scatter plot of each pair")
    _add_columns(add, ", or subgroup")
    _add_look(add)
    add("--network", action="store_true", help="with --neighbors: draw a network instead")


def add_pair_plot(parser: ArgumentParser, color: str) -> None:
    """The flags of a command that draws one pair. `color` ends the help of --color."""
    add = _drawing(parser, "the pair and its grid, with X on the x axis,")
    _add_columns(add, color)
    _add_look(add)


def add_replication_plot(parser: ArgumentParser) -> None:
    """The flags that draw a pair in two studies."""
    add = _drawing(parser, "a pair in both tables")
    add(
        "--pair", nargs=2, metavar="NAME", help="the two variables to draw (default: the best pair)"
    )
    _add_look(add)


def add_modules_plot(parser: ArgumentParser) -> None:
    """The flags of `plot_found_modules`."""
    add = _drawing(parser, "the modules against the traits")
    add("--module", type=at_least(1), metavar="N", help="draw this module's network instead")


def _drawing(parser: ArgumentParser, what: str) -> Callable[..., Any]:
    add = parser.add_argument_group("drawing").add_argument
    add("--plot", metavar="FILE", help=f"draw {what}{_PLOT_FILE}")
    return add


def _add_columns(add: Callable[..., Any], color: str) -> None:
    add("--color", metavar="NAME", help=f"colour the points by a column of the sheet{color}")
    add(
        "--by",
        metavar="NAME",
        help="draw a panel, with its own scores, for each level or quarter of such a column",
    )


def _add_look(add: Callable[..., Any]) -> None:
    add("--ranks", action="store_true", help="draw ranks, which helps with skewed values")
    add("--no-grid", action="store_true", help="leave out the grid that gave the MICe")
    add("--smooth", action="store_true", help="add a smooth curve, or each level's median")
    add_values(add)


def drawing_flags(args: Namespace) -> dict[str, Any]:
    """Those that were given, of the flags that say how pairs are drawn."""
    given = {name: vars(args).get(name, unset) for name, unset in _UNSET.items()}
    return {name: value for name, value in given.items() if value != _UNSET[name]}


def look_in(args: Namespace) -> dict[str, Any]:
    """The options of a `Look`, which every plot of pairs takes."""
    return {"grid": not args.no_grid} | {n: vars(args)[n] for n in ("ranks", "smooth", "values")}


def figure_for(path: str | None, color: str | None = None, **flags: Any) -> Any:
    """A figure that needs no screen, or None without --plot, which the other flags need."""
    if path is None:
        for name, value in {"color": color, **flags}.items():
            if value not in (None, False, _UNSET.get(name)):
                raise MicscanError(f"{_flag(name)} is for a plot. Name its file with --plot.")
        return None
    import_extra("matplotlib.figure", "plot", "--plot")
    from micscan.report.plots.figure import PrintFigure

    figure = PrintFigure(figsize=(5.6, 4.2), layout="constrained")
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise MicscanError(f"--plot needs a name that ends in .png, .pdf or .svg, not {path!r}.")
    return figure


def plot_pairs(scan: Any, selection: Any, args: Namespace) -> None:
    """Draw the pairs that `micscan top` chooses, if asked."""
    flags = drawing_flags(args)
    if (figure := figure_for(args.plot, network=args.network, **flags)) is None:
        return
    from micscan.report import plot_network
    from micscan.report.plots.gallery import draw_gallery
    from micscan.report.plots.scatter import Look

    if args.network:
        if args.neighbors is None:
            raise MicscanError("--network draws one variable's partners. Name it in --neighbors.")
        for name in [*flags, *["top_per_variable"] * bool(args.top_per_variable)]:
            raise MicscanError(f"--network takes no {_flag(name)}. Leave out one of them.")
        chosen = {"name": args.neighbors, "n": args.top, "rank_by": args.rank_by}
        plot_network(scan, ax=figure, group=args.group, **chosen)
    else:
        rows, look = scan._frame(selection), Look(**look_in(args))
        columns = {"color": args.color, "by": args.by}
        draw_gallery(scan._folder, rows, figure, look, focus=args.neighbors, **columns)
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
    """Draw the pair X and Y, which is in a frame of one row. `color` is a column of the sheet."""
    from micscan.report.plots.panels import draw_panels
    from micscan.report.plots.scatter import Look
    from micscan.report.plots.stored import is_turned, stored_panels, with_scores

    folder, look = scan._folder, Look(**look_in(args))
    row, name = with_scores(folder, row), getattr(color, "name", None)
    columns = {"color": args.color if name == args.by else name, "by": args.by}
    turned = is_turned(folder, row, args.x, args.y)
    draw_panels(stored_panels(folder, row, look.values, turned, **columns), figure, look)
    save(figure, args.plot)


def plot_scored_pair(score: Any, given: Given, figure: Any, args: Namespace) -> None:
    """Draw what `micscan pair` scored."""
    import numpy as np

    from micscan.report.captions import of_score
    from micscan.report.covariate_colours import by_covariates
    from micscan.report.plots.one_pair import draw_alone
    from micscan.report.plots.panels import Panel, scores_of
    from micscan.report.plots.scatter import Look
    from micscan.report.plots.titles import Scores
    from micscan.report.views import View, checked_values, variables_of, view_of

    look, covariates = Look(**look_in(args)), given.covariates
    checked_values(look.values, adjusted=covariates is not None)
    panel = Panel(View(score), of_score(score, given.called), scores_of(View(score)))
    if covariates is not None:
        known = covariates.known(given.table.codes.shape[1]).nonzero()[0]
        view = view_of(score, variables_of(given.table, given.positions, known), look.values)
        real = [(np.arange(len(known)), each) for each in view.real or ()]
        alike = by_covariates(covariates.take(known), real) if real else None
        colours = alike and alike.take(score._origin.rows)
        panel = Panel(view, panel.captions, Scores(score.mic_e), colours)
    draw_alone(panel, figure, look, **given.columns)
    save(figure, args.plot)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def save(figure: Any, path: str) -> None:
    figure.savefig(local_path(path))
    say(f"Wrote {path}")
