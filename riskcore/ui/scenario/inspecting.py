"""The list of what to inspect, with a place to enter each finding, and how things stand."""

import html
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from riskcore._numbers import percent
from riskcore.charts.response import (
    list_details,
    list_headline,
    list_table,
    reasons,
    standing_figures,
)
from riskcore.inputs.fragility.reports import Report
from riskcore.maps.inspections import inspection_map
from riskcore.report.inspections import FORMATS
from riskcore.results.event import EventOutcomes
from riskcore.results.inspections import NOT_REVIEWED, Inspections, inspection_list
from riskcore.simulation.traffic import traffic_of
from riskcore.ui.jobs import rerun_when_done, session_job
from riskcore.ui.maps import show_map
from riskcore.ui.scenario.damage_picker import MARKS, mark_clicked, report
from riskcore.ui.scenario.saved import OpenEvent, control
from riskcore.ui.widgets import literal, show_cautions, show_problems, title

_CARDS, _TABULATED = 10, 300
_DOWNLOADS = {".html": "To print", ".csv": "CSV", ".gpkg": "GeoPackage"}

listed = lru_cache(maxsize=4)(inspection_list)


def show_standing(outcomes: EventOutcomes, day: float = 0) -> None:
    """Draw a day's figures, each with the range of nine outcomes in ten."""
    cells = (
        f"<div><small>{html.escape(name)}</small><b>{html.escape(mean)}</b> "
        f"<small>{html.escape(ends)}</small></div>"
        for name, (mean, ends) in standing_figures(outcomes, day).items()
    )
    st.html(f'<div class="standing">{"".join(cells)}</div>')


def solve_standing(outcomes: EventOutcomes) -> None:
    """Solve those figures behind the page."""
    job = session_job("solves", (outcomes, "standing"), outcomes.solve_standing)
    if job.running:
        rerun_when_done(job)
    show_problems(job.problems)


def has_traffic(outcomes: EventOutcomes | None) -> bool:
    """Tell whether the everyday traffic is solved. If it is not, start on it."""
    if outcomes is None:
        return False
    study = outcomes.damage.study
    job = session_job("everyday", study, lambda _: traffic_of(study))
    if is_running := job.running:
        rerun_when_done(job, ":gray[:small[The order will improve once the traffic is solved.]]")
    return not is_running and job.result is not None


def _added(known: Report | None, found: Report) -> Report:
    """Add an inspector's finding to what is known. Damage found on a closed bridge leaves it so."""
    return known._replace(state=found.state) if known and known.closed and found.state else found


def _card(opened: OpenEvent, row: Any) -> None:
    finding = opened.event.findings.get(row.bridge_id)
    known = Report(*finding[:3]) if finding else None
    about = "; ".join(filter(None, [row.bridge_id, row.owner, row.place, reasons(row)]))
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        st.markdown(
            f"**{row.rank}\\. {literal(row.name)}**: {percent(row.chance_unsafe)} unsafe  \n"
            f":gray[:small[{literal(about)}]]",
            width="stretch",
        )
        control(
            st.selectbox,
            f"Finding for {literal(row.bridge_id)}",
            f"finding.{row.bridge_id}",
            None,
            lambda mark: report(opened, row.bridge_id, _added(known, MARKS[mark])),
            options=MARKS,
            placeholder="Closed" if known and known.closed else "Finding",
            label_visibility="collapsed",
            width=135,
        )


def _pick_crew(count: int) -> int | None:
    crews: list[int | None] = [None, *range(1, count + 1)]
    return (
        None
        if count == 1
        else st.selectbox(
            "Show",
            crews,
            format_func=lambda own: f"Crew {own}" if own else "All crews",
            label_visibility="collapsed",
        )
    )


def _downloads(opened: OpenEvent, found: Inspections, crew: int | None) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        opened.setting(
            st.number_input, "Crews", "inspection_crews", min_value=1, max_value=100, width=70
        )
        stem = f"inspections-crew-{crew}" if crew else "inspections"
        for suffix, label in _DOWNLOADS.items():
            make = partial(FORMATS[suffix], found, crew)
            st.download_button(
                label, make, stem + suffix, on_click="ignore", icon=":material/download:"
            )


def show_list(
    opened: OpenEvent, found: Inspections, outcomes: EventOutcomes | None, *, is_marking: bool
) -> None:
    """Draw the list. With `is_marking`, a click on its map is a finding."""
    title(list_headline(found))
    if outcomes:
        show_standing(outcomes)
    with st.container():
        show_cautions(found.cautions)
    cards, beside = st.columns(2, gap="medium")
    with cards.container():
        crew = _pick_crew(opened.event.inspection_crews)
    rows = found.unseen[found.unseen["crew"] == crew] if crew else found.unseen
    with cards, st.container(key="to_inspect", gap="xsmall"):
        for row in rows[:_CARDS].itertuples():
            _card(opened, row)
    with beside:
        _downloads(opened, found, crew)
        on_pick = partial(mark_clicked, opened, ()) if is_marking else None
        show_map(inspection_map(found, rows[: 2 * _CARDS], 420), "inspection_map", on_pick)
        of_study = " The figures above are for the study's own bridges." * bool(outcomes)
        st.caption(literal(f"{list_details(found)}{of_study} {NOT_REVIEWED}"))
    if len(rows) > _CARDS:
        st.dataframe(list_table(rows[_CARDS:_TABULATED]), hide_index=True, row_height=26)
