"""Tables on standard output: aligned on a terminal, TSV in a pipe."""

import math
import shutil
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Any

from micscan.cli.printing import on_terminal, output, print_aligned, say
from micscan.results.describing.summary import printable
from micscan.results.exports.delimited import cell, write_delimited
from micscan.results.folder import layout
from micscan.results.queries.ranking import Selection, ranked, with_names
from micscan.results.reader import Scan, finished

_DEFAULT_TOP = 10
_NUMBERS_WIDTH = 58
_NARROWEST_NAME = 30
_FORMATS = {"tic_e": ".2f", "p_value": ".1e", "q_value": ".1e", "n": "d"}


def print_rows(rows: Iterable[Sequence[Any]]) -> None:
    """Print a few columns of text."""
    if on_terminal():
        shown = [[printable(value, 400) for value in row] for row in rows]
        print_aligned(shown, text_columns=len(shown[0]))
        return
    with output() as file:
        for row in rows:
            file.write("\t".join(cell(str(value)) for value in row).encode() + b"\n")


def print_pairs(scan: Scan, args: Namespace, name: str | None = None) -> None:
    """Print the pairs that --top and --top-per-variable choose."""
    top = _DEFAULT_TOP if args.top is None and args.top_per_variable is None else args.top
    folder = finished(scan)
    with closing(ranked(folder, Selection(top, args.top_per_variable, name))) as batches:
        if not on_terminal():
            with output() as file:
                write_delimited(file, folder, batches, "\t")
        else:
            # Aligned a batch at a time, so that any number of rows can be shown.
            for batch in filter(len, batches):
                _print_for_the_eye(with_names(batch, folder.schema).to_pylist(), len(folder.names))
    if len(scan) == 0:
        say(f"No pair was kept. {_advice(scan.info)}")


def _print_for_the_eye(rows: list[dict[str, Any]], name_columns: int) -> None:
    room = (shutil.get_terminal_size().columns - _NUMBERS_WIDTH) // name_columns - 2

    def shown(key: str, value: Any) -> str:
        if key not in layout.COLUMNS[2:]:
            return printable(value, max(room, _NARROWEST_NAME))
        return "" if math.isnan(value) else format(value, _FORMATS.get(key, "z.3f"))

    cells = [[shown(*item) for item in row.items()] for row in rows]
    print_aligned([list(rows[0]), *cells], name_columns)


def _advice(info: dict[str, Any]) -> str:
    if info["pairs_tested"] == 0:
        return "None had enough complete rows to be tested: see --min-samples."
    cures = ["with --keep-all"] * (info["settings"]["fdr"] is not None)
    cures += ["without --min-mic"] * (info["settings"]["min_mic"] > 0)
    cures += ["without --max-correlation"] * (info.get("pairs_correlated", 0) > 0)
    return f"To see the best anyway, scan again {' and '.join(cures)}."
