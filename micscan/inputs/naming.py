"""Which variables a user means by a word, before a scan or after it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from micscan._errors import MicscanError, warn
from micscan.inputs.column_names import nearest
from micscan.inputs.stored import some

_RANKS_APART = re.compile("[;|]")
_RANK = re.compile(r"^(?:[a-z]{1,2}|D_\d+)__")  # as in g__Bacteroides
# SOX10 (6663), TP53|7157, and an Ensembl identifier with its version.
_COMPOUND = re.compile(r"(.+) \((\S*\d\S*)\)|([^|]+)\|\d+|(ENS[A-Z]+\d+)\.\d+")
_MOST_LISTED = 10


class Lookup:
    """Variables by what they are called. Each of `spellings` has a text or None for each.

    The first are their names, unless messages are to use other `names`. An earlier spelling comes
    before a later one, and all of them before a part: the end of a lineage, or the symbol or the
    number of `SOX10 (6663)`.
    """

    def __init__(
        self, *spellings: Iterable[str | None] | None, names: Iterable[str] | None = None
    ) -> None:
        self._spellings = [list(each) for each in spellings if each is not None]
        self.names = list(map(str, self._spellings[0] if names is None else names))

    def __contains__(self, text: object) -> bool:
        return any(text in index for index in self._indexes())

    def meant(self, text: str) -> list[int]:
        """The positions of all that it could be, which may be none."""
        return next((index[text] for index in self._indexes() if text in index), [])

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
        known = list(dict.fromkeys(word for index in self._indexes() for word in index))
        near = nearest(text, known)
        hint = (
            f"Did you mean {some(near)}?" if near else f"The names begin: {some(self.names[:3])}."
        )
        raise MicscanError(f"{lacking} {hint}")

    def warn_of_several(self, texts: Iterable[str], option: str) -> None:
        """Say which of a list's words, other than names, stand for more than one variable."""
        names = self._whole[0]
        if several := [t for t in dict.fromkeys(texts) if t not in names and self.meant(t)[1:]]:
            meant = some([self.names[at] for at in self.meant(several[0])], 5)
            more = f" The same goes for {some(several[1:])}." * (len(several) > 1)
            warn(f"In {option}, {several[0]!r} stands for {meant}, and all were taken.{more}")

    def _indexes(self) -> Iterator[dict[str, list[int]]]:
        yield from self._whole
        yield self._parts

    @cached_property
    def _whole(self) -> list[dict[str, list[int]]]:
        return [_index([each], lambda text: [text]) for each in self._spellings]

    @cached_property
    def _parts(self) -> dict[str, list[int]]:
        return _index(self._spellings, _parts)


def _index(
    spellings: Sequence[Sequence[str | None]], words: Callable[[str], list[str]]
) -> dict[str, list[int]]:
    index = defaultdict(list)
    for at, texts in enumerate(zip(*spellings, strict=True)):
        for word in dict.fromkeys(w for text in texts if text is not None for w in words(text)):
            index[word].append(at)
    return dict(index)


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
