"""The command that writes a plan's benefit-cost analysis."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskcore._files import check_outputs
from riskcore.cli.common import (
    AsJson,
    GoalOption,
    RunArgument,
    SliderSettings,
    Years,
    open_run,
    parse_sliders,
    show,
    with_progress_bar,
)
from riskcore.cli.outputs import Budget

if TYPE_CHECKING:
    import pandas as pd

    from riskcore.results.benefit_cost import BenefitCost
    from riskcore.simulation.progress import Progress


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def appraise(
    run: RunArgument,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of the study's own plan.")
    ] = None,
    budget: Budget = None,
    years: Years = None,
    goal: GoalOption = None,
    settings: SliderSettings = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A workbook for .xlsx, or a page a project for .html."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Weigh a plan's benefits against its costs, in all and project by project."""
    from riskcore.charts.benefit_cost import projects_in_print, ratio_details, ratio_headline
    from riskcore.report.application import check_kind, write_analysis
    from riskcore.results import benefit_cost
    from riskcore.results.given_plan import decision_to_appraise

    if out:
        check_kind(out)
        check_outputs([out])
    loaded, words = open_run(run), {"goal": goal, "budget": budget, "years": years}
    sliders = parse_sliders(settings)

    def work(progress: Progress) -> BenefitCost:
        decision = decision_to_appraise(loaded, plan, progress, sliders=sliders, **words)
        return benefit_cost.appraise(decision, progress)

    found = with_progress_bar(work)
    if out:
        write_analysis(found, out)
    result = found.figures | {
        "benefits": found.benefits,
        "projects": _records(found.projects),
        "return_periods": _records(found.by_period.loc[0].reset_index()),
        "sensitivity": found.sensitivity,
        "districts": _records(found.districts.table) if found.districts else [],
        "about": found.decision.results.about(True),
        "warnings": found.cautions,
    }
    table, notes = projects_in_print(found), [f"{ratio_headline(found)}.", ratio_details(found)]
    show(result, as_json, list(table), table.to_numpy(), notes)
