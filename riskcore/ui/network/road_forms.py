"""The Network page's units, road classes, demand and intact traffic."""

from collections.abc import Callable
from math import isnan
from typing import Any

import streamlit as st

from riskcore.demand.aggregation import shift
from riskcore.maps.study import traffic_map
from riskcore.network.day import PERIOD_HOURS
from riskcore.network.equilibrium import Equilibrium
from riskcore.readers.columns.base import UNITS
from riskcore.readers.demand import period_of
from riskcore.readers.link_checks import speed_guess
from riskcore.readers.road_classes import OTHER, defaults_for, is_kept
from riskcore.study.edits import Key, with_values
from riskcore.study.network import Network, assignment
from riskcore.study.schema import StudySpec
from riskcore.ui import state
from riskcore.ui.editing import editor
from riskcore.ui.jobs import in_background
from riskcore.ui.maps import show_map
from riskcore.ui.widgets import autosave, beside_upload, literal, reporting, setting, show_warnings

_MOST_PERIODS = 24
_AS_FOUND = "As found"
_DEMAND_MODELS = {
    "elastic": "Slower trips are made less",
    "fixed": "Trips stay the same",
    "combined": "People change destinations",
}
_THROUGH_ZONES = {
    None: _AS_FOUND,
    True: "Barred: zones are centroids",
    False: "Allowed: zones are junctions",
}
_DIRECTIONS = {None: _AS_FOUND, True: "Two-way", False: "One-way"}


def _choice(
    widget: Callable[..., Any], label: str, key: Key, names: dict[Any, str], **more: Any
) -> None:
    blank = {"placeholder": _AS_FOUND} if None in names else {}
    setting(widget, label, key, options=names, format_func=names.get, **blank, **more)


def show_guesses() -> None:
    """Say, beside the roads' upload, if the unit of their speeds is a guess."""
    if guess := speed_guess(state.draft().remarks["network"].warnings):
        beside_upload(f"With no unit, {guess.gist}. See Speed unit.")


def common_settings() -> None:
    """Show the units and the other settings that most studies need."""
    for column, quantity in zip(st.columns(3, gap="xsmall"), UNITS, strict=True):
        names = {unit: unit or _AS_FOUND for unit in (None, *UNITS[quantity])}
        _choice(
            column.selectbox,
            f"{quantity.capitalize()} unit",
            ("network", f"{quantity}_unit"),
            names,
        )
    left, right = st.columns(2, gap="xsmall")
    setting(
        left.text_input,
        "Coordinate system",
        ("network", "crs"),
        placeholder=_AS_FOUND,
        help="For files with projected coordinates that name none, such as EPSG:2229.",
    )
    setting(
        right.text_input,
        "US state of the bridges",
        ("bridges", "state"),
        placeholder="If the file has none",
        help="Hazus classes differ in California. Needed where the file has no state column.",
    )
    setting(
        left.number_input,
        "Snap distance (m)",
        ("bridges", "snap_m"),
        step=10.0,
        format="%g",
        help=(
            "How far a short bridge's point may lie from its road. A long bridge, or one whose "
            "name or traffic fits the road, may lie further."
        ),
    )
    setting(
        right.toggle,
        "Block roads below",
        ("bridges", "close_crossed_roads"),
        help="A bridge's damage also applies to the road that it crosses.",
    )


def road_settings() -> None:
    """Show which classes of road are kept, their defaults, and which are connectors."""
    spec, revision = state.draft().spec.network, state.revision()
    table = state.draft().remarks["network"].tables.get("links")
    found = table.road_classes if table else ()
    if table and spec.road_classes is None:
        present = {name or OTHER for name in table.frame["road_class"].unique()}
        kept = [name for name in found if name in present]
    else:
        kept = [name for name in found if is_kept(name, spec.road_classes)]
    with reporting():
        if len(found) > 1:
            chosen = st.multiselect("Road classes to keep", found, kept, key=f"{revision}.classes")
            if chosen != kept:
                state.set_values({("network", "road_classes"): chosen or None})
        elif spec.road_classes and st.button("Keep all road classes"):
            state.set_values({("network", "road_classes"): None})
        _zone_settings(kept, spec.connector_classes)
        st.caption("These stand in where a road has no capacity or time, and no lanes or speed.")
        edits = {name: values.given() for name, values in spec.road_defaults.items()}
        shown = defaults_for(kept or [OTHER], edits)
        labels = ("Lanes each way", "Speed (km/h)", "Vehicles an hour per lane")
        form, titles = editor("road defaults"), dict(zip(shown, labels, strict=True))
        form.table("values", shown, column_config=titles, row_height=28)

        def change(study: StudySpec, entered: dict[str, Any]) -> StudySpec:
            cells = entered["values"].stack()[entered["values"].ne(shown).stack()]
            changes = {("network", "road_defaults", *key): x for key, x in cells.items()}
            return with_values(study, {key: None if isnan(x) else x for key, x in changes.items()})

        autosave(form, change)
    left, right = st.columns(2)
    _choice(
        left.selectbox, "Roads whose file gives no direction", ("network", "two_way"), _DIRECTIONS
    )
    setting(
        right.number_input,
        "Join line ends within (m)",
        ("network", "join_m"),
        format="%g",
        step=1.0,
    )


def _zone_settings(kept: list[str], marked: tuple[str, ...]) -> None:
    """Let the user say which classes only join zones to the roads, and what the zones are."""
    left, right = st.columns(2)
    chosen = left.multiselect(
        "Classes that are zones' connectors",
        list(dict.fromkeys([*kept, *marked])),
        marked,
        placeholder=_AS_FOUND,
        key=f"{state.revision()}.connector_classes",
        help="No bridge lies on a connector, and no trip passes through the zone at its end.",
    )
    if tuple(chosen) != marked:
        state.set_values({("network", "connector_classes"): chosen or None})
    _choice(
        right.selectbox,
        "Trips through zones",
        ("network", "zones_are_centroids"),
        _THROUGH_ZONES,
        help=(
            "In most traffic models a zone is a made-up point, joined to the roads by connectors. "
            "A trip that passed through one could dodge a closed bridge by a made-up road."
        ),
    )


def demand_settings() -> None:
    """Show how the demand is scaled or estimated, and how people respond to damage."""
    spec, gravity = state.draft().spec.network, ("network", "gravity")
    left, middle, right = st.columns(3)
    _choice(
        left.selectbox,
        "After an event",
        ("simulation", "demand"),
        _DEMAND_MODELS,
        help="A trip that is given up, or goes elsewhere, still costs what it was worth.",
    )
    if not spec.demand:
        setting(middle.number_input, "Most zones", (*gravity, "zones"), step=10)
        setting(
            right.number_input,
            "Trips in the peak hour, if known",
            (*gravity, "total_trips"),
            format="%g",
            step=1000.0,
        )
        return
    setting(
        middle.number_input,
        "Factor to trips per hour",
        ("network", "demand_factor"),
        format="%g",
        step=0.1,
        help="About 0.085 for daily trips, or 0.5 for a two-hour period. Leave it at 1 for a table"
        " with periods.",
    )
    table = state.draft().remarks["network"].tables.get("demand")
    if table is None or "period" not in table.matched:
        setting(
            right.number_input,
            "The peak hour's share of a day",
            ("network", "hour_share"),
            format="%g",
            step=0.005,
            help="It spreads the table over a day. Los Angeles's freeways have 0.064.",
        )
    else:
        with right.popover("Periods' hours"):
            for name in table.frame["period"].unique()[:_MOST_PERIODS]:
                _period_hours(name, spec.periods.get(name))


def _period_hours(name: str, saved: float | None) -> None:
    form, usual = editor("period", name), PERIOD_HOURS.get(period_of(name))
    blank = f"{usual:g}" if usual else "Hours"
    form.field(st.number_input, literal(name), "hours", saved, format="%g", placeholder=blank)
    autosave(
        form, lambda spec, new: with_values(spec, {("network", "periods", name): new["hours"]})
    )


def _solve(slot: str, network: Network, waiting_text: str) -> Equilibrium | None:
    settings = state.draft().spec.simulation
    return in_background(
        slot, network, lambda _: assignment(network, settings).solve(gap=settings.gap), waiting_text
    )


def _aggregation(network: Network, solved: Equilibrium | None) -> None:
    left, middle, right = st.columns(3, vertical_alignment="bottom")
    setting(
        left.number_input,
        "Merge zones down to",
        ("network", "max_zones"),
        step=10,
        placeholder="No merging",
        help="Merging changes the results, and is needed only if a run is refused for its memory.",
    )
    setting(
        middle.number_input,
        "Drop roads under (vehicles an hour)",
        ("network", "min_capacity_vph"),
        step=100.0,
        format="%g",
        placeholder="Keep all",
        help="Those on a quickest route between zones stay.",
    )
    compare = network.unaggregated and right.toggle("Compare with the full network")
    if (
        compare
        and solved
        and network.unaggregated
        and (full := _solve("full", network.unaggregated, "Solving the full network…"))
    ):
        st.info(str(shift(network, solved, full)))


def intact_traffic() -> None:
    """Solve the intact network in the background, and show its traffic."""
    if (network := state.draft().network) is None:
        st.info("The roads must load first.")
        return
    with st.container():
        settings = st.container()
        solved = _solve("intact", network, "Solving the intact network…")
    with settings:
        _aggregation(network, solved)
    if solved:
        hours = solved.total_travel_time_h
        empty_h = solved.flow_vph @ network.roads.free_flow_min / 60
        st.markdown(
            f"Once traffic has settled, the peak hour's trips take **{hours:,.0f} vehicle-hours**, "
            f"{hours / max(empty_h, 1e-9):.2f} times their time on empty roads."
        )
        if solved.lost_trips:
            st.caption(f"That leaves out {solved.lost_trips:,.0f} trips that have no route.")
        if not solved.converged:
            show_warnings(
                ["The traffic had not quite settled. Raise “Most iterations” on Simulate."]
            )
        show_map(traffic_map(network, solved.flow_vph, 400, state.draft()), "traffic_map")
