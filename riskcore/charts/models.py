"""How the choice of models moves the results, as charts, tables and sentences."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95, Floats
from riskcore._numbers import money, percent
from riskcore.charts import style
from riskcore.charts.chart import Chart, Trace, scatter
from riskcore.charts.wording import amount, asset_noun
from riskcore.retrofit.assessment import Assessment, Benefit
from riskcore.retrofit.ranking import Robustness
from riskcore.risk.curves import ModelSpan
from riskcore.risk.estimate import Estimate
from riskcore.risk.weights import ValueWithError
from riskcore.study.alternatives import model_title

MODELS = style.ORANGES[3]
_ROW_PX = 42  # room for a name above a bar and one below
_NAMED_WIDTH = 0.1  # of the span. A narrower bar names its models only on hover.
ROBUST = "★"


def span_trace(span: ModelSpan, thresholds: Floats, floor: float) -> Trace:
    """Hatch the span of the models, which keeps it apart from the plain band of sampling error."""
    low, high = (np.maximum(edge, floor) for edge in span.rates(thresholds))
    return scatter(
        x=np.concatenate([thresholds, thresholds[::-1]]),
        y=np.concatenate([high, low[::-1]]),
        name="Span of the models",
        mode="lines",
        line={"color": MODELS, "width": 1},
        fill="toself",
        fillcolor="rgba(0,0,0,0)",
        fillpattern={
            "shape": "/",
            "fgcolor": MODELS,
            "fgopacity": 0.45,
            "size": 7,
            "solidity": 0.1,
        },
        hoverinfo="skip",
    )


def levels_by_question(estimate: Estimate) -> dict[str, dict[str, float]]:
    """Return each model's loss at the estimate's return period, the widest question first."""
    levels: dict[str, dict[str, float]] = {}
    for branch, curve in zip(estimate.span.branches, estimate.span.curves, strict=True):
        own = levels.setdefault(branch.question.title, {})
        own[model_title(branch.name)] = curve.level(estimate.quoted_rate)
    return dict(sorted(levels.items(), key=lambda item: -np.ptp(list(item[1].values()))))


def ranges_chart(
    ranges: Mapping[str, Mapping[str, float]],
    mean: float,
    error_band: Sequence[float],
    axis: str,
    words: Callable[[float], str],
) -> Chart:
    """Draw a result under each answer to each question, above its band of sampling error."""
    traces, labels = [], []
    every = [mean, *(value for answers in ranges.values() for value in answers.values())]
    low, high = min(every), max(every)
    middle = (low + high) / 2
    for row, (question, value_of) in enumerate(ranges.items()):
        names = sorted(value_of, key=value_of.__getitem__)
        traces.append(
            scatter(
                x=[value_of[name] for name in names],
                y=[row] * len(names),
                name=question,
                mode="lines+markers",
                line={"color": style.translucent(MODELS, 0.35), "width": 9},
                marker={"color": MODELS, "size": 10},
                customdata=[[style.plain(name), words(value_of[name])] for name in names],
                hovertemplate="%{customdata[0]}: %{customdata[1]}<extra></extra>",
            )
        )
        labels += [
            {
                "x": value_of[name],
                "y": row,
                "text": style.plain(name),
                "xanchor": "right" if value_of[name] > middle else "left",
                "yshift": shift,
                "showarrow": False,
                "font": {"size": 11, "color": style.MUTED},
            }
            for name, shift in ((names[0], -11), (names[-1], 11))
            if value_of[names[-1]] - value_of[names[0]] >= _NAMED_WIDTH * (high - low)
        ]
    traces.append(
        scatter(
            x=error_band,
            y=[len(ranges)] * 2,
            name="Sampling error",
            mode="lines+markers",
            line={"color": style.ACCENT_PALE, "width": 9},
            marker={"color": style.ACCENT, "size": 10, "symbol": "line-ns-open"},
            hovertemplate="95% interval: %{x:,.3r}<extra></extra>",
        )
    )
    return style.finish(
        traces,
        _ROW_PX * (len(ranges) + 2),
        showlegend=False,
        annotations=labels,
        shapes=[style.vertical_line(mean, width=1, dash="dot")],
        xaxis={"title": style.plain(axis), "exponentformat": "B"},
        **style.bar_rows([*ranges, "Sampling error"], fewest=3),
    )


def what_matters_chart(estimate: Estimate) -> Chart:
    """Draw how far each choice of model moves the loss, beside the sampling error."""
    mean, measure = estimate.exceedance.level(estimate.quoted_rate), estimate.measure
    levels, band = levels_by_question(estimate), estimate.threshold_band
    return ranges_chart(levels, mean, band, measure.axis, partial(amount, measure))


def marked(labels: list[str], robustness: Robustness | None) -> list[str]:
    """Return the bridges' labels, with a star before those that every model favours."""
    if robustness is None:
        return labels
    pairs = zip(labels, robustness.is_robust, strict=True)
    return [f"{ROBUST} {label}" if is_robust else label for label, is_robust in pairs]


def robust_words(robustness: Robustness | None) -> str:
    """Explain the star, or return "" where the study has no alternatives."""
    if robustness is None:
        return ""
    assets = robustness.branches[0].weights.run.study.assets
    if not robustness.is_robust.any():
        return (
            f"The models disagree on the best {asset_noun(assets, plural=True)}: none is among the"
            " leaders under all of them."
        )
    starred = assets.counted(robustness.is_robust)
    return f"{ROBUST} marks the {starred} among the best under every model."


def shares_by_model(robustness: Robustness) -> pd.DataFrame:
    """Tabulate, for each bridge, the percentage of each model's risk that its retrofit removes."""
    names = [f"{branch.title} (%)" for branch in robustness.branches]
    shares = pd.DataFrame(100 * robustness.share_removed.T, columns=names).round(1)
    return pd.concat([pd.Series(robustness.is_robust, name="Under every model"), shares], axis=1)


def share_span_words(assessment: Assessment) -> str:
    """Say how the share of the risk that a plan removes varies, or "" with no alternatives."""
    shares = [model.share_removed.value for model in assessment.by_model if model.before.value]
    if not shares or assessment.is_unseen:
        return ""
    idle = len(assessment.by_model) - len(shares)
    but = f"; {'one sees' if idle == 1 else f'{idle} see'} no such risk" if idle else ""
    return f"{percent(min(shares))} to {percent(max(shares))} across the models{but}"


def share_words(assessment: Assessment, removed: ValueWithError | None = None) -> str:
    """Give a share that the plan removes, the mean's unless given, with its 95% margin."""
    removed = removed or assessment.share_removed
    if assessment.plan.any() and not (removed.value or removed.standard_error):
        return "Too little to see"
    return f"{percent(removed.value)} ± {percent(Z_95 * removed.standard_error)}"


def benefit_table(assessment: Assessment, priced: Assessment) -> pd.DataFrame:
    """Tabulate a plan under each model, from its assessments on the measure and on money."""
    measure, currency = assessment.evaluator.paired.measure, assessment.evaluator.options.currency
    savings = {
        model.branch[:2]: model.before.value - model.after.value for model in priced.by_model
    }

    def row(model: Benefit) -> dict[str, str]:
        removed, saving = model.share_removed, savings.get(model.branch[:2], 0.0)
        level = (
            {} if model.threshold is None else {"At its level": amount(measure, model.threshold)}
        )
        return {
            "Choice": model.branch.question.title,
            "Model": model_title(model.branch.name),
            "Weight": percent(model.branch.weight),
            **level,
            "Risk removed": share_words(assessment, removed)
            if model.before.value
            else "No such risk",
            "Saves a year": money(saving, currency, 2),
        }

    return pd.DataFrame(map(row, assessment.by_model))
