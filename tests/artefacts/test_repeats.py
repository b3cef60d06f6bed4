"""Samples that are not independent get one warning with the cure, and others get none."""

import shlex
import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import micscan
from benchmarks import tables
from benchmarks.repeats import clean_table, labelled, sheet_of, visits, warning
from micscan.artefacts.repeats.likeness import Runs, likeness
from micscan.artefacts.repeats.names import Role, role_of
from micscan.cli import main

QUIET = {"n_jobs": 1, "progress": False}


def made(sizes, correlation, variables=30, seed=0):
    return visits(np.random.default_rng(seed), sizes, correlation, variables)


def donors(correlation=0.3, name="donor", labels="D{}"):
    values, donor = made([40] * 6, correlation)
    columns = {name: list(map(labels.format, donor)), "old": donor % 2}
    return labelled(values, **columns, years=np.array([61, 25, 70, 33, 58, 41])[donor])


def messages(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize("correlation", [0.2, 0.5, 0.9])
def test_the_likeness_is_the_intraclass_correlation(correlation):
    sizes = np.random.default_rng(0).integers(1, 7, 200)
    found = likeness(
        made(sizes, correlation)[0].T, Runs(sizes.cumsum() - sizes, sizes), [0 * sizes]
    )
    assert found.correlation == pytest.approx(correlation, abs=0.03)
    assert found.p_value < 1e-10


def test_its_p_value_holds_for_correlated_variables():
    sizes, random = np.full(12, 5), np.random.default_rng(0)
    runs, tables = Runs(sizes.cumsum() - sizes, sizes), random.normal(size=(400, 11, 60))
    p_values = np.array([likeness(t[1:] + t[0], runs, [0 * sizes]).p_value for t in tables])
    assert 0.02 < np.mean(p_values < 0.05) < 0.09


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (Role.SUBJECT, ["Donor", "patientID", "host_subject_id", "USUBJID", "mouse no."]),
        (Role.UNIT, ["orig.ident", "sample_id", "cell_line", "ID"]),
        (Role.UNKNOWN, ["Sugar_per_person", "PlayingChild", 3]),
        (Role.BATCH, ["batch_id", "Study.Group"]),
        (Role.FACTOR, ["donor_age", "cell_type_id", "RNA_snn_res.0.8", "Visit"]),
    ],
)
def test_names_have_roles(role, names):
    assert set(map(role_of, names)) == {role}


@pytest.mark.parametrize("sizes", [[2] * 30, [1, 2, 3, 9] * 8, [4] * 12 + [1] * 20])
@pytest.mark.parametrize(("name", "labels"), [("patient", str), ("who", "P{}".format), ("x", int)])
def test_visits_are_warned_of_and_either_cure_is_enough(sizes, name, labels):
    values, subjects = made(sizes, 0.7)
    values[np.random.default_rng(0).random(values.shape) < 0.05] = np.nan
    data, sheet = labelled(values, **{name: list(map(labels, subjects))})
    data, adjust = data.sample(frac=1, random_state=0), "adjust" + "_levels" * (labels is int)
    message = warning(data, sample_sheet=sheet)
    assert f"from {len(sizes)} " in message
    assert f"aggregate_by={name!r} (--aggregate-by {name})" in message
    assert f" {adjust}={name!r}" in message
    for cure in ("aggregate_by", adjust):
        assert warning(data, sample_sheet=sheet, **{cure: name}) is None


def test_a_cure_that_would_be_refused_is_not_offered():
    values, subjects = made([2] * 12 + [1] * 40, 0.7)
    data, sheet = labelled(values, subject=subjects)
    message = warning(data, sample_sheet=sheet)
    assert "aggregate_by='subject'" in message
    assert "adjust=" not in message
    values, subjects = made([30] * 3, 0.7)
    data, sheet = labelled(values, subject=subjects)
    message = warning(data, sample_sheet=sheet)
    assert "aggregate_by=" not in message
    assert "adjust='subject'" in message


@pytest.mark.parametrize("trait", ["old", "years"])
@pytest.mark.parametrize(("name", "labels"), [("donor", "D{}"), ("x", "{}_a")])
def test_a_trait_of_few_donors_is_named(trait, name, labels):
    data, sheet = donors(0.05, name, labels)
    for message in (
        warning(data, sheet[[trait]], sample_sheet=sheet),
        warning(sheet[[trait]], data, sample_sheet=sheet),
        warning(data.join(sheet[[trait, name]]), against=trait),
    ):
        assert f"{trait!r} is constant within each of 6 " in message
        assert f"aggregate_by={name!r}" in message


def test_it_is_quiet_where_the_test_is_not_misled():
    data, sheet = donors(0.0)
    assert warning(data, sheet[["old"]], sample_sheet=sheet) is None
    assert warning(data + sheet[["old"]].to_numpy(), sheet[["old"]], sample_sheet=sheet) is None
    data, sheet = donors(0.5)
    assert warning(data, sheet[["donor"]], categorical=True) is None
    assert warning(data, pd.Series([0, 1] * 120, data.index), sample_sheet=sheet) is None


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("tissue", [f"T{at}" for at in range(6)]),
        ("x", [f"tissue{at}" for at in range(6)]),
        ("x", ["liver", "lung", "skin", "blood", "brain", "colon"]),
    ],
)
def test_a_factor_is_not_taken_for_subjects(name, labels):
    values, kinds = made([20] * 6, 0.5)
    data, sheet = labelled(values, **{name: np.array(labels)[kinds]}, inner=kinds < 3)
    assert warning(data, sample_sheet=sheet) is None
    assert warning(data, sheet[["inner"]], sample_sheet=sheet) is None


def test_a_trend_or_a_recoding_of_the_trait_is_not_taken_for_subjects():
    values, dose = made([8] * 10, 0.0)
    data, sheet = labelled(values + dose[:, None] / 2, x=dose, y=[f"d{at}" for at in dose])
    for other in (None, sheet[["x"]], (sheet[["x"]] > 4).add_suffix("_high")):
        assert warning(data, other, sample_sheet=sheet) is None


def test_a_coarser_covariate_cures_only_if_the_likeness_was_its_own():
    values, subjects = made([4] * 24, 0.6)
    sites = np.random.default_rng(1).normal(size=(4, 30))[subjects % 4]
    data, sheet = labelled(values + sites, subject=subjects, site=subjects % 4)
    assert "'subject'" in warning(data, sample_sheet=sheet, adjust="site")
    data = labelled(made([4] * 24, 0.0)[0] + sites)[0]
    assert warning(data, sample_sheet=sheet, adjust="site") is None


def test_sparse_cells_are_judged_by_their_own_annotation():
    random = np.random.default_rng(0)
    donor = random.integers(8, size=2000)
    counts = random.poisson(np.exp(random.normal(-1.5, 0.2, (8, 40)))[donor])
    obs = pd.DataFrame({"orig.ident": donor, "ill": donor % 2}, [f"c{at}" for at in range(2000)])
    cells = anndata.AnnData(sparse.csr_matrix(counts), obs=obs)
    assert "'orig.ident'" in warning(cells, obs[["ill"]])
    assert "in the sample sheet" in warning(cells, obs[["ill"]], sample_sheet=obs[["ill"]])
    assert warning(cells, obs[["ill"]], aggregate_by="orig.ident") is None


def test_subjects_may_be_a_variable_or_the_labels():
    values, subjects = made([3] * 20, 0.7, 2)
    frame = pd.DataFrame(values).assign(patient=subjects)
    for data in (frame, frame.set_index("patient")):
        assert "20 patients" in warning(data)
        assert warning(data, aggregate_by="patient") is None


def test_groups_are_judged_apart():
    values, subjects = made([4] * 20, 0.7)
    data, sheet = labelled(values, subject=subjects, side=["l", "r"] * 40, visit=[*"abcd"] * 20)
    message = warning(data, sample_sheet=sheet, groups="side")
    assert "in group 'l'" in message
    assert "name 'side' in aggregate_by too" in message
    assert (
        warning(data, sample_sheet=sheet, groups="side", aggregate_by=["subject", "side"]) is None
    )
    assert warning(data, sample_sheet=sheet, groups="visit") is None


def test_a_comparison_is_warned_of_repeats_within_a_group_but_not_of_a_paired_design():
    values, donor = made([20] * 6, 0.4)
    data, sheet = labelled(values, x=donor, arm=np.array([*"ab"])[donor % 2])
    options = {"sample_sheet": sheet, "groups": "arm"}
    assert warning(data, **options) is None
    assert "3 sets in the column 'x'" in warning(data, compare_to="a", **options)
    assert warning(data, compare_to="a", adjust="x", **options) is None
    values, subjects = made([2] * 40, 0.9)
    data, sheet = labelled(values, subject=subjects, when=["before", "after"] * 40)
    assert warning(data, sample_sheet=sheet, groups="when", compare_to="before") is None


@pytest.mark.parametrize("sizes", [[3] * 20, [3] * 5, [2] * 6 + [1] * 50, [1, 4, 8] * 10])
def test_replicates_are_found_without_a_sheet(sizes):
    values, subjects = made(sizes, 0.93, 80)
    data = labelled(values)[0].sample(frac=1, random_state=0)
    message = warning(data)
    assert (
        f"{np.sum(np.bincount(subjects)[subjects] > 1)} of them come in near-identical" in message
    )
    assert "--aggregate-by" in message
    named = [int(label.strip("'s.")) for label in message.split("such as ")[1].split()[:3:2]]
    assert subjects[named[0]] == subjects[named[1]]
    assert warning(data, pd.Series(subjects % 2, labelled(values)[0].index))


def test_replicates_name_the_column_that_they_follow_and_no_coarser_one():
    values, sets = made([3] * 20, 0.93, 80)
    data, sheet = labelled(values, condition=sets, treatment=np.array([*"abcde"])[sets // 4])
    assert "aggregate_by='condition'" in warning(data, sample_sheet=sheet)
    assert "Give each sample's subject" in warning(data, sample_sheet=sheet[["treatment"]])


def test_samples_along_a_curve_are_not_replicates():
    random = np.random.default_rng(0)
    for noise in (0, 0.05):
        values = np.sin(random.random((150, 1)) * random.uniform(1, 12, 40) + random.random(40))
        assert warning(values + random.normal(0, noise, values.shape)) is None


def test_clean_tables_get_no_warning():
    cases = map(clean_table, range(16))
    assert [name for name, data, options in cases if warning(data, **options)] == []


@pytest.mark.usefixtures("quick_nulls")
def test_it_is_the_only_warning_where_one_subject_stands_apart():
    values, subjects = made([5] * 12, 0.6, 16)
    data, sheet = labelled(values + 8 * (subjects < 2)[:, None] * ([1, -1] * 8), subject=subjects)
    (message,) = messages(micscan.all_pairs, data, sample_sheet=sheet, **QUIET)
    assert "12 subjects" in message
    assert "stand apart" in messages(micscan.all_pairs, data.iloc[:, :10], **QUIET)[-1]


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize("adjust", [None, "donor"])
def test_traits_of_modules_are_warned_of_unless_the_scan_was_adjusted(adjust, tmp_path):
    values, donor = made([3] * 30, 0.7, 2)
    noise = np.random.default_rng(0).normal(0, 0.3, (90, 12))
    data, sheet = labelled(values.repeat(6, axis=1) + noise, donor=donor, old=donor % 2)
    sheet["donor"] = "D" + sheet["donor"].astype(str)
    found = messages(micscan.scan, data, tmp_path, sample_sheet=sheet, adjust=adjust, **QUIET)
    assert ["30 donors" in each for each in found] == [True] * (adjust is None)
    found = messages(lambda: micscan.open_scan(tmp_path).modules().traits)
    assert ["'old' is constant within each" in each for each in found] == [True] * (adjust is None)


@pytest.mark.usefixtures("quick_nulls")
def test_the_flag_in_the_warning_cures_the_command(tmp_path, monkeypatch, capsys):
    values, subjects = made([2] * 25, 0.9, 6)
    data, sheet = labelled(values, **{"patient no": subjects})
    monkeypatch.chdir(tmp_path)
    data.to_csv("data.csv")
    sheet.to_csv("sheet.csv")
    command = ["scan", "data.csv", "--sample-sheet", "sheet.csv", "-o"]
    assert main([*command, "first"]) == 0
    cure = capsys.readouterr().err.partition("(--aggregate-by")[2].partition(")")[0]
    assert main([*command, "second", "--aggregate-by", *shlex.split(cure)]) == 0
    assert "not independent" not in capsys.readouterr().err


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize("labels", ["D{}", "{}"])
def test_donors_are_seen_in_the_file_that_a_trait_was_selected_from(labels, tmp_path, capsys):
    data, sheet = donors(labels=labels)
    data.iloc[:, :4].to_csv(table := tmp_path / "data.csv")
    sheet.to_csv(other := tmp_path / "sheet.csv")
    command = ["scan", str(table), "--other", str(other), "--other-select", "old", "-o"]
    assert main([*command, str(tmp_path / "first")]) == 0
    assert "'old' is constant within each of 6 donors" in capsys.readouterr().err
    assert main([*command, str(tmp_path / "second"), "--aggregate-by", "donor"]) == 0
    assert "not independent" not in capsys.readouterr().err


@pytest.mark.usefixtures("shared")
def test_real_visits_are_warned_of_and_real_tumours_are_not():
    data, sheet = tables.real("hmp2_species.tsv.gz"), sheet_of("hmp2_samples.tsv.gz")
    assert "130 subjects" in warning(data, sample_sheet=sheet)
    assert "near-identical" in warning(data)
    sheet = sheet_of("breast_expo_samples.tsv.gz")
    assert warning(tables.real("breast_expo.tsv.gz"), sample_sheet=sheet) is None


@pytest.mark.usefixtures("quick_nulls")
def test_a_gene_named_like_an_identifier_labels_no_subjects():
    random = np.random.default_rng(0)
    counts = pd.DataFrame(random.poisson(np.exp(random.normal(size=(300, 1))), (300, 6)))
    with warnings.catch_warnings(record=True, action="always") as said:
        micscan.all_pairs(counts.rename(columns={0: "ID2", 1: "PID1"}))
    assert not any("not independent" in str(each.message) for each in said)


@pytest.mark.usefixtures("quick_nulls")
def test_samples_that_lack_most_values_are_no_replicates():
    random = np.random.default_rng(0)
    values = random.normal(size=(300, 14))
    values[:, :3] = random.integers(4, size=(300, 3))
    values[::3, 3:] = np.nan
    with warnings.catch_warnings(record=True, action="always") as said:
        micscan.all_pairs(values)
    assert not any("not independent" in str(each.message) for each in said)
