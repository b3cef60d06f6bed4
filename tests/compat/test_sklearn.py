from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.feature_selection import SelectKBest

import micscan
from micscan import MicscanError
from micscan.compat.sklearn import mic_classif, mic_regression

pytestmark = pytest.mark.filterwarnings("error::micscan.MicscanWarning")

X = np.random.default_rng(0).uniform(-1, 1, (150, 5))
WAVE = np.cos(6 * X[:, 3])
CLASSES = np.digitize(X[:, 1], [-0.3, 0.4])


def one_by_one(target, score=micscan.mic_e, features=X):
    return np.array([score(column, target) for column in features.T])


def test_regression_scores_are_each_features_mic_e():
    chooser = SelectKBest(mic_regression, k=1).fit(X, WAVE)
    assert chooser.scores_ == pytest.approx(one_by_one(WAVE), abs=2e-5)
    assert list(chooser.get_support(indices=True)) == [3]


@pytest.mark.parametrize("function", [mic_regression, mic_classif])
def test_options_are_set_with_partial(function):
    chooser = SelectKBest(partial(function, statistic="tic_e", max_cells=9, c=2), k=1)
    expected = one_by_one(WAVE > 0, partial(micscan.tic_e, max_cells=9, c=2))
    assert chooser.fit(X, WAVE > 0).scores_ == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("names", [[0, 1, 2], [1, 2, 0], ["b", "a", "c"], [2.0, 0.0, 1.0]])
def test_class_scores_are_the_best_of_one_against_the_rest_whatever_the_labels(names):
    expected = np.max([one_by_one(label == CLASSES) for label in range(3)], axis=0)
    scores = SelectKBest(mic_classif, k=1).fit(X, np.array(names)[CLASSES]).scores_
    assert scores == pytest.approx(expected, abs=2e-5)


def test_a_sample_without_a_label_is_left_out():
    labels = pd.Series(np.where(WAVE > 0, "a", "b"))
    labels[:20] = None
    expected = one_by_one(WAVE[20:] > 0, features=X[20:])
    assert mic_classif(X, labels) == pytest.approx(expected, abs=2e-5)


def test_constant_features_score_zero_in_their_own_place():
    scores = mic_regression(np.c_[np.ones(150), X], WAVE)
    assert list(scores) == [0, *mic_regression(X, WAVE)]
    assert list(mic_classif(np.ones((150, 2)), CLASSES)) == [0, 0]


def test_sparse_features_score_as_dense_ones():
    dense = X.clip(0)
    scores = SelectKBest(mic_classif, k=2).fit(sparse.csr_matrix(dense), CLASSES).scores_
    assert np.array_equal(scores, mic_classif(dense, CLASSES))


def test_samples_are_matched_by_position_as_in_scikit_learn():
    frame, target = pd.DataFrame(X, index=range(150, 0, -1)), pd.Series(WAVE, range(1, 151))
    assert np.array_equal(mic_regression(frame, target), mic_regression(X, WAVE[:, None]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mic_classif(X, WAVE), "Use mic_regression"),
        (lambda: mic_regression(X, ["a", "b"] * 75), "use mic_classif"),
        (lambda: mic_classif(X, ["a"] * 150), "does not vary"),
        (lambda: mic_regression(X, X), "one value for each sample"),
        (lambda: mic_regression(X, WAVE[1:]), "150 samples and y has 149"),
        (lambda: mic_regression(pd.DataFrame(X).assign(site="a"), WAVE), "'site'"),
    ],
)
def test_a_wrong_target_or_feature_is_explained(call, message):
    with pytest.raises(MicscanError, match=message):
        call()
