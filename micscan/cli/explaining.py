"""`micscan explain`."""

from argparse import Namespace

import pandas as pd

from micscan.cli.figures import figure_for, save
from micscan.cli.printing import on_terminal, print_aligned, say
from micscan.cli.tables import print_rows
from micscan.report.plots import plot_pair
from micscan.results.describing.summary import in_words, printable
from micscan.results.explaining.one_pair import row_of
from micscan.results.folder.sheet import stored_sheet
from micscan.results.folder.values import remeasure
from micscan.results.reader import finished, open_scan

_FORMATS = {"column": "", "levels": "d", "p_value": ".1e", "n": "d"}


def explain(args: Namespace) -> None:
    figure, scan = figure_for(args.plot, args.color), open_scan(args.out)
    found = scan.explain(args.x, args.y, args.group)
    if adjustment := scan.info["adjustment"]:
        say(f"Already adjusted for {in_words(adjustment)}")
    if left_out := found.attrs["left_out"]:
        say(f"Left out: {', '.join(f'{name!r} ({why})' for name, why in left_out.items())}")
    _print(found)
    if figure is not None:
        folder = finished(scan)
        (score,) = remeasure(folder, row_of(folder, args.x, args.y, args.group))
        sheet, name = stored_sheet(folder, "--plot"), args.color or next(iter(found.column), None)
        color = None if name is None else sheet.column(name).iloc[sheet.rows(args.group)]
        plot_pair(score, figure.subplots(), color=color)
        save(figure, args.plot)


def _print(found: pd.DataFrame) -> None:
    def shown(key: str, value: object) -> str:
        if pd.isna(value):
            return ""
        return printable(format(value, _FORMATS.get(key, ".3f"))) if on_terminal() else str(value)

    rows = [[shown(*cell) for cell in row.items()] for row in found.to_dict("records")]
    if on_terminal():
        print_aligned([list(found), *rows], text_columns=1)
    else:
        print_rows([list(found), *rows])
