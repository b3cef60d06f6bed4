"""Worker processes on this machine, in a pool that is micscan's own.

joblib has one pool for the whole program. Asking it for workers that are set up differently waits
for all of the caller's own tasks, and then replaces the caller's workers.
"""

import contextlib
import functools
import gc
import itertools
import os
import queue
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

import joblib
import psutil

from micscan.engine.running.parcels import Parcel, WorkerError, open_and_run

_TASKS_PER_WORKER = 4  # sent ahead. It also bounds the results that wait to be taken
_IDLE_SECONDS = 300  # after which a worker ends
_WATCH_SECONDS = 0.2
_SHARED_MEMORY, _ROOMY_BYTES = "/dev/shm", 2 * 10**9
_THREAD_LIMITS = [
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
]

# Between stages and calls a pool rests here, under the id of the process that owns it.
_resting: dict[int, tuple[int, Any]] = {}


def executor() -> Any:
    """The pool class of joblib's copy of loky, or None. joblib does not promise to keep it."""
    try:
        from joblib.externals.loky import ProcessPoolExecutor
    except ImportError:
        return None
    return ProcessPoolExecutor


def run(
    function: Callable[..., Any], job: Parcel, extra: Parcel, tasks: Iterable[Any], count: int
) -> Generator[Any, None, None]:
    """Each task's result, from `count` processes. Closing the generator early kills them."""
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    unsent, running = iter(tasks), 0
    with _temporary_folder(needed=job.path is None) as folder, _pool(count) as pool:
        job, extra = job.stored(folder), extra.stored(folder)
        while True:
            for task in itertools.islice(unsent, _TASKS_PER_WORKER * count - running):
                future = pool.submit(_run_task, function, job, extra, task)
                future.add_done_callback(finished.put)
                running += 1
            if not running:
                return
            try:
                # On Windows a wait with no time-out is deaf to Ctrl-C.
                future = finished.get(timeout=_WATCH_SECONDS)
            except queue.Empty:
                continue
            running -= 1
            yield future.result()


@contextlib.contextmanager
def _pool(count: int) -> Iterator[Any]:
    """A pool that no other thread is using, so that killing it stops only this call."""
    pool = _wake(count) or executor()(
        count,
        timeout=_IDLE_SECONDS,
        initializer=_start_worker,
        initargs=(os.getpid(),),
        env={name: os.environ.get(name, "1") for name in _THREAD_LIMITS},
    )
    try:
        yield pool
    except BaseException as error:
        _kill(pool)
        if isinstance(error, BrokenProcessPool):
            raise WorkerError(
                "A worker process died, perhaps killed for lack of memory.",
                ", if need be with a lower n_jobs (--n-jobs)",
            ) from error
        raise
    if _resting.setdefault(os.getpid(), (count, pool))[1] is not pool:
        _kill(pool)


def _kill(pool: Any) -> None:
    """End a pool at once. Left any unsent task, loky may forget it and then fail to send it."""
    with contextlib.suppress(AttributeError, queue.Empty):
        while True:
            pool._work_ids.get_nowait()
    pool.shutdown(kill_workers=True)


def _wake(count: int) -> Any:
    """The resting pool, if it has this size and nothing has killed one of its workers."""
    size, pool = _resting.pop(os.getpid(), (0, None))
    if pool is not None:
        if size == count:
            with contextlib.suppress(BrokenProcessPool):
                pool.submit(int)
                return pool
        _kill(pool)
    return None


@contextlib.contextmanager
def _temporary_folder(*, needed: bool) -> Iterator[Path | None]:
    """A folder where joblib would put its own, which goes even if this process is killed."""
    if not needed:
        yield None
        return
    with joblib.parallel_config() as config:
        parent = config["temp_folder"]
    if not isinstance(parent, str | os.PathLike):
        parent = os.environ.get("JOBLIB_TEMP_FOLDER")
    if parent:
        os.makedirs(parent := os.path.abspath(os.path.expanduser(parent)), exist_ok=True)
    elif os.access(_SHARED_MEMORY, os.W_OK):
        parent = _SHARED_MEMORY if shutil.disk_usage(_SHARED_MEMORY).free > _ROOMY_BYTES else None
    folder = tempfile.mkdtemp(prefix="micscan-", dir=parent or None)
    _track("register", folder)
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            _track("unregister", folder)


def _track(action: str, folder: str) -> None:
    """Tell loky's tracker, if it still has one. Without it, only a kill leaves the folder."""
    with contextlib.suppress(ImportError, AttributeError):
        from joblib.externals.loky.backend import resource_tracker

        if folder.isascii():  # it takes no other names
            getattr(resource_tracker, action)(folder, "folder")


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and die with it however it dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _run_task(function: Callable[..., Any], job: Parcel, extra: Parcel, task: Any) -> Any:
    _freeze_imports(len(sys.modules))
    return open_and_run(function, job, extra, task)


@functools.cache
def _freeze_imports(_modules: int) -> None:
    """What the imports so far made is here to stay, so no collection need go through it."""
    gc.freeze()


def _watch(parent: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)
