"""Dividing a table's samples into groups."""

import os
import re
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan._settings import JOINT
from micscan.inputs.column_names import find, may_label_samples
from micscan.inputs.samples.identifiers import Side, choose_keys
from micscan.inputs.samples.labels import TEXTUAL, as_text, find_labels, folded
from micscan.inputs.samples.places import locate
from micscan.inputs.samples.sheet import Sheet, is_sheet, read_sheet
from micscan.inputs.samples.sides import labels_side, sheet_side, table_side
from micscan.inputs.stored import some
from micscan.inputs.table import Table

# In Aa and aa, or AaBb, case is the whole difference.
_GENOTYPE = re.compile(r"(?:([a-z])/?\1)+")


def columns_named(groups: Any, samples: int, columns: Collection[str]) -> tuple[str, ...]:
    """The columns that `groups` names. There are none if it is a file or holds the labels."""
    if isinstance(groups, str):
        # A scan's own folder may well be named after its column of groups.
        is_folder = os.path.isdir(groups) and groups in columns
        return () if is_sheet(groups) and not is_folder else (groups,)
    if not isinstance(groups, tuple | list) or len(groups) == samples:
        return ()
    if not all(isinstance(name, str) for name in groups) or len(set(groups)) < len(groups):
        return ()
    return tuple(groups) if isinstance(groups, tuple) or set(groups) & set(columns) else ()


def groups_of(table: Table, groups: Any, sample_column: str | None = None) -> pd.Categorical:
    """Each sample's group.

    A Series, a mapping or a sheet is matched by label, and any other sequence by position.
    """
    return _factorised(_label_of_each(table, groups, sample_column), "groups")


def as_groups(columns: Mapping[str, pd.Series]) -> pd.Categorical:
    """Each sample's group: its value of one column, or those of several joined."""
    first, *others = columns.values()
    return combined(columns)[0] if others else _factorised(first.astype(object), "groups")


def combined(columns: Mapping[str, pd.Series]) -> tuple[pd.Categorical, dict[str, np.ndarray]]:
    """Each sample's values as one text, such as "B/donor 1", and each column's gaps."""
    levels = {name: as_levels(cells, f"column {name!r}") for name, cells in columns.items()}
    codes = np.column_stack([each.codes for each in levels.values()])
    known, places = (codes >= 0).all(axis=1), np.full(len(codes), -1, np.int64)
    places[known] = 0
    for own in codes[known].T:
        places[known] = pd.factorize(places[known] * len(codes) + own)[0]
    firsts = np.flatnonzero(known)[np.unique(places[known], return_index=True)[1]]
    texts = (as_text(each.categories)[each.codes[firsts]] for each in levels.values())
    labels = pd.Index(list(map(JOINT.join, zip(*texts, strict=True))), dtype=object)
    if labels.has_duplicates:
        raise MicscanError(
            f"Different values of {some(list(columns))} give the same label, "
            f"{labels[labels.duplicated()][0]!r}. Rename one of them."
        )
    gaps = {name: each.codes < 0 for name, each in levels.items()}
    return pd.Categorical.from_codes(places, labels), gaps


def as_levels(cells: pd.Series, what: str) -> pd.Categorical:
    """A column's values in order of first appearance, each in one spelling. "" is missing."""
    labels = _factorised(cells.astype(object), what)
    return labels.remove_categories("") if "" in labels.categories else labels


def _factorised(labels: pd.Series, what: str) -> pd.Categorical:
    try:
        codes, distinct = pd.factorize(merge_spellings(labels, what))
    except TypeError as error:
        raise MicscanError(f"In {what}, a label must be text or a number ({error}).") from error
    return pd.Categorical.from_codes(codes, distinct)


def members(
    groups: pd.Categorical, samples: pd.Index, *, reorder: bool = False
) -> list[tuple[Hashable, np.ndarray]]:
    """Each label that is in use with its samples' positions; to `reorder`, by the first of them."""
    codes = groups.codes.astype(np.intp)
    if (codes < 0).all():
        raise MicscanError("No sample has a label in groups. Give each sample its group's label.")
    if len(unlabelled := samples[codes < 0]):
        warn(
            f"{len(unlabelled):,} of {len(codes):,} samples have no group and were left out: "
            f"{some(unlabelled)}."
        )
    places = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes + 1))[:-1])
    found = [
        (label.item() if isinstance(label, np.generic) else label, positions)
        for label, positions in zip(groups.categories, places[1:], strict=False)
        if len(positions)
    ]
    return sorted(found, key=lambda group: group[1][0]) if reorder else found


def groups_side(groups: Any) -> Side | None:
    """What the groups offer to match samples by, if anything."""
    if is_sheet(groups):
        return sheet_side(read_sheet(groups), "groups")
    if isinstance(groups, Mapping | pd.Series):
        return labels_side(pd.Index(groups.keys()), len(groups), "groups")
    return None


def _label_of_each(table: Table, groups: Any, sample_column: str | None) -> pd.Series:
    if is_sheet(groups):
        return column_of_groups(table, read_sheet(groups), sample_column)
    side = groups_side(groups)
    if side is not None and side.own is not None and isinstance(groups, Mapping):
        key, _ = choose_keys(table_side(table, "data"), side, sample_column)
        samples = pd.RangeIndex(table.codes.shape[1]) if key is None else key.labels
        places = find_labels(samples, side.own.labels, ("data", "groups"))
        return pd.Series(list(groups.values()), dtype=object).reindex(places)
    flat = len(getattr(groups, "shape", (None,))) == 1
    if not pd.api.types.is_list_like(groups, allow_sets=False) or not flat:
        raise MicscanError(
            "groups must be the name of a column, or give one label for each sample as a Series, "
            f"a dict or a list, not {groups!r:.40}.".replace("\n", " ")
        )
    listed = groups.to_pylist() if hasattr(groups, "to_pylist") else list(groups)
    places, _ = locate(table, side or labels_side(None, len(listed), "groups"), sample_column)
    return pd.Series(listed, dtype=object).reindex(places)


def column_of_groups(table: Table, sheet: Sheet, sample_column: str | None) -> pd.Series:
    """One column of a sheet, as written, for each of the table's samples in turn.

    The column need not be named where the sheet has only one besides the samples' labels.
    """
    sheet = sheet.of(table.samples)
    names = list(map(str, sheet.frame.columns))
    column = sheet.group_column
    position = None if column is None else find(column, names, "column")
    places, key = locate(table, sheet_side(sheet, "groups"), sheet.label_column or sample_column)
    if position is None:
        labelling = None if key is None else key.column
        if labelling is None and sheet.written is not None:
            labelling = 0
        others = [i for i in range(len(names)) if i != labelling]
        if not others:
            raise MicscanError("A sample sheet needs a column of sample labels and one of groups.")
        # A further identifier, such as the patient beside the sample, is seldom the group.
        plain = [i for i in others if not may_label_samples(names[i])]
        others = plain if len(plain) == 1 else others
        if len(others) > 1:
            raise MicscanError(
                "groups has several columns. Pass the labels and one other, or choose it with "
                f"--group-column: {some([names[i] for i in others], 8)}."
            )
        position = others[0]
    return sheet.as_written(position).astype(object).reset_index(drop=True).reindex(places)


def merge_spellings(labels: pd.Series, what: str) -> pd.Series:
    """Text that differs only by case, padding or encoding, in its commonest spelling."""
    if pd.api.types.infer_dtype(labels) not in TEXTUAL:
        return labels
    spellings: dict[str, list[str]] = {}
    for label, count in (-labels.value_counts(sort=False)).sort_values(kind="stable").items():
        if isinstance(label, str) and count:
            key = " ".join(label.split())
            genotype = _GENOTYPE.fullmatch(key.lower())
            spellings.setdefault(key if genotype else folded(key), []).append(label)
    merged = [alike for alike in spellings.values() if len(alike) > 1]
    if not merged:
        return labels
    warn(
        f"In {what}, labels that differ only by case, padding or encoding were taken as one: "
        f"{'; '.join(some(alike, 4) for alike in merged[:3])}. To keep them apart, rename them."
    )
    usual = {label: alike[0].strip() for alike in merged for label in alike}
    return labels.astype(object).map(lambda label: usual.get(label, label))
