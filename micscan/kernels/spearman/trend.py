"""The two-sided p of Spearman's coefficient under shuffles of a pair's rows.

Its skewness and kurtosis under shuffling follow exactly from the shapes of the two variables'
ranks. Where both are sparse, the coefficient moves in jumps, one for each row in which both are
present. So its tails are taken from the saddlepoint of a sum of such jumps, up and down, with the
same skewness and kurtosis. As the jumps shrink that becomes the normal, and Student's t.
"""

import math

import numpy as np

from micscan.kernels.functions import exp, log
from micscan.kernels.jit import inlined, kernel
from micscan.kernels.p_steps import LAST_STEP, STEPS_PER_NAT
from micscan.kernels.spearman.ranks import FOURTH, GAP, THIRD

_AT_ONCE = 256


def trend_steps(
    rho: np.ndarray, n: np.ndarray, ends: tuple[np.ndarray, np.ndarray], shapes: np.ndarray
) -> np.ndarray:
    """The step of each pair's p, as uint16. `ends` are the places of its variables' `shapes`."""
    steps, scratch = np.empty(len(rho), np.uint16), np.empty((6, _AT_ONCE))
    one, other = (np.asarray(end, np.int32) for end in ends)
    _steps(rho, n, one, other, shapes, scratch, steps)
    return steps


@inlined
def _tail(z: float, jump: float, up: float) -> tuple[float, float]:
    """Minus the exponent of the upper tail at z, and its tilt in the tilted standard deviations.

    The sum has mean 0 and variance 1. It moves by `jump` at a time, and the share `up` of its jumps
    are upward. The saddlepoint equation is a quadratic in the exponential of the tilt, `ratio`.
    """
    down, centre = 1 - up, z * jump + 2 * up - 1
    variance = math.sqrt(centre * centre + 4 * up * down)
    ratio = (variance + centre if centre > 0 else 2 * down) / (
        2 * up if centre > 0 else variance - centre
    )
    tilt = log(ratio)
    # Since up * ratio + down / ratio is the variance, and their difference the centre.
    return max(tilt * centre - variance + 1, 1e-18) / (jump * jump), tilt / jump * math.sqrt(
        variance
    )


@inlined
def _mills(x: float) -> float:
    """The normal tail times exp(x * x / 2), within 0.3% (Börjesson and Sundberg 1979)."""
    return 0.39894228 / (0.661 * x + 0.339 * math.sqrt(x * x + 5.51))


@inlined
def two_sided_nats(z: float, skew: float, excess: float, fewest: float) -> float:
    """Minus the natural log of the two-sided p of a correlation that is z standard deviations.

    Each tail is the saddlepoint approximation, its exponent times the normal Mills ratio at its
    tilt, for a difference of Poisson counts with this skewness and excess kurtosis. A coefficient
    is bounded, so its tails are lighter than a sum's. As in Student's t, that is as if from a
    number of samples, which is at least `fewest`.
    """
    jump = max(max(abs(skew), math.sqrt(max(excess, 0.0))), 1e-3)
    up = min(max(0.5 + 0.5 * skew / jump, 1e-9), 1 - 1e-9)
    (one, one_tilt), (other, other_tilt) = _tail(z, jump, up), _tail(z, jump, 1 - up)
    least = min(one, other)
    samples = max(6 / max(skew * skew - excess, 1e-5) - 2, fewest)
    lighter = max(-0.5 * (samples - 1.5) * log(max(1 - 2 * least / samples, 0.1)), 1e-12)
    stretch = math.sqrt(lighter / least)
    near, far = (one_tilt, other_tilt) if one < other else (other_tilt, one_tilt)
    factor = _mills(near * stretch) + _mills(far * stretch) * exp(-abs(one - other))
    return lighter - log(factor) if z > 0 else 0.0


@inlined
def as_step(nats: float, rho: float) -> int:
    """That of a p, or 0 where there is no coefficient."""
    step = 1 + min(max(nats * STEPS_PER_NAT, 0.0), LAST_STEP - 1)
    return np.int32(step if rho == rho else 0.0)


@inlined
def _nats(rho: float, n: float, third: float, a: float, b: float, gap: float) -> float:
    """`two_sided_nats` under shuffles of a pair's rows.

    The skewness and the kurtosis are the exact ones of a correlation over permutations (see Jaffrey
    and Dushkoff 2020, arXiv:2002.08543).

    Parameters
    ----------
    rho, n
        Spearman's coefficient, and the rows that it is over.
    third
        The product of the two variables' sums of cubes. Their ranks are centred and of length 1.
    a, b
        Each variable's sum of fourth powers.
    gap
        The product of their widest gaps between neighbouring ranks.
    """
    root, rest = math.sqrt(n - 1), (1 - 2 * a) * (1 - 2 * b)
    fourth = a * b * (n + 3) + 3 * (1 - a) * (1 - b) + rest * (6 * n - 9) / ((n - 2) * (n - 3))
    skew, excess = third * root * n / (n - 2), fourth * (n - 1) / n - 3
    # The correction for continuity is half of the widest step between two of its values.
    z = max(abs(rho) * root - 0.5 * gap * root, 0.0)
    return two_sided_nats(z, skew, excess, 1.32 * n)  # no lighter than for ranks without ties


@kernel
def _steps(
    rho: np.ndarray,
    n: np.ndarray,
    one: np.ndarray,
    other: np.ndarray,
    shapes: np.ndarray,
    scratch: np.ndarray,
    steps: np.ndarray,
) -> None:
    sizes, thirds, ones, others = scratch[0], scratch[1], scratch[2], scratch[3]
    gaps, nats = scratch[4], scratch[5]
    for start in range(0, len(rho), _AT_ONCE):
        own = rho[start : start + _AT_ONCE]
        # The gathering stands apart, so that the arithmetic is vectorised.
        for at in range(np.uint64(len(own))):
            pair = np.uint64(start) + at
            a, b = np.uint32(one[pair]), np.uint32(other[pair])
            sizes[at] = n[pair]
            thirds[at], gaps[at] = (
                shapes[a, THIRD] * shapes[b, THIRD],
                shapes[a, GAP] * shapes[b, GAP],
            )
            ones[at] = min(shapes[a, FOURTH], shapes[b, FOURTH])
            others[at] = max(shapes[a, FOURTH], shapes[b, FOURTH])
        for at in range(len(own)):
            nats[at] = _nats(own[at], sizes[at], thirds[at], ones[at], others[at], gaps[at])
        found = steps[start:]
        for at in range(len(own)):
            found[at] = as_step(nats[at], own[at])
