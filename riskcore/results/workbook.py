"""Write a plan or a programme, with its verified effect, as an Excel workbook."""

from collections.abc import Mapping, Sequence

import numpy as np

from riskcore.results.cautions import distinct
from riskcore.results.decision import Decision
from riskcore.results.provenance import what_if_words
from riskcore.results.remedies import in_print
from riskcore.results.sheets import Sheet, workbook

Rows = list[tuple[str, object]]


def summary_rows(decision: Decision, *own: tuple[str, object]) -> Rows:
    """List what the plan is for and what is wrong with it, then its own figures and its notes."""
    first = distinct([what_if_words(decision.results.case.sliders)], decision.problems)
    currency = decision.options.currency
    return [
        *(("Warning", str(line)) for line in first),
        *((key.capitalize(), text) for key, text in decision.about.items()),
        ("Goal", decision.results.goal.label),
        (f"Budget ({currency})", decision.budget),
        (f"Total ({currency})", decision.assessment.cost),
        ("Years", len(decision.years)),
        ("The planner's own choices", decision.planners_choices or "None"),
        *own,
        *(("Note", in_print(line)) for line in decision.priced_cautions if line not in first),
    ]


def plan_workbook(decision: Decision) -> bytes:
    """Return the workbook's file. Its first sheet can be given to 'riskcore run --plan'."""
    options, assessed = decision.options, decision.assessment
    evaluator, removed = assessed.evaluator, assessed.share_removed
    what = "Expected harm per year" if evaluator.threshold is None else "Annual rate"
    summary = summary_rows(
        decision,
        ("Status", assessed.status),
        ("Measure", evaluator.paired.measure.axis),
        ("Threshold", evaluator.threshold and round(evaluator.threshold, 9)),
        (f"{what} before", evaluator.before.risk.value),
        (f"{what} after", assessed.risk.value),
        ("Share of the risk removed", removed.value),
        ("Its standard error", removed.standard_error),
        *(
            (f"Share removed, {benefit.branch.title}", benefit.share_removed.value)
            for benefit in assessed.by_model
        ),
    )
    plan = options.table(assessed.plan)
    return _workbook({"Plan": [list(plan), *plan.to_numpy().tolist()]}, summary)


def programme_workbook(decision: Decision) -> bytes:
    """Return the workbook's file: the projects in order, each year's totals, and the notes."""
    results, options, years = decision.results, decision.options, decision.years
    causes = results.for_goal.causes
    projects: list[Sequence[object]] = [
        ("Year", "Structure number", "Bridge", "Longitude", "Latitude", "Retrofit", "Cost")
        + (("Kind", "Likely closed by") if causes else ())
        + ("Project",)
    ]
    numbers = decision.frame()["project"]
    totals: list[Sequence[object]] = [("Year", "Cost", "Risk left", "Its standard error", "Status")]
    for number, year in enumerate(years, 1):
        table = options.table(year.built).loc[year.order, ["bridge_id", "name", "option", "cost"]]
        for column, degrees in enumerate(options.bridges.lonlat[year.order].round(5).T, 2):
            table.insert(column, column, degrees)
        if causes:
            table = table.assign(
                kind=options.bridges.kind[year.order], cause=np.array(causes)[year.order]
            )
        table = table.assign(project=numbers)
        projects += [(number, *row) for row in table.to_numpy().tolist()]
        error, status = year.so_far.share_removed.standard_error, year.so_far.status
        totals.append((number, year.cost, year.risk_left, error, status))
    summary = summary_rows(decision, ("Share of the risk removed", 1 - years[-1].risk_left))
    return _workbook({"Projects": projects, "Years": totals}, summary)


def _workbook(tables: Mapping[str, Sequence[Sequence[object]]], summary: Rows) -> bytes:
    sheets = {title: Sheet(rows) for title, rows in tables.items()}
    return workbook(sheets | {"Summary": summary_sheet(summary)}, opening(summary))


def summary_sheet(summary: Rows) -> Sheet:
    return Sheet(summary, (44, 100), has_header_row=False)


def opening(summary: Rows) -> str | None:
    """Name the summary if it starts with a warning, so that that is seen first."""
    return "Summary" if summary[0][0] == "Warning" else None
