"""This module takes a study's critical places, and the time in which people must reach one."""

import streamlit as st

from riskcore.study.access.places import Places, kind_words
from riskcore.ui import state
from riskcore.ui.uploads import file_input
from riskcore.ui.widgets import literal, setting

_SLACK = 1.4  # a limit this many times today's usual time is seldom passed


def ask_for_places() -> None:
    """Show the upload of critical places and, once there are some, their time limit.

    Any page may show it. A finished run takes new places with no new simulation.
    """
    left, right = st.columns(2)
    with left:
        file_input(
            "places",
            "Critical places",
            "Hospitals and the like: a table with name, kind, lon and lat, a GIS layer, or an"
            " OpenStreetMap extract.",
        )
    if places := state.draft().places:
        with right:
            time_limit(places)


def time_limit(places: Places, kind: str | None = None) -> None:
    """Show the time in which people must reach a place, and offer a tighter one if it is slack."""
    setting(
        st.number_input,
        "People must reach one within (minutes)",
        ("places", "within_min"),
        min_value=min(1.0, places.within_min),
        step=5.0,
        format="%g",
    )
    kind = kind or first_kind(places)
    if places.within_min >= _SLACK * (usual := places.usual_min(kind)):
        st.caption(
            f"Most people reach the nearest {literal(kind_words(kind))} within {usual:g} minutes"
            f" today, so few detours will pass {places.within_min:g}."
        )
        if st.button(f"Use {usual:g} minutes"):
            state.set_values({("places", "within_min"): usual})


def first_kind(places: Places) -> str:
    """Return the kind of place to show first."""
    return "hospital" if "hospital" in places.kinds else places.kinds[0]
