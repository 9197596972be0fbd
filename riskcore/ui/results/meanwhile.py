"""This module shows what is known already, on a page whose own results are still to come."""

import streamlit as st

from riskcore.figures.maps import damage_map, source_map, study_map
from riskcore.figures.risk_charts import exceedance_chart
from riskcore.figures.wording import headline
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.results.case_results import CaseResults
from riskcore.risk.damage_map import HORIZON_YEARS
from riskcore.study.load import Study
from riskcore.ui.maps import show_map
from riskcore.ui.widgets import literal, section, title

_HEIGHT = 420


def show_study(study: Study) -> None:
    """Map the network and the hazard, which need no simulation."""
    left, right = st.columns(2, gap="medium")
    with left:
        section(
            f"{study.network.demand.trips.sum():,.0f} trips an hour, over {study.bridges.counted()}"
        )
        show_map(study_map(study, _HEIGHT), "study_meanwhile")
    if study.hazard.rupture_sources and (
        drawn := source_map(study.network, study.hazard, height=_HEIGHT, study=study)
    ):
        with right:
            section(literal(study.hazard.summary))
            show_map(drawn, "hazard_meanwhile")


def show_risk(case_results: CaseResults) -> None:
    """Show the risk as it stands, from the samples so far."""
    estimate = case_results.estimate
    title(headline(estimate))
    if estimate.doubt:
        st.caption(literal(f"Unreliable so far. {estimate.doubt}"))
    left, right = st.columns(2, gap="medium")
    with left:
        section(f"Today's chance of extensive damage or worse in {HORIZON_YEARS} years")
        damage = estimate.damage(CLOSING_STATE, given=False)
        show_map(
            damage_map(case_results.run.study, damage, given=False, height=_HEIGHT),
            "damage_meanwhile",
        )
    with right:
        section("How bad, and how often, today")
        figure = exceedance_chart(estimate, case_results.baseline, _HEIGHT, plain=True)
        st.plotly_chart(figure, key="meanwhile", theme=None, config={"displayModeBar": False})
