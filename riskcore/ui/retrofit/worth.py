"""The plan's benefit-cost analysis, and who gains from it."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from riskcore._arrays import with_margin
from riskcore._defaults import ACCESS, HORIZON_YEARS
from riskcore.charts import benefit_cost as figures
from riskcore.charts import style
from riskcore.charts.access import ranged_bars
from riskcore.charts.decision import NOISE, NOISE_REASON
from riskcore.inputs.money import price_cautions
from riskcore.maps.access import gain_map
from riskcore.report.application import application_html
from riskcore.results.access import gains_from
from riskcore.results.benefit_cost import BenefitCost, appraise
from riskcore.results.benefit_workbook import benefit_workbook
from riskcore.results.case_results import CaseResults
from riskcore.results.decision import draft_of
from riskcore.simulation.measures import TOTAL_COST, caveats
from riskcore.simulation.progress import Progress
from riskcore.ui import state
from riskcore.ui.jobs import in_background
from riskcore.ui.maps import show_map
from riskcore.ui.results.run_status import offer_measure
from riskcore.ui.retrofit.budget import searched
from riskcore.ui.retrofit.deciding import show_standing
from riskcore.ui.uploads import file_input
from riskcore.ui.widgets import ABOUT, chart, literal, section, show_warnings, title


def analysis(results: CaseResults, *, with_standing: bool = True) -> BenefitCost | None:
    """Return the analysis of the case's plan. Until there is one, say why, and return None."""
    if searched(results) is None:
        return None
    decision = draft_of(results, Progress())
    if with_standing:
        show_standing(decision)
    if not decision.appraisal.is_priced:
        show_warnings(price_cautions(results.run.study))
        return None
    if decision.is_noise:
        st.info(f"{NOISE}. {NOISE_REASON}")
        return None
    key = results.run, state.revision(), results.case.model_dump_json(), decision.plan.tobytes()
    found = in_background("analysis", key, partial(appraise, decision), "{stage}: {}")
    if found:
        st.session_state[ABOUT] = results.about(True)
    return found


def analysis_buttons(found: BenefitCost) -> None:
    """Offer the workbook and the projects' pages."""
    with st.container(horizontal=True):
        for label, name, make in (
            ("The analysis, for Excel", "benefit-cost.xlsx", benefit_workbook),
            ("A page for each project", "benefit-cost.html", application_html),
        ):
            st.download_button(
                label, partial(make, found), name, on_click="ignore", icon=":material/download:"
            )


def _sortable(table: pd.DataFrame, **options: Any) -> None:
    grouped = st.column_config.NumberColumn(format="localized")
    numbers = dict.fromkeys(table.select_dtypes(float), grouped)
    st.dataframe(
        table, hide_index=True, row_height=25, column_config=numbers, placeholder="", **options
    )


def show_worth(results: CaseResults) -> None:
    """Draw the tab of benefits and costs."""
    if (found := analysis(results)) is None:
        return
    title(figures.ratio_headline(found))
    if not found.whole.present_cost:
        return
    st.caption(literal(f"{figures.ratio_details(found)} {found.decision.options.cost_caution}"))
    show_warnings(found.decision.priced.warnings)
    if not found.whole.counts_delay:
        offer_measure(TOTAL_COST, "Delay does not count here. The cost of delay")
    left, right = st.columns(2, gap="medium")
    with left:
        st.dataframe(figures.values_table(found), hide_index=True, row_height=25)
        st.dataframe(figures.periods_table(found), hide_index=True, row_height=25)
        st.caption("What an earthquake does to all the bridges: without the plan → with it.")
        analysis_buttons(found)
    with right:
        section("What moves the ratio most")
        chart(figures.sensitivity_chart(found), "sensitivity")
    _sortable(figures.projects_frame(found))


def show_gains(results: CaseResults) -> None:
    """Draw the tab of who gains: by district and, if accessibility is solved, by segment."""
    study = results.run.study
    if not results.counts_delay:
        offer_measure(TOTAL_COST, "Who gains follows from the cost of delay, which")
    elif (found := analysis(results)) and (gains := found.districts):
        title(figures.gains_headline(gains))
        st.caption(literal(figures.gains_details(gains, study.zones.noun)))
        left, right = st.columns([2, 3], gap="medium")
        with left:
            show_map(gain_map(study, gains, 420), "gain_map")
        with right:
            _sortable(figures.gains_frame(gains, study.zones.noun), height=460)
    elif found:
        st.info("This run does not say whose time is lost. Simulate the study again to see that.")
    file_input("districts")
    if results.losses and searched(results):
        _by_segment(results)


def _by_segment(results: CaseResults) -> None:
    study, plan = results.run.study, results.plan
    factors = results.options.factors_of(plan).tobytes()
    key = "gains", results.run.for_measure(ACCESS), repr(results.case.sliders), factors
    waiting = "Solving accessibility under the plan: {}"
    if (kept := in_background("solves", key, partial(gains_from, results, plan), waiting)) is None:
        return
    section("Access kept, by segment", " ".join(caveats(results.run.measures[ACCESS], study)))
    minutes = with_margin(*kept) * HORIZON_YEARS / study.spec.accessibility.decay_per_min
    axis = f"Minutes of access kept, summed over {HORIZON_YEARS} years' events"
    chart(ranged_bars(study.zones.segments, minutes, axis, style.GREENS[2], 300), "segment_gains")
