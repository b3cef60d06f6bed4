"""How alike the samples of one level are: the intraclass correlation, and its test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special


class Runs(NamedTuple):
    """Samples that lie level after level: each level's first, and its size."""

    starts: np.ndarray
    sizes: np.ndarray

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.add.reduceat(values, self.starts, axis=-1, dtype=float))

    def shared(self, values: np.ndarray) -> np.ndarray:
        """Of integers with 0 for a gap: each level's one value, and -1 where it has several."""
        values = values.astype(np.int64)
        most = np.maximum.reduceat(values, self.starts, axis=-1)
        least = np.minimum.reduceat(np.where(values > 0, values, values.max()), self.starts, -1)
        return np.asarray(np.where(most > least, -1, most))


class Likeness(NamedTuple):
    """Of the variables of one side, together.

    Attributes
    ----------
    correlation
        The root mean square of their intraclass correlations, less what chance adds.
    p_value
        That of there being none.
    rough
        The share of the variance between levels that is not a trend in the first of the orders.
    """

    correlation: float
    p_value: float
    rough: float = 1.0


def likeness(scores: np.ndarray, runs: Runs, orders: Sequence[np.ndarray]) -> Likeness:
    """That of `scores`, as variables by samples, beyond what any one of the `orders` explains.

    An order has a key for each level, such as its diagnosis or its age. Each level is compared with
    the next in that order (von Neumann 1941), so an effect of the key is not taken for its own.
    """
    means = runs.sums(scores) / runs.sizes
    left = scores - np.repeat(means.astype(scores.dtype), runs.sizes, axis=1)
    freedom = int(runs.sizes.sum()) - len(runs.sizes)
    covariance = left @ left.T / freedom
    within = np.diag(covariance).astype(float) + 1e-9
    contrasts = [_contrast(means, runs.sizes, keys) for keys in orders]
    variances = [(squares - within) / size for squares, size, _ in contrasts]
    least = int(np.argmin([each.sum() for each in variances]))
    (squares, size, pairs), between = contrasts[least], variances[least].clip(min=0)
    # Neighbouring differences share a level, and correlated variables count as fewer (Box 1954).
    degrees = np.array([max(pairs * 2 / 3, 1), freedom])
    variables = max(within.sum() ** 2 / (np.square(covariance, dtype=float).sum() + 1e-9), 1)
    variables = min(variables, len(within))
    p_value = special.fdtrc(*(degrees * variables), squares.sum() / within.sum())
    correlations = between / (between + within)
    square = np.mean(correlations**2) - (1 / degrees).sum() / size**2
    mean = np.mean(variances[least] / (between + within))
    whole = np.sum(means.var(axis=1, ddof=1) - within * np.mean(1 / runs.sizes))
    rough = variances[0].sum() / max(whole, 1e-9)
    return Likeness(max(np.sqrt(max(square, 0)), mean), float(p_value), float(rough))


def _contrast(
    means: np.ndarray, sizes: np.ndarray, keys: np.ndarray
) -> tuple[np.ndarray, float, int]:
    """Each variable's mean square between neighbours, their effective size, and their number."""
    order = np.random.default_rng(0).permutation(len(keys))
    order = order[np.argsort(keys[order], kind="stable")]
    first, second = order[:-1], order[1:]
    if (same := keys[first] == keys[second]).mean() >= 0.5:  # the keys are classes
        first, second = first[same], second[same]
    weights = 1 / (1 / sizes[first] + 1 / sizes[second])
    squares = np.square(means[:, first] - means[:, second]) @ weights / len(first)
    return squares, 2 * float(weights.mean()), len(first)
