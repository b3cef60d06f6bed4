"""The upper tail of a null: counted where enough shuffles pass, and along a gamma beyond.

Scores are mean informations in bits, and such a null is about a shifted gamma. Its scale tends to
1 / ln 2, for one halving of p a bit. The scale that the skewness gives is nearer the truth just
past the shuffles, but errs small in the deep tail, so it is followed only a little way.
"""

import math
from typing import NamedTuple

import numpy as np

from micscan.kernels.margins import starts_of
from micscan.significance.strata import STEPS_PER_BIT

SMALLEST_P = 1e-300
LIMIT_SCALE = 1 / math.log(2)
# Far past the shuffles, p falls by at most this share of the halving a bit that is its limit.
CAUTION = 0.75
# Counting stops at the score that this many shuffles reach. The skewness is then followed until p
# is a tenth of one shuffle's share, and the fall on the way is good to a tenth.
# `benchmarks.thorough` holds these against measured tails.
_COUNTED_TO, _FITTED_TO, _ERROR_OF_FALL = 32, 0.1, 0.1
# A fitted p is raised until the truth is at most twice as large, even if the count and the fall are
# both two errors off. For that the fall's relative variance is this much, and this over the
# shuffles. `benchmarks.thorough` set them: more costs findings in tables of many small strata.
_MARGIN_OF_CURVE, _MARGIN_OF_FIT = 1 / 64, 0.5
_STEEPEST = 1.2  # halvings of p a bit, as in a null without ties
_LEAST_SPREAD, _LEAST_SKEWNESS = 0.5, 0.8
_STEP_BITS = 32


class Tail(NamedTuple):
    """P(a shuffle reaches a step), at some steps."""

    p: np.ndarray
    error: np.ndarray  # the standard error of its natural log


class Gamma(NamedTuple):
    """Shifted gammas, in bits."""

    mean: np.ndarray
    spread: np.ndarray
    scale: np.ndarray

    @classmethod
    def fitted(cls, steps: np.ndarray, starts: np.ndarray) -> "Gamma":
        """One to each null's shuffles, which start at these places."""
        sizes, bits = np.diff(starts), steps / STEPS_PER_BIT
        mean = np.add.reduceat(bits, starts[:-1]) / sizes
        bits -= np.repeat(mean, sizes)
        squares = bits * bits
        variance = np.maximum(np.add.reduceat(squares, starts[:-1]) / (sizes - 1), _LEAST_SPREAD**2)
        scale = np.add.reduceat(squares * bits, starts[:-1]) / sizes / variance / 2
        least = np.minimum(np.sqrt(variance) * _LEAST_SKEWNESS, LIMIT_SCALE) / 2
        return cls(mean, np.sqrt(variance), np.clip(scale, least, LIMIT_SCALE))

    @property
    def shape(self) -> np.ndarray:
        return np.maximum((self.spread / self.scale) ** 2, 1)

    def take(self, which: np.ndarray) -> "Gamma":
        return Gamma(*(each[which] for each in self))

    def log_tail(self, bits: np.ndarray) -> np.ndarray:
        from scipy.special import gammaincc

        scaled = np.maximum(self.shape + (bits - self.mean) / self.scale, 0)
        return np.log(np.maximum(gammaincc(self.shape, scaled), SMALLEST_P))

    def bits_at(self, log_tail: np.ndarray) -> np.ndarray:
        from scipy.special import gammainccinv

        return self.mean + self.scale * (gammainccinv(self.shape, np.exp(log_tail)) - self.shape)

    def far_fall(self, start: np.ndarray, bits: np.ndarray) -> np.ndarray:
        """At least how much log p falls from `start` to `bits`, however far that is."""
        limit = self._replace(scale=np.full_like(self.scale, LIMIT_SCALE))
        fall = limit.log_tail(start) - limit.log_tail(bits)
        slowest = CAUTION * math.log(2) * (bits - start)
        return np.where(
            limit.log_tail(bits) > math.log(SMALLEST_P), np.minimum(fall, slowest), slowest
        )


def read_tails(shuffles: list[np.ndarray], steps: list[np.ndarray]) -> list[Tail]:
    """The tail of each null at its steps, given the steps of its plain shuffles."""
    sizes, wanted = np.array([len(each) for each in shuffles]), [len(each) for each in steps]
    nulls, starts = np.arange(len(shuffles), dtype=np.int64), starts_of(sizes)
    drawn = np.sort(np.repeat(nulls << _STEP_BITS, sizes) | np.concatenate(shuffles))
    own, asked = np.repeat(nulls, wanted), np.concatenate(steps)
    passing = starts[own + 1] - np.searchsorted(drawn, own << _STEP_BITS | asked)
    p, error = (passing + 1) / (sizes[own] + 1), 1 / np.sqrt(passing + 1)

    anchors = drawn[starts[1:] - np.minimum(_COUNTED_TO, sizes // 2)]
    counted = starts[1:] - np.searchsorted(drawn, anchors)
    gamma = Gamma.fitted(drawn % 2**_STEP_BITS, starts)
    # Where most of the highest shuffles tie, the null takes few values there, and counts beat a
    # curve.
    distinct = np.cumsum(np.diff(drawn, prepend=-1) > 0)
    lattice = 4 * (distinct[starts[1:] - 1] - distinct[starts[1:] - counted] + 1) <= np.minimum(
        counted, _COUNTED_TO
    )
    anchors = anchors % 2**_STEP_BITS / STEPS_PER_BIT
    at_anchor = gamma.log_tail(anchors)
    reach = np.maximum(gamma.bits_at(at_anchor + np.log(_FITTED_TO / counted)), anchors)

    beyond = np.flatnonzero(passing < np.where(lattice, 1, counted)[own])
    own, bits, passing = own[beyond], asked[beyond] / STEPS_PER_BIT, passing[beyond]
    gamma, size, counted = gamma.take(own), sizes[own], counted[own]
    fitted_to = np.minimum(bits, reach[own])
    steepest = _STEEPEST * math.log(2) * (fitted_to - anchors[own])
    near = np.minimum(at_anchor[own] - gamma.log_tail(fitted_to), steepest)
    # The slope goes with one over the variance, whose relative error is the root of this.
    relative = 3 / size
    far, past = np.zeros(len(near)), np.flatnonzero(bits > reach[own])
    wider = gamma._replace(spread=gamma.spread * (1 + np.sqrt(relative))).take(past)
    far[past] = wider.far_fall(reach[own[past]], bits[past])
    spread = np.sqrt(1 / counted + (relative + _ERROR_OF_FALL**2) * near**2)
    of_fall = (_MARGIN_OF_CURVE + _MARGIN_OF_FIT / size) * near**2
    margin = np.exp(2 * np.sqrt(1 / counted + of_fall)) / 2
    fitted = counted / (size + 1) * np.exp(-near - far) * np.maximum(margin, 1)
    least, most = _limits(passing, bits, size)
    p[beyond] = np.clip(fitted, least, np.where(lattice[own], 1 / (size + 1), most))
    # Where the shuffles overrule the curve, p is no surer than their count.
    error[beyond] = np.maximum(spread + (1 - CAUTION) * far, error[beyond] * (p[beyond] != fitted))
    p = np.maximum(p, _of_two_by_two(asked / STEPS_PER_BIT) / 2)
    ends = np.cumsum(wanted[:-1], dtype=int)
    return list(map(Tail, np.split(p, ends), np.split(error, ends)))


def least_step(level: float) -> int:
    """The first step at which `read_tails` can give a p of `level` or less, whatever the null."""
    steps = np.arange(STEPS_PER_BIT * math.ceil(-math.log2(max(level, SMALLEST_P))))
    return int(np.count_nonzero(_of_two_by_two(steps / STEPS_PER_BIT) / 2 > level))


def variance_at(p: float, shuffles: int) -> float:
    """That of log p as read from so many shuffles. It is infinite where p would be a bound."""
    passing = p * shuffles
    if passing >= _COUNTED_TO:
        return 1 / passing
    fitted = (
        1 / _COUNTED_TO + (_ERROR_OF_FALL**2 + 3 / shuffles) * math.log(_COUNTED_TO / passing) ** 2
    )
    return fitted if passing > _FITTED_TO else math.inf


def _of_two_by_two(bits: np.ndarray) -> np.ndarray:
    """About the tail of the smallest table, under which no one pair's can lie far.

    That of a stratum can, where only a few of its pairs are able to reach a score.
    """
    return np.exp2(-bits) / np.sqrt(1 + math.pi * math.log(2) * bits)


def _limits(passing: np.ndarray, bits: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, ...]:
    """What the few shuffles that pass allow p to be, for a null of coincidences that no curve fits.

    Past all the shuffles may lie a coincidence too rare to have been drawn. A table with so many
    bits of information has a chance of about 2 ** -bits, times a factor from Stirling's formula.
    """
    unseen = np.clip(np.exp2(-bits) * np.sqrt(2 * bits + 1), SMALLEST_P, 0.5 / size)
    least = np.maximum(passing - np.sqrt(passing), passing / 2) / size
    return np.maximum(least, unseen), (passing + 2 + 1.5 * np.sqrt(passing + 1)) / size
