"""After a scan: whether one group of samples makes its best pairs."""

from collections.abc import Sequence

import numpy as np

from micscan._errors import warn
from micscan._settings import Resolution
from micscan.artefacts.cures import cure, matching_column
from micscan.artefacts.splits import Split, Variable, find_split
from micscan.engine.jobs.by_pair import ByPair, size
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import Study
from micscan.engine.stages.records import group_labels
from micscan.engine.stages.scoring.scores import paired_scores
from micscan.engine.stages.shortlist import BEST_PAIRS
from micscan.inputs.samples.labels import as_text
from micscan.inputs.samples.places import is_labelled
from micscan.inputs.stored import some
from micscan.results.folder.manifest import Subgroup

_FEWEST_SAMPLES, MOST_SAMPLES, _MOST_VARIABLES = 12, 1500, 400
_FEWEST_MOVED = 4
_LEAST_EXPLAINED = 0.25
# A small group may make few of the best pairs, or none significant, and still move many variables.
_SMALL, _MANY = 0.25, 1 / 6
_FEW_PAIRS = 25


def check_subgroup(study: Study, found: Sequence[ByPair]) -> Subgroup | None:
    """Warn of samples that carry the result, and give the record of them.

    `found` has each part's `strongest` pairs. Only the part with most of the best is looked at.
    """
    owners = np.repeat(np.arange(len(found)), list(map(size, found)))
    order = np.argsort(-np.concatenate([pairs["mic_e"] for pairs in found]), kind="stable")
    at = int(np.bincount(owners[order[:BEST_PAIRS]], minlength=1).argmax())
    best = np.column_stack([found[at]["x"], found[at]["y"]])
    finding = _find(study.parts[at], best, study.settings.resolution)
    return None if finding is None else _report(study, at, *finding, len(best))


def _numeric(part: Part) -> np.ndarray:
    """The usable variables that have an order."""
    usable = part.usable
    for table, first in zip(part.tables, (0, len(part.data.names)), strict=False):
        usable[[first + at for at in table.categories]] = False
    return np.flatnonzero(usable)


def _variables(part: Part, numbers: np.ndarray) -> list[Variable]:
    own = len(part.data.names)
    return [(part.data, at) if at < own else (part.tables[1], at - own) for at in numbers.tolist()]


def _find(part: Part, best: np.ndarray, resolution: Resolution) -> tuple[Split, int] | None:
    """A split that explains many of the best pairs or moves many variables, and how many pairs."""
    numeric, random = _numeric(part), np.random.default_rng(0)
    if len(part.samples) < _FEWEST_SAMPLES or len(numeric) < _FEWEST_MOVED:
        return None
    samples = np.sort(random.permutation(len(part.samples))[:MOST_SAMPLES])
    pairs = best[np.isin(best, numeric).all(axis=1)]
    for ranked in (False, True) if len(pairs) else ():
        split = find_split(_variables(part, np.unique(pairs)), samples, ranked=ranked)
        if split and _moves(split, 0):
            explained = pairs[_explained(pairs, part, split, resolution)]
            if len(explained) >= _LEAST_EXPLAINED * len(best) and not _share_one(explained):
                return split, len(explained)
    if len(best) < _FEW_PAIRS or not _share_one(best):
        variables = _variables(part, random.permutation(numeric)[:_MOST_VARIABLES])
        split = find_split(variables, samples, ranked=False)
        if split and split.members.mean() <= _SMALL and _moves(split, _MANY):
            return split, int(_explained(pairs, part, split, resolution).sum())
    return None


def _share_one(pairs: np.ndarray) -> bool:
    """Whether most have the same variable, such as a diagnosis, whose split is what was asked."""
    return bool(np.bincount(pairs.ravel()).max() > len(pairs) / 2)


def _moves(split: Split, share: float) -> bool:
    """Whether it moves this share of its variables. One of two values is a split by itself."""
    graded = np.array([t.offsets[at + 1] - t.offsets[at] > 2 for t, at in split.variables])
    return bool((split.moved & graded).sum() >= max(_FEWEST_MOVED, share * len(graded)))


def _explained(pairs: np.ndarray, part: Part, split: Split, resolution: Resolution) -> np.ndarray:
    if not len(pairs):
        return np.zeros(0, bool)
    codes = np.array([t.codes[at, split.samples] for t, at in _variables(part, pairs.T.ravel())])
    x, y = np.split(np.where(codes > 0, codes, np.nan), 2)
    return is_owed_to(split.members, x, y, resolution, len(pairs))


def is_owed_to(
    members: np.ndarray, x: np.ndarray, y: np.ndarray, resolution: Resolution, best: int
) -> np.ndarray:
    """Whether each pair of rows, without those samples, loses half of its MICe above chance.

    Chance is that of the first so many pairs.
    """
    rest = np.flatnonzero(~members)
    shuffled = np.random.default_rng(0).permutation(rest)
    before, after, chance = (
        np.nan_to_num(paired_scores(x[:, ours], y[:, theirs], resolution)[0])
        for ours, theirs in ((slice(None), slice(None)), (rest, rest), (rest, shuffled))
    )
    return np.asarray(after < (before + np.minimum(chance[:best].mean(), before)) / 2)


def _report(study: Study, at: int, split: Split, explained: int, best: int) -> Subgroup:
    part, groups = study.parts[at], group_labels(study)
    members, column = split.among_all(), None
    sheet = study.data.annotation if study.sheet is None else study.sheet
    if sheet is not None:
        column = matching_column(sheet.iloc[part.samples[split.samples]], split.members)
    places, labels = part.samples[members], None
    if study.data.samples is not None and is_labelled(study.data.samples):
        labels = list(map(str, as_text(study.data.samples.to_flat_index()[places])))
    where = study.in_group(part)
    effect = (
        f"account for {explained} of the best {best} pairs, which may show no more than that"
        if explained >= max(_LEAST_EXPLAINED * best, 1)
        else f"do so in {split.moved.mean():.0%} of the variables, which can make pairs by itself"
    )
    advice = cure(labels, places, column)
    if column is None and study.sampling and study.sampling["aggregation"]:
        advice = f"They are {some(labels, 8)}. Choose the others with where (--where)."
    warn(
        f"{len(members):,} of the {len(part.samples):,} samples{where} stand apart from the rest, "
        f"and {effect}. {advice} A scan's info lists them under 'subgroup'."
    )
    record: Subgroup = {
        "samples": members.tolist(),
        "pairs": explained,
        "of": best,
        "column": None if column is None else str(column),
        "group": None if groups is None else groups[at].as_py(),
    }
    if study.sheet is not None and labels is not None:
        record["labels"] = labels
    return record
