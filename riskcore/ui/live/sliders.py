"""This module registers a page's sliders, and has the browser watch them."""

import json
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import streamlit as st

from riskcore.ui.live.route import is_served
from riskcore.ui.live.stage import Seat, Stage, Track

_T = TypeVar("_T")
_SEAT, _STAGE = "live_seat", "live_stage"


@lru_cache(maxsize=8)
def _script(name: str) -> str:
    return Path(__file__).with_name(f"{name}.js").read_text(encoding="utf-8")


def mount(name: str, **options: Any) -> None:
    """Put one of this package's scripts on the page, as a component."""
    st.components.v2.component(f"riskcore_{name}", js=_script(name), isolate_styles=False)(
        **options
    )


def current_stage() -> Stage:
    return st.session_state.setdefault(_STAGE, Stage())


def open_stage() -> None:
    """Begin a drawing of a page. The last one serves frames until this one is closed."""
    st.session_state[_STAGE] = Stage()
    with st.container(key="unseen_history"):
        st.html(f"<script>{_script('history')}</script>", unsafe_allow_javascript=True)


def close_stage() -> None:
    """End a drawing of a page, and let its parts follow its sliders."""
    if _SEAT not in st.session_state:
        st.session_state[_SEAT] = Seat()
    seat = st.session_state[_SEAT]
    stage = seat.stage = current_stage()
    if stage.parts and is_served():
        tracks = {key: {"drawn": t.drawn, "step": t.step} for key, t in stage.tracks.items()}
        data = {"token": seat.token, "id": uuid4().hex, "tracks": tracks, "parts": [*stage.parts]}
        with st.container(key="unseen_stage"):
            mount("thumb", key="thumb")
            mount("drag", key="drag", data=json.dumps(data))


def track(key: str, span: Sequence[float], now: Any, change: Callable[[Any, Any], Any]) -> None:
    """Let the page follow an `st.slider`.

    Args:
        key: The slider's.
        span: Its low end, its high end and its step.
        now: Its value: a number, or a pair.
        change: Gives the page's setting with the slider at a value, from the setting and the value.
    """
    is_pair = isinstance(now, tuple)
    low, high, step = span
    current_stage().tracks[key] = Track(
        low,
        high,
        step,
        now if is_pair else (now,),
        lambda setting, thumbs: change(setting, tuple(thumbs) if is_pair else thumbs[0]),
    )


def track_stops(key: str, stops: Sequence[_T], now: _T, change: Callable[[Any, _T], Any]) -> None:
    """Let the page follow an `st.select_slider` over these stops. The rest is as for `track`."""
    span = 0, len(stops) - 1, 1
    track(key, span, stops.index(now), lambda setting, at: change(setting, stops[round(at)]))
