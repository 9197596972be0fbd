"""This command spreads a budget over the years."""

from pathlib import Path
from typing import Annotated

import typer

from riskcore._errors import InputError
from riskcore._files import write_output
from riskcore.cli.common import (
    AsJson,
    RunArgument,
    SliderSettings,
    parse_threshold,
    show,
    with_progress_bar,
)


def programme(
    run: RunArgument,
    per_year: Annotated[
        str, typer.Option(help="Money, or 2% of the dearest option on every bridge.")
    ],
    years: Annotated[int, typer.Option(min=1, max=100)],
    measure: Annotated[
        str | None,
        typer.Option(help="The loss to lower; the cost of repairs and delay unless given."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(help="Lower the rate of passing this, and not the expected loss.")
    ] = None,
    settings: SliderSettings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Write it for Excel.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what to build in each year, and the risk left after it. Unspent money carries over."""
    from riskcore.results.workbook import programme_workbook
    from riskcore.retrofit import programme as programmes
    from riskcore.retrofit.assessment import evaluator_for
    from riskcore.retrofit.benefits import priced_measure
    from riskcore.retrofit.planner import Planner
    from riskcore.risk.causes import cause_records, likeliest_causes
    from riskcore.simulation.store import load_run
    from riskcore.study.costs.options import parse_amount
    from riskcore.study.sliders import parse_settings

    if at and not measure:
        raise InputError("--at is a threshold of some measure. Name that with --measure.")
    loaded, sliders = load_run(run), parse_settings(settings or [])
    name = measure or priced_measure(loaded)
    evaluator = evaluator_for(
        loaded, name, sliders, parse_threshold(at), loaded.study.spec.retrofit
    )
    options = evaluator.options
    money = parse_amount(per_year, "--per-year", options.dearest_total)
    found = with_progress_bar(
        lambda progress: programmes.programme(Planner(evaluator, progress), money, years, progress)
    )
    warnings = [*loaded.warnings, *options.warnings, *found[-1].so_far.warnings]
    if not measure and name == "repair_cost":
        warnings.append("Only repairs count: the run has no samples of the cost of delay.")
    if out:
        write_output(
            out, programme_workbook(options, found, warnings, likeliest_causes(evaluator.weights))
        )
    entries, rows = [], []
    for number, year in enumerate(found, 1):
        table = options.table(year.built).loc[year.order].rename(columns={"bridge_id": "id"})
        plan = table[["id", "name", "option", "cost"]].to_dict("records")
        for entry, more in zip(plan, cause_records(evaluator.weights, year.order), strict=True):
            entry.update(more.items())
        error = year.so_far.share_removed.standard_error
        entries.append(
            {"plan": plan, "cost": year.cost, "risk_left": year.risk_left, "standard_error": error}
        )
        rows += [(number, e["id"], e["name"], e["option"], f"{e['cost']:,.0f}", "") for e in plan]
        rows.append((number, "", "In all", "", f"{year.cost:,.0f}", f"{year.risk_left:.0%}"))
    result = {"measure": name, "per_year": money, "years": entries, "warnings": warnings}
    show(result, as_json, ("Year", "Id", "Bridge", "Option", "Cost", "Risk left"), rows)
