"""Riskcore estimates the earthquake risk of road networks.

The names in __all__ are the public Python interface, and later versions keep them working.
Every submodule is private, and may change.
"""

from typing import TYPE_CHECKING, Any

from riskcore._errors import InputError
from riskcore._version import __version__

if TYPE_CHECKING:
    from riskcore._api import (
        Access,
        Appraisal,
        Comparison,
        Plan,
        Run,
        Scenario,
        Study,
        compare,
        load_run,
        load_study,
    )

__all__ = [
    "Access",
    "Appraisal",
    "Comparison",
    "InputError",
    "Plan",
    "Run",
    "Scenario",
    "Study",
    "__version__",
    "compare",
    "load_run",
    "load_study",
]


def __getattr__(name: str) -> Any:
    """Import the interface on first use, as it loads most of the package."""
    if name not in __all__:
        raise AttributeError(f"module 'riskcore' has no attribute '{name}'")
    from riskcore import _api

    return getattr(_api, name)


def __dir__() -> list[str]:
    return __all__
