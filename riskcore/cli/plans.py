"""The commands that spend a retrofit budget."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskcore._files import check_outputs
from riskcore.cli.common import (
    AimedMeasure,
    AsJson,
    GoalOption,
    Names,
    RunArgument,
    SliderSettings,
    Threshold,
    Years,
    open_run,
    parse_sliders,
    parse_threshold,
    show,
    with_progress_bar,
)

if TYPE_CHECKING:
    from riskcore.results.decision import Decision, SimplePlans
    from riskcore.simulation.progress import Progress


def _aim_keys(decision: Decision) -> dict[str, Any]:
    evaluator = decision.assessment.evaluator
    return {
        "goal": decision.results.goal.name,
        "measure": evaluator.paired.measure.name,
        "threshold": evaluator.threshold,
        "about": decision.about,
    }


def _appraisal_keys(decision: Decision) -> dict[str, float | None]:
    appraisal = decision.appraisal
    ratio = appraisal.benefit_cost_ratio
    return {
        "expected_annual_loss": appraisal.annual_loss.value,
        "expected_annual_saving": appraisal.annual_saving.value,
        "present_cost": appraisal.present_cost,
        "net_present_value": appraisal.net_present_value.value,
        "net_present_value_standard_error": appraisal.net_present_value.standard_error,
        "benefit_cost_ratio": ratio.value if ratio else None,
        "ratio_without_lives": appraisal.ratio_without_lives if ratio else None,
    }


def _plan_keys(decision: Decision, others: SimplePlans) -> dict[str, Any]:
    verified = decision.assessment
    preview = verified.evaluator.preview(decision.plan, by_others=True)
    return _aim_keys(decision) | {
        "plan": decision.frame().to_dict("records"),
        "cost": verified.cost,
        "budget": decision.budget,
        "annual_rate_before": verified.evaluator.before.risk.value,
        "annual_rate_preview": preview.risk.value,
        "share_removed_preview": preview.share_removed.value,
        "preview_standard_error": preview.share_removed.standard_error,
        "annual_rate_verified": verified.risk.value,
        "standard_error": verified.risk.standard_error,
        "share_removed": verified.share_removed.value,
        "reliable": not verified.doubt,
        "simple_plans": {name: other.risk.value for name, other in others.items()},
        "by_model": [
            {
                "choice": benefit.branch.question.choice,
                "model": benefit.branch.name,
                "threshold": benefit.threshold,
                "annual_rate_before": benefit.before.value,
                "annual_rate_verified": benefit.after.value,
                "standard_error": benefit.after.standard_error,
            }
            for benefit in verified.by_model
        ],
        "warnings": decision.cautions,
    }


def _plan_notes(decision: Decision, others: SimplePlans) -> list[str]:
    verified = decision.assessment
    evaluator, removed = verified.evaluator, verified.share_removed
    what = (
        f"Expected in a year ({evaluator.paired.measure.unit})"
        if evaluator.threshold is None
        else f"Annual rate of passing {evaluator.threshold:g}"
    )
    return [
        f"Goal: {decision.results.goal.label}.",
        f"Cost {verified.cost:,.0f} of a budget of {decision.budget:,.0f}.",
        f"{what}: {evaluator.before.risk.value:.3e} before, "
        f"{verified.risk.value:.3e} verified (standard error {verified.risk.standard_error:.1e}).",
        f"Risk removed: {removed.value:.1%} (standard error {removed.standard_error:.1%}).",
        *(
            f"{benefit.branch.title}. It removes {benefit.share_removed.value:.0%}."
            for benefit in verified.by_model
        ),
        *(f"{name} removes {other.share_removed.value:.1%}." for name, other in others.items()),
    ]


def retrofit(
    run: RunArgument,
    at: Threshold = None,
    budget: Annotated[
        str | None, typer.Option(help="Money, or 10% of the dearest option on every bridge.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(help="Or find the least budget: the risk to leave, or 40% of it.")
    ] = None,
    expected: Annotated[
        bool, typer.Option("--expected", help="Minimise the expected annual value, not a rate.")
    ] = False,
    measure: AimedMeasure = None,
    goal: GoalOption = None,
    years: Years = None,
    settings: SliderSettings = None,
    options_file: Annotated[
        Path | None, typer.Option("--options", metavar="FILE", help="In place of the study's.")
    ] = None,
    force_in: Annotated[Names, typer.Option(metavar="ID", help="May repeat.")] = None,
    force_out: Annotated[Names, typer.Option(metavar="ID", help="May repeat.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Also verify the three simple plans.")
    ] = False,
    appraise: Annotated[
        bool, typer.Option("--appraise", help="Also verify its net present value.")
    ] = False,
    plan_out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the plan as CSV, or as Excel for .xlsx."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best plan for a goal and a budget, verified on samples that the search never saw."""
    from riskcore.charts.plans import appraisal_words
    from riskcore.results.asking import ask_for_plan, with_options
    from riskcore.results.decision import decide
    from riskcore.results.exports import write_plan

    check_outputs([plan_out] if plan_out else [])
    loaded = open_run(run)
    words: dict[str, Any] = {
        "spec": with_options(loaded.study, options_file, force_in or None, force_out or None),
        "at": parse_threshold(at),
        "sliders": parse_sliders(settings),
    }
    words |= {"measure": measure, "goal": goal, "budget": budget, "years": years}

    def work(progress: Progress) -> tuple[Decision, SimplePlans, bool]:
        results = ask_for_plan(loaded, progress, target=target, expected=expected, **words)
        is_priced = appraise or bool(results.evaluator.paired.measure.currency)
        decision = decide(results, progress, appraise=is_priced)
        return decision, decision.simple_plans(progress) if compare else {}, is_priced

    decision, others, is_priced = with_progress_bar(work)
    if plan_out:
        write_plan(decision, plan_out)
    result, notes = _plan_keys(decision, others), _plan_notes(decision, others)
    if is_priced:
        result |= _appraisal_keys(decision)
        result["warnings"] = decision.priced_cautions
        notes.append(appraisal_words(decision.appraisal, decision.options.currency))
    header = ("Id", "Bridge", "Option", "Cost", *(["Year"] if len(decision.years) > 1 else []))
    rows = [
        (*row[:3], f"{row[3]:,.0f}", row[4])[: len(header)] for row in decision.frame().to_numpy()
    ]
    show(result, as_json, header, rows, notes)


def reliability(
    links: Annotated[Path, typer.Argument(metavar="LINKS", help="from_node, to_node, bridge_id")],
    options: Annotated[
        Path, typer.Argument(metavar="OPTIONS", help="bridge_id, option, cost, failure_probability")
    ],
    source: Annotated[str, typer.Option("--from", metavar="NODE")],
    target: Annotated[str, typer.Option("--to", metavar="NODE")],
    budget: Annotated[
        str, typer.Option(help="Money, or 10% of the dearest option on every bridge.")
    ],
    as_json: AsJson = False,
) -> None:
    """Find the exact best plan for one connection, from tabulated failure probabilities."""
    from riskcore.inputs.amounts import parse_amount
    from riskcore.readers.columns.bridges import CONNECTION, FAILURES
    from riskcore.readers.formats import read_table
    from riskcore.results.connection import TabulatedConnection

    tables = read_table(links, CONNECTION), read_table(options, FAILURES)
    connection = TabulatedConnection.between(*tables, source, target)
    money = parse_amount(budget, "--budget", connection.problem.dearest_total)
    before, best = connection.best(0), connection.best(money)
    plan = connection.frame(best)
    result = {
        "failure_probability": best.failure_probability,
        "failure_probability_before": before.failure_probability,
        "cost": best.cost,
        "plan": plan.to_dict("records"),
        "warnings": connection.cautions,
    }
    note = (
        f"For {best.cost:g}, the failure probability falls from {before.failure_probability:.3e} "
        f"to {best.failure_probability:.3e}."
    )
    show(
        result,
        as_json,
        ("Bridge", "Option", "Cost", "Failure probability"),
        plan.to_numpy(),
        [note],
    )


def programme(
    run: RunArgument,
    per_year: Annotated[
        str, typer.Option(help="Money, or 2% of the dearest option on every bridge.")
    ],
    years: Annotated[int, typer.Option(min=1, max=100)],
    measure: Annotated[
        str | None,
        typer.Option(help="The loss whose expected value to lower, in place of the goal."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(help="Lower the rate of passing this, and not the expected loss.")
    ] = None,
    goal: GoalOption = None,
    settings: SliderSettings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Write it for Excel.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what to build in each year, and the risk left after it. Unspent money carries over."""
    from riskcore.results.asking import ask_for_plan
    from riskcore.results.decision import decide
    from riskcore.results.exports import write_plan

    check_outputs([out] if out else [])
    loaded = open_run(run)
    words: dict[str, Any] = {"at": parse_threshold(at), "sliders": parse_sliders(settings)}
    words |= {"measure": measure, "goal": goal, "per_year": per_year, "years": years}

    def work(progress: Progress) -> Decision:
        results = ask_for_plan(
            loaded, progress, expected=bool(measure and not (at or goal)), **words
        )
        return decide(results, progress, appraise=False)

    decision = with_progress_bar(work)
    if out:
        write_plan(decision, out, by_year=True)
    projects = decision.frame().rename(columns={"bridge_id": "id"})
    entries, rows = [], []
    for year in decision.years_frame().to_dict("records"):
        number = year["year"]
        built = projects[projects["year"] == number].drop(columns="year")
        entries.append({"plan": built.to_dict("records"), **year})
        rows += [(number, *row[:3], f"{row[3]:,.0f}", "") for row in built.to_numpy()]
        rows.append((number, "", "In all", "", f"{year['cost']:,.0f}", f"{year['risk_left']:.0%}"))
    result = _aim_keys(decision) | {"per_year": decision.budget / years, "years": entries}
    header = ("Year", "Id", "Bridge", "Option", "Cost", "Risk left")
    note = f"Goal: {decision.results.goal.label}."
    show(result | {"warnings": decision.cautions}, as_json, header, rows, [note])
