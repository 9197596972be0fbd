"""The plan that a budget buys, and its verification."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import streamlit as st

from riskcore._errors import Message
from riskcore.charts.decision import (
    NOISE,
    NOISE_REASON,
    decision_headline,
    programme_words,
    project_columns,
    unspent_words,
    years_chart,
    years_table,
)
from riskcore.charts.models import benefit_table, robust_words
from riskcore.charts.plans import (
    appraisal_words,
    before_after_chart,
    comparison_table,
    money_chart,
    overspend_words,
    plan_details,
)
from riskcore.maps.plans import decision_map
from riskcore.results.budgets import BestPlans
from riskcore.results.case_results import CaseResults
from riskcore.results.decision import Check, Decision, SimplePlans, draft
from riskcore.results.exports import plan_csv
from riskcore.results.workbook import plan_workbook, programme_workbook
from riskcore.simulation.progress import Progress
from riskcore.ui import state
from riskcore.ui.bridge_card import findable, open_card
from riskcore.ui.jobs import rerun_when_done, session_job
from riskcore.ui.live.page import Columns, LivePage
from riskcore.ui.results import view
from riskcore.ui.results.run_status import offer_samples
from riskcore.ui.retrofit.deciding import drop_hand_edits, edit_by_hand, keep, show_standing
from riskcore.ui.retrofit.firmness import (
    has_stability,
    offer_to_go_on,
    show_payback,
    withhold,
)
from riskcore.ui.retrofit.following import follow_plan
from riskcore.ui.widgets import ABOUT, PREVIEW, VERIFIED, section, show_problems, show_warnings

_T = TypeVar("_T")


def verified(decision: Decision) -> Decision:
    """Verify a plan in the background, and return it as it is best known."""
    verify_in_turn(decision.checks)
    return decision.refreshed()


def verify_in_turn(checks: Sequence[Check], *, badge: bool = True) -> None:
    """Run the checks one at a time, even if the tab closes. The badge is that of the first."""
    # One element whatever it holds, so that an open popover beside it stays open.
    with st.container(horizontal=True, width="content", key="verdict_plan" if badge else None):
        if not all(check.is_done for check in checks):
            work = partial(_in_turn, checks)
            job = session_job("verifying", tuple(check.key for check in checks), work, lasts=True)
            if job.running:
                is_waiting = badge and not checks[0].is_done
                text = PREVIEW + " :small[:gray[verifying: {}]]"
                done = sum(check.is_done for check in checks)
                rerun_when_done(
                    job,
                    text if is_waiting else "",
                    or_when=lambda: sum(check.is_done for check in checks) > done,
                )
                badge &= not is_waiting
            show_problems(job.problems)
        if badge:
            st.markdown(VERIFIED if checks[0].is_done else PREVIEW, width="content")


def _in_turn(checks: Sequence[Check], progress: Progress) -> None:
    for check in checks:
        check.run(progress)


def _simple_plans(decision: Decision, may_verify: bool) -> SimplePlans:
    if may_verify:
        job = session_job("solves", (decision.planner, decision.budget), decision.simple_plans)
        if job.running:
            rerun_when_done(job)
        elif job.result:
            return job.result
    return decision.simple_plans()


def show_plan(case_results: CaseResults, plans: BestPlans, *, superseded: str = "") -> None:
    """Show the case's plan, or its programme if the money is spread over years.

    `superseded` says why the plan is an earlier one, which stays on show until a search ends.
    """
    planner, options, case = plans.planner, plans.options, case_results.case
    budget, plan = case_results.budget, case_results.plan
    if not superseded:
        view.note_plan(case_results, plan)
    decision = draft(case_results, planner, budget, case.years, plan)
    with st.container(key="lags_standing"):
        show_standing(decision)
    if decision.is_noise and withhold(decision):
        return

    verdict = st.container(key="lags_payback")
    with st.container(horizontal=True, vertical_alignment="center", key="plan_status"):
        heading = st.container(width="content")
        if superseded:
            st.markdown(f":orange-badge[:material/hourglass_top: {superseded}]", width="content")
        else:
            decision = verified(decision)
        page = follow_plan(decision, view.current(case_results.run))
        now, assessment, is_by_hand = page.now, page.now.assessment, decision.is_by_hand
        years, is_checked = now.years, now.is_verified and not superseded and not now.is_carried
        stability = now.stability if is_checked and plan.any() and has_stability(now) else None
        simple = {} if len(years) > 1 else _simple_plans(now, is_checked)
        if stability and stability.is_stable and not is_by_hand:
            badge = ":green-badge[:material/check: Stable]"
            with st.container(width="content", key="lags_stable"):
                st.markdown(badge, width="content", help=stability.words)
        if options.cost_caution:
            what = "Placeholder" if options.placeholders else "Average"
            st.markdown(f":gray-badge[{what} costs]", width="content", help=options.cost_caution)
        if decision.hand_edits:
            st.markdown(":blue-badge[Edited by hand]", width="content")
        show_breaches(decision)
    with verdict:
        show_payback(now)
    with heading:
        page.title(_headline, width="content")
    _explain(page)
    with st.container(key="lags_doubts"):
        show_warnings(warning for warning in assessment.warnings if warning != assessment.doubt)
        if stability and not stability.is_stable and not is_by_hand:
            offer_to_go_on(now)
        elif assessment.doubt:
            offer_samples(assessment.doubt, case.sliders, now.rarest_rate_wanted)
    if not superseded:
        keep(decision)
    st.session_state[ABOUT] = now.about

    left, right = st.columns(2, gap="medium")
    with left:
        study, robustness = case_results.run.study, case_results.goal_robustness
        mapped = _unless_withheld(lambda on_show: decision_map(study, options, on_show.years, 280))
        page.map("plan_map", mapped, _pick)

        def listed(on_show: Decision, most: int | None) -> Columns | None:
            columns = project_columns(options, on_show.years, robustness, case_results.causes, most)
            return None if on_show.is_withheld else _names_last(columns)

        page.table("projects", listed, rows=6)
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
            _hand_edits(decision, is_open=not (superseded or case.sliders.given()))
            st.download_button(
                "CSV",
                partial(_latest, plan_csv, now),
                "plan.csv",
                "text/csv",
                key="plan_csv",
                on_click="ignore",
                icon=":material/download:",
            )
            workbook_button(now, "Excel")
    with right:
        if len(years) > 1:
            page.chart("years", _unless_withheld(lambda on_show: years_chart(on_show.years, 260)))
            st.dataframe(years_table(options, years), hide_index=True, row_height=25)
        else:
            baseline = case_results.for_goal.baseline
            page.chart(
                "money",
                lambda on_show: money_chart(
                    on_show.planner,
                    on_show.assessment,
                    simple if on_show is page.now else {},
                    210,
                    with_knee=not on_show.is_carried,
                ),
            )
            page.chart(
                "before_after",
                lambda on_show: before_after_chart(on_show.assessment, baseline, 215),
            )
            table = comparison_table(assessment, simple, options.currency)
            st.dataframe(table, hide_index=True, row_height=25)
    if assessment.by_model and plan.any():
        section(
            "This plan under each model",
            "Each model alone, with the other choices at their weights. The ± is sampling error.",
        )
        st.dataframe(benefit_table(assessment, now.priced), hide_index=True, row_height=25)
        st.caption(robust_words(case_results.goal_robustness))


def _names_last(projects: Columns) -> Columns:
    """Put the long columns last, so that a narrow table hides no cost."""
    place = {"Year": -4, "Project": -3, "Cost": -2, "Retrofit": -1, "Id": 1}
    return dict(sorted(projects.items(), key=lambda column: place.get(column[0], 0)))


def _headline(shown: Decision) -> str:
    return NOISE if shown.is_withheld else decision_headline(shown.years, shown.options)


def _explanation(shown: Decision, *, is_dragged: bool) -> str:
    if shown.is_withheld:
        return NOISE_REASON
    assessment, budget, currency = shown.assessment, shown.budget, shown.options.currency
    overspend = "" if shown.is_carried else overspend_words(shown.planner, assessment)
    said = [
        "This is the plan for the earlier settings, judged by these." if shown.is_carried else "",
        programme_words(shown.years, budget, currency) if len(shown.years) > 1 else "",
        " ".join(shown.breaches) if is_dragged else "",
        plan_details(
            assessment, None if shown.is_carried else shown.results.for_goal.estimate.quoted_rate
        ),
        shown.shortfall,
        appraisal_words(shown.appraisal, currency),
        overspend or unspent_words(shown),
    ]
    return " ".join(said)


def _explain(page: LivePage[Decision]) -> None:
    def write(on_show: Decision) -> str:
        is_new_doubt = (
            on_show.assessment.doubt and on_show is not page.now and not on_show.is_withheld
        )
        return _explanation(on_show, is_dragged=on_show is not page.now) + (
            f" Unreliable: {on_show.assessment.doubt}" if is_new_doubt else ""
        )

    page.caption(
        "plan_words",
        write,
        "The share is measured on the half of the samples that the search never saw, so a larger "
        "budget can look worse by chance. A preview is a quick estimate, corrected by the plans "
        "that have been simulated; verified means simulated in full.",
    )


def _unless_withheld(draw: Callable[[Decision], _T]) -> Callable[[Decision], _T | None]:
    return lambda shown: None if shown.is_withheld else draw(shown)


def _latest(write: Callable[[Decision], bytes], decision: Decision) -> bytes:
    return write(decision if decision.is_carried else decision.refreshed())


def show_breaches(decision: Decision) -> None:
    """Put what is wrong with a plan beside its status, which would otherwise look like approval."""
    for gist in dict.fromkeys(p.gist for p in decision.problems if isinstance(p, Message)):
        st.markdown(f":red-badge[{gist.capitalize()}]", width="content")


def workbook_button(decision: Decision, label: str) -> None:
    """Draw the button that downloads a plan, or a programme, for Excel."""
    is_spread = len(decision.years) > 1
    workbook = partial(_latest, programme_workbook if is_spread else plan_workbook, decision)
    name = "programme.xlsx" if is_spread else "plan.xlsx"
    st.download_button(label, workbook, name, on_click="ignore", icon=":material/download:")


def _pick(layer: str, picked: dict[str, Any]) -> None:
    if layer == "bridges":
        st.session_state["plan_bridge"] = picked["bridge"]
        open_card(layer, picked)


def _hand_edits(decision: Decision, *, is_open: bool) -> None:
    options, plan = decision.options, decision.plan
    names = findable(options.bridges)
    bridge = st.selectbox(
        "Bridge to change",
        range(len(names)),
        None,
        names.__getitem__,
        key="plan_bridge",
        placeholder="Look up or change a bridge",
        label_visibility="collapsed",
    )
    if bridge is not None:
        st.button("Why?", on_click=open_card, args=("", {"bridge": bridge}), help="Open its card")
        open_to = sorted({*np.flatnonzero(np.isfinite(options.allowed[bridge])), plan[bridge]})
        is_bound = len(open_to) < len(options.on_offer(bridge))
        option = st.selectbox(
            "Its retrofit",
            open_to,
            open_to.index(plan[bridge]),
            options.names.__getitem__,
            key=f"{state.revision()}.option.{bridge}.{plan[bridge]}",
            label_visibility="collapsed",
            disabled=not is_open,
            width=140,
        )
        if not is_open:
            st.markdown(":gray-badge[Not in a what-if]", width="content", help="Reset the sliders.")
        elif is_bound:
            rule = "Committed" if options.least_plan[bridge] else "Never"
            st.markdown(f":gray-badge[{rule}]", width="content", help="Its card can change that.")
        if option != plan[bridge]:
            edit_by_hand(decision.results, plan, bridge, int(option))
    if (
        is_open
        and decision.hand_edits
        and st.button(":material/undo:", help="Back to the searched plan")
    ):
        drop_hand_edits(decision.results.case)
