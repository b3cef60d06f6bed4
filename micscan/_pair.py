"""The public functions for one pair."""

import dataclasses
import functools
import html
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from micscan._settings import Alpha, Resolution, checked_categorical
from micscan.categories.choosing import direction_of
from micscan.categories.vectors import origin_of, pair_with_levels
from micscan.measures.levels import route_pair
from micscan.measures.pair import PairMeasure, measure
from micscan.measures.permutation import permutation_p_value
from micscan.measures.searching import Method

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PairScore(PairMeasure):
    """Everything about one pair. `micscan.pair` makes it.

    Attributes
    ----------
    mic_e : float
        The strength of the relationship, from 0 to 1: the largest entry of `matrix`.
    tic_e : float
        The statistic for testing independence: the sum of the entries.
    n : int
        The number of rows where both values are present.
    """

    _free: float = 1.0  # the share of the degrees of freedom that adjusting left

    @functools.cached_property
    def p_value(self) -> float:
        """The chance of a `tic_e` this large if the variables were independent.

        It is measured against shuffles of this pair's own values on first use, and is not
        corrected for other tests.

        The methods "exact" and "approx" score 999 seeded shuffles, so they take that many times
        as long as the score did, and their p-value is at least 0.001. That does not hold for a
        category of three or more levels.
        """
        from micscan.significance.single import pair_p_value

        x_keys, y_keys = self.data.x_keys, self.data.y_keys
        tic_e = self.tic_e * self._free
        resolution = self._resolution
        if self._in_levels and self._method == "exact":
            resolution = dataclasses.replace(resolution, c=self.n)
        elif self._method != "clumped":
            if self._categorical != (False, False):
                x_keys, y_keys = route_pair((x_keys, y_keys), self._categorical, resolution)[0]
            return permutation_p_value(x_keys, y_keys, tic_e, resolution, self._method)
        return pair_p_value(x_keys, y_keys, tic_e, resolution, self._categorical)

    @functools.cached_property
    def shape(self) -> str | None:
        """The form of the relationship, on ranks, whichever variable is x.

        It is "rising", "falling", "U", "arch", "wave", "cross" or "ring", and "unclear" where the
        points do not settle it. It is None with a category of three or more levels.
        """
        from micscan.measures.shapes import as_codes, shapes

        codes = np.array([as_codes(self.data.x_keys), as_codes(self.data.y_keys)])
        directions = np.array([1.0 if own is None else direction_of(own) for own in self.levels])
        found: str | None = shapes(codes, np.array([0]), np.array([1]), directions)[0]
        return found

    def plot(self, ax: "Axes | None" = None, **options: Any) -> Any:
        """Draw the points under the winning grid, with `ax` and `options` as in `plot_pair`."""
        from micscan.report.plots import plot_pair

        return plot_pair(self, ax, **options)

    def _summary(self) -> dict[str, str]:
        """What is on display. Showing a score never starts the work of a p-value."""
        shown = {"mic_e": f"{self.mic_e:.4f}", "tic_e": f"{self.tic_e:.4f}", "n": str(self.n)}
        if "p_value" in vars(self):
            shown["p_value"] = f"{self.p_value:.3g}"
        if self._method != "clumped":
            shown["method"] = repr(self._method)
        return shown

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={text}" for name, text in self._summary().items())
        return f"PairScore(x={self.data.x_name!r}, y={self.data.y_name!r}, {fields})"

    def _repr_html_(self) -> str:
        shown = {
            "x": str(self.data.x_name),
            "y": str(self.data.y_name),
            **self._summary(),
            "grid": " by ".join(map(str, self._bins)),
            **{name: f"{getattr(self, name):.4f}" for name in ("mas", "mev", "mcn")},
        }
        head = "".join(f"<th>{name}</th>" for name in shown)
        body = "".join(f"<td>{html.escape(text)}</td>" for text in shown.values())
        return f"<table><thead><tr>{head}</tr></thead><tbody><tr>{body}</tr></tbody></table>"


def pair(
    x: Any,
    y: Any,
    *,
    alpha: Alpha = 0.6,
    max_cells: int | None = None,
    c: int = 5,
    method: Method = "clumped",
    categorical: bool | str | Sequence[Hashable] = False,
) -> PairScore:
    """Score one pair of variables, and keep the matrix and the grid behind the scores.

    The parameters that are not listed here are those of `all_pairs`.

    Parameters
    ----------
    x, y : Series, 1-D array or list
        Only the order of the values matters. Two Series are matched by label. Rows where either
        is missing are dropped, and at least 4 must remain. A constant scores 0.
    method : {"clumped", "exact", "approx"}
        "clumped" cuts between clumps of values, as scans do (the paper's EquicharClump). "exact"
        tries every possible cut (Equichar). It takes at most 5,000 rows, and at most 1,000,000
        for the rows times the cells of a grid. "approx" gives the original heuristic, Approx-MIC,
        and its TIC in place of MICe and TICe; their customary `c` is 15. It refuses a category of
        three or more levels.
    categorical : bool or list of names
        True takes text and unordered categoricals as levels. A list names the sides to take so,
        which may be numeric codes; a vector without a name is "x" or "y".

    Returns
    -------
    PairScore

    Examples
    --------
    >>> import numpy as np
    >>> x = np.arange(-50, 50) + 0.5
    >>> score = pair(x, x**2)
    >>> score.mic_e, score.n
    (1.0, 100)
    >>> score.grid
    Grid(x=array([-25.,   0.,  25.]), y=array([625.25]))
    """
    resolution = Resolution.checked(alpha, max_cells, c)
    chosen = checked_categorical(categorical)
    data, levels = pair_with_levels(x, y, chosen)
    # The grid and the p-value come later, when the caller may have changed the arrays.
    kept = {name: getattr(data, name).copy() for name in data._fields if not name.endswith("name")}
    score = PairScore(data._replace(**kept), resolution, method, levels)
    score._origin = origin_of(x, y, score.n, chosen)
    return score


def mic_e(
    x: Any,
    y: Any,
    *,
    alpha: Alpha = 0.6,
    max_cells: int | None = None,
    c: int = 5,
    method: Method = "clumped",
    categorical: bool | str | Sequence[Hashable] = False,
) -> float:
    """The strength of the relationship between two variables, from 0 to 1, whatever its shape.

    The parameters are those of `pair`. It can be the `method` of `DataFrame.corr`; on a table
    with many gaps, give that `min_periods=4`.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.linspace(0, 1, 200)
    >>> round(mic_e(x, np.sin(4 * np.pi * x)), 2)
    1.0
    """
    resolution = Resolution.checked(alpha, max_cells, c)
    data, levels = pair_with_levels(x, y, checked_categorical(categorical))
    return measure(data, resolution, method, levels).mic_e


def tic_e(
    x: Any,
    y: Any,
    *,
    alpha: Alpha = 0.6,
    max_cells: int | None = None,
    c: int = 5,
    method: Method = "clumped",
    categorical: bool | str | Sequence[Hashable] = False,
) -> float:
    """The total information coefficient, a statistic for testing independence.

    It is a sum over grid shapes, so its range grows with the number of rows.
    The parameters are those of `pair`.

    Examples
    --------
    >>> tic_e([1, 2, 3, 4], [1, 4, 9, 16])
    1.0
    """
    resolution = Resolution.checked(alpha, max_cells, c)
    data, levels = pair_with_levels(x, y, checked_categorical(categorical))
    return measure(data, resolution, method, levels).tic_e
