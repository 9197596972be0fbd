"""Charts of the exceedance curve, the ranking and the risk's drivers."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from riskcore._arrays import Z_95, Floats
from riskcore.charts import style
from riskcore.charts.chart import Chart, Trace, bar, scatter
from riskcore.charts.models import span_trace
from riskcore.risk.curves import Curve, Exceedance
from riskcore.risk.estimate import MAGNITUDE_BINS, Drivers, Estimate
from riskcore.risk.ranking import Ranking

RAREST_RATE = 2e-5
_POINTS = 120


@lru_cache(maxsize=4)
def curve_axis(baseline: Exceedance, points: int = _POINTS) -> Floats:
    """Return thresholds that depend on the baseline alone, so that the axes stay still."""
    unharmed = baseline.measure.unharmed
    thresholds = baseline.thresholds(points, RAREST_RATE)
    return unharmed + 1.1 * (thresholds - unharmed)


def _round_up(end: float) -> float:
    """Return a round end for an axis, which so stays still while a slider moves a little."""
    unit = 10.0 ** np.floor(np.log10(end))
    return float(
        unit * next(step for step in (1, 1.5, 2, 3, 4, 6, 8, 10, 15) if step * unit >= end)
    )


def curve_traces(
    curve: Curve, name: str, colour: str, *, explains_dots: bool = False
) -> list[Trace]:
    """Draw a curve in its 95% band: solid where reliable, dotted where not."""
    seen = curve.annual_rate > 0
    x, rate, reliable = curve.threshold[seen], curve.annual_rate[seen], curve.reliable[seen]
    low, high = (edge[seen] for edge in curve.band)
    dotted = scatter(
        x=x,
        y=rate,
        mode="lines",
        line={"color": colour, "width": 1.5, "dash": "dot"},
        name="Unreliable",
        meta=name,
        showlegend=explains_dots and not reliable.all(),
        customdata=np.column_stack([style.periods(r) for r in (rate, high, low)]),
        hovertemplate=(
            f"Over %{{x:,.{curve.measure.decimals}f}}: once in %{{customdata[0]:,.3r}} "
            "years<br>95%: %{customdata[1]:,.2r} to %{customdata[2]:,.2r} years; "
            "annual rate %{y:.2e}<extra></extra>"
        ),
    )
    solid = scatter(
        x=x,
        y=np.where(reliable, rate, np.nan),
        mode="lines",
        line={"color": colour, "width": 2.5},
        name=name,
        meta=f"{name}: where reliable",
        hoverinfo="skip",
    )
    return [style.band(x, low, high, colour, f"{name}: 95% band"), dotted, solid]


def exceedance_chart(
    estimate: Estimate, baseline: Exceedance, height: int = 330, *, plain: bool = False
) -> Chart:
    """Draw the curve against the baseline and, unless plain, over its relative error."""
    x = curve_axis(baseline)
    curve, before = estimate.exceedance.at(x), baseline.rate_above(x)
    traces = []
    moved = not np.array_equal(curve.annual_rate, before)
    if moved:
        traces.append(
            scatter(
                x=x,
                y=np.where(before > 0, before, np.nan),
                mode="lines",
                line={"color": style.MUTED, "width": 1.5, "dash": "dash"},
                name="Baseline",
                hoverinfo="skip",
            )
        )
    if estimate.span:
        traces.append(span_trace(estimate.span, x, RAREST_RATE / 10))
    name = "Estimate" if plain else "Now" if moved else "Baseline"
    name = "Mean, with sampling band" if estimate.span else f"{name}, with 95% band"
    traces += curve_traces(curve, name, style.ACCENT, explains_dots=True)
    traces.append(
        scatter(
            x=[estimate.threshold],
            y=[estimate.annual_rate or None],
            name="Threshold",
            mode="markers",
            marker={"color": style.ALERT, "size": 11, "line": {"color": "white", "width": 2}},
            showlegend=False,
            hoverinfo="skip",
        )
    )
    rates = style.return_period_axis(RAREST_RATE, max(3 * before.max(), 1e-2))
    levels = {
        "title": style.plain(estimate.measure.axis),
        "range": [estimate.measure.unharmed, x[-1]],
        "exponentformat": "B",
    }
    if plain:
        return style.finish(traces, height, xaxis=levels, yaxis=rates)
    traces.append(
        scatter(
            x=x,
            y=curve.variation,
            name="Sampling error",
            yaxis="y2",
            mode="lines",
            line={"color": style.MUTED, "width": 1.5},
            showlegend=False,
            hovertemplate="Sampling error: %{y:.0%} of the rate<extra></extra>",
        )
    )
    return style.finish(
        traces,
        height,
        xaxis=levels | {"anchor": "y2"},
        yaxis=rates | {"domain": [0.22, 1]},
        yaxis2={
            "domain": [0, 0.15],
            "range": [0, 0.42],
            "tickvals": [0, 0.3],
            "tickformat": ".0%",
            "title": "Error",
        },
    )


def ranking_chart(
    ranking: Ranking,
    names: Sequence[str],
    annual_rate: float,
    most_bars: int = 10,
    height: int = 290,
) -> Chart:
    """Draw the share of the annual rate that each of the top bridges' retrofits removes.

    A bridge whose benefit could be noise gets no bar.
    """
    rows = ranking.placed[:most_bars]
    y = np.arange(len(rows))
    share = ranking.reduction[rows] / annual_rate
    margin = Z_95 * ranking.standard_error[rows] / annual_rate
    settled = ranking.best_place[rows] == ranking.worst_place[rows]
    labels = [names[bridge] for bridge in ranking.bridge[rows]]
    bars = bar(
        y=y,
        x=share,
        orientation="h",
        marker={"color": np.where(settled, style.ACCENT, style.ACCENT_PALE)},
        error_x={"array": margin, **style.ERROR_BAR},
        customdata=list(zip(map(style.plain, labels), margin, strict=True)),
        hovertemplate="%{customdata[0]}<br>removes %{x:.1%} ± %{customdata[1]:.1%}<extra></extra>",
    )
    reach = _round_up(max(float((share + margin).max(initial=0)), 0.01))
    places = scatter(
        y=y,
        x=np.full(len(rows), reach * 1.02),
        text=[
            ("✓ " if ranking.verified[row] else "") + ranking.places(row) for row in rows.tolist()
        ],
        mode="text",
        textposition="middle right",
        textfont={"color": style.MUTED},
        hoverinfo="skip",
    )
    return style.finish(
        [bars, places],
        height,
        showlegend=False,
        xaxis={
            "title": "Risk removed, with 95% interval",
            "tickformat": ".0%" if reach > 0.06 else ".1%",
            "range": [0, reach * 1.28],
        },
        **style.bar_rows(labels, min(most_bars, len(names))),
    )


def drivers_chart(drivers: Drivers, most_bars: int = 6, height: int = 290) -> Chart:
    """Draw each group of sources' share of the risk, split by magnitude."""
    total, names, has_magnitudes = drivers.share, drivers.names, bool(drivers.by_magnitude.any())
    parts = drivers.by_magnitude if has_magnitudes else total[:, None]
    order = [group for group in np.argsort(-total, kind="stable") if total[group] > 0]
    top, rest = order[:most_bars], order[most_bars:]
    share, labels = parts[top], [names[group] for group in top]
    margin = list(Z_95 * drivers.standard_error[top])
    if rest:
        share = np.vstack([share, parts[rest].sum(axis=0)])
        labels.append(f"{len(rest)} others" if len(rest) > 1 else names[rest[0]])
    traces = []
    series = [("Share", "share", style.ACCENT)]
    if has_magnitudes:
        bins = zip(MAGNITUDE_BINS, style.BLUES, strict=True)
        series = [(name, f"Magnitude {name.lower()}", colour) for name, colour in bins]
    for column, (name, tip, colour) in zip(share.T, series, strict=True):
        traces.append(
            bar(
                y=np.arange(len(labels)),
                x=column,
                orientation="h",
                name=name,
                marker={"color": colour},
                hovertemplate=(f"{tip}: %{{x:.1%}}<extra></extra>"),
            )
        )
    traces.append(
        scatter(
            y=np.arange(len(top)),
            x=total[top],
            mode="markers",
            name="All",
            marker={"opacity": 0},
            error_x={"array": margin, **style.ERROR_BAR},
            showlegend=False,
            hovertemplate="In all: %{x:.0%}<extra></extra>",
        )
    )
    return style.finish(
        traces,
        height,
        barmode="stack",
        showlegend=has_magnitudes,
        legend=style.INSIDE_LEGEND | {"traceorder": "normal", "y": 0, "yanchor": "bottom"},
        xaxis={
            "title": "Share of the risk, by magnitude" if has_magnitudes else "Share of the risk",
            "tickformat": ".0%",
            "range": [0, 1.03 * _round_up(max([0.1, *share.sum(axis=1), *(total[top] + margin)]))],
        },
        **style.bar_rows(labels),
    )
