"""The Scenario page's sidebar, which picks the event and the plan."""

from collections.abc import Hashable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import streamlit as st

from riskcore._arrays import Floats
from riskcore._errors import InputError, Message
from riskcore._numbers import money
from riskcore.charts.wording import headline
from riskcore.importing.downloads.services import USGS_EVENTS
from riskcore.importing.downloads.usgs import fetch_shakemap
from riskcore.inputs.options import build_options
from riskcore.readers.containers import to_zip
from riskcore.results.cautions import distinct
from riskcore.results.event import EventDamage
from riskcore.results.standing import breaches, stale_words
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.proposal import source_shares
from riskcore.study.decision import AIM
from riskcore.ui import state
from riskcore.ui.fetching import fetch_file
from riskcore.ui.results import view
from riskcore.ui.results.runs import Results
from riskcore.ui.results.sliders import ask_target
from riskcore.ui.retrofit.budget import searched_plan
from riskcore.ui.scenario.damage_picker import pick_reports
from riskcore.ui.widgets import literal, show_warnings

_FAULT = "On a fault"
_EVENT = "From the event set"
_CURVE = "From the risk curve"
_SHAKEMAP = "A ShakeMap"
_KNOWN = "Known damage or closures"
_CURRENT = "The Retrofit page's"


def persistent(name: str) -> dict[str, Any]:
    """Return the options with which a widget survives page changes."""
    return {"key": f"scenario.{state.current().key}.{name}", "persist_state": "session"}


def pick_event(
    earthquakes: Earthquakes, results: Results | None
) -> tuple[Hashable, EventDamage] | None:
    """Ask for an event. Return a key that identifies it, and the event; or None for none yet."""
    hazard = earthquakes.hazard
    named = list(hazard.named_events())
    offered = {_FAULT: hazard.rupture_sources, _EVENT: named, _CURVE: True, _SHAKEMAP: True}
    offered[_KNOWN] = True
    kind = st.radio("Event", [kind for kind, has in offered.items() if has], **persistent("kind"))
    if kind == _FAULT:
        return _on_a_fault(earthquakes)
    if kind == _SHAKEMAP:
        picked = _from_shakemap(earthquakes)
        help_text = "Inspected bridges take their known state, and the map decides the others."
        if picked and st.toggle("With known damage", help=help_text, **persistent("with_known")):
            return _with_reports(earthquakes, *picked)
        return picked
    if kind == _KNOWN:
        return _with_reports(earthquakes, _KNOWN, None)
    if kind == _CURVE:
        return _from_the_curve(earthquakes, results)
    chosen = st.selectbox(
        "Which event", named[:2000], help="The strongest come first.", **persistent("event")
    )
    return chosen, EventDamage.of_event_set(earthquakes, chosen)


def _with_reports(
    earthquakes: Earthquakes, key: Hashable, event: EventDamage | None
) -> tuple[Hashable, EventDamage]:
    reports = pick_reports(earthquakes.study.assets)
    return (key, tuple(reports.items())), EventDamage.of_reports(earthquakes, reports, event)


@lru_cache(maxsize=4)
def _groups_by_harm(earthquakes: Earthquakes) -> list[str]:
    shares, hazard = source_shares(earthquakes, earthquakes.baseline), earthquakes.hazard
    groups = dict.fromkeys(source.group_name for source in hazard.rupture_sources.values())
    return sorted(groups, key=lambda name: -shares[hazard.groups[name]].sum())


def _on_a_fault(earthquakes: Earthquakes) -> tuple[Hashable, EventDamage]:
    group = st.selectbox(
        "Fault",
        _groups_by_harm(earthquakes),
        help="Or another source. Those that do the most damage come first.",
        **persistent("fault"),
    )
    top = min(round((earthquakes.hazard.span(group) or (0, 7))[1], 1), 9.5)
    magnitude = st.slider(
        "Magnitude", min(5.0, top - 0.5), min(top + 0.2, 9.5), top, 0.1, "%.1f",
        **persistent(f"magnitude.{group}"),
    )  # fmt: skip
    along = st.slider("Position along the fault", 0, 100, 50, 5, "%d%%", **persistent("position"))
    return (group, magnitude, along), EventDamage.on_fault(
        earthquakes, group, magnitude, along / 100
    )


def _from_the_curve(
    earthquakes: Earthquakes, results: Results | None
) -> tuple[Hashable, EventDamage]:
    if results is None or not results.up_to_date or not results.is_settled():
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
    return key, EventDamage.of_curve(earthquakes, case_results)


@lru_cache(maxsize=4)
def _read(
    earthquakes: Earthquakes, path: Path, uncertain: bool, magnitude: float | None
) -> EventDamage:
    """Read a ShakeMap. Its path names it by its content."""
    return EventDamage.of_shakemap(earthquakes, path, uncertain, magnitude)


def uploaded_shakemap(key: str) -> Path | None:
    """Ask for a ShakeMap's files, and return the last given, which the session keeps by `key`."""
    copy, own = state.current(), state.draft().spec.shakemap.file
    key = f"{key}.{own}"  # one that is fetched takes the place of any upload
    with st.container(key="shakemap_upload"):
        uploads = st.file_uploader(
            "ShakeMap: grid.xml with its uncertainty.xml, or the rasters",
            accept_multiple_files=True,
            key=f"{key}.files",
            help=(
                "From a USGS event page. The rasters are the raster.zip, or its .flt and .hdr"
                " files."
            ),
        )
    if uploads:
        files = {upload.name: upload.getvalue() for upload in uploads}
        name, content = (
            next(iter(files.items())) if len(files) == 1 else ("upload.zip", to_zip(files))
        )
        st.session_state[key] = copy.folder / copy.add_file(name, content)
    return st.session_state.get(key) or (copy.folder / own if own else None)


def _from_shakemap(earthquakes: Earthquakes) -> tuple[Hashable, EventDamage] | None:
    with st.form("shakemap_id", border=False):
        event = st.text_input(
            "USGS event id",
            placeholder="ci3144585",
            help="It ends the address of the earthquake's page at USGS. Northridge's is ci3144585.",
        )
        is_asked = st.form_submit_button("Fetch its ShakeMap", icon=":material/cloud_download:")
    work = partial(fetch_shakemap, event) if is_asked else None
    fetch_file("shakemap", USGS_EVENTS, "up to tens of MB", work)
    if (path := uploaded_shakemap(persistent("shakemap")["key"])) is None:
        return None
    uncertain = st.toggle("Use its uncertainty", True, **persistent("uncertain"))
    magnitude = None
    if earthquakes.study.assets.ground:
        magnitude = st.number_input(
            "Its magnitude", 4.0, 9.5, None, 0.1, "%.1f", placeholder="As the file says",
            help="Ground failure depends on it. A ShakeMap's rasters do not give it.",
            **persistent("shakemap_magnitude"),
        )  # fmt: skip
    with st.spinner("Reading the ShakeMap…"):
        return (path, uncertain, magnitude), _read(earthquakes, path, uncertain, magnitude)


def pick_plan(earthquakes: Earthquakes, results: Results | None) -> Floats | None:
    """Ask for a plan to compare with, and return its factors, or None if it is turned off."""
    spec, ready = state.draft().spec, results and results.up_to_date and results.is_settled()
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
    options = build_options(spec.retrofit, earthquakes.study.assets, earthquakes.study.spec.money)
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
