"""The scan folder: its content, resuming, and what it refuses."""

import errno
import json
import os
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import polars
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan.engine.jobs import tiles
from micscan.engine.running import scheduler
from micscan.engine.stages import course
from micscan.engine.stages.keeping import on_disk
from micscan.results.folder import claiming as folder
from tests import tables

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")
TABLE = tables.mixed(40, 70, kinds=["continuous"])


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "_MOST_PAIRS", 1024)


@pytest.fixture(scope="module")
def expected():
    return micscan.all_pairs(TABLE)


def spy(monkeypatch, name, fail_at=None, error=KeyboardInterrupt):
    """Record the calls of one of the scan's steps, and fail one of them."""
    home = course if hasattr(course, name) else on_disk
    calls, original = [], getattr(home, name)

    def step(*arguments):
        calls.append(arguments)
        if len(calls) == fail_at:
            raise error
        return original(*arguments)

    monkeypatch.setattr(home, name, step)
    return calls


def interrupt(out, step="screen", at=4):
    with pytest.MonkeyPatch.context() as patch:
        spy(patch, step, at)
        with pytest.raises(KeyboardInterrupt):
            micscan.scan(TABLE, out)


def assert_same_rows(scan, expected):
    assert_frame_equal(scan.to_pandas(), expected, check_exact=True, check_dtype=False)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_scan_equals_all_pairs(tmp_path, monkeypatch, n_jobs):
    monkeypatch.setattr(scheduler, "_SECONDS_WORTH_A_POOL", 0)
    table = tables.mixed(60, 50, missing=0.1, kinds=["continuous", "rounded"])
    data, options = table.iloc[:, :40], {"other": table.iloc[:, 40:], "groups": [7, 3] * 30}
    scan = micscan.scan(data, tmp_path, n_jobs=n_jobs, **options)
    expected = micscan.all_pairs(data, n_jobs=1, **options)
    assert_same_rows(scan, expected)
    assert scan.info == expected.attrs["micscan"]
    assert sorted(os.listdir(tmp_path)) == [
        "chance",
        "context.parquet",
        "manifest.json",
        "pairs",
        "variables.parquet",
    ]


@pytest.mark.parametrize("fdr", [0.05, 1e-200])
def test_the_pairs_open_in_pandas_polars_and_duckdb(tmp_path, expected, fdr):
    scan = micscan.scan(TABLE, tmp_path, fdr=fdr)
    assert len(scan) == (len(expected) if fdr == 0.05 else 0)
    for frame in (
        pd.read_parquet(tmp_path / "pairs"),
        polars.read_parquet(tmp_path / "pairs").to_pandas(),
        duckdb.read_parquet(str(tmp_path / "pairs" / "*")).df(),
    ):
        assert (list(frame.columns), len(frame)) == (list(expected.columns), len(scan))
        assert frame.x.dtype != "category"


@pytest.mark.parametrize(
    ("step", "at", "rescored"), [("screen", 4, 3), ("join_tests", 1, 0), ("write_pairs", 3, 0)]
)
def test_a_rerun_scores_only_unfinished_tiles(tmp_path, monkeypatch, expected, step, at, rescored):
    interrupt(tmp_path, step, at)
    assert not (tmp_path / "pairs").exists()
    with pytest.raises(micscan.MicscanError, match="finished"):
        micscan.open_scan(tmp_path)
    calls = spy(monkeypatch, "screen")
    assert_same_rows(micscan.scan(TABLE, tmp_path), expected)
    assert len(calls) == rescored


def test_a_kill_between_the_last_steps_is_resumed(tmp_path, expected):
    micscan.scan(TABLE, tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"finished": False}))
    assert_same_rows(micscan.scan(TABLE, tmp_path), expected)
    (tmp_path / "work" / "tiles").mkdir(parents=True)
    assert_same_rows(micscan.scan(TABLE, tmp_path), expected)
    assert not (tmp_path / "work").exists()


def test_a_finished_scan_returns_without_work(tmp_path, monkeypatch, expected):
    micscan.scan(TABLE, tmp_path)
    calls = spy(monkeypatch, "find_floors")
    assert len(micscan.scan(TABLE.copy(), tmp_path, n_jobs=1)) == len(expected)
    assert calls == []


def test_damaged_tiles_are_scored_again(tmp_path, expected):
    interrupt(tmp_path)
    short, empty, altered = sorted((tmp_path / "work" / "tiles").iterdir())
    os.truncate(short, short.stat().st_size // 2)
    os.truncate(empty, 0)
    with altered.open("r+b") as file:
        file.seek(200)
        file.write(b"\xff" * 8)
    assert_same_rows(micscan.scan(TABLE, tmp_path), expected)


def test_a_truncated_part_of_a_finished_scan_is_noticed_and_mended(tmp_path, expected):
    micscan.scan(TABLE, tmp_path)
    os.truncate(next((tmp_path / "pairs").iterdir()), 100)
    with pytest.warns(micscan.MicscanWarning, match="damaged"):
        assert_same_rows(micscan.scan(TABLE, tmp_path), expected)


@pytest.mark.parametrize("step", ["write_tile", "write_pairs"])
def test_a_full_disk_says_how_to_go_on(tmp_path, monkeypatch, expected, step):
    spy(monkeypatch, step, 3, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(OSError, match="run the same scan again"):
        micscan.scan(TABLE, tmp_path)
    assert_same_rows(micscan.scan(TABLE, tmp_path), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": 0.7}, "alpha was 0.6 and is now 0.7"),
        ({"data": TABLE.iloc[:, :9]}, "variables: 70 then, 9 now"),
        ({"data": TABLE * 2}, "the data .same shape"),
        ({"data": TABLE.add_suffix("!")}, "the data .same shape"),
        ({"groups": [1, 2] * 20}, "the groups"),
        ({"other": TABLE.v0}, "the other table"),
    ],
)
def test_another_scan_in_the_folder_is_named(tmp_path, change, message):
    interrupt(tmp_path)
    with pytest.raises(micscan.MicscanError, match=message):
        micscan.scan(**{"data": TABLE, "out": tmp_path} | change)


def test_overwrite_removes_only_what_micscan_wrote(tmp_path):
    micscan.scan(TABLE, tmp_path)
    (tmp_path / "work").mkdir()
    mine = [
        tmp_path / "notes.txt",
        tmp_path / "work" / "run-1.txt",
        tmp_path / "pairs" / "a.parquet",
    ]
    for path in mine:
        path.write_text("mine")
    with pytest.raises(micscan.MicscanError, match=r"a\.parquet was not written by micscan"):
        micscan.scan(TABLE, tmp_path, overwrite=True)
    mine.pop().unlink()
    assert len(micscan.scan(TABLE.iloc[:, :5], tmp_path, overwrite=True, fdr=None)) == 10
    assert [path.read_text() for path in mine] == ["mine"] * 2


@pytest.mark.parametrize("name", ["thesis.txt", "manifest.json", "work/draft.txt", "pairs/a"])
def test_a_folder_that_is_not_a_scan_is_never_touched(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = set(tmp_path.rglob("*"))
    with pytest.raises(micscan.MicscanError, match="not a scan"):
        micscan.scan(TABLE, tmp_path, overwrite=True)
    assert set(tmp_path.rglob("*")) == before


def test_two_scans_cannot_write_one_folder(tmp_path, monkeypatch, expected):
    finish = folder.Folder.finish

    def intrude(*arguments):
        with pytest.raises(micscan.MicscanError, match="Another scan is writing"):
            micscan.scan(TABLE, tmp_path, overwrite=True)
        finish(*arguments)

    monkeypatch.setattr(folder.Folder, "finish", intrude)
    assert_same_rows(micscan.scan(TABLE, tmp_path), expected)


FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1.scan"


def test_a_folder_of_format_1_opens_whole():
    scan = micscan.open_scan(FIXTURE)
    rows = scan.to_pandas()
    assert len(rows) == scan.info["pairs_kept"] == 12
    assert rows.loc[0, ["group", "x", "y", "n"]].tolist() == ["treated", "dose", "β wave", 24]
    assert rows.loc[0, ["mic_e", "q_value"]].tolist() == pytest.approx(
        [0.918295, 0.00259], abs=1e-6
    )
    assert scan.info["skipped"] == {group: {"flat": "constant"} for group in ("treated", "control")}
    assert scan.info["settings"]["fdr"] is None
    assert len(scan.neighbors("dose", 9)) == 6


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    out = shutil.copytree(FIXTURE, tmp_path / "new")
    manifest = json.loads((out / "manifest.json").read_text())
    (out / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    for call in (micscan.open_scan, lambda out: micscan.scan(TABLE, out, overwrite=True)):
        with pytest.raises(micscan.MicscanError, match=r"format version 99.*Upgrade"):
            call(out)
