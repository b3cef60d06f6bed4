"""Cheap nulls against exact ones and against plain evaluation."""

import numpy as np
import pytest
from scipy import stats

import micscan
from micscan._settings import Resolution, Settings
from micscan.engine.jobs.job import make_job
from micscan.engine.stages.testing.copies import Crossed, Stratum
from micscan.inputs.any_input import load
from micscan.kernels.margins import count_margins
from micscan.kernels.ordering import sort_columns
from micscan.significance import effort, measuring
from micscan.significance.random_tables import Numbers, shuffle_numbers, tables_of_numbers
from micscan.significance.sampler import Started
from micscan.significance.shuffling import Shuffler
from micscan.significance.splitting import Splitting
from micscan.significance.strata import STEPS_PER_BIT, plan_for, to_steps
from micscan.significance.tails import read_tails
from tests import naive, tables


def null_of(*variables, seed=0, in_tables=False):
    codes, random = stats.rankdata(variables, "dense", axis=1), np.random.default_rng(seed)
    if in_tables:
        margins = count_margins(codes.astype(np.uint32), codes.max(axis=1))
        return tables_of_numbers(Numbers(margins, random, exact=True), Resolution())
    return Shuffler(sort_columns(codes).ties, np.array([[0, 1]]), Resolution(), random)


def shuffles(null, count):
    return Started.of(null).shuffle(None, count, 0).steps


def plain_p(null, count, steps):
    return read_tails([shuffles(null, count)], [steps])[0].p


def first_look(null, steps):
    seconds = effort.first_shuffles_alone(null.seconds) * null.seconds
    estimate = measuring.Estimate(Started.of(null), steps, seconds)
    return measuring.first_look(None, measuring.Aim(1e-8), [estimate])[0]


def pair_of(*kinds, n=150):
    return tables.mixed(n, 2, kinds=kinds).to_numpy().T


def test_shuffled_rows_tables_and_blocks_follow_the_naive_null():
    (x, y), random = pair_of("zeros", "counts", n=40), np.random.default_rng(0)
    totals = 40 * np.array([naive.scores(x, random.permutation(y))[1] for _ in range(400)])
    job = make_job([load(np.column_stack([x, y]))], np.ones(2, bool), Settings())
    crossed = Crossed(0.0, Stratum(0, np.array([[0, 1]])), 0)
    drawn = [shuffles(null_of(x, y, in_tables=each), 2048) for each in (False, True)]
    for each in (*drawn, crossed.shuffle(job, 4096, 0).steps):
        assert stats.ks_2samp(each, to_steps(totals, job.prepared.plan)).pvalue > 0.01


def test_nulls_shuffled_together_each_follow_the_naive_one_whatever_their_company():
    x, y = pair_of("zeros", "counts", n=60)
    # Of two sizes, and one of them of two pairs that are turned against each other.
    nulls = [np.array([x[:25], y[:25]]), np.array([y, x > 0, x > 0, y]), np.array([y, y > 1])]

    def together(*places):
        codes = [stats.rankdata(nulls[at], "dense", axis=1).astype(np.uint32) for at in places]
        given = [
            Numbers(count_margins(own, own.max(axis=1)), np.random.default_rng(at), exact=True)
            for at, own in zip(places, codes, strict=True)
        ]
        drawn = shuffle_numbers(given, [1024 + 32 * at for at in places], Resolution(), 60)
        return [each.steps for each in drawn]

    random = np.random.default_rng(0)
    for at, steps in enumerate(together(0, 1, 2)):
        (one, other), n = nulls[at][:2], nulls[at].shape[1]
        totals = n * np.array([naive.scores(one, random.permutation(other))[1] for _ in range(300)])
        expected = to_steps(totals, plan_for(Resolution(), n))
        assert len(steps) == 1024 + 32 * at
        assert stats.ks_2samp(steps, expected).pvalue > 0.01
        np.testing.assert_array_equal(steps, together(at)[0])


def test_walks_over_tables_reach_the_exact_tail_of_a_long_pair():
    n, ones, others = 200_000, 3000, 5000
    x, both = np.arange(n) < ones, np.array([100, 120, 140])
    ys = [np.roll(np.arange(n) < others, ones - each) for each in both]
    totals = np.array([n * naive.scores(x, y, max_cells=4)[1] for y in ys])
    bits, exact = (
        (totals * STEPS_PER_BIT).astype(int),
        stats.hypergeom.sf(both - 1, n, ones, others),
    )
    found = Splitting(null_of(x, ys[0], in_tables=True), 4096).deepen(bits, 1e-15).p_values(bits)
    assert exact[-1] < 1e-10
    assert ((found > 0.7 * exact) & (found < 4 * exact)).all()


@pytest.mark.parametrize(
    "kinds", [("continuous",) * 2, ("zeros", "counts"), ("binary", "rounded"), ("top", "zeros")]
)
def test_a_few_shuffles_or_none_never_give_far_under_the_true_p(kinds):
    null = null_of(*pair_of(*kinds))
    steps = np.arange(0, 40 * STEPS_PER_BIT, 16)
    true = Splitting(null, 4096).deepen(steps, 1e-8, spare_far=False).p_values(steps)
    steps, true = steps[true > 1e-8], true[true > 1e-8]
    assert (null.in_theory().ceiling(steps) >= true).all()
    for count in (32, 128, 1024):
        assert (plain_p(null, count, steps) > true / 2).all()
    ratios = plain_p(null, 1024, steps) / true
    assert (ratios[true > 0.01] < 1.6).all()


@pytest.mark.parametrize("count", [32, 128])
def test_that_holds_for_nearly_every_seed(count):
    null, steps = null_of(*pair_of("zeros", "counts")), np.arange(0, 40 * STEPS_PER_BIT, 16)
    many = shuffles(null, 200 * 128)
    true = (many[:, None] >= steps).mean(axis=0)
    tails = read_tails(list(many.reshape(-1, count)), [steps] * (len(many) // count))
    assert np.mean([(tail.p <= true / 2)[true > 0.002].any() for tail in tails]) < 0.03


def test_a_lump_that_the_gamma_misses_raises_it():
    random = np.random.default_rng(0)
    bits = np.where(random.random(2000) < 0.01, 30, random.normal(10, 1, 2000))
    drawn = (bits * STEPS_PER_BIT).astype(np.int64)
    assert read_tails([drawn], [np.array([30 * STEPS_PER_BIT])])[0].p[0] > 0.004


def test_a_tail_never_rises_and_does_not_depend_on_what_is_read_with_it():
    random, steps = np.random.default_rng(0), np.arange(0, 2000 * STEPS_PER_BIT, 7)
    shapes = [(0.01, 256), (0.5, 32), (8, 4096), (300, 64)]
    drawn = [(random.gamma(shape, 90, size)).astype(np.int64) for shape, size in shapes]
    for draws, tail in zip(drawn, read_tails(drawn, [steps] * len(drawn)), strict=True):
        assert (np.diff(tail.p) <= 0).all()
        assert (tail.p[0], tail.p[-1] > 0) == (1, True)
        np.testing.assert_allclose(tail.p[::9], read_tails([draws], [steps[::9]])[0].p)


def test_scores_far_past_any_threshold_need_no_shuffle():
    null = null_of(*pair_of("continuous", "rounded", n=3000))
    near, far = (first_look(null, np.array(bits) * STEPS_PER_BIT) for bits in ([48, 400], [400]))
    assert len(near.shuffles.steps) > len(far.shuffles.steps) == 0
    assert near.tail.p[1] <= far.tail.p[0] < 1e-8


def test_p_does_not_depend_on_the_threshold_asked_for():
    table = tables.mixed(80, 21, missing=0.1)
    every = micscan.all_pairs(table, fdr=None, n_jobs=1)
    strict = micscan.all_pairs(table, fdr=0.001, correction="holm", n_jobs=1)
    both = strict.merge(every, on=["x", "y"])
    assert len(both) == len(strict) > 0
    assert (both.p_value_x == both.p_value_y).all()


def test_one_long_pair_gets_a_p_near_that_of_fishers_test():
    x, y = np.arange(20_000) % 2, np.arange(20_000) // 10_000
    y[:160:2], y[-159::2] = 1, 0
    table = stats.contingency.crosstab(x, y).count
    exact = stats.fisher_exact(table).pvalue
    assert 0.5 < micscan.pair(x, y).p_value / exact < 3


@pytest.mark.parametrize(("n", "ones", "others"), [(24, 12, 12), (40, 20, 20), (100, 10, 30)])
def test_a_first_look_at_two_by_two_tables_allows_for_their_lumps(n, ones, others):
    x, both = np.arange(n) < ones, np.arange(ones * others // n + 2, min(ones, others) + 1)
    tables_ = [np.roll(np.arange(n) < others, ones - each) for each in both]
    exact = stats.hypergeom.sf(both - 1, n, ones, others)
    for seed in range(10):
        null = null_of(x, tables_[0], seed=seed)
        steps = to_steps(np.array([n * naive.scores(x, y)[1] for y in tables_]), null.plan)
        assert (first_look(null, steps).tail.p > exact / 2).all()
