"""Values as they were stored, with their labels: what every container and file is turned into."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import check_shape
from micscan._settings import Orientation

# A slab and its scratch arrays stay in the processor's cache.
_SLAB_CELLS = 2**17


class Notice(str):
    """A note that data was left out or changed. Where notes are not shown, it is a warning."""


class Totals(NamedTuple):
    """What adds up to each sample's total over all numeric variables.

    Attributes
    ----------
    present
        Each sample's sum of the values that it has.
    absent, whole
        The sum of the means of the variables that each sample lacks, and of all variables.
    not_counts
        The variables that hold anything but whole numbers from 0 up.
    """

    present: np.ndarray
    absent: np.ndarray
    whole: float
    not_counts: pd.Index

    @property
    def sums(self) -> np.ndarray:
        """Each sample's total, scaled up by the share that its gaps would usually hold."""
        with np.errstate(all="ignore"):
            scale = self.whole / (self.whole - self.absent)
        return self.present * np.where(np.isfinite(scale) & (scale > 0), scale, 1)


@dataclass(frozen=True)
class Dataset:
    """Samples by variables. It is never empty, nor beyond the limits.

    Attributes
    ----------
    values
        A DataFrame (its own labels are ignored), a 2-D array of a plain dtype, or a `Chunked`.
    names, samples, notes, annotation, totals, label_column, origin, labels, var
        As in `Table`, but names may repeat.
    """

    values: Any
    names: pd.Index
    samples: pd.Index | None
    notes: tuple[str, ...] = ()
    annotation: pd.DataFrame | None = None
    totals: Totals | None = None
    label_column: str | None = None
    origin: dict[str, Any] = field(default_factory=dict)
    labels: np.ndarray | None = None
    var: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        samples, variables = self.values.shape
        if not samples or not variables:
            raise MicscanError(
                f"The table is empty: it has {variables:,} variables and {samples:,} samples."
            )
        check_shape(variables, samples)

    def noted(self, *notes: str) -> "Dataset":
        """The same data with more notes."""
        return replace(self, notes=self.notes + notes)

    def subset(self, variables: np.ndarray) -> "Dataset":
        """The variables at these positions."""
        values = self.values.iloc if isinstance(self.values, pd.DataFrame) else self.values
        return replace(
            self,
            values=values[:, variables],
            names=self.names[variables],
            labels=None if self.labels is None else self.labels[variables],
            var=None if self.var is None else self.var.iloc[variables],
        )

    def of_samples(self, samples: np.ndarray) -> "Dataset":
        """The samples at these positions. Totals are not yet taken."""
        values, annotation = self.values, self.annotation
        if isinstance(values, pd.DataFrame):
            values = values.iloc[samples].reset_index(drop=True)
        else:
            values = values[samples]
        return replace(
            self,
            values=values,
            samples=None if self.samples is None else self.samples[samples],
            annotation=None if annotation is None else annotation.iloc[samples],
        )


class Source(NamedTuple):
    """What a file's reader returns: the data, the format's name, and where the variables were.

    A `tabular` file has a header that anything may stand under. Its reader has already applied
    the user's choice of samples. In a `mixed` one, annotation may be among the columns of samples.
    """

    dataset: Dataset
    kind: str
    orientation: Orientation
    tabular: bool = False
    mixed: bool = False

    def with_layers(self, layer: str, layers: Iterable[str]) -> "Source":
        """The same, with a note of which of the file's matrices this is, if it has others."""
        others = ", ".join(name for name in layers if name != layer)
        note = f"The values are those of {layer}; --layer can choose: {others}."
        return self._replace(dataset=self.dataset.noted(note)) if others else self


def slabs(variables: int, samples: int) -> Iterator[slice]:
    """Runs of variables that are small enough to hold densely."""
    step = max(_SLAB_CELLS // max(samples, 1), 1)
    for start in range(0, variables, step):
        yield slice(start, min(start + step, variables))


def some(labels: Any, most: int = 3) -> str:
    """The first few labels, for a message."""
    shown = [label.item() if isinstance(label, np.generic) else label for label in labels[:most]]
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(f"{label!r:.60}" for label in shown) + more
