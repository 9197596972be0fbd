"""The days after an earthquake, in words, tables and charts: inspections and repairs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from riskcore._errors import counted
from riskcore._numbers import money, percent, rounded
from riskcore.charts import style
from riskcore.charts.chart import Chart, scatter
from riskcore.charts.wording import expected_count
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.access.places import kind_words
from riskcore.results.event import EventOutcomes
from riskcore.results.inspections import UNSAFE_STATE, Inspections
from riskcore.results.repairs import BEST, BUSIEST, RepairOrder
from riskcore.scenario.consequences import Spread
from riskcore.simulation.measures import TRAFFIC


def standing_figures(outcomes: EventOutcomes, day: float = 0) -> dict[str, tuple[str, str]]:
    """Word how things stand, by title: each figure's mean, and the range of nine in ten."""
    study, values = outcomes.damage.study, outcomes.standing(day)

    def whole(count: float) -> str:
        if 0.05 <= count < 9.95 and count % 1:
            return expected_count(count)
        return f"{count:.0f}" if count < 100 else rounded(count)

    def cost(amount: float) -> str:
        return money(amount, study.spec.retrofit.currency, 2, short=True)

    titles: dict[str, tuple[str, Callable[[float], str]]] = {
        "closed": ("Bridges likely closed", whole)
    }
    if places := study.places:
        kind = kind_words(places.kinds[places.leading_kind])
        titles["people_cut_off"] = f"People cut off from a {kind}", whole
    titles["repair_cost"] = "Cost so far: repairs", cost
    titles["delay_so_far"] = f"Delay, through day {day:,g}" if day else "Delay, first day", cost
    found = {}
    for key, (title, word) in titles.items():
        found[title] = "…", ""
        if key in values:
            spread = Spread.of(values[key])
            ends = (round(x) if word is whole else x for x in (spread.low, spread.high))
            low, high = map(word, ends)
            found[title] = (
                word(spread.mean),
                "" if low == high == word(spread.mean) else f"{low} to {high}",
            )
            if low == high != word(spread.mean):  # rare outcomes make the mean
                found[title] = word(spread.mean), f"on average, but usually {low}"
            if key == "delay_so_far" and len(values[key]) < len(outcomes.solved.rows(TRAFFIC)):
                found[title] = f"Roughly {found[title][0]}", found[title][1]
    return found


def list_headline(found: Inspections) -> str:
    """Say how many structures are expected to be unsafe."""
    unsafe, total = expected_count(found.expected(UNSAFE_STATE)), len(found.table)
    return f"{found.name}: about {unsafe} of {counted(total, 'structure')} unsafe"


def list_details(found: Inspections) -> str:
    """Say what the order rests on, and how far the inspections have come."""
    unseen = found.unseen
    return (
        f"{len(found.table) - len(unseen):,} seen, and about"
        f" {expected_count(unseen['chance_unsafe'].sum())} unsafe still to find. In all, about"
        f" {expected_count(found.expected(CLOSING_STATE))} have extensive damage or worse."
        " Unsafe is moderate damage or worse. The order is that chance times the traffic, hospital"
        " routes and lifelines that hang on each."
    )


def reasons(row: Any) -> str:
    """Say what hangs on the structure in one row of the list."""
    parts = [
        f"{rounded(row.daily_traffic)} vehicles a day" if row.daily_traffic > 0 else "",
        f"hospital route for {rounded(row.hospital_people)}" if row.hospital_people else "",
        row.lifelines,
        row.reported.lower(),
    ]
    return "; ".join(filter(None, parts))


def list_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Word some rows of the list."""
    return pd.DataFrame(
        {
            "Rank": rows["rank"],
            "Id": rows["bridge_id"],
            "Structure": rows["name"],
            "Unsafe": rows["chance_unsafe"].map(percent),
            "Owner": rows["owner"],
            "Place": rows["place"],
            "Latitude, longitude": [f"{x.lat:.4f}, {x.lon:.4f}" for x in rows.itertuples()],
            "What hangs on it": list(map(reasons, rows.itertuples())),
        }
    )


def order_headline(found: RepairOrder) -> str:
    """Say what the order saves over repairing the busiest first."""
    totals = found.totals
    saved, parts = totals.loc[BUSIEST] - totals.loc[BEST], []
    for key, unit in (("people", "person-days cut off"), ("hours", "vehicle-hours")):
        if abs(saved[key]) > max(0.005 * totals.loc[BUSIEST, key], 0.5):
            base = totals.loc[BUSIEST, key]
            share = f" ({percent(saved[key] / base)})" if saved[key] > 0 else ""
            parts.append(f"{'saves' if share else 'adds'} {rounded(abs(saved[key]))} {unit}{share}")
    if not parts:
        return "No order was found that beats repairing the busiest first"
    return f"Beside repairing the busiest first, this order {' and '.join(parts)}"


def jobs_table(found: RepairOrder) -> pd.DataFrame:
    """Tabulate the repairs in order."""
    jobs = found.jobs
    return pd.DataFrame(
        {
            "Order": jobs.index + 1,
            "Repair": jobs["name"],
            "Damage": jobs["damage"].str.capitalize()
            + np.where(jobs["is_reported"], "", ", if so"),
            "Crew": jobs["crew"].astype(str).where(jobs["crew"] > 0, "Days given"),
            "From day": jobs["start"].round().astype(int),
            "To day": np.ceil(jobs["finish"]).astype(int),
            "Id": jobs["bridge_id"],
        }
    )


def timeline_chart(found: RepairOrder, height: int) -> Chart:
    """Draw each crew's repairs through the days, each under its number in the list."""
    jobs = found.jobs
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [f"Crew {crew}" if crew else "Days given" for crew in jobs["crew"]],
        "base": jobs["start"].tolist(),
        "x": (jobs["finish"] - jobs["start"]).tolist(),
        "text": [str(number + 1) for number in jobs.index],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "hoverinfo": "text",
        "marker": {
            "color": [style.ACCENT if seen else style.MUTED for seen in jobs["is_reported"]],
            "line": {"color": "#ffffff", "width": 1.5},
        },
    }
    return style.finish(
        [bars], height, xaxis={"title": "Days after the event"}, yaxis={"autorange": "reversed"}
    )


def courses_chart(found: RepairOrder, column: str, height: int) -> Chart:
    """Draw the `hours` lost a day, or the `people` cut off, under both orders."""
    traces = [
        scatter(
            x=own["day"].to_numpy(),
            y=own[column].to_numpy(),
            name=name,
            mode="lines",
            line={"color": colour, "width": 2.5, "shape": "hv"},
        )
        for name, colour in ((BUSIEST, style.MUTED), (BEST, style.ACCENT))
        for own in [found.courses[found.courses["order"] == name]]
    ]
    title = "Vehicle-hours lost a day" if column == "hours" else "People cut off"
    return style.finish(
        traces,
        height,
        legend=style.INSIDE_LEGEND,
        showlegend=True,
        xaxis={"title": "Days after the event"},
        yaxis={"title": title, "rangemode": "tozero"},
    )
