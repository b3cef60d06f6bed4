"""What a report's file holds, read without a browser."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError
from micscan.report import write_report
from micscan.report.page import lists, partners, values, writing
from micscan.report.page.rescan import rescan_command
from tests import scans
from tests.report.pages import data_of, text_of
from tests.report.studies import with_subgroup, with_ties

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return scans.scan(scans.table(9), tmp_path_factory.mktemp("page") / "genes.scan")


@pytest.mark.parametrize("other", [None, scans.table(4) + scans.table(4, seed=1) / 9])
def test_every_variable_has_its_true_count_and_best_partners(other, tmp_path, monkeypatch):
    monkeypatch.setattr(partners, "_MOST_PAIRS", 40)
    found = scans.scan(scans.table(9), tmp_path / "o", other, groups=[7, 3] * 30, min_mic=0.2)
    rows, held = scans.ranked_rows(found.path), data_of(write_report(found))
    names, most = held["variables"]["name"], held["partners"]["most"]
    first = rows["group"].map([int(each["name"]) for each in held["groups"]].index) * len(names)
    a = first + rows["x"].map(names.index)
    b = first + rows["y"].map(lambda name: names.index(name, 0 if other is None else 9))
    pairs = pd.DataFrame(held["partners"]["columns"]).head(held["partners"]["ranked"])
    assert 0 < len(pairs) < len(rows)
    for key, kept in enumerate(held["variables"]["kept"]):
        own, shown = (a == key) | (b == key), pairs[(pairs.a == key) | (pairs.b == key)].head(most)
        assert kept == own.sum()
        assert list(shown.a + shown.b) == list((a + b)[own][:most])
        assert list(shown.mic_e) == list(rows.mic_e[own][:most].round(3))


def test_the_page_stays_under_its_limit_by_holding_less(tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    names = [random.bytes(1500).hex() for _ in range(300)]
    data = scans.table(names[:12], 200).join(pd.DataFrame(0.0, range(200), names[12:]))
    found = scans.scan(data, tmp_path / "o", max_cells=8)
    size = write_report(found).stat().st_size
    assert len(data_of(write_report(found))["variables"]["name"]) == 300
    monkeypatch.setattr(writing, "_MOST_BYTES", size // 2)
    path = write_report(found)
    held = data_of(path)
    assert path.stat().st_size <= size // 2
    assert 12 <= len(held["variables"]["name"]) < held["variables"]["count"] == 300
    assert (len(held["best"]), len(held["values"])) == (66, 12)


def test_a_large_study_is_held_on_the_same_random_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(values, "_MOST_SAMPLES", 150)
    x = np.arange(400.0)
    held = data_of(write_report(scans.scan(np.c_[x, -x], tmp_path / "o", max_cells=8)))
    up, down = (np.array(held["values"][key]["scanned"]["codes"]) for key in (0, 1))
    assert list(up + down) == [151] * 150
    assert held["values"][0]["scanned"]["high"] > 390
    assert (held["groups"][0]["held"], held["groups"][0]["samples"]) == (150, 400)


def test_costly_pairs_make_a_shorter_list(found, monkeypatch):
    monkeypatch.setattr(lists, "_WORK", 1)
    assert len(data_of(write_report(found))["best"]) == 4


def test_the_labels_of_samples_are_there_only_if_asked_for(found, tmp_path):
    data, sheet = scans.with_sheet()
    scan = scans.scan(data[["a", "b"]], tmp_path / "o", sample_sheet=sheet)
    assert not re.search(r'secret|"s14\d"', text_of(write_report(scan)))
    path = write_report(scan, sample_labels=True)
    assert data_of(path)["labels"]["samples"] == list(data.index)
    assert "secret" not in text_of(path)
    with pytest.raises(MicscanError, match="needs a sample sheet"):
        write_report(found, sample_labels=True)


def test_as_many_pairs_are_marked_as_the_scan_counted_for_its_subgroup(tmp_path):
    data = with_subgroup()
    data[:, 12:16] += 3 * data[:, 16:17]
    found = scans.scan(data, tmp_path / "o")
    held, subgroup = data_of(write_report(found)), found.info["subgroup"]
    best = [pair for pair in held["pairs"] if pair["q_value"] <= 0.05]
    assert 0 < sum(pair["subgroup"] for pair in best) == subgroup["pairs"]
    assert not any(pair["subgroup"] for pair in best if 12 <= pair["a"] < pair["b"] <= 16)


def test_the_command_to_scan_again_takes_the_same_samples(tmp_path):
    data, places = scans.table(3), np.arange(60)
    sheet = pd.DataFrame({"arm": places % 2, "site": places % 3, "unit": places // 4}, data.index)
    options = {"where": {"site": [0, 1]}, "aggregate_by": ["unit", "arm"], "groups": "arm"}
    found = scans.scan(data, tmp_path / "out", sample_sheet=sheet, **options)
    assert rescan_command(found._folder).endswith(
        "--group-column arm --sample-sheet SHEET --where site=0 --where site=1 "
        "--aggregate-by unit arm --max-correlation either"
    )


def test_an_adjusted_scan_with_no_pair_has_a_page(tmp_path):
    data, sheet = with_ties()
    found = scans.scan(
        data.iloc[:, :5], tmp_path / "o", sample_sheet=sheet, adjust="age", min_mic=1.0
    )
    assert data_of(write_report(found, values="real"))["pairs"] == []


def test_the_page_goes_beside_the_scan_and_never_over_its_files(found):
    assert write_report(found) == found.path.with_name("genes.scan.html")
    with pytest.raises(MicscanError, match="scan's own files"):
        write_report(found, found.path / "manifest.json")


def test_the_page_needs_no_matplotlib(found, tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; from micscan.cli import main; main()"
    command = [sys.executable, "-c", code, "report", found.path, "-o", tmp_path / "a.html"]
    subprocess.run(command, check=True)
    assert data_of(tmp_path / "a.html")["kept"] == len(found)
