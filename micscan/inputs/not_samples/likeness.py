"""Whether a supposed sample looks like the others: in its profile, its range and its numbers.

Every array of values here is samples by variables, with NaN for a gap. The thresholds were set
with benchmarks/annotation.py.
"""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.inputs.not_samples.formats import LOOKALIKES, ends, named_as_annotation, plain_names

# With fewer variables or other samples, a real sample is extreme too often.
FEWEST_VARIABLES, _FEWEST_SAMPLES = 8, 3
# In robust standard deviations: a sign that counts alone, and one that needs support.
_STRONG, _WEAK = 5, 2.5


class Verdict(IntEnum):
    """What a supposed sample is taken for. From `ANNOTATION` on, it is none."""

    SAMPLE = 0
    PLAUSIBLE = 1  # its name or its values stand out a little
    UNLIKE = 2
    NAMED = 3  # or placed like annotation, and its values cannot say
    UNPROVED = 4  # named like a summary
    ANNOTATION = 5  # by name and by values
    STRANGER = 6  # by values alone
    SUMMARY = 7


class _Likeness(NamedTuple):
    """Masks of the samples, from the most that their values say against them to the least."""

    plain: np.ndarray  # no sample has such values
    firm: np.ndarray  # few samples have, so a name settles it
    unlike: np.ndarray  # they stand out in one respect
    differs: np.ndarray  # they do so a little
    outlying: np.ndarray  # their range is not the usual one, however much that varies
    follows: np.ndarray  # they go with the others' across the variables
    central: np.ndarray  # more closely than most, as an average's would
    lower: np.ndarray


def judge(values: np.ndarray, labels: list[str], mixed: bool) -> np.ndarray:
    """A `Verdict` on each sample. Only with `mixed` can one be annotation, or do names count."""
    (named, lookalike), family = np.zeros((2, len(labels)), bool), np.ones(len(labels), bool)
    if mixed:
        named, (places, names) = named_as_annotation(labels), ends(labels)
        family[places] = _families(names)
        lookalike[places] = [bool(LOOKALIKES.fullmatch(name)) for name in plain_names(names)]
    letters = np.fromiter(map(len, labels), int)
    telling = named & (letters > 2)  # initials, or a B, as often name a sample
    if telling.all():
        return np.where(len(labels) > 1, Verdict.NAMED, Verdict.SAMPLE) * telling
    family &= ~telling
    numbered = family.sum() >= max(_FEWEST_SAMPLES, (~telling).sum() / 4)
    core = family if numbered else ~telling
    with np.errstate(all="ignore"):
        ranks = pd.DataFrame(values).rank(axis=1, pct=True).to_numpy()
        like = _compare(values, ranks, core)
        if core.sum() / 100 < (core & like.unlike).sum() < core.sum() - 1:
            like = _compare(values, ranks, core & ~like.unlike)
    few = values.shape[1] < FEWEST_VARIABLES
    if few or core.sum() < _FEWEST_SAMPLES:
        described = (telling | named & ~family & numbered) & like.differs
    else:
        described = named & (like.plain | ~family & (like.firm | like.unlike & like.follows))
    if described.any():  # then the other names are likelier to be true, even an average's
        described |= named & ~family & like.differs | lookalike
    # Many that are odd, or a few that go together, may be another tissue.
    grouped = like.unlike & ~described
    if 0 < grouped.sum() <= 50:
        grouped[grouped] = (pd.DataFrame(ranks[grouped].T).corr() > 0.6).sum() > 3
    # Annotation stands together. Alone among the samples, a column of small values may be a blank.
    runs = 2 * np.cumsum(~(like.differs | described)) + (like.differs | described)
    beside = np.isin(runs, runs[described]) & (like.unlike | few | numbered)
    blank = like.lower & (np.bincount(runs)[runs] == 1) & (runs > 1)
    odd = family & like.unlike & ~grouped & (like.plain | like.firm & like.follows)
    odd &= odd.sum() <= np.clip(len(odd) / 4, 1, 20)
    # Where no label stands out, real samples are unlike in one respect too often for a warning.
    odd |= ~family & like.unlike & (like.plain | like.firm | numbered | (core.sum() <= 3))
    slight = like.differs | like.outlying | ~like.follows & numbered
    # The samples stand together too, so one that annotation cuts off from the rest is in doubt.
    stretches = np.cumsum(described)
    cut_off = ~family & (stretches != np.bincount(stretches, ~like.unlike & ~described).argmax())
    averaged = lookalike & like.central
    reasons = {
        Verdict.ANNOTATION: described,
        Verdict.STRANGER: ~family & (beside | like.plain & ~blank & ~grouped),
        Verdict.UNLIKE: odd,
        Verdict.NAMED: telling & ~like.follows & (few or described.any()) | averaged | cut_off,
        Verdict.PLAUSIBLE: ~family & slight | named & (letters > 1),
    }
    return np.select(list(reasons.values()), list(reasons))


def _families(labels: list[str]) -> np.ndarray:
    """Which labels are numbered like another (ctl_1, ctl_2), or spelt like most (AB, CD)."""
    shapes = pd.Series([re.sub("[A-Z]", "A", re.sub(r"\d", "0", label)) for label in labels])
    stems = pd.Series([re.sub(r"(?<=[^\W\d_])[\W\d_].*|\d", "", label) for label in labels])
    numbered = stems.where(shapes.str.contains("0")).dropna().duplicated(keep=False)
    usual = 2 * shapes.map(shapes.value_counts()) > len(labels)
    return (usual | numbered.reindex(stems.index, fill_value=False)).to_numpy()


def _excess(measure: np.ndarray, core: np.ndarray, least: np.ndarray) -> tuple[np.ndarray, float]:
    """How far each is above the core's median, in spreads of at least `least`; and that median."""
    known = measure[core & np.isfinite(measure)]
    usual = np.median(known := known if len(known) else np.array([np.nan]))
    spread = (1.5 + 4 / len(known)) * np.median(np.abs(known - usual))  # a few understate it
    return (measure - usual) / np.maximum(spread, least), usual


def _compare(values: np.ndarray, ranks: np.ndarray, core: np.ndarray) -> _Likeness:
    """Hold each sample against those of `core`. `ranks` are within samples, from 0 to 1."""
    present = ~np.isnan(values)
    count, filled = present.sum(axis=1), (present & (values != 0)).sum(axis=1)
    noise = 1 / np.sqrt(count)

    # The profile: how its ranks go with the sums of the others' ranks.
    x = np.nan_to_num(ranks - 0.5 - 0.5 / count[:, None])
    y = (x[core].sum(axis=0) - x * core[:, None]) * present
    y = (y - (y.sum(axis=1) / count)[:, None]) * present
    r = np.nan_to_num((x * y).sum(axis=1) / np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1)))
    gain, usual = _excess(np.arctanh(r.clip(-0.995, 0.995)), core, noise)
    kept = np.where(usual > np.maximum(2.5 * noise, 0.5), r / np.tanh(usual), np.nan)
    astray, follows = -gain * (kept < 0.6), (kept > 0.8) | (kept > 0.6) & (gain > -2)
    astray = np.where(count < 20, astray.clip(max=_STRONG), astray)  # one value can spoil it
    tight = (usual > np.arctanh(0.8)) & (core.sum() > 3)

    # The range: how far its quantiles are from the usual ones, on a scale like the logarithm's.
    usuals = np.flatnonzero(core)[:: core.sum() // 200 + 1]
    pool = values[usuals][present[usuals]]
    unit = np.quantile(np.abs(pool[pool != 0]), 0.1) if pool.any() else 1
    width = np.arcsinh(pool / unit).std() if len(pool) else np.nan
    shares = np.linspace(0.05, 0.95, min(values.shape[1], 19))
    places = np.rint((count[:, None] - 1) * shares).astype(int)
    raw = np.take_along_axis(np.sort(values, axis=1), places, 1) / unit
    quantiles = np.arcsinh(raw)
    typical = pd.DataFrame(quantiles[usuals]).median().to_numpy()
    distance = np.abs(quantiles - typical).mean(axis=1)
    shifted = _excess(distance, core, 0.5 * width * noise)[0] * (distance > 0.4 * width)
    # A library that keeps the profile may differ tenfold.
    far, shifted = follows & (distance > np.log(20)) & (shifted > _STRONG), shifted * ~follows
    remote = (shifted > _STRONG) * distance / width
    stretch = np.abs(np.log(raw.std(axis=1) / np.sinh(typical).std()))

    # The kind of number: fractions or negatives among none, or none of them among many.
    foreign = np.zeros(len(values))
    for marked, needed in ((values > np.floor(values), 0.6), (values < 0, 0.35)):
        share = marked.sum(axis=1) / filled
        change, usual = _excess(share, core, 0.5 / np.sqrt(filled))
        foreign = np.fmax(foreign, abs(change) * ((usual == 0) | (share == 0) & (usual > needed)))

    weak, strong = (np.array([astray, shifted, foreign]) > z for z in (_WEAK, _STRONG))
    strong[:2] &= np.array([kept < 0.4, distance > 0.6 * width])
    enough = (count >= FEWEST_VARIABLES) & (core.sum() - core >= _FEWEST_SAMPLES)
    # A sample that failed has mostly zeros, and so neither the range nor the profile.
    sure = enough & strong.any(axis=0) & ((2 * filled >= count) | strong[2])
    # Another tissue may lose much of the profile, and be somewhat out of range.
    twice = (weak.sum(axis=0) > 1) & ((kept < 0.25) | (kept < 0.45) & (distance > width) | weak[2])
    # Where there is little else to go by, it is something that two ranges do not meet.
    apart = (quantiles[:, 0] > typical[-1]) | (quantiles[:, -1] < typical[0])
    far |= apart & enough & ~follows & (count >= 20) & (2 * filled >= count)
    empty = (count == 0) & (4 * len(pool) > values[usuals].size) & (core.sum() - core > 1)
    return _Likeness(
        sure & (twice | (remote > 4)) | empty,
        sure & (strong[2] & ~follows | (remote > 1.5) | strong[0] & tight) | far,
        enough & (strong.any(axis=0) | far) | strong[2] & (len(values) >= _FEWEST_SAMPLES),
        weak.any(axis=0) | far | empty | apart & ~enough & (count > 1),
        enough & ~follows & ((stretch > 0.5) | (distance > 0.5 * width)),
        follows,
        gain > _WEAK,
        (quantiles - typical).mean(axis=1) < 0,
    )
