"""The commands that read a finished scan."""

import json
from argparse import Namespace

from micscan.analysis.reader import finished, open_scan
from micscan.cli.figures import plot_pairs
from micscan.cli.printing import on_terminal, output, say
from micscan.cli.tables import print_pairs, print_rows, selection_in
from micscan.results.describing.info import Skipped, skipped_variables
from micscan.results.describing.summary import summarise


def top(args: Namespace) -> None:
    scan = open_scan(args.out)
    plot_pairs(scan, selection_in(scan, args), args)
    print_pairs(scan, args)


def export(args: Namespace) -> None:
    scan = open_scan(args.out)
    options = ("top", "top_per_variable", "rank_by", "modules", "describe")
    chosen = {key: vars(args)[key] for key in options}
    say(f"Wrote {scan.export(args.file, **chosen)}")


def info(args: Namespace) -> None:
    scan = open_scan(args.out)
    about = scan.info
    if args.json or args.methods:
        with output() as file:
            file.write(
                (scan.methods() if args.methods else json.dumps(about, indent=2)).encode() + b"\n"
            )
    elif args.skipped:
        first = 1 if about["groups"] is None else 0
        print_rows(
            row[first:] for row in [Skipped._fields, *skipped_variables(finished(scan).variables)]
        )
    else:
        print_rows(summarise(finished(scan), "," if on_terminal() else "").items())


def report(args: Namespace) -> None:
    from micscan.report import write_report  # which loads Numba

    options = {"values": args.values, "sample_labels": args.sample_labels}
    say(f"Wrote {write_report(open_scan(args.out), args.file, **options)}")
