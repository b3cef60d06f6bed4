"""`micscan scan`."""

import inspect
import re
import time
from argparse import Namespace
from contextlib import nullcontext
from typing import Any

from tqdm import tqdm

from micscan import _scan as on_disk
from micscan._errors import MicscanError
from micscan._paths import local_path
from micscan.cli.flags import categorical_in
from micscan.cli.printing import as_typed, on_terminal, say
from micscan.cli.reading import Design, read_design
from micscan.cli.tables import print_pairs, print_rows
from micscan.engine.entries.call import Call
from micscan.engine.entries.estimate import Estimate, estimate
from micscan.engine.running.cluster import on_cluster
from micscan.engine.running.scheduler import Workers
from micscan.results.describing.summary import in_words, sampling_facts
from micscan.results.folder.existing import existing_scan
from micscan.results.queries.context import why_no_context
from micscan.results.queries.excess import NOT_COMPARED

_PATH = re.compile(r"[/\\]|\.(?:[ct]sv|txt|xlsx|gz)$")
_KEYWORDS = inspect.signature(on_disk.scan).parameters


def scan(args: Namespace) -> None:
    # Flags have the names of the keywords, so a new option needs nothing here.
    options = {name: value for name, value in vars(args).items() if name in _KEYWORDS}
    options |= {"fdr": None if args.keep_all else args.fdr, "categorical": categorical_in(args)}
    _check(args, options)
    if args.scheduler is not None:
        options["n_jobs"] = -1  # a 1 would keep the work on this machine
    try:
        with nullcontext() if args.scheduler is None else on_cluster(args.scheduler):
            started = time.perf_counter()
            data, other, groups, sheet = _read(args)
            reading = time.perf_counter() - started
            # Reading has settled the samples' labels.
            options.update(other=other, groups=groups, sample_sheet=sheet, sample_column=None)
            options["variable_labels"] = args.variable_labels
            if args.dry_run:
                call = Call.checked(options, data=data).named()
                data, other = call.arguments["data"], call.arguments["other"]
                cost = estimate(
                    data, other, groups, call.settings, options["n_jobs"], call.about, args.pairs
                )
                _print_estimate(cost._replace(seconds=reading + cost.seconds))
                return
            found = on_disk.scan(data, **options)
    except KeyboardInterrupt:
        if args.dry_run:
            raise
        again = "the same command again" + ", without --overwrite," * args.overwrite
        raise KeyboardInterrupt(f"Interrupted. Run {again} to resume.") from None
    for fact, words in sampling_facts(found.info["sampling"]).items():
        say(f"{fact}: {words}")
    if adjustment := found.info["adjustment"]:
        say(f"Adjusted for {in_words(adjustment)}")
    tested = found.info["pairs_tested"]
    asked = found.info["settings"].get("compare_to")
    what = "" if asked is None else f" for a difference from group {asked},"
    say(f"Tested {tested:,} pairs{what} and kept {len(found):,} in {args.out}")
    print_pairs(found, args)
    if len(found):
        say(f"To see them plotted: micscan report {as_typed(args.out)}")


def _check(args: Namespace, options: dict[str, Any]) -> None:
    """Refuse all that can be refused before a large file is read."""
    if not args.out and not args.dry_run:
        raise MicscanError("Name the folder to write with -o, as in: -o results.scan")
    # A bare word in --variable-labels may be a column of the input's var.
    labels = args.variable_labels if _PATH.search(args.variable_labels or "") else None
    for path in (args.pairs, labels):
        if path not in (None, "-"):
            local_path(path).stat()
    compares = Call.checked(options).settings.compares
    if args.rank_by == "context" and (reason := why_no_context(bool(args.paired), False, compares)):
        raise MicscanError(reason)
    if args.rank_by == "excess" and compares:
        raise MicscanError(NOT_COMPARED)
    if not args.dry_run:
        existing_scan(local_path(args.out))


def _read(args: Namespace) -> Design:
    with Workers(1, args.progress).clock("reading"):
        design = read_design(args, categorical_in(args))
    for note in design.data.notes + (() if design.other is None else design.other.notes):
        say(note)
    return design


def _print_estimate(cost: Estimate) -> None:
    def size(count: float) -> str:
        return tqdm.format_sizeof(count, "B")

    workers = f"{cost.workers} worker" + "s" * (cost.workers != 1)
    rows = [  # for the eye, and for a program
        ("Pairs", f"{cost.pairs:,}", cost.pairs),
        ("Time", f"about {_duration(cost.seconds)} on {workers}", f"{cost.seconds:.1f}"),
        ("Disk at the end", f"about {size(cost.result_bytes)}", cost.result_bytes),
        ("Disk at the peak", f"about {size(cost.peak_bytes)}", cost.peak_bytes),
    ]
    if on_terminal():
        print_rows(row[:2] for row in rows)
    else:
        print_rows([*(row[::2] for row in rows), ("Workers", cost.workers)])
    if cost.advice:
        say(cost.advice)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
