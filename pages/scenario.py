"""The Scenario page: one event, with its outcomes, what to inspect, and what to repair first."""

from functools import partial

import streamlit as st

from riskcore.results.event import SideBySide
from riskcore.ui import state
from riskcore.ui.jobs import cancel_job
from riskcore.ui.navigation import begin_page, stop_for_missing
from riskcore.ui.results import runs
from riskcore.ui.scenario import event_picker as picker
from riskcore.ui.scenario import inspecting
from riskcore.ui.scenario.damage_picker import mark_clicked, pick_reports
from riskcore.ui.scenario.outcomes import kept, show_event
from riskcore.ui.scenario.repairing import USUAL_CREWS, show_repairs
from riskcore.ui.scenario.saved import event_buttons, open_event
from riskcore.ui.widgets import ABOUT, reporting, title

begin_page()
inventory = picker.inventory() or stop_for_missing()
study, results, shaking, factor = state.study(), None, None, None
view = picker.pick_view(has_roads=study is not None)

with st.sidebar:
    with reporting():
        results = runs.results() if study else None
    opened = open_event(partial(picker.usual_event, results))
    saved = opened.event
    event_buttons(opened)
    with reporting():
        shaking = picker.pick_shaking(opened, inventory, results)
    shakes = saved.kind != "known"
    fold = st.expander("Findings", key="findings", on_change="rerun") if shakes else None
    findings_panel, is_marking = fold or st.container(), fold is None or bool(fold.open)
    if study and shakes and view == picker.OUTCOMES:
        with reporting():
            factor = picker.pick_plan(study, results)
    if study and view != picker.INSPECT:
        usual = f"{USUAL_CREWS}" if view == picker.REPAIRS else "No limit"
        opened.setting(
            st.number_input,
            "Repair crews",
            "repair_crews",
            min_value=1,
            max_value=10_000,
            placeholder=usual,
        )
    if study and view == picker.OUTCOMES:
        opened.setting(
            st.number_input,
            "Realisations",
            "realisations",
            min_value=10,
            max_value=2000,
            step=50,
            placeholder="Usual",
        )

if st.session_state.get("scenario_view") != view:
    st.session_state["scenario_view"] = view
    cancel_job("solves")
is_listed = view == picker.INSPECT and shaking is not None
damage, outcomes, found = None, None, None
if study and (shaking or not shakes):
    damage = picker.damage_of(saved, shaking, inventory, with_others=is_listed)
    realise = partial(damage.realise, saved.realisations, crews=saved.repair_crews)
    key = damage, saved.realisations, saved.repair_crews
    outcomes = None if view == picker.REPAIRS else kept(key, realise)
    st.session_state[ABOUT] = {"study": study.spec.name, "event": damage.event.name}
body = st.container()
if shaking and is_listed:
    found = inspecting.listed(
        inventory,
        shaking,
        picker.findings_of(saved, shaking, inventory, damage),
        name=picker.name_of(saved, shaking),
        crews=saved.inspection_crews,
        is_solved=inspecting.has_traffic(outcomes),
    )
if is_marking:
    with findings_panel:
        pick_reports(opened, picker.labels_of(study, found), inventory.ids)

with body:
    if shakes and shaking is None:
        title("Pick an event, or upload a ShakeMap, in the sidebar")
    elif found:
        inspecting.show_list(opened, found, outcomes, is_marking=is_marking)
        if outcomes:
            inspecting.solve_standing(outcomes)
    elif view == picker.INSPECT:
        title("The list of what to inspect needs shaking: choose a ShakeMap or a fault")
    elif damage and view == picker.REPAIRS:
        show_repairs(damage, saved.repair_crews or USUAL_CREWS)
    elif study and outcomes:
        planned = None
        if factor is not None:
            planned = kept((key, factor.tobytes()), partial(realise, factor=factor))
        on_pick = partial(mark_clicked, opened, study.assets.ids) if is_marking else None
        show_event(SideBySide(outcomes, planned), saved.repair_crews, on_pick)
