"""Scans as real processes: killed, interrupted, and spread over a Dask cluster on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time

import joblib
import psutil
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan.engine.running import processes
from tests import tables

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
PATIENCE = 180  # seconds; a cold worker may have to compile
TILE_SECONDS = 0.1
# The program, with tiles that suit a small table, and workers however small it is.
MICSCAN = f"""
from micscan.cli import run
from micscan.engine.jobs import tiles
from micscan.engine.running import scheduler
tiles._TILE_SECONDS, scheduler._SECONDS_WORTH_A_POOL = {TILE_SECONDS}, 0
raise SystemExit(run())
"""


@pytest.fixture(autouse=True)
def same_tiles(monkeypatch):
    monkeypatch.setattr("micscan.engine.jobs.tiles._TILE_SECONDS", TILE_SECONDS)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A table of some tiles and a second, with enough gaps to need the slower kernel."""
    table = tables.noise(300, 500)
    table.iloc[:, :60] = tables.mixed(300, 60, kinds=["continuous"])
    table.iloc[0] = None
    path = tmp_path_factory.mktemp("input") / "table.parquet"
    table.to_parquet(path)
    return path


@pytest.fixture(scope="module")
def expected(source, tmp_path_factory):
    return micscan.scan(source, tmp_path_factory.mktemp("calm"), n_jobs=1).to_pandas()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def has_tiles(out):
    return lambda: any((out / "work" / "tiles").glob("*.npz"))


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextlib.contextmanager
def running(program, *arguments):
    ours = program == "micscan"
    process = subprocess.Popen(
        [sys.executable, *(["-c", MICSCAN] if ours else ["-m", program]), *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE if ours else subprocess.DEVNULL,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    with process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("blow", ["kill the parent", "kill a worker", "Ctrl-C"])
def test_a_stopped_scan_leaves_no_worker_and_resumes(source, expected, tmp_path, blow):
    with running("micscan", "scan", source, "-o", tmp_path, "--n-jobs", 2) as process:
        wait_for(has_tiles(tmp_path))
        children = psutil.Process(process.pid).children()
        if blow == "kill the parent":
            process.kill()
        elif blow == "kill a worker":
            next(child for child in children if "LokyProcess" in str(child.cmdline())).kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        wait_for(lambda: all(map(is_gone, children)))
        errors = process.communicate()[1]
    if blow != "kill the parent":
        assert process.returncode == (130 if blow == "Ctrl-C" else 2)
        assert "again" in errors
        assert "Traceback" not in errors
    with pytest.raises(micscan.MicscanError):
        micscan.open_scan(tmp_path)
    assert_frame_equal(micscan.scan(source, tmp_path, n_jobs=1).to_pandas(), expected)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers. Gives the client and the workers, of which a test kills one."""
    distributed = pytest.importorskip("distributed")
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(
            running("dask", "scheduler", *local, "--port", 0, "--scheduler-file", file)
        )
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        command = ["dask", "worker", address, *local, "--nthreads", 1, "--no-nanny"]
        workers = [stack.enter_context(running(*command)) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
            yield client, workers


def test_a_cluster_gives_the_local_result_though_a_worker_dies(source, expected, cluster, tmp_path):
    client, workers = cluster
    address = client.scheduler.address
    with joblib.parallel_config(backend="dask"):
        assert_frame_equal(micscan.all_pairs(source), expected, check_dtype=False, check_exact=True)
    assert list(client.run(eval, "'micscan' in __import__('sys').modules").values()) == [True] * 2
    with running("micscan", "scan", source, "-o", tmp_path, "--scheduler", address) as process:
        wait_for(has_tiles(tmp_path))
        workers[0].kill()
        errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 0, errors
    assert_frame_equal(micscan.open_scan(tmp_path).to_pandas(), expected, check_exact=True)


def test_workers_that_cannot_see_the_folder_say_so(cluster, tmp_path, monkeypatch):
    # To a worker, a folder that it does not mount is a folder in which nothing has been written.
    monkeypatch.setattr(joblib, "dump", lambda *_: None)
    with (
        joblib.parallel_config(backend="dask"),
        pytest.raises(micscan.MicscanError, match="cannot see the scan's folder") as caught,
    ):
        micscan.scan(tables.noise(30, 5), tmp_path)
    assert str(tmp_path) in str(caught.value)


def test_stopping_with_tasks_still_unsent_is_quiet(monkeypatch):
    """Quick tasks keep making room in the pool's queue, which is when it would send another."""
    raised = []
    monkeypatch.setattr(threading, "excepthook", raised.append)
    with contextlib.suppress(KeyboardInterrupt), processes._pool(2) as pool:
        [pool.submit(int) for _ in range(5000)][50].result()
        raise KeyboardInterrupt
    assert not raised
