"""Scan designs, and what is skipped or refused."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from tests import naive, tables

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")
SCORES = ["mic_e", "tic_e", "pearson", "spearman", "n"]


@pytest.fixture(scope="module")
def table():
    table = tables.mixed(60, 14, missing=0.1, kinds=["continuous", "rounded"])
    return table.set_axis([f"s{at}" for at in range(60)])


@pytest.fixture(scope="module")
def scores(table):
    return micscan.all_pairs(table, fdr=None).set_index(["x", "y"])[SCORES]


@pytest.mark.parametrize("split", [1, 7, 13])
def test_other_pairs_each_side_with_the_other_and_matches_samples_by_label(table, scores, split):
    result = micscan.all_pairs(table.iloc[:, :split], table.iloc[::-1, split:], fdr=None)
    result = result.set_index(["x", "y"])[SCORES]
    assert len(result) == split * (14 - split)
    assert_frame_equal(result, scores.loc[result.index])


def test_a_series_is_a_phenotype_and_partial_overlap_is_reported(table):
    with pytest.warns(micscan.MicscanWarning, match="50"):
        result = micscan.all_pairs(table[["v2", "v4"]], table["v0"].iloc[10:], fdr=None)
    assert result[["y", "n"]].to_numpy().tolist() == [["v0", 50]] * 2


def test_no_shared_sample_is_an_error(table):
    with pytest.raises(micscan.MicscanError, match="label"):
        micscan.all_pairs(table, table.rename(index=lambda label: f"other{label[1:]}x"))


def test_paired_takes_the_ith_of_each_side_and_drops_a_skipped_ones_partner(table, scores):
    with pytest.warns(micscan.MicscanWarning, match="constant"):
        result = micscan.all_pairs(
            table.iloc[:, :7].assign(v1=0), table.iloc[:, 7:], paired=True, fdr=None
        )
    result = result.set_index(["x", "y"])[SCORES]
    assert set(result.index) == {(f"v{at}", f"v{at + 7}") for at in range(7) if at != 1}
    assert_frame_equal(result, scores.loc[result.index])


def test_each_group_is_an_independent_scan(table):
    groups = pd.Series(["b", "a"] * 30, table.index)
    result = micscan.all_pairs(table, groups=groups.iloc[::-1], fdr=0.2)
    assert result.columns[0] == "group"
    assert result.mic_e.is_monotonic_decreasing
    for label in "ab":
        rows = result[result.group == label].drop(columns="group").reset_index(drop=True)
        assert len(rows) > 0
        assert_frame_equal(rows, micscan.all_pairs(table[groups == label], fdr=0.2))


def test_listed_groups_follow_the_data_when_other_lacks_samples(table):
    data, other, labels = table.iloc[:, :3], table.iloc[:4:-1, 3:5], ["a"] * 30 + ["b"] * 30
    with warnings.catch_warnings(action="ignore"):
        listed = micscan.all_pairs(data, other, groups=labels, fdr=None)
        mapped = micscan.all_pairs(data, other, groups=pd.Series(labels, data.index), fdr=None)
    assert_frame_equal(listed, mapped)
    assert listed.groupby("group").n.max().to_dict() == {"a": 25, "b": 30}


def test_a_group_too_small_to_scan_is_reported_and_the_rest_go_on(table):
    with pytest.warns(micscan.MicscanWarning):
        result = micscan.all_pairs(table, groups=["big"] * 58 + ["tiny"] * 2, fdr=None)
    assert set(result.group) == {"big"}
    assert len(result.attrs["micscan"]["skipped"]["tiny"]) == 14


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
def test_pairs_under_min_samples_are_not_tested(table, scores):
    result = micscan.all_pairs(table, min_samples=50, fdr=None)
    info = result.attrs["micscan"]
    assert info["pairs_tested"] == len(result) == (scores.n >= 50).sum() < len(scores)


def test_no_pair_with_enough_rows_gives_an_empty_result():
    table = tables.noise(40, 2)
    table.iloc[:20, 0] = table.iloc[20:, 1] = np.nan
    info = micscan.all_pairs(table).attrs["micscan"]
    assert (info["pairs_tested"], info["pairs_untested"]) == (0, 1)


def test_a_pair_that_is_constant_on_its_shared_rows_scores_nothing():
    table = tables.noise(40, 2)
    table.iloc[:20, 0], table.iloc[20:, 1] = np.nan, 1.0
    row = micscan.all_pairs(table, fdr=None).iloc[0]
    assert (row.mic_e, row.p_value, row.n) == (0, 1, 20)
    assert np.isnan(row.spearman)


def test_auto_alpha_follows_each_pairs_n(table):
    for row in micscan.all_pairs(table.iloc[:55, :4], alpha="auto", fdr=None).itertuples():
        x, y = table[[row.x, row.y]].iloc[:55].to_numpy().T
        expected = naive.scores(x, y, alpha=0.75 if row.n >= 50 else 0.8)
        assert (row.mic_e, row.tic_e) == pytest.approx(expected, abs=1e-4)


def test_a_budget_that_recurs_at_another_n_gives_no_pair_twice():
    # "auto" lowers the exponent at n = 50, so the budgets just under that come again above it.
    table = tables.noise(63, 30)
    table = table.mask(np.arange(63)[:, None] < np.arange(30))
    found = micscan.all_pairs(table, alpha="auto", fdr=None, n_jobs=1)
    assert len(found) == found.attrs["micscan"]["pairs_tested"] == 435


def test_unusable_variables_are_listed_with_one_warning():
    table = tables.noise(40, 1).assign(
        flag=np.arange(40) % 2 == 0,
        day=pd.date_range("2020-01-01", periods=40),
        grade=pd.Categorical(list("abcd") * 10, ordered=True),
        count=pd.array([None, *range(39)], "Int64"),
        flat=1.0,
        word="text",
        rare=[1, 2, 3, *[np.nan] * 37],
    )
    with pytest.warns(micscan.MicscanWarning) as caught:
        result = micscan.all_pairs(table, fdr=None)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert len(result) == 10
    assert list(result.attrs["micscan"]["skipped"]) == ["flat", "word", "rare"]


def test_few_samples_give_one_warning():
    with pytest.warns(micscan.MicscanWarning, match="fewer than 20") as caught:
        result = micscan.all_pairs(tables.noise(8, 3), groups=[1, 2] * 4, fdr=None)
    assert len(caught) == 1
    assert set(result.n) == {4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 9}, "max_cells"),
        ({"alpha": "best"}, "alpha"),
        ({"max_cells": 3}, "max_cells"),
        ({"max_cells": 10**6}, "limit"),
        ({"c": 2.5}, "c must"),
        ({"fdr": 5}, "fdr"),
        ({"correction": "fdr_bh"}, "'bh'"),
        ({"min_mic": -1}, "min_mic"),
        ({"min_samples": 2}, "min_samples"),
        ({"min_samples": 99}, "only 30 samples"),
        ({"paired": True}, "other"),
        ({"paired": True, "other": np.arange(30)}, "as many"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"seed": None}, "seed"),
        ({"variables": "genes"}, "variables"),
        ({"data": tables.noise(30, 1)}, "one variable"),
        ({"data": tables.noise(3, 5)}, "3 samples"),
        ({"data": pd.DataFrame()}, "empty"),
        ({"data": np.ones((30, 3))}, "No pair"),
        ({"data": tables.noise(30, 2).set_axis(["a", "a"], axis=1)}, "'a'"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(micscan.MicscanError, match=message):
        micscan.scan(**{"data": tables.noise(30, 3), "out": tmp_path / "out"} | options)
    assert list(tmp_path.iterdir()) == []
