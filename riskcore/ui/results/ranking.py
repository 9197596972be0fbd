"""This module shows Explore's ranking: previewed at once, then verified in the background."""

import streamlit as st

from riskcore.figures.models import marked, robust_words
from riskcore.figures.risk_charts import ranking_chart
from riskcore.figures.wording import closeness
from riskcore.results.case_results import CaseResults
from riskcore.retrofit.ranking import VERIFIED_BRIDGES, PairedRanking
from riskcore.risk.ranking import Ranking
from riskcore.ui.jobs import rerun_when_done, session_job
from riskcore.ui.widgets import PREVIEW, VERIFIED, chart, show_problems

_BARS = 10
_PAIRED, _REWEIGHTED = "Replay", "Eq. 5"


def show_ranking(case_results: CaseResults, *, may_verify: bool) -> Ranking:
    estimate = case_results.estimate
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="ranking_bar"):
        st.markdown(
            "**Which bridges first**",
            width="stretch",
            help="The share of the rate of passing the threshold that goes when one bridge alone "
            f"is made {estimate.weights.what_if.retrofit_factor:g} times as strong.\n\n"
            f"**{_PAIRED}** replays the same earthquakes: previewed for every bridge, then "
            f"verified (✓) by real solves for the top {VERIFIED_BRIDGES}.\n\n"
            f"**{_REWEIGHTED}** is Wang and Jia's reweighting: it needs no solve, but is noisier.",
        )
        status = st.container(width="content")
        method = st.segmented_control(
            "Ranking method",
            (_PAIRED, _REWEIGHTED),
            default=_PAIRED,
            required=True,
            label_visibility="collapsed",
            key="ranking_method",
            persist_state="session",
        )
    if not estimate.annual_rate:
        st.caption("No sample passes the threshold, so there is nothing to rank.")
        return estimate.ranking
    with status:
        ranking = (
            paired_ranking(case_results.ranking, may_verify)
            if method == _PAIRED
            else estimate.ranking
        )
    names = marked(estimate.weights.run.study.bridges.labels, case_results.robustness)
    chart(ranking_chart(ranking, names, estimate.annual_rate, _BARS, 262), "ranking")
    st.caption(f"{closeness(ranking, _BARS)} {robust_words(case_results.robustness)}")
    return ranking


def paired_ranking(paired: PairedRanking, may_verify: bool) -> Ranking:
    """Return the verified ranking or, until that is ready, the preview; and show which."""
    if not may_verify:
        st.markdown(PREVIEW)
        return paired.preview
    job = session_job("solves", paired, paired.verify)
    if job.running:
        rerun_when_done(job, PREVIEW + " :small[:gray[checking {}]]")
        return paired.preview
    show_problems(job.problems)
    st.markdown(VERIFIED if job.result else PREVIEW)
    return job.result or paired.preview
