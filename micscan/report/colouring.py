"""A value for each sample as a few classes, each with a colour that all readers can tell apart."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.adjusting.covariates import MOST_NUMERIC_LEVELS
from micscan.categories.choosing import in_order
from micscan.categories.vectors import Origin
from micscan.inputs.containers.dtypes import numeric_column
from micscan.inputs.samples.places import match
from micscan.results.describing.summary import printable

# Okabe and Ito's palette, less the yellow that is lost on white. Further levels change the shape,
# and take Paul Tol's muted colours in turn, since the shape of a small point cannot be seen.
_OKABE_ITO = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
_TOL = ("#882255", "#999933", "#332288", "#ddcc77", "#aa4499", "#117733", "#cc6677")
_LEVELS = [
    (colour, shape)
    for shape, colours in zip("o^sD", (_OKABE_ITO, _TOL) * 2, strict=True)
    for colour in colours
]
# Viridis, which runs evenly from dark to light.
_RANGES = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#e3cf1c")
_OTHERS, _MISSING = "#8a8a8a", "#c4c4c4"


class Swatch(NamedTuple):
    label: str
    colour: str
    shape: str = "o"  # as matplotlib writes it


class Colouring(NamedTuple):
    """A legend, and each sample's place in it.

    Two categories become points to show it, unless it `keeps_tables`: then each count gets a bar.
    """

    title: str
    swatches: list[Swatch]
    classes: np.ndarray
    keeps_tables: bool = False

    def take(self, samples: np.ndarray | slice) -> "Colouring":
        return self._replace(classes=self.classes[samples])


def colouring(column: pd.Series, ranges: int = len(_RANGES)) -> Colouring:
    """Text and a few distinct numbers are levels. Other numbers fall into equally full ranges."""
    numbers = None if isinstance(column.dtype, pd.CategoricalDtype) else numeric_column(column)
    if numbers is None or isinstance(numbers, str) or column.nunique() <= MOST_NUMERIC_LEVELS:
        swatches, classes = _by_level(column)
    else:
        values = np.where(numbers.missing, np.nan, numbers.values)
        swatches, classes = _by_range(column, values, ranges)
    if (classes < 0).any():
        classes = np.where(classes < 0, len(swatches), classes)
        swatches.append(Swatch("missing", _MISSING, "x"))
    return Colouring("" if column.name is None else printable(column.name, 40), swatches, classes)


def for_rows(given: Any, origin: Origin, option: str) -> pd.Series:
    """The values on a pair's rows, from one for each sample that it was made from."""
    if not pd.api.types.is_list_like(given, allow_sets=False) or np.ndim(given) > 1:
        raise MicscanError(
            f"{option} must be a value for each sample, such as sheet['sex']. To name a column of "
            "a scan's sheet, use plot_gallery."
        )
    labels = given.index if isinstance(given, pd.Series) else None
    column = pd.Series(given, name=getattr(given, "name", None)).reset_index(drop=True)
    places = match(origin.labels, labels, (origin.size, len(column)), ("the pair", option))
    if places is not None:
        column = column.iloc[places[1]].set_axis(places[0]).reindex(range(origin.size))
    return column.iloc[origin.rows]


def _by_level(column: pd.Series) -> tuple[list[Swatch], np.ndarray]:
    classes, levels = pd.factorize(column, sort=getattr(column.dtype, "ordered", False))
    order = np.arange(len(levels)) if getattr(column.dtype, "ordered", False) else in_order(levels)
    room = len(_LEVELS)
    commonest = np.argsort(-np.bincount(classes[classes >= 0]), kind="stable")[:room]
    shown = order[np.isin(order, commonest)]
    swatches = [Swatch(label_of(levels[level]), *_LEVELS[at]) for at, level in enumerate(shown)]
    if len(levels) > room:
        swatches.append(Swatch(f"{len(levels) - room:,} others", _OTHERS))
    places = np.append(np.full(len(levels), room), -1)
    places[shown] = np.arange(len(shown))
    return swatches, places[classes]


def _by_range(column: pd.Series, values: np.ndarray, count: int) -> tuple[list[Swatch], np.ndarray]:
    shares = pd.Series(values).rank(pct=True).to_numpy()
    classes, ranges = pd.factorize(np.ceil(shares * count), sort=True)
    colours = np.linspace(0, len(_RANGES) - 1, len(ranges)).round().astype(int)
    swatches = []
    for at, colour in enumerate(colours):
        rows = np.flatnonzero(classes == at)
        ends = column.iloc[rows[[values[rows].argmin(), values[rows].argmax()]]]
        swatches.append(Swatch(" to ".join(dict.fromkeys(map(label_of, ends))), _RANGES[colour]))
    return swatches, classes


def label_of(value: Any) -> str:
    """A value as a legend spells it."""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e3 <= abs(float(value)) < 1e10 else f"{value:.4g}"
    return printable(value, 40)
