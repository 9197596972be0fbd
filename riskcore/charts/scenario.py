"""One event, in sentences, charts and tables."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from riskcore._arrays import Floats
from riskcore._numbers import money, percent, rounded
from riskcore.charts import style
from riskcore.charts.chart import Chart, scatter
from riskcore.charts.plans import AFTER
from riskcore.charts.wording import expected_count
from riskcore.results.event import EventOutcomes
from riskcore.scenario.chances import number_reaching
from riskcore.scenario.consequences import RANGE, Consequences, Spread, in_step, quantities
from riskcore.simulation.measures import TRAFFIC
from riskcore.study.alternatives import model_title

_FEW_VEHICLES = 500  # a day, on bridges that the modelled travel time leaves out


def scenario_headline(consequences: Consequences, day: float, realisation: int | None) -> str:
    """Name the event, and say how much longer travel takes on the day."""
    event = consequences.realisations.event
    name, solved = event.name, consequences.so_far(TRAFFIC, day, realisation)
    if not event.shakes and not consequences.realisations.disruption.any():
        return "Click the bridges that are closed or damaged, or upload a list"
    if solved is None:
        return name
    ratio, when = solved["travel_time_ratio"].mean(), f"on day {day:,.0f}" if day else "at first"
    closed = consequences.closed_on(day)[consequences.rows(TRAFFIC, realisation)].mean(axis=0)
    if abs(ratio - 1) < 0.005:
        if (vehicles := closed @ consequences.study.assets.off_network_traffic) >= _FEW_VEHICLES:
            return f"{name}: {when}, about {rounded(vehicles)} vehicles a day must go round"
        return f"{name}: {when}, travel takes about as long as usual"
    about = "about " if realisation is None and np.ptp(solved["travel_time_ratio"]) else ""
    return f"{name}: {when}, travel takes {about}{ratio:.2f} times as long"


def spread_words(spread: Spread, word: Callable[[float], str]) -> str:
    """Write a mean with the range of nine realisations in ten, or else with the rare outcome.

    A range says nothing of a loss that is rarer than its ends, though that loss makes the mean.
    """
    mean, low, high, tail = map(word, (spread.mean, spread.low, spread.high, spread.tail_mean))
    usual = low if low == high else f"{low} to {high}"
    if low != high and spread.low <= spread.mean <= spread.high:
        return f"{mean} ({usual})"
    if not spread.tail_chance or tail == usual:
        return mean
    return f"{mean} (usually {usual}; {percent(spread.tail_chance)} chance of about {tail})"


def family_table(by_family: Mapping[str, Floats], weights: Mapping[str, float]) -> pd.DataFrame:
    """Tabulate the numbers of bridges that each family of curves expects to be damaged."""
    rows = [
        (model_title(name), f"{weights[name]:.0%}", *map(expected_count, counts[[0, 2, 3]]))
        for name, counts in ((n, number_reaching(chances)) for n, chances in by_family.items())
    ]
    return pd.DataFrame(
        rows, columns=["Curves", "Weight", "Damaged", "Extensive or worse", "Collapsed"]
    )


def outcome_table(cases: Mapping[str, Consequences], day: float) -> pd.DataFrame:
    """Tabulate each case's means, and the ranges that hold nine realisations in ten."""
    study = next(iter(cases.values())).study
    currency = study.spec.retrofit.currency
    whole = "{:,.0f}".format

    def bridges(count: float) -> str:
        return expected_count(count) if 0.05 <= count < 0.95 else whole(count)

    def about(count: float) -> str:
        return rounded(round(count))

    rows: dict[str, tuple[str, Callable[[float], str]]] = {
        "travel_time_ratio": ("Travel time ÷ usual", "{:.2f}".format),
        "lost_trips": ("Trips an hour with no route", about),
        "accessibility_minutes": ("Access lost (min)", "{:z.1f}".format),
        "bridges_damaged": ("Bridges damaged", bridges),
        "bridges_extensive": ("Extensive or worse", bridges),
        "sections_closed": ("Road sections closed", bridges),
        "deaths": ("Deaths, at any hour", bridges),
        "peak_deaths": ("Deaths, in the rush hour", bridges),
        "hours_a_day": ("First day: vehicle-hours lost", about),
        "truck_hours": ("Of those, trucks' hours", about),
        "km_a_day": ("First day: extra km", about),
        "trips_given_up": ("First day: trips given up", about),
        "cost_a_day": ("First day: cost", lambda x: money(x, currency, short=True)),
        "repair_days": ("Days to last repair", whole),
        "repair_cost": ("Repair cost", lambda x: money(x, currency, short=True)),
        "delay_cost": ("Cost of delay", lambda x: money(x, currency, short=True)),
    }
    if study.assets.is_structure.all():
        del rows["sections_closed"]
    if not study.network.has_trucks:
        del rows["truck_hours"]
    table = {"": [label for label, _ in rows.values()]}
    for name, case in in_step(cases).items():
        spreads = {key: Spread.of(values) for key, values in quantities(case, day).items()}
        table[name] = [
            spread_words(spread, word) if (spread := spreads.get(key)) else "…"
            for key, (_, word) in rows.items()
        ]
    return pd.DataFrame(table)


def simple_words(outcomes: EventOutcomes) -> str:
    """Give the hand calculation of known closures' cost, or "" if there are none."""
    if (cost := outcomes.simple_cost_a_day) is None:
        return ""
    currency = outcomes.damage.study.spec.retrofit.currency
    amount = money(cost, currency, 2)
    return f"By their traffic times their detours alone, the closures cost {amount} a day."


def outcome_note(cases: Mapping[str, Consequences], day: float) -> str:
    """Say what the outcome table shows, and on how many realisations its traffic rests."""
    case = next(iter(in_step(cases).values()))
    solved, count = case.count(TRAFFIC, day), len(case.realisations)
    note = "The mean, and the range of nine realisations in ten."
    if 0 < solved < count:
        note += f" Traffic is from the first {solved} of the {count:,}."
    if len(cases) > 1:
        note += " Both columns take the same realisations."
    return note


def recovery_chart(
    cases: Mapping[str, Consequences], day: float, realisation: int | None, height: int
) -> Chart:
    """Draw the mean travel time ratio by day, in the band of nine realisations in ten."""
    traces, days = [], next(iter(cases.values())).realisations.days
    colours = (style.ACCENT,) if len(cases) == 1 else (style.MUTED, AFTER)
    for (name, case), colour in zip(in_step(cases).items(), colours, strict=True):
        if (ratio := case.over_time("travel_time_ratio")) is None:
            continue
        x, (low, _, high) = np.array(case.realisations.days), np.quantile(ratio, RANGE, axis=0)
        traces.append(style.band(x, low, high, colour, f"{name}, 90% of realisations"))
        traces.append(
            scatter(
                x=x,
                y=ratio.mean(axis=0),
                name=name,
                mode="lines",
                line={"color": colour, "width": 2.5},
                hovertemplate="Day %{x}: %{y:.2f}<extra></extra>",
            )
        )
    if realisation is not None and ratio is not None and realisation < len(ratio):
        traces.append(
            scatter(
                x=x,
                y=ratio[realisation],
                name=f"Realisation {realisation + 1}",
                mode="lines",
                line={"color": style.INK, "width": 1, "dash": "dot"},
            )
        )
    waiting = {"text": "Still to come", "xref": "paper", "yref": "paper", "showarrow": False}
    # Among many realisations of shaking, the last day is a rare one's, and would squeeze the rest.
    last = days[max(len(days) - 2, 0)] if case.realisations.event.shakes else days[-1]
    ends = [0, max(last, day, 1) * 1.02]
    return style.finish(
        traces,
        height,
        legend=style.INSIDE_LEGEND,
        showlegend=True,
        annotations=[] if traces else [waiting],
        shapes=[style.vertical_line(day, color=style.ALERT, width=1)],
        xaxis={"title": "Days after the event", "range": [-0.01 * ends[1], ends[1]]},
        yaxis={"title": "Travel time ÷ usual", **({} if traces else {"range": [1, 2]})},
    )


def cut_off_table(zones: pd.DataFrame) -> pd.DataFrame:
    """Word the zones where most trips may have no route, from their `name` and `chance`."""
    return pd.DataFrame(
        {"Place": zones["name"], "Chance of being cut off": zones["chance"].map(percent)}
    )
