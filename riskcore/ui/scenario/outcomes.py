"""A scenario solved in the background, with its results shown as they arrive."""

import time
from collections.abc import Callable, Hashable
from functools import cache, lru_cache, partial
from typing import Any

import streamlit as st

from riskcore.charts.ground import closures_table
from riskcore.charts.scenario import (
    cut_off_table,
    family_table,
    outcome_note,
    outcome_table,
    recovery_chart,
    scenario_headline,
    simple_words,
)
from riskcore.charts.wording import asset_noun
from riskcore.maps import basemap
from riskcore.maps import scenario as scenario_maps
from riskcore.maps.layers import Map
from riskcore.results.event import EventOutcomes, SideBySide
from riskcore.simulation.measures import TRAFFIC
from riskcore.simulation.solver import Outcomes
from riskcore.ui.jobs import Job, session_job
from riskcore.ui.live.page import LivePage
from riskcore.ui.live.sliders import slider
from riskcore.ui.maps import show_map
from riskcore.ui.scenario.chosen import Chosen, remember
from riskcore.ui.scenario.event_picker import persistent
from riskcore.ui.scenario.inspecting import show_standing
from riskcore.ui.widgets import literal, section, show_cautions, show_problems, show_warnings

_FIRST_WAIT_S = 0.2
_MAP_HEIGHT = 255
_KEPT = 4  # scenarios in a session
OnPick = Callable[[str, dict[str, Any]], None] | None


def kept(key: Hashable, realise: Callable[[], EventOutcomes]) -> EventOutcomes:
    """Return a scenario's outcomes. The session keeps the latest few, with their solves."""
    recent: dict[Hashable, EventOutcomes] = st.session_state.setdefault("scenarios", {})
    recent[key] = recent.pop(key) if key in recent else realise()
    if len(recent) > _KEPT:
        del recent[next(iter(recent))]
    return recent[key]


def solve(both: SideBySide, day: float, realisation: int | None) -> Job:
    """Start solving what is on show, then the rest. Wait a moment for the first maps."""
    job = session_job("solves", (both, day, realisation), partial(both.solve, day, realisation))
    deadline = time.monotonic() + _FIRST_WAIT_S
    while job.running and time.monotonic() < deadline and not both.has_first_look(day, realisation):
        job.wait(0.05)
    return job


def show_progress(job: Job, both: SideBySide, day: float, realisation: int | None) -> None:
    """Show the progress, and redraw the page when the cases have notably more to show.

    Call it before reading the cases.
    """
    cases = both.cases

    def stage() -> list[object]:
        counts = [
            c.count(analysis, day, r)
            for c in cases.values()
            for analysis in (TRAFFIC, "accessibility")
            for r in {None, realisation}
        ]
        counts += [case.whole_recoveries for case in cases.values()]
        last = list(cases.values())[-1]
        begun = sum(
            last.count(TRAFFIC, solved_day, realisation) > 0
            for solved_day in last.realisations.days
        )
        sizes = [count.bit_length() // 3 + bool(count) for count in counts]
        return [*sizes, begun // 4, job.progress.stage, len(both.as_it_stands.standing(day))]

    if job.running:
        _watch(job, stage, stage())
        return
    show_problems(job.problems)
    show_warnings(both.unsettled)


@st.fragment(run_every=0.7)
def _watch(job: Job, stage: Callable[[], list[object]], drawn: list[object]) -> None:
    if not job.running or stage() != drawn:
        st.rerun()
    job.keep_going()
    what = job.progress.stage.rpartition(" ")[2].capitalize()  # there is room for one word
    st.markdown(
        f":orange-badge[:material/hourglass_top: {what} {job.progress.share:.0%}]",
        width="content",
    )


def _show_shaking(shown: EventOutcomes, realisation: int | None) -> None:
    drawn = shown.solved.realisations
    what = "Shaking" if drawn.study.spec.fragility.unit else "Intensity"
    is_median = realisation is None and drawn.event.motion.phi.any()
    section(
        f"Median {what.lower()}" if is_median else what,
        "Between the bridges, it is drawn for the study's default ground."
        if drawn.event.outline is not None
        else None,
    )
    drawing = scenario_maps.shaking_map(drawn, realisation, _MAP_HEIGHT)
    show_map(drawing, "shaking_map", credit=False)


def _show_damage(
    page: LivePage[float], shown: EventOutcomes, realisation: int | None, on_pick: OnPick
) -> None:
    drawn, event = shown.solved.realisations, shown.damage.event
    if not event.shakes:
        heading = asset_noun(drawn.study.assets, plural=True).capitalize()
        section(f"{heading} :gray[:small[click one to mark it, and again to clear it]]")
    else:
        section("Chance of extensive damage or worse" if realisation is None else "Damage")
    page.map(
        "bridge_map",
        lru_cache(maxsize=32)(
            lambda day: scenario_maps.bridge_damage_map(drawn, day, realisation, _MAP_HEIGHT)
        ),
        on_pick,
        credit=False,
    )


def show_maps(
    page: LivePage[float], shown: EventOutcomes, realisation: int | None, on_pick: OnPick
) -> None:
    """Draw the maps of shaking, damage, delay and access, on a page whose subject is the day."""
    case, drawn, study = shown.solved, shown.solved.realisations, shown.damage.study

    def show(key: str, text: str, analysis: str, draw: Callable[[Outcomes, float], Map]) -> None:
        def count_words(day: float) -> str:
            count = case.count(analysis, day, realisation)
            return (
                "not solved yet" if not count else f"mean of {count}" if realisation is None else ""
            )

        @lru_cache(maxsize=32)
        def map_of(day: float) -> Map | None:
            solved = case.so_far(analysis, day, realisation)
            return draw(solved, day) if solved else None

        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            st.markdown(f"**{text}**", width="content")
            page.caption(f"{key}_count", count_words)
        page.map(key, map_of, credit=False)

    if drawn.event.shakes:
        left, right = st.columns(2)
        with left:
            _show_shaking(shown, realisation)
        with right:
            _show_damage(page, shown, realisation, on_pick)
    else:
        _show_damage(page, shown, realisation, on_pick)
    cells = st.columns(2)
    with cells[0]:
        show(
            "delay_map",
            "Extra travel time per road",
            TRAFFIC,
            lambda solved, _: scenario_maps.delay_map(study, solved, _MAP_HEIGHT),
        )
    with cells[1]:
        show(
            "lost_map",
            "Access lost, per trip",
            "accessibility",
            lambda solved, day: scenario_maps.access_map(
                drawn, solved, day, realisation, _MAP_HEIGHT
            ),
        )


def show_outcomes(page: LivePage[float], both: SideBySide, realisation: int | None) -> None:
    """Draw the recovery, and the tables beneath it."""
    cases, shown, day = both.cases, both.on_show, page.now
    section(
        "Recovery",
        "The mean, and the band that holds nine realisations in ten. A rare, large loss can lift"
        " the mean above it.",
    )
    page.chart("recovery", lambda day: recovery_chart(cases, day, realisation, 255))
    cut_off = cut_off_table(shown.cut_off_frame(day, realisation))
    case, weights, shakes = shown.solved, shown.damage.family_weights, shown.damage.event.shakes
    whose = "**With the plan.** " if both.with_plan else ""
    offered = {
        "Range of outcomes": True,
        "Causes": shakes and case.study.assets.ground,
        "Other curves": shakes and len(weights) > 1,
        "Cut off": True,
    }
    names = [name for name, applies in offered.items() if applies]
    tabs = dict(zip(names, st.tabs(names, key="outcomes", on_change="rerun"), strict=True))
    opened = {name: tab for name, tab in tabs.items() if tab.open}  # the others wait to be asked
    outcomes, places = tabs["Range of outcomes"], tabs["Cut off"]
    outcomes.table(outcome_table(cases, day).map(literal), hide_index=True)
    outcomes.caption(
        literal(f"{outcome_note(cases, day)} {simple_words(shown)} {shown.damage.ground_failure}")
    )
    if causes := opened.get("Causes"):
        causes.table(closures_table(case.study.assets, case.closing_by_cause), hide_index=True)
        causes.caption(
            f"{whose}The number that each cause alone is expected to damage extensively or worse."
        )
    if families := opened.get("Other curves"):
        families.table(family_table(shown.by_family, weights).map(literal), hide_index=True)
        families.caption(
            f"{whose}The bridges that each family of fragility curves expects to be damaged at"
            " first. The rest of this page follows the weights, which are set on Fragility."
        )
    if len(cut_off):
        places.dataframe(
            cut_off, hide_index=True, row_height=26, height=min(250, 40 + 26 * len(cut_off))
        )
    places.caption(
        "A place is cut off when most of its trips have no route."
        + ("" if len(cut_off) else " None is.")
    )


def _pick_day(outcomes: EventOutcomes) -> tuple[float, int | None]:
    """Ask for the day, and for one realisation or else their mean."""
    usual, drawn = outcomes.damage.study.spec.recovery.day, outcomes.solved.realisations
    days = sorted({usual, *drawn.days})
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        day = slider(
            "Day",
            days if len(days) > 1 else [0, 1],
            usual,
            "Day {:,g}".format,
            key=persistent("day")["key"],
            change=lambda _, dragged: dragged,
            shows_label=False,
        )
        single = st.segmented_control(
            "Show",
            (False, True),
            default=False,
            required=True,
            label_visibility="collapsed",
            format_func=lambda one: "One realisation" if one else "Expected",
            **persistent("single"),
        )
        number = st.number_input(
            "Realisation",
            1,
            len(drawn),
            1,
            width=130,
            label_visibility="collapsed",
            disabled=not single,
            **persistent("number"),
        )
    return day, number - 1 if single else None


def show_event(both: SideBySide, crews: int | None, on_pick: OnPick) -> None:
    """Draw an event's headline, maps and outcomes, and solve them behind the page."""
    heading = st.container(horizontal=True, vertical_alignment="center", key="scenario_status")
    figures, damage = st.container(), both.as_it_stands.damage
    day, realisation = _pick_day(both.as_it_stands)
    remember(Chosen(damage, day, crews))
    job = solve(both, day, realisation)
    with heading:
        words = st.container(width="content")
        show_progress(job, both, day, realisation)
    if both.with_plan is None and damage.event.known:
        with figures, st.container(key="lags_figures"):
            show_standing(both.as_it_stands, day)
    both = both.still()
    shown, page = both.on_show, LivePage(day, day, lambda day: day)
    ending = " with the plan" if both.with_plan else ""
    with words:
        page.title(
            cache(lambda day: scenario_headline(shown.solved, day, realisation) + ending),
            width="content",
        )
    with st.container():
        show_cautions(damage.cautions)
    maps, outcomes = st.container(key="two_parts").columns([5, 3], gap="medium")
    with maps:
        show_maps(page, shown, realisation, on_pick)
    with outcomes:
        show_outcomes(page, both, realisation)
    st.caption(literal(f"{' '.join(shown.caveats)} Maps: {basemap.credit()}."))
