"""A benefit-cost analysis, and who gains, as sentences, charts and tables."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95
from riskcore._numbers import money, percent, rounded
from riskcore.charts.chart import Chart
from riskcore.charts.models import ranges_chart
from riskcore.charts.plans import ratio_range
from riskcore.results.benefit_cost import BENEFITS, BenefitCost
from riskcore.results.benefit_workbook import TITLES
from riskcore.results.districts import DistrictGains

_MOST_QUESTIONS = 8


def ratio_headline(found: BenefitCost) -> str:
    """Give the ratio with and without lives."""
    whole = found.whole
    if (ratio := whole.benefit_cost_ratio) is None:
        return "The plan builds nothing, so there is nothing to appraise"
    ratios = 1, ratio.value, whole.ratio_without_lives
    one, with_lives, without = (money(x, found.currency, 2) for x in ratios)
    return f"Each {one} spent brings back {with_lives}, or {without} without lives"


def ratio_details(found: BenefitCost) -> str:
    """Say how sure the ratio is, what it is made of, and where it would break even."""
    whole, amount = found.whole, partial(money, currency=found.currency)
    if (ratio := whole.benefit_cost_ratio) is None:
        return ""
    span, paying = ratio_range(whole), found.projects["benefit_cost_ratio"] >= 1
    spent = found.projects["capital_cost"][paying].sum()
    return (
        (f"The ratio runs from {span} across the models, and its" if span else "The ratio's")
        + f" sampling error is ± {rounded(Z_95 * ratio.standard_error, 1)}. That is over"
        f" {whole.timing.horizon_years:g} years at {100 * whole.timing.discount_rate:.3g}%."
        " The plan"
        f" would break even at a cost of {amount(whole.break_even_cost, digits=2)}."
        + (
            f" Of its {len(paying):,} projects, {paying.sum() or 'none'}"
            f" {'reach' if paying.sum() > 1 else 'reaches'} a ratio of 1"
            + (f", costing {amount(spent)}." if spent else ".")
            if len(paying) > 1
            else ""
        )
    )


def sensitivity_chart(found: BenefitCost) -> Chart:
    """Draw what moves the ratio most."""
    ratio = found.whole.benefit_cost_ratio
    assert ratio is not None
    band = [ratio.value + side * Z_95 * ratio.standard_error for side in (-1, 1)]
    widest = dict([*found.sensitivity.items()][:_MOST_QUESTIONS])
    return ranges_chart(widest, ratio.value, band, "Benefit-cost ratio", rounded)


def sensitivity_table(found: BenefitCost) -> pd.DataFrame:
    def end(answers: dict[str, float], at: int) -> str:
        name = sorted(answers, key=answers.__getitem__)[at]
        return f"{rounded(answers[name])} ({name})"

    return pd.DataFrame(
        {"What is changed": question, "Lowest ratio": end(own, 0), "Highest ratio": end(own, -1)}
        for question, own in found.sensitivity.items()
    )


def values_table(found: BenefitCost, project: int | None = None) -> pd.DataFrame:
    """Tabulate the present values of the plan, or of the project at this index."""
    rows = slice(None) if project is None else [project]
    names = [*BENEFITS, "benefit", "cost", "net_present_value", "freight"]
    values, saved = found.projects.iloc[rows][names].sum(), found.saved.iloc[rows].sum()
    injuries = saved["serious_injuries"] + saved["other_injuries"]
    avoided = {
        "repairs": money(saved["repairs"], found.currency, 2),
        "time": f"{rounded(saved['car_hours'] + saved['truck_hours'])} vehicle-hours",
        "distance": f"{rounded(saved['car_km'] + saved['truck_km'])} vehicle-km",
        "casualties": f"{rounded(saved['deaths'])} deaths, {rounded(injuries)} injuries",
        "freight": f"{rounded(saved['truck_hours'])} truck-hours",
    }
    titles = TITLES | {"benefit": "All benefits", "cost": "Cost of the works"}
    return pd.DataFrame(
        {
            "Item": titles[name],
            "Present value": money(value, found.currency),
            "Avoided in an average year": avoided.get(name, ""),
        }
        for name, value in values.items()
    )


def projects_frame(found: BenefitCost) -> pd.DataFrame:
    """Tabulate the projects in numbers, so that a page can sort them."""
    table = found.projects
    margin = Z_95 * table["standard_error"] / table["cost"].where(table["cost"] > 0)
    return pd.DataFrame(
        {
            "Project": table["project"],
            "Name": table["name"],
            "Year": table["year"],
            "Cost": table["capital_cost"].round(),
            "Cost, present value": table["cost"].round(),
            "Benefit, present value": table["benefit"].round(),
            "Benefit ÷ cost": table["benefit_cost_ratio"].round(2),
            "± (95%)": margin.round(2),
            "Without lives": table["ratio_without_lives"].round(2),
            "Work": table["work"],
        }
    )


def projects_in_print(found: BenefitCost) -> pd.DataFrame:
    table, sums = projects_frame(found), ["Cost", "Cost, present value", "Benefit, present value"]
    table[sums] = table[sums].map(partial(money, currency=found.currency, short=True))
    ratios = ["Benefit ÷ cost", "± (95%)", "Without lives"]
    table[ratios] = table[ratios].map(lambda x: "" if np.isnan(x) else f"{x:.2f}")
    return table.drop(columns="Work")


def periods_table(found: BenefitCost, project: int = 0) -> pd.DataFrame:
    """Tabulate the harm at each return period, for a project by its number or else for all."""
    words: dict[str, Callable[[float], str]] = {
        "repairs": partial(money, currency=found.currency, short=True),
        "days_closed": lambda days: rounded(round(days)),
        "deaths": lambda deaths: rounded(round(deaths, 2)),
    }
    return pd.DataFrame(
        {"Once in": f"{years:,} years"}
        | {
            TITLES[name]: f"{word(row[f'{name}_before'])} → {word(row[f'{name}_after'])}"
            for name, word in words.items()
        }
        for years, row in found.by_period.loc[project].iterrows()
    )


def gains_headline(gains: DistrictGains) -> str:
    """Name the district that keeps most hours."""
    named = gains.table[gains.table.index < len(gains.districts.shapes)]
    if not named["hours_saved"].any():
        return "This plan saves no district any time"
    first = named.iloc[0]
    return f"{first['name']} gains most: {percent(first['share_of_benefit'])} of the time saved"


def gains_details(gains: DistrictGains, noun: str) -> str:
    """Say how the hours are counted, and who loses most for their number."""
    named = gains.table[gains.table.index < len(gains.districts.shapes)]
    each = (named["hours_lost"] / named["people"].where(named["people"] >= 1)).fillna(0)
    worst = named.loc[each.idxmax()] if each.any() else None
    return (
        "These are vehicle-hours in an average year, and a trip's count half at each of its ends."
        + (
            ""
            if worst is None
            else f" For its {rounded(worst['people'])} {noun}, {worst['name']} stands to lose most,"
            f" and the plan removes {percent(worst['share_removed'])} of that."
        )
        + " With no file of people, the peak hour's trips stand in for them." * (noun != "people")
    )


def gains_frame(gains: DistrictGains, noun: str) -> pd.DataFrame:
    """Tabulate the districts in numbers, so that a page can sort them."""
    table = gains.table
    return pd.DataFrame(
        {
            "District": table["name"],
            noun.capitalize(): table["people"].round(),
            f"% of {noun}": (100 * table["share_of_people"]).round(1),
            "% of loss": (100 * table["share_of_loss"]).round(1),
            "% of benefit": (100 * table["share_of_benefit"]).round(1),
            "Its loss removed (%)": (100 * table["share_removed"]).round(),
            "Hours lost": table["hours_lost"].round(),
            "Hours saved": table["hours_saved"].round(),
            "± (95%)": (Z_95 * table["standard_error"]).round(),
            "Spent there": table["spent"].round(),
        }
    )


def gains_in_print(gains: DistrictGains, noun: str, currency: str) -> pd.DataFrame:
    table = gains_frame(gains, noun)
    spent = table["Spent there"].map(partial(money, currency=currency, short=True))
    words = table.map(lambda x: x if isinstance(x, str) else "" if np.isnan(x) else f"{x:,.10g}")
    return words.assign(**{"Spent there": spent})
