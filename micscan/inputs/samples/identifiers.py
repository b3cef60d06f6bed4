"""Finding, on each of two sides, the column that labels the samples: by what they share."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from micscan._errors import MicscanError
from micscan.inputs.column_names import may_label_samples
from micscan.inputs.containers.frames import is_default
from micscan.inputs.samples.labels import FILE_PARTS, UNNAMED, as_text, match_parts

# Spellings that `find_labels` may reconcile come out alike under these.
_LOOSELY = (
    (FILE_PARTS, ""),
    (r"[^\pL\pN]+", "."),
    (r"^x([\d.])", r"\1"),
    (r"(^|\D)0+(\d)", r"\1\2"),
)
_MOST_CUT = 6  # of each side's keys, to be tried by their parts


@dataclass(frozen=True, eq=False)
class Key:
    """Labels that samples might be matched by: a side's own, or those in one of its columns."""

    name: Hashable
    labels: pd.Index
    column: int | None = None
    # A column of plain whole numbers may as well be a measurement.
    numeric: bool = False

    @property
    def titled(self) -> pd.Index:
        """The labels, under the name that tells them from row numbers."""
        return self.labels.rename(self.name) if self.labels.nlevels == 1 else self.labels

    @cached_property
    def loose(self) -> pa.Array:
        if self.labels.dtype.kind in "iu":
            return pa.array(self.labels).cast(pa.large_string()).fill_null("")
        text = pa.array(as_text(self.labels.to_flat_index()), pa.large_string())
        text = pc.utf8_lower(pc.utf8_trim_whitespace(text))
        for pattern, replacement in _LOOSELY:
            text = pc.replace_substring_regex(text, pattern, replacement)
        return text

    @cached_property
    def distinct(self) -> pa.Array:
        distinct = pc.unique(self.loose)
        return distinct.filter(pc.not_equal(distinct, ""))

    @cached_property
    def is_named(self) -> bool:
        return self.name is not None and may_label_samples(str(self.name))

    @cached_property
    def counts(self) -> bool:
        """Whether the labels are 0 or 1 up to the number of rows, in any order."""
        numbers = pa.array(np.arange(len(self.labels) + 1)).cast(pa.large_string())
        return pc.all(pc.is_in(self.loose, numbers)).as_py()

    @property
    def numbers_rows(self) -> bool:
        """Whether a side's own labels are only what pandas or R numbered its rows with."""
        unnamed = self.column is None and self.name in UNNAMED
        if not unnamed or self.labels.dtype.kind in "iu":
            return unnamed
        return self.counts and not any(re.match(r"0\d", str(label)) for label in self.labels[:100])


class Side(NamedTuple):
    """One of two things to match. `columns` lists those that could label it, or the named one."""

    title: str
    size: int
    own: Key | None
    columns: Callable[[str | None], list[Key]]

    def named(self, name: str | None) -> list[Key]:
        """The labels under this name, if the side has any."""
        if name is None:
            return []
        if self.own is not None and str(self.own.name) == name:
            return [self.own]
        return self.columns(name)

    def keys(self) -> list[Key]:
        """Everything that could label the side, the likeliest first."""
        own = [] if self.own is None or is_default(self.own.labels) else [self.own]
        return own + self.columns(None)


def choose_keys(left: Side, right: Side, name: str | None) -> tuple[Key | None, Key | None]:
    """What to match each side by: its own labels, unless a column does better or is named."""
    ours, theirs = left.named(name), right.named(name)
    if ours and theirs:
        return ours[0], theirs[0]
    fallback = ours[0] if ours else left.own, theirs[0] if theirs else right.own
    if not ours and not theirs and _settled(left.own, right.own):
        return fallback
    ours = ours or left.keys()
    theirs = ours and (theirs or right.keys())
    shared = {(a, b): _shared(a, b) for a in ours for b in theirs}
    pairs = [pair for pair, count in shared.items() if _is_credible(*pair, count, name)]
    doubtful = [pair for pair in pairs if _are_measurements(*pair, name)]
    # Every column of two tables of ranks holds the same numbers, and labels are not overruled.
    if len(doubtful) > 1 or all(key is not None and not key.numbers_rows for key in fallback):
        pairs = [pair for pair in pairs if pair not in doubtful]
    if not pairs:
        return _by_parts(ours, theirs, left, right) or fallback
    ranks = {pair: _rank(*pair, shared[pair]) for pair in pairs}
    best, *tied = (pair for pair in pairs if ranks[pair] == max(ranks.values()))
    if _are_measurements(*best, name) and best[0].loose.equals(best[1].loose):
        return fallback  # such as the same time points, which stay a variable
    for rival in tied:
        if not _pairing(*rival).equals(_pairing(*best)):
            raise _rivals(best, rival, left, right)
    return best


def _rivals(best: tuple[Key, Key], rival: tuple[Key, Key], *sides: Side) -> MicscanError:
    side = int(rival[0] is best[0])
    return MicscanError(
        f"Both {best[side].name!r} and {rival[side].name!r} in {sides[side].title} hold the "
        "samples' labels, in different orders. Name the one that identifies each row in "
        "sample_column (--sample-column)."
    )


def _by_parts(ours: list[Key], theirs: list[Key], *sides: Side) -> tuple[Key, Key] | None:
    """The keys whose labels share a start or an end, where no two share a whole label."""
    likely = (
        [key for key in keys if key.is_named or not key.numeric][:_MOST_CUT]
        for keys in (ours, theirs)
    )
    titles = sides[0].title, sides[1].title
    matches = {(a, b): match_parts(a.titled, b.titled, titles) for a, b in product(*likely)}
    ranked = sorted(matches, key=lambda pair: (bool(matches[pair].doubt), -matches[pair].shared))
    sure = [pair for pair in ranked if matches[pair].shared and not matches[pair].doubt]
    for rival in sure[1:]:
        one, other = matches[sure[0]].places, matches[rival].places
        if ((one != other) & (one >= 0) & (other >= 0)).any():
            raise _rivals(sure[0], rival, *sides)
    return sure[0] if sure else None


def _settled(a: Key | None, b: Key | None) -> bool:
    if a is None or b is None or a.labels.nlevels != b.labels.nlevels:
        return False
    if a.labels.dtype.kind in "iu" and a.name is None:
        return False
    few, many = sorted((a.labels, b.labels), key=len)
    return many.is_unique and few.is_unique and few.isin(many).all() and not a.numbers_rows


def _shared(a: Key, b: Key) -> int:
    return pc.sum(pc.is_in(a.distinct, b.distinct)).as_py() or 0


def _are_measurements(a: Key, b: Key, name: str | None) -> bool:
    """Whether nothing but their numbers suggests that these are labels."""
    return a.numeric and b.numeric and not any(k.is_named or k.name == name for k in (a, b))


def _is_credible(a: Key, b: Key, shared: int, name: str | None) -> bool:
    share = shared / max(min(len(a.distinct), len(b.distinct)), 1)
    alike = str(a.name).casefold() == str(b.name).casefold()
    if a.numbers_rows or b.numbers_rows:
        other = b if a.numbers_rows else a
        if other.column is None or other.is_named or other.name == name:
            return shared > 0
        return share >= 0.8 and not (other.numeric and other.counts)
    if not any(key.numeric and not key.is_named and key.name != name for key in (a, b)):
        return shared > 0 if a.column is None or b.column is None or alike else share >= 0.5
    if alike:
        return share >= 0.8 or (share >= 0.5 and not _are_measurements(a, b, name))
    return share >= 0.8 and not (a.numeric and b.numeric and (a.counts or b.counts))


def _rank(a: Key, b: Key, shared: int) -> tuple[int, ...]:
    return (
        not (a.numbers_rows or b.numbers_rows),
        shared // 2 if any(key.numeric and not key.is_named for key in (a, b)) else shared,
        sum(len(key.distinct) == len(key.labels) for key in (a, b)),
        sum(key.column is None for key in (a, b)),
        str(a.name).casefold() == str(b.name).casefold(),
        a.is_named + b.is_named,
        (a.column == 0) + (b.column == 0),
    )


def _pairing(a: Key, b: Key) -> pa.Array:
    return pc.index_in(a.loose, b.loose)
