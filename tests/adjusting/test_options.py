"""The options for adjusting, as a caller meets them."""

import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import sparse

import micscan
from benchmarks import confounded
from benchmarks.confounded import noise
from micscan import MicscanError, MicscanWarning

RANDOM = np.random.default_rng(0)
DATA, _OPTIONS = confounded.clinical(RANDOM, noise(RANDOM, 60, 8))
SHEET = _OPTIONS["sample_sheet"].assign(arm=["a", "b"] * 30)
COUNTS, _ = confounded.simulated_counts(RANDOM, noise(RANDOM, 60, 60), 5, 0.2)

pytestmark = [
    pytest.mark.filterwarnings("ignore::micscan.MicscanWarning"),
    pytest.mark.usefixtures("quick_nulls"),
]


def scores(data=DATA, other=None, **options):
    return micscan.matrix(data, other, statistic="tic_e", n_jobs=1, **options)


def pairs(data=DATA, other=None, **options):
    return micscan.all_pairs(data, other, **{"fdr": None, "n_jobs": 1} | options)


def test_covariates_come_alike_from_a_frame_a_file_an_annotation_or_the_table(tmp_path):
    names = ["batch", "age", "arm"]
    expected = scores(sample_sheet=SHEET, adjust=names)
    assert not expected.equals(scores())
    SHEET[::-1].to_csv(tmp_path / "sheet.csv", index_label="sample")
    annotated = anndata.AnnData(DATA, obs=SHEET.copy())
    for data, sheet in [
        (DATA, tmp_path / "sheet.csv"),
        (DATA, annotated),
        (annotated, None),
        (DATA.join(SHEET[names]), None),
    ]:
        assert_frame_equal(scores(data, sample_sheet=sheet, adjust=names), expected)


def test_the_result_says_how_each_covariate_was_treated():
    sheet = SHEET.assign(
        ten=np.arange(60) % 10, eleven=np.arange(60) % 11, day=pd.date_range("2020", periods=60)
    ).assign(coded=lambda sheet: sheet.eleven.astype("category"), old=SHEET.age > 50)
    expected = {"arm": 2, "coded": 11, "day": None, "eleven": None, "old": 2, "ten": 10}
    for name, levels in expected.items():
        found = scores(sample_sheet=sheet, adjust=name).attrs["micscan"]["adjustment"]
        treatment = "levels" if levels else "smooth"
        assert found["covariates"] == [{"name": name, "treatment": treatment, "levels": levels}]
    assert scores().attrs["micscan"]["adjustment"] is None


def test_a_sample_with_a_missing_covariate_is_left_out_with_a_count():
    sheet = SHEET.assign(age=SHEET.age.mask(np.arange(60) < 2))[:-1]
    with pytest.warns(MicscanWarning, match="3 of 60 samples have a missing covariate"):
        found = scores(sample_sheet=sheet, adjust="age")
    assert_frame_equal(found, scores(DATA[2:-1], sample_sheet=SHEET, adjust="age"))
    assert found.attrs["micscan"]["adjustment"]["samples_left_out"] == 3


def test_each_group_is_adjusted_alone():
    options = {"sample_sheet": SHEET, "adjust": ["age", "arm"], "adjust_depth": True}
    both = pairs(COUNTS, groups=SHEET.arm, max_cells=4, **options)
    alone = pairs(COUNTS[SHEET.arm == "b"], max_cells=4, **options)
    assert_frame_equal(both[both.group == "b"].iloc[:, 1:].reset_index(drop=True), alone)


def test_other_is_adjusted_too_but_not_for_depth(tmp_path):
    def stored(name, **options):
        folder = micscan.scan(COUNTS.iloc[:, :4], tmp_path / name, DATA, n_jobs=1, **options).path
        values = pd.read_parquet(folder / "variables.parquet").groupby("side")["values"]
        return [np.column_stack(values.get_group(side)) for side in ("data", "other")]

    data, other = stored("depth", adjust_depth=True)
    assert (other == DATA).all(axis=None)
    assert (data != COUNTS.iloc[:, :4]).any().all()
    _, other = stored("age", sample_sheet=SHEET, adjust="age")
    assert (other != DATA).any(axis=None)
    np.testing.assert_array_equal(np.sort(other, axis=0), np.sort(DATA, axis=0))


def test_sparse_input_is_adjusted_like_dense():
    dense = COUNTS.to_numpy()
    assert_frame_equal(
        scores(sparse.csr_array(dense), adjust_depth=True), scores(dense, adjust_depth=True)
    )


def test_the_seed_fixes_the_adjusting():
    first, again, other = (scores(COUNTS, adjust_depth=True, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_collinear_covariates_change_nothing():
    sheet = SHEET.assign(months=12 * SHEET.age, site=SHEET.batch.astype(str), same=1)
    assert_frame_equal(
        scores(sample_sheet=sheet, adjust=["age", "batch", "months", "site", "same"]),
        scores(sample_sheet=sheet, adjust=["age", "batch"]),
    )


def test_a_variable_that_the_levels_fix_is_skipped_with_that_reason():
    data = DATA.assign(machine=SHEET.batch.where(SHEET.age > 30), flat=1)
    with pytest.warns(MicscanWarning, match="'machine' .constant within every block"):
        found = scores(data, sample_sheet=SHEET, adjust="batch")
    assert found["machine"].isna().all()
    assert found.attrs["micscan"]["skipped"]["flat"] == "constant"


def test_choosing_alpha_counts_adjusted_pairs():
    options = {"alphas": [0.4, 0.5], "subset_size": 30, "n_jobs": 1}
    assert micscan.choose_alpha(COUNTS, **options).table.power.min() > 0.2
    assert micscan.choose_alpha(COUNTS, adjust_depth=True, **options).table.power.max() < 0.04


MANY = {f"c{at}": RANDOM.random(60) for at in range(8)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": "bacth"}, "no column 'bacth'. Did you mean 'batch'"),
        ({"adjust": "batch", "sample_sheet": None}, "no column 'batch'.*--sample-sheet"),
        ({"adjust": "id"}, "'id' has 58 levels among 60 samples"),
        ({"adjust": list(MANY)}, "use 32 of the 59 degrees of freedom"),
        ({"adjust": list(MANY)[:4], "groups": SHEET.arm}, "in group 'a', which is more than half"),
        ({"adjust": "empty"}, "No sample has a value of 'empty'"),
        ({"adjust": SHEET.age}, "names of columns.*sample_sheet"),
        ({"adjust_depth": True}, r"needs raw counts.*'GENE00000'.*adjust \(--adjust\)"),
        ({"adjust_depth": 1}, "True or False, or the name of a column"),
        ({"adjust_components": 5}, "only 8 usable variables"),
        ({"adjust_components": -1}, "whole number"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(options, message, tmp_path):
    sheet = SHEET.assign(id=[f"p{at % 58}" for at in range(60)], empty=np.nan, **MANY)
    with pytest.raises(MicscanError, match=message):
        micscan.scan(DATA, tmp_path / "out", **{"sample_sheet": sheet} | options)
    assert not (tmp_path / "out").exists()


def warnings_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    return [str(each.message) for each in caught if each.category is MicscanWarning]


def test_numbered_batches_and_components_of_few_variables_are_warned_of():
    sheet = SHEET.assign(plate=np.arange(60) // 5)
    assert "smooth trend" in warnings_of(scores, sample_sheet=sheet, adjust="plate")[0]
    assert "only 8 variables" in warnings_of(scores, adjust_components=1)[0]


def test_raw_counts_of_unequal_depth_get_one_warning_that_names_the_option():
    (message,) = warnings_of(scores, COUNTS)
    assert "adjust_depth=True (--adjust-depth)" in message
    assert warnings_of(scores, COUNTS, adjust_depth=True) == []
    for unlike in (COUNTS / 3, COUNTS + 20, COUNTS.iloc[:, :10], COUNTS.clip(upper=1)):
        assert not any("depth" in message for message in warnings_of(scores, unlike))


def test_a_scan_in_which_most_pairs_pass_gets_one_warning_that_names_the_option():
    loose = pd.DataFrame(noise(RANDOM, 60, 150), DATA.index)
    tight = loose.add(5 * SHEET.batch, axis=0)
    (message,) = warnings_of(pairs, tight, top=1, fdr=0.05)
    assert "of the 11,175 pairs" in message
    assert "adjust (--adjust)" in message
    assert warnings_of(pairs, loose) == warnings_of(pairs, tight.iloc[:, :100]) == []
