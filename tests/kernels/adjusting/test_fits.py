"""The compiled fits of adjusting, against their naive twins."""

import numpy as np
import pytest
from micscan.kernels.adjusting.probit import normal_scores
from numpy.testing import assert_allclose
from scipy import special

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.regression import orthonormal, spline
from micscan.kernels.adjusting.least_squares import make_fit
from micscan.kernels.adjusting.negative_binomial import fit_counts
from micscan.kernels.adjusting.residuals import take_residuals
from micscan.kernels.functions import to_normal_quantiles
from tests import naive_adjusting as naive

SIZES = [[600], [40, 25, 8, 7, 5]]


def make(sizes):
    """A fit, and sparse, tied and tie-free counts that follow its terms, without gaps and with."""
    random, blocks = np.random.default_rng(0), Blocks(np.array(sizes))
    age = random.normal(size=sum(sizes))
    counts = random.poisson(np.exp(age) * np.array([0.4, 4, 1e6] * 2)[:, None]).astype(float)
    present = random.random(counts.shape) > np.repeat([0, 0.15], 3)[:, None]
    counts[:, blocks.starts], present[:, blocks.starts] = 1, True
    fit = make_fit(orthonormal(spline(age, 3), blocks), blocks.edges)
    return fit, blocks.index, counts * present, present, random.random(counts.shape)


@pytest.mark.parametrize(("sizes", "set_sizes"), [(SIZES[0], [600]), (SIZES[1], [40, 25, 20])])
def test_ties_are_drawn_from_an_ordered_probit(sizes, set_sizes):
    fit, block, counts, present, draws = make(sizes)
    sets, codes = Blocks(np.array(set_sizes)), (counts + present).astype(np.uint32)
    scores = normal_scores(codes, present * 1.0, sets.edges, fit, draws)
    for got, own, at, chance in zip(scores, counts, present, draws, strict=True):
        given = own[at], fit.terms[:, at], block[at], sets.index[at], chance[at]
        assert_allclose(got[at], naive.probit_scores(*given), atol=1e-7)


@pytest.mark.parametrize("sizes", SIZES)
def test_counts_get_a_negative_binomial(sizes):
    fit, block, counts, present, draws = make(sizes)
    depth = (1 + draws) * present
    for row, got in enumerate(np.stack(fit_counts(counts, depth, fit), 1)):
        at = present[row]
        expected = naive.count_fit(
            counts[row, at], depth[row, at], fit.terms[:, at], block[at], np.take(sizes, block[at])
        )
        assert_allclose(got[:, at], expected, rtol=1e-6)


@pytest.mark.parametrize("sizes", SIZES)
def test_residuals_lose_the_trends_in_mean_spread_and_skew(sizes):
    fit, block, counts, present, draws = make(sizes)
    scores, leverage = np.log(counts + draws), (fit.terms**2).sum(axis=0) / len(block)
    take_residuals(left := scores.copy(), present * 1.0, fit)
    for got, own, at in zip(left, scores, present, strict=True):
        expected = naive.residuals(own[at], fit.terms[:, at], block[at], leverage[at])
        assert_allclose(got[at], expected, atol=1e-7)


def test_normal_quantiles_hold_far_into_both_tails():
    chances = special.ndtr(np.linspace(-8.5, 8, 1001))
    to_normal_quantiles(found := chances.copy(), 0.0)
    assert_allclose(found, special.ndtri(chances), rtol=0, atol=1e-10)
