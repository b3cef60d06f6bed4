"""The batched kernels against the naive reference. CI runs these for AVX2 and a generic CPU too."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from micscan.kernels.batches.blocks.rectangle import score_rectangle
from micscan.kernels.batches.correlations import correlate
from micscan.kernels.batches.lanes.listed import count_shared_rows, score_list
from micscan.kernels.batches.search.plan import make_plan
from micscan.kernels.ordering import sort_columns
from tests import naive, tables

TOLERANCE = 2e-5


def prepared(table):
    values = np.ascontiguousarray(table.to_numpy(float).T)
    codes = pd.DataFrame(values).rank(axis=1, method="dense").fillna(0).to_numpy()
    return values, sort_columns(codes)


def every_pair(count):
    return np.indices((count, count), np.int32).reshape(2, -1)


def assert_matches_naive(x, y, mic, tic, budget, c):
    entries = naive.entries(x, y, max_cells=budget, c=c).values()
    assert mic == pytest.approx(max(entries), abs=TOLERANCE)
    assert tic == pytest.approx(sum(entries), abs=TOLERANCE * len(entries))


# The sizes straddle each lookup table's reach, and both ends of a fixed-point format.
@pytest.mark.parametrize(
    ("n", "budget", "c"),
    [
        (4, 4, 5),
        (5, 40, 5),
        (7, 4, 1),
        (23, 6, 5),
        (63, 12, 2),
        (64, 12, 100),
        (95, 15, 5),
        (127, 18, 5),
        (128, 18, 5),
        (192, 23, 5),
        (255, 27, 5),
        (512, 42, 3),
        (1100, 130, 1),
        (32767, 16, 5),
        (32768, 16, 5),
        (70000, 9, 5),
    ],
)
def test_both_kernels_match_the_naive_reference_and_each_other(n, budget, c):
    values, columns = prepared(tables.mixed(n, 7, seed=n))
    plan = make_plan(budget, c, n)
    mic, tic = score_rectangle(columns, None, plan)
    for i, j in zip(*np.triu_indices(7), strict=True):
        if n < 1000 or (i + j) % 4 == 0:
            assert_matches_naive(values[i], values[j], mic[i, j], tic[i, j], budget, c)
    listed = score_list(columns, *every_pair(7), plan, n)
    np.testing.assert_array_equal(listed[0], mic.ravel())
    np.testing.assert_array_equal(listed[1], tic.ravel())
    np.testing.assert_array_equal(tic, tic.T)


@pytest.mark.parametrize(("n", "budget"), [(2100, 25), (9000, 50)])
def test_windows_of_the_table_give_the_bits_of_the_polynomial(n, budget):
    table, plan = tables.noise(n, 4), make_plan(budget, 5, n)
    values, columns = prepared(table)
    mic, tic = score_rectangle(prepared(table.iloc[:, :1])[1], prepared(table.iloc[:, 1:])[1], plan)
    assert_matches_naive(values[0], values[1], mic[0, 0], tic[0, 0], budget, 5)
    # Here each variable meets itself in one lane, whose counts no window holds.
    np.testing.assert_array_equal(score_rectangle(columns, None, plan)[1][:1, 1:], tic)


def test_a_score_does_not_depend_on_the_other_lanes():
    table, plan = tables.mixed(90, 75), make_plan(14, 5, 90)
    whole = score_rectangle(prepared(table)[1], None, plan)[1]
    left, right = prepared(table.iloc[:, 3:40])[1], prepared(table.iloc[:, 41:])[1]
    np.testing.assert_array_equal(score_rectangle(left, right, plan)[1], whole[3:40, 41:])


def test_pairs_with_gaps_use_their_own_rows():
    values, columns = prepared(tables.mixed(120, 9, missing=0.2))
    first, second = every_pair(9)
    n = count_shared_rows(columns.codes > 0, first, second)
    present = ~np.isnan(values)
    np.testing.assert_array_equal(n, (present[first] & present[second]).sum(axis=1))
    mic, tic, _ = score_list(columns, first, second, make_plan(16, 5, 120), 120)
    for i, j, *scores in zip(first, second, mic, tic, strict=True):
        assert_matches_naive(values[i], values[j], *scores, 16, 5)


def test_a_constant_scores_zero_and_a_copy_one():
    columns = sort_columns(np.array([np.arange(1, 61), np.ones(60)]))
    mic, tic = score_rectangle(columns, None, make_plan(11, 5, 60))
    assert mic.tolist() == [[1, 0], [0, 0]]
    assert tic[0, 1] == 0


def test_correlations_match_scipy_on_the_shared_rows():
    table = tables.mixed(70, 6, missing=0.2)
    table["v0"] = table["v0"] * 1e9 + 1.7e18  # like dates in nanoseconds
    values, columns = prepared(table * [1, 1e200, 1e-200, 1, 1, 1])
    first, second = every_pair(6)
    values = values.copy()
    found = correlate(columns, values, first, second)
    plain = (table - table.min()).to_numpy().T
    for i, j, pearson, spearman, n in zip(first, second, *found, strict=True):
        both = ~np.isnan(plain[i] + plain[j])
        assert n == both.sum()
        assert pearson == pytest.approx(
            stats.pearsonr(plain[i, both], plain[j, both])[0], abs=1e-12
        )
        assert spearman == pytest.approx(stats.spearmanr(plain[i, both], plain[j, both])[0])


def test_an_infinite_value_leaves_spearman_but_not_pearson():
    values, columns = prepared(tables.mixed(30, 2, kinds=["infinite", "continuous"]))
    pearson, spearman, _ = correlate(columns, values, *np.array([[0], [1]], np.int32))
    assert np.isnan(pearson[0])
    assert spearman[0] == pytest.approx(pd.DataFrame(values.T).rank().corr().iloc[0, 1])


@pytest.mark.parametrize("kind", tables.KINDS)
@pytest.mark.parametrize(("n", "budget"), [(41, 9), (300, 50)])
def test_a_pair_scores_the_same_among_like_pairs_as_alone(kind, n, budget):
    """Like pairs are counted in step, and one alone is not."""
    values, columns = prepared(tables.mixed(n, 8, missing=0.02, kinds=[kind]))
    (first, second), plan = every_pair(8), make_plan(budget, 5, n)
    mic, tic, _ = score_list(columns, first, second, plan, n)
    for at in range(1, 64, 7):
        alone = score_list(columns, first[at : at + 1], second[at : at + 1], plan, n)
        assert (mic[at], tic[at]) == (alone[0][0], alone[1][0])
    for at in (1, 11):
        assert_matches_naive(values[first[at]], values[second[at]], mic[at], tic[at], budget, 5)


@pytest.mark.parametrize("seed", range(24))
def test_full_batches_with_few_ties_and_gaps_match_the_naive_reference(seed):
    """Such lanes find their edges by compares, and related columns fill the larger tables."""
    random = np.random.default_rng(seed)
    n, budget = int(random.integers(34, 400)), int(random.integers(4, 60))
    values = random.normal(size=(n, 9)) + random.normal(size=(n, 1)) * random.choice([0, 1, 9])
    values = np.round(values / values.std() * n * random.choice([0.1, 0.5, 5]))
    values[random.random(values.shape) < random.choice([0.005, 0.05])] = np.nan
    values, columns = prepared(pd.DataFrame(values))
    (first, second), plan = every_pair(9), make_plan(budget, 5, n)
    mic, tic, _ = score_list(columns, first, second, plan, n)
    for at in range(0, 64, 3):
        alone = score_list(columns, first[at : at + 1], second[at : at + 1], plan, n)
        assert (mic[at], tic[at]) == (alone[0][0], alone[1][0])
    at = seed + 9
    assert_matches_naive(values[first[at]], values[second[at]], mic[at], tic[at], budget, 5)


@pytest.mark.parametrize(("n", "budget", "c"), [(700, 9, 80), (700, 9, 82), (2500, 16, 70)])
def test_labels_of_one_byte_and_of_two_count_alike(n, budget, c):
    values, columns = prepared(tables.mixed(n, 3, kinds=["continuous"]))
    mic, tic = score_rectangle(columns, None, make_plan(budget, c, n))
    assert_matches_naive(values[0], values[1], mic[0, 1], tic[0, 1], budget, c)
