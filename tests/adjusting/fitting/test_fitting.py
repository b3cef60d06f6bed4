"""Each step of the statistics, against a plain evaluation of it."""

import numpy as np
import pytest
from scipy import stats

from micscan.adjusting.covariates import Covariate, Covariates
from micscan.adjusting.fitting import components
from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.chance import uniforms
from micscan.adjusting.fitting.counts import _below_and_at
from micscan.adjusting.fitting.dealing import highest, highest_of_some, quantiles
from micscan.adjusting.fitting.own_totals import steadied
from micscan.adjusting.fitting.regression import orthonormal, spline
from micscan.adjusting.fitting.shuffling import shuffle
from micscan.adjusting.tables import Adjuster
from micscan.inputs.any_input import load
from micscan.inputs.containers.frames import from_container
from micscan.inputs.ranking import encode
from micscan.kernels.adjusting.scrambling import mix

BLOCKS = Blocks(np.array([30, 17, 12]))


def test_terms_that_add_nothing_are_dropped():
    age = np.random.default_rng(0).random(59)
    terms = np.vstack([spline(age, 4), spline(12 * age, 4), BLOCKS.index, np.ones(59)])
    kept = orthonormal(terms, BLOCKS)
    np.testing.assert_allclose(kept @ kept.T, 59 * np.eye(4), atol=1e-8)


def test_quantiles_are_ranks_in_the_stratum_or_among_all_the_small_ones():
    random = np.random.default_rng(0)
    present, scores = random.random((3, 59)) < [[1], [0.9], [0.5]], random.normal(size=(3, 59))
    found = quantiles(scores, present, np.full(scores.shape, 0.5), BLOCKS)
    assert (found[~present] == -1).all()
    for row, at in np.argwhere(present):
        pool = (BLOCKS.index == 0) & (present[row, :30].sum() >= 20)
        alike = (pool == pool[at]) & present[row]
        below = (scores[row, alike] < scores[row, at]).sum()
        assert found[row, at] == pytest.approx((below + 0.5) / alike.sum())


@pytest.mark.parametrize("sizes", [[500], [300, 9, 220, 40, 4, 2, 2, 1], [3] * 100])
@pytest.mark.parametrize("wanted", [1, 20, 140])
def test_the_highest_quantiles_are_found_without_the_rest(sizes, wanted):
    random, strata = np.random.default_rng(0), Blocks(np.array(sizes))
    scores, noise = random.random((2, 20, sum(sizes)))
    order = np.argsort(quantiles(scores, scores > 0, noise, strata))
    assert (highest(scores, wanted, noise, strata) == order[:, -wanted:]).all()
    pool = np.where(strata.sizes < 20, len(sizes), np.arange(len(sizes)))[strata.index]
    order = np.argsort(quantiles(scores, scores > 0, np.full(scores.shape, 0.317), strata))[0]
    some, counts = np.sort(order[-wanted - 30 :]), np.bincount(pool)
    best = highest_of_some(scores[0, some], wanted, np.full(len(some), 0.683), pool[some], counts)
    assert (some[best] == order[-wanted:]).all()


def design_for(values, **columns):
    covariates = Covariates(
        None, tuple(Covariate(name, name == "age", own * 1.0) for name, own in columns.items())
    )
    return (
        Adjuster(
            [encode(from_container(values, "columns"))], [np.arange(values.shape[1])], covariates, 0
        )
        .adjust()
        .design
    )


def test_strata_slice_the_blocks_and_never_part_equal_ages():
    random = np.random.default_rng(0)
    age, sex = random.integers(20, 80, 1000), random.integers(2, size=1000)
    design = design_for(random.normal(size=(1000, 2)), age=age, sex=sex)
    stratum = design.strata.index[np.argsort(design.order)]
    assert 12 <= len(design.strata.sizes) <= 24
    assert len(set(zip(age, sex, stratum, strict=True))) == len(set(zip(age, sex, strict=True)))
    for own in np.split(design.order, design.strata.edges[1:-1]):
        assert len(set(sex[own])) == 1
        assert (np.diff(age[own]) >= 0).all()


@pytest.mark.parametrize(
    ("effect", "strata", "terms", "sections"),
    [("added", 3, {2}, 1), ("curved", 3, {3, 4, 5, 6}, 1), ("crossed", 6, {1}, 1)],
)
def test_a_model_has_only_the_terms_that_the_table_shows(effect, strata, terms, sections):
    random, at = np.random.default_rng(0), np.arange(120)
    age, batch, sex = random.normal(size=120), at % 3, at // 3 % 2
    cause = {"added": age + batch + sex, "curved": age**2, "crossed": 2.0 * (batch == sex)}[effect]
    values = random.normal(size=(120, 60)) + 0.5 * np.outer(cause, random.normal(size=60))
    design = design_for(values, age=age, batch=batch, sex=sex)
    assert (len(design.strata.sizes), len(design.sections)) == (strata, sections)
    assert design.terms in terms


@pytest.mark.parametrize("differ", [False, True])
def test_blocks_get_slopes_of_their_own_where_those_differ(differ):
    random, sex = np.random.default_rng(0), np.arange(200) % 2
    age = random.normal(size=200)
    values = random.normal(size=(200, 30)) + (age * (1 - differ * sex))[:, None]
    assert len(design_for(values, age=age, sex=sex).sections) == 1 + differ


def test_a_shuffle_keeps_each_value_in_its_stratum_and_the_draws_together():
    random = np.random.default_rng(0)
    design = design_for(random.normal(size=(59, 2)), batch=BLOCKS.index)
    codes = random.integers(5, size=(4, 59)).astype(np.uint8)
    partners = random.random(codes.shape) < 0.7
    one, two = shuffle(np.array([codes, 2 * codes]), np.ones(4, bool), design, random, partners)
    codes, partners = codes[:, design.order], partners[:, design.order]
    assert (two == 2 * one).all()
    assert (one != codes).any(axis=1).all()
    assert ((one == 0) == (codes == 0)).all()
    places = 10 * design.strata.index + 100 * partners
    assert (np.sort(places + one) == np.sort(places + codes)).all()


def test_a_total_that_few_genes_make_gives_way_to_median_ratios():
    random, genes = np.random.default_rng(0), np.arange(200)
    depth = random.lognormal(0, 0.5, (70, 1))
    even = random.poisson(200 * depth * random.lognormal(0, 0.25, (70, 200)))
    uneven = even * np.where(genes < 5, 100, 1)
    found = steadied(uneven.sum(axis=1), load(uneven), genes)
    assert np.log(found / depth[:, 0]).std() < 0.4 * np.log(uneven.sum(axis=1) / depth[:, 0]).std()
    for counts, totals in ((even, even.sum(axis=1)), (uneven, 3 * uneven.sum(axis=1))):
        assert steadied(totals, load(counts), genes) is totals


@pytest.mark.parametrize("size", [0.3, 20.0, 1e4])
def test_chances_of_counts_are_the_negative_binomial_s(size):
    count = np.array([*range(1, 30), 200, 50_000], float)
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
    first, second = two.codes
    assert (second == three.codes[1]).all()
    assert (first != second).any(axis=1).all()
    assert (np.sort(first) == np.sort(second)).all()
