"""Each step of the statistics, against a plain evaluation of it."""

import numpy as np
import pytest
from scipy import stats

from micscan.adjusting.covariates import Covariate, Covariates
from micscan.adjusting.fitting import components
from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.chance import uniforms
from micscan.adjusting.fitting.counts import _below_and_at
from micscan.adjusting.fitting.regression import orthonormal, spline
from micscan.adjusting.tables import Adjuster
from micscan.inputs.any_input import load
from micscan.kernels.adjusting.scrambling import mix

BLOCKS = Blocks(np.array([30, 17, 12]))


def test_terms_that_add_nothing_are_dropped():
    age = np.random.default_rng(0).random(59)
    terms = np.vstack([spline(age, 4), spline(12 * age, 4), BLOCKS.index, np.ones(59)])
    kept = orthonormal(terms, BLOCKS)
    np.testing.assert_allclose(kept @ kept.T, 59 * np.eye(4), atol=1e-8)


def test_quantiles_are_ranks_among_what_is_present_in_the_block():
    random = np.random.default_rng(0)
    codes, scores = random.integers(6, size=(3, 59)).astype(np.uint8), random.normal(size=(3, 59))
    quantiles = BLOCKS.quantiles(scores, codes > 0, np.full(codes.shape, 0.5))
    assert (quantiles[codes == 0] == -1).all()
    for row, at in np.argwhere(codes > 0):
        alike = (BLOCKS.index == BLOCKS.index[at]) & (codes[row] > 0)
        below = (scores[row, alike] < scores[row, at]).sum()
        assert quantiles[row, at] == pytest.approx((below + 0.5) / alike.sum())


@pytest.mark.parametrize("sizes", [[500], [300, 120, 40, 9, 4, 2, 2, 1], [3] * 100])
@pytest.mark.parametrize("wanted", [1, 20, 140])
def test_the_highest_quantiles_are_found_without_the_rest(sizes, wanted):
    random, blocks, exact = np.random.default_rng(0), Blocks(np.array(sizes)), np.arange(20) < 10
    scores, draws = random.random((2, 20, sum(sizes)))
    order = np.argsort(blocks.quantiles(scores, scores > 0, draws, exact))
    assert (blocks.highest(scores, wanted, draws, exact) == order[:, -wanted:]).all()


@pytest.mark.parametrize("size", [0.3, 20.0, 1e4])
def test_chances_of_counts_are_the_negative_binomial_s(size):
    count = np.array([*range(1, 14), 200, 50_000], float)
    sizes, odds = np.full(len(count), size), 0.9 * count / (0.9 * count + size)
    law = stats.nbinom(size, 1 - odds)
    below, mass = _below_and_at(count, sizes, odds, law.pmf(0))
    np.testing.assert_allclose(below, law.cdf(count - 1), rtol=1e-7)
    np.testing.assert_allclose(mass, law.pmf(count), rtol=1e-6)


@pytest.mark.parametrize("exact_up_to", [0, 1500])
def test_components_are_those_of_the_standardised_normal_scores(exact_up_to, monkeypatch):
    monkeypatch.setattr(components, "_EXACT_UP_TO", exact_up_to)
    random = np.random.default_rng(0)
    values = random.normal(size=(80, 2)) @ random.normal(size=(2, 60))
    values = np.round(values + random.normal(size=(80, 60)))
    values[random.random(values.shape) < 0.1] = np.nan
    ranks = stats.rankdata(values, axis=0, nan_policy="omit")
    scores = stats.norm.ppf((ranks - 0.5) / np.isfinite(values).sum(axis=0))
    expected = np.linalg.svd(np.nan_to_num(stats.zscore(scores, nan_policy="omit")))[0][:, :2]
    got = components.principal_components(load(values), np.arange(60), random.permutation(80), 2)
    np.testing.assert_allclose(got.T @ got, expected @ expected.T, atol=1e-6)


def test_draws_are_uniform_and_unrelated_across_variables_and_streams():
    variables, samples = np.split(mix(np.arange(2020, dtype=np.uint64)), [20])
    draws = np.vstack([uniforms(variables, samples, stream) for stream in (0, 1)])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(draws) - np.eye(40)).max() < 0.1


def test_another_draw_deals_the_same_values_to_other_samples():
    random = np.random.default_rng(0)
    table = load(random.poisson(0.3, (200, 3)))
    covariates = Covariates(None, (Covariate("batch", False, np.arange(200.0) % 2),))
    two, three = (Adjuster([table], [np.arange(3)], covariates, 0).adjust(None, n) for n in (2, 3))
    first, (second,), (again,) = two.tables[0].codes, two.redraws[0], three.redraws[0]
    assert (second == again).all()
    assert (first != second).any(axis=1).all()
    assert (np.sort(first) == np.sort(second)).all()
