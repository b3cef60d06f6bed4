"""Depth from a column of known totals."""

import json

import anndata
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan import MicscanError, MicscanWarning
from micscan.cli import main
from micscan.report.page.rescan import rescan_command
from tests import scans

pytestmark = pytest.mark.usefixtures("quick_nulls")

RANDOM = np.random.default_rng(0)
WHOLE = pd.DataFrame(
    RANDOM.poisson(RANDOM.lognormal(3, 0.7, (60, 1)), (60, 30)), [f"s{at}" for at in range(60)]
).add_prefix("g")
SOME, SHEET = WHOLE.iloc[:, :4], WHOLE.sum(axis=1).to_frame("total")


def scores(data=SOME, sheet=SHEET, depth="total", **options):
    options |= {"sample_sheet": sheet, "adjust_depth": depth}
    return micscan.matrix(data, statistic="tic_e", n_jobs=1, **options)


def test_some_genes_with_their_totals_score_as_in_the_whole_table():
    expected = scores(WHOLE, None, True).iloc[:4, :4]
    assert not np.allclose(scores(depth=True), expected, equal_nan=True)
    for data, sheet in [
        (SOME, SHEET[::-1]),
        (SOME, SHEET.astype(str)),
        (anndata.AnnData(SOME, obs=SHEET.copy()), None),
        (SOME.join(SHEET), None),
    ]:
        assert_frame_equal(scores(data, sheet), expected)


def test_a_variable_may_be_both_the_totals_and_a_covariate():
    options = {"adjust_smooth": "total"}
    assert_frame_equal(scores(SOME.join(SHEET), None, **options), scores(**options))


def test_only_a_missing_or_zero_total_leaves_a_sample_out():
    data, sheet = SOME.copy(), SHEET.astype(float)
    data.loc["s5"], sheet.loc[["s0", "s1"], "total"] = 0, [np.nan, 0]
    with pytest.warns(MicscanWarning, match=r"2 of 60 .*no total above 0 in 'total'\): 's0', 's1'"):
        found = scores(data, sheet)
    assert_frame_equal(found, scores(data[2:]))


def test_totals_under_the_tables_own_sums_are_warned_of():
    with pytest.warns(MicscanWarning, match="60 of 60 samples.*less than.*logarithms.*wrong col"):
        scores(sheet=np.log(SHEET))


def with_first(cell):
    return SHEET.assign(total=[cell, *SHEET.total[1:]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": "totl"}, r"Did you mean 'total'.*--depth-column\) takes columns of the sample"),
        ({"depth": ""}, "name of a column"),
        ({"depth": SHEET.total}, "name of a column.*sample_sheet"),
        ({"sheet": with_first("deep")}, "holds 'deep'. Correct or empty"),
        ({"sheet": with_first(-1)}, "holds -1.0.*not their logarithms"),
        ({"sheet": with_first(np.inf)}, "holds inf"),
        ({"sheet": SHEET > 0}, "holds 'True'"),
        ({"sheet": SHEET.assign(total=pd.Timestamp("2020"))}, "holds '2020"),
        ({"sheet": SHEET * 0}, "No sample has a total above 0"),
        ({"data": SOME / 7}, r"--depth-column\) needs raw counts"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(MicscanError, match=message):
        scores(**options)


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
def test_choosing_alpha_takes_the_column_too():
    options = {"subset_size": 4, "n_jobs": 1}
    known = micscan.choose_alpha(WHOLE, sample_sheet=SHEET, adjust_depth="total", **options)
    flat = micscan.choose_alpha(
        WHOLE, sample_sheet=SHEET * 0 + 1e6, adjust_depth="total", **options
    )
    assert known.table.power.max() < 0.2 < 0.8 < flat.table.power.max()


def test_the_totals_cannot_be_scanned_against():
    with pytest.raises(MicscanError, match="'total' is in against"):
        micscan.all_pairs(SOME.join(SHEET), adjust_depth="total", against="total")


def test_the_scan_names_the_column_and_resumes_only_with_the_same_totals(tmp_path):
    data = SOME.join(SHEET)
    found = scans.scan(data, tmp_path, adjust_depth="total")
    assert found.info["settings"]["adjust_depth"] == "total"
    assert found.info["adjustment"]["depth_column"] == "total"
    assert "total count as given in the column total" in found.methods()
    assert rescan_command(found._folder).endswith("either --depth-column total")
    assert scans.scan(data, tmp_path, adjust_depth="total").info == found.info
    with pytest.raises(MicscanError, match="differs in the covariates"):
        scans.scan(data.assign(total=data.total + 1), tmp_path, adjust_depth="total")
    with pytest.raises(MicscanError, match="adjust_depth was 'total' and is now True"):
        scans.scan(SOME, tmp_path, adjust_depth=True)


@pytest.mark.parametrize("flags", ["--depth-column total", "--depth-column total --adjust-depth"])
def test_the_commands_keep_the_column_beside_a_selection(tmp_path, monkeypatch, capsys, flags):
    monkeypatch.chdir(tmp_path)
    SOME.join(SHEET).to_csv("t.csv", index_label="sample")
    assert main(f"scan t.csv -o out --keep-all --n-jobs 1 --select g0 g1 {flags}".split()) == 0
    assert "Adjusted for depth from column total" in capsys.readouterr().err
    expected = pytest.approx(scores().loc["g0", "g1"], abs=1e-4)
    assert micscan.open_scan("out").top(1).tic_e[0] == expected
    assert main(f"pair t.csv g0 g1 {flags}".split()) == 0
    facts = dict(line.split("\t") for line in capsys.readouterr().out.splitlines())
    assert float(facts["tic_e"]) == expected
    assert main(["info", "out", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["settings"]["adjust_depth"] == "total"
