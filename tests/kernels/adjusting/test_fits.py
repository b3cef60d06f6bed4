"""The compiled fits of adjusting, against their naive twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.regression import orthonormal, spline
from micscan.kernels.adjusting.least_squares import make_fit
from micscan.kernels.adjusting.negative_binomial import fit_counts
from micscan.kernels.adjusting.ordinal import Layout, fit_ordinal
from micscan.kernels.adjusting.residuals import score_squares, take_residuals
from micscan.kernels.adjusting.scrambling import fill_uniforms, mix
from micscan.kernels.adjusting.thinning import (
    Region,
    Thinned,
    fit_thinned_counts,
    fit_thinned_ordinal,
    thin,
)
from micscan.kernels.functions import to_normal_quantiles
from micscan.kernels.p_steps import P_BY_STEP
from micscan.kernels.spearman.partial import (
    GAP,
    correlate_grid,
    correlate_listed,
    partial_steps,
    rounded,
    shapes_in_grid,
    shapes_listed,
)
from tests import naive_adjusting as naive

SIZES = [[600], [40, 25, 8, 7, 5]]


def make(sizes):
    """A fit, and sparse, tied and tie-free counts that follow its terms, without gaps and with."""
    random, strata = np.random.default_rng(0), Blocks(np.array(sizes))
    age = random.normal(size=sum(sizes))
    levels = np.exp(age + random.normal(size=(6, len(age))))
    counts = random.poisson(levels * np.array([0.4, 4, 1e6] * 2)[:, None]).astype(float)
    present = random.random(counts.shape) > np.repeat([0, 0.15], 3)[:, None]
    counts[:, strata.starts], present[:, strata.starts] = 1, True
    fit = make_fit(orthonormal(spline(age, 3), strata), strata.edges)
    leverage, variance = (fit.terms**2).sum(axis=0) / len(age), random.uniform(0.7, 1.4, len(age))
    layout = Layout(variance, leverage, np.arange(len(age) + 1))
    return fit, layout, strata.index, counts * present, present


def codes_of(counts, present):
    return (stats.rankdata(counts, "dense", axis=1) * present).astype(np.uint16)


@pytest.mark.parametrize("sizes", SIZES)
def test_values_get_their_chances_from_an_ordered_probit(sizes):
    fit, layout, stratum, counts, present = make(sizes)
    fitted = fit_ordinal(codes_of(counts, present), fit, layout)
    for row, at in enumerate(present):
        given = fit.terms[:, at], stratum[at], layout.variance[at], layout.leverage[at]
        for got, expected in zip(fitted[:4], naive.ordinal(counts[row, at], *given), strict=True):
            assert_allclose(got[row, at], expected, atol=1e-5)
    # The widest tie of the sparse counts is their zeros.
    zeros = counts[0] == 0
    assert_allclose(fitted.ties[0, :, 1].T[zeros, 0], fitted.upto[0, zeros], atol=0.05)


def test_with_nothing_to_fit_the_chances_are_the_ranks():
    values, ones = np.array([[3, 1, 1, 2, 4, 4, 4, 0]], np.uint8), np.ones(8)
    layout = Layout(ones, 0 * ones, np.arange(9))
    fitted = fit_ordinal(values, make_fit(np.zeros((0, 8)), np.array([0, 8])), layout)
    ranks = np.array([[3.5, 0, 0, 2.5, 4, 4, 4], [3.5, 2, 2, 2.5, 7, 7, 7]]) / 7
    widened = special.ndtr(special.ndtri(ranks) * np.sqrt(7 / 6))
    assert_allclose(np.vstack(fitted[:2])[:, :7], widened, atol=1e-9)


@pytest.mark.parametrize("sizes", SIZES)
def test_counts_get_a_negative_binomial(sizes):
    fit, layout, stratum, counts, present = make(sizes)
    depth = 1 + np.random.default_rng(1).random(len(stratum))
    found = np.stack(fit_counts(counts, present * 1.0, depth, layout.variance, fit), 1)
    for got, own, at in zip(found, counts, present, strict=True):
        given = fit.terms[:, at], stratum[at], np.take(sizes, stratum[at]), layout.variance[at]
        assert_allclose(got[:, at], naive.count_fit(own[at], depth[at], *given), rtol=1e-6)


@pytest.mark.parametrize("sizes", SIZES)
def test_a_weighted_zero_is_fitted_as_so_many(sizes):
    fit, layout, stratum, counts, present = make(sizes)
    n, codes = len(stratum), codes_of(counts, present)[0].astype(np.uint32)
    weights, every = np.where(codes == 1, np.arange(n) % 4, 1), np.arange(n + 1)
    thinned = Thinned(
        every[:-1].astype(np.uint32), codes, weights * 1.0, every[None], every[None, :-1]
    )
    region, at = Region(0, 0, fit.edges, fit, layout), np.repeat(every[:-1], weights)
    model, found = (fit.terms[:, at], stratum[at]), np.empty((3, n))
    fit_thinned_ordinal(thinned, region, found)
    expected = naive.ordinal(counts[0, at], *model, layout.variance[at], layout.leverage[at])
    assert_allclose(found[:2, at], expected[:2], atol=1e-5)
    assert_allclose(found[2, codes < 3], np.where(codes == 1, found[1], found[0])[codes < 3])
    fit_thinned_counts(thinned, region, counts[0], depth := 1 + layout.variance, found)
    given = *model, np.take(sizes, stratum[at]), layout.variance[at]
    assert_allclose(found[:2, at], naive.count_fit(counts[0, at], depth[at], *given), rtol=1e-6)


def test_thinning_keeps_the_entries_and_the_cells_drawn_highest():
    random, groups = np.random.default_rng(0), np.array([0, 1, 8, 500, 900])
    codes = (1 + random.poisson([[0.01], [0.2], [3]], (3, 900))).astype(np.uint8)
    keys, drawn, samples = np.split(mix(np.arange(906, dtype=np.uint64)), [3, 6])
    thinned = thin(codes, groups, (keys, samples), drawn[None], np.full((3, 4), 0.95))
    fill_uniforms(drawn, samples, chances := np.empty(codes.shape))
    assert thinned.edges[0, -1] < 120
    for row, edges in enumerate(thinned.edges):
        at, kept, weights = (each[edges[0] : edges[-1]] for each in thinned[:3])
        assert (kept == codes[row, at]).all()
        assert set(at) >= set(np.flatnonzero((codes[row] > 1) | (chances[row] > 0.95)))
        assert (weights[kept > 1] == 1).all()
        assert_allclose(np.add.reduceat(weights, edges[:-1] - edges[0]), np.diff(groups))
    assert (thinned.samples[thinned.middles] == [0, 4, 254, 700]).all()


@pytest.mark.parametrize("sizes", SIZES)
def test_residuals_are_mean_scores_less_the_covariates(sizes):
    fit, layout, stratum, counts, present = make(sizes)
    fitted = fit_ordinal(codes_of(counts, present), fit, layout)[:4]
    left, sums = np.empty(counts.shape), np.empty((len(counts), len(sizes), 3))
    take_residuals(*fitted, present * 1.0, layout.leverage, fit, left, sums)
    for row, at in enumerate(present):
        given = fit.terms[:, at], stratum[at], layout.leverage[at]
        expected = naive.residuals(*(each[row, at] for each in fitted), *given)
        assert_allclose(left[row, at], expected, atol=1e-7)
        powers = [np.bincount(stratum[at], expected**power) for power in (2, 3, 4)]
        assert_allclose(sums[row].T, powers, atol=1e-5)
    assert not left[~present].any()


def test_the_squared_score_has_its_integral():
    expected = integrate.quad(lambda chance: naive.score(chance) ** 2, 0.1, 0.95)[0]
    assert score_squares(0.1, 0.95) == pytest.approx(expected)


def test_residuals_are_correlated_on_the_rows_that_they_share():
    random = np.random.default_rng(0)
    residuals = random.integers(-(2**15) + 1, 2**15, (6, 700)).astype(np.int16)
    residuals[4, ::3], residuals[5], residuals[5, ::2] = GAP, 7, GAP
    first, second = np.triu_indices(6, 1)
    rho, n = correlate_listed(residuals, first, second)
    for at, ends in enumerate(zip(first, second, strict=True)):
        both = residuals[list(ends)]
        both = both[:, (both != GAP).all(axis=0)]
        expected = np.nan if 5 in ends else np.corrcoef(both)[0, 1]
        assert (rho[at], n[at]) == (pytest.approx(expected, nan_ok=True), both.shape[1])
    grid = correlate_grid(residuals, np.arange(4), np.arange(4))
    np.testing.assert_array_equal(grid[np.triu_indices(4, 1)], rho[second < 4])


@pytest.mark.parametrize("freedom", [17, 40, 1000])
def test_normal_residuals_get_students_t(freedom):
    t, pairs = np.array([1.0, 2, 3, 5, 7]), np.zeros(5, np.int32)
    moments, rho = np.array([[[1], [1], [0], [0]]], np.float32), t / np.sqrt(t * t + freedom - 1)
    n, one = np.full(5, freedom + 1), np.ones(1)
    shapes = shapes_listed(moments, one, (pairs, pairs), one < 0)
    steps = partial_steps(rho, n, (pairs, pairs), one, 0 * one, shapes)
    assert_allclose(P_BY_STEP[steps], 2 * stats.t.sf(t, freedom - 1), rtol=0.06)


def test_a_matrix_of_shapes_is_that_of_a_list_to_the_bit():
    random = np.random.default_rng(0)
    moments, sizes = random.lognormal(0, 3, (7, 4, 64)), random.integers(1, 900, 64)
    moments[:, 0], sides = 1, (np.arange(3), np.arange(3, 7))
    ends, held = (np.repeat(sides[0], 4), np.tile(sides[1], 3)), rounded(moments, sizes)
    grid = shapes_in_grid(held, sizes, sides, np.ravel)
    np.testing.assert_array_equal(grid, shapes_listed(held, sizes, ends, np.ones(7, bool)))
    assert_allclose(grid, shapes_listed(held, sizes, ends, np.zeros(7, bool)), rtol=1e-5)
    assert_allclose(grid[1:], (moments[ends[0], 1:] * moments[ends[1], 1:] @ sizes).T, rtol=1e-3)


def test_normal_quantiles_hold_far_into_both_tails():
    chances = special.ndtr(np.linspace(-8.5, 8, 1001))
    to_normal_quantiles(found := chances.copy(), 0.0)
    assert_allclose(found, special.ndtri(chances), rtol=0, atol=1e-10)
