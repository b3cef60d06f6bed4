"""minepy's interface and minepy's numbers: `from micscan.compat.minepy import MINE`.

`pstats` and `cstats` use every core. To use fewer, call them inside
`joblib.parallel_config(n_jobs=...)`.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan._limits import MAX_BUDGET, check_memory
from micscan._settings import one_of
from micscan.kernels.pair.approx import approx_entries
from micscan.measures.characteristic import Characteristic, shapes_within
from micscan.measures.searching import check_approx_memory
from micscan.measures.sorting import sort_rows

__all__ = ["MINE", "cstats", "pstats"]

# A task's pairs times rows times budget squared. This much takes some tens of milliseconds,
# which hides joblib's overhead and lets Ctrl-C through promptly.
_WORK_PER_TASK = 30_000_000
_MOST_PAIRS_PER_TASK = 10_000


class MINE:
    """The MINE statistics of one pair at a time.

    Parameters
    ----------
    alpha : float
        Above 0 and at most 1: a grid over n rows has at most max(n ** alpha, 4) cells.
        From 4 up: it has at most min(alpha, n).
    c : float
        Above 0. The most clumps for each bin of the optimised variable.
    est : {"mic_approx", "mic_e"}
        The original Approx-MIC and TIC, or MICe and TICe with minepy's clumps.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.linspace(0, 1, 1000)
    >>> mine = MINE()
    >>> mine.compute_score(x, np.sin(10 * np.pi * x) + x)
    >>> round(mine.mic(), 4), round(mine.mas(), 4)
    (1.0, 0.7261)
    """

    def __init__(self, alpha: float = 0.6, c: float = 15, est: str = "mic_approx") -> None:
        self._options = _Options.checked(alpha, c, est)
        self._found: Characteristic | None = None

    def compute_score(self, x: Any, y: Any) -> None:
        """Compute the matrix of vectors `x` and `y` of one length, matched by position."""
        self._found = None
        variables = _Variables({"x": x, "y": y}, 1, self._options)
        self._found = Characteristic(variables.shapes, variables.entries(np.array([[0, 1]]))[0])

    def computed(self) -> bool:
        """Whether there is a matrix to read."""
        return self._found is not None

    def get_score(self) -> list[np.ndarray]:
        """The matrix as rows of falling length: `[i][j]` has i + 2 bins of y and j + 2 of x."""
        shapes, entries = self._matrix()
        return np.split(entries.copy(), shapes.offsets[3:] + 2)

    def mic(self) -> float:
        """Maximal information coefficient: the largest entry."""
        return self._matrix().mic()

    def mas(self) -> float:
        """Maximum asymmetry score: the largest difference between mirrored entries."""
        return self._matrix().mas()

    def mev(self) -> float:
        """Maximum edge value: the largest entry with two bins on a side."""
        return self._matrix().mev()

    def mcn(self, eps: float = 0) -> float:
        """Minimum cell number: log2 of the fewest cells that reach (1 - `eps`) times MIC."""
        if not (_is_number(eps) and eps >= 0):
            raise MicscanError(f"eps must be a number of at least 0, not {eps!r}.")
        return self._matrix().mcn(eps)

    def mcn_general(self) -> float:
        """Minimum cell number with eps = 1 - MIC."""
        return self.mcn(1 - self.mic())

    def gmic(self, p: float = -1) -> float:
        """Generalised mean information coefficient. `p` is the power; 0 is the geometric mean."""
        if not _is_number(p):
            raise MicscanError(f"p must be a number, not {p!r}.")
        return self._matrix().gmic(p)

    def tic(self, norm: bool = False) -> float:
        """Total information coefficient: the sum of the entries, or with `norm` their mean."""
        found = self._matrix()
        return found.tic() / len(found.entries) if norm else found.tic()

    def _matrix(self) -> Characteristic:
        if self._found is None:
            raise MicscanError("No score has been computed. Call compute_score(x, y) first.")
        return self._found


def pstats(
    X: Any, alpha: float = 0.6, c: float = 15, est: str = "mic_approx"
) -> tuple[np.ndarray, np.ndarray]:
    """MIC and normalised TIC of every pair of rows.

    Parameters
    ----------
    X : 2-D array
        Variables in rows, samples in columns.
    alpha, c, est
        As for `MINE`.

    Returns
    -------
    mic, tic : 1-D arrays
        Condensed, in the order (0, 1), (0, 2), ..., (1, 2), ..., as SciPy's `squareform` takes.

    Examples
    --------
    >>> mic, tic = pstats([[1, 2, 3, 4], [2, 4, 6, 8], [5, 5, 5, 5]])
    >>> mic
    array([1., 0., 0.])
    """
    variables = _Variables({"X": X}, 2, _Options.checked(alpha, c, est))
    (count,) = variables.counts
    lengths = np.arange(count - 1, 0, -1, dtype=np.int64)
    firsts = np.cumsum(lengths) - lengths

    def pairs_at(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.searchsorted(firsts, places, side="right") - 1
        return x, places - firsts[x] + x + 1

    return _score_pairs(variables, math.comb(count, 2), pairs_at)


def cstats(
    X: Any, Y: Any, alpha: float = 0.6, c: float = 15, est: str = "mic_approx"
) -> tuple[np.ndarray, np.ndarray]:
    """MIC and normalised TIC of every row of `X` against every row of `Y`.

    Parameters
    ----------
    X, Y : 2-D arrays
        Variables in rows, and the same samples in columns.
    alpha, c, est
        As for `MINE`.

    Returns
    -------
    mic, tic : arrays of shape (len(X), len(Y))

    Examples
    --------
    >>> mic, tic = cstats([[1, 2, 3, 4]], [[2, 4, 6, 8], [5, 5, 5, 5]])
    >>> mic
    array([[1., 0.]])
    """
    variables = _Variables({"X": X, "Y": Y}, 2, _Options.checked(alpha, c, est))
    rows, columns = variables.counts
    mic, tic = _score_pairs(
        variables, rows * columns, lambda places: (places // columns, rows + places % columns)
    )
    return mic.reshape(rows, columns), tic.reshape(rows, columns)


class _Options(NamedTuple):
    alpha: float
    c: float
    equichar: bool

    @classmethod
    def checked(cls, alpha: Any, c: Any, est: Any) -> "_Options":
        if not (_is_number(alpha) and (0 < alpha <= 1 or alpha >= 4)):
            raise MicscanError(
                "alpha must be an exponent above 0 and at most 1, or a number of cells of at "
                f"least 4, not {alpha!r}."
            )
        if not (_is_number(c) and c > 0):
            raise MicscanError(f"c must be a number above 0, not {c!r}.")
        one_of("est", est, ("mic_approx", "mic_e"))
        return cls(float(alpha), float(c), est == "mic_e")

    def budget(self, n: int) -> int:
        """minepy's B, rounded down with no allowance: 32 ** 0.6 falls just short of 8."""
        budget = max(4, math.floor(n**self.alpha if self.alpha <= 1 else min(self.alpha, n)))
        if budget > MAX_BUDGET:
            raise MicscanError(
                f"At {n:,} samples the grid budget is {budget:,} cells and the limit is "
                f"{MAX_BUDGET:,}. Lower alpha."
            )
        check_approx_memory(n, budget, self.c)
        return budget


class _Variables:
    """The rows of one or two arguments, checked and then sorted once."""

    def __init__(self, arguments: dict[str, Any], ndim: int, options: _Options) -> None:
        arrays = [_as_rows(name, data, ndim) for name, data in arguments.items()]
        self.n, last = arrays[0].shape[1], arrays[-1].shape[1]
        if self.n != last:
            raise MicscanError(
                f"{' and '.join(arguments)} must have the same number of samples, not "
                f"{self.n:,} and {last:,}." + " Variables go in rows." * (ndim == 2)
            )
        self.counts = [len(array) for array in arrays]
        self.options = options
        self.budget = options.budget(self.n)
        self.shapes = shapes_within(self.budget)
        self.ordered = np.ascontiguousarray(np.concatenate(arrays))
        self.orders = sort_rows(self.ordered)

    def entries(self, pairs: np.ndarray) -> np.ndarray:
        """The matrix of each (x, y) in `pairs`, one to a row."""
        entries = np.zeros((len(pairs), len(self.shapes.x_bins)))
        _, c, equichar = self.options
        offsets, no_grid = self.shapes.offsets, np.zeros((2, 0), np.int64)
        approx_entries(
            self.ordered, self.orders, pairs, self.budget, c, equichar, offsets, entries, no_grid
        )
        return entries


def _score_pairs(
    variables: _Variables,
    count: int,
    pairs_at: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray]:
    """MIC and normalised TIC of `count` pairs; `pairs_at` gives their variables by number."""
    check_memory(
        16 * count,
        f"The scores of {count:,} pairs",
        "Check that the variables are in rows, or use micscan.scan, which writes to disk.",
    )
    mic, tic = np.empty(count), np.empty(count)
    step = min(_WORK_PER_TASK // (variables.n * variables.budget**2) + 1, _MOST_PAIRS_PER_TASK)

    def score(start: int) -> None:
        places = np.arange(start, min(start + step, count), dtype=np.int64)
        entries = variables.entries(np.column_stack(pairs_at(places)))
        mic[places], tic[places] = entries.max(axis=1), entries.mean(axis=1)

    # The kernel releases the GIL, so threads fill the cores with nothing to start or to copy.
    _, configured = joblib.parallel.get_active_backend()
    n_jobs = 1 if count <= step else configured or -1
    joblib.Parallel(n_jobs, require="sharedmem")(map(joblib.delayed(score), range(0, count, step)))
    return mic, tic


def _as_rows(name: str, data: Any, ndim: int) -> np.ndarray:
    """An argument of `ndim` dimensions as float64 variables by samples."""
    try:
        array = np.asarray(data)
        if np.iscomplexobj(array):
            raise TypeError("complex numbers have no order")
        missing = np.any(pd.isna(array)) or (np.ma.isMaskedArray(data) and np.ma.is_masked(data))
        if not missing:
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise MicscanError(f"{name} must be a {ndim}-D array of real numbers: {error}") from error
    if array.ndim != ndim or array.shape[-1] == 0:
        raise MicscanError(
            f"{name} must be a {ndim}-D array with at least one sample, not one of shape "
            f"{array.shape}." + " Variables go in rows." * (ndim == 2)
        )
    if missing or np.isnan(array).any():
        raise MicscanError(
            f"{name} has missing values, for which minepy has no rule. Drop those samples, or "
            "use micscan.pair or micscan.all_pairs, which score each pair's complete rows."
        )
    return np.atleast_2d(array)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not math.isnan(value)
