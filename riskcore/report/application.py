"""The benefit-cost analysis as a document: the plan's pages, then one for each project."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from riskcore._arrays import Z_95, Ints
from riskcore._errors import InputError, counted
from riskcore._files import write_outputs
from riskcore._numbers import money, rounded
from riskcore.charts import benefit_cost as figures
from riskcore.charts.decision import decision_headline
from riskcore.charts.plans import ratio_range
from riskcore.inputs.options import Options, PlanArray
from riskcore.maps.plans import project_map
from riskcore.maps.svg import Atlas
from riskcore.report.benefit_chapters import who_gains
from riskcore.report.summary import past_retrofit_words
from riskcore.report.templates import template
from riskcore.results.appendix import analysis_assumptions
from riskcore.results.benefit_cost import BENEFITS, BenefitCost
from riskcore.results.benefit_workbook import TITLES, benefit_workbook
from riskcore.results.cautions import MADE_UP_DATA, distinct
from riskcore.results.decision import only
from riskcore.results.everyday import far_from_counts
from riskcore.results.provenance import what_if_words
from riskcore.results.remedies import in_print
from riskcore.study.schema.money import DOLLAR_YEAR, PRICES

_MAP_HEIGHT = 400


def _works(options: Options, plan: PlanArray, assets: Ints) -> pd.DataFrame:
    """Tabulate a project's structures, each with its retrofit and the others that were weighed."""
    amount = partial(money, currency=options.currency, short=True)

    def row(asset: int) -> dict[str, str]:
        own, others = (
            options.bridges.table.iloc[asset],
            set(options.on_offer(asset)) - {0, plan[asset]},
        )
        facts = (
            f"built {own['year_built']:.0f}" if own["year_built"] > 0 else "",
            f"{own['length_m']:,.0f} m" if own["length_m"] > 0 else "",
            f"{own['daily_traffic']:,.0f} vehicles a day" if own["daily_traffic"] > 0 else "",
            own["owner"] and f"owner: {own['owner']}",
        )
        return {
            "Structure": f"{options.bridges.names[asset]} ({own['bridge_id']})",
            "Facts": ", ".join(filter(None, facts)),
            "Retrofit": options.names[plan[asset]],
            "Cost": amount(options.cost[asset, plan[asset]]),
            "Also weighed": ", ".join(
                f"{options.names[x]} ({amount(options.cost[asset, x])})" for x in sorted(others)
            ),
        }

    return pd.DataFrame(map(row, assets.tolist()))


def _years(found: BenefitCost, project: int) -> pd.DataFrame:
    """Tabulate a project's flows, with a run of like years as one row."""
    flows = found.years_frame(project=project).set_index("year")[["capital_cost", *BENEFITS]]
    runs = flows.groupby((flows != flows.shift()).any(axis=1).cumsum())
    return pd.DataFrame(
        {"Years": f"{own.index[0]}" + f" to {own.index[-1]}, each" * (len(own) > 1)}
        | {TITLES[name]: money(x, found.currency) if x else "" for name, x in own.iloc[0].items()}
        for _, own in runs
        if own.any(axis=None)
    )


def _page(found: BenefitCost, index: int, atlas: Atlas) -> dict[str, Any]:
    decision, row = found.decision, found.projects.iloc[index]
    study, assets = decision.results.run.study, decision.projects[index][1].assets
    amount, own = partial(money, currency=found.currency), only(decision.plan, assets)
    headline, text = f"It costs {amount(row['capital_cost'])}", ""
    if row["cost"]:
        headline += (
            f", for a benefit-cost ratio of {rounded(row['benefit_cost_ratio'])}, or"
            f" {rounded(row['ratio_without_lives'])} without lives"
        )
        margin, span = Z_95 * row["standard_error"] / row["cost"], ratio_range(found.whole)
        text = (
            f" It would break even at a cost of {amount(row['break_even_cost'], digits=2)}. The"
            f" ratio's sampling error is ± {rounded(margin, 1)}."
            + f" The whole plan's ratio runs from {span} across the models."
            * bool(span)
        )
    unsure = int(np.isin(row["bridges"], decision.results.run.manifest.unsure).sum())
    doubt = f"It is not sure which road is carried by {counted(unsure, 'bridge')} here."
    return {
        "number": row["project"],
        "name": row["name"],
        "headline": headline,
        "text": f"It starts in year {row['year']}, and opens in year {row['opens']}.{text}",
        "works": _works(decision.options, decision.plan, assets),
        "present": figures.values_table(found, index),
        "periods": figures.periods_table(found, index + 1),
        "years": _years(found, index),
        "map": Markup(atlas.draw(project_map(study, assets, _MAP_HEIGHT), "Where it is")),
        "cautions": distinct(
            past_retrofit_words(decision, own),
            [far_from_counts(study, own > 0), doubt * bool(unsure)],
        ),
    }


def application_html(found: BenefitCost) -> str:
    """Write the document, which needs no internet. Each project prints on its own page."""
    decision, atlas, timing = found.decision, Atlas(), found.whole.timing
    results, prices = decision.results, decision.results.run.study.spec.money
    pages = [_page(found, index, atlas) for index in range(len(decision.projects))]
    has_own = any(prices.leader(key) for key, price in PRICES.items() if price.is_money)
    alerts = [MADE_UP_DATA * results.spec.illustrative, what_if_words(results.case.sliders)]
    return template("application.html").render(
        about=results.about(True),
        date=date.today().isoformat(),
        basis=("In constant prices" if has_own else f"In {DOLLAR_YEAR} dollars")
        + f", discounted to year 1 at {100 * timing.discount_rate:.3g}%.",
        alerts=distinct(alerts, decision.problems),
        headline=figures.ratio_headline(found),
        plan=f"{decision_headline(decision.years, decision.options)}.",
        details=figures.ratio_details(found),
        values=figures.values_table(found),
        periods=figures.periods_table(found),
        sensitivity=figures.sensitivity_table(found),
        projects=figures.projects_in_print(found),
        prices=pd.DataFrame(
            {"Price": x.label, "Value": f"{prices.value(key):,.10g}", "Source": prices.source(key)}
            for key, x in PRICES.items()
        ),
        assumptions=analysis_assumptions(decision),
        cautions=list(map(in_print, found.cautions)),
        gains=who_gains(found, _MAP_HEIGHT),
        pages=pages,
        footnote="The baseline is no retrofit. Prices, sources and methods are under “Assumptions"
        " and sources”, and the workbook has the formulas. Its saving on the roads is its share of"
        f" the whole plan's. {decision.options.cost_caution}",
        definitions=Markup(atlas.definitions),
    )


def check_kind(out: Path) -> None:
    """Refuse a name that is neither a workbook's nor a document's."""
    if out.suffix.lower() not in (".xlsx", ".html"):
        raise InputError(f"{out}: give a name that ends in .xlsx, or in .html for the pages.")


def write_analysis(found: BenefitCost, out: Path) -> None:
    """Write the workbook or, for a name that ends in .html, the document."""
    check_kind(out)
    is_workbook = out.suffix.lower() == ".xlsx"
    write_outputs(
        {out: benefit_workbook(found) if is_workbook else application_html(found).encode()}
    )
