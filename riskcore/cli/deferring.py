"""This module spares a quick command the parts of NumPy that SciPy imports and never uses."""

import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

import numpy as np

_UNUSED = ("f2py", "testing")  # SciPy's `from numpy import *` loads them, in over 0.1 s


def defer_unused() -> None:
    """Have those parts load only if they are used. Call it before importing SciPy."""
    for name in _UNUSED:
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")):
            assert spec.loader
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
