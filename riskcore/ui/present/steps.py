"""The steps of the Present page."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from riskcore.charts.style import enlarged
from riskcore.maps.layers import Map
from riskcore.readers.containers import to_zip
from riskcore.report import chapters
from riskcore.report.benefit_chapters import is_it_worth_it, who_gains
from riskcore.report.chapters import Chapter
from riskcore.report.document import report_html
from riskcore.report.place_chapters import communities
from riskcore.results.case_results import CaseResults
from riskcore.results.decision import Decision, draft_of
from riskcore.results.gis_layers import gis_layers, to_geojson, to_geopackage
from riskcore.results.ranking import preview_ranking
from riskcore.simulation.progress import Progress
from riskcore.ui import state
from riskcore.ui.bridge_card import open_card
from riskcore.ui.jobs import cancel_job, rerun_when_done, session_job
from riskcore.ui.live.page import LivePage
from riskcore.ui.maps import show_map
from riskcore.ui.present.comparing import compare
from riskcore.ui.results import view
from riskcore.ui.results.ranking import best_known
from riskcore.ui.results.run_status import show_risk
from riskcore.ui.retrofit.budget import budget_slider, searched
from riskcore.ui.retrofit.deciding import keep, show_standing
from riskcore.ui.retrofit.firmness import show_payback
from riskcore.ui.retrofit.following import follow_plan
from riskcore.ui.retrofit.planning import show_breaches, verified, workbook_button
from riskcore.ui.retrofit.worth import analysis, analysis_buttons
from riskcore.ui.scenario.chosen import chosen_scenario
from riskcore.ui.widgets import ABOUT, chart, literal, section, show_problems

HEIGHT = 400


def _heading(text: str) -> None:
    st.header(literal(text), anchor=False)


def _words(chapter: Chapter) -> None:
    _heading(chapter.headline)
    st.markdown(literal(chapter.text))
    if chapter.caution:
        st.warning(f"**Unreliable.** {literal(chapter.caution)}")


def _pictures(chapter: Chapter, key: str) -> None:
    columns = st.columns(len(chapter.pictures) or 1, gap="large")
    for number, (column, (caption, picture)) in enumerate(
        zip(columns, chapter.pictures.items(), strict=False)
    ):
        with column:
            section(caption)
            if isinstance(picture, Map):
                show_map(picture, f"{key}_{number}", open_card)
            else:
                chart(enlarged(picture, 16), f"{key}_{number}")


def _chapter_step(write: Callable[[CaseResults, int], Chapter]) -> Callable[[CaseResults], None]:
    """Make a step that shows one chapter."""

    def show(case_results: CaseResults) -> None:
        chapter = write(case_results, HEIGHT)
        with st.container(key="told"):
            _words(chapter)
        _pictures(chapter, write.__name__)

    return show


def _bridges(case_results: CaseResults) -> None:
    words = st.container(key="told")
    with st.container(key="floating_badge"):
        ranking = preview_ranking(case_results, for_goal=True)
        if ranking.can_verify:
            ranking = best_known(ranking, may_verify=True)
    chapter = chapters.which_bridges(ranking, HEIGHT)
    with words:
        _words(chapter)
    _pictures(chapter, "bridges")


def _budget(case_results: CaseResults) -> None:
    verdict, words = st.container(key="lags_payback"), st.container(key="told")
    if (plans := searched(case_results)) is None:
        show_risk(case_results)
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="plan_status"):
        budget_slider(plans, case_results.case)
        decision = verified(draft_of(case_results, Progress()))
        show_breaches(decision)
        view.note_plan(case_results, decision.plan)
        view.pin_button(case_results.run)
    if not decision.is_noise:
        keep(decision)
    st.session_state[ABOUT] = decision.about
    page = follow_plan(decision, case_results.case)

    def write(shown: Decision) -> Chapter:
        return chapters.what_money_buys(shown, HEIGHT - 70, with_problems=shown is not page.now)

    with verdict:
        show_standing(decision)
        show_payback(decision)
    _follow_chapter(page, write, words, "budget")


def _worth(case_results: CaseResults) -> None:
    if (found := analysis(case_results)) is None:
        return
    chapter, gains = is_it_worth_it(found).chapter, who_gains(found, HEIGHT)
    if gains and chapter.pictures:
        text = f"{chapter.text} {gains.chapter.headline}."
        chapter = replace(chapter, text=text, pictures=chapter.pictures | gains.chapter.pictures)
    with st.container(key="told"):
        _words(chapter)
    _pictures(chapter, "worth")


def _follow_chapter(
    page: LivePage[Decision], write: Callable[[Decision], Chapter], words: Any, key: str
) -> None:
    """Show a chapter that follows the budget's thumb. Its text goes in the container `words`."""
    chapter_of = lru_cache(maxsize=1)(write)
    chapter = chapter_of(page.now)

    def text(shown: Decision) -> str:
        told = chapter_of(shown)
        return f"{told.text} Unreliable: {told.caution}" if told.caution else told.text

    def picture(caption: str, shown: Decision) -> Any:
        found = chapter_of(shown).pictures.get(caption)
        return found if found is None or isinstance(found, Map) else enlarged(found, 16)

    with words:
        with page.words("headline", lambda shown: chapter_of(shown).headline):
            _heading(chapter.headline)
        with page.words("told_text", text):
            st.markdown(literal(chapter.text) or "&nbsp;")
        if chapter.caution:
            st.container(key="lags_caution").warning(f"**Unreliable.** {literal(chapter.caution)}")
    columns = st.columns(len(chapter.pictures) or 1, gap="large")
    for number, (caption, own) in enumerate(chapter.pictures.items()):
        with columns[number]:
            section(caption)
            show = page.map if isinstance(own, Map) else page.chart
            show(f"{key}_{number}", partial(picture, caption))


def _downloads(case_results: CaseResults) -> None:
    with st.container(key="told"):
        _heading("Take it with you")
    standing, (report, data) = st.container(), st.columns(2, gap="large")
    with report:
        section("The report")
        st.caption(
            "One file that opens in any browser, with no internet, and prints. Its plans are all"
            " verified first, which can take a few minutes."
        )
        chosen = chosen_scenario(case_results)
        scenario = chosen and chosen.event.on_day(chosen.day, chosen.crews)
        key = (
            scenario and (scenario.event.name, scenario.day, scenario.crews),
            case_results.run,
            state.revision(),
            case_results.case.model_dump_json(),
        )
        if (
            st.button("Prepare the report", type="primary")
            or st.session_state.get("report_wanted") == key
        ):
            st.session_state["report_wanted"] = key
            cancel_job("solves")  # other pages' work, which would take half of the cores
            write = partial(report_html, case_results, latest=state.study(), scenario=scenario)
            job = session_job("report", key, write, lasts=True)
            if job.running:
                rerun_when_done(job, "{stage}: {}")
            show_problems(job.problems)
            if job.result:
                st.download_button(
                    "Download the report",
                    job.result,
                    "report.html",
                    "text/html",
                    on_click="ignore",
                    icon=":material/download:",
                )
    with data:
        section("The data")
        st.caption(
            "Bridges, roads and zones with their results, and the plan. Every chart has a button"
            " for its own numbers."
        )
        if searched(case_results) is None:
            return
        decision = draft_of(case_results, Progress())
        with standing:
            show_standing(decision)

        def layers() -> dict[str, Any]:
            return gis_layers(case_results, case_results.ranking.best_known, decision.refreshed())

        with st.container(horizontal=True, vertical_alignment="center"):
            for label, name, make in (
                ("GeoPackage", "results.gpkg", lambda: to_geopackage(layers())),
                (
                    "GeoJSON",
                    "results_geojson.zip",
                    lambda: to_zip(
                        {f"{name}.geojson": to_geojson(layer) for name, layer in layers().items()}
                    ),
                ),
            ):
                st.download_button(label, make, name, on_click="ignore", icon=":material/download:")
            button = st.container(width="content")
            checked = verified(decision)
            with button:
                what = "programme" if len(checked.years) > 1 else "plan"
                workbook_button(checked, f"The {what}, for Excel")
        section("For a grant")
        if checked.is_verified and (found := analysis(case_results, with_standing=False)):
            analysis_buttons(found)


# By the name in the page's address: its label, and what draws it.
STEPS: dict[str, tuple[str, Callable[[CaseResults], None]]] = {
    "risk": ("What is at risk", _chapter_step(chapters.at_risk)),
    "causes": ("Which earthquakes", _chapter_step(chapters.causes)),
    "odds": ("How bad, how often", _chapter_step(chapters.how_often)),
    "bridges": ("Which bridges", _bridges),
    "communities": ("Which communities", _chapter_step(communities)),
    "budget": ("What a budget buys", _budget),
    "worth": ("Is it worth it", _worth),
    "compare": ("Compare", compare),
    "download": ("Download", _downloads),
}
NEED_A_PLAN = ("budget", "worth", "download")
NEED_A_GOAL = ("causes", "odds", "bridges", *NEED_A_PLAN)
NEED_A_FINISHED_RUN = ("bridges", "budget", "worth", "compare", "download")
