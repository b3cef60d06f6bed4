"""`micscan replicate`."""

import inspect
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from micscan._errors import MicscanError
from micscan.analysis.reader import Scan, as_path, finished, open_scan
from micscan.analysis.replicating.new_study import checked_call
from micscan.analysis.replicating.replication import Replication, passing_level
from micscan.cli.figures import drawing_flags, figure_for, look_in, save
from micscan.cli.printing import on_terminal, say
from micscan.cli.reading import read_design
from micscan.cli.tables import print_rows
from micscan.results.describing.summary import in_words, sampling_facts
from micscan.results.exports.delimited import write_frame
from micscan.results.exports.files import ending, replacing
from micscan.results.queries.naming import find_group, find_variable

_KEYWORDS = inspect.signature(Scan.replicate).parameters
_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_MOST_LISTED = 20


def replicate(args: Namespace) -> None:
    scan, options = open_scan(args.out), {k: v for k, v in vars(args).items() if k in _KEYWORDS}
    # All that can be refused is, before a large file is read.
    folder, files = finished(scan), _files(args)
    figure = figure_for(args.plot, pair=args.pair, **drawing_flags(args))
    checked_call(folder, options)
    find_group(folder, args.group)
    for name in args.pair or ():
        find_variable(folder, name)

    data, other, _, sheet = read_design(args, folder.manifest.settings.categorical)
    for note in data.notes + (() if other is None else other.notes):
        say(note)
    # Reading has settled the samples' labels.
    options.update(other=other, sample_sheet=sheet, sample_column=None)
    options["variable_labels"] = args.variable_labels
    found = scan.replicate(data, **options)
    print_rows(_summary(found, "," if on_terminal() else ""))
    for table, (path, separator) in files.items():
        with replacing(path, folder) as draft, draft.open("wb") as file:
            write_frame(file, getattr(found, table), separator)
        say(f"Wrote {path}")
    if figure is not None:
        from micscan.report import plot_replication

        x, y = args.pair or (None, None)
        plot_replication(found, x, y, figure, **look_in(args))
        save(figure, args.plot)
    if not files and len(found.pairs):
        say("For a row for each pair and each module, add: -o pairs.tsv --modules-out modules.tsv")


def _files(args: Namespace) -> dict[str, tuple[Path, str]]:
    """The file and the separator of each table that is to be written."""
    given = {"pairs": args.file, "modules": args.modules_out}
    paths = {table: as_path("-o", name) for table, name in given.items() if name is not None}
    taken = [Path(name).resolve() for name in (args.input, args.other, args.sample_sheet) if name]
    for path in paths.values():
        if path.resolve() in taken:
            raise MicscanError(f"{path} is named twice. Give each table a file of its own.")
        taken.append(path.resolve())
    return {
        table: (path, _SEPARATORS[ending(path, _SEPARATORS, f"for {table}")])
        for table, path in paths.items()
    }


def _summary(found: Replication, comma: str) -> Iterator[tuple[str, str]]:
    def share(passed: pd.Series) -> str:
        return f"{passed.sum():{comma}} of {len(passed):{comma}}"

    (scan, study, adjustment, matches), pairs = found._compared, found.pairs
    yield "New samples", f"{len(study.parts[0].samples):{comma}}"
    yield from sampling_facts(study.sampling, comma).items()
    if adjustment:
        yield "Adjusted for", in_words(adjustment)
    yield "Variables found", share(matches["match"].notna())
    yield "Pairs tested", share(tested := pairs["replicates"].notna())
    if tested.any():
        replicates = pairs["replicates"][tested]
        yield "Pairs that replicate", f"{share(replicates)} ({replicates.mean():.1%})"
        yield "Random pairs that would", f"{found.random_share:.0%}"
        if opposed := (~replicates & (pairs["q_value_new"][tested] <= passing_level(scan))).sum():
            yield "Pairs with opposite trends", f"{opposed:{comma}}"
        shapes = pairs[["shape", "shape_new"]].mask(lambda each: each == "unclear").dropna()
        yield "Clear shapes that are the same", share(shapes["shape"] == shapes["shape_new"])
    if len(preserved := found.modules.set_index("module")["preserved"]):
        yield "Modules preserved", share(preserved.dropna())
        for name, which in (("not preserved", ~preserved), ("not tested", preserved.isna())):
            if numbers := list(map(str, preserved.index[which.fillna(False)])):
                more = ["..."] * (len(numbers) > _MOST_LISTED)
                yield f"Modules {name}", " ".join(numbers[:_MOST_LISTED] + more)
