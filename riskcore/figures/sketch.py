"""This module builds charts without Plotly's checks, which take longer than a frame of a drag."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import plotly.graph_objects as go

_SKETCHING = ContextVar("sketching", default=False)
_WHOLE_NAMES = ("error_x", "error_y", "paper_bgcolor", "plot_bgcolor")


class Sketch:
    """A sketch takes the calls of a Plotly figure that the charts use, and only records them."""

    def __init__(self) -> None:
        self.data: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {}

    def add_scatter(self, **trace: Any) -> "Sketch":
        self.data.append(_merged({"type": "scatter"}, trace))
        return self

    def add_bar(self, **trace: Any) -> "Sketch":
        self.data.append(_merged({"type": "bar"}, trace))
        return self

    def add_annotation(self, **annotation: Any) -> "Sketch":
        self.layout.setdefault("annotations", []).append(_merged({}, annotation))
        return self

    def add_vline(self, x: float, line: Mapping[str, Any]) -> "Sketch":
        ends = {"x0": x, "x1": x, "xref": "x", "y0": 0, "y1": 1, "yref": "y domain"}
        self.layout.setdefault("shapes", []).append({"type": "line", "line": line, **ends})
        return self

    def update_layout(self, **layout: Any) -> "Sketch":
        _merged(self.layout, layout)
        return self

    def update_xaxes(self, **axis: Any) -> "Sketch":
        return self._update_axes("xaxis", axis)

    def update_yaxes(self, **axis: Any) -> "Sketch":
        return self._update_axes("yaxis", axis)

    def _update_axes(self, first: str, axis: Mapping[str, Any]) -> "Sketch":
        names = {first, *(name for name in self.layout if name.startswith(first))}
        return self.update_layout(**dict.fromkeys(sorted(names), axis))


def _merged(target: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Update the target as Plotly would, where `line_color` means the line's color."""
    for name, value in changes.items():
        if "_" in name and name not in _WHOLE_NAMES:
            name, _, inner = name.partition("_")
            value = {inner: value}
        if name == "title" and isinstance(value, str):
            value = {"text": value}
        if isinstance(value, Mapping):
            _merged(target.setdefault(name, {}), value)
        elif value is None:
            target.pop(name, None)
        else:
            target[name] = value
    return target


@contextmanager
def sketching() -> Iterator[None]:
    """Have `new_figure` give sketches, in this thread."""
    before = _SKETCHING.set(True)
    try:
        yield
    finally:
        _SKETCHING.reset(before)


def new_figure() -> go.Figure:
    """Return an empty Plotly figure or, while `sketching`, a sketch that stands in for one."""
    return Sketch() if _SKETCHING.get() else go.Figure()


def chart_spec(figure: go.Figure | Sketch) -> dict[str, Any]:
    """Return a chart's data and layout for plotly.js, as plain values with None for a gap."""
    data, layout = figure.data, figure.layout
    if isinstance(figure, go.Figure):
        data, layout = [trace.to_plotly_json() for trace in data], figure.layout.to_plotly_json()
    return _plain({"data": data, "layout": {k: layout[k] for k in layout if k != "template"}})


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
