"""The scores of one pair, with its matrix and its winning grid."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import check_memory
from micscan._settings import Resolution
from micscan.adjusting.record import Adjustment
from micscan.categories.vectors import Levels, Origin
from micscan.inputs.samples.one_pair import CompletePair
from micscan.measures.characteristic import Characteristic
from micscan.measures.levels import route_pair, search_levels
from micscan.measures.searching import Method, check_search, search


class Grid(NamedTuple):
    """Ascending cut points in the data's units. A value equal to a cut is in the lower bin.

    For a category it has the levels instead.
    """

    x: np.ndarray
    y: np.ndarray


class PairMeasure:
    """What the search of one pair found.

    Attributes
    ----------
    mic_e, tic_e
        The largest entry of the matrix, and the sum of its entries.
    n
        The number of rows where both values are present.
    data
        Those rows.
    levels
        For x and for y: None for a number, or else the levels that its values index.
    """

    # What the values were adjusted for, as in `Scan.info`.
    _adjustment: Adjustment | None = None

    def __init__(
        self,
        pair: CompletePair,
        resolution: Resolution,
        method: Method,
        levels: Levels = (None, None),
    ) -> None:
        self.data, self.levels = pair, levels
        self.n = len(pair.x_keys)
        self._origin = Origin(self.n, None, slice(None))
        self._resolution = resolution
        self._method = method
        check_search(self.n, resolution, method)
        self._found, self._edges = self._search()
        self.mic_e = self._found.mic()
        self.tic_e = self._found.tic()

    @property
    def _categorical(self) -> tuple[bool, bool]:
        return self.levels[0] is not None, self.levels[1] is not None

    @property
    def _in_levels(self) -> bool:
        """Whether a side has enough levels on these rows not to be scored as a number."""
        return len(self._found.shapes.offsets) == 0

    @property
    def _bins(self) -> list[int]:
        """The winning grid's shape."""
        return [len(each) + (own is None) for each, own in zip(self.grid, self.levels, strict=True)]

    def _search(self) -> tuple[Characteristic, np.ndarray]:
        keys, resolution = (self.data.x_keys, self.data.y_keys), self._resolution
        if any(self._categorical):
            codes, routes = route_pair(keys, self._categorical, resolution)
            if routes.in_levels[0]:
                if self._method == "approx":
                    raise MicscanError(
                        "Approx-MIC is not defined for three or more unordered levels. Use "
                        "method='clumped' or 'exact' (--method)."
                    )
                c = self.n if self._method == "exact" else resolution.c
                return search_levels(codes, routes, c)
        return search(*keys, resolution, self._method)

    @functools.cached_property
    def matrix(self) -> pd.DataFrame:
        """The entries, by bins of x (rows) and bins of y (columns); NaN outside the budget."""
        x_bins, y_bins, _ = self._found.shapes
        down, across = (pd.RangeIndex(bins.min(), bins.max() + 1) for bins in (x_bins, y_bins))
        check_memory(8 * len(down) * len(across), "The matrix", "Lower alpha or max_cells.")
        values = np.full((len(down), len(across)), np.nan)
        values[x_bins - down[0], y_bins - across[0]] = self._found.entries
        return pd.DataFrame(values, down.rename("x_bins"), across.rename("y_bins"), copy=False)

    @functools.cached_property
    def grid(self) -> Grid:
        """The cut points `.x` and `.y` of the grid that gives the largest entry.

        A value equal to a cut is in the lower bin. Ties can leave fewer bins than the entry's
        place in the matrix says. Cuts are float64, so they cannot part integers that it rounds
        together. A category's side lists its levels on the pair's rows.
        """
        sides = zip((self.data.x_values, self.data.y_values), self.levels, self._edges, strict=True)
        return Grid(
            *(
                _cut_points(values, edges)
                if levels is None
                else levels[np.unique(values).astype(np.intp)].to_numpy()
                for values, levels, edges in sides
            )
        )

    @property
    def mas(self) -> float:
        """Maximum asymmetry score: near 0 for a monotone relationship.

        It is NaN for a category of three or more levels.
        """
        return self._found.mas()

    @property
    def mev(self) -> float:
        """Maximum edge value: near `mic_e` when one variable is a function of the other.

        It is NaN where a category's levels leave no entry with two bins on a side.
        """
        return self._found.mev()

    @property
    def mcn(self) -> float:
        """Minimum cell number, for complexity: log2 of the fewest cells that reach `mic_e`."""
        return self._found.mcn()


def measure(
    pair: CompletePair,
    resolution: Resolution,
    method: Method = "clumped",
    levels: Levels = (None, None),
) -> PairMeasure:
    """Score one pair, or refuse a search that would take too long."""
    return PairMeasure(pair, resolution, method, levels)


def _cut_points(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """A finite number between the two sorted values that meet at each inner edge."""
    inner = np.sort(edges[(edges > 0) & (edges < len(values))])
    ordered = np.sort(values)
    lower, upper = ordered[inner - 1], ordered[inner]
    with np.errstate(all="ignore"):
        middle = lower / 2 + upper / 2
        # Next to an infinity, or between neighbouring floats, there is no middle.
        fallback = np.where(lower == -np.inf, np.nextafter(upper, -np.inf), lower)
    fallback[np.isinf(lower) & np.isinf(upper)] = 0.0
    return np.where(np.isfinite(middle) & (lower <= middle) & (middle < upper), middle, fallback)
