"""The planner's choices, saved in the study as they are made, and what is wrong with a plan."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from riskcore.inputs.options import PlanArray
from riskcore.results.case_results import CaseResults
from riskcore.results.decision import Decision
from riskcore.results.provenance import what_if_words
from riskcore.results.standing import most_projects
from riskcore.study.decision import question, with_decision, with_hand_edits, with_kept
from riskcore.study.schema import Case, Sliders, StudySpec
from riskcore.ui import state
from riskcore.ui.results import runs, view
from riskcore.ui.widgets import literal


def _save(change: Callable[[StudySpec], StudySpec]) -> None:
    state.save(change)
    view.leave_stand_in()
    st.rerun()


def choose(case: Case, **changes: Any) -> None:
    """Save the case on show as the study's decision, with these changes. Sliders are not saved."""
    _save(lambda spec: with_decision(spec, case.model_copy(update=changes)))


def _with_plan(spec: StudySpec, results: CaseResults, plan: PlanArray) -> StudySpec:
    """Take this plan as the study's, less any hand edit that it does not follow."""
    seen, as_it_stands = results.with_plan(plan), results.options.names[0]
    edits = spec.retrofit.by_hand.items()
    followed = {own: name for own, name in edits if seen.plan.get(own, as_it_stands) == name}
    return with_hand_edits(with_kept(with_decision(spec, seen), seen), followed)


def edit_by_hand(results: CaseResults, plan: PlanArray, bridge: int, option: int) -> None:
    """Give one bridge another option, and leave the rest of the plan as it is."""
    options, edited = results.options, plan.copy()
    edited[bridge], own = option, options.bridges.ids[bridge]
    most = most_projects(results.spec.retrofit, results.case.years)
    is_searched = results.planner.plan_for(results.budget, most)[bridge] == option

    def change(spec: StudySpec) -> StudySpec:
        if results.case.has_plan:
            spec = _with_plan(spec, results, edited)
        spec = with_kept(with_decision(spec, seen := results.with_plan(edited)), seen)
        others = {key: name for key, name in spec.retrofit.by_hand.items() if key != own}
        return with_hand_edits(spec, others | ({} if is_searched else {own: options.names[option]}))

    _save(change)


def drop_hand_edits(case: Case) -> None:
    _save(lambda spec: with_kept(with_hand_edits(with_decision(spec, case), {}), None))


def _is_the_studys(case: Case) -> bool:
    return not case.has_plan and question(case) == question(view.own_case())


def keep(decision: Decision) -> None:
    """Keep the plan for a budget that has been chosen, so that no later edit changes it unasked.

    One that a new search would choose again is marked as made for the study as it now is.
    """
    results, shown, own = decision.results, runs.results(), state.draft().spec.retrofit
    is_firm = shown and shown.up_to_date and not shown.previewed and not runs.is_running()
    is_due = results.kept is None or (results.staleness and not decision.staleness)
    is_chosen = results.spec.retrofit == own and own.budget is not None
    if is_firm and is_due and is_chosen and _is_the_studys(results.case):
        seen = results.with_plan(decision.plan).model_copy(update={"made_for": results.made_for})
        state.amend(lambda spec: with_kept(spec, seen))


def _notice(words: str, show: Callable[..., Any], *buttons: str) -> str | None:
    """Show some words beside their buttons, and return the one that is pressed."""
    with st.container(horizontal=True, vertical_alignment="center"):
        show(words)
        pressed = [label for label in buttons if st.button(label)]
    return next(iter(pressed), None)


def show_standing(decision: Decision) -> None:
    """Say if the plan on show is not the study's, is stale or breaks a rule, with the remedy."""
    results, case = decision.results, view.current(decision.results.run)
    shown, own = view.stand_in(results.run), view.own_case()
    adopt, back = "Make it the decision", "Back to the decision"
    unmoved = case.model_copy(update={"sliders": Sliders()})
    if shown or question(unmoved) != question(own):
        what = "for another level of loss" if shown is None else f"from “{literal(shown.name)}”"
        pressed = _notice(f"This plan is {what}, and not the study's own.", st.info, adopt, back)
        if pressed == back:
            view.restart()
            st.rerun()
        if pressed == adopt and case.has_plan:
            view.restart(sliders=Sliders())
            _save(lambda spec: _with_plan(spec, results, decision.plan))
        if pressed == adopt:
            choose(case)
    if moved := what_if_words(case.sliders):
        st.markdown(f":blue[:material/tune: {literal(moved)} A new goal or budget is still saved.]")
    if problems := decision.problems:
        can_change = results.kept and (results.fresh_plan != decision.plan).any()
        again = ["Plan again"] if can_change or decision.staleness else []
        if _notice(literal(" ".join(problems)), st.warning, *again):
            _save(lambda spec: with_kept(with_decision(spec, case), None))
