import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import micscan
from micscan import MicscanError, MicscanWarning
from micscan.engine.stages.keeping import on_disk
from tests import naive_comparing

GROUPS = np.repeat(["ill", "well"], [60, 90])
ILL = GROUPS == "ill"
pytestmark = pytest.mark.filterwarnings("ignore:.*weakens relationships")


def compare(data, other=None, **options):
    options = {"groups": list(GROUPS), "compare_to": "well", "fdr": None, "n_jobs": 1} | options
    return micscan.all_pairs(data, other, **options)


def table(kind="numbers", variables=10, seed=0):
    """The first two are related among the ill alone by a line, and the next two by a parabola."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(len(GROUPS), variables))
    values[ILL, 1] = values[ILL, 0] + 0.4 * values[ILL, 1]
    values[ILL, 3] = values[ILL, 2] ** 2 + 0.2 * values[ILL, 3] - 1
    values[:, 5] += values[:, 4]
    if kind == "counts":
        values = random.poisson(np.exp(values.clip(max=3) - 2 + ILL[:, None])).astype(float)
        values[:, 6] = values[:, 6] > 0
    elif kind == "ties":
        values = values.round()
    elif kind == "gaps":
        values[:, :2][random.random((len(values), 2)) < 0.2] = np.nan
        values[-9:, 4] = values[:9, 5] = np.nan
    return pd.DataFrame(values).add_prefix("v")


def by_pair(rows):
    return rows.set_index(["x", "y"]).sort_index()


@pytest.mark.parametrize("kind", ["numbers", "ties", "counts", "gaps"])
def test_p_is_that_of_the_naive_test(kind):
    data = table(kind)
    found = compare(data)
    assert len(found) == 45
    for row in found.itertuples():
        pair = data[[row.x, row.y]].to_numpy()
        trend, shape = naive_comparing.difference(pair[ILL], pair[~ILL])
        assert row.p_value == pytest.approx(min(trend, shape, 1), rel=0.02)
        if abs(np.log(min(trend, 1) / shape)) > 0.02:
            assert row.differs == ("shape" if shape < min(trend, 1) else "trend")


def test_a_line_and_a_parabola_in_one_group_are_found_and_a_line_in_both_is_not():
    found = compare(table(), fdr=0.01)
    assert by_pair(found).differs.to_dict() == {("v0", "v1"): "trend", ("v2", "v3"): "shape"}
    assert list(found)[-5:] == ["n", "mic_e_ref", "spearman_ref", "n_ref", "differs"]
    assert set(found.group) == {"ill"}


@pytest.mark.parametrize(("kind", "options"), [("gaps", {}), ("counts", {"adjust_depth": True})])
def test_the_other_columns_are_each_groups_own(kind, options, quick_nulls):
    data = table(kind, 8)
    with warnings.catch_warnings(action="ignore"):
        found, plain = by_pair(compare(data, **options)), compare(data, compare_to=None, **options)
    ill, well = (by_pair(plain[plain.group == label]) for label in ("ill", "well"))
    for column in ("mic_e", "tic_e", "pearson", "spearman", "n"):
        np.testing.assert_allclose(found[column], ill[column], atol=1e-12)
    for column in ("mic_e", "spearman", "n"):
        np.testing.assert_allclose(found[f"{column}_ref"], well[column], atol=1e-12)


def test_a_monotone_change_of_one_group_is_no_difference():
    data = table()
    moved = data.copy()
    moved[ILL] = 7 + 3 * np.exp(moved[ILL])
    assert list(compare(moved).p_value) == list(compare(data).p_value)


@pytest.mark.parametrize("kind", ["numbers", "counts"])
def test_any_choice_of_pairs_gives_the_p_of_a_full_scan(kind):
    data = table(kind)
    whole = by_pair(compare(data))
    for some in (
        compare(data, against="v1"),
        compare(data, pairs=[("v0", "v1"), ("v3", "v2")]),
        compare(data.iloc[:, :5], data.iloc[:, 5:]),
    ):
        columns, own = ["p_value", "mic_e", "mic_e_ref"], by_pair(some)
        pd.testing.assert_frame_equal(own[columns], whole.loc[own.index, columns])


def test_sparse_counts_in_several_blocks_give_what_listed_pairs_do(monkeypatch):
    monkeypatch.setattr("micscan.engine.stages.testing.difference._SIDE", 32)
    random, groups = np.random.default_rng(0), list(np.arange(3000) % 3 == 0)
    counts = random.poisson(0.05 * random.gamma(1, 1, (3000, 1)), (3000, 70))
    options = {"groups": groups, "compare_to": False, "correction": "none", "fdr": 0.3}
    with warnings.catch_warnings(action="ignore"):
        found = compare(sparse.csr_array(counts), **options)
        listed = compare(counts, pairs=np.column_stack(np.triu_indices(70, 1)), **options)
    assert len(found) > 100
    pd.testing.assert_frame_equal(found, listed)


@pytest.mark.parametrize("margins", ["alike", "zeros in one", "sparse"])
def test_equally_dependent_pairs_hold_the_level(margins):
    random, groups = np.random.default_rng(1), np.arange(225) < 25
    x, noise = random.normal(size=(2, 225, 1500))
    sides = np.array([x, 0.6 * x + 0.8 * noise])
    limit = {"alike": -9, "zeros in one": np.where(groups, -9, 0.3)[:, None], "sparse": 0.8}
    with warnings.catch_warnings(action="ignore"):
        found = compare(
            *np.maximum(sides, limit[margins]),
            **{"paired": True, "groups": list(groups), "compare_to": False},
            **{"correction": "none", "fdr": 0.05},
        )
    assert len(found) <= 0.06 * 1500


def test_each_other_group_is_compared_and_corrected_alone():
    data, three = table(), np.where(np.arange(150) >= 120, "old", GROUPS)
    found = compare(data, groups=list(three))
    alone = compare(data[:120], groups=list(three[:120]))
    assert found.p_value.is_monotonic_increasing
    assert found.attrs["micscan"]["pairs_tested"] == 90
    pd.testing.assert_frame_equal(found[found.group == "ill"].reset_index(drop=True), alone)


@pytest.mark.parametrize("rank_by", [None, "mic_e"])
def test_the_best_few_are_the_start_of_the_list_in_memory_and_on_disk(rank_by, tmp_path):
    data = table(variables=14)
    whole = compare(data, rank_by=rank_by)
    found = micscan.scan(data, tmp_path / "s", groups=list(GROUPS), compare_to="well", fdr=None)
    pd.testing.assert_frame_equal(found.top(None, rank_by=rank_by), whole)
    pd.testing.assert_frame_equal(compare(data, top=5, rank_by=rank_by), whole[:5])
    pd.testing.assert_frame_equal(found.top(5, rank_by=rank_by), whole[:5])
    pd.testing.assert_frame_equal(
        compare(data, top_per_variable=1, rank_by=rank_by),
        found.top(None, per_variable=1, rank_by=rank_by),
    )


def test_min_mic_is_met_in_either_group(tmp_path):
    whole, found = (compare(table(), compare_to="ill", min_mic=least) for least in (0, 0.4))
    wanted = whole[whole[["mic_e", "mic_e_ref"]].max(axis=1) >= 0.4].reset_index(drop=True)
    pd.testing.assert_frame_equal(found, wanted)
    assert found.mic_e.min() < 0.4
    options = {"groups": list(GROUPS), "compare_to": "ill", "fdr": None, "min_mic": 0.4}
    pd.testing.assert_frame_equal(micscan.scan(table(), tmp_path, **options).to_pandas(), wanted)
    pd.testing.assert_frame_equal(compare(table(), top=1, **options), wanted[:1])


def test_an_interrupted_comparison_resumes_and_another_reference_is_refused(tmp_path, monkeypatch):
    def scan(**options):
        options = {"groups": list(GROUPS), "compare_to": "well", "fdr": 0.5} | options
        return micscan.scan(table("gaps"), tmp_path / "s", n_jobs=1, **options)

    with monkeypatch.context() as patch:
        patch.setattr(on_disk, "make_rows", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            scan()
    with pytest.raises(MicscanError, match="compare_to"):
        scan(compare_to="ill")
    expected = compare(table("gaps"), fdr=0.5)
    monkeypatch.setattr(on_disk, "screen", lambda *_: pytest.fail("scored again"))
    pd.testing.assert_frame_equal(scan().to_pandas(), expected)


def test_a_pair_needs_enough_rows_and_both_variables_in_both_groups():
    data = table(variables=6)
    data.loc[60:100, "v0"] = data.loc[110:, "v1"] = np.nan
    data.loc[60:, "v5"] = 1
    with pytest.warns(MicscanWarning, match=r"'v5' in group 'well' \(constant\)"):
        found = compare(data, min_samples=4)
    assert (len(found), found.attrs["micscan"]["pairs_untested"]) == (9, 1)


def test_two_levels_keep_their_order_in_both_groups_and_others_are_skipped():
    data = table()[["v0", "v4"]]
    high = table().v5 > np.where(ILL, -0.5, 0.5)  # so each group has another commonest level
    levels = {
        "high": np.where(high, "yes", "no"),
        "three": np.resize(list("abc"), 150),
        "unlike": np.where(high, "yes", GROUPS),
    }
    with pytest.warns(MicscanWarning, match="three or more levels.*other levels"):
        found = compare(data.assign(**levels), categorical=True)
    assert list(found.p_value) == list(compare(data.assign(high=1 * high)).p_value)


def test_a_label_is_matched_as_text_or_as_a_number():
    found = compare(table(), groups=list(1.0 * ILL), compare_to="0")
    assert list(found.p_value) == list(compare(table()).p_value)


def test_a_group_of_several_columns_is_named_by_its_values():
    sheet = pd.DataFrame({"state": GROUPS, "dose": np.arange(150) % 2})
    found = compare(table(), sample_sheet=sheet, groups=("state", "dose"), compare_to=("well", 1))
    assert set(found.group) == {"ill/0", "ill/1", "well/0"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"groups": None}, "there are none. Give groups"),
        ({"compare_to": "Healthy"}, "no group has that label.*'ill', 'well'"),
        ({"compare_to": ["well"]}, "the label of one group"),
        ({"groups": ["well"] * 150}, "nothing to compare"),
        ({"groups": ["well"] * 141 + ["rare"] * 9}, "at least 10 samples.*'rare' has 9"),
        ({"trend": True}, "always tests the trend"),
        ({"max_correlation": 0.3}, "bias the test"),
        ({"rank_by": "context"}, "Rank by p_value or mic_e"),
    ],
)
def test_what_cannot_be_compared_is_refused_with_the_reason(options, words):
    with pytest.raises(MicscanError, match=words):
        compare(table(), **options)


def test_unequal_depth_or_zeros_get_one_warning_and_like_groups_none():
    random = np.random.default_rng(0)
    deep = random.poisson(np.where(ILL, 100, 400)[:, None], (150, 12))
    zeros = table(variables=12).clip(lower=np.where(ILL, -9, 0), axis=0)
    for data, words in ((deep, "median total count.* in group 'ill'"), (zeros, "ties in.* 'well'")):
        with pytest.warns(MicscanWarning, match=words) as said:
            compare(data, fdr=0.05)
        assert sum("weakens" in str(each.message) for each in said) == 1
    with warnings.catch_warnings(action="error"):
        compare(random.poisson(20, (150, 12)), fdr=0.05)


def test_plain_groups_say_once_that_their_lists_are_no_test(quick_nulls):
    with pytest.warns(MicscanWarning, match="no test of a difference.*compare_to") as said:
        compare(table(variables=6), groups=[1, 2, 3] * 50, compare_to=None)
    assert len(said) == 1


def test_a_comparison_that_keeps_nothing_has_the_same_columns(tmp_path):
    data, options = table().iloc[:, 4:], {"groups": list(GROUPS), "compare_to": "well", "fdr": 1e-6}
    found, stored = compare(data, **options), micscan.scan(data, tmp_path / "s", **options).top()
    assert len(found) == len(stored) == 0
    assert list(found) == list(stored) == list(compare(data))


def test_a_result_with_groups_can_be_given_as_the_pairs_to_try_again(tmp_path):
    found = compare(table(), fdr=0.01)
    found.to_csv(tmp_path / "numbered.csv")
    found.to_csv(tmp_path / "plain.tsv", sep="\t", index=False)
    for pairs in (found, tmp_path / "numbered.csv", tmp_path / "plain.tsv"):
        assert by_pair(compare(table(seed=1), pairs=pairs)).index.equals(by_pair(found).index)


@pytest.mark.parametrize("reference", ["ill", "well"])
def test_repeated_samples_in_either_group_are_warned_of(reference):
    subjects = np.where(ILL, np.arange(150) // 4, np.arange(150))
    data = table(variables=20).iloc[subjects].reset_index(drop=True) + 0.3 * table("numbers", 20, 1)
    sheet = pd.DataFrame({"subject": subjects})
    with pytest.warns(MicscanWarning, match="in group 'ill'.*aggregate_by"):
        compare(data, compare_to=reference, fdr=0.05, sample_sheet=sheet)
