"""Compiled kernels are kept on disk, and never outlive their source."""

import os
import subprocess
import sys

import pytest

from riskcore._files import APP_ROOT

INNER = """from riskcore._kernels import kernel
@kernel
def inner(x):
    return x + {}
"""
OUTER = """from riskcore._kernels import kernel
from inner import inner
@kernel
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)
    return tmp_path


def call(folder, **environment):
    """Return outer(3) from a new process, and whether that read it from the disk."""
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", "from outer import outer; print(outer(3))"],
        cwd=folder,
        env=inherited | {"PYTHONPATH": str(APP_ROOT), "NUMBA_DEBUG_CACHE": "1"} | environment,
        text=True,
    )
    return int(printed.splitlines()[-1]), "data loaded" in printed


def test_a_kernel_is_compiled_again_when_one_that_it_calls_has_changed(folder):
    assert call(folder) == (8, False)
    assert call(folder) == (8, True)
    (folder / "inner.py").write_text(INNER.format(2))
    assert call(folder) == (10, False)


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is moved by XDG_CACHE_HOME")
def test_kernels_work_where_the_package_or_even_the_users_cache_cannot_be_written(folder):
    (folder / "__pycache__").touch()  # a file in the folder's place stops even root
    assert call(folder, XDG_CACHE_HOME=str(folder / "cache")) == (8, False)
    assert list((folder / "cache").rglob("outer*.nbc"))
    assert call(folder, XDG_CACHE_HOME=str(folder / "__pycache__")) == (8, False)
