"""A decision: whether it pays, its projects in order, and its years."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95
from riskcore._errors import counted
from riskcore._numbers import money, percent
from riskcore.charts import style
from riskcore.charts.chart import Chart, bar
from riskcore.charts.models import marked, share_span_words
from riskcore.charts.plans import AFTER, counted_losses, plan_headline
from riskcore.charts.tables import CAUSE_COLUMN
from riskcore.charts.wording import asset_noun, passing_words
from riskcore.inputs.options import Options
from riskcore.results.decision import Decision
from riskcore.retrofit.benefits import Appraisal
from riskcore.retrofit.goals import better_threshold, is_trivial
from riskcore.retrofit.programme import Year
from riskcore.retrofit.projects import project_name
from riskcore.retrofit.ranking import Robustness
from riskcore.risk.estimate import Estimate

NOISE = "There are too few samples to choose a plan yet"
NOISE_REASON = (
    "On the earthquakes that were kept back to check it, the plan found cannot be told from no plan"
    " at all. Its list of projects would be chance, so it is withheld."
)


def mildness_words(estimate: Estimate) -> str:
    """Put a return period's trivial loss beside what rarer events do. Otherwise return ""."""
    if estimate.return_period is None or not is_trivial(estimate):
        return ""
    better = better_threshold(estimate)
    if better is None or (better.return_period or 0) <= estimate.return_period:
        return ""
    return (
        f"Rarer events do far more: once in {better.return_period:,.0f} years,"
        f" {passing_words(better)}."
        + (
            ""
            if estimate.weights.run.study.assets.ground
            else " Only the study's bridges can fail."
        )
    )


def payback_words(appraisal: Appraisal, best_buy: Appraisal | None, currency: str) -> str:
    """Say so if a plan does not pay for itself, and whether any would. Otherwise return ""."""
    if appraisal.pays or not (appraisal.cost or best_buy) or not appraisal.is_priced:
        return ""
    counts = counted_losses(appraisal.counts_delay)
    if best_buy and best_buy.pays:
        return (
            f"This plan does not pay for itself in {counts}. By a quick estimate, the least-loss"
            f" plan for {money(best_buy.cost, currency)} would."
            if appraisal.cost
            else ""
        )
    plans = (plan for plan in (appraisal, best_buy) if plan and plan.cost)
    ratio = max(plan.benefit.value / plan.present_cost for plan in plans)
    return (
        f"No plan pays for itself in {counts} at these prices: the best wins back about"
        f" {percent(max(ratio, 0))} of its cost. Emergency access is not priced."
    )


def decision_headline(years: Sequence[Year], options: Options) -> str:
    """Say what a plan or a programme costs, and what it buys in the end."""
    headline = plan_headline(years[-1].so_far, options)
    if len(years) == 1 or not years[-1].so_far.plan.any():
        return headline
    return f"Over {len(years)} years, {headline}"


def unspent_words(decision: Decision) -> str:
    """Explain why much of a budget is left, or return "" if it is not."""
    budget, cost = decision.budget, decision.assessment.cost
    if not cost or cost > 0.8 * budget:
        return ""
    why = "is not spent" if decision.is_by_hand else "would buy next to nothing for this goal"
    return f"The other {money(budget - cost, decision.options.currency)} {why}."


def project_columns(
    options: Options,
    years: Sequence[Year],
    robustness: Robustness | None = None,
    causes: Sequence[str] | None = None,
    most: int | None = None,
) -> dict[str, list[Any]]:
    """List the retrofits, or the first `most`, in the order to build them, by column."""
    bridges, is_committed = options.bridges, options.least_plan > 0
    names = marked(bridges.names, robustness)
    projects = [(number, own) for number, year in enumerate(years, 1) for own in year.projects]
    plan = years[-1].so_far.plan
    listed = [
        (n, year, x) for n, (year, own) in enumerate(projects, 1) for x in own.assets.tolist()
    ]
    rows = [(year, bridge, plan[bridge]) for _, year, bridge in listed[:most]]
    columns: dict[str, list[Any]] = {"Year": [row[0] for row in rows]} if len(years) > 1 else {}
    if len(projects) < len(listed):
        columns["Project"] = [row[0] for row in listed[:most]]
    columns |= {
        "Id": [bridges.ids[bridge] for _, bridge, _ in rows],
        asset_noun(bridges).capitalize(): [names[bridge] for _, bridge, _ in rows],
        "Retrofit": [
            options.names[option] + (" (committed)" if is_committed[bridge] else "")
            for _, bridge, option in rows
        ],
        "Cost": [
            money(options.cost[bridge, option], options.currency) for _, bridge, option in rows
        ],
    }
    if causes is not None:
        columns[CAUSE_COLUMN] = [causes[bridge] for _, bridge, _ in rows]
    return columns


def projects_table(
    options: Options,
    years: Sequence[Year],
    robustness: Robustness | None = None,
    causes: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Tabulate the retrofits in the order to build them, with their years if there are several."""
    return pd.DataFrame(project_columns(options, years, robustness, causes))


def leading_projects(decision: Decision, most: int) -> pd.DataFrame:
    """Tabulate the projects that remove most of the risk, whatever their year."""
    options, plan = decision.options, decision.plan
    leaders = sorted(decision.projects, key=lambda own: -own[1].worth)[:most]
    table = pd.DataFrame(
        {
            "Year": year,
            "Project": project_name(options, project),
            "Main work": options.names[plan[project.assets[0]]],
            "Cost": money(project.cost, options.currency),
        }
        for year, project in leaders
    )
    return table if len(decision.years) > 1 else table.drop(columns="Year")


def years_table(options: Options, years: Sequence[Year]) -> pd.DataFrame:
    """Tabulate what each year starts and costs, and the risk left once that is open."""
    return pd.DataFrame(
        {
            "Year": number,
            "Projects": len(year.projects),
            "Cost": money(year.cost, options.currency),
            "Risk left": percent(year.risk_left)
            + (
                f" ± {percent(Z_95 * error)}"
                if (error := year.so_far.share_removed.standard_error)
                else ""
            ),
            "Status": year.so_far.status,
            **({"Removed so far": span} if (span := share_span_words(year.so_far)) else {}),
        }
        for number, year in enumerate(years, 1)
    )


def years_chart(years: Sequence[Year], height: int = 280) -> Chart:
    """Draw the share of today's risk that is left once each year's projects are open."""
    left = [1.0, *(year.risk_left for year in years)]
    margin = [0.0, *(Z_95 * year.so_far.share_removed.standard_error for year in years)]
    bars = bar(
        x=np.arange(len(left)),
        y=left,
        name="Risk left",
        marker={"color": [style.MUTED, *[AFTER] * len(years)]},
        error_y={"array": margin, **style.ERROR_BAR},
        hovertemplate="Year %{x}: %{y:.0%} left<extra></extra>",
    )
    ticks = list(range(0, len(left), -(-len(left) // 12)))
    return style.finish(
        [bars],
        height,
        showlegend=False,
        xaxis={
            "title": "With the projects of each year",
            "tickvals": ticks,
            "ticktext": ["Today", *map(str, ticks[1:])],
        },
        yaxis={"title": "Risk left", "tickformat": ".0%", "range": [0, 1.04]},
    )


def programme_words(years: Sequence[Year], budget: float, currency: str) -> str:
    """Say what a programme's first year does, and how its money is spent."""
    first = years[0]
    start = (
        f"The first year starts {counted(len(first.projects), 'project')}, to remove"
        f" {percent(1 - first.risk_left)} of the risk."
        if len(first.order)
        else "The first year saves up for a larger project."
    )
    yearly = money(budget / len(years), currency)
    return f"Each year brings {yearly}, and what is not spent carries over. {start}"
