"""The card that says why one bridge matters, on any page of results."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from riskcore.charts import bridge_card as figures
from riskcore.charts.ground import cause_words
from riskcore.charts.tables import bridge_damage
from riskcore.inputs.assets import Assets
from riskcore.maps.bridge import detour_map
from riskcore.results.case_results import CaseResults
from riskcore.results.closure import closure_of
from riskcore.results.one_bridge import chance_of_closing, evaluator_in_view, option_benefits
from riskcore.simulation.progress import Progress
from riskcore.study.decision import with_constraint
from riskcore.ui import state
from riskcore.ui.jobs import in_background
from riskcore.ui.maps import show_map
from riskcore.ui.network.bridge_links import rename_button
from riskcore.ui.results import view
from riskcore.ui.widgets import literal, reporting, section, show_warnings

_OPEN, _CHECKING, _BY_NAME = "bridge_card", "bridge_card_checking", "bridge_by_name"
_RULES = {"": "If it is worth it", "force_in": "Already committed", "force_out": "Never retrofit"}


def open_card(layer: str, picked: dict[str, Any]) -> None:
    """Open the card of a bridge that was clicked. Give this to `show_map`."""
    if "bridge" in picked:
        st.session_state[_OPEN] = state.current().key, picked["bridge"]


def _close() -> None:
    st.session_state.pop(_OPEN, None)
    st.session_state.pop(_CHECKING, None)


def findable(bridges: Assets) -> list[str]:
    """Label each bridge so that typing its name or its id finds it."""
    pairs = zip(bridges.labels, bridges.ids, strict=True)
    return [label if own in label else f"{label} ({own})" for label, own in pairs]


def pick_bridge(bridges: Assets) -> None:
    """Draw a list in which any bridge is found by its name or its id, and its card opened."""

    def picked() -> None:
        if st.session_state[_BY_NAME] is not None:
            open_card("", {"bridge": st.session_state[_BY_NAME]})
        st.session_state[_BY_NAME] = None

    labels = findable(bridges)
    st.selectbox(
        "Why this bridge?",
        range(len(labels)),
        None,
        labels.__getitem__,
        key=_BY_NAME,
        on_change=picked,
        placeholder="Find any bridge by its name or number",
        label_visibility="collapsed",
        filter_mode="contains",
    )


def bridge_card(results: CaseResults, *, for_goal: bool = False) -> None:
    """Show the card over the page, if a bridge has been clicked or picked. Call it once a page.

    Args:
        results: The case in view.
        for_goal: Give benefits towards the case's goal, and not for its measure.
    """
    study_key, bridge = st.session_state.get(_OPEN, ("", 0))
    bridges = results.run.study.assets
    if study_key == state.current().key and bridge < len(bridges):
        dialog = st.dialog(literal(bridges.labels[bridge]), width="large", on_dismiss=_close)
        dialog(_card)(results, bridge, for_goal)


def _table(table: pd.DataFrame) -> None:
    st.table(table.map(literal).rename(columns=literal), hide_index=True, border="horizontal")


def _card(results: CaseResults, bridge: int, for_goal: bool) -> None:
    study, draft = results.run.study, state.draft()
    with st.container(key="bridge_details", gap="small"), reporting():
        words, picture = st.columns(2, gap="medium")
        with words:
            facts = figures.bridge_facts(study, bridge, draft)
            st.markdown("  \n".join(f":gray[{k}:] {literal(text)}" for k, text in facts.items()))
            if study.assets.is_structure[bridge]:
                rename_button(study.assets.ids[bridge], study.assets.names[bridge])
            if option := view.with_plan_seen(results).plan.get(study.assets.ids[bridge]):
                st.markdown(f":gray[In the plan:] {literal(option)}")
            closing = figures.closing_words(chance_of_closing(results.estimate, bridge))
            st.markdown(f"**{literal(closing)}**")
            if study.assets.ground and (causes := cause_words(results.closures(), bridge)):
                st.markdown(f":gray[Likely closed by:] {causes}")
        with picture:
            with st.spinner("Closing it, and finding the new routes…"):
                closure = closure_of(study, bridge)
            show_map(detour_map(study, bridge, closure, 320), f"detour_map_{bridge}")
            st.caption(literal(figures.detour_words(study, closure)))
        with words:
            st.markdown(literal(" ".join(figures.closure_words(study, bridge, closure))))
            if closure.has_traffic:
                _table(figures.origins_table(study, closure))
        with picture:
            show_warnings(figures.doubts(study, bridge, closure, draft))
        _constraint(results, bridge)
        _options(results, bridge, for_goal)
        with st.expander("Its damage states", type="compact"):
            _table(bridge_damage(results.estimate, bridge))


def _constraint(results: CaseResults, bridge: int) -> None:
    """Let the planner force the bridge into every plan, or out of them all."""
    own, spec = results.options.bridges.ids[bridge], state.draft().spec.retrofit
    now = next((key for key in ("force_in", "force_out") if own in getattr(spec, key)), "")
    key = f"{state.revision()}.constraint.{own}"
    if len(results.options.on_offer(bridge)) > 1:
        chosen = st.segmented_control(
            "In plans", _RULES, default=now, format_func=_RULES.__getitem__, required=True, key=key
        )
        if chosen != now:
            state.edit(partial(with_constraint, bridge_id=own, key=chosen))


def _options(results: CaseResults, bridge: int, for_goal: bool) -> None:
    with st.spinner("Weighing its options…"):
        evaluator = evaluator_in_view(results, for_goal=for_goal)
        benefits = option_benefits(results, evaluator, bridge)
    if not benefits:
        st.caption("No retrofit is on offer for it. Options are set on Retrofit.")
        return
    section("If it alone is strengthened")
    _table(figures.options_table(benefits, results.options.currency))
    is_checked = all(
        benefit.assessment.verified and benefit.appraisal.verified for benefit in benefits
    )
    notes = (
        f"The risk is {figures.risk_words(evaluator)}. ± is the 95% sampling error.",
        "" if benefits[0].appraisal.counts_delay else "Savings leave out delay.",
        results.options.cost_caution,
        "" if is_checked else "These are quick estimates.",
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(literal(" ".join(notes)), width="stretch")

        def check(progress: Progress) -> bool:
            for benefit in benefits:
                for judge in (evaluator, results.loss_evaluator):
                    judge.verified(benefit.assessment.plan, progress, benefit.name)
            return True

        if not is_checked:
            job = evaluator, bridge
            if st.session_state.get(_CHECKING) != job:
                start = partial(st.session_state.update, {_CHECKING: job})
                st.button("Check by full simulation", on_click=start)
            elif in_background("bridge_card", job, check, "Checking: {}"):
                del st.session_state[_CHECKING]
                st.rerun()  # it ended after the table was drawn
    if len(by_model := figures.by_model_table(benefits)):
        _table(by_model)
