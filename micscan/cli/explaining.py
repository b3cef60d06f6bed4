"""`micscan explain`."""

from argparse import Namespace

from micscan.analysis.explaining.one_pair import row_of
from micscan.analysis.reader import finished, open_scan
from micscan.cli.figures import figure_for, plot_stored_pair
from micscan.cli.printing import say
from micscan.cli.tables import print_frame
from micscan.results.describing.summary import in_words
from micscan.results.folder.sheet import stored_sheet


def explain(args: Namespace) -> None:
    figure = figure_for(args.plot, args.color, ranks=args.ranks, values=args.values)
    scan = open_scan(args.out)
    found = scan.explain(args.x, args.y, args.group)
    if adjustment := scan.info["adjustment"]:
        say(f"Already adjusted for {in_words(adjustment)}")
    if left_out := found.attrs["left_out"]:
        say(f"Left out: {', '.join(f'{name!r} ({why})' for name, why in left_out.items())}")
    print_frame(found)
    if figure is not None:
        folder = finished(scan)
        sheet, name = (
            stored_sheet(folder, "--plot"),
            args.color or next(iter(found.column[found.explains]), None),
        )
        color = None if name is None else sheet.column(name).iloc[sheet.rows(args.group)]
        plot_stored_pair(scan, row_of(folder, args.x, args.y, args.group), color, figure, args)
