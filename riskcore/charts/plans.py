"""Retrofit plans, as sentences, charts and tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95
from riskcore._defaults import HORIZON_YEARS
from riskcore._numbers import money, percent, rounded
from riskcore.charts import style
from riskcore.charts.chart import Chart, scatter
from riskcore.charts.models import share_span_words
from riskcore.charts.risk import RAREST_RATE, curve_axis, curve_traces
from riskcore.charts.wording import event_words, money_span, spanned
from riskcore.inputs.options import Options
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.benefits import Appraisal
from riskcore.retrofit.planner import Planner
from riskcore.risk.curves import Exceedance
from riskcore.simulation.measures import OF_PEOPLE

AFTER = "#00795c"
UNSEEN = "It changes none of the samples kept to check it, so its benefit is too small to see."
_RARE_YEARS = 2475
_POINTS = 60  # of each curve in a small chart, which every frame of a drag sends
_SYMBOLS = ("triangle-up", "square", "diamond")


def risk_noun(assessment: Assessment) -> str:
    """Name what the plan lowers, to follow "This plan removes 40% of"."""
    measure = assessment.evaluator.paired.measure
    if assessment.evaluator.threshold is not None:
        return "the risk"
    return "the expected loss" if measure.currency else measure.risk_noun


def plan_headline(assessment: Assessment, options: Options) -> str:
    """Say what a plan costs, and what share of the risk it removes."""
    count = int((assessment.plan > 0).sum())
    if assessment.evaluator.before.risk.value == 0:
        return "No sampled earthquake gets this bad, so there is no risk to remove"
    if count == 0:
        return "This budget strengthens no bridge"
    span = share_span_words(assessment)
    return (
        f"{money(assessment.cost, options.currency)} on "
        f"{options.bridges.counted(assessment.plan > 0)} "
        f"removes {percent(assessment.share_removed.value)} of {risk_noun(assessment)}"
        + (f" ({span})" if span else "")
    )


def plan_details(assessment: Assessment, quoted_rate: float | None = None) -> str:
    """Say what the risk is before and after a plan, as `change_words` does, and how surely."""
    if assessment.evaluator.before.risk.value == 0:
        return ""
    return f"{change_words(assessment, quoted_rate)} {margin_words(assessment)}"


def margin_words(assessment: Assessment) -> str:
    """Give the 95% interval of the share that a plan removes."""
    if assessment.is_unseen:
        return UNSEEN
    removed = assessment.share_removed
    low, high = (
        percent(float(np.clip(removed.value + side * Z_95 * removed.standard_error, 0, 1)))
        for side in (-1, 1)
    )
    errors = "sampling error alone" if assessment.verified else "the errors of sampling and preview"
    return f"Allowing for {errors}, it removes between {low} and {high}."


def change_words(assessment: Assessment, quoted_rate: float | None = None) -> str:
    """Say what the risk is before and after a plan, in the measure's own terms.

    `quoted_rate` is a threshold's rate as the other pages give it: that of its return period.
    """
    evaluator, measure = assessment.evaluator, assessment.evaluator.paired.measure
    before, after = evaluator.before.risk.value, max(assessment.risk.value, 0)
    if evaluator.threshold is None and measure.currency:
        # Today's loss and the saving are given to two digits, so this is their very difference.
        shown, saving = (float(f"{amount:.2g}") for amount in (before, before - after))
        old, new = (money(risk, measure.currency) for risk in (shown, max(shown - saving, 0)))
        return f"The loss expected in a year falls from {old} to {new}."
    if evaluator.threshold is None and measure.unit in OF_PEOPLE:
        old, new = (rounded(HORIZON_YEARS * risk) for risk in (before, after))
        return f"The {measure.unit} to expect in {HORIZON_YEARS} years fall from {old} to {new}."
    if evaluator.threshold is None and evaluator.values.max() > 1 + measure.unharmed:
        old, new = (rounded(HORIZON_YEARS * risk) for risk in (before, after))
        return _rare_event_words(assessment) or (
            f"{measure.label}, averaged over all that may happen in {HORIZON_YEARS} years, falls"
            f" from {old} to {new} {measure.unit}."
        )
    if evaluator.threshold is None and not np.isin(evaluator.values, (0, 1)).all():
        old, new = (rounded(risk, 3) for risk in (before, after))
        return f"The harm expected in a year falls from {old} to {new} {measure.unit}."
    event = event_words(measure, evaluator.threshold or 0, "at least")
    now = quoted_rate or before
    years = f"{1 / now:,.0f}" if now != before else rounded(1 / now)
    later = f"once in {rounded(before / now / after)}" if after > 0 else "in none of the samples"
    return f"Now, once in {years} years, {event}; afterwards, {later}."


def _rare_event_words(assessment: Assessment) -> str:
    """Say what a plan does to the loss of one rare earthquake, or "" if it harms nothing."""
    measure = assessment.evaluator.paired.measure
    old, new = (plan.level(1 / _RARE_YEARS) for plan in (assessment.evaluator.before, assessment))
    if old <= measure.unharmed:
        return ""
    now, after = (
        spanned(measure, level, (level, level))[0] for level in (old, max(new, measure.unharmed))
    )
    event = measure.phrase.format(f"about {now}")
    return f"Once in {_RARE_YEARS:,} years, {event}; with the plan, that becomes {after}."


def overspend_words(planner: Planner, assessment: Assessment) -> str:
    """Return a sentence if far less money does as well, or else ""."""
    stop = planner.budgets[planner.budgets[:-1].searchsorted(assessment.cost)]
    lean = planner.best(planner.cheapest_as_good(float(stop)))
    is_as_good = lean.share_removed.value >= assessment.share_removed.value - 0.01
    if not (is_as_good and 0 < lean.cost < 0.6 * assessment.cost):
        return ""
    return (
        f" In these samples, a plan of {money(lean.cost, planner.options.currency)} does as well."
    )


def ratio_range(appraisal: Appraisal) -> str:
    """Give the span of a plan's benefit-cost ratio across the models, or "" with one of each."""
    low, high = (rounded(appraisal.ratio_with(x)) for x in appraisal.saving_span or (0, 0))
    return f"{low} to {high}" if appraisal.saving_span else ""


def ratio_words(appraisal: Appraisal) -> str:
    """Format a plan's benefit-cost ratio: with the models' span, or else its sampling error."""
    saving, ratio = appraisal.annual_saving, appraisal.benefit_cost_ratio
    if ratio is None or not appraisal.is_priced:
        return ""
    if not (saving.value or saving.standard_error):
        return "Too little to see"
    if span := ratio_range(appraisal):
        return f"{rounded(ratio.value)} ({span})"
    return f"{rounded(ratio.value)} ± {rounded(Z_95 * ratio.standard_error, 1)}"


def ratio_columns(appraisal: Appraisal) -> dict[str, str]:
    """Give a plan's ratio with and without lives, as two cells of a table."""
    ratio = ratio_words(appraisal)
    without = rounded(appraisal.ratio_without_lives) if ratio[:1].isdigit() else ""
    return {"Benefit ÷ cost": ratio, "Without lives": without}


def counted_losses(counts_delay: bool) -> str:
    """Name what the loss in money is made of."""
    return "repairs, delay and casualties" if counts_delay else "repairs and casualties"


def appraisal_words(appraisal: Appraisal, currency: str) -> str:
    """Say what a plan is worth in money, or return "" if it costs nothing."""
    if not appraisal.present_cost:
        return ""
    if not appraisal.is_priced:
        return f"It has no benefit-cost ratio until the study has its own prices in {currency}."
    what = counted_losses(appraisal.counts_delay)
    what += "" if appraisal.counts_delay else " (delay is not counted)"
    saving, pending = appraisal.annual_saving, "" if appraisal.verified else ", by a preview"
    if not (saving.value or saving.standard_error):
        return f"These samples show no saving in {what}{pending}."
    amount, across = money(saving.value, currency, 2), ""
    if span := appraisal.saving_span:
        across = ", or {1} to {2} across the models".format(
            *money_span(saving.value, span, currency)
        )
    return (
        f"It saves about {amount} a year in {what}{across}: a benefit-cost ratio of"
        f" {ratio_words(appraisal)}, or {rounded(appraisal.ratio_without_lives)} without"
        f" lives{pending}."
    )


def before_after_chart(assessment: Assessment, baseline: Exceedance, height: int = 280) -> Chart:
    """Draw the exceedance curve without a plan and with it, and any threshold."""
    x, threshold = curve_axis(baseline, _POINTS), assessment.evaluator.threshold
    before = curve_traces(assessment.evaluator.before.curve_at(x), "Before", style.MUTED)
    return style.finish(
        before + curve_traces(assessment.curve_at(x), "After", AFTER),
        height,
        shapes=[]
        if threshold is None
        else [style.vertical_line(threshold, color=style.ALERT, width=1)],
        xaxis={
            "title": style.plain(baseline.measure.axis),
            "exponentformat": "B",
            "range": [baseline.measure.unharmed, x[-1]],
        },
        yaxis=style.return_period_axis(
            RAREST_RATE, max(3 * baseline.at(x[:1]).annual_rate[0], 1e-2)
        ),
    )


def money_chart(
    planner: Planner,
    assessment: Assessment,
    simple: Mapping[str, Assessment],
    height: int = 280,
    *,
    with_knee: bool = True,
) -> Chart:
    """Draw the share of the risk that is left, against money."""
    curve = planner.curve
    cost = np.array([plan.cost for plan in curve])
    left = 1 - np.array([plan.share_removed.value for plan in curve])
    margin = Z_95 * np.array([plan.share_removed.standard_error for plan in curve])
    hover = "%{x:,.3r} leaves %{y:.0%}"
    band = style.band(cost, left - margin, left + margin, AFTER, "95% band")
    best = scatter(
        x=cost,
        y=left,
        mode="lines",
        line={"color": AFTER},
        name="Best (preview)",
        hovertemplate=hover,
    )
    traces, labels = [band, best], []
    marks = [
        (name, plan, symbol, style.MUTED, 8)
        for (name, plan), symbol in zip(simple.items(), _SYMBOLS, strict=False)
    ]
    for name, plan, symbol, colour, size in [
        *marks,
        ("This plan", assessment, "circle", style.ALERT, 11),
    ]:
        traces.append(
            scatter(
                x=[plan.cost],
                y=[1 - plan.share_removed.value],
                mode="markers",
                name=name,
                marker={"symbol": symbol, "color": colour, "size": size},
                hovertemplate=hover,
            )
        )
    if with_knee and (knee := planner.knee).cost > 0:
        far = knee.cost > planner.options.dearest_total / 4  # the legend is on the right
        text = f"Returns fade past {money(knee.cost, planner.options.currency)}"
        labels.append(
            {
                "x": knee.cost,
                "y": 1 - knee.share_removed.value,
                "text": style.plain(text),
                "xanchor": "right" if far else "left",
                "ax": -20 if far else 30,
                "ay": 14 if far else -22,
                "arrowcolor": style.MUTED,
                "arrowwidth": 1,
                "arrowhead": 0,
            }
        )
    return style.finish(
        traces,
        height,
        annotations=labels,
        legend=style.INSIDE_LEGEND,
        xaxis={
            "title": f"Money ({style.plain(planner.options.currency)})",
            "exponentformat": "B",
            "range": [-0.01 * planner.budgets[-1], planner.budgets[-1]],
        },
        yaxis={"title": "Risk left", "tickformat": ".0%", "range": [0, 1.04]},
    )


def comparison_table(
    assessment: Assessment, simple: Mapping[str, Assessment], currency: str
) -> pd.DataFrame:
    """Tabulate a plan beside the simple plans, with how far each falls behind it."""
    before = max(assessment.evaluator.before.risk.value, 1e-300)

    def behind(other: Assessment) -> str:
        lead = assessment.lead_over(other)
        points, margin = 100 * lead.value / before, 100 * Z_95 * lead.standard_error / before
        return f"{points:.0f} ± {margin:.0f} points"

    return pd.DataFrame(
        {
            "Plan": name,
            "Retrofits": int((plan.plan > 0).sum()),
            "Cost": money(plan.cost, currency),
            "Risk removed": percent(plan.share_removed.value),
            "Behind by": "" if plan is assessment else behind(plan),
            "Status": plan.status,
        }
        for name, plan in {"This plan": assessment, **simple}.items()
    )
