import json
import os
import shutil
import signal
import tempfile
import threading
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan import MicscanError, _limits
from micscan.analysis.reader import finished
from micscan.results.queries import ranking as queries
from micscan.results.queries import statement
from micscan.results.queries.database import connected, fetched
from tests import scans

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")


def tied(names, seed=0):
    """Many columns are copies of each other, so that input order decides the ranking."""
    data = scans.table(names, seed=seed)
    for column in range(3, data.shape[1]):
        data.isetitem(column, data.iloc[:, column % 3] + column)
    return data


DESIGNS = {
    "text": lambda: (tied(list("zyxwvutsr")), None, {}),
    "integers": lambda: (tied([30, 2, 100, -1, 7, 2**60]), None, {}),
    "odd names": lambda: (tied(scans.ODD_NAMES), None, {}),
    "other": lambda: (tied(list("dcba")), tied(list("aebc")), {}),
    "integers against text": lambda: (tied([3, 2, 1]), tied(list("ba")), {}),
    "groups": lambda: (tied(list("fedcba")), None, {"groups": ["z", "a"] * 30}),
    "integer groups": lambda: (tied(list("cba")), tied([5, 4]), {"groups": [9, 1] * 30}),
}


@pytest.fixture(scope="module", params=DESIGNS)
def found(request, tmp_path_factory):
    data, other, options = DESIGNS[request.param]()
    return scans.scan(data, tmp_path_factory.mktemp("reader") / "out", other, **options)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return scans.scan(scans.table().assign(flat=1.0), tmp_path_factory.mktemp("reader") / "out")


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.path, tmp_path / "copy")


def first_part(folder):
    return min((folder / "pairs").iterdir())


def test_rows_are_ranked_as_the_format_says(found):
    assert_frame_equal(found.to_pandas(), scans.ranked_rows(found.path))
    assert len(found) == len(found.to_pandas())


@pytest.mark.parametrize("n", [0, 1, 4, 10**30])
def test_top_is_the_start_of_the_ranking_by_heap_or_by_sort(found, n, monkeypatch):
    monkeypatch.setattr(statement, "_FEW_ROWS", 1)
    assert_frame_equal(found.top(n), scans.ranked_rows(found.path).head(min(n, len(found))))


def test_neighbors_are_a_variables_rows_in_either_column(found):
    rows = scans.ranked_rows(found.path)
    for name in {*rows["x"].iloc[[0, -1]], *rows["y"].iloc[[0, -1]]}:
        own = rows[(rows["x"] == name) | (rows["y"] == name)].reset_index(drop=True)
        assert_frame_equal(found.neighbors(name, 3), own.head(3))
    assert len(found.neighbors(name, None)) == len(own)


@pytest.mark.parametrize(("most", "in_heaps"), [(1, 0), (2, 10**6)])
def test_per_variable_keeps_the_best_of_either_variable(found, most, in_heaps, monkeypatch):
    monkeypatch.setattr(statement, "_MOST_IN_HEAPS", in_heaps)
    monkeypatch.setattr(queries, "_BATCH_ROWS", 4)
    rows, seen, keep = scans.ranked_rows(found.path), Counter(), []
    y_side = "data" if found.info["other_variables"] is None else "other"
    for row in rows.to_dict("records"):
        ends = [(row.get("group"), "data", row["x"]), (row.get("group"), y_side, row["y"])]
        seen.update(ends)
        keep.append(any(seen[end] <= most for end in ends))
    expected = rows[keep].reset_index(drop=True)
    assert_frame_equal(found.top(None, per_variable=most), expected)
    assert_frame_equal(found.top(3, per_variable=most), expected.head(3))


def test_frames_carry_the_scans_info(original):
    for frame in (original.top(), original.to_pandas(), original.neighbors("v1")):
        assert frame.attrs["micscan"] == original.info
    assert list(original.info["skipped"]) == ["flat"]
    assert original.info["pairs_tested"] == 28


def test_changing_info_does_not_change_the_scan(original):
    original.info["settings"]["c"] = 99
    assert original.info["settings"]["c"] == 5


def test_a_scan_with_no_pair_gives_empty_frames_with_the_columns(original, tmp_path):
    noise = np.random.default_rng(0).random((60, 4))
    empty = scans.scan(noise, tmp_path / "out", min_mic=0.99)
    for frame in (empty.top(), empty.to_pandas(), empty.neighbors(2)):
        assert frame.empty
        assert list(frame.columns) == list(original.top().columns)
    assert "0 of 6 pairs" in repr(empty)


@pytest.mark.parametrize(
    "name", ['it\'s "q"', "it's", "c[o]py", "cop?", "*", "x=1", "a\\b", "é 基"]
)
def test_the_folder_may_have_any_name(original, folder, name):
    if os.name == "nt" and set(name) & set('"?*\\'):
        pytest.skip("Windows forbids this name")
    renamed = shutil.copytree(folder, folder.with_name(name))
    assert_frame_equal(micscan.open_scan(renamed).to_pandas(), original.to_pandas())


def test_a_scan_still_reads_after_the_working_folder_changes(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    found = micscan.open_scan(folder.name)
    monkeypatch.chdir(folder / "pairs")
    assert len(found.top(2)) == 2


def test_queries_write_nothing_in_the_scan_and_leave_no_spill(folder, tmp_path, monkeypatch):
    spill = tmp_path / "spill"
    spill.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spill))
    before = {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}
    micscan.open_scan(folder).to_pandas()
    assert before == {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}
    assert not list(spill.iterdir())


def test_an_unfinished_scan_says_how_to_go_on(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"finished": False}))
    with pytest.raises(MicscanError, match=r"has not finished.*same scan again"):
        micscan.open_scan(folder)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda part: part.unlink(), "is missing"),
        (lambda part: shutil.rmtree(part.parent), "is missing"),
        (lambda part: part.write_bytes(part.read_bytes()[:-9]), "was written with"),
        (lambda part: part.write_bytes(bytes(part.stat().st_size)), "is damaged"),
        (lambda part: shutil.copy(part, part.with_name("extra.parquet")), "not part of this scan"),
    ],
)
def test_a_harmed_part_is_noticed_on_opening_and_by_an_open_scan(folder, harm, message):
    opened = micscan.open_scan(folder)
    harm(first_part(folder))
    for read in (lambda: micscan.open_scan(folder), opened.top):
        with pytest.raises(MicscanError, match=message):
            read()


def test_damaged_variables_are_noticed(folder):
    (folder / "variables.parquet").write_bytes(b"PAR1")
    with pytest.raises(MicscanError, match=r"variables\.parquet is damaged"):
        micscan.open_scan(folder)


def test_a_file_managers_litter_is_ignored(folder):
    (folder / "pairs" / ".DS_Store").write_text("litter")
    assert len(micscan.open_scan(folder).to_pandas()) == 28


def test_a_scan_replaced_while_open_is_not_mixed_with_the_new_one(folder):
    opened = micscan.open_scan(folder)
    scans.scan(scans.table(seed=1), folder, overwrite=True)
    with pytest.raises(MicscanError, match="has changed since it was opened"):
        opened.top()


def test_a_frame_too_large_for_memory_points_to_top_and_export(original, monkeypatch):
    monkeypatch.setattr(_limits, "available_memory", lambda: 2000)
    for read in (original.to_pandas, lambda: original.top(10**9)):
        with pytest.raises(MicscanError, match=r"top\(n\).*export"):
            read()
    assert len(original.top(3)) == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda scan: scan.top(-1), "n must be a whole number"),
        (lambda scan: scan.top("3; DROP"), "n must be a whole number"),
        (lambda scan: scan.top(per_variable=0), "per_variable must be"),
        (lambda scan: scan.neighbors("v' OR 1=1"), "has no variable"),
        (lambda scan: scan.neighbors("V1"), "Did you mean .v1."),
        (lambda scan: scan.neighbors(None), "name of a variable"),
        (lambda scan: micscan.open_scan(pd.DataFrame()), "must be a path"),
    ],
)
def test_a_bad_argument_is_named(original, call, message):
    with pytest.raises(MicscanError, match=message):
        call(original)


def test_a_notebook_shows_the_counts_and_escapes_names(tmp_path):
    names = ["<i>x", "<i>y"]
    out = tmp_path / ("i" if os.name == "nt" else "<i>")  # a name that Windows forbids
    shown = scans.scan(scans.table(names), out, groups=names * 30)._repr_html_()
    assert "Pairs tested" in shown
    assert "&lt;i&gt;x" in shown
    assert "<i>" not in shown


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_stops_a_query_that_has_yet_to_give_a_row(original):
    endless = "SELECT sum(hash(i)) FROM range(100_000_000_000_000) AS numbers(i)"
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with connected(finished(original), None) as database:
            timer.start()
            with pytest.raises(KeyboardInterrupt):
                next(fetched(database, endless, 1))
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
