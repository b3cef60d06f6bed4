"""Which values of a pair are drawn. If it was adjusted: those, their ranks, or the real ones."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import MIN_ROWS
from micscan._settings import Values, one_of
from micscan.adjusting.ties import is_heavily_tied
from micscan.categories.choosing import direction_of, tested_levels
from micscan.categories.vectors import Levels
from micscan.inputs.samples.one_pair import CompletePair
from micscan.inputs.table import Table
from micscan.measures.pair import PairMeasure, measure
from micscan.results.folder.finished import Finished
from micscan.results.folder.values import Variable, check_real, read_pairs, remeasure, shared_rows

Pair = tuple[Variable, Variable]

# Of the variance of the real ranks. With no gaps, that is a rank correlation of 0.9.
_MOST_SQUARED_MOVE = 0.2


class Part(NamedTuple):
    """Some of a pair's rows, and the score of the values drawn there, unless they are too few."""

    rows: np.ndarray
    score: PairMeasure | None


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
    ranked
        Whether the adjusted values are drawn as ranks, even if those were not asked for.
    turned
        Whether the pair's y goes on the x axis, and its x on the y axis.
    part
        If only that is drawn, with its own grid, on the axes of the whole pair.
    """

    score: PairMeasure
    real: Pair | None = None
    misleads: bool = False
    ranked: bool = False
    turned: bool = False
    part: Part | None = None

    @property
    def rows(self) -> np.ndarray | slice:
        """Those of the pair's rows that are drawn."""
        return slice(None) if self.part is None else self.part.rows

    @property
    def n(self) -> int:
        return self.score.n if self.part is None else len(self.part.rows)

    @property
    def ends(self) -> tuple[int, int]:
        """Which of the pair's variables is on the x axis, and which on the y axis."""
        return (1, 0) if self.turned else (0, 1)

    def sides(self) -> list[tuple[np.ndarray, pd.Index | None, np.ndarray]]:
        """For each axis, the values on all the pair's rows, any levels, and any cuts."""
        data, levels = self._drawn()
        scored = self.part.score if self.part else None if self.real else self.score
        cuts = (np.zeros(0),) * 2 if scored is None else scored.grid
        return [(data[2:4][end], levels[end], cuts[end]) for end in self.ends]

    def of_rows(self, rows: np.ndarray) -> "View":
        """The view of a part, which is scored as the whole was."""
        (data, levels), whole, score = self._drawn(), self.score, None
        if len(rows) >= MIN_ROWS:
            own = CompletePair._make([*(each[rows] for each in data[:4]), *data[4:]])
            score = measure(own, whole._resolution, whole._method, levels)
        return self._replace(part=Part(rows, score))

    def spearman(self) -> float:
        """The coefficient of the values drawn. It is NaN with a constant or three levels."""
        data, levels = self._drawn()
        sign = np.prod([direction_of(own) for own in levels if own is not None])
        keys = pd.DataFrame(dict(enumerate(data[:2]))).iloc[self.rows]
        return float(sign * keys.rank().corr().to_numpy()[0, 1])

    def _drawn(self) -> tuple[CompletePair, Levels]:
        if self.real is None:
            return self.score.data, self.score.levels
        (x, y), rows = self.real, shared_rows(*self.real)
        values = x.values[rows], y.values[rows]
        return CompletePair(*values, *values, x.name, y.name), (x.levels, y.levels)


def would_mislead(variable: Variable) -> bool:
    """Whether adjusting gives it to samples that could not have it, by breaking ties at random."""
    known = variable.values[~np.isnan(variable.values)]
    return variable.levels is not None or is_heavily_tied(np.unique(known, return_counts=True)[1])


def is_real(values: Values, *, misleads: bool) -> bool:
    """Whether the option asks for the real values, given what `would_mislead` says."""
    return values == "real" or (values == "auto" and misleads)


def are_ranked(values: Values, real: np.ndarray, adjusted: np.ndarray) -> np.ndarray:
    """For every two variables, whether the option asks for ranks in place of adjusted values.

    "auto" does where either has moved far on the samples that they share. In the data's units such
    a point would claim a sample that cannot exist, like an infant with an adult's height. A move is
    measured in ranks among all of the variable's real values. The arrays are variables by samples.
    """
    if values != "auto":
        return np.zeros((len(real), len(real)), bool)
    present = 1.0 * ~np.isnan(adjusted)
    places = [
        np.searchsorted(np.sort(own), [own, new]) for own, new in zip(real, adjusted, strict=True)
    ]
    before, after = np.swapaxes(places, 0, 1) * present
    n, sums, squares, moves = (
        each @ present.T for each in (present, before, before**2, (after - before) ** 2)
    )
    far = moves > _MOST_SQUARED_MOVE * (squares - sums**2 / np.maximum(n, 1))
    return np.asarray(far | far.T)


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
    if is_real(values, misleads=misleads):
        return View(score, given)
    real = np.array([each.values for each in given])
    adjusted = np.full(real.shape, np.nan)
    adjusted[:, shared_rows(*given)] = score.data[2:4]
    return View(score, None, misleads, bool(are_ranked(values, real, adjusted)[0, 1]))


def in_reference(scan: Finished, pairs: pd.DataFrame) -> pd.DataFrame:
    """The same pairs as rows of a comparison's reference group, with what is known of them."""
    known = {name[: -len("_ref")]: pairs[name] for name in pairs if str(name).endswith("_ref")}
    return pairs.filter(["x", "y"]).assign(group=scan.manifest.reference, **known)


def stored_views(scan: Finished, pairs: pd.DataFrame, values: Values) -> Iterator[View]:
    """One for each row."""
    given = read_pairs(scan, pairs, real=True) if scan.manifest.keeps_input else [None] * len(pairs)
    for score, own in zip(remeasure(scan, pairs), given, strict=True):
        yield view_of(score, own, values)
