"""Whether a plan pays and whether it is stable, and more samples until it is."""

import streamlit as st

from riskcore.charts.decision import NOISE, NOISE_REASON, payback_words
from riskcore.charts.wording import duration
from riskcore.results.decision import Decision
from riskcore.study.decision import with_kept
from riskcore.ui import state
from riskcore.ui.jobs import rerun_when_done, session_job
from riskcore.ui.results import runs
from riskcore.ui.widgets import literal, title

_TRIED = "sampled_on_for"


def show_payback(decision: Decision) -> None:
    """Say so if the plan does not pay for itself, once it is known whether any other would."""
    appraisal = decision.appraisal
    if appraisal.pays or not (appraisal.cost and appraisal.is_priced):
        return
    job = session_job("best_buy", decision.priced.evaluator, decision.find_best_buy)
    words = "This plan does not pay for itself."
    if job.running:
        with st.container(key="unseen_best_buy"):
            rerun_when_done(job)
    else:
        words = payback_words(appraisal, job.result, decision.options.currency)
    st.markdown(f":orange[:material/savings: **{literal(words)}**]")


def has_stability(decision: Decision) -> bool:
    """Tell whether the plan's stability is known. Until it is, work it out behind the page."""
    job = session_job("stability", (decision.planner, decision.budget), decision.find_stability)
    if job.running:
        with st.container(key="unseen_stability"):
            rerun_when_done(job)
    return job.result is not None


def _goes_on_unasked(decision: Decision) -> bool:
    """Tell whether samples may be added unasked. Once there is a budget, its plan is let be."""
    results, last = decision.results, runs.job()
    return (
        runs.goes_on_until_stable()
        and results.case.budget is None
        and not results.case.sliders.given()
        and (results.run.folder, results.goal) not in st.session_state.get(_TRIED, ())
        and not (last and (last.cancelled or last.problems))
    )


def offer_to_go_on(decision: Decision) -> None:
    """Add samples until the plan is stable: unasked, once for each goal, or on request."""
    case_results, found = decision.results, decision.stability
    results, study = runs.results(), state.study()
    if found.is_stable or not (results and study):
        return
    can_go_on = found.more_samples and results.up_to_date and not runs.is_running()
    seconds = found.more_samples * results.run.seconds / len(results.run)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.warning(literal(found.words), icon=":material/warning:")
        label = f"Simulate until it is stable (about {duration(seconds)} a round)"
        if can_go_on and (_goes_on_unasked(decision) or st.button(label, type="primary")):
            st.session_state.setdefault(_TRIED, set()).add((results.run.folder, case_results.goal))
            if case_results.kept and not case_results.case.has_plan:  # a new plan is asked for
                state.save(lambda spec: with_kept(spec, None))
            case = case_results.case.model_copy(update={"plan": {}, "made_for": {}})
            runs.go_on_until_stable(results, study, case)


def withhold(decision: Decision) -> bool:
    """Show why a plan that is noise is withheld. Return False if the user wants it all the same."""
    if st.session_state.get("noise_shown") is decision.planner.evaluator:
        return False
    title(NOISE)
    st.markdown(NOISE_REASON)
    if has_stability(decision):
        offer_to_go_on(decision)
    st.button(
        "Show it all the same",
        type="tertiary",
        on_click=st.session_state.update,
        args=({"noise_shown": decision.planner.evaluator},),
    )
    return True
