"""Leaving out a table's supposed samples that are none, and saying what was found."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from micscan._errors import warn
from micscan.inputs.chunked import Chunked
from micscan.inputs.not_samples.likeness import FEWEST_VARIABLES, Verdict, judge
from micscan.inputs.not_samples.measures import find_measures
from micscan.inputs.not_samples.summaries import find_repeats, find_summaries
from micscan.inputs.ranking import numeric_slabs
from micscan.inputs.stored import Dataset, Notice, some

# The evidence is weighed on this many variables, evenly spaced; fewer where samples are many.
_VARIABLES, _CELLS = 128, 2**16
# Nobody pastes a total beside so many samples, and one would change little.
_MOST_SAMPLES = 50_000
# Among many samples, so small a share of copies moves no score far enough for a warning.
_MANY_SAMPLES, _FEW_COPIES = 250, 0.01
_HARM = "One such column or row can make every pair look related. If it is not a sample, {cure}."
_KEEP = "To keep one, name it in --samples."
# A warning, a note, or a note that is a warning where notes are not shown.
_WORDS: dict[Verdict, tuple[Callable[[str], str | None], str]] = {
    Verdict.PLAUSIBLE: (
        str,
        "Read as samples, though they stand out a little by name or by value: {}. If one is "
        "something else, such as a length or a score, {cure}.",
    ),
    Verdict.UNLIKE: (warn, "The values of {} are unlike those of the other samples. " + _HARM),
    Verdict.NAMED: (
        warn,
        "By name or position, {} may be annotation, but was read as a sample. " + _HARM,
    ),
    Verdict.UNPROVED: (
        warn,
        "{} was read as a sample. If it is a summary of other samples, such as a mean, {cure}.",
    ),
    Verdict.ANNOTATION: (str, "Left out as annotation: {}."),
    Verdict.STRANGER: (
        Notice,
        "Left out, since the values are nothing like those of the samples: {}. " + _KEEP,
    ),
}


def annotation_note(names: Collection[object]) -> str:
    """Say which columns are neither samples nor variables."""
    return _WORDS[Verdict.ANNOTATION][1].format(some(list(dict.fromkeys(names)), 8))


def screen(
    dataset: Dataset, flag: str | None, mixed: bool, trusted: Collection[str] = ()
) -> Dataset:
    """The dataset less what is no sample, with notes; and warnings of what is in doubt.

    `flag` is the option that drops a sample of this file. For a table in memory it is None, and
    nothing is left out. With `mixed`, the samples are columns that annotation may stand among.
    The samples in `trusted` were named by the user, and are not questioned.
    """
    count = dataset.values.shape[0]
    passed = isinstance(dataset.values, Chunked) or count > _MOST_SAMPLES
    if passed or not (values := _glance(dataset)).size:
        return dataset
    labels = pd.RangeIndex(count) if dataset.samples is None else dataset.samples
    names = list(map(str, labels))
    cure = "drop it" if flag is None else f"list it in {flag} (--{flag.replace('_', '-')})"
    verdicts, doubted = judge(values, names, mixed), ~pd.Index(names).isin(trusted)
    summaries = {
        i: what for i, what in find_summaries(values, names, verdicts).items() if doubted[i]
    }
    verdicts[~doubted] = Verdict.SAMPLE
    rest = np.flatnonzero(doubted & (verdicts != Verdict.ANNOTATION))
    if _warn_of_measures([names[i] for i in rest.tolist()], values[rest], flag, mixed):
        # One measure is unlike another, and that says nothing of which is the real one.
        verdicts[verdicts == Verdict.UNLIKE] = Verdict.SAMPLE
    notes = []
    for verdict, (say, words) in _WORDS.items():
        if flag is None and verdict >= Verdict.ANNOTATION:
            say, words = warn, "{} describe the variables, yet are taken as samples. Drop them."
        if (which := verdicts == verdict).any():
            notes.append(say(words.format(some(labels[which], 30), cure=cure)))
    rest = np.flatnonzero(verdicts < Verdict.UNPROVED)
    repeats = [(rest[a], rest[b]) for a, b in find_repeats(values[rest]) if doubted[rest[b]]]
    if repeats := [pair for pair in repeats if _are_equal(dataset, *pair)]:
        pairs = (f"{some(labels[[b]])} repeats {some(labels[[a]])}" for a, b in repeats[:5])
        say = str if count > _MANY_SAMPLES and len(repeats) < _FEW_COPIES * count else warn
        notes.append(say(f"Sample {', '.join(pairs)}, value for value. If it is a copy, {cure}."))
    said = "; ".join(f"{some(labels[[row]])} is the {what}" for row, what in summaries.items())
    if said and flag is None:
        warn(f"Sample {said} of the other samples. Drop it, or it will relate every pair.")
    elif said:
        notes.append(Notice(f"Left out: {said} of the other samples. {_KEEP}"))
    if flag is not None and verdicts.max() >= Verdict.ANNOTATION:
        dataset = dataset.of_samples(np.flatnonzero(verdicts < Verdict.ANNOTATION))
    return dataset if flag is None else dataset.noted(*filter(None, notes))


def _glance(dataset: Dataset) -> np.ndarray:
    """Samples by some of the numeric variables."""
    numeric = np.arange(len(dataset.names))
    if isinstance(dataset.values, pd.DataFrame):
        numeric = np.flatnonzero([dtype.kind in "iuf" for dtype in dataset.values.dtypes])
    most = np.clip(_CELLS // dataset.values.shape[0], FEWEST_VARIABLES, _VARIABLES)
    chosen = numeric[np.linspace(0, len(numeric) - 1, min(most, len(numeric))).astype(int)]
    return _numbers(dataset.subset(chosen).values) if len(chosen) else np.zeros((0, 0))


def _numbers(values: np.ndarray | pd.DataFrame) -> np.ndarray:
    """With NaN for what is not finite."""
    columns = (column for _, column in numeric_slabs(values) if not isinstance(column, str))
    slabs = [np.where(c.missing | np.isinf(c.values), np.nan, c.values) for c in columns]
    return np.ascontiguousarray(np.concatenate(slabs).T)


def _are_equal(dataset: Dataset, a: int, b: int) -> bool:
    first, second = _numbers(dataset.of_samples(np.array([a, b])).values)
    return np.array_equal(first, second, equal_nan=True)


def _warn_of_measures(labels: list[str], values: np.ndarray, flag: str | None, mixed: bool) -> bool:
    """Such as S1_count, S1_TPM, S2_count, S2_TPM: each sample comes once for each measure."""
    found = find_measures(labels, values.__getitem__)
    if found is None or not (found.sure or mixed):
        return False
    places = found.period.places
    cure = "" if flag is None else " with sample_pattern (--sample-pattern)"
    warn(
        f"{places.shape[1]:,} samples seem to come more than once, in different measures, such as "
        f"{some([labels[place] for place in places[:, 0]])}. Keep one measure{cure}."
    )
    return True
