"""Riskcore uses some private parts of its libraries, so it bounds and tests them."""

import tomllib
from importlib.metadata import version

import numpy as np
import pytest
from numba.core.errors import NumbaError
from packaging.requirements import Requirement
from packaging.version import Version
from streamlit.runtime import Runtime
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from riskcore._files import APP_ROOT
from riskcore._kernels import kernel, lean_kernel


@pytest.mark.parametrize("name", ["numba", "streamlit"])
def test_no_minor_version_beyond_the_one_tested_is_allowed(name):
    project = tomllib.loads((APP_ROOT / "pyproject.toml").read_text())["project"]
    (allowed,) = (r.specifier for r in map(Requirement, project["dependencies"]) if r.name == name)
    tested = Version(version(name))
    assert tested in allowed
    assert f"{tested.major}.{tested.minor + 1}" not in allowed


def test_a_lean_kernel_is_compiled_without_numbas_reference_counts():
    def makes_an_array(size):
        return np.ones(size).sum()

    assert kernel(makes_an_array)(3) == 3
    with pytest.raises((NumbaError, RuntimeError), match="NRT"):
        lean_kernel(lambda size: np.ones(size).sum())(3)


def test_streamlit_serves_a_maps_shapes_by_an_address():
    storage = MemoryMediaFileStorage("/media")
    address = MediaFileManager(storage).add(b"[1]", "application/json", "map.key.roads")
    assert isinstance(Runtime.media_file_mgr, property)
    assert storage.get_file(address.rpartition("/")[2]).content == b"[1]"
