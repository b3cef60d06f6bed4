"""Tables on standard output: aligned on a terminal, TSV in a pipe."""

import shutil
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Any

import pandas as pd

from micscan.analysis.reader import Scan, finished, ranker
from micscan.cli.printing import on_terminal, output, print_aligned, say
from micscan.results.columns import COLUMNS, NAME, NAMES, STRENGTH
from micscan.results.describing.summary import printable
from micscan.results.exports.delimited import cell, write_delimited, write_frame
from micscan.results.folder.manifest import Manifest
from micscan.results.queries.naming import group_of_rows
from micscan.results.queries.ranking import with_names
from micscan.results.queries.selection import Selection

_DEFAULT_TOP = 10
_NARROWEST_NAME = 30
# A summary of modules has the columns of their best traits under this prefix.
_OF_A_TRAIT = "trait_"


def print_rows(rows: Iterable[Sequence[Any]]) -> None:
    """Print a few columns of text."""
    if on_terminal():
        shown = [[printable(value, 400) for value in row] for row in rows]
        print_aligned(shown, [True] * len(shown[0]))
        return
    with output() as file:
        for row in rows:
            file.write("\t".join(cell(str(value)) for value in row).encode() + b"\n")


def print_frame(frame: pd.DataFrame) -> None:
    """Print a small table."""
    if on_terminal():
        _print_for_the_eye(frame, list(frame.select_dtypes(exclude=["number", "bool"])))
    else:
        with output() as file:
            write_frame(file, frame, "\t")


def selection_in(scan: Scan, args: Namespace) -> Selection:
    """The pairs that --top, --top-per-variable, --rank-by and any --neighbors or --group choose."""
    top = _DEFAULT_TOP if args.top is None and args.top_per_variable is None else args.top
    name, group = (
        vars(args).get("neighbors"),
        group_of_rows(finished(scan), vars(args).get("group")),
    )
    return Selection(top, args.top_per_variable, name, rank_by=args.rank_by, group=group)


def print_pairs(scan: Scan, args: Namespace) -> None:
    """Print the pairs that the flags choose."""
    rows = ranker(vars(args).get("describe", False))
    with closing(rows(finished(scan), selection_in(scan, args), None)) as batches:
        if not on_terminal():
            with output() as file:
                write_delimited(file, batches, "\t")
        else:
            # Aligned a batch at a time, so that any number of rows can be shown. Labels and
            # descriptions come forward, to stand beside the names.
            for batch in filter(len, batches):
                texts = [key for key in batch.schema.names if key in NAMES or key == "shape"]
                frame = with_names(batch).to_pandas()
                _print_for_the_eye(frame[texts + list(frame.columns.drop(texts))], texts)
    if len(scan) == 0:
        say(f"No pair was kept. {_advice(finished(scan).manifest)}")


def _print_for_the_eye(frame: pd.DataFrame, texts: list[str]) -> None:
    """`texts` are the columns of names, which share the room that the numbers leave."""

    def number(key: str, value: Any) -> str:
        declared = COLUMNS.get(key.removeprefix(_OF_A_TRAIT))
        kind = declared.kind if declared else STRENGTH if isinstance(value, float) else NAME
        return "" if pd.isna(value) or key in texts else format(value, kind.terminal)

    columns = {key: [key, *(number(key, value) for value in frame[key].tolist())] for key in frame}
    numbers_width = sum(max(map(len, columns[key])) + 2 for key in frame if key not in texts)
    room = max(
        (shutil.get_terminal_size().columns - numbers_width) // max(len(texts), 1) - 2,
        _NARROWEST_NAME,
    )
    for key in texts:
        columns[key][1:] = ["" if pd.isna(name) else printable(name, room) for name in frame[key]]
    print_aligned(list(zip(*columns.values(), strict=True)), [key in texts for key in frame])


def _advice(manifest: Manifest) -> str:
    if manifest.run.pairs_tested == 0:
        return "None had enough complete rows to be tested: see --min-samples."
    cures = ["with --keep-all"] * (manifest.settings.fdr is not None)
    cures += ["without --min-mic"] * (manifest.settings.min_mic > 0)
    cures += ["without --max-correlation"] * (manifest.run.pairs_correlated > 0)
    return f"To see the best anyway, scan again {' and '.join(cures)}."
