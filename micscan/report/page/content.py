"""What a report holds, cut to the room that it has.

The names, the counts and the modules of all variables come first, then each one's best partners.
What room is left goes to values: see `_wanted`.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from micscan._settings import Values
from micscan.analysis.reader import Scan, finished
from micscan.report.captions import MISLEADS, adjusted_in
from micscan.report.covariate_colours import stored_colours
from micscan.report.names import Names
from micscan.report.page.lists import lists_of
from micscan.report.page.modules import Found
from micscan.report.page.packing import Packed
from micscan.report.page.partners import Partners, find_partners, partners_content
from micscan.report.page.scores import score_columns
from micscan.report.page.sheet import colours_of, labels_of
from micscan.report.page.values import MOST_POINTS, STEPS, Samples, Stored
from micscan.report.page.variables import Keys, held, names_table, variables_content
from micscan.report.placing import MOST_NAMED_LEVELS
from micscan.results.columns import TESTS
from micscan.results.describing.summary import printable, summarise
from micscan.results.folder.finished import Finished
from micscan.results.folder.manifest import Subgroup
from micscan.results.folder.sheet import stored_sheet

_BEFORE_VALUES = 0.7  # of the room, at most
_MOST_KEYS = 10**6  # which a browser still opens in seconds
_HALVINGS = 20


def packed_content(scan: Scan, room: int, values: Values, *, sample_labels: bool) -> str:
    """The data that the page's scripts display, in at most so many letters."""
    folder = finished(scan)
    keys, names, subgroup = Keys(folder), Names(folder), folder.manifest.run.subgroup
    sheet = stored_sheet(folder, "") if folder.manifest.has_sheet else None
    partners, found = find_partners(folder, keys), Found(scan, keys, names)
    samples = Samples(folder, keys, int(np.count_nonzero(partners.kept)))
    lists = lists_of(folder, keys, samples, sheet, values)
    listed = pd.unique(lists.keys)
    wanted = _wanted(folder, keys, listed, found, partners)
    stored = Stored(folder, keys, samples, wanted, values)
    alike = stored_colours(folder, lists.real or stored.real)
    content = _facts(folder, keys, samples, values) | lists.content
    content |= colours_of(samples, sheet, lists.explaining, subgroup, alike)
    if sample_labels and sheet is not None:
        content["labels"] = labels_of(samples, sheet, subgroup)

    table = names_table(folder, names, keys)
    numbers = pd.unique(np.concatenate([wanted % keys.variables, table.index]))
    fewest = len(np.unique(listed % keys.variables))
    links = [each.links for each in found.modules if each.links is not None]
    for most, share in _cuts(partners.most, len(keys.rows)):
        some = table.loc[np.sort(numbers[: max(int(share * len(numbers)), fewest)])]
        content["variables"] = variables_content(folder, keys, some, partners.kept)
        content["partners"] = partners_content(partners, most, links * (share == 1))
        content["modules"] = found.content(share, some.index)
        if len(packed := Packed(content)) <= _BEFORE_VALUES * room:
            break
    lines = stored.lines()
    in_turn = chain(islice(lines, len(listed)), found.lines(samples, sheet), lines)
    packed.extend(stored.batches(in_turn), room)
    return packed.text()


def _cuts(partners: int, keys: int) -> Iterator[tuple[int, float]]:
    """Ever fewer partners for each variable; and then with none, ever less a share of those."""
    while partners and keys <= _MOST_KEYS:
        yield partners, 1
        partners = 2 * partners // 3
    yield from ((0, min(_MOST_KEYS / keys, 1) / 2**halvings) for halvings in range(_HALVINGS))


def _wanted(
    scan: Finished, keys: Keys, listed: np.ndarray, found: Found, partners: Partners
) -> np.ndarray:
    """The keys that have a kept pair: of the lists, of the networks, and then by their best pair.

    Those of a comparison's reference group follow their namesakes.
    """
    nodes = [each.network["keys"] for each in found.modules if each.network]
    pairs = partners.pairs[["a", "b"]].to_numpy().ravel()
    rest = np.concatenate([*nodes, pairs, np.flatnonzero(partners.kept)])
    if scan.manifest.settings.compares:
        first = keys.groups.index(scan.manifest.reference) * keys.variables
        rest = np.column_stack([rest, first + rest % keys.variables]).ravel()
    return pd.unique(np.concatenate([listed, rest]))


def _facts(scan: Finished, keys: Keys, samples: Samples, values: Values) -> dict[str, Any]:
    manifest, run = scan.manifest, scan.manifest.run
    starts = dict(
        zip(samples.held, np.cumsum([0, *map(len, samples.held.values())]).tolist(), strict=False)
    )
    groups = [
        {"name": held(group), "shown": printable(group, 40), "samples": samples.sizes.get(group, 0)}
        | {"start": starts.get(group), "held": len(samples.held.get(group, ()))}
        for group in keys.groups
    ]
    sources = [each for each in (manifest.input.source, manifest.input.other_source) if each]
    return {
        "folder": scan.path.name,
        "facts": summarise(scan),
        "adjusted": adjusted_in(scan)._asdict() | {"misleads": MISLEADS},
        "may_rank": values == "auto" and manifest.keeps_input,
        "kept": run.pairs_kept,
        "in_input": sum(each["variables"] or 0 for each in sources),
        "columns": score_columns(scan.schema.names),
        "tests": {column: TESTS[column].name for column in run.tests if column in TESTS},
        "groups": groups,
        "grouped": manifest.groups is not None,
        "reference": keys.groups.index(manifest.reference) if manifest.settings.compares else None,
        "histogram": run.p_histogram,
        "correlated": run.pairs_correlated,
        "subgroup": _subgroup(run.subgroup),
        "drawing": {"points": MOST_POINTS, "steps": STEPS, "levels": MOST_NAMED_LEVELS},
    }


def _subgroup(found: Subgroup | None) -> dict[str, Any] | None:
    """Its facts, without the samples' labels."""
    if found is None:
        return None
    names = {"column": found["column"], "group": found["group"]}
    named = {key: printable(name, 40) for key, name in names.items() if name is not None}
    return named | {"size": len(found["samples"]), "pairs": found["pairs"], "of": found["of"]}
