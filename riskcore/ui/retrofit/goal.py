"""The goal of a plan, and what that goal still needs."""

from typing import Any

import streamlit as st

from riskcore._defaults import HOSPITALS
from riskcore._errors import counted
from riskcore.inputs.amounts import parse_budget
from riskcore.inputs.load import Study
from riskcore.inputs.options import build_options
from riskcore.results.asking import goals_on_offer
from riskcore.results.case_results import CaseResults
from riskcore.simulation.measures import measures_of
from riskcore.simulation.run import Run
from riskcore.study.schema import LEAST_LOSS
from riskcore.ui import state
from riskcore.ui.navigation import link
from riskcore.ui.network.place_forms import ask_for_places
from riskcore.ui.results import runs, view
from riskcore.ui.results.run_status import offer_measure, show_risk
from riskcore.ui.results.runs import Results
from riskcore.ui.retrofit.deciding import choose
from riskcore.ui.widgets import literal, reporting, show_warnings, title

WAITING = "Plans are searched once the simulation has finished."


def _select(study: Study, now: str, key: str, *in_view: str, is_labelled: bool = False) -> str:
    goals = goals_on_offer(study, *in_view, now)
    return st.selectbox(
        "Goal",
        goals,
        list(goals).index(now) if now in goals else 0,
        goals.__getitem__,
        label_visibility="visible" if is_labelled else "collapsed",
        width=275,
        key=f"{key}.goal.{now}",
    )


def ask_goal(run: Run) -> None:
    """Ask for the goal, and save it."""
    case = view.current(run)
    if (goal := _select(run.study, case.goal, state.revision(), case.measure)) != case.goal:
        choose(case, goal=goal, target=None)


def ask_goal_before_any_run(study: Study) -> None:
    """Ask for the goal and the budget and save them, so that the first run serves both."""
    saved = study.spec.retrofit.goal
    with st.container(horizontal=True):
        if (goal := _select(study, saved, state.revision(), is_labelled=True)) != saved:
            state.set_values({("retrofit", "goal"): goal})
        _ask_budget(study)
    if goal.partition(":")[0] == HOSPITALS.partition(":")[0]:
        ask_for_places()
        show_warnings(state.draft().remarks["access"].warnings)
    goes_on = runs.goes_on_until_stable()
    further = ", and goes on until this budget's plan is stable" if goes_on else ""
    st.caption(f"The run includes all that this goal needs{further}. Both can be changed later.")


def _ask_budget(study: Study) -> None:
    spec, shown = study.spec.retrofit, ""
    if spec.budget is not None:
        shown = f"{spec.budget / (spec.years or 1):,.0f}"
        shown += f" a year for {counted(spec.years, 'year')}" if spec.years else ""
    typed = st.text_input(
        "Budget",
        shown,
        key=f"{state.revision()}.first_budget",
        placeholder="100 million, or 20 million a year for 5 years",
        width=380,
    ).strip()
    if typed != shown:
        with reporting():
            whole, text = (
                build_options(spec, study.assets, study.spec.money).dearest_total,
                typed.replace(spec.currency, ""),
            )
            budget, years = parse_budget(text, whole) if typed else (None, None)
            state.set_values(
                {
                    ("retrofit", "budget"): budget,
                    ("retrofit", "years"): years,
                    ("retrofit", "target"): None,
                }
            )


def is_ready(
    results: Results, case_results: CaseResults, *, may_edit: bool = False, plans: bool = True
) -> bool:
    """Tell whether the goal can be planned for. If it cannot, show why, and the remedy.

    Without `plans`, the risk is only to be described, which a mild threshold does not prevent.
    """
    name, run = case_results.case.goal, results.run
    if name == HOSPITALS and name not in measures_of(run.study):
        title("Where are the hospitals?")
        if may_edit:
            st.caption(
                "Give a list of places with the kind 'hospital'. It needs no new simulation."
            )
            ask_for_places()
        else:
            link("retrofit", "Give them on Retrofit")
        return False
    if (
        plans
        and case_results.aims_too_low
        and not case_results.kept
        and not is_waiting(results, case_results)
    ):
        _refuse(case_results)
        return False
    measure = measures_of(run.study).get(case_results.goal.name)
    if measure and measure.name not in run.measures:
        if measure.analysis in ("places", "connections"):
            st.info(WAITING if results.up_to_date else "Simulate again to plan for this goal.")
        else:
            offer_measure(measure.name.partition(":")[0], literal(measure.label))
        show_risk(case_results)
        return False
    return True


def is_waiting(results: Results, case_results: CaseResults) -> bool:
    """Tell whether samples that the goal's plan rests on are still on their way."""
    goal = case_results.goal
    if not goal.on_average:
        return not results.is_settled(case_results.estimate.measure.name)
    own = () if goal.name == LEAST_LOSS else (goal.name,)
    return not all(map(results.is_settled, ("total_cost", *own)))


def _refuse(case_results: CaseResults) -> None:
    title("That disruption is too mild to plan for")
    st.markdown(literal(case_results.refusal))
    better = case_results.better_aim
    label = f"Aim at once in {better.return_period:,.0f} years" if better else "Aim at least loss"
    if st.button(label, type="primary"):
        aim: dict[str, Any] = (
            {"return_period": better.return_period, "level": None} if better else {}
        )
        if aim:
            view.restart(**aim)
        choose(case_results.case, **(aim or {"goal": LEAST_LOSS}))
