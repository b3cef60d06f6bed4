"""Two vectors as one pair, of which either may be a category."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, held_warnings
from micscan._limits import why_an_identifier
from micscan._settings import Categorical
from micscan.categories.choosing import labels_of
from micscan.inputs.containers.dtypes import is_plain
from micscan.inputs.containers.frames import from_container
from micscan.inputs.ranking import encode
from micscan.inputs.samples.one_pair import CompletePair, complete_pair
from micscan.inputs.table import Table

# For x and for y: None for a number, or else the levels, of which the values are the places.
Levels = tuple[pd.Index | None, pd.Index | None]


class Origin(NamedTuple):
    """Where a pair's rows stand among the samples that it was made from."""

    size: int
    labels: pd.Index | None
    rows: np.ndarray | slice


def pair_with_levels(x: Any, y: Any, categorical: Categorical) -> tuple[CompletePair, Levels]:
    """The complete rows. With a list of names, a vector without one is "x" or "y"."""
    if categorical is False:
        return complete_pair(x, y), (None, None)
    (x, x_name, x_levels), (y, y_name, y_levels) = (
        _as_codes(*side, categorical) for side in ((x, "x"), (y, "y"))
    )
    if categorical is not True and (unknown := set(categorical) - {str(x_name), str(y_name)}):
        raise MicscanError(
            f"categorical names {min(unknown)!r}, and the pair is {x_name!r} and {y_name!r}. "
            "Give one or both of those, or True for text and unordered categoricals."
        )
    return complete_pair(x, y)._replace(x_name=x_name, y_name=y_name), (x_levels, y_levels)


def origin_of(x: Any, y: Any, kept: int, categorical: Categorical) -> Origin:
    """The places in `x` of the `kept` complete rows of two vectors that make a valid pair."""
    labels = x.index if isinstance(x, pd.Series) else None
    if isinstance(x, pd.Series | np.ndarray | list) and len(x) == kept:
        return Origin(kept, labels, slice(None))
    x, y = (_as_codes(*side, categorical)[0] for side in ((x, "x"), (y, "y")))
    if isinstance(x, pd.Series) and is_plain(x.dtype):
        present = x.notna().to_numpy()
    elif type(x) is np.ndarray and x.dtype.kind == "f" and x.ndim == 1:
        present = ~np.isnan(x)
    else:
        table = encode(from_container(x, "columns"))
        present, labels = table.codes[0] > 0, table.samples
    with held_warnings():
        rows = complete_pair(_like(np.where(present, np.arange(len(present)), np.nan), labels), y)
    return Origin(len(present), labels, rows.x_values.astype(np.intp))


def _as_codes(data: Any, side: str, categorical: Categorical) -> tuple[Any, Hashable, Any]:
    """A category's codes, name and levels. Anything else is left for `complete_pair` to judge."""
    if categorical is False or not pd.api.types.is_list_like(data, allow_sets=False):
        return data, side, None
    table = encode(from_container(data, "columns"))
    name = _name(table, data, side)
    text = 0 in table.categories
    wanted = text if categorical is True else str(name) in categorical
    if len(table.names) != 1 or not wanted or (table.unusable and not text):
        return data, name, None
    labels = labels_of(table, 0)
    if reason := why_an_identifier(len(labels.categories), int((labels.codes >= 0).sum())):
        raise MicscanError(
            f"{name!r} looks like {reason}. A category needs 5 rows for each level, and at most "
            "256 levels: merge its rare ones."
        )
    codes = _like(np.where(labels.codes < 0, np.nan, labels.codes), table.samples)
    return codes.rename(name) if isinstance(codes, pd.Series) else codes, name, labels.categories


def _name(table: Table, data: Any, side: str) -> Hashable:
    unnamed = isinstance(table.names, pd.RangeIndex) and getattr(data, "name", None) is None
    return side if unnamed or table.names[0] == "" else table.names[0]


def _like(values: np.ndarray, labels: pd.Index | None) -> Any:
    return values if labels is None else pd.Series(values, labels)
