"""The Scenario page's choices: the view, the event's shaking, and the plan."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import streamlit as st

from riskcore._arrays import Floats
from riskcore._errors import InputError, Message, counted
from riskcore._numbers import money
from riskcore.charts.wording import headline
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.reports import Report
from riskcore.inputs.hazard.groups import BACKGROUND
from riskcore.inputs.load import Draft, Study
from riskcore.inputs.options import build_options
from riskcore.results.cautions import distinct
from riskcore.results.event import Event, EventDamage, riskiest_event
from riskcore.results.inspections import Findings, Inspections, Inventory
from riskcore.results.standing import breaches, stale_words
from riskcore.simulation.earthquakes import Earthquakes, earthquakes_of
from riskcore.simulation.proposal import source_shares
from riskcore.study.decision import AIM
from riskcore.study.events import SavedEvent
from riskcore.ui import state
from riskcore.ui.results import view
from riskcore.ui.results.runs import Results
from riskcore.ui.results.sliders import ask_target
from riskcore.ui.retrofit.budget import searched_plan
from riskcore.ui.scenario.damage_picker import reports_of
from riskcore.ui.scenario.saved import OpenEvent, widget_key
from riskcore.ui.scenario.shakemaps import about_map, pick_shakemap
from riskcore.ui.widgets import literal, show_warnings

OUTCOMES, INSPECT, REPAIRS = "outcomes", "inspect", "repairs"
_VIEWS = {OUTCOMES: "Outcomes", INSPECT: "Inspect first", REPAIRS: "Repair first"}
_SHOW = "show"  # in the address
_KINDS = {
    "fault": "On a fault",
    "set": "From the event set",
    "curve": "From the risk curve",
    "shakemap": "A ShakeMap",
    "known": "Known damage or closures",
}
_CURRENT = "The Retrofit page's"
_MOST_BY_NAME = 1000

_on_fault = lru_cache(maxsize=8)(EventDamage.on_fault)
_of_event_set = lru_cache(maxsize=4)(EventDamage.of_event_set)


def persistent(name: str) -> dict[str, Any]:
    """Return the options with which a widget survives page changes."""
    return {"key": widget_key(name), "persist_state": "session"}


@lru_cache(maxsize=2)
def _inventory(draft: Draft, folder: Path, study: Study | None) -> Inventory:
    return Inventory(draft, folder, study) if study else Inventory.of(draft, folder)


def inventory() -> Inventory | None:
    """Return the open study's structures, or None if not even its bridges can be read."""
    found = _inventory(state.draft(), state.current().folder, state.study())
    try:
        return found if found.leading else None
    except InputError:
        return None


def pick_view(*, has_roads: bool) -> str:
    """Ask which part of the page to show. A study that is not ready to simulate has one."""
    if not has_roads:
        return INSPECT
    asked, key = st.query_params.get(_SHOW), widget_key(_SHOW)
    st.session_state.setdefault(key, asked if asked in _VIEWS else OUTCOMES)
    chosen = st.segmented_control(
        "View",
        _VIEWS,
        required=True,
        format_func=_VIEWS.__getitem__,
        label_visibility="collapsed",
        **persistent(_SHOW),
    )
    st.query_params[_SHOW] = chosen
    return str(chosen)


def _is_ready(results: Results | None) -> bool:
    return bool(results and results.up_to_date and results.is_settled())


def usual_event(results: Results | None) -> SavedEvent:
    """Return the study's own ShakeMap, or else the earthquake that brings the most risk."""
    study = state.study()
    if study is None or study.spec.shakemap.file:
        own = state.draft().spec.shakemap.file
        return SavedEvent(kind="shakemap").but(
            **about_map(state.current().folder / own) if own else {}
        )
    if not study.hazard.rupture_sources:
        return SavedEvent(kind="set", outside_id=next(iter(study.hazard.named_events())))
    groups = _groups_by_harm(earthquakes_of(study))
    riskiest = results and _is_ready(results) and riskiest_event(view.case_results(results.run))
    if riskiest and riskiest.event.group in groups:
        return SavedEvent(fault=riskiest.event.group, magnitude=round(riskiest.event.magnitude, 1))
    return SavedEvent(fault=groups[0])


def pick_shaking(opened: OpenEvent, structures: Inventory, results: Results | None) -> Event | None:
    """Ask for the event's shaking. Return None if it has none, or none yet."""
    kind, study = opened.event.kind, state.study()
    if study is None:
        if kind != "shakemap":
            st.button("Start from a ShakeMap", on_click=lambda: opened.set(kind="shakemap"))
        return pick_shakemap(opened, structures) if kind == "shakemap" else None
    earthquakes, named = earthquakes_of(study), list(study.hazard.named_events())
    lacking = {"fault": not study.hazard.rupture_sources, "set": not named}
    offered = [own for own in _KINDS if own == kind or not lacking.get(own)]
    opened.setting(st.radio, "Event", "kind", options=offered, format_func=_KINDS.__getitem__)
    if kind in ("shakemap", "known"):
        return pick_shakemap(opened, structures) if kind == "shakemap" else None
    if lacking.get(kind):
        raise InputError("The study no longer has such an event. Pick another kind.")
    if kind == "fault":
        return _on_a_fault(opened, earthquakes)
    if kind == "curve":
        return _from_the_curve(earthquakes, results)
    options = dict.fromkeys([*named[:2000], opened.event.outside_id or named[0]])
    chosen = opened.setting(
        st.selectbox,
        "Which event",
        "outside_id",
        options=options,
        usual=named[0],
        help="Strongest first.",
    )
    return _of_event_set(earthquakes, chosen).event


def name_of(saved: SavedEvent, shaking: Event) -> str:
    return saved.name or (saved.map_title if saved.kind == "shakemap" else "") or shaking.name


@lru_cache(maxsize=8)
def _damage(
    earthquakes: Earthquakes,
    shaking: Event | None,
    name: str,
    reports: tuple[tuple[str, Report], ...],
    others: Assets | None,
) -> EventDamage:
    found = EventDamage(earthquakes, shaking) if shaking else None
    if reports or others or not found:
        found = EventDamage.of_reports(earthquakes, dict(reports), found, others)
    known = f", with {counted(len(reports), 'finding')}" if reports and shaking else ""
    return replace(found, event=replace(found.event, name=name + known)) if name else found


def damage_of(
    saved: SavedEvent, shaking: Event | None, structures: Inventory, *, with_others: bool
) -> EventDamage:
    """Return the event with its findings. The rest of the inventory is read only if needed."""
    assert structures.earthquakes is not None
    is_wider = saved.findings.keys() - set(structures.leading.ids)
    others = structures.others if shaking and (with_others or is_wider) else None
    name = name_of(saved, shaking) if shaking else saved.name
    return _damage(structures.earthquakes, shaking, name, tuple(reports_of(saved).items()), others)


@lru_cache(maxsize=4)
def _findings(
    structures: Inventory, shaking: Event, reports: tuple[tuple[str, Report], ...]
) -> Findings:
    return structures.findings(shaking, dict(reports))


def findings_of(
    saved: SavedEvent, shaking: Event, structures: Inventory, damage: EventDamage | None
) -> Findings:
    """Return what the findings say of every structure."""
    if damage and damage.event.findings is not None:
        return damage.event.findings
    return _findings(structures, shaking, tuple(reports_of(saved).items()))


def labels_of(study: Study | None, found: Inspections | None) -> dict[str, str]:
    """Return the bridges to offer by name: the study's, and the first of any list."""
    rows = found.table[:_MOST_BY_NAME].itertuples() if found else ()
    labels = {str(row.bridge_id): f"{row.name} ({row.bridge_id})" for row in rows}
    return labels | dict(zip(study.assets.ids, study.assets.labels, strict=True) if study else ())


@lru_cache(maxsize=4)
def _groups_by_harm(earthquakes: Earthquakes) -> list[str]:
    """Order the groups of sources, with mapped faults before those that may be anywhere."""
    shares, hazard = source_shares(earthquakes, earthquakes.baseline), earthquakes.hazard
    groups = dict.fromkeys(source.group_name for source in hazard.rupture_sources.values())
    return sorted(groups, key=lambda name: (name == BACKGROUND, -shares[hazard.groups[name]].sum()))


def _on_a_fault(opened: OpenEvent, earthquakes: Earthquakes) -> Event:
    groups, saved = _groups_by_harm(earthquakes), opened.event
    group = opened.setting(
        st.selectbox,
        "Fault",
        "fault",
        options=dict.fromkeys([*groups, saved.fault or groups[0]]),
        usual=groups[0],
        resets=("magnitude",),
        help="Or another source. Those that do the most damage come first.",
    )
    top = min(round((earthquakes.hazard.span(group) or (0, 7))[1], 1), 9.5)
    ends = [max(min(5.0, top - 0.5), 4.0), min(top + 0.2, 9.5), saved.magnitude or top]
    magnitude = opened.setting(
        st.slider,
        "Magnitude",
        "magnitude",
        min_value=min(ends),
        max_value=max(ends),
        usual=top,
        step=0.1,
        format="%.1f",
    )
    along = opened.setting(
        st.slider,
        "Position along the fault",
        "position",
        min_value=0,
        max_value=100,
        step=5,
        format="%d%%",
    )
    return _on_fault(earthquakes, group, magnitude, along / 100).event


def _from_the_curve(earthquakes: Earthquakes, results: Results | None) -> Event:
    if results is None or not _is_ready(results):
        raise InputError(
            Message(
                "The study has no finished run yet. Simulate it, or pick another kind of event.",
                is_next_step=True,
            )
        )
    ask_target(results.run)
    case_results = view.case_results(results.run)
    st.caption(
        literal(
            f"{headline(case_results.estimate)}. This is a sampled event of about that harm,"
            " with its own shaking. Realisation 1 is that very sample."
        )
    )
    scale = case_results.estimate.weights.what_if.fragility_scale
    if scale != results.run.earthquakes.baseline.fragility_scale:
        st.caption(
            f"Explore's bridge strength of × {scale:g} shows here as weaker or stronger shaking."
        )
    key = (
        case_results.estimate.weights.run.key,
        case_results.case.model_dump_json(include={"sliders", *AIM}),
    )
    if st.session_state.get(slot := widget_key("sampled"), [None])[0] != key:
        st.session_state[slot] = key, EventDamage.of_curve(earthquakes, case_results).event
    return st.session_state[slot][1]


def pick_plan(study: Study, results: Results | None) -> Floats | None:
    """Ask for a plan to compare with, and return its factors, or None if it is turned off."""
    spec, ready = state.draft().spec, _is_ready(results)
    cases = {f"Pinned: {case.name}": case for case in spec.case if case.plan}
    choices = [_CURRENT, *cases] if ready else list(cases)
    help_text = (
        "The same event, with and without it." if choices else "Plans come from a finished run."
    )
    if (
        not st.toggle(
            "With a retrofit plan", disabled=not choices, help=help_text, **persistent("with_plan")
        )
        or not choices
    ):
        return None
    chosen = st.selectbox("Plan", choices, **persistent("plan")) if len(choices) > 1 else choices[0]
    options = build_options(spec.retrofit, study.assets, study.spec.money)
    if chosen == _CURRENT and results:
        if (plan := searched_plan(view.case_results(results.run))) is None:
            return None
    else:
        plan = options.plan_of(cases[chosen].plan)
        lost = [f"that for {own}" for own in options.not_on_offer(cases[chosen].plan)]
        show_warnings(
            distinct(breaches(options, plan, cases[chosen].budget), [stale_words([], lost)])
        )
    st.caption(
        literal(
            f"{money(options.cost_of(plan), options.currency)} on"
            f" {options.bridges.counted(plan > 0)}."
        )
    )
    return options.factors_of(plan)
