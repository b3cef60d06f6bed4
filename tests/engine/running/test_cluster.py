"""Failures on a Dask cluster. Its workers are threads of this process that talk over loopback."""

import contextlib
import os
import subprocess
import sys
import threading

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan.engine.running import remote
from micscan.engine.stages.keeping import in_memory, on_disk
from tests.tables import RELATED as TABLE

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("small_tiles")


@contextlib.contextmanager
def dask(workers, **options):
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, processes=False, **local
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask", **options),
    ):
        yield client


@pytest.mark.parametrize("n_jobs", [-1, None])
def test_a_cluster_of_one_thread_does_the_work(expected, monkeypatch, n_jobs):
    threads, screen = set(), in_memory.screen
    monkeypatch.setattr(
        in_memory, "screen", lambda *args: threads.add(threading.get_ident()) or screen(*args)
    )
    with dask(1):
        assert_frame_equal(micscan.all_pairs(TABLE, n_jobs=n_jobs), expected, check_exact=True)
    assert threads
    assert threading.get_ident() not in threads


def test_a_failed_task_is_named_and_the_folder_resumes(expected, monkeypatch, tmp_path):
    with dask(2):
        with monkeypatch.context() as patch:
            patch.setattr(on_disk, "write_pairs", lambda *_: 1 / 0)
            with pytest.raises(micscan.MicscanError, match=r"ZeroDivisionError.*resume"):
                micscan.scan(TABLE, tmp_path)
        assert_frame_equal(micscan.scan(TABLE, tmp_path).to_pandas(), expected, check_dtype=False)


def test_a_worker_of_another_release_is_named(monkeypatch):
    monkeypatch.setattr("micscan._version.__version__", "0.0.9")
    with dask(2), pytest.raises(micscan.MicscanError, match=r"worker on .* has micscan 0\.0\.9"):
        micscan.all_pairs(TABLE)


def test_a_worker_that_cannot_import_micscan_is_named(tmp_path):
    (tmp_path / "micscan.py").write_text("import absent_library")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with dask(0) as client:
        command = ["dask", "worker", client.scheduler.address, *local, "--no-nanny"]
        with subprocess.Popen(
            [sys.executable, "-m", *command],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            stderr=subprocess.DEVNULL,
        ) as worker:
            try:
                client.wait_for_workers(1)
                with pytest.raises(micscan.MicscanError, match=r"import micscan.*absent_library"):
                    micscan.scan(TABLE, tmp_path / "out")
            finally:
                worker.kill()


def test_all_pairs_outlives_every_worker_that_held_its_data(expected, monkeypatch):
    receive, replaced = in_memory.InMemory.receive, []

    def replace_the_workers(*arguments):
        if not replaced:
            replaced.extend(client.cluster.workers.values())
            for worker in replaced:
                client.sync(worker.close, executor_wait=False)
            client.cluster.scale(4)
        receive(*arguments)

    monkeypatch.setattr(in_memory.InMemory, "receive", replace_the_workers)
    with dask(2) as client:
        assert_frame_equal(micscan.all_pairs(TABLE), expected, check_exact=True)
    assert len(replaced) == 2


def test_a_cluster_without_workers_is_an_error():
    with (
        dask(0, wait_for_workers_timeout=0.1),
        pytest.raises(micscan.MicscanError, match="no workers"),
    ):
        micscan.all_pairs(TABLE)


def test_shared_arrays_are_unpacked_writable_and_without_a_copy():
    arrays = [np.arange(3, dtype=np.int8), np.zeros(0), np.arange(6.0).reshape(2, 3).T]
    packed = remote.pack(arrays)
    for array, back in zip(arrays, remote.unpack(packed), strict=True):
        np.testing.assert_array_equal(back, array, strict=True)
        assert back.flags.writeable
        assert back.flags.aligned
    assert np.shares_memory(back, np.frombuffer(packed, np.uint8))


def test_a_comparison_on_a_cluster_is_the_same(tmp_path):
    options = {"groups": list(np.arange(len(TABLE)) % 2), "compare_to": 0, "fdr": None}
    alone = micscan.all_pairs(TABLE, n_jobs=1, **options)
    with dask(2):
        assert_frame_equal(micscan.all_pairs(TABLE, **options), alone)
        assert_frame_equal(micscan.scan(TABLE, tmp_path / "out", **options).to_pandas(), alone)
