"""The search for plans, and the ways to choose a budget."""

from functools import partial
from typing import Any

import streamlit as st

from riskcore._errors import InputError
from riskcore._numbers import money
from riskcore.inputs.amounts import parse_amount
from riskcore.inputs.options import PlanArray
from riskcore.results.budgets import BestPlans
from riskcore.results.case_results import CaseResults, results_of
from riskcore.study.decision import DECIDED
from riskcore.study.schema import Case
from riskcore.ui import state
from riskcore.ui.jobs import cancel_job, in_background
from riskcore.ui.live.sliders import slider
from riskcore.ui.retrofit.deciding import choose
from riskcore.ui.widgets import forget, reporting, show_warnings

_SEARCHING = ":gray[:material/hourglass_top: Searching every budget for its best plan: {}]"
_WAYS = _BY_SLIDER, _BY_AMOUNT, _BY_YEAR, _BY_TARGET = (
    "Budget",
    "Exact amount",
    "Money per year",
    "Target",
)
_USUAL_YEARS = 5
_WAY, _OWNER = "budget_way", "budget_owner"


def searched(case_results: CaseResults, waiting_text: str = _SEARCHING) -> BestPlans | None:
    """Return the case's best plans, or None while their search goes on behind the page."""
    plans = in_background("search", case_results.evaluator, case_results.search, waiting_text)
    if plans is None:
        for slot in ("solves", "verifying"):  # so that the search has the cores
            cancel_job(slot)
    return plans


def latest_search(
    case_results: CaseResults, *, may_search: bool
) -> tuple[CaseResults, BestPlans] | None:
    """Return these settings' search or, until there is one, the last for this run and goal.

    An earlier search comes with its own sliders and samples, and with the decision as it now is.
    """

    def subject(results: CaseResults) -> tuple[object, ...]:
        return results.run.manifest.id, results.spec.retrofit.offer, results.goal

    earlier = st.session_state.get("latest_search")
    if earlier and subject(earlier[0]) != subject(case_results):
        earlier = None
    if earlier:
        case = earlier[0].case.model_copy(update=case_results.case.model_dump(include={*DECIDED}))
        earlier = results_of(earlier[0].run, case_results.spec, case), earlier[1]
    if not may_search:
        return earlier
    with st.container(width="content", key="unseen" if earlier else None):
        plans = searched(case_results, "" if earlier else _SEARCHING)
    st.session_state["latest_search"] = (case_results, plans) if plans else earlier
    return st.session_state["latest_search"]


def searched_plan(case_results: CaseResults) -> PlanArray | None:
    """Return the case's plan, or None while the search for it goes on.

    Raises:
        InputError: The goal is refused, or the run lacks its measure.
    """
    if case_results.aims_too_low and not case_results.kept:
        raise InputError(
            "There is no plan yet, as its goal is too mild. Choose another on Retrofit."
        )
    show_warnings(case_results.plan_problems)
    return case_results.plan if case_results.kept or searched(case_results) else None


def budget_input(plans: BestPlans, case: Case) -> None:
    """Ask for the budget by slider, amount, year or target, and save each change."""
    budget = plans.usual if case.budget is None else case.budget
    saved = _BY_YEAR if case.years else None if case.target is None else _BY_TARGET
    way = saved or st.session_state.get(_WAY, _BY_SLIDER)
    hidden: dict[str, Any] = {"label_visibility": "collapsed"}
    key = f"{state.revision()}.budget.{way}.{budget}"
    by = st.selectbox("Choose by", _WAYS, _WAYS.index(way), key=f"{key}.by", width=165, **hidden)
    if by != way:
        st.session_state[_WAY] = _BY_SLIDER if by == _BY_YEAR else by
        if saved or by == _BY_YEAR:
            choose(case, budget=budget, years=_USUAL_YEARS if by == _BY_YEAR else None, target=None)
        st.rerun()
    if way == _BY_SLIDER:
        budget_slider(plans, case)
    elif way == _BY_TARGET:
        _target_slider(plans, case, budget)
    else:
        label, count = "Money per year" if case.years else "Amount", case.years or 1
        typed = _amount(label, budget / count, plans, key=f"{key}.typed", **hidden)
        if typed is not None and typed * count != case.budget:
            choose(case, budget=typed * count)
    if case.years:
        st.markdown("a year, for", width="content")
        years = st.number_input(
            "Years", 1, 100, case.years, key=f"{key}.years", width=130, **hidden
        )
        st.markdown("years", width="content")
        if years != case.years:
            choose(case, budget=budget / case.years * years, years=years)


def _amount(label: str, now: float, plans: BestPlans, **options: Any) -> float | None:
    """Ask for money, typed as in 2500000 or 2.5 million. Return it only if it has been typed."""
    shown = f"{now:,.0f}"
    typed = st.text_input(label, shown, placeholder="2.5 million", width=170, **options)
    if typed != shown:
        with reporting():
            text = typed.replace(plans.options.currency, "")
            return parse_amount(text, label, plans.options.dearest_total)
    return None


def _own_key(plans: BestPlans, name: str, value: float) -> tuple[str, float]:
    """Return a slider's key and first value. They last until its value is set some other way.

    So the slider keeps the keyboard's focus through its own moves, and never shows an old value.
    """
    owner = state.current().key, name, plans.stops[0], plans.stops[-1]
    last, last_value, number, first = st.session_state.get(_OWNER, (None, None, 0, None))
    if (last, last_value) != (owner, value):
        forget(f"budget.{number}")
        number, first = number + 1, value
    st.session_state[_OWNER] = owner, value, number, first
    return f"budget.{number}", first


def _moved_to(value: float) -> None:
    owner, _, *rest = st.session_state[_OWNER]
    st.session_state[_OWNER] = owner, value, *rest


def budget_slider(plans: BestPlans, case: Case) -> None:
    """Ask for the budget by a slider, and save it when that is let go."""
    budget = plans.usual if case.budget is None else case.budget
    key, first = _own_key(plans, _BY_SLIDER, budget)
    moved = stop_slider(sorted({*plans.stops, first}), first, plans.options.currency, key)
    if moved != budget:
        _moved_to(moved)
        choose(case, budget=moved, target=None)


def _target_slider(plans: BestPlans, case: Case, budget: float) -> None:
    now = round(100 * (plans.share_removed(budget) if case.target is None else case.target))
    held = st.session_state.get(_OWNER)
    if case.target is None and held and held[0][1] == _BY_TARGET:
        now = held[1]  # a check has only corrected the preview
    key, first = _own_key(plans, _BY_TARGET, now)
    percent = slider(
        "Target",
        sorted({*range(5, 100, 5), first}),
        first,
        "Remove {}% of the risk".format,
        key=key,
        change=lambda case, percent: _with_budget(case, plans.stop_removing(percent / 100)),
        shows_label=False,
    )
    if percent != now:
        with reporting(), st.spinner("Finding the least budget…"):
            least = plans.least_removing(percent / 100)
            _moved_to(percent)
            choose(case, budget=least, target=percent / 100)


def stop_slider(stops: list[float], first: float, currency: str, key: str) -> float:
    """Ask for one of these amounts of money, starting at `first`."""
    if len(stops) == 1:
        return stops[0]
    words = partial(money, currency=currency)
    distinct = sorted({words(stop): stop for stop in (*stops, first)}.values())
    return slider("Budget", distinct, first, words, key=key, change=_with_budget, shows_label=False)


def _with_budget(case: Case, budget: float) -> Case:
    return case.model_copy(update={"budget": budget})
