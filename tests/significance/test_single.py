import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import micscan
from tests import naive


def test_tails_match_brute_force(shared):
    for n, rows in pd.read_csv(shared / "expected" / "null_tails.csv").groupby("n"):
        ratio = micscan.null_distribution(n).p_value(rows.tic_e) / rows.p
        assert (np.abs(np.log(ratio)) < np.log(np.where(rows.p > 9e-5, 1.3, 2))).all()


def test_a_draw_equal_to_the_score_counts_as_large():
    x = np.arange(6.0)
    scores = np.array([naive.scores(x, np.array(y))[1] for y in itertools.permutations(x)])
    values = np.unique(scores.round(9))
    exact = [(scores > value - 1e-8).mean() for value in values]
    np.testing.assert_allclose(micscan.null_distribution(6).p_value(values), exact, rtol=0.05)


@pytest.mark.parametrize(
    ("n", "ones", "both"), [(280, 1, 1), (280, 2, 2), (200, 10, 6), (60, 20, 18)]
)
def test_binary_pairs_follow_the_hypergeometric_tail(n, ones, both):
    x, y = np.zeros((2, n))
    x[:ones] = y[ones - both : 2 * ones - both] = 1
    exact = stats.hypergeom.sf(both - 1, n, ones, ones)
    assert 0.5 < micscan.pair(x, y).p_value / exact < 3


def test_the_tail_is_right_at_1e_minus_12():
    # With one 2 by 2 grid and two clumps, only a perfect split of the halves scores 1.
    null = micscan.null_distribution(44, max_cells=4, c=1)
    assert 0.5 < null.p_value(1.0) * math.comb(44, 22) / 2 < 4


def test_p_falls_with_the_score_is_never_zero_and_ignores_the_order_of_questions():
    scores = np.array([-1, 0, 0.5, 1, 2, 3, 4, 50, np.inf])
    together = micscan.null_distribution(30).p_value(scores)
    null = micscan.null_distribution(30)
    assert [null.p_value(score) for score in scores] == together.tolist()
    assert together[0] == together[1] == 1
    assert (np.diff(together) <= 0).all()
    assert 0 < together[-1] < 1e-15


@pytest.mark.parametrize("options", [{"n": 3}, {"n": 9.5}, {"n": 50, "seed": -1}, {"n": 10**9}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(micscan.MicscanError):
        micscan.null_distribution(**options)


def test_a_missing_score_is_refused():
    with pytest.raises(micscan.MicscanError, match="missing"):
        micscan.null_distribution(20).p_value(np.nan)
