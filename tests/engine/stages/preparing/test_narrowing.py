"""`where`, `aggregate_by` and `groups` by name, against the same done beforehand in pandas."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import micscan
from micscan import MicscanError, MicscanWarning
from micscan.cli import main
from micscan.engine.entries.call import Call
from micscan.kernels.codes import SparseCodes
from tests import naive_samples as naive
from tests.forms import hold_as

pytestmark = [
    pytest.mark.usefixtures("quick_nulls"),
    pytest.mark.filterwarnings("ignore:The sample sheet's columns", "ignore:Only \\d+ samples"),
]

_random = np.random.default_rng(0)
_PERSON = _random.permutation(np.repeat(np.arange(24), np.arange(24) % 4 + 3))
LABELS = [f"s{at}" for at in range(len(_PERSON))]
SHEET = pd.DataFrame(
    {
        "person": [f"p{each}" for each in _PERSON],
        "arm": np.where(_PERSON % 2, "drug", "placebo"),
        "tissue": _random.choice(["gut", "skin", "oral, left"], len(LABELS), p=[0.5, 0.3, 0.2]),
        "visit": _random.integers(1, 4, len(LABELS)),
        "weight": _random.integers(400, 800, len(LABELS)) / 8,
    },
    LABELS,
)
COUNTS = pd.DataFrame(_random.poisson([0.3, 1, 4, 30], (len(LABELS), 4)), LABELS, list("abcd"))
# In eighths, which add up exactly in any order. One is mostly missing, and one mostly negative.
DATA = (COUNTS / 8).assign(
    c=lambda own: own["c"].mask(_random.random(len(LABELS)) < 0.5), a=lambda own: own["a"] - 2
)


def study(data, other=None, **options):
    """What every entry point starts from."""
    usual = micscan.all_pairs.__wrapped__.__kwdefaults__
    return Call.checked(usual | options, data=data, other=other).study()


def values(table):
    return pd.DataFrame(
        {name: table.values(at) for at, name in enumerate(table.names)}, table.samples
    )


def assert_holds(table, expected):
    pd.testing.assert_frame_equal(values(table), expected.astype(float), check_exact=True)


def kept(data, **options):
    return list(study(data, **options).data.samples)


def groups(data, **options):
    return {part.label: list(part.data.samples) for part in study(data, **options).parts}


@pytest.fixture(params=["sheet", "file", "variables", "annotation"])
def described(request, tmp_path):
    """Gives a table's arguments, with the columns of `SHEET` in each place that they may be."""

    def arguments(data, columns):
        if request.param == "variables":
            return {"data": data.join(SHEET[columns])}
        if request.param == "annotation":
            anndata = pytest.importorskip("anndata")
            genes = pd.DataFrame(index=data.columns)
            return {"data": anndata.AnnData(sparse.csr_matrix(data), SHEET.copy(), genes)}
        SHEET[::-1].to_csv(path := tmp_path / "sheet.csv")
        return {"data": data, "sample_sheet": path if request.param == "file" else SHEET[::-1]}

    return arguments


def test_where_keeps_the_samples_that_meet_every_condition(described):
    where = {"tissue": ["gut", "skin"], "visit": [1, 3]}
    found = study(**described(DATA, list(where)), where=where)
    assert_holds(found.data, DATA[naive.chosen(SHEET, where)])


@pytest.mark.parametrize("by", [["person"], ["person", "tissue"]])
@pytest.mark.parametrize("as_sparse", [False, True])
def test_a_unit_has_the_mean_of_the_values_that_are_present(described, by, as_sparse, monkeypatch):
    hold_as(monkeypatch, sparse=as_sparse)
    monkeypatch.setattr("micscan.inputs.aggregating._RUN_CELLS", 200)
    found = study(**described(DATA, by), aggregate_by=by)
    assert_holds(found.data, naive.means(DATA, SHEET, by))


def test_counts_are_summed_and_other_and_the_covariates_averaged(described):
    counts = COUNTS.assign(b=COUNTS["b"].mask(np.arange(len(LABELS)) == 5))
    options = {"aggregate_by": "person", "adjust_depth": True, "adjust": "weight"}
    found = study(**described(counts, ["person", "weight"]), other=DATA[::-1], **options)
    assert_holds(found.data, naive.sums(counts, SHEET, ["person"]))
    assert_holds(found.other, naive.means(DATA, SHEET, ["person"]))
    depth = counts.sum(axis=1) / (1 - counts["b"].isna() * counts["b"].mean() / counts.mean().sum())
    np.testing.assert_allclose(found.covariates.depth, naive.sums(depth, SHEET, ["person"]))
    weights = naive.means(SHEET["weight"], SHEET, ["person"])
    np.testing.assert_allclose(found.covariates.columns[0].values, weights)


def test_known_totals_are_summed_over_the_samples_that_have_one():
    sheet = SHEET.assign(total=(3.0 * COUNTS.sum(axis=1)).mask(SHEET.index == "s7"))
    with pytest.warns(MicscanWarning, match="1 of 108 samples have no value of 'total'.*'s7'"):
        found = study(COUNTS, sample_sheet=sheet, aggregate_by="person", adjust_depth="total")
    expected = naive.sums(COUNTS.drop("s7"), SHEET.drop("s7"), ["person"])
    assert_holds(found.data, expected)
    assert (
        list(found.covariates.depth) == list(found.sheet["total"]) == list(3 * expected.sum(axis=1))
    )


def test_fractions_are_refused_as_counts_though_their_sums_are_whole():
    halves = pd.DataFrame({"x": [0.5, 1.5] * 6, "y": range(12), "unit": np.arange(12) // 2})
    with pytest.raises(MicscanError, match=r"needs raw counts.*'x'"):
        study(halves, aggregate_by="unit", adjust_depth=True)


def test_units_with_the_same_values_stay_tied():
    unit = [0, 1, 1, 1, 2, 2, 2, 3, 3, 3]
    x = [0.1, 0.1, 0.1, 0.1, 0.3, 0.2, 0.1, 0.1, 0.2, 0.3]
    means = study(pd.DataFrame({"x": x, "y": range(10), "unit": unit}), aggregate_by="unit").data
    assert (means.codes[0].tolist(), means.values(0)[0]) == ([1, 1, 2, 2], 0.1)


def test_the_options_apply_in_order_and_give_the_rows_of_the_table_that_they_make():
    where, by = {"tissue": ["gut", "skin"]}, ["person", "tissue"]
    data, sheet = (each[naive.chosen(SHEET, where)] for each in (DATA.drop(columns="c"), SHEET))
    means, units = naive.means(data, sheet, by), naive.sheet_of_units(sheet, by)
    options = {"fdr": None, "adjust": "arm", "n_jobs": 1}
    asked = {"data": DATA.drop(columns="c"), "sample_sheet": SHEET, "where": where}
    pd.testing.assert_frame_equal(
        micscan.all_pairs(**asked, aggregate_by=by, groups="tissue", **options),
        micscan.all_pairs(means, sample_sheet=units, groups=units["tissue"], **options),
    )
    pd.testing.assert_frame_equal(micscan.matrix(**asked, aggregate_by=by), micscan.matrix(means))


def test_the_sheet_follows_less_the_labels_that_vary():
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(SHEET["visit"], "D")
    gappy = SHEET["arm"].mask(SHEET["person"].duplicated())
    sheet = SHEET.assign(day=days, batch=SHEET["visit"], said=gappy)
    with pytest.warns(MicscanWarning, match="columns 'tissue', 'batch' differ.*dropped"):
        found = study(DATA, sample_sheet=sheet, aggregate_by="person").sheet
    expected = naive.sheet_of_units(SHEET, ["person"]).reset_index(drop=True)
    pd.testing.assert_frame_equal(found[expected.columns], expected)
    assert list(found["said"]) == list(expected["arm"])
    assert list((found["day"] - pd.Timestamp("2024-01-01")).dt.total_seconds()) == pytest.approx(
        list(86_400 * expected["visit"])
    )


def test_covariates_are_read_as_numbers_before_they_are_averaged():
    sheet = SHEET.assign(weight=SHEET["weight"].astype(str).mask(SHEET.index == "s3", "n.d."))
    options = {"sample_sheet": sheet, "aggregate_by": "person"}
    with pytest.warns(MicscanWarning, match="'weight' is read as numbers"):
        (weight,) = study(DATA, adjust="weight", **options).covariates.columns
    expected = naive.means(SHEET["weight"].mask(SHEET.index == "s3"), SHEET, ["person"])
    np.testing.assert_allclose(weight.values, expected)
    with pytest.warns(MicscanWarning, match="'visit' holds 3 distinct numbers.*mean is adjusted"):
        study(DATA, adjust="visit", **options)


def test_a_category_is_tested_only_if_no_unit_has_two_of_its_levels():
    data = DATA.join(SHEET[["person", "arm", "tissue", "visit"]])
    with pytest.warns(MicscanWarning, match="Skipped 2.*'tissue' .text that varies.*'visit' .text"):
        (part,) = study(data, aggregate_by="person", categorical=["arm", "tissue", "visit"]).parts
    assert part.usable.tolist() == [True] * 5 + [False] * 2
    assert list(part.data.categories[4]) == list(naive.sheet_of_units(SHEET, ["person"])["arm"])


@pytest.mark.parametrize(
    ("cells", "value"),
    [
        ([2, 1], "2"),
        ([2.0, 1.5], "2"),
        (["2", "1"], 2),
        (np.float32([0.1, 0.2]), 0.1),
        ([True, False], "TRUE"),
        ([False, True], False),
        (["a, b", "a"], "a, b"),
        (["2009_10", "200910"], "2009_10"),
        (pd.to_datetime(["2024-03-01", "2024-01-03"]), "2024-03-01"),
        (pd.Categorical(["1", "0"], ["1", "0"], ordered=True), 1),
    ],
)
@pytest.mark.parametrize("in_sheet", [False, True])
def test_a_value_is_found_however_it_is_spelled(cells, value, in_sheet):
    column = pd.Series(cells).take(np.arange(len(LABELS)) % 2).set_axis(LABELS).rename("k")
    given = {"data": DATA, "sample_sheet": column} if in_sheet else {"data": DATA.join(column)}
    assert kept(**given, where={"k": value}) == LABELS[::2]


def test_a_sheets_file_keeps_labels_apart_that_are_the_same_number(tmp_path):
    typed = pd.Series(["1.1", "1.10", "07", "7"] * 27, LABELS, name="k")
    typed.to_csv(path := tmp_path / "sheet.csv")
    assert kept(DATA, sample_sheet=path, aggregate_by="k") == ["1.1", "1.10", "07", "7"]
    with pytest.warns(MicscanWarning, match="holds '1.1' as well as '1.10'"):
        assert kept(DATA, sample_sheet=path, where={"k": "1.10"}) == LABELS[1::4]


def test_spellings_of_one_label_are_one_level():
    sheet = pd.Series(["B", "T", "b ", "T", "B", "T"] * 18, LABELS, name="k")
    with pytest.warns(MicscanWarning, match="differ only by case"):
        assert kept(DATA, sample_sheet=sheet, where={"k": "B"}) == LABELS[::2]


@pytest.mark.parametrize(
    "options", [{"where": {"person": ["p0", "p1", "p2", "p3"]}}, {"aggregate_by": "person"}]
)
def test_samples_that_lack_the_column_are_left_out_with_a_warning(options):
    sheet = SHEET.assign(person=[None, "", *SHEET["person"][2:]])
    with pytest.warns(MicscanWarning, match="2 of 108 samples have no value of 'person'.*'s1'"):
        found = study(DATA, sample_sheet=sheet, **options)
    assert_holds(found.data, values(study(DATA[2:], sample_sheet=sheet, **options).data))


def test_labels_that_repeat_can_be_aggregated_by(tmp_path):
    DATA.set_index(SHEET["person"].rename("subject")).to_csv(path := tmp_path / "visits.csv")
    assert_holds(study(path, aggregate_by="subject").data, naive.means(DATA, SHEET, ["person"]))
    by = ["person", "arm"]
    indexed = DATA.set_index(pd.MultiIndex.from_frame(SHEET[by]))
    found = study(indexed, aggregate_by=by, adjust="arm")
    assert_holds(found.data, naive.means(DATA, SHEET, by))


def test_groups_are_named_by_one_column_or_by_several(described):
    joined = SHEET["arm"] + "/" + SHEET["visit"].astype(str)
    with warnings.catch_warnings(action="error", category=MicscanWarning):
        assert groups(**described(DATA, ["arm"]), groups="arm") == groups(DATA, groups=SHEET["arm"])
        found = groups(**described(DATA, ["arm", "visit"]), groups=("arm", "visit"))
    assert list(found.items()) == list(groups(DATA, groups=joined).items())


def test_a_file_or_a_tuple_of_labels_is_not_taken_for_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SHEET["tissue"].to_csv("arm")
    (tmp_path / "visit").mkdir()
    by_tissue = groups(DATA, groups=SHEET["tissue"])
    for given in ("arm", tuple(SHEET["tissue"])):
        assert groups(DATA, sample_sheet=SHEET, groups=given) == by_tissue
    assert set(groups(DATA, sample_sheet=SHEET, groups="visit")) == {1, 2, 3}


def test_a_list_of_groups_follows_the_samples_that_are_chosen_and_aggregated():
    arms = SHEET["arm"].where(SHEET["visit"] < 3).tolist()
    options = {"sample_sheet": SHEET, "where": {"visit": [1, 2]}, "aggregate_by": "person"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = groups(DATA, other=DATA[1:], groups=arms, **options)
    assert not [each for each in caught if "no group" in str(each.message)]
    people = SHEET[1:].query("visit < 3").groupby("arm", sort=False)["person"].unique()
    assert list(found.items()) == list(people.map(list).items())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "arm=drug"}, "must map columns"),
        ({"where": {"arm": []}}, "needs one value of 'arm'"),
        ({"where": {"arm": None}}, "needs one value of 'arm'"),
        ({"where": {"Arm": "drug"}}, r"Did you mean 'arm'. where \(--where\) takes"),
        ({"where": {"arm": ["drug", "Placebo"]}}, "mean 'placebo'. Its values are: 'drug', 'pl"),
        ({"where": {"visit": "1,7"}}, "value '7' in 'visit'.*are: '1', '2', '3'"),
        ({"where": {"arm": "drug", "person": "p0"}}, r"0 of the 108 .*\(60 by 'arm', 3 by 'p"),
        ({"aggregate_by": SHEET["person"]}, "aggregate_by must be the names of columns"),
        ({"aggregate_by": "donor"}, r"no column 'donor'. There are: 'person'.*--aggregate-by"),
        ({"aggregate_by": "arm"}, "leaves 2 samples.*use groups"),
        ({"aggregate_by": "person", "groups": "visit"}, "Add 'visit' to aggregate_by"),
        ({"aggregate_by": "person", "groups": SHEET["tissue"]}, "Add the column of groups"),
        (
            {"aggregate_by": "person", "adjust": "tissue"},
            "'tissue' differs.*Add it to aggregate_by",
        ),
        ({"aggregate_by": "person", "adjust_levels": "visit"}, "'visit' differs"),
        ({"groups": "absent.csv"}, "no column 'absent.csv'.*groups"),
        ({"groups": ("arm", "tisue")}, "Did you mean 'tissue'"),
        ({"where": {"a": 1}, "against": "a", "sample_sheet": None}, "'a' is in against"),
    ],
)
def test_a_mistake_is_named_with_its_cure(options, message):
    with pytest.raises(MicscanError, match=message):
        study(DATA, **{"sample_sheet": SHEET} | options)


def test_values_that_cannot_be_told_apart_are_refused():
    clashing = {"k": ["a/b", "a"] * 54, "m": ["c", "b/c"] * 54}
    with pytest.raises(MicscanError, match="give the same label, 'a/b/c'"):
        study(DATA.assign(**clashing), groups=("k", "m"))
    with pytest.raises(MicscanError, match="too long"):
        study(DATA.assign(k=2**60 + _PERSON), aggregate_by="k")


def test_a_code_for_missing_is_noticed_before_it_is_averaged():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(108, 4)), LABELS)
    data.iloc[::9] = -999
    with pytest.warns(MicscanWarning, match="-999"):
        study(data, sample_sheet=SHEET, aggregate_by="person")


def test_sparse_cells_are_never_held_in_full(monkeypatch):
    monkeypatch.setattr("micscan.inputs.aggregating._RUN_CELLS", 2**16)
    cells, genes, random = 12_000, 1000, np.random.default_rng(0)
    places = random.integers(cells, size=60_000), random.integers(genes, size=60_000)
    counts = sparse.csr_matrix((np.ones(60_000), places), (cells, genes))
    sheet = pd.DataFrame({"unit": np.arange(cells) // 2, "kind": np.arange(cells) < 10_000})
    options = {"sample_sheet": sheet, "where": {"kind": True}, "aggregate_by": "unit"}
    tracemalloc.start()
    try:
        table = study(counts, **options).data
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert isinstance(table.codes, SparseCodes)
    assert peak < cells * genes
    assert np.array_equal(table.values(7), counts[:10_000, 7].toarray().reshape(-1, 2).mean(axis=1))


def test_a_folder_says_which_samples_it_used_and_resumes_only_with_them(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    COUNTS.join(SHEET).to_csv("all.csv")
    command = "scan all.csv --select a b c --aggregate-by person --where arm=drug,placebo"
    command += " --where visit=2.0 --where visit=1"
    assert main([*command.split(), "-o", "out"]) == 0
    early = SHEET.query("visit < 3")
    sizes, scan = early["person"].value_counts(), micscan.open_scan("out")
    where = {"arm": ["drug", "placebo"], "visit": ["1", "2"]}
    assert scan.info["settings"].items() >= {"where": where, "aggregate_by": ["person"]}.items()
    assert (scan.info["samples"], scan.info["variables"]) == (len(sizes), 3)
    assert scan.info["sampling"]["samples_chosen"] == len(early)
    condition, each = "arm is drug or placebo and visit is 1 or 2", f"{min(sizes)} to {max(sizes)}"
    said = capsys.readouterr().err
    assert f"Samples chosen: {len(early)} of 108, where {condition}" in said
    assert f"{len(early)} samples into {len(sizes)} by person, as means of {each}" in said
    assert f"Of 108 samples, we took the {len(early)} in which {condition}." in scan.methods()
    assert f"one for each person ({each} in each), by averaging" in scan.methods()
    frame = COUNTS[list("abc")].join(SHEET[["arm", "visit", "person"]])
    same = {"where": {"visit": [1, 2], "arm": ["placebo", "drug"]}, "aggregate_by": "person"}
    assert micscan.scan(frame, "out", **same).info == scan.info
    with pytest.raises(MicscanError, match=r"aggregate_by was \['person'\] and is now None"):
        micscan.scan(frame.drop(columns="person"), "out", where=same["where"])
    assert main([*command.split(), "--dry-run"]) == 0
    assert "Pairs\t3\n" in capsys.readouterr().out
    assert main(["scan", "all.csv", "--where", "visit>=2", "--dry-run"]) == 2
    assert "give COLUMN=VALUE" in capsys.readouterr().err
