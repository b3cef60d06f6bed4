"""Sample labels that share only their start or end, as a patient's code starts a sample's."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from micscan.inputs.stored import some

# A label is cut only between runs of letters and of digits, so S1 is not the start of S10.
_Runs = tuple[str, ...]
_Label = tuple[_Runs, ...]  # its fields, which punctuation sets apart
_FIELD, _RUN = re.compile(r"[^\W_]+[+-]?$|[^\W_]+\+?"), re.compile(r"\d+|\D+")
_NUMBER = re.compile(r"-?\d+\.\d+")
_FEWEST_SHARED = 3
_DIGITS_OF_A_CODE = 5  # fewer may be a count, a well or a year


class Match(NamedTuple):
    """How many parts two sides share, and each left label's place on the right or -1.

    With any `doubt`, which is a sentence for the user, the places are not to be used.
    """

    shared: int
    places: np.ndarray
    part: str = ""
    doubt: str = ""


class _Cut(NamedTuple):
    """What is left of each label of the two sides, and the side that was left whole, if any."""

    part: str
    keys: Sequence[Sequence[_Runs]]
    whole: int | None


def by_parts(
    texts: Sequence[Sequence[str]], folded: Sequence[Sequence[str]], sides: tuple[str, str]
) -> Match:
    """The match that holds for most of the smaller side, if it is one to one and has no rival.

    `folded` are the two sides' `texts` in the spelling in which they are compared.
    """
    labels = [list(map(_fields, side)) for side in folded]
    fewest = min(sum(map(bool, side)) for side in labels)
    found = [_match(cut, labels, texts, sides) for cut in _cuts(labels, fewest)]
    wide = [each for each in found if _is_most(each.shared, fewest)]
    if not wide:
        best = max(found, key=lambda each: each.shared)
        doubt = f"Only {best.shared:,} of {fewest:,} share their {best.part}, which may be chance."
        return Match(0, best.places, doubt=doubt if best.shared and best.part else "")
    best = max(wide, key=lambda each: (each.shared, not each.doubt))
    for rival in (each for each in wide if not each.doubt and not best.doubt):
        both = (best.places >= 0) & (rival.places >= 0)
        for at in np.flatnonzero(both & (best.places != rival.places))[:1].tolist():
            one, other = (texts[1][each.places[at]] for each in (best, rival))
            return best._replace(
                doubt=f"{texts[0][at]!r} in {sides[0]} could be {one!r} or {other!r} in {sides[1]}."
            )
    return best


def _is_most(shared: int, labels: int) -> bool:
    return shared >= _FEWEST_SHARED and 2 * shared > labels


def _fields(label: str) -> _Label:
    if _NUMBER.fullmatch(label):
        return ((label,),)
    return tuple(tuple(_RUN.findall(field)) for field in _FIELD.findall(label))


def _runs(label: _Label) -> _Runs:
    return sum(label, ())


def _cuts(labels: list[list[_Label]], fewest: int) -> Iterator[_Cut]:
    """One side's labels at either end of the other's; or else the fields that both begin with."""
    for side in (0, 1):
        yield _within(labels, side, "start", side)
        yield _within(labels, side, "end", side)
    bare = list(map(_without_shared_start, labels))
    uncut = [side for side in (0, 1) if bare[side] is labels[side]]
    if len(uncut) < 2:
        for side in (0, 1):
            yield _within(bare, side, "start", side if side in uncut else None)._replace(
                part="code"
            )
    # As many fields as most agree in: with fewer, one patient's tumour would be another sample.
    for count in range(min(max(map(len, side), default=0) for side in labels), 0, -1):
        keys = [[_runs(label[:count]) for label in side] for side in labels]
        if _is_most(len(set(keys[0]) & set(keys[1]) - {()}), fewest):
            whole = [side for side in (0, 1) if all(len(each) <= count for each in labels[side])]
            if not whole:
                yield _Cut("start", keys, None)
            return


def _without_shared_start(labels: list[_Label]) -> list[_Label]:
    present = list(filter(None, labels))
    first, last = min(present, default=()), max(present, default=())
    count = next((at for at, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), 0)
    return [label[count:] for label in labels] if count else labels


def _within(labels: list[list[_Label]], short: int, part: str, whole: int | None) -> _Cut:
    """Each label of the other side, cut to the longest of the `short` side that is that part."""
    keys = [list(map(_runs, side)) for side in labels]
    known = set(keys[short])

    def cut(runs: _Runs) -> _Runs:
        ends = (runs[:n] if part == "start" else runs[-n:] for n in range(len(runs), 0, -1))
        return next((end for end in ends if end in known), ())

    keys[1 - short] = list(map(cut, keys[1 - short]))
    return _Cut(part, keys, whole)


def _match(
    cut: _Cut, labels: list[list[_Label]], texts: Sequence[Sequence[str]], sides: tuple[str, str]
) -> Match:
    holders: list[dict[_Runs, list[int]]] = [defaultdict(list), defaultdict(list)]
    for own, keys in zip(holders, cut.keys, strict=True):
        for at, key in enumerate(keys):
            own[key].append(at)
    shared = [key for key in holders[0] if key and key in holders[1]]
    places = np.full(len(cut.keys[0]), -1)
    places[[holders[0][key][0] for key in shared]] = [holders[1][key][0] for key in shared]
    found = Match(len(shared), places, cut.part)
    for key in shared:
        for side in (side for side in (0, 1) if len(holders[side][key]) > 1):
            several = [texts[side][at] for at in holders[side][key]]
            return found._replace(
                doubt=f"By their {cut.part} they do not match one to one: "
                f"{texts[1 - side][holders[1 - side][key][0]]!r} in {sides[1 - side]} could be any "
                f"of {some(several)} in {sides[side]}. If only one kind of sample is wanted, "
                "choose it with sample_pattern (--sample-pattern, or --other-sample-pattern)."
            )
    if 2 * sum(map(_is_a_count, shared)) > len(shared) and not _numbers_name(cut, labels, shared):
        at = holders[0][shared[0]][0]
        return found._replace(
            doubt=f"{texts[0][at]!r} and {texts[1][places[at]]!r} share only a number, which may "
            "be chance."
        )
    return found


def _is_a_count(key: _Runs) -> bool:
    return all(run.isdigit() and len(run) < _DIGITS_OF_A_CODE for run in key)


def _numbers_name(cut: _Cut, labels: list[list[_Label]], shared: list[_Runs]) -> bool:
    """Whether one side is the numbers alone, and the other has them first or after one word."""
    if cut.whole is None or not _is_most(len(shared), len(labels[cut.whole])):
        return False
    longer = zip(map(_runs, labels[1 - cut.whole]), cut.keys[1 - cut.whole], strict=True)
    return cut.part != "end" or len({runs[: -len(key)] for runs, key in longer if key}) == 1
