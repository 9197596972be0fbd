"""A caller's plain values as the package takes them, and its cautions as plain text."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from riskcore.study.schema import Sliders
from riskcore.study.sliders import parse_settings

if TYPE_CHECKING:
    pass

Settings = Mapping[str, Any] | None


def as_sliders(settings: Settings) -> Sliders:
    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return ",".join(f"{name}:{weight}" for name, weight in value.items())
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)

    return parse_settings(f"{key}={text(value)}" for key, value in (settings or {}).items())


def as_path(given: str | Path | None) -> Path | None:
    return None if given is None else Path(given)


def as_list(at: float | Iterable[float]) -> list[float]:
    return list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]


def plain(cautions: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(str, cautions))


def warned(table: pd.DataFrame, cautions: Iterable[str]) -> pd.DataFrame:
    table.attrs["warnings"] = list(plain(cautions))
    return table
