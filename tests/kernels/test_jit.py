"""The cache, tried on a copy of the package with one small kernel."""

import errno
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import numba
import pytest

import micscan
from micscan.kernels import jit, linking

CALLER = """
from micscan.kernels.callee import value
from micscan.kernels.jit import kernel

@kernel
def answer():
    return value()
"""
CALLEE = "from micscan.kernels.jit import routine\n@routine\ndef value():\n    return {}\n"


@pytest.fixture
def kernels(tmp_path):
    source = Path(micscan.__file__).parent
    shutil.copytree(source, tmp_path / "micscan", ignore=shutil.ignore_patterns("__pycache__"))
    folder = tmp_path / "micscan" / "kernels"
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(1))
    return folder


def start(kernels, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", "from micscan.kernels.caller import *; print(answer())"],
        cwd=kernels.parents[1],
        env=environment | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_one_of_several_cold_processes_compiles_and_an_edited_callee_is_noticed(kernels):
    outputs = [process.communicate() for process in [start(kernels) for _ in range(3)]]
    assert [out for out, _ in outputs] == ["1\n"] * 3
    assert sum("compiling" in errors for _, errors in outputs) == 1
    (kernels / "callee.py").write_text(CALLEE.format(2))
    assert start(kernels).communicate()[0] == "2\n"


@pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's cache folder")
def test_kernels_run_when_no_cache_folder_is_writable(kernels):
    blocked = kernels / "__pycache__"
    blocked.touch()  # a file in the way stops even root
    out, errors = start(kernels, XDG_CACHE_HOME=str(blocked), HOME=str(blocked)).communicate()
    assert out == "1\n"
    assert "NUMBA_CACHE_DIR" in errors


def test_without_flock_no_lock_is_taken_that_a_killed_process_could_leave(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "no locks")

    def answer():
        return 1

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(filelock, "FileLock", lambda *_: pytest.fail("a soft lock was taken"))
    assert jit.kernel(answer)() == 1


@pytest.mark.parametrize("name", ["typed_passes.NopythonRewrites", "compiler.Compiler"])
def test_kernels_compile_without_an_internal_name_of_numba(monkeypatch, name):
    build = numba.njit
    build(lambda: 0)()  # Numba imports the rest of itself on first use
    monkeypatch.delattr(f"numba.core.{name}")
    compilers = runpy.run_path(linking.__file__)
    inner = build(**jit._INNER | {"pipeline_class": compilers["ROUTINE_COMPILER"]})(lambda: 7)
    assert build(pipeline_class=compilers["KERNEL_COMPILER"])(lambda: inner())() == 7


def test_a_disabled_compiler_is_named_as_the_cause():
    code = "import micscan; micscan.all_pairs([[i, i % 7] for i in range(30)])"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ended = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert b"MicscanError: micscan needs Numba's compiler" in ended.stderr
