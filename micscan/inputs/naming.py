"""Which variables a user means by a word, before a scan or after it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

from micscan._errors import MicscanError, warn
from micscan.inputs.column_names import nearest
from micscan.inputs.stored import some

_RANKS_APART = re.compile("[;|]")
_RANK = re.compile(r"^(?:[a-z]{1,2}|D_\d+)__")  # as in g__Bacteroides
# SOX10 (6663), TP53|7157, and an Ensembl identifier with its version.
_COMPOUND = re.compile(r"(.+) \((\S*\d\S*)\)|([^|]+)\|\d+|(ENS[A-Z]+\d+)\.\d+")
_IN_PARTS = re.compile(r"[;|(]|__|^ENS.*\.")
_MOST_LISTED = 10


class _Spelling:
    """A text or None for each variable, indexed only when a word is sought among them."""

    def __init__(self, texts: Any) -> None:
        self.texts = texts if isinstance(texts, list) else texts.tolist()

    @cached_property
    def last(self) -> dict[str, int]:
        return dict(zip(self.texts, range(len(self.texts)), strict=True))

    @cached_property
    def earlier(self) -> dict[str, list[int]]:
        repeats, last = defaultdict(list), self.last
        for at, text in enumerate(self.texts) if len(last) < len(self.texts) else ():
            if last[text] != at:
                repeats[text].append(at)
        return repeats


class Lookup:
    """Variables by what they are called. Each of `spellings` has a text or None for each.

    The first are their names, unless messages are to use other `names`. An earlier spelling comes
    before a later one, and all of them before a part: the end of a lineage, or the symbol or the
    number of `SOX10 (6663)`.
    """

    def __init__(self, *spellings: Any, names: Any = None) -> None:
        self._spellings = [_Spelling(each) for each in spellings if each is not None]
        self.names: list[str] = (self._spellings[0] if names is None else _Spelling(names)).texts

    def __contains__(self, text: object) -> bool:
        return any(text in each.last for each in self._spellings) or text in self._parts

    def meant(self, text: str) -> list[int]:
        """The positions of all that it could be, which may be none."""
        for each in self._spellings:
            if text in each.last:
                return [*each.earlier.get(text, ()), each.last[text]]
        return self._parts.get(text, [])

    def one(self, text: str, lacking: str) -> int:
        """The only one that it could be. `lacking` starts the error if there is none."""
        found = self.some(text, lacking)
        if len(found) > 1:
            raise ambiguous(text, [self.names[at] for at in found])
        return found[0]

    def some(self, text: str, lacking: str) -> list[int]:
        """As `meant`, but one at least."""
        if found := self.meant(text):
            return found
        known = dict.fromkeys(chain(*(each.last for each in self._spellings), self._parts))
        near = nearest(text, list(filter(None, known)))
        hint = (
            f"Did you mean {some(near)}?" if near else f"The names begin: {some(self.names[:3])}."
        )
        raise MicscanError(f"{lacking} {hint}")

    def warn_of_several(self, texts: Iterable[str], option: str) -> None:
        """Say which of a list's words, other than names, stand for more than one variable."""
        names = self._spellings[0].last
        if several := [t for t in dict.fromkeys(texts) if t not in names and self.meant(t)[1:]]:
            meant = some([self.names[at] for at in self.meant(several[0])], 5)
            more = f" The same goes for {some(several[1:])}." * (len(several) > 1)
            warn(f"In {option}, {several[0]!r} stands for {meant}, and all were taken.{more}")

    @cached_property
    def _parts(self) -> dict[str, list[int]]:
        index = defaultdict(set)
        for each in self._spellings:
            for at, text in enumerate(each.texts):
                for part in _parts(text) if text and _IN_PARTS.search(text) else ():
                    index[part].add(at)
        return {part: sorted(places) for part, places in index.items()}


def _parts(text: str) -> list[str]:
    """The lowest rank that is filled, with and without its letter; and those of a compound."""
    ranks = (rank.strip() for rank in _RANKS_APART.split(text))
    last = [rank for rank in ranks if _RANK.sub("", rank).strip("_")][-1:]
    compound = _COMPOUND.fullmatch(text)
    pieces = filter(None, compound.groups()) if compound else ()
    return [*last, *(_RANK.sub("", rank) for rank in last), *pieces]


def ambiguous(text: str, names: Sequence[str]) -> MicscanError:
    """The error for a word that must be one variable, and could be any of these."""
    return MicscanError(
        f"{text!r} could be any of {len(names):,} variables: {listed(list(map(repr, names)))}. "
        "Give the name of one."
    )


def listed(candidates: list[str]) -> str:
    """The first few, for an error."""
    more = max(len(candidates) - _MOST_LISTED, 0)
    return ", ".join(candidates[:_MOST_LISTED]) + f" and {more:,} more" * bool(more)
