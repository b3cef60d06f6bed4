"""Which values of an adjusted pair are drawn: the adjusted ones, or the input's own."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._settings import Values, one_of
from micscan.adjusting.ties import is_heavily_tied
from micscan.categories.choosing import tested_levels
from micscan.inputs.table import Table
from micscan.measures.pair import PairMeasure
from micscan.results.folder.finished import Finished
from micscan.results.folder.values import Variable, check_real, read_pairs, remeasure, shared_rows

Pair = tuple[Variable, Variable]


class View(NamedTuple):
    """A pair to draw.

    Attributes
    ----------
    score
        Its values and its grid are drawn, unless there are `real` ones.
    real
        The input's values of an adjusted pair, for the same samples, if those are to be drawn.
    misleads
        Whether adjusted values are drawn although `would_mislead` holds for a variable.
    """

    score: PairMeasure
    real: Pair | None = None
    misleads: bool = False

    def sides(self) -> list[tuple[np.ndarray, pd.Index | None, np.ndarray]]:
        """For x and y, the values on the pair's rows, any levels, and the cuts: none if real."""
        if self.real is None:
            return list(zip(self.score.data[2:4], self.score.levels, self.score.grid, strict=True))
        rows = shared_rows(*self.real)
        return [(each.values[rows], each.levels, np.zeros(0)) for each in self.real]

    def mic_e(self, stored: float) -> float:
        """The scan's own, unless that is NaN. It need not be the MICe of the stored values."""
        return self.score.mic_e if pd.isna(stored) else stored


def would_mislead(variable: Variable) -> bool:
    """Whether adjusting gives it to samples that could not have it, by breaking ties at random."""
    known = variable.values[~np.isnan(variable.values)]
    return variable.levels is not None or is_heavily_tied(np.unique(known, return_counts=True)[1])


def is_real(values: Values, *, misleads: bool) -> bool:
    """Whether the option asks for the real values, given what `would_mislead` says."""
    return values == "real" or (values == "auto" and misleads)


def checked_values(values: Any, *, adjusted: bool) -> Values:
    """The option `values`, for a scan or a pair that was `adjusted` or not."""
    one_of("values", values, get_args(Values))
    if values == "adjusted" and not adjusted:
        raise MicscanError(
            "Nothing was adjusted for, so there are no adjusted values to draw. Leave out values "
            "(--values), or score with adjust (--adjust)."
        )
    return values


def values_for(scan: Finished, values: Any) -> Values:
    """The same, for a scan, whose folder must hold what is asked for."""
    if checked_values(values, adjusted=scan.manifest.adjustment is not None) == "real":
        check_real(scan)
    return values


def variables_of(table: Table, positions: tuple[int, int], samples: np.ndarray) -> Pair:
    """Two of a table's variables on some of its samples, as a folder would give them."""
    levels = tested_levels(table)
    x, y = (
        Variable(table.names[at], table.values(at)[samples], levels.get(at)) for at in positions
    )
    return x, y


def view_of(score: PairMeasure, given: Pair | None, values: Values) -> View:
    """`given` has the input's values, where the pair was adjusted and they are known."""
    if given is None:
        return View(score)
    misleads = any(map(would_mislead, given))
    return View(score, given) if is_real(values, misleads=misleads) else View(score, None, misleads)


def stored_views(scan: Finished, pairs: pd.DataFrame, values: Values) -> Iterator[View]:
    """One for each row."""
    given = read_pairs(scan, pairs, real=True) if scan.manifest.keeps_input else [None] * len(pairs)
    for score, own in zip(remeasure(scan, pairs), given, strict=True):
        yield view_of(score, own, values)
