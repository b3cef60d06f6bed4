"""A scan's folder where users keep it: on laptops, on clusters, and from an earlier release."""

import copy
import errno
import json
import os
import pickle
import shutil
import socket
import stat
import sys
import time
import warnings

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan.engine.stages import course, records
from micscan.engine.stages.keeping import on_disk
from micscan.report import plot_gallery
from micscan.results.folder import claiming as folder
from tests import scans, tables

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")
TABLE = scans.table()
LITTER = [".DS_Store", "._manifest.json", "Thumbs.db", "desktop.ini"]


def scan(out, **options):
    return micscan.scan(TABLE, out, n_jobs=1, **options)


def warnings_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    return [str(warning.message) for warning in caught]


def before_finishing(monkeypatch, action):
    finish = folder.Folder.finish
    monkeypatch.setattr(folder.Folder, "finish", lambda *args: (action(args[0]), finish(*args)))


@pytest.fixture(scope="module")
def expected():
    return micscan.all_pairs(TABLE, n_jobs=1)


def test_litter_is_ignored_throughout_a_folders_life(tmp_path, monkeypatch, expected):
    def litter(*folders):
        for each in folders:
            for name in [*LITTER, "._part-0.parquet"]:
                (each / name).write_text("junk")

    (tmp_path / "__MACOSX").mkdir()
    litter(tmp_path)
    before_finishing(
        monkeypatch, lambda own: litter(own.scratch / "pairs", own.tiles, own.tiles.parent)
    )
    for overwrite in (False, True):
        found = scan(tmp_path, overwrite=overwrite)
        assert_frame_equal(found.to_pandas(), expected, check_dtype=False)
        assert not (tmp_path / "work").exists()


def test_a_rename_waits_for_a_virus_scanner(tmp_path, monkeypatch, expected):
    refused, replace = set(), os.replace

    def held_at_first(source, target):
        if source not in refused:
            refused.add(source)
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_at_first)
    monkeypatch.setattr(os, "rename", held_at_first)
    scan(tmp_path / "out")
    exported = scan(tmp_path / "out", overwrite=True).export(tmp_path / "pairs.csv")
    assert len(pd.read_csv(exported)) == len(expected)


def test_a_rename_that_stays_refused_is_an_error(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    found = scan(tmp_path / "out")
    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    with pytest.raises(micscan.MicscanError, match="Access is denied"):
        found.export(tmp_path / "pairs.csv")
    assert os.listdir(tmp_path) == ["out"]


def test_an_export_is_drafted_in_a_folder_with_ordinary_permissions(tmp_path, monkeypatch):
    # On Windows a file takes its permissions from the folder in which it was made.
    found, modes, replace = scan(tmp_path / "out"), [], os.replace

    def watch(source, target):
        modes.append(stat.S_IMODE(source.parent.stat().st_mode))
        replace(source, target)

    monkeypatch.setattr(os, "replace", watch)
    found.export(tmp_path / "pairs.csv")
    assert modes == [stat.S_IMODE(found.path.stat().st_mode)]


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK], ids=errno.errorcode.get)
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)


def test_without_flock_a_scan_warns_once_and_still_keeps_others_out(
    no_flock, tmp_path, monkeypatch
):
    def intrude(_):
        with pytest.raises(micscan.MicscanError, match="Another scan is writing"):
            scan(tmp_path, overwrite=True)

    before_finishing(monkeypatch, intrude)
    (message,) = warnings_of(scan, tmp_path)
    assert "no locks" in message
    assert sorted(os.listdir(tmp_path)) == [
        "chance",
        "context.parquet",
        "manifest.json",
        "pairs",
        "variables.parquet",
    ]


@pytest.mark.parametrize("here", [True, False])
def test_without_flock_a_killed_scan_can_be_resumed(no_flock, tmp_path, here):
    marker = tmp_path / "work" / "micscan.owner"
    marker.parent.mkdir()
    marker.write_text(json.dumps({"host": socket.gethostname() if here else "n7", "pid": 2**30}))
    if not here:
        with pytest.raises(micscan.MicscanError, match=r"If it was killed, delete .*owner"):
            scan(tmp_path)
        os.utime(marker, (time.time() - 200,) * 2)
    with pytest.warns(micscan.MicscanWarning, match="no locks"):
        assert len(scan(tmp_path))


@pytest.mark.parametrize(
    ("options", "warned"), [({"fdr": None}, True), ({"fdr": None, "min_mic": 0.8}, False)]
)
def test_a_scan_that_may_not_fit_on_the_disk_warns_first(tmp_path, monkeypatch, options, warned):
    usage = shutil.disk_usage(tmp_path)._replace(free=200_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    messages = warnings_of(micscan.scan, tables.noise(30, 100), tmp_path, n_jobs=1, **options)
    assert ["min_mic" in message for message in messages] == [True] * warned


def test_pairs_that_will_fail_the_test_are_not_counted_as_rows(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=200_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert warnings_of(micscan.scan, tables.noise(30, 100), tmp_path, n_jobs=1) == []


def scan_as_0_1_0(out, *, finish):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(records, "__version__", "0.1.0")
        if finish:
            return scan(out)
        patch.setattr(course, "join_tests", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            scan(out)


def test_a_finished_scan_of_0_1_0_is_returned_with_a_warning(tmp_path):
    scan_as_0_1_0(tmp_path, finish=True)
    assert warnings_of(micscan.open_scan, tmp_path) == []
    with pytest.warns(micscan.MicscanWarning, match=r"scored by micscan 0\.1\.0.*overwrite"):
        assert scan(tmp_path).info["version"] == "0.1.0"
    assert warnings_of(scan, tmp_path, overwrite=True) == warnings_of(scan, tmp_path) == []
    assert micscan.open_scan(tmp_path).info["version"] == micscan.__version__ != "0.1.0"


@pytest.mark.parametrize("damaged", [False, True])
def test_no_tile_of_0_1_0_is_used(tmp_path, monkeypatch, damaged):
    out, scored, screen = tmp_path / "out", [], on_disk.screen
    scan_as_0_1_0(out, finish=False)
    if damaged:
        work = shutil.copytree(out / "work", tmp_path / "work")
        next((scan_as_0_1_0(out, finish=True).path / "pairs").iterdir()).unlink()
        work.rename(out / "work")
    old = len(list((out / "work" / "tiles").iterdir()))
    monkeypatch.setattr(on_disk, "screen", lambda *args: scored.append(1) or screen(*args))
    with pytest.warns(micscan.MicscanWarning, match=r"0\.1\.0"):
        assert scan(out).info["version"] == micscan.__version__
    assert len(scored) == old > 0


def test_a_gallery_gives_the_score_that_the_scan_stored(tmp_path):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    found, panel = scan(tmp_path), Figure().subplots()
    plot_gallery(found, found.top(1).assign(mic_e=0.12), ax=[panel])
    assert panel.get_title().startswith("MICe 0.12")


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
@pytest.mark.parametrize("groups", [None, ["a", "b"] * 30])
def test_pandas_copies_the_skipped_without_visiting_each(tmp_path, groups):
    data = TABLE.join(pd.DataFrame(0, TABLE.index, range(500)).add_prefix("flat"))
    found = micscan.scan(data, tmp_path / "out", groups=groups, n_jobs=1)
    for frame in (found.top(), micscan.all_pairs(data, groups=groups, n_jobs=1)):
        calls = []
        sys.setprofile(lambda *_, calls=calls: calls.append(1))
        try:
            copied = copy.deepcopy(frame.attrs)["micscan"]["skipped"]
        finally:
            sys.setprofile(None)
        assert len(calls) < 2000
        (copied if groups is None else copied["a"]).clear()
        assert repr(frame.attrs["micscan"]["skipped"]) == repr(found.info["skipped"])
        assert b"micscan.results" not in pickle.dumps(frame)
        assert pickle.loads(pickle.dumps(frame)).attrs == frame.attrs
        frame.to_parquet(tmp_path / "frame.parquet")
        assert pd.read_parquet(tmp_path / "frame.parquet").attrs == frame.attrs
