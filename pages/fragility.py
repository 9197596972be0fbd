"""The Fragility page: curves edited, fitted or derived, and the capacity that damage leaves."""

from functools import partial

import streamlit as st

from riskcore.fragility.service import CAPACITY_PRESETS
from riskcore.inputs.fragility.curves import check_curves_are_taken, default_capacity
from riskcore.readers.columns.bridges import CURVES
from riskcore.study.edits import with_curve_table
from riskcore.ui import state
from riskcore.ui.fragility.calibration_forms import calibrate_to_earthquake
from riskcore.ui.fragility.component_forms import from_components
from riskcore.ui.fragility.curve_forms import capacity_form, weights_form
from riskcore.ui.fragility.curve_picker import edit_curves
from riskcore.ui.fragility.fit_forms import fit_to_inspections
from riskcore.ui.navigation import begin_page
from riskcore.ui.retrofit.price_forms import repair_times_form
from riskcore.ui.uploads import uploaded_table
from riskcore.ui.widgets import reporting, setting, show_problems

PRESETS = {
    "wang-jia": "Local streets keep a quarter of the capacity (Wang and Jia)",
    "miller": "Extensive damage closes the road (Miller)",
}

begin_page(editable=True)
draft = state.draft()
spec, bridges = draft.spec.fragility, draft.bridges
with st.container():
    if draft.spec.bridges.file:
        show_problems(draft.remarks["bridges"].problems)
curves_tab, capacity_tab, repair_tab, fit_tab, components_tab, which_tab, upload_tab, past_tab = (
    st.tabs(
        [
            "Curves",
            "Capacity lost",
            "Repair times",
            "Fit to inspections",
            "From components",
            "Which bridges count",
            "Upload curves",
            "Past earthquake",
        ],
        key="fragility_tool",
        on_change="rerun",
    )
)
for tab, show in (
    (fit_tab, fit_to_inspections),
    (components_tab, from_components),
    (past_tab, calibrate_to_earthquake),
):
    if tab.open:
        with tab, reporting():
            show()

with curves_tab, reporting():
    edit_curves()

with capacity_tab, st.columns(2)[0], reporting():
    now_left, is_weighed = default_capacity(spec), not (spec.preset or spec.capacity_left)
    offered = {"": "Both, weighted to suit the network"} | PRESETS
    matching = [name for name, shares in CAPACITY_PRESETS.items() if shares == now_left]
    matching = [""] if is_weighed else matching
    preset = st.radio(
        "Preset",
        offered,
        list(offered).index(matching[0]) if matching else None,
        offered.__getitem__,
        key=f"{state.revision()}.preset",
    )
    if preset is not None and preset not in matching:
        state.set_values(
            {("fragility", "preset"): preset or None, ("fragility", "capacity_left"): None}
        )
    if is_weighed:
        weights_form("capacity", PRESETS)
    else:
        capacity_form(now_left)
    st.caption(
        "This holds for every class and bridge that has no values of its own. "
        "A bridge marked as having no detour closes at extensive damage."
    )

with repair_tab, st.columns(2)[0], reporting():
    repair_times_form()

with which_tab:
    culverts = (bridges.left_out["reason"] == "culvert").sum() if bridges else 0
    setting(
        st.toggle,
        "Include culverts" + (f" ({culverts:,} in the file are left out)" if culverts else ""),
        ("bridges", "include_culverts"),
        help="Buried culverts are seldom damaged by shaking, and Hazus has no class for them.",
    )
    setting(
        st.toggle,
        "Let the weakest bridge on each link stand for all",
        ("bridges", "one_per_link"),
        help="This understates the risk: otherwise every bridge on a link "
        "counts, and the worst damaged governs.",
    )

with upload_tab, st.columns(2)[0], reporting():
    if table := uploaded_table(CURVES, "A table with one row for each class or bridge to edit"):
        if held := state.draft().bridges:
            check_curves_are_taken(table, held.table, spec)
        state.edit(partial(with_curve_table, table=table))
    if spec.classes or spec.bridges:
        st.success(f"Edited so far: {len(spec.classes)} classes, {len(spec.bridges)} bridges.")
