"""The Retrofit page: which bridges a budget strengthens, how, and what that buys."""

from collections.abc import Callable

import streamlit as st

from riskcore.results.case_results import CaseResults
from riskcore.study.schema import LEAST_LOSS, RARER_DISRUPTION
from riskcore.ui import state
from riskcore.ui.bridge_card import bridge_card
from riskcore.ui.navigation import begin_page
from riskcore.ui.results import runs, view
from riskcore.ui.results.run_status import offer_measure, require_results, show_risk
from riskcore.ui.results.sliders import ask
from riskcore.ui.retrofit import connection, goal
from riskcore.ui.retrofit.budget import budget_input, latest_search
from riskcore.ui.retrofit.option_forms import options_form
from riskcore.ui.retrofit.planning import show_plan
from riskcore.ui.retrofit.price_forms import prices_form
from riskcore.ui.retrofit.worth import show_gains, show_worth
from riskcore.ui.widgets import reporting


def _tables_alone() -> None:
    with st.expander("Or plan one connection from your own failure probabilities"), reporting():
        connection.from_tables()


def _before_any_run() -> None:
    if (study := state.study()) is None or runs.is_running():
        _tables_alone()
        return
    label = "**First, choose a goal and a budget**"
    with (
        st.expander(label, icon=":material/flag:", key="first_goal", on_change="rerun"),
        reporting(),
    ):
        goal.ask_goal_before_any_run(study)
        _tables_alone()


begin_page(editable=True)
results = require_results(_before_any_run)
run = results.run
case_results = ask(run, with_target=view.current(run).goal == RARER_DISRUPTION, with_plan=True)
plan_tab, worth_tab, gains_tab, options_tab, prices_tab, connection_tab = st.tabs(
    ["Plan", "Benefits and costs", "Who gains", "Options", "Prices", "One connection"],
    key="tool",
    on_change="rerun",
)


def plan() -> None:
    controls = st.container(horizontal=True, vertical_alignment="center", key="decision")
    with controls:
        goal.ask_goal(run)
    if not goal.is_ready(results, case_results, may_edit=True):
        return
    is_waiting = goal.is_waiting(results, case_results)
    with controls:
        latest = latest_search(case_results, may_search=not is_waiting)
    if latest is None:
        if is_waiting:
            st.info(goal.WAITING)
        show_risk(case_results)
        return
    searched_for, plans = latest
    with controls:
        budget_input(plans, case_results.case)
    if case_results.case.goal == LEAST_LOSS and not case_results.counts_delay:
        offer_measure("total_cost", "Delay does not count here. The cost of delay")
    superseded = "" if searched_for is case_results else "Preview, until the search ends"
    if is_waiting:
        superseded = "Before the new samples"
    show_plan(searched_for, plans, superseded=superseded)


def of_plan(show: Callable[[CaseResults], None]) -> None:
    if not goal.is_ready(results, case_results):
        return
    if goal.is_waiting(results, case_results):
        st.info(goal.WAITING)
    else:
        show(case_results)


def one_connection() -> None:
    if results.is_settled(case_results.estimate.measure.name):
        with reporting():
            connection.between_places(case_results)
    else:
        st.info(goal.WAITING)
        show_risk(case_results)
    _tables_alone()


for tab, show in (
    (plan_tab, plan),
    (worth_tab, lambda: of_plan(show_worth)),
    (gains_tab, lambda: of_plan(show_gains)),
    (options_tab, lambda: options_form(run.study.assets)),
    (prices_tab, lambda: prices_form(run)),
    (connection_tab, one_connection),
):
    if tab.open:
        with tab, reporting():
            show()
bridge_card(case_results, for_goal=True)
