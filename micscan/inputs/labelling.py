"""Variables' labels: the column that holds them, in an input's own `var` or in the user's table."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, warn
from micscan.inputs.column_names import (
    DESCRIPTION,
    names_features,
    names_identifiers,
    names_symbols,
)
from micscan.inputs.listing import Grid
from micscan.inputs.naming import Lookup
from micscan.inputs.stored import Dataset, some

OPTION = "variable_labels (--variable-labels)"
# As annotation files spell no label. Case matters: Na is sodium.
NONE = ("", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "-", "---")
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_ACCESSION = re.compile(r"ENS[A-Z]+\d{6}.*|\d+")
_PHRASE = re.compile(".* .*")
_LOOKED_AT = 2000


def as_labels(column: pd.Series, gaps: Iterable[str] = NONE) -> np.ndarray:
    """Text, with None for a gap."""
    labels = np.full(len(column), None, object)
    # A gap turns a column of whole numbers into floats.
    values = (column.convert_dtypes() if column.hasnans else column).dropna().tolist()
    labels[column.notna().to_numpy()] = list(map(str, values))
    labels[pd.Index(labels, dtype=object).isin(list(gaps))] = None
    return labels


def with_symbols(dataset: Dataset, *, noted: bool = False) -> Dataset:
    """Labelled by the symbols in its `var`, where those are not the names already."""
    if dataset.labels is not None or dataset.var is None:
        return dataset
    columns = [(str(name), own) for name, own in dataset.var.items()]
    columns = [each for each in columns if names_symbols(each[0]) or each[0] == DESCRIPTION]
    for title, column in sorted(columns, key=lambda each: "symbol" not in each[0].lower()):
        values = _sample(as_labels(column.iloc[:: len(column) // _LOOKED_AT + 1]))
        if title == DESCRIPTION and _are_mostly(values, _PHRASE):
            continue
        if _identifies(values, "") and not _are_mostly(values, _ACCESSION):
            labels = as_labels(column)
            labels[labels == dataset.names.astype(str).to_numpy(object)] = None
            count = int(pd.notna(labels).sum())
            if noted and 2 * count > len(labels):
                dataset = dataset.noted(
                    f"Its {title!r} labels the variables in plots. For columns of labels in the "
                    f"results, name it in {OPTION}."
                )
            return replace(dataset, labels=labels if count else None)
    return dataset


def lookup(names: pd.Index, labels: np.ndarray | None, var: pd.DataFrame | None) -> Lookup:
    """Variables by name, by label, and by any other identifier that the input has for them."""
    return Lookup(names, labels, *identifiers(var).values())


def identifiers(var: pd.DataFrame | None) -> dict[str, np.ndarray]:
    """The columns of symbols and accessions."""
    columns = () if var is None else ((str(name), own) for name, own in var.items())
    return {n: as_labels(own) for n, own in columns if names_symbols(n) or names_features(n)}


def as_attribute(dataset: Dataset) -> str | None:
    """Its labels and identifiers for a frame's `attrs`: as text, which pandas copies at no cost."""
    var = {name: own.tolist() for name, own in identifiers(dataset.var).items()}
    if dataset.labels is None and not var:
        return None
    labels = None if dataset.labels is None else dataset.labels.tolist()
    return json.dumps({"names": list(map(str, dataset.names)), "labels": labels, "var": var})


def from_attribute(attribute: object, dataset: Dataset) -> Dataset:
    """With those of the labels whose variables it still has."""
    try:
        stored, names = json.loads(str(attribute)), list(map(str, dataset.names))
        var = pd.DataFrame(stored["var"], stored["names"], dtype=object).reindex(names)
        labels = pd.Series(stored["labels"], stored["names"], object).reindex(names)
    except (ValueError, KeyError, TypeError):
        return dataset
    return replace(dataset, var=var, labels=as_labels(labels, ()) if labels.count() else None)


def names_and_labels(grids: Sequence[Grid], tables: Sequence[pd.Index]) -> np.ndarray:
    """Two columns of a grid: that which holds the tables' names, and that of their labels."""

    def share(grid: Grid, at: int) -> float:
        """A later column must hold far more of the names, and more than numbers do by chance."""
        counts = [(names.isin(grid.cells[:, at]).sum(), len(names)) for names in tables]
        least = [min(size, len(grid.cells)) / 4 if at else 0 for _, size in counts]
        found = (n / size for (n, size), fewest in zip(counts, least, strict=True) if n >= fewest)
        return float(sum(found)) / (2 if at else 1)

    columns = [(grid, at) for grid in grids for at in range(grid.cells.shape[1])]
    grid, key = max(columns, key=lambda each: share(*each))
    cells, header = grid.cells, grid.header
    known = pd.Index(cells[:, key], dtype=object).isin(np.concatenate(tables))
    if not known.any():
        return cells[:, :2]
    remarks = np.array([name.startswith("#") for name in cells[:, 0]], bool) & ~known
    if header is None and not known[0] and len(cells) > 1:
        top = (
            max(int(np.argmin(remarks)) - 1, 0) if known[np.argmin(remarks)] else np.argmin(remarks)
        )
        header, remarks[top] = cells[top].tolist(), True
        if header[0] and not header[-1] and cells[known, -1].any():  # R names no row names
            header = ["", *header[:-1]]
    cells = cells[~remarks]
    return cells[:, [key, _column_of_labels(cells, header, key)]]


def _column_of_labels(cells: np.ndarray, header: list[str] | None, key: int) -> int:
    """The next column if it tells the variables apart, or else one that does; with a warning."""
    titles = header or [""] * cells.shape[1]
    values = {at: _sample(column) for at, column in enumerate(cells.T) if at != key}
    others = [at for at in values if values[at]] or list(values)
    telling = [at for at in others if _identifies(values[at], titles[at])]
    # A frame that was saved whole has its columns in no order that the user chose.
    whole = header is not None and not header[key] and len(others) > 1
    if whole or others[0] not in telling:
        telling.sort(key=lambda at: not names_symbols(titles[at]))
    chosen, distinct = (telling or others)[0], set(values[others[0]])

    def column(at: int) -> str:
        return f"column {titles[at]!r}" if titles[at] else f"column {at + 1}"

    flags = bool(distinct) and {text.lower() for text in distinct} <= {"true", "false"}
    if not telling and (flags or whole):
        raise MicscanError(
            f"{OPTION} has no column that tells the variables apart: its {column(chosen)} holds "
            f"{some(sorted(distinct))}. Give two columns, of names and of labels."
        )
    odd = len(others) > 1 or (header is not None and _are_mostly(values[chosen], _NUMBER))
    if (key, chosen) != (0, 1) or (odd and not telling):
        warn(
            f"In {OPTION}, {column(key)} was taken for the names, and {column(chosen)} for their "
            f"labels, such as {some(values[chosen][:3])}. To choose, give just two columns."
        )
    return chosen


def _sample(column: np.ndarray) -> list[str]:
    present = [text for text in column.tolist() if text is not None and text not in NONE]
    return present[:: len(present) // _LOOKED_AT + 1]


def _identifies(values: list[str], title: str) -> bool:
    """Whether these are words or identifiers, and not a few classes, flags or measurements."""
    values = [text for text in values if text.lower() not in ("true", "false", "0")]
    if not values or (_are_mostly(values, _NUMBER) and not names_identifiers(title)):
        return False
    return names_symbols(title) or 2 * len(set(values)) > len(values)


def _are_mostly(values: list[str], pattern: re.Pattern[str]) -> bool:
    return 2 * sum(pattern.fullmatch(text) is not None for text in values) > len(values)
