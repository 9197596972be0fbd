"""Goals, the report's first page, and running until a plan is stable."""

import html
import re

import numpy as np
import openpyxl
import pytest

from riskcore import InputError
from riskcore._numbers import money
from riskcore.charts.decision import NOISE, payback_words
from riskcore.charts.wording import leaders_words
from riskcore.inputs.amounts import parse_amount, parse_budget
from riskcore.report.summary import summarise
from riskcore.results.case_results import results_of
from riskcore.results.decision import decide
from riskcore.retrofit.goals import better_threshold, goals_of, is_trivial
from riskcore.risk.estimate import estimate
from riskcore.risk.ranking import rank_terms
from riskcore.risk.weights import weigh
from riskcore.simulation.progress import Progress
from riskcore.simulation.store import load_run
from riskcore.study.changes import changed_settings, changes_in_words
from riskcore.study.schema import Case, StudySpec
from tests.cases import COAST, HILL, command, command_json, grid_town, write_study


def decision_for(run, retrofit=None, **case):
    spec = run.study.spec
    spec = spec.model_copy(update={"retrofit": type(spec.retrofit).model_validate(retrofit or {})})
    return decide(results_of(run, spec, Case(name="Now", **case)), Progress())


def test_a_study_plans_for_least_loss():
    spec = StudySpec()
    assert (spec.retrofit.goal, spec.simulation.measures) == ("loss", ("total_cost",))
    assert Case(name="Pinned by a release").goal == "severe"


def test_the_goals_are_in_plain_words(town):
    assert [goal.label for goal in goals_of(town).values()] == [
        "Least loss",
        "Keep hospitals reachable",
        "Fewest deaths",
        "Make a severe disruption rarer",
    ]


def test_a_trivial_threshold_is_refused_with_a_better_one(town_run, town_folder, tmp_path, capsys):
    mild = estimate(town_run, level=1.017)
    better = better_threshold(mild)
    assert is_trivial(mild)
    assert not is_trivial(estimate(town_run, level=1.05))
    assert not is_trivial(estimate(town_run, measure="lost_trips", level=1))
    assert (better.return_period, better.threshold) == (475, estimate(town_run).threshold)
    report = ("report", town_folder, "--out", tmp_path / "r.html", "--at", "1.017")
    code, _, said = command(capsys, *report, "--goal", "severe")
    assert code
    assert "once in 475 years" in " ".join(said.split())
    assert not (tmp_path / "r.html").exists()


def test_a_bridge_is_placed_only_if_its_benefit_is_clear_of_its_error(town_run):
    weights, rows, names = weigh(town_run), np.arange(400), ["Lucky", "Sure", "Twin", "Idle"]
    removed = np.zeros((400, 4))
    removed[0, 0], removed[:200, 1], removed[200:, 2] = 300, 1, 0.99
    ranking = rank_terms(weights, rows, removed)
    assert ranking.bridge[0] == 0
    assert ranking.bridge[ranking.placed].tolist() == [1, 2]
    assert leaders_words(ranking, names) == "Sure and 1 other lead, too close to call"
    alone = rank_terms(weights, rows, removed * [1, 0, 0, 0])
    assert leaders_words(alone, names).startswith("There are too few samples")
    clear = rank_terms(weights, rows, removed * [0, 1, 0.2, 0])
    assert leaders_words(clear, names) == "The bridge to strengthen first is Sure"


def test_the_summary_leads_with_no_payback_only_if_nothing_pays(rail_run):
    def with_cost(cost):
        option = [{"name": "Wrap", "cost": cost, "median_factor": 1.5}]
        return decision_for(rail_run, {"option": option}, goal="loss", budget=4 * cost)

    cheap, dear = with_cost(1.0), with_cost(1e12)
    assert cheap.appraisal.pays
    assert summarise(cheap).verdict == ""
    assert summarise(dear).verdict.startswith("No plan pays for itself in repairs, delay")
    assert payback_words(dear.appraisal, cheap.appraisal, "$").startswith("This plan does not pay")

    # The slider's first step buys the first two, and only the first pays.
    costs = zip(cheap.options.by_name(cheap.plan), (1.0, 2e9, 1e12), strict=False)
    own = [
        {"name": "Wrap", "bridge_id": x, "cost": cost, "median_factor": 1.5} for x, cost in costs
    ]
    mixed = decision_for(rail_run, {"option": own}, goal="loss", budget=3e9)
    assert not mixed.appraisal.pays
    assert mixed.best_buy.cost == 1


def test_a_plan_that_is_noise_is_withheld_from_the_summary(town_run):
    summary = summarise(decision_for(town_run.take(slice(0, 40)), goal="loss", budget=1e6))
    assert summary.recommendation == NOISE
    assert summary.projects.empty


def test_the_first_page_and_the_workbook_give_the_same_programme(rail_folder, tmp_path, capsys):
    aim = ("--goal", "loss", "--budget", "30%", "--years", 3)
    command_json(capsys, "report", rail_folder, "--out", tmp_path / "r.html", *aim)
    command_json(capsys, "export", rail_folder, "--out", tmp_path / "data", *aim)
    _, *projects = openpyxl.load_workbook(tmp_path / "data/programme.xlsx")["Projects"].values
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    first = page[page.index('id="summary"') : page.index("<section")]
    rows = re.findall(r"<tr><td>(\d)</td><td>(.*?)</td>", first)
    leads = {row[-1]: (row[0], row[2]) for row in reversed(projects)}
    named = {(int(year), html.unescape(name).partition(", and ")[0]) for year, name in rows}
    assert named == set(leads.values())
    assert len({year for year, _ in rows}) > 1
    cost = money(sum(project[6] for project in projects), "$")
    assert (
        f"To cut the expected loss, strengthen {len(projects)} bridges for {cost} over 3" in first
    )
    assert (first.count("<li>"), first.count("<svg")) == (3, 1)
    for words in (
        "Year by year",
        "brings the most risk",
        "Simulation, samples: 600",
    ):
        assert words in page


def test_a_run_goes_on_until_its_plan_is_stable(tmp_path, capsys):
    study = write_study(tmp_path / "study", grid_town(3), (COAST, HILL))
    aim = ("--until-stable", "20%", "--goal", "delay_hours")
    done = command_json(capsys, "run", study, "--out", tmp_path / "run", "--solves", 60, *aim)
    run = load_run(tmp_path / "run")
    assert done["samples"] == len(run) > 60
    budget = 0.2 * decision_for(run, goal="delay_hours").results.options.dearest_total
    assert decision_for(run, goal="delay_hours", budget=budget).stability.is_stable
    again = command_json(capsys, "run", study, "--out", tmp_path / "run", "--solves", 60, *aim)
    assert again["samples"] == len(run)


def test_every_change_from_the_defaults_is_listed_in_plain_words():
    spec = StudySpec.model_validate(
        {
            "name": "Not a setting",
            "network": {"links": "roads.csv", "demand_factor": 1.2},
            "fragility": {"classes": {"HWB5": {"medians_g": [0.1, 0.2, 0.3, 0.4]}}},
            "money": {"replacement_cost_per_m2": 4500},
            "retrofit": {"option": [{"name": "my_wrap", "cost": 9, "median_factor": 2}]},
        }
    )
    assert changes_in_words(changed_settings(spec)) == [
        "Roads and demand, demand factor: 1.2 (the default is 1).",
        "Fragility, class, HWB5: medians (g) 0.1, 0.2, 0.3, 0.4.",
        "Retrofit, options: my_wrap; cost 9; factor on the strength 2, 2, 2, 2.",
        "Prices, replacement cost per m²: 4,500.",
    ]
    assert changes_in_words(changed_settings(StudySpec())) == []


@pytest.mark.parametrize(
    "text", ["2500000", "2.5e6", "2.5 million", "$2.5M", "2,500,000", " 2500k ", "25%"]
)
def test_money_is_read_as_people_type_it(text):
    assert parse_amount(text, "Budget", 1e7) == 2.5e6


@pytest.mark.parametrize("text", ["2,5", "2.500.000", "-1", "lots", "", "inf", "5 miles"])
def test_money_that_is_unclear_is_refused(text):
    with pytest.raises(InputError, match="Give one number"):
        parse_amount(text, "Budget", 1e7)


def test_a_budget_may_be_typed_with_its_years():
    for text in (
        "20 million a year for 5 years",
        "$100m over 5 yrs",
        "20,000,000/year, for 5 years",
    ):
        assert parse_budget(text, 0) == (1e8, 5)
    assert parse_budget("10%", 500) == (50, None)
    for text in ("20 million a year", "1 million over 0 years", "for 5 years"):
        with pytest.raises(InputError):
            parse_budget(text, 0)
