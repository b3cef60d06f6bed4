"""After a scan: whether one group of samples makes its best pairs."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from micscan._errors import warn
from micscan.artefacts.columns import matching_column
from micscan.artefacts.splits import Split, Variable, find_split
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.records import group_labels
from micscan.engine.stages.scoring.scores import paired_scores
from micscan.inputs.samples.labels import as_text
from micscan.inputs.samples.places import is_labelled
from micscan.inputs.stored import some

BEST_PAIRS = 100
Rows = Mapping[str, np.ndarray]

_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_VARIABLES = 12, 1500, 400
# The best of insignificant pairs owe their scores to luck, and lose them with any samples.
_SIGNIFICANT = 0.05
_FEWEST_MOVED = 4
_LEAST_EXPLAINED = 0.25
# A few samples make few pairs significant, so in a thin result they need only move many variables.
_THIN, _FEW, _MANY = 25, 0.25, 0.1
_LISTED = 40


def check_subgroup(study: Study, found: Sequence[Rows]) -> dict[str, Any] | None:
    """Warn of samples that carry the result, and give the record of them.

    `found` has each part's best rows, or more. Only the part with most of the best is looked at.
    """
    at, best = _best(found)
    part, random = study.parts[at], np.random.default_rng(0)
    if len(part.samples) < _FEWEST_SAMPLES:
        return None
    samples = np.sort(random.permutation(len(part.samples))[:_MOST_SAMPLES])
    numeric = _numeric(part)
    pairs = best[np.isin(best, numeric).all(axis=1)]
    finding = _behind(pairs, part, samples, study) if len(pairs) else None
    if finding is None and len(numeric) and len(best) < _THIN:
        variables = _variables(part, random.permutation(numeric)[:_MOST_VARIABLES])
        split = find_split(variables, samples, ranked=False)
        if split and split.members.mean() <= _FEW and _moves(split, _MANY):
            finding = split, int(_explained(pairs, part, split, study).sum())
    return None if finding is None else _report(study, at, *finding, len(best))


def _best(found: Sequence[Rows]) -> tuple[int, np.ndarray]:
    """The part that has most of the best significant pairs, and the variables of its own best."""
    pairs, scores = [], []
    for rows in found:
        mic = np.where(rows.get("q_value", 0) <= _SIGNIFICANT, rows["mic_e"], -1)
        least = np.partition(mic, -BEST_PAIRS)[-BEST_PAIRS] if len(mic) > BEST_PAIRS else 0
        near = np.flatnonzero(mic >= max(least, 0))
        order = np.lexsort((rows["y"][near], rows["x"][near], -rows["tic_e"][near], -mic[near]))
        best = near[order[:BEST_PAIRS]]
        pairs.append(np.column_stack([rows["x"][best], rows["y"][best]]))
        scores.append(mic[best])
    owners = np.repeat(np.arange(len(found)), list(map(len, pairs)))
    order = np.argsort(-np.concatenate(scores), kind="stable")
    at = int(np.bincount(owners[order[:BEST_PAIRS]], minlength=1).argmax())
    return at, pairs[at]


def _numeric(part: Part) -> np.ndarray:
    """The usable variables that have an order."""
    usable = part.usable
    for table, first in zip(part.tables, (0, len(part.data.names)), strict=False):
        usable[[first + at for at in table.categories]] = False
    return np.flatnonzero(usable)


def _variables(part: Part, numbers: np.ndarray) -> list[Variable]:
    own = len(part.data.names)
    return [(part.data, at) if at < own else (part.tables[1], at - own) for at in numbers.tolist()]


def _behind(
    pairs: np.ndarray, part: Part, samples: np.ndarray, study: Study
) -> tuple[Split, int] | None:
    """A split of the pairs' variables that explains many of the pairs, and how many."""
    variables = _variables(part, np.unique(pairs))
    for ranked in (False, True):
        split = find_split(variables, samples, ranked=ranked)
        if split and _moves(split, 0):
            explained = pairs[_explained(pairs, part, split, study)]
            # The partners of one variable, such as a diagnosis, were chosen to split as it does.
            shared = np.bincount(explained.ravel(), minlength=1).max() > len(explained) / 2
            if len(explained) >= _LEAST_EXPLAINED * len(pairs) and not shared:
                return split, len(explained)
    return None


def _moves(split: Split, share: float) -> bool:
    """Whether it moves this share of its variables. One of two values is a split by itself."""
    graded = np.array([t.offsets[at + 1] - t.offsets[at] > 2 for t, at in split.variables])
    return bool((split.moved & graded).sum() >= max(_FEWEST_MOVED, share * len(graded)))


def _explained(pairs: np.ndarray, part: Part, split: Split, study: Study) -> np.ndarray:
    """Whether each pair, without the smaller part, loses half of its MICe above chance."""
    if not len(pairs):
        return np.zeros(0, bool)
    codes = np.array([t.codes[at, split.samples] for t, at in _variables(part, pairs.T.ravel())])
    x, y = np.split(np.where(codes > 0, codes, np.nan), 2)
    resolution, rest = study.settings.resolution, np.flatnonzero(~split.members)
    shuffled = np.random.default_rng(0).permutation(rest)
    before, after, chance = (
        np.nan_to_num(paired_scores(x[:, ours], y[:, theirs], resolution)[0])
        for ours, theirs in ((slice(None), slice(None)), (rest, rest), (rest, shuffled))
    )
    return np.asarray(after < (before + np.minimum(chance.mean(), before)) / 2)


def _report(study: Study, at: int, split: Split, explained: int, best: int) -> dict[str, Any]:
    part, groups = study.parts[at], group_labels(study)
    members, column = split.among_all(), None
    sheet = study.data.annotation if study.sheet is None else study.sheet
    if sheet is not None:
        column = matching_column(sheet.iloc[part.samples[split.samples]], split.members)
    places, labels = part.samples[members], None
    if study.data.samples is not None and is_labelled(study.data.samples):
        labels = list(map(str, as_text(study.data.samples.to_flat_index()[places])))
    where = f" in group {part.label!r}" if study.grouped else ""
    effect = (
        f"account for {explained} of the best {best} pairs, which may show no more than that"
        if explained >= max(_LEAST_EXPLAINED * best, 1)
        else f"do so in {split.moved.mean():.0%} of the variables, which can make pairs by itself"
    )
    warn(
        f"{len(members):,} of the {len(part.samples):,} samples{where} stand apart from the rest, "
        f"and {effect}. {_cure(labels, places, column)} A scan's info lists them under 'subgroup'."
    )
    record = {
        "samples": members.tolist(),
        "pairs": explained,
        "of": best,
        "column": None if column is None else str(column),
        "group": None if groups is None else groups[at].as_py(),
    }
    return record | ({} if study.sheet is None or labels is None else {"labels": labels})


def _cure(labels: list[str] | None, places: np.ndarray, column: Any) -> str:
    if column is not None:
        name = str(column)
        return (
            f"They match the column {name!r}: to compare like samples, set adjust={name!r} "
            f"(--adjust {shlex.quote(name)})."
        )
    marking = "mark them in a column of a sample sheet and name it in adjust (--adjust)"
    if labels is not None and len(labels) <= _LISTED:
        return f"Leave them out (--ignore-samples {shlex.join(labels)}), or {marking}."
    named = f"at positions {some(places, 8)}" if labels is None else some(labels, 8)
    return f"They are {named}. Leave them out (--ignore-samples), or {marking}."
