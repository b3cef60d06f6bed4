"""Corrections for many tests, exact from the count of each distinct p-value."""

from functools import cache

import numpy as np

from micscan._settings import Correction

_LAMBDAS = np.arange(1, 20) / 20
_SPLINE_DEGREES_OF_FREEDOM = 3


def q_values(p: np.ndarray, counts: np.ndarray, correction: Correction) -> np.ndarray:
    """The adjusted value of each p, where `counts` says how many tests had it.

    It is 1 for a p that none had.
    """
    if not counts.all() or len(p) == 0:
        q, had = np.ones(len(p)), counts > 0
        if had.any():
            q[had] = q_values(p[had], counts[had], correction)
        return q
    values, back = np.unique(p, return_inverse=True)
    tally = np.zeros(len(values), np.int64)
    np.add.at(tally, back, counts)
    tests, up_to = int(tally.sum()), np.cumsum(tally)
    if correction == "none":
        q = values
    elif correction == "bonferroni":
        q = values * tests
    elif correction == "holm":
        q = np.maximum.accumulate(values * (tests - up_to + tally))
    else:
        q = np.minimum.accumulate((values * (tests / up_to))[::-1])[::-1]
        if correction == "by":
            q = q * _harmonic(tests)
        elif correction == "storey":
            q = np.minimum(q, 1) * _null_share(values, tally)
    return np.minimum(q, 1)[back]


def may_fall_below_p(correction: Correction) -> bool:
    """Whether q can be smaller than p, so that a pair with p above the cut-off may pass."""
    return correction == "storey"


def _harmonic(count: int) -> float:
    """1 + 1/2 + ... + 1/count."""
    from scipy.special import digamma

    return float(digamma(count + 1) + np.euler_gamma)


def _null_share(p: np.ndarray, counts: np.ndarray) -> float:
    """Storey and Tibshirani's (2003) estimate of the share of true nulls (pi0).

    Where it is not positive, as when no p is large, it says nothing and 1 stands in.
    """
    above = np.array([counts[p >= cut].sum() for cut in _LAMBDAS])
    estimates = above / (counts.sum() * (1 - _LAMBDAS))
    share = float((_smoother() @ estimates)[-1])
    return min(share, 1.0) if share > 0 and above[-1] > 0 else 1.0


@cache
def _smoother() -> np.ndarray:
    """The matrix of a cubic smoothing spline at the lambdas.

    SciPy's takes a penalty, not degrees of freedom.
    """
    from scipy.interpolate import make_smoothing_spline
    from scipy.optimize import brentq

    def smoother(log_penalty: float) -> np.ndarray:
        fits = [
            make_smoothing_spline(_LAMBDAS, unit, lam=10**log_penalty)(_LAMBDAS)
            for unit in np.eye(len(_LAMBDAS))
        ]
        return np.transpose(fits)

    log_penalty = brentq(
        lambda guess: np.trace(smoother(guess)) - _SPLINE_DEGREES_OF_FREEDOM, -4, 0, xtol=1e-5
    )
    return smoother(log_penalty)
