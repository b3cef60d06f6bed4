"""What Windows does differently, imitated on any system. `make test-windows` has the real thing."""

import _thread
import os
import signal
import sys
import threading
from types import SimpleNamespace

import duckdb
import numpy as np
import pytest

from micscan import MicscanError, _paths
from micscan.results.exports.files import replacing
from micscan.results.queries.database import fetched
from micscan.significance import shuffling, tails


class NarrowNumpy:
    """NumPy whose ranges default to 32 bits, as they do on Windows before NumPy 2."""

    def __getattr__(self, name):
        return getattr(np, name)

    def arange(self, *ends, dtype=None):
        found = np.arange(*ends, dtype=dtype)
        return found.astype(np.int32) if dtype is None and found.dtype.kind == "i" else found


def test_nulls_stay_apart_with_narrow_integers(monkeypatch):
    monkeypatch.setattr(tails, "np", NarrowNumpy())
    steps, asked = np.arange(999, dtype=np.int64), np.array([500], np.int64)
    low, high = tails.read_tails([steps, steps + 300], [asked, asked])
    assert (low.p[0], high.p[0]) == (0.5, 0.8)


def test_picks_among_many_places_are_even_with_narrow_integers(monkeypatch):
    monkeypatch.setattr(shuffling, "np", NarrowNumpy())
    assert shuffling.evenly(2_000_000, 1000).tolist() == list(range(1000, 2_000_000, 2000))


def test_ctrl_c_that_ends_no_wait_still_stops_a_query():
    """`interrupt_main` only leaves word for the main thread, which is all that Windows does."""
    endless = "SELECT sum(hash(i)) FROM range(100_000_000_000_000) AS numbers(i)"
    previous, hung = signal.signal(signal.SIGINT, signal.default_int_handler), []
    with duckdb.connect(config={"threads": 1}) as database:
        ctrl_c = threading.Timer(0.3, _thread.interrupt_main)
        rescue = threading.Timer(60, lambda: (hung.append(True), database.interrupt()))
        try:
            rescue.start()
            ctrl_c.start()
            with pytest.raises(KeyboardInterrupt):
                next(fetched(database, endless, 1))
        finally:
            ctrl_c.cancel()
            rescue.cancel()
            signal.signal(signal.SIGINT, previous)
    assert not hung


@pytest.mark.parametrize(
    ("platform", "typed"),
    [
        ("linux", r"""a=1 'cell type' '5" disc' 'a\"b' ''"""),
        ("win32", r'''a=1 "cell type" "5"" disc" "a\\""b" ""'''),
    ],
)
def test_names_in_a_message_are_quoted_for_the_systems_shell(monkeypatch, platform, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        shown = _paths.for_shell("a=1", "cell type", '5" disc', r"a\"b", "")
    assert shown == typed


def test_a_file_that_another_program_holds_is_kept_and_explained(monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    scan = SimpleNamespace(path=tmp_path / "scan", manifest=SimpleNamespace(own_files=()))
    (path := tmp_path / "pairs.csv").write_text("old")
    monkeypatch.setattr(_paths, "_RENAME_PAUSES", ())
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(MicscanError, match="Close it in any"), replacing(path, scan) as draft:
        draft.write_text("new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
