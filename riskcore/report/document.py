"""The report: one HTML file that needs no server and no internet."""

import base64
import json
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from riskcore._files import check_outputs, write_outputs
from riskcore._numbers import money, percent
from riskcore.charts import benefit_cost, official, tables
from riskcore.charts.cases import cases_charts, cases_table
from riskcore.charts.chart import chart_csv, to_json
from riskcore.charts.decision import projects_table, years_table
from riskcore.charts.models import benefit_table, robust_words, share_span_words, share_words
from riskcore.charts.plans import ratio_columns
from riskcore.charts.wording import asset_noun
from riskcore.inputs.hazard.official import compare_with_official
from riskcore.inputs.load import Study
from riskcore.maps.layers import Map
from riskcore.maps.svg import Atlas
from riskcore.report import chapters
from riskcore.report.benefit_chapters import is_it_worth_it, who_gains
from riskcore.report.chapters import Chapter
from riskcore.report.place_chapters import place_chapters
from riskcore.report.scenario_chapter import scenario_chapter
from riskcore.report.sliders import report_sliders
from riskcore.report.summary import CAVEATS, Summary, summarise
from riskcore.report.templates import template
from riskcore.results.appendix import appendix
from riskcore.results.benefit_cost import appraise
from riskcore.results.case_results import CaseResults, pinned_results
from riskcore.results.decision import Decision, decide, draft
from riskcore.results.event import ChosenEvent
from riskcore.results.exports import handed_on_cautions
from riskcore.results.provenance import About
from riskcore.results.ranking import BridgeRanking, preview_ranking
from riskcore.simulation.progress import Progress

_STOP_SHARES: tuple[float, ...] = (0, 0.02, 0.05, 0.1, 0.2, 0.3)  # of the cost of everything
_FEW_STOP_SHARES = (0, 0.02, 0.1, 0.3)  # where solves are slow
_HEIGHT, _RANKED = 400, 20


class _Writer:
    def __init__(self, about: About) -> None:
        self.atlas, self.about = Atlas(), about

    def chapter(self, chapter: Chapter, **more: Any) -> dict[str, Any]:
        pictures = [self.picture(caption, picture) for caption, picture in chapter.pictures.items()]
        return {**vars(chapter), "pictures": pictures, "table": None, **more}

    def picture(self, caption: str, picture: chapters.Picture) -> dict[str, Any]:
        if isinstance(picture, Map):
            return {
                "caption": caption,
                "svg": Markup(self.atlas.draw(picture, caption)),
                "legend": picture.legend,
            }
        numbers = base64.b64encode(chart_csv(picture, self.about).encode("utf-8-sig")).decode()
        return {
            "caption": caption,
            "svg": None,
            "chart": json.loads(to_json(picture)),
            "csv": numbers,
        }


def _needs(decision: Decision) -> float:
    cost = decision.assessment.cost
    return cost if cost > decision.budget * (1 + 1e-9) else decision.budget


def _stops(decision: Decision, progress: Progress) -> dict[float, Decision]:
    """Return the verified plans for some budgets over the same years, and the decision's own."""
    results, planner, shares = decision.results, decision.planner, _STOP_SHARES
    if not decision.is_quick_to_verify:
        shares = _FEW_STOP_SHARES
    wanted = np.array(shares) * results.options.dearest_total
    near = planner.budgets[np.abs(planner.budgets[:, None] - wanted).argmin(axis=0)]
    others = (draft(results, planner, budget, len(decision.years)) for budget in near.tolist())
    # One row for each amount as it is printed. A plan over its budget stands at what it costs.
    by_words = {
        money(_needs(stop), results.options.currency): stop
        for stop in (*(other for other in others if not other.breaches), decision)
    }
    drafts = {_needs(stop): stop for stop in by_words.values()}
    stops = {}
    for number, budget in enumerate(sorted(drafts), 1):
        whole, *_, worth = drafts[budget].checks
        for check in (whole, worth):
            check._replace(stage=f"Verifying budget {number} of {len(drafts)}").run(progress)
        stops[budget] = drafts[budget].refreshed()
    return stops


def _stops_table(stops: dict[float, Decision], currency: str) -> pd.DataFrame:
    def row(budget: float, stop: Decision) -> dict[str, object]:
        plan, appraisal = stop.assessment, stop.appraisal
        removed, net = plan.share_removed, appraisal.net_present_value.value
        worth = ratio_columns(appraisal)
        worth["Net present value"] = money(net, currency, 2) if appraisal.is_priced else ""
        span, few = share_span_words(plan), ", on few samples" if plan.doubt else ""
        return {
            "Budget": money(budget, currency)
            + (" (this plan, over its budget)" if budget > stop.budget else ""),
            "Retrofits": int((plan.plan > 0).sum()),
            "Risk removed": (f"{percent(removed.value)} ({span})" if span else share_words(plan))
            + few,
            **worth,
        }

    return pd.DataFrame(row(budget, stop) for budget, stop in stops.items())


def _official_check(writer: _Writer, study: Study) -> dict[str, Any]:
    """Write the chapter on the official hazard curve, which may only say that there is none."""
    if study.official_curve is None or not study.hazard.rupture_sources:
        return writer.chapter(Chapter("The official hazard curve", official.NO_COMPARISON, {}))
    comparison = compare_with_official(study.spec, study.hazard, study.official_curve)
    chart = {"How often the shaking is exceeded": official.comparison_chart(comparison, _HEIGHT)}
    headline, text = official.comparison_headline(comparison), official.comparison_words(comparison)
    return writer.chapter(
        Chapter(headline, text, {**chart}), table=official.comparison_table(comparison)
    )


def _ranked(ranked: BridgeRanking) -> pd.DataFrame | None:
    """Tabulate the leading bridges whose benefit is clear, or return None if there are none."""
    results, ranking = ranked.results, ranked.order
    if not len(ranking.placed):
        return None
    placed, risk = ranking.placed[:_RANKED], ranked.risk
    table = tables.ranking_table(results.estimate, ranking, risk=risk).iloc[placed]
    if robustness := results.goal_robustness:
        shares = robustness.share_removed[:, ranking.bridge[placed]].T
        shares = np.column_stack([shares, ranking.reduction[placed] / risk])
        spans = [f"{percent(row.min())} to {percent(row.max())}" for row in shares]
        table = table.assign(**{"Across the models": spans})
    names = table[asset_noun(results.run.study.assets).capitalize()]
    return table.drop(columns="Id") if names.equals(table["Id"]) else table


def _programme(writer: _Writer, decision: Decision, summary: Summary) -> dict[str, Any] | None:
    """Write the chapter with every project, or return None if the summary has none."""
    if summary.projects.empty:
        return None
    results, years = decision.results, decision.years
    robustness = results.goal_robustness
    is_starred = robustness and robustness.is_robust[decision.plan > 0].any()
    return writer.chapter(
        chapters.what_money_buys(decision, _HEIGHT),
        years=years_table(results.options, years) if len(years) > 1 else None,
        projects=projects_table(results.options, years, robustness, results.causes),
        note=robust_words(robustness) if is_starred else "",
        stability="" if decision.is_by_hand else decision.stability.words,
        by_model=benefit_table(decision.assessment, decision.priced),
    )


def _worth(
    writer: _Writer, decision: Decision, summary: Summary, progress: Progress
) -> tuple[dict[str, Any] | None, list[dict[str, Any]]]:
    """Write the chapter of benefits and costs, and that on who gains, if there can be either."""
    if summary.projects.empty or not decision.appraisal.is_priced:
        return None, []
    found = appraise(decision, progress)
    (chapter, values), gains = is_it_worth_it(found), who_gains(found, _HEIGHT)
    tables = {
        "projects": benefit_cost.projects_in_print(found),
        "periods": benefit_cost.periods_table(found),
    }
    return (
        writer.chapter(chapter, table=values, **tables),
        [writer.chapter(gains.chapter, table=gains.table)] if gains else [],
    )


def write_report(results: CaseResults, out: Path, progress: Progress) -> list[str]:
    """Write the report's file, and return its cautions."""
    check_outputs([out])
    write_outputs({out: report_html(results, progress).encode()})
    return handed_on_cautions(decide(results, progress.unseen()))


def report_html(
    results: CaseResults,
    progress: Progress,
    latest: Study | None = None,
    scenario: ChosenEvent | None = None,
) -> str:
    """Write the report, with its charts, maps and scripts inside it.

    It verifies the top of the ranking and each plan that it shows by real solves, which may take
    minutes.

    Args:
        results: The case to report: its run, sliders, goal, budget and years.
        progress: Follows the solves, and may cancel them.
        latest: The study as it now stands, whose official curve replaces the one stored in the run.
        scenario: The event to follow; the one that brings the most risk, unless given.

    Returns:
        The whole HTML document.
    """
    decision = decide(results, progress)
    writer, currency = _Writer(decision.about), results.options.currency
    ranking = preview_ranking(results, for_goal=True).verified(progress)
    summary, stops = summarise(decision), _stops(decision, progress)
    worth, gains = _worth(writer, decision, summary, progress)
    cases, left_out = pinned_results(results)
    for case in cases:
        if case.case.has_plan:
            case.evaluator.verified(case.plan, progress, "Verifying a pinned case")
    plan = None if summary.projects.empty else decision.assessment.plan
    event, outcomes = scenario_chapter(results.for_goal, scenario, plan, progress, _HEIGHT)
    progress.begin("Writing the report", 0, 0)
    story = [
        *gains,
        writer.chapter(chapters.at_risk(results, _HEIGHT)),
        writer.chapter(chapters.causes(results, _HEIGHT)),
        writer.chapter(chapters.how_often(results, _HEIGHT), has_sliders=True),
        writer.chapter(chapters.which_bridges(ranking, _HEIGHT), table=_ranked(ranking)),
        *(
            writer.chapter(chapter, table=table)
            for chapter, table in place_chapters(results, _HEIGHT)
        ),
        *([writer.chapter(chapters.which_communities(results, _HEIGHT))] if results.losses else []),
        writer.chapter(event, table=outcomes),
    ]
    plans = [
        writer.chapter(
            chapters.what_money_buys(stop, _HEIGHT),
            label=money(budget, currency),
            table=projects_table(stop.options, stop.years, results.goal_robustness, results.causes)
            if stop.plan.any() and not stop.is_noise
            else None,
        )
        for budget, stop in stops.items()
    ]
    gone = " ".join(f"“{name}” is left out. {why}" for name, why in left_out.items())
    compared = Chapter("The pinned cases", gone, {**cases_charts(cases, _HEIGHT)})
    study = results.run.study
    checked = replace(study, official_curve=(latest or study).official_curve)
    return template("report.html").render(
        spec=results.spec,
        date=date.today().isoformat(),
        summary=summary,
        summary_map=summary.map and writer.picture("Where they are", summary.map),
        caveats_shown=CAVEATS,
        programme=_programme(writer, decision, summary),
        worth=worth,
        chapters=list({chapter["headline"]: chapter for chapter in story}.values()),
        what_if=report_sliders(results.for_goal, writer.atlas, _HEIGHT),
        plans=plans,
        first=list(stops).index(_needs(decision)),
        stops=_stops_table(stops, currency),
        cases=writer.chapter(compared, table=cases_table(cases) if cases else None)
        if results.spec.case
        else None,
        about=decision.about,
        official=_official_check(writer, checked),
        appendix=appendix(results, latest, summary.caveats),
        definitions=Markup(writer.atlas.definitions),
        plotly=Markup(get_plotlyjs()),
    )
