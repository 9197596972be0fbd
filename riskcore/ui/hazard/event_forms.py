"""This module imports an outside event set, of shaking or of any other intensity."""

import streamlit as st

from riskcore._errors import InputError
from riskcore.hazard.intensities import PERIOD_S
from riskcore.study.edits import with_curves_applied
from riskcore.study.fragility.curves import class_curves
from riskcore.ui import state
from riskcore.ui.editing import editor
from riskcore.ui.fragility.curve_forms import per_state
from riskcore.ui.uploads import file_input
from riskcore.ui.widgets import literal, setting


def event_set_form() -> None:
    """Draw the Event set tab."""
    spec = state.draft().spec
    st.caption(
        "Intensities by event and site, with annual rates. They take the place of the faults."
    )
    file_input(
        "events",
        "Events",
        "OpenQuake's gmf-data, or a table of event_id, annual_rate, a place and intensity.",
    )
    left, right = st.columns(2)
    with left:
        file_input(
            "event_sites",
            "Sites",
            "OpenQuake's sitemesh: needed where the events give site ids alone.",
        )
        setting(
            st.number_input,
            "A bridge takes a site within (km)",
            ("hazard", "site_km"),
            step=0.5,
            format="%g",
        )
    with right:
        file_input("event_rates", "Rates", "event_id and annual_rate, where the events have none.")
        setting(
            st.number_input,
            "Or the years that the set spans",
            ("hazard", "event_years"),
            step=1000.0,
            format="%g",
            help=(
                "For OpenQuake: investigation_time × ses_per_logic_tree_path × the number of"
                " realisations."
            ),
        )
    measure = spec.fragility.intensity_name
    with st.expander(literal(f"The fragility curves take {measure}. For another intensity…")):
        form = editor("another intensity")
        name = form.field(
            st.text_input,
            "The intensity, with its unit",
            "name",
            "" if measure in PERIOD_S else measure,
            placeholder="Flood depth (m)",
        ).strip()
        now = class_curves(spec.fragility).get("")
        medians = per_state(
            form,
            "Every bridge's medians. Fragility can then refine them.",
            "medians",
            (now and now.medians_g) or (1, 2, 3, 4),
            min_value=0.001,
        )
        if st.button("Use these curves"):
            if not name:
                raise InputError("Name the intensity, such as Flood depth (m).")
            state.edit(
                lambda old: with_curves_applied(old, {"medians_g": medians, "beta": 0.6}, name)
            )
