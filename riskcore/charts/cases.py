"""Pinned cases, side by side."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95
from riskcore._defaults import HORIZON_YEARS
from riskcore._numbers import money, percent
from riskcore.charts import style
from riskcore.charts.chart import Chart, scatter
from riskcore.charts.models import share_span_words, share_words
from riskcore.charts.risk import RAREST_RATE, curve_axis, curve_traces
from riskcore.charts.wording import passing_words, spanned_outcome
from riskcore.results.case_results import CaseResults
from riskcore.risk.damage_map import chance_within
from riskcore.risk.estimate import Estimate
from riskcore.study.schema import Case
from riskcore.study.sliders import slider_words


def cases_table(cases: Sequence[CaseResults]) -> pd.DataFrame:
    """Tabulate the cases, with a column for each. A row that is blank throughout is left out."""
    columns = {results.case.name: _column(results) for results in cases}
    planned = [results.case for results in cases if results.case.has_plan]
    assets = cases[0].options.bridges if planned else None
    labels = dict(zip(assets.ids, assets.labels, strict=True)) if assets else {}

    def only_in(case: Case, other: Case) -> str:
        return "; ".join(labels.get(own, own) for own in case.plan if own not in other.plan)

    for first, case in product(planned[:1], planned[1:]):
        columns[case.name] |= {
            f"Adds to {first.name}": only_in(case, first),
            f"Drops from {first.name}": only_in(first, case),
        }
    named = dict.fromkeys(row for cells in columns.values() for row in cells)
    rows = [row for row in named if any(cells.get(row) for cells in columns.values())]
    filled = {name: [cells.get(row, "") for row in rows] for name, cells in columns.items()}
    return pd.DataFrame({"": rows, **filled})


def _column(results: CaseResults) -> dict[str, str]:
    case, estimate, assessment = results.case, _drawn(results), results.pinned_result()
    cells = {
        "Sliders": slider_words(case.sliders) or "As simulated",
        "Outcome": (spanned_outcome(estimate) or passing_words(estimate)).capitalize(),
        f"Chance in {HORIZON_YEARS} years": _chance_of(estimate),
    }
    if assessment is None:
        return cells
    currency, span = results.options.currency, share_span_words(assessment)
    over = f" over {case.years} years" if (case.years or 1) > 1 else ""
    removed = (
        f"{percent(assessment.share_removed.value)}, {span}" if span else share_words(assessment)
    )
    return cells | {
        "Goal": results.goal.label,
        "Budget": "" if case.budget is None else money(case.budget, currency) + over,
        "Plan": f"{money(assessment.cost, currency)} on"
        f" {results.options.bridges.counted(assessment.plan > 0)}",
        "Risk removed": f"{removed} ({assessment.status.lower()})",
        "To bear in mind": " ".join(results.plan_problems),
    }


def _chance_of(estimate: Estimate) -> str:
    if not estimate.span:
        return _chance(
            estimate.annual_rate, float(estimate.point.standard_error[0]), estimate.doubt
        )
    rates = estimate.annual_rate, *np.ravel(estimate.span.rates(np.array([estimate.threshold])))
    mean, low, high = (percent(float(chance_within(rate))) for rate in rates)
    return f"{mean}, {low} to {high} across the models" + (", unreliable" if estimate.doubt else "")


def _chance(rate: float, standard_error: float, doubt: str) -> str:
    chance = float(chance_within(rate))
    return (
        f"{percent(chance)} ± {percent(Z_95 * HORIZON_YEARS * (1 - chance) * standard_error)}"
        + (", unreliable" if doubt else "")
    )


def _drawn(results: CaseResults) -> Estimate:
    """Return the estimate whose curve stands for a case: its goal's, if it has a plan."""
    return (results.for_goal if results.case.has_plan else results).estimate


def cases_charts(cases: Sequence[CaseResults], height: int) -> dict[str, Chart]:
    """Draw every case's curve, with any plan: a chart for each measure, by the measure's label."""
    colours = np.resize(style.CATEGORIES, len(cases)).tolist()
    by_measure: dict[str, list[tuple[CaseResults, str]]] = {}
    for results, colour in zip(cases, colours, strict=True):
        by_measure.setdefault(_drawn(results).measure.label, []).append((results, colour))
    return {label: _chart(own, height) for label, own in by_measure.items()}


def _chart(cases: Sequence[tuple[CaseResults, str]], height: int) -> Chart:
    first, traces = _drawn(cases[0][0]), []
    x = curve_axis(first.exceedance)
    for results, colour in cases:
        estimate, name = _drawn(results), style.plain(results.case.name, 40)
        now = estimate.exceedance.at(x)
        if assessment := results.pinned_result():
            traces.append(
                scatter(
                    x=x,
                    y=np.where(now.annual_rate > 0, now.annual_rate, np.nan),
                    mode="lines",
                    line={"color": colour, "width": 1.5, "dash": "dash"},
                    name=f"{name}, before its plan",
                )
            )
            name, now = f"{name}, with its plan", assessment.curve_at(x)
        traces += curve_traces(now, name, colour)
        if not assessment and estimate.annual_rate:  # two cases may differ in this alone
            point = {"x": [estimate.threshold], "y": [estimate.annual_rate], "name": name}
            marker = {"color": colour, "size": 11}
            traces.append(scatter(**point, mode="markers", marker=marker, showlegend=False))
    return style.finish(
        traces,
        height,
        legend=style.INSIDE_LEGEND,
        xaxis={"title": style.plain(first.measure.axis), "range": [first.measure.unharmed, x[-1]]},
        yaxis=style.return_period_axis(RAREST_RATE, 0.1),
    )
