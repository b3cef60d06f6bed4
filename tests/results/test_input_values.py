"""An adjusted scan's folder keeps the input's values, and the covariates."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import micscan
from micscan import MicscanError
from micscan._settings import Settings
from micscan.adjusting.request import Request
from micscan.engine.stages.preparing.aligning import SampleOptions
from micscan.engine.stages.preparing.part import Part
from micscan.engine.stages.preparing.study import prepare
from micscan.engine.stages.rehearsal import disk_bytes
from micscan.results.folder.covariates import stored_covariates
from micscan.results.folder.values import read_pairs
from tests import scans
from tests.fixtures import make_format_2, make_format_3

pytestmark = pytest.mark.usefixtures("quick_nulls")

DATA, SHEET = scans.with_sheet(90)
DATA.loc["s3":"s9", "a"] = np.nan
SHEET = SHEET.assign(dose=[10, 2, 2] * 30, age=SHEET.age.mask(SHEET.index == "s0"))
ARM = pd.Series(["x", "y"] * 45, SHEET.index)
COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(9, (90, 4)), SHEET.index).add_prefix("g")


def samples_of(group):
    return SHEET.index[(group == ARM) & SHEET.age.notna()]


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """The covariates are columns of the second table, so there is no sheet."""
    other = DATA.join(SHEET[["sex", "age", "dose"]])
    options = {"adjust": ["sex", "age", "dose"], "adjust_depth": True, "categorical": True}
    return scans.scan(COUNTS, tmp_path_factory.mktemp("kept") / "o", other, groups=ARM, **options)


def test_the_real_values_are_the_inputs_on_both_sides_in_each_group(found):
    rows, moved = found.to_pandas(), 0
    read = (read_pairs(found._folder, rows, real=real) for real in (True, False))
    for group, real, adjusted in zip(rows.group, *read, strict=True):
        for table, own, dealt in zip((COUNTS, DATA), real, adjusted, strict=True):
            values = own.values if own.levels is None else own.levels[own.values.astype(int)]
            assert_array_equal(values, table.loc[samples_of(group), own.name])
            moved += not np.array_equal(own.values, dealt.values, equal_nan=True)
    assert set(rows.y) == {"a", "b", "c", "d", "kind"}
    assert moved > len(rows)


def test_the_covariates_are_stored_with_their_levels_labels_and_no_samples(found):
    stored = pd.read_parquet(found.path / "covariates.parquet")
    samples = samples_of("x").append(samples_of("y"))
    assert stored.to_dict("list") == {
        "group": ARM[samples].tolist(),
        **{f"covariate.{name}": SHEET[name][samples].tolist() for name in ("age", "dose", "sex")},
        "depth": COUNTS.sum(axis=1)[samples].tolist(),
    }
    assert not (found.path / "samples.parquet").exists()


def test_a_groups_covariates_are_read_back(found):
    own, sheet = stored_covariates(found._folder, "y"), SHEET.loc[samples_of("y")]
    age, dose, sex = own.columns
    assert (own.labels, own.components, own.component_scores) == (None, 0, None)
    assert [each.smooth for each in own.columns] == [True, False, False]
    assert_array_equal(age.values, sheet.age)
    assert_array_equal(own.depth, COUNTS.sum(axis=1)[sheet.index])
    assert_array_equal(dose.values, sheet.dose == 10)
    assert_array_equal(own.levels["sex"][sex.values.astype(int)], sheet.sex)


@pytest.mark.parametrize(
    "levels",
    [[True, False], ["01", "1"], pd.to_datetime(["2021-01-01", "2020-01-01"]), [0.5, -1.0]],
    ids=["booleans", "text", "dates", "fractions"],
)
def test_levels_of_any_type_come_back_as_they_were(tmp_path, levels):
    sheet = pd.DataFrame({"level": list(levels) * 45}, SHEET.index)
    scan = scans.scan(COUNTS, tmp_path, sample_sheet=sheet, adjust_levels="level")
    own = stored_covariates(scan._folder, None)
    assert own.levels["level"][own.columns[0].values.astype(int)].tolist() == sheet.level.tolist()


def test_smooth_dates_are_read_as_seconds_and_spelled_as_dates(tmp_path):
    sheet = pd.DataFrame({"day": pd.date_range("1970", periods=90)}, SHEET.index)
    scan = scans.scan(COUNTS, tmp_path, sample_sheet=sheet, adjust="day")
    own = stored_covariates(scan._folder, None)
    assert_array_equal(own.columns[0].values, 86_400 * np.arange(90))
    assert own.spelled(own.columns[0]).tolist() == sheet.day.tolist()


def test_each_group_has_the_component_scores_that_adjusting_gave_it(tmp_path, monkeypatch):
    adjusted, scores = Part.adjusted, {"x": np.arange(90.0).reshape(2, 45), "y": None}

    def with_scores(part, *arguments, **options):
        part = adjusted(part, *arguments, **options)
        own = replace(part.covariates, component_scores=scores[part.label])
        return part._replace(covariates=own)

    monkeypatch.setattr(Part, "adjusted", with_scores)
    scan = scans.scan(COUNTS, tmp_path, groups=ARM, adjust_components=2)
    x, y = (stored_covariates(scan._folder, group) for group in "xy")
    assert_array_equal(x.component_scores, scores["x"])
    assert (x.components, y.components, y.component_scores) == (2, 2, None)


def test_a_scan_for_components_alone_has_covariates_too(tmp_path):
    scan = scans.scan(COUNTS, tmp_path, adjust_components=1)
    own = stored_covariates(scan._folder, None)
    assert (own.columns, own.depth, own.components) == ((), None, 1)


def test_an_unadjusted_scan_stores_its_values_once_and_clears_old_covariates(found, tmp_path):
    scan = scans.scan(COUNTS, shutil.copytree(found.path, tmp_path / "o"), overwrite=True)
    assert "input_values" not in pd.read_parquet(scan.path / "variables.parquet")
    assert not (scan.path / "covariates.parquet").exists()
    assert stored_covariates(scan._folder, None) is None
    ((x, _),) = read_pairs(scan._folder, scan.top(1), real=True)
    assert_array_equal(x.values, COUNTS[x.name])


@pytest.mark.parametrize("fixture", [make_format_2, make_format_3])
def test_an_earlier_format_has_no_real_values_and_says_how_to_get_them(fixture):
    scan = micscan.open_scan(fixture.FOLDER)
    assert stored_covariates(scan._folder, "treated") is None
    with pytest.raises(MicscanError, match=r"only the adjusted values.*scan again.*--overwrite"):
        read_pairs(scan._folder, scan.top(1), real=True)


def test_the_disk_estimate_counts_both_sets_of_values_and_the_covariates():
    about = SampleOptions(SHEET, None, Request(("sex",), depth=True))
    plain, adjusted = (
        disk_bytes(prepare(COUNTS, None, None, None, Settings(), each), 0, 0)[1]
        for each in (None, about)
    )
    assert (plain, adjusted) == (8 * 90 * 4, 8 * 90 * (4 + 4 + 2))
