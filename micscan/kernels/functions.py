"""exp, log and the normal distribution as polynomials, so that a loop that calls them vectorises.

Each is within about 1e-11, which is far below the gap between two neighbouring ranks.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from micscan.kernels.jit import inlined, kernel
from micscan.kernels.simd.vectors import Emitter, call

_LN_2, _ROOT_TWO_PI = float(np.log(2)), float(np.sqrt(2 * np.pi))
_MANTISSA, _BIAS = 52, 1023
_LEAST_CHANCE = 1e-18


def _series(
    function: Callable[..., Any], low: float, high: float, degree: int
) -> tuple[float, ...]:
    """The middle of a range, then the coefficients of a polynomial about it, highest first."""
    middle, half = (low + high) / 2, (high - low) / 2
    fitted = Chebyshev.interpolate(lambda x: function(x + middle), degree, [-half, half])
    return middle, *fitted.convert(kind=Polynomial).coef[::-1].tolist()


_EXP = _series(np.exp, -_LN_2 / 2, _LN_2 / 2, 8)
_LOG = _series(np.log, 1, 2, 14)
# The normal tail over the density (Mills's ratio) at x from 0 to 9, against 4 / (4 + x).
_MILLS = _series(lambda t: special.erfcx((4 / t - 4) / 2**0.5) * _ROOT_TWO_PI / 2, 4 / 13, 1, 12)
# The normal quantile of p up to a half, against log(-log p).
_QUANTILE = _series(
    lambda u: special.ndtri_exp(-np.exp(u)), np.log(_LN_2), np.log(-np.log(_LEAST_CHANCE)), 14
)


@intrinsic
def _evaluate(_: Any, series: Any, x: Any) -> tuple[Any, Emitter]:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        middle, value, *rest = [builder.extract_value(arguments[0], k) for k in range(len(series))]
        offset = builder.fsub(arguments[1], middle)
        for addend in rest:
            value = call(builder, "llvm.fmuladd.f64", value.type, value, offset, addend)
        return value

    return types.float64(series, types.float64), emit


@inlined
def exp(x: float) -> float:
    """For x up to 700."""
    x = max(x, -700.0)
    power = np.floor(x * (1 / _LN_2) + 0.5)
    scale = np.int64((np.int64(np.int32(power)) + _BIAS) << _MANTISSA).view(np.float64)
    return _evaluate(_EXP, x - power * _LN_2) * scale


@inlined
def log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    power = (bits >> _MANTISSA) - _BIAS
    mantissa = np.int64(bits - (power << _MANTISSA)).view(np.float64)
    return _evaluate(_LOG, mantissa) + np.int32(power) * _LN_2


@inlined
def normal(x: float) -> tuple[float, float]:
    """The standard normal density and distribution function."""
    density = exp(-0.5 * x * x) * (1 / _ROOT_TWO_PI)
    tail = density * _evaluate(_MILLS, 4 / (4 + abs(x)))
    return density, tail if x < 0 else 1 - tail


@inlined
def normal_quantile(chance: float) -> float:
    """The inverse of that distribution function."""
    lower = _evaluate(_QUANTILE, log(-log(max(min(chance, 1 - chance), _LEAST_CHANCE))))
    return lower if chance < 0.5 else -lower


@kernel
def to_normal_quantiles(chances: np.ndarray, edge: float) -> None:
    """Replace each chance, held `edge` away from 0 and 1, by its quantile."""
    for at in range(len(chances)):
        chances[at] = normal_quantile(min(max(chances[at], edge), 1 - edge))
