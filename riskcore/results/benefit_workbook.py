"""The benefit-cost analysis as a workbook whose formulas work from its assumptions."""

from collections.abc import Iterator, Mapping

import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from riskcore._errors import InputError
from riskcore.inputs.money import OF_CASUALTIES, OF_REPAIRS, OF_TRAVEL
from riskcore.results.appendix import analysis_assumptions
from riskcore.results.benefit_cost import BENEFITS, FREIGHT, KINDS, BenefitCost
from riskcore.results.remedies import in_print
from riskcore.results.sheets import PERCENT, RATIO, WHOLE, Cell, Sheet, workbook
from riskcore.results.workbook import summary_rows, summary_sheet
from riskcore.retrofit.attribution import HARMS
from riskcore.study.schema.money import PRICES

_SPARE_HORIZON, _LONGEST = 50, 300  # years
TITLES = {
    "project": "Project", "id": "Structures", "name": "Name", "work": "Work", "year": "Year",
    "opens": "Opens in year", "capital_cost": "Capital cost", "discount": "Discount factor",
    "repairs": "Repairs", "time": "Time", "distance": "Distance", "casualties": "Casualties",
    "upkeep": "Upkeep", "residual": "Value left at the end",
    "freight": "Freight, within time and distance",
    "cost": "Cost", "benefit": "Benefit", "net_present_value": "Net present value",
    "benefit_cost_ratio": "Benefit-cost ratio", "ratio_without_lives": "Ratio without lives",
    "break_even_cost": "Break-even capital cost", "standard_error": "Standard error",
    "car_hours": "Car-hours", "truck_hours": "Truck-hours", "car_km": "Car-km",
    "truck_km": "Truck-km", "deaths": "Deaths", "serious_injuries": "Serious injuries",
    "other_injuries": "Lesser injuries", "days_closed": "Days closed", "people": "People",
    "period": "Once in (years)",
    "hours_lost": "Hours lost a year", "hours_saved": "Hours saved a year", "spent": "Spent there",
    "share_of_people": "Share of the people", "share_of_loss": "Share of the loss",
    "share_of_benefit": "Share of the benefit", "share_removed": "Share of its loss removed",
}  # fmt: skip
_FORMATS = {"discount": "0.0000", "benefit_cost_ratio": RATIO, "ratio_without_lives": RATIO}
_FORMATS |= dict.fromkeys(OF_CASUALTIES, "0.00000")


class _Table:
    """A sheet of named columns. In a formula, {name} is the cell of that column in the same row."""

    def __init__(self, title: str, frame: pd.DataFrame) -> None:
        self.title, self.frame = title, frame
        self._letters = {name: xl_col_to_name(number) for number, name in enumerate(frame)}

    def __getitem__(self, name: str) -> str:
        """Return a column's cells, as a formula on another sheet names them."""
        letter = self._letters[name]
        return f"{self.title}!${letter}$2:${letter}${max(len(self.frame), 1) + 1}"

    def sheet(self, formulas: Mapping[str, str], widths: tuple[float, ...], *inputs: str) -> Sheet:
        def cells(number: int, row: dict[str, object]) -> Iterator[Cell]:
            own = {name: f"{letter}{number}" for name, letter in self._letters.items()}
            for name, value in row.items():
                formula = "=" + formulas[name].format(**own) if name in formulas else ""
                yield Cell(value, _format(name), formula, is_input=name in inputs)

        rows = (list(cells(n, row)) for n, row in enumerate(self.frame.to_dict("records"), 2))
        return Sheet([list(map(_title, self.frame)), *rows], widths)


def _title(name: str) -> str:
    """Title a column, whose name may start with 'saved', 'annual' or 'present'."""
    ways = {
        "saved": "{} avoided a year",
        "annual": "{}: worth a year",
        "present": "{}: present value",
    }
    way, _, rest = name.partition("_")
    base, _, when = name.rpartition("_")
    if when in ("before", "after"):
        return f"{TITLES[base]}, {when}"
    return ways[way].format(TITLES[rest]) if way in ways else TITLES[name]


def _format(name: str) -> str:
    if name.startswith(("share", "deaths")):
        return PERCENT if name.startswith("share") else RATIO
    return _FORMATS.get(name.removeprefix("saved_"), WHOLE)


def _when(year: str, start: str) -> tuple[str, str, str]:
    """Write `Timing.shares` as formulas, of which either argument may be a range."""
    since, whole = f"({year}-{start}-lead_years)", "INT(horizon_years)"
    return (
        f"({since}<0)*({year}>={start})/lead_years",
        f"(({since}>=0)*({since}<{whole})+({since}={whole})*(horizon_years-{whole}))",
        f"({since}=ROUNDUP(horizon_years,0)-1)*MAX(1-horizon_years/service_years,0)",
    )


def _project_formulas(years: _Table) -> dict[str, str]:
    prices = OF_TRAVEL | OF_CASUALTIES
    spent, is_open, ends = (
        f"SUMPRODUCT({share}*{years['discount']})" for share in _when(years["year"], "{year}")
    )
    formulas = {"opens": "{year}+lead_years", "present_cost": f"{{capital_cost}}*{spent}"}
    for kind, harms in (KINDS | {"freight": FREIGHT}).items():
        worth = "+".join(f"{{saved_{x}}}*{prices.get(x, 'repair_factor')}" for x in harms)
        formulas |= {f"annual_{kind}": worth, f"present_{kind}": f"{{annual_{kind}}}*{is_open}"}
    savings = "+".join(f"{{present_{kind}}}" for kind in KINDS)
    net = "{present_cost}-{present_upkeep}-{present_residual}"
    return formulas | {
        "present_upkeep": f"-upkeep_share*{{capital_cost}}*{is_open}",
        "present_residual": f"{{capital_cost}}*{ends}",
        "present_benefit": f"{savings}+{{present_upkeep}}+{{present_residual}}",
        "net_present_value": "{present_benefit}-{present_cost}",
        "benefit_cost_ratio": _ratio("{present_benefit}", "{present_cost}"),
        "ratio_without_lives": _ratio("{present_benefit}-{present_casualties}", "{present_cost}"),
        "break_even_cost": _ratio(f"MAX({savings},0)*{{capital_cost}}", net),
    }


def _ratio(above: str, below: str) -> str:
    return f'IF({below}>0,({above})/({below}),"")'


def _year_formulas(projects: _Table) -> dict[str, str]:
    spent, is_open, ends = _when("{year}", projects["year"])
    capital = projects["capital_cost"]
    return {
        "discount": "(1+discount_rate)^(1-{year})",
        "capital_cost": f"SUMPRODUCT({spent}*{capital})",
        **{k: f"SUMPRODUCT({is_open}*{projects[f'annual_{k}']})" for k in (*KINDS, "freight")},
        "upkeep": f"-upkeep_share*SUMPRODUCT({is_open}*{capital})",
        "residual": f"SUMPRODUCT({ends}*{capital})",
        "benefit": "+".join(f"{{{name}}}" for name in BENEFITS),
        "present_cost": "{capital_cost}*{discount}",
        "present_benefit": "{benefit}*{discount}",
    }


def _results(found: BenefitCost, projects: _Table, years: _Table) -> Iterator[tuple[str, object]]:
    """List the headline figures. They are summed from the years."""
    whole, ratio = found.whole, found.whole.benefit_cost_ratio

    def present(name: str, column: str, value: float) -> tuple[str, Cell]:
        formula = f"=SUMPRODUCT({years[column]}*{years['discount']})"
        return _title(f"present_{name}"), Cell(value, WHOLE, formula, f"pv_{name}")

    for title, value, above in (
        ("Benefit-cost ratio", ratio and ratio.value, "pv_benefit"),
        ("Ratio without lives", ratio and whole.ratio_without_lives, "pv_benefit-pv_casualties"),
    ):
        yield title, Cell(value, RATIO, "=" + _ratio(above, "pv_cost"))
    yield "Net present value", Cell(whole.net_present_value.value, WHOLE, "=pv_benefit-pv_cost")
    yield present("cost", "capital_cost", whole.present_cost)
    yield present("benefit", "benefit", whole.benefit.value)
    for name in (*BENEFITS, "freight"):
        yield present(name, name, found.projects[name].sum())
    savings = f"MAX(pv_benefit-pv_upkeep-pv_residual,0)*SUM({projects['capital_cost']})"
    formula = "=" + _ratio(savings, "pv_cost-pv_upkeep-pv_residual")
    yield TITLES["break_even_cost"], Cell(whole.break_even_cost, WHOLE, formula)
    yield "Standard error of the benefit, as written", Cell(whole.benefit.standard_error, WHOLE)
    last = f"MAX({projects['opens']})+horizon_years-1<=MAX({years['year']})"
    adds_up = f"ABS(SUM({projects['present_benefit']})-pv_benefit)<=0.000001*ABS(pv_benefit)"
    check = f'=IF(AND({last},{adds_up}),"Yes","No: add rows to Years")'
    yield "The years cover the projects, and both add up", Cell("Yes", formula=check)


def _assumptions(found: BenefitCost) -> Sheet:
    study, lead = found.decision.results.run.study, found.whole.timing.lead_years
    money, rows = study.spec.money, list[tuple[object, ...]]([("Assumption", "Value", "Source")])
    for key, price in PRICES.items():
        shown_as = "0.0#%" if key in ("discount_rate", "upkeep_share") else "#,##0.0##"
        cell = Cell(money.value(key), shown_as, name=key, is_input=True)
        if key == OF_REPAIRS:  # Riskcore has applied it, bridge by bridge
            source = f"Repairs are shares of replacement, for which: {money.source(key)}"
            cell = Cell(1, RATIO, name="repair_factor", is_input=True)
            rows.append(("Factor on the cost of repairs", cell, source))
        else:
            rows.append((price.label, cell, money.source(key)))
    cell = Cell(lead, name="lead_years", is_input=True)
    rows.append(("Whole years from a project's start to its opening", cell, "The study's setting"))
    notes = analysis_assumptions(found.decision)
    return Sheet([*rows, *((title, None, text) for title, text in notes.items())], (46, 14, 110))


def benefit_workbook(found: BenefitCost) -> bytes:
    """Return the workbook's file. What may be changed is shaded, and the rest follows from it."""
    decision, table, timing = found.decision, found.projects, found.whole.timing
    if timing.horizon_years > _LONGEST:
        raise InputError(f"A workbook holds up to {_LONGEST} years. Count fewer years of benefits.")
    values = ["cost", *BENEFITS, "benefit", "freight"]
    results = ["net_present_value", "benefit_cost_ratio", "ratio_without_lives", "break_even_cost"]
    given = ["project", "name", "id", "work", "year", "opens", "capital_cost"]
    parts = [
        table[given + results],
        table[values].add_prefix("present_"),
        found.annual.add_prefix("annual_"),
        found.saved[list(HARMS)].add_prefix("saved_"),
    ]
    projects = _Table("Projects", pd.concat(parts, axis=1))
    last = len(decision.years) + timing.lead_years + int(max(timing.horizon_years, _SPARE_HORIZON))
    flows = found.years_frame(last)
    flows["present_cost"] = flows["capital_cost"] * flows["discount"]
    years = _Table("Years", flows.assign(present_benefit=flows["benefit"] * flows["discount"]))

    summary = summary_rows(decision, *_results(found, projects, years))
    summary += [("Note", in_print(x)) for x in found.cautions if x not in decision.priced_cautions]
    inputs = "year", "capital_cost", *(f"saved_{name}" for name in HARMS)
    works = decision.frame()[["bridge_id", "name", "option", "cost", "year", "project"]]
    periods = found.by_period.reset_index()
    periods["project"] = periods["project"].astype(object).replace(0, "The whole study")
    tried = [
        (question, answer, Cell(ratio, RATIO))
        for question, answers in found.sensitivity.items()
        for answer, ratio in answers.items()
    ]
    sheets = {
        "Summary": summary_sheet(summary),
        "Assumptions": _assumptions(found),
        "Years": years.sheet(_year_formulas(projects), (7, 10, 14)),
        "Projects": projects.sheet(_project_formulas(years), (8, 40, 22, 26, 7, 8, 14), *inputs),
        "Retrofits": Sheet([list(works), *works.to_numpy().tolist()]),
        "Return periods": _Table("", periods.rename(columns={"years": "period"})).sheet({}, (16,)),
        "Sensitivity": Sheet([("Question", "Answer", "Ratio, as written"), *tried], (34, 40, 17)),
    }
    if found.districts:
        sheets["Districts"] = _Table("", found.districts.table).sheet({}, (36, 14))
    return workbook(sheets)
