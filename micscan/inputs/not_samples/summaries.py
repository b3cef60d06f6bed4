"""Supposed samples that are the sum, the mean or the spread of the others, or a copy of one.

Every array of values here is samples by variables, with NaN for a gap.
"""

import re
from itertools import product

import numpy as np

from micscan.inputs.not_samples.formats import ends, plain_names
from micscan.inputs.not_samples.likeness import Verdict

_NAME = re.compile(
    r"(?:grand |row |column |overall )?(?:totals?|sums?|summe|means?|mittelwert|moyenne|averages?"
    r"|avg|median|s ?d|std|st(?:an)?(?:dard)? ?dev(?:iation)?|variance|s ?e ?m)"
)
# A sample may be called Max or N, so these prove nothing unless the values agree.
_WEAK_NAME = re.compile(r"min(?:imum)?|max(?:imum)?|range|n|count|var|se|cv|rsd|cv rsd")
_OF_A_PART = re.compile(r"\b(?:mean|average|avg|median|stdev|subtotal|(sum|total))(?![a-z])")
# The odds against a real sample agreeing by chance must be this large (as a logarithm).
_EVIDENCE = 14.0
_FEWEST_OTHERS, _FEWEST_VARIABLES = 4, 3
_POWERS = 10.0 ** np.arange(7)
_MOMENTS = ("sum", "mean", *["standard deviation"] * 2, "variance", "standard error")


def find_summaries(values: np.ndarray, labels: list[str], verdicts: np.ndarray) -> dict[int, str]:
    """Which samples summarise the others, and how. `verdicts` gain them, and any in doubt."""
    rows = np.flatnonzero(verdicts != Verdict.ANNOTATION)
    values, labels = values[rows], [labels[row] for row in rows.tolist()]
    named, unproved = _names(values, labels)
    odd = np.flatnonzero(verdicts[rows] >= Verdict.UNLIKE).tolist()
    strangers = [row for row in odd if verdicts[rows[row]] == Verdict.STRANGER]
    best: dict[int, str] = {}
    strays: list[int] = []
    with np.errstate(all="ignore"):
        for aside in _promising(values, list(named), odd):
            if len(others := np.delete(values, aside + strangers, axis=0)) >= 2:
                found = _explain(values[aside], others, [named.get(row) for row in aside])
                explained = {
                    int(rows[i]): what for i, what in zip(aside, found, strict=True) if what
                }
                if len(explained) > len(best):
                    best, strays = explained, [row for row in aside if row not in named]
    # What a summary leaves out, its maker did not take for a sample.
    for which, verdict in ((rows[strays], Verdict.UNLIKE), (rows[unproved], Verdict.UNPROVED)):
        verdicts[which] = np.maximum(verdicts[which], verdict)
    verdicts[list(best)] = Verdict.SUMMARY
    return best


def _names(values: np.ndarray, labels: list[str]) -> tuple[dict[int, bool], list[int]]:
    """Those labelled like summaries, with True where that is all that the label can be; and those
    to warn of if the values prove nothing, such as mean_ctrl."""
    places, names = ends(labels)
    shortest = 3 if np.median(list(map(len, names))) < 3 else 0  # SD among initials
    named, parts = {}, []
    for row, name in zip(places, plain_names(names), strict=True):
        if (sure := _NAME.fullmatch(name)) or _WEAK_NAME.fullmatch(name):
            named[row] = bool(sure) and len(name) >= shortest
        elif part := _OF_A_PART.search(name):  # a sum is larger than a sample, and Total RNA is not
            larger = values[row] > 1.5 * np.median(np.nan_to_num(values[places]), axis=0)
            parts += [row] * (not part[1] or bool(larger.mean() > 0.7))
    return named, [row for row in named if named[row]] + parts * (3 * len(parts) <= len(labels))


def _suspects(values: np.ndarray, rows: np.ndarray) -> list[int]:
    """A few samples that include any summary: the ends, outliers, and the nearest to a moment."""
    if len(rows) <= _FEWEST_OTHERS or values.shape[1] < _FEWEST_VARIABLES:
        return []
    values = values[rows]
    typical = np.nan_to_num(values[:: len(rows) // 64 + 1])
    centre = np.median(typical, axis=0)
    scale = np.median(np.abs(typical - centre), axis=0) + 0.1 * typical.std(axis=0) + 1e-300

    def distance(target: np.ndarray) -> np.ndarray:
        gaps = np.abs(values - target) / scale
        return np.fmin(gaps, 1e3, out=gaps).sum(axis=1) - 1e3 * absent

    absent = np.isnan(values).sum(axis=1) * 0.999  # so that a sample with gaps is near to nothing
    far = np.argpartition(-distance(centre), 3)[:3]
    _, mean, spread, *_ = _moments(_sums(np.delete(values, far, axis=0) - centre), centre)
    near = [*np.argpartition(distance(mean), 2)[:2], distance(spread).argmin()]
    return sorted({int(rows[i]) for i in (*far, *near, 0, -1)})


def _sums(shifted: np.ndarray) -> np.ndarray:
    present = ~np.isnan(shifted)
    shifted = np.where(present, shifted, 0)
    return np.array([present.sum(axis=0), shifted.sum(axis=0), np.square(shifted).sum(axis=0)])


def _moments(sums: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The statistics of `_MOMENTS`, from the sums of values less `shift`."""
    n, s, squares = sums
    variance = np.maximum(squares - s * s / n, 0) / (n - 1)
    spread = np.sqrt(variance)
    whole = spread * np.sqrt((n - 1) / n)
    return np.array([s + n * shift, s / n + shift, spread, whole, variance, spread / np.sqrt(n)])


def _promising(values: np.ndarray, named: list[int], odd: list[int]) -> list[list[int]]:
    """Sets of samples, without which one of them is named like a summary or is about a moment.

    The `odd` may be annotation, which would hide a summary.
    """
    always = [named, sorted({*named, *odd})][: bool(named) * (1 + bool(odd))]
    odd, suspects = odd[:20], _suspects(values, np.delete(np.arange(len(values)), named + odd))
    groups = [group for group in (named, odd, *([row] for row in suspects + odd[-1:])) if group]
    if not suspects:
        return always
    rows = np.unique(np.concatenate(groups))
    choices = np.array(sorted(product((0, 1), repeat=len(groups)), key=sum))[1:]
    aside = choices @ np.array([np.isin(rows, group) for group in groups]) > 0
    # A few variables are enough here: those in which these samples differ most often.
    varied = (np.diff(np.sort(values[rows], axis=0), axis=0) > 0).sum(axis=0)
    values = values[:, np.argsort(-varied, kind="stable")[:7]]
    shift = np.nan_to_num(np.median(values[rows], axis=0))
    each = np.array([_sums(values[[row]] - shift) for row in rows])
    kept = _sums(np.delete(values, rows, axis=0) - shift)[:, None]
    moments = _moments(kept + np.einsum("sr,rkv->ksv", ~aside, each), shift)[:, :, None]
    agree = np.abs(values[rows] - moments) <= _rounding(values[rows]) + _slack(values, moments)
    needed = np.maximum(0.8 * (~np.isnan(values[rows])).sum(axis=1), _FEWEST_VARIABLES)
    close = ((agree.sum(axis=-1).max(axis=0) >= needed) & aside).sum(axis=1)
    best = np.argsort(-close, kind="stable")[:6]
    return always + [rows[aside[subset]].tolist() for subset in best if close[subset]]


def _rounding(values: np.ndarray) -> np.ndarray:
    """Half a unit in the last decimal place of each value."""
    scaled = values[..., None] * _POWERS
    return (0.5001 * (np.abs(scaled - np.rint(scaled)) < 1e-6) / _POWERS).max(axis=-1)


def _slack(values: np.ndarray, statistics: np.ndarray) -> np.ndarray:
    """How far statistics, of which the first is the sum, may be moved by rounding the values."""
    unit = 2 * np.where(np.isnan(values[:30]), np.inf, _rounding(values[:30])).min(axis=0)
    unit[unit > 0.5] = 0  # counts are exact
    slack = 1e-4 * np.abs(statistics) + unit / np.sqrt(len(values))
    slack[0] += unit * np.sqrt(len(values))
    return slack


def _explain(rows: np.ndarray, others: np.ndarray, named: list[bool | None]) -> list[str | None]:
    """The statistic of `others` that each row is, if any."""
    ordered = np.sort(others, axis=0)
    count, columns = (~np.isnan(others)).sum(axis=0), np.arange(others.shape[1])
    median = (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2
    least, most = ordered[0], ordered[count - 1, columns]
    moments = _moments(_sums(others - median), median)
    ratio = moments[2] / moments[1]
    names = (*_MOMENTS, "median", "minimum", "maximum", "range", "count")
    names += ("coefficient of variation",) * 2
    statistics = np.array([*moments, median, least, most, most - least, count, ratio, 100 * ratio])
    slack = _slack(others, statistics)
    found: list[str | None] = []
    proved = False
    for row, is_named in zip(rows, named, strict=True):
        tolerance = _rounding(row) + slack + 0.005 * bool(is_named) * np.abs(statistics)
        agree = np.abs(row - statistics) <= tolerance
        compared = (~np.isnan(row) & ~np.isnan(statistics)).sum(axis=1)
        fits = agree.sum(axis=1) >= np.maximum((0.9 if is_named else 0.98) * compared, 1)
        found.append(None)
        for place in np.flatnonzero(fits):
            # How often a value would agree anyway: as seen among the others, or from their spread.
            seen = (np.abs(others - row) <= tolerance[place]).sum(axis=0) / count
            chance = np.clip(np.fmax(seen, tolerance[place] / moments[2]), 1e-6, 1)
            # A zero proves nothing: any small statistic rounds to it, and an empty sample has it.
            evidence = -np.log(chance[agree[place] & ((row != 0) | bool(is_named))]).sum()
            # The centre of a symmetric design is its mean too.
            central = place == 1 and agree[len(_MOMENTS)].all()
            sure = evidence >= _EVIDENCE + np.log(len(others)) and len(others) >= _FEWEST_OTHERS
            sure = sure and place < len(_MOMENTS) and compared[place] >= _FEWEST_VARIABLES
            hinted = is_named is not None and evidence > (0 if is_named else _EVIDENCE)
            if hinted or (sure and not central):
                found[-1], proved = names[place], True
                break
            if evidence > (is_named is None) * _EVIDENCE / 2:  # enough beside one that is proved
                found[-1] = found[-1] or names[place]
    return found if proved else [None] * len(rows)


def find_repeats(values: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of samples with the same values, where those are too varied to agree by chance."""
    samples, variables = values.shape
    bits = np.where(np.isnan(values), np.pi, values + 0.0).view(np.uint64)
    weights = np.random.default_rng(0).integers(0, 2**63, variables, np.uint64) | np.uint64(1)
    digests = ((bits ^ (bits >> np.uint64(32))) * weights).sum(axis=1)
    _, first, group, sizes = np.unique(digests, True, True, True)
    later = np.flatnonzero(first[group] != np.arange(samples))
    # Where most samples have several twins, the variables are functions of a few levels.
    if variables < 4 or (sizes[group] > 2).mean() > 0.5:
        return []
    pairs = []
    for sample in later[np.argsort(sizes[group[later]], kind="stable")[:20]].tolist():
        shares = (values == values[sample]).mean(axis=0)
        shares = shares[(shares > 0) & (shares <= max(0.2, sizes[group[sample]] / samples))]
        if len(shares) >= 4 and -np.log(shares).sum() >= _EVIDENCE + np.log(samples):
            pairs.append((int(first[group[sample]]), sample))
    return sorted(pairs)
