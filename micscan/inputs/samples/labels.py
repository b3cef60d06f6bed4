"""Which sample labels on two sides mean the same sample, however each side spells them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan.inputs.containers.frames import is_default
from micscan.inputs.samples.parts import Match, by_parts
from micscan.inputs.stored import some

# What pandas infers of values among which there may be text.
TEXTUAL = {"string", "mixed", "mixed-integer", "categorical"}
UNNAMED = (None, "", "Unnamed: 0")
_LEADING_ZEROS = re.compile(r"(?<!\d)(?<!^\d\.)0+(?=\d)")
# Programs label a sample with the path of its reads or spectra.
FILE_PARTS = (
    r"(?i)^(?:[a-z]:)?(?:[^/\\]*[/\\]){2,}|(?:\.sorted)?\.(?:[bs]am|raw|d|wiff|mzx?ml|cel)$"
)
_NOT_IN_R_NAMES = re.compile(r"[^\w.]")
_R_NAME_START = re.compile(r"[^\W\d_]|\.(?!\d)")


def folded(label: str) -> str:
    """In one case and spacing, and with one code for each letter: macOS stores accents apart."""
    return " ".join(unicodedata.normalize("NFKC", label).split()).casefold()


def _unpadded(label: str) -> str:
    return _LEADING_ZEROS.sub("", folded(label))


def _as_in_r(label: str) -> str:
    """What R's make.names does to a column's name."""
    label = label.strip()
    return _unpadded("X" * (not _R_NAME_START.match(label)) + _NOT_IN_R_NAMES.sub(".", label))


def _stem(label: str) -> str:
    return _unpadded(re.sub(FILE_PARTS, "", label.strip()))


# Tried in turn on what is still unmatched. Only one side has been through R, so that CD4+ and
# CD4- stay apart.
_RESPELLINGS: tuple[tuple[str, Callable[[str], str], Callable[[str], str]], ...] = (
    ("padding", str.strip, str.strip),
    ("case or encoding", folded, folded),
    ("leading zeros", _unpadded, _unpadded),
    ("R's make.names", _as_in_r, _unpadded),
    ("R's make.names", _unpadded, _as_in_r),
    ("a file's folder or extension", _stem, _stem),
)


def as_text(labels: pd.Index) -> pd.Index:
    """Labels as a file would spell them, so that "17" is 17 and 17.0. Gaps are ""."""
    if labels.dtype.kind in "mM":
        return labels.astype(str).where(labels.notna(), "")
    return pd.Index(
        [
            "" if gap else str(int(v) if isinstance(v, float) and v.is_integer() else v)
            for v, gap in zip(labels.tolist(), labels.isna(), strict=True)
        ],
        dtype=object,
    )


def only_counts(labels: pd.Index, against: pd.Index) -> bool:
    """Whether `labels` are default row numbers that say nothing about the labels `against`.

    Row numbers do matter against what a shuffle or a filter has left of the same numbers.
    """
    if not is_default(labels) or against.inferred_type == "integer":
        return False
    if against.nlevels > 1 or against.dtype.kind in "mM":
        return True
    return not (against.isin(labels).all() or against.astype(str).isin(labels.astype(str)).all())


def find_labels(left: pd.Index, right: pd.Index, sides: tuple[str, str]) -> np.ndarray:
    """Each left label's position on the right, or -1."""
    given = left, right = left.to_flat_index(), right.to_flat_index()
    if spelled := bool(TEXTUAL & {left.inferred_type, right.inferred_type}):
        left, right = as_text(left), as_text(right)
    _refuse_repeats(left, right, sides[0])
    _refuse_repeats(right, left, sides[1])
    usable = np.flatnonzero(_is_present(right) & ~right.duplicated())
    places = np.append(usable, -1)[right[usable].get_indexer(left)]
    if spelled:
        _match_respelled(left, right, places, sides)
    if (places >= 0).any():
        return places
    found = match_parts(*given, sides)
    if found.doubt or not found.shared:
        why = found.doubt and f"{found.doubt} "
        raise MicscanError(
            f"{sides[0]} and {sides[1]} have no sample label in common: {sides[0]} has "
            f"{some(left)}, and {sides[1]} has {some(right)}. {why}"
            "Label them alike, name the column of labels in sample_column (--sample-column), check "
            "variables (--variables), or pass an array to match by position."
        )
    first = np.flatnonzero(found.places >= 0)[0]
    warn(
        f"{sides[0]} and {sides[1]} have no sample label in common, but {found.shared:,} match one "
        f"to one by their {found.part}, such as {left[first]!r} and "
        f"{right[found.places[first]]!r}. They were taken for the same samples."
    )
    return found.places


def match_parts(left: pd.Index, right: pd.Index, sides: tuple[str, str]) -> Match:
    """The labels that share a start or an end. Row numbers, which have no name, share nothing."""
    both = left.to_flat_index(), right.to_flat_index()
    texts = [as_text(labels).tolist() for labels in both]
    if not TEXTUAL & {labels.inferred_type for labels in both} or any(
        labels.name in UNNAMED and own in _row_numbers(len(own))
        for labels, own in zip(both, texts, strict=True)
    ):
        return Match(0, np.full(len(left), -1))
    return by_parts(texts, [list(map(_stem, side)) for side in texts], sides)


def _row_numbers(count: int) -> tuple[list[str], list[str]]:
    numbers = list(map(str, range(count + 1)))
    return numbers[:-1], numbers[1:]


def _is_present(labels: pd.Index) -> np.ndarray:
    return labels.notna() & ~labels.isin([""]) if labels.dtype == object else labels.notna()


def _refuse_repeats(labels: pd.Index, against: pd.Index, side: str) -> None:
    repeated = labels[labels.duplicated() & _is_present(labels)].unique()
    if len(repeated := repeated[repeated.isin(against)]):
        raise MicscanError(
            f"{side} has duplicate sample labels ({some(repeated)}), so samples cannot be "
            "matched. Give each sample its own label, or name another column of labels in "
            "sample_column (--sample-column)."
        )


def _match_respelled(
    left: pd.Index, right: pd.Index, places: np.ndarray, sides: tuple[str, str]
) -> None:
    """Fill in `places` wherever a respelling pairs one label with one other."""
    exact, reasons = places >= 0, {}
    for reason, spell_left, spell_right in _RESPELLINGS:
        taken = set(places[places >= 0].tolist())
        if len(taken) == min(len(left), len(right)):
            break
        ours, theirs = _unique(left, spell_left), _unique(right, spell_right)
        for key in ours.keys() & theirs.keys():
            if places[ours[key]] < 0 and theirs[key] not in taken:
                places[ours[key]], reasons[reason] = theirs[key], True
    if len(found := np.flatnonzero((places >= 0) & ~exact)):
        warn(
            f"{len(found):,} sample labels were matched although they differ by "
            f"{' and '.join(reasons)}, such as {left[found[0]]!r} in {sides[0]} and "
            f"{right[places[found[0]]]!r} in {sides[1]}."
        )


def _unique(labels: pd.Index, spell: Callable[[str], str]) -> dict[str, int]:
    keys = [label and spell(label) for label in labels]
    counts = Counter(keys)
    return {key: place for place, key in enumerate(keys) if key and counts[key] == 1}
