"""What figures call variables: their labels, and long names cut to what tells them apart."""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from micscan.results.describing.summary import printable
from micscan.results.folder.finished import Finished

_SHORT = 24  # A name of this length is never taken for a lineage.
_RANKS = re.compile(r"(?<=[;|])(?=.)")
_RANK_PREFIX = re.compile(r"\w{1,3}__")
_UNNAMED_RANK = re.compile(r"\s*(\w{0,3}__)?(uncultured.*|unclassified|other|NA)?[;|]?", re.I)
_PART_OF_A_WORD = re.compile(r"[^\W_]{0,8}$")


class Variable(NamedTuple):
    """A variable of a scan. With two tables, one name may be on both sides."""

    side: str
    name: Hashable


class Names:
    """What to call each of a scan's variables. No two of one side are called alike."""

    def __init__(self, scan: Finished) -> None:
        self._scan = scan
        self._whole: dict[Variable, str] = {}
        self._called: dict[str, dict[Variable, str]] = {}
        self._cut: dict[tuple[str, int], dict[Variable, str]] = {}
        for end in ("x", "y") if scan.has_other else ("x",):
            side, names = scan.side(end), scan.names[end].to_pylist()
            labels = scan.labels[end].to_pylist() if scan.labels else [None] * len(names)
            variables = [Variable(side, str(name)) for name in names]
            self._called[side] = dict(zip(variables, _labelled(names, labels), strict=True))
            for variable, label in zip(variables, labels, strict=True):
                self._whole[variable] = _both(label, str(variable.name))

    def short(self, variable: Variable, longest: int) -> str:
        """Its label or else its name, in at most that many letters."""
        side, name = variable
        if (side, longest) not in self._cut:
            called = self._called[side]
            cut = _elided(list(called.values()), longest)
            self._cut[side, longest] = dict(zip(called, cut, strict=True))
        return self._cut[side, longest][Variable(side, str(name))]

    def full(self, variable: Variable, longest: int) -> str:
        """Its label and its name, as the input has them."""
        return printable(self._whole[variable._replace(name=str(variable.name))], longest)

    def ends(self, x: Hashable, y: Hashable) -> tuple[Variable, Variable]:
        """The variables of one of the scan's pairs."""
        return Variable(self._scan.side("x"), x), Variable(self._scan.side("y"), y)


def shortened(names: Sequence[Hashable], longest: int) -> list[str]:
    """Each name in at most `longest` letters, so that names that differ still do.

    Examples
    --------
    >>> shortened(["k__Bacteria;f__Rikenellaceae;g__Alistipes", "k__Bacteria;f__UBA1381;g__"], 20)
    ['g__Alistipes', 'f__UBA1381;g__']
    >>> shortened([f"plasma level at the {when} visit, log scale" for when in ("1st", "2nd")], 20)
    ['plasma level at…1st…', 'plasma level at…2nd…']
    """
    return _elided(_last_ranks(names), longest)


def _labelled(names: list[Hashable], labels: list[str | None]) -> list[str]:
    """Each variable's label, followed by its name where another has the same label."""
    tails = _last_ranks(names)
    called = _last_ranks([label or name for name, label in zip(names, labels, strict=True)])
    counts = Counter(called)
    return [
        _both(text, tail) if counts[text] > 1 else text
        for text, tail in zip(called, tails, strict=True)
    ]


def _both(label: str | None, name: str) -> str:
    return f"{label} ({name})" if label and label != name else name


def _last_ranks(given: Sequence[Hashable]) -> list[str]:
    """Each lineage from its last named rank, or from as far up as tells it from the others."""
    names = [printable(name, sys.maxsize) for name in given]
    ranks = {name: _RANKS.split(name) for name in names}
    roots = Counter(parts[0] for parts in ranks.values())
    starts = dict.fromkeys(ranks, 0)
    for name, parts in ranks.items():
        rooted = roots[parts[0]] > 1 or _RANK_PREFIX.match(name)
        if len(name) > _SHORT and len(parts) > 2 and rooted:
            named = (at for at, part in enumerate(parts) if not _UNNAMED_RANK.fullmatch(part))
            starts[name] = max(named, default=0)
    while True:
        tails = {name: "".join(parts[starts[name] :]).lstrip() for name, parts in ranks.items()}
        counts = Counter(tails.values())
        alike = [name for name in ranks if starts[name] and counts[tails[name]] > 1]
        if not alike:
            return [tails[name] if starts[name] else name for name in names]
        for name in alike:
            starts[name] -= 1


def _elided(names: list[str], longest: int) -> list[str]:
    """Without their middles, but for names that differ only there."""
    cut, alike = {}, defaultdict(list)
    for name in dict.fromkeys(names):
        cut[name] = printable(name, longest)
        alike[cut[name]].append(name)
    for group in alike.values():
        if len(group) > 1:
            cut.update(zip(group, _differences(group, longest), strict=True))
    taken: Counter[str] = Counter()
    for name, text in cut.items():
        taken[text] += 1
        if taken[text] > 1:
            number = f" #{taken[text]}"
            cut[name] = printable(text, longest - len(number)) + number
    return [cut[name] for name in names]


def _differences(names: list[str], longest: int) -> list[str]:
    """The words in which the names differ, after as much of their shared start as fits."""
    start = _shared_start(names)
    rests = [name[len(start) :] for name in names]
    end = len(_shared_start([rest[::-1] for rest in rests]))
    cores = [printable(rest[: len(rest) - end] + "…" * bool(end), longest - 1) for rest in rests]
    room = longest - max(map(len, cores))
    return [(start if len(start) <= room else f"{start[: room - 1]}…") + core for core in cores]


def _shared_start(names: list[str]) -> str:
    """What all the names begin with, less a word that is only begun."""
    first, last = min(names), max(names)
    same = next((at for at, letter in enumerate(first) if letter != last[at]), len(first))
    return _PART_OF_A_WORD.sub("", first[:same], count=1)
