"""The null of one pair, and that of any two variables without ties."""

from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from micscan._errors import MicscanError
from micscan._limits import MIN_ROWS, check_shape
from micscan._settings import Alpha, Resolution, whole_number
from micscan.kernels import costs
from micscan.kernels.margins import count_margins
from micscan.kernels.ordering import sort_columns
from micscan.measures.levels import route_pair
from micscan.significance import effort
from micscan.significance.levels import tables_of_levels
from micscan.significance.measuring import Aim, Estimate, closer_look, first_look
from micscan.significance.random_tables import Numbers, tables_of_numbers
from micscan.significance.sampler import Sampler, Started
from micscan.significance.shuffling import Null, Shuffler
from micscan.significance.splitting import Splitting
from micscan.significance.strata import plan_for, to_steps

_DEPTH = 1e-15
# Where shuffles are too slow for splitting to that depth, one pair gets these seconds, if its p is
# in this range.
_SECONDS_IF_SLOW, _FAR, _PLAINLY_NULL = 1.0, 1e-10, 0.3


class NullDistribution:
    """The distribution of TICe for two independent variables without ties.

    Made by `null_distribution`. It is drawn on first use, and only as deep as is asked for.

    Attributes
    ----------
    n
        The number of rows.
    """

    def __init__(self, n: int, resolution: Resolution, seed: int) -> None:
        self.n = n
        self._resolution, self._seed = resolution, seed
        self._splitting: Splitting | None = None

    def __repr__(self) -> str:
        return f"NullDistribution(n={self.n}, max_cells={self._resolution.budget(self.n)})"

    @overload
    def p_value(self, tic_e: float) -> float: ...
    @overload
    def p_value(self, tic_e: ArrayLike) -> np.ndarray: ...
    def p_value(self, tic_e: ArrayLike) -> float | np.ndarray:
        """The probability of a TICe of at least `tic_e`, for one value or an array of them.

        It is measured down to 1e-15, errs on the large side beyond, and is never 0.
        """
        try:
            scores = np.asarray(tic_e, float)
        except (TypeError, ValueError):
            raise MicscanError(f"tic_e must be a number or numbers, not {tic_e!r}.") from None
        if np.isnan(scores).any():
            raise MicscanError("tic_e holds a missing value. Give scores only.")
        if self._splitting is None:
            codes = np.tile(np.arange(1, self.n + 1), (2, 1))
            shuffler = _shuffler(codes, self._resolution, self._seed)
            size, _ = effort.level_alone(shuffler.seconds, shuffler.cells)
            self._splitting = Splitting(shuffler, size)
        steps = to_steps(scores.ravel() * self.n, plan_for(self._resolution, self.n))
        p = self._splitting.deepen(steps, _DEPTH, spare_far=False).p_values(steps)
        return p.reshape(scores.shape) if scores.ndim else float(p[0])


def null_distribution(
    n: int, *, alpha: Alpha = 0.6, max_cells: int | None = None, c: int = 5, seed: int = 0
) -> NullDistribution:
    """The null distribution of TICe for `n` rows without ties.

    The parameters that are not listed here are those of `all_pairs`.

    Parameters
    ----------
    n
        The number of rows, at least 4.
    seed
        Fixes the random shuffles.

    Returns
    -------
    NullDistribution
        Call its `p_value` with a TICe. For variables with ties use `pair(x, y).p_value`.

    Examples
    --------
    >>> import micscan
    >>> round(micscan.null_distribution(38).p_value(1.17), 2)
    0.01
    """
    n, resolution = whole_number("n", n, MIN_ROWS), Resolution.checked(alpha, max_cells, c)
    check_shape(2, n)
    resolution.check_limits(n)
    return NullDistribution(n, resolution, whole_number("seed", seed, 0))


def pair_null(
    keys: tuple[np.ndarray, np.ndarray], categorical: tuple[bool, bool], resolution: Resolution
) -> tuple[Null, Callable[[np.ndarray], np.ndarray]]:
    """Shuffles of a complete pair's own values, and the function from TICe to their steps."""
    codes, routes = route_pair(keys, categorical, resolution)
    if routes.in_levels[0]:
        null, scale = tables_of_levels(codes, routes, resolution.c, np.random.default_rng(0))
        return null, scale.steps
    n, plan = codes.shape[1], plan_for(resolution, codes.shape[1])
    # The order of the sides depends on their ties alone, so that p is symmetric.
    codes = np.array(sorted(codes, key=lambda side: np.bincount(side).tobytes()))
    return _shuffler(codes, resolution, 0), lambda tic_e: to_steps(tic_e * n, plan)


def pair_p_value(
    x: np.ndarray,
    y: np.ndarray,
    tic_e: float,
    resolution: Resolution,
    categorical: tuple[bool, bool] = (False, False),
) -> float:
    """The p-value of a complete pair's TICe, against shuffles of its own values."""
    shuffler, steps_of = pair_null((x, y), categorical, resolution)
    steps = steps_of(np.array([tic_e]))
    size, to_depth = effort.level_alone(shuffler.seconds, shuffler.cells)
    if to_depth:
        return float(Splitting(shuffler, size).deepen(steps, _DEPTH).p_values(steps)[0])
    return float(p_values_within(Started.of(shuffler), None, steps, _SECONDS_IF_SLOW)[0])


def p_values_within(sampler: Sampler, data: Any, steps: np.ndarray, seconds: float) -> np.ndarray:
    """The p of each step: a first look, and that much time more if one may be near a threshold."""
    steps, back = np.unique(steps, return_inverse=True)
    first = effort.first_shuffles_alone(sampler.seconds) * sampler.seconds
    (found,) = first_look(data, Aim(_DEPTH), [Estimate(sampler, steps, first)])
    in_doubt = found.tail.p[(found.tail.p > _FAR) & (found.tail.p < _PLAINLY_NULL)]
    if len(in_doubt) and seconds > 2 * first:
        aim = Aim(_DEPTH, float(in_doubt.min()))
        (found,) = closer_look(data, aim, [found._replace(seconds=seconds)])
    return found.tail.p[back]


def _shuffler(codes: np.ndarray, resolution: Resolution, seed: int) -> Null:
    rows, random = codes.shape[1], np.random.default_rng(seed)
    values = codes.max(axis=1).astype(np.int64)
    if costs.shuffles_tables(resolution, rows, *(costs.Side(each, rows // 2) for each in values)):
        margins = count_margins(codes.astype(np.uint32), values)
        return tables_of_numbers(Numbers(margins, random, exact=True), resolution)
    return Shuffler(sort_columns(codes).ties, np.array([[0, 1]], np.int64), resolution, random)
