"""Tables on standard output: aligned on a terminal, TSV in a pipe."""

import math
import shutil
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Any

import pyarrow as pa

from micscan.cli.printing import on_terminal, output, print_aligned, say
from micscan.results.describing.summary import printable
from micscan.results.exports.delimited import cell, write_delimited
from micscan.results.queries.ranking import ranked, with_names
from micscan.results.queries.selection import Selection
from micscan.results.reader import Scan, finished

_DEFAULT_TOP = 10
_NUMBER_WIDTH = 8.3  # on average, with the gap
_NARROWEST_NAME = 30
_FORMATS = {"tic_e": ".2f", "context": ".2f", "n": "d"}
_FORMATS |= dict.fromkeys(("p_value", "q_value", "p_tic", "p_trend"), ".1e")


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
    """Print the pairs that --top, --top-per-variable and --rank-by choose."""
    top = _DEFAULT_TOP if args.top is None and args.top_per_variable is None else args.top
    selection = Selection(top, args.top_per_variable, name, rank_by=args.rank_by)
    with closing(ranked(finished(scan), selection)) as batches:
        if not on_terminal():
            with output() as file:
                write_delimited(file, batches, "\t")
        else:
            # Aligned a batch at a time, so that any number of rows can be shown.
            for batch in filter(len, batches):
                _print_for_the_eye(batch)
    if len(scan) == 0:
        say(f"No pair was kept. {_advice(scan.info)}")


def _print_for_the_eye(batch: pa.RecordBatch) -> None:
    """Labels come forward, to stand beside the names."""
    texts = [field.name for field in batch.schema if pa.types.is_dictionary(field.type)]
    numbers = [key for key in batch.schema.names if key not in texts]
    room = int(shutil.get_terminal_size().columns - _NUMBER_WIDTH * len(numbers)) // len(texts) - 2
    rows = with_names(batch).select(texts + numbers).to_pylist()

    def shown(key: str, value: Any) -> str:
        if key in texts:
            return "" if value is None else printable(value, max(room, _NARROWEST_NAME))
        return "" if math.isnan(value) else format(value, _FORMATS.get(key, "z.3f"))

    cells = [[shown(*item) for item in row.items()] for row in rows]
    print_aligned([list(rows[0]), *cells], len(texts))


def _advice(info: dict[str, Any]) -> str:
    if info["pairs_tested"] == 0:
        return "None had enough complete rows to be tested: see --min-samples."
    cures = ["with --keep-all"] * (info["settings"]["fdr"] is not None)
    cures += ["without --min-mic"] * (info["settings"]["min_mic"] > 0)
    cures += ["without --max-correlation"] * (info.get("pairs_correlated", 0) > 0)
    return f"To see the best anyway, scan again {' and '.join(cures)}."
