"""`micscan explain`."""

from argparse import Namespace

from micscan._errors import MicscanError
from micscan.analysis.explaining.one_pair import row_of
from micscan.analysis.reader import finished, open_scan
from micscan.cli.figures import drawing_flags, figure_for, plot_stored_pair
from micscan.cli.printing import say
from micscan.cli.tables import print_frame
from micscan.results.describing.summary import in_words
from micscan.results.folder.sheet import stored_sheet


def explain(args: Namespace) -> None:
    figure = figure_for(args.plot, **drawing_flags(args))
    scan = open_scan(args.out)
    if figure is not None and args.y is None:
        raise MicscanError("--plot draws one pair. Name its two variables after OUT.")
    found = scan.explain(args.x, args.y, args.group)
    if adjustment := scan.info["adjustment"]:
        say(f"Already adjusted for {in_words(adjustment)}")
    if left_out := found.attrs["left_out"]:
        say(f"Left out: {', '.join(f'{name!r} ({why})' for name, why in left_out.items())}")
    if (pairs := found.attrs.get("pairs")) is not None:
        say(
            f"The share of the best {pairs:,} pairs that each column explains:"
            if pairs
            else "No pair was kept."
        )
    print_frame(found)
    if figure is not None:
        folder = finished(scan)
        sheet, name = (
            stored_sheet(folder, "--plot"),
            args.color or next(iter(found.column[found.explains]), None),
        )
        color = None if name is None else sheet.column(name).iloc[sheet.rows(args.group)]
        x, y = found.attrs["pair"]
        plot_stored_pair(scan, row_of(folder, x, y, args.group), color, figure, args)
