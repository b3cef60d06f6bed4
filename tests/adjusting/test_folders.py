"""Adjusted scans on disk, and from the command line."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan import MicscanError
from micscan.cli import main
from micscan.results.folder import claiming as folder
from tests import scans
from tests.fixtures import make_format_2

DATA, OPTIONS = make_format_2.arguments()
SHEET = OPTIONS["sample_sheet"]


@pytest.fixture
def out(tmp_path):
    return Path(shutil.copytree(make_format_2.FOLDER, tmp_path / "out"))


def test_a_folder_of_format_2_opens_whole():
    scan = micscan.open_scan(make_format_2.FOLDER)
    rows = scan.to_pandas()
    assert len(rows) == scan.info["pairs_kept"] == 12
    assert rows.loc[:1, ["x", "y"]].to_numpy().tolist() == [["dose", "shade"], ["β wave", "shade"]]
    assert set(scan.explain("dose", "shade", "treated").column) == {"batch", "age", "smoker"}
    assert scan.info["adjustment"] == {
        "covariates": [
            {"name": "age", "treatment": "smooth", "levels": None},
            {"name": "batch", "treatment": "levels", "levels": 2},
        ],
        "depth": False,
        "components": 0,
        "samples_left_out": 1,
    }
    assert "within every block" in scan.info["skipped"]["control"]["machine"]
    assert scan._folder.sheet().num_rows == scan.info["samples"] == 63


def test_the_same_call_on_a_folder_of_format_1_is_the_same_scan(tmp_path):
    out = shutil.copytree(make_format_2.FOLDER.with_name("format-1.scan"), tmp_path / "old")
    stored = pd.read_parquet(out / "variables.parquet").pivot(columns="name", index="group")
    groups = np.array(["treated"] * 24 + ["control"] * 24)
    data = pd.DataFrame(1.0, range(48), stored["position"].iloc[0].sort_values().index)
    for (group, name), values in stored["values"].drop(columns="flat").stack().items():
        data.loc[groups == group, name] = values
    manifest = (out / "manifest.json").read_bytes()
    assert scans.scan(data, out, groups=groups).info["adjustment"] is None
    assert (out / "manifest.json").read_bytes() == manifest
    with pytest.raises(MicscanError, match="adjust_components was 0 and is now 1"):
        scans.scan(data, out, groups=groups, adjust_components=1)


def test_the_sheet_is_stored_in_the_order_of_each_group_s_values(tmp_path):
    sheet = SHEET.assign(sample="kept", day=pd.Timestamp("2020-01-02"))[::-1]
    scans.scan(DATA, tmp_path, sample_sheet=sheet, groups=SHEET.arm)
    stored = pd.read_parquet(tmp_path / "samples.parquet")
    values = pd.read_parquet(tmp_path / "variables.parquet").query("name == 'dose'")["values"]
    assert np.concatenate(list(values)).tolist() == DATA.dose[stored["sample"]].tolist()
    assert (stored.group == stored["sheet.arm"]).all()
    own = stored.set_index("sample").drop(columns="group").rename(columns=lambda name: name[6:])
    assert_frame_equal(own, sheet.loc[own.index], check_names=False, check_dtype=False)


def test_only_the_same_sheet_and_covariates_are_the_same_scan(out):
    manifest = (out / "manifest.json").read_bytes()
    alike = {"sample_sheet": SHEET.iloc[::-1, ::-1], "adjust": ["age", "batch"]}
    scans.scan(DATA, out, **OPTIONS | alike)
    for change, message in [
        ({"sample_sheet": SHEET.assign(smoker=True)}, "differs in the sample sheet"),
        ({"sample_sheet": SHEET.assign(age=-SHEET.age)}, "and the covariates"),
        ({"adjust": None}, r"adjust was \['age', 'batch'\] and is now \[\]"),
    ]:
        with pytest.raises(MicscanError, match=message):
            scans.scan(DATA, out, **OPTIONS | change)
    assert (out / "manifest.json").read_bytes() == manifest


def test_a_sheet_goes_with_its_scan_and_a_file_of_that_name_is_not_overwritten(out):
    scans.scan(DATA, out, overwrite=True)
    assert not (out / "samples.parquet").exists()
    (out / "samples.parquet").write_text("mine")
    with pytest.raises(MicscanError, match="not written by micscan"):
        scans.scan(DATA, out, overwrite=True, **OPTIONS)
    assert (out / "samples.parquet").read_text() == "mine"


def test_an_interrupted_scan_resumes_to_the_rows_of_one_in_memory(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(folder.Folder, "finish", interrupt)
        scans.scan(DATA, tmp_path, **OPTIONS)
    with pytest.warns(micscan.MicscanWarning):
        expected = micscan.all_pairs(DATA, fdr=None, n_jobs=1, **OPTIONS)
    found = scans.scan(DATA, tmp_path, **OPTIONS)
    assert_frame_equal(found.to_pandas(), expected, check_dtype=False)
    assert found.info == expected.attrs["micscan"]


def test_one_sheet_serves_every_command(tmp_path, monkeypatch, capsys):
    def run(command):
        assert main(command.split()) == 0, capsys.readouterr().err
        out, err = capsys.readouterr()
        return dict(line.split("\t", 1) for line in out.splitlines()), err

    monkeypatch.chdir(tmp_path)
    DATA.to_csv("data.csv", index_label="sample")
    SHEET.to_csv("sheet.csv", index_label="sample")
    flags = "--sample-sheet sheet.csv --adjust age batch --seed 3"
    words = "age (smooth), batch (2 levels)"
    assert run(f"scan data.csv {flags} --group-column arm --dry-run")[0]["Pairs"] == "6"
    assert f"Adjusted for {words}" in run(f"scan data.csv {flags} --keep-all -o out")[1]
    assert f"{words}. Scores are of the adjusted values" in run("info out")[0]["Adjusted for"]
    row = micscan.open_scan("out").to_pandas().set_index(["x", "y"]).loc["dose", "ageing"]
    facts, _ = run(f"pair data.csv dose ageing {flags}")
    assert float(facts["tic_e"]) == pytest.approx(row.tic_e, abs=1e-4)
    assert float(facts["p_value"]) == pytest.approx(row.p_value, rel=0.15)
