"""A programme's years, against every possible order."""

import itertools

import numpy as np
import openpyxl
import pytest

from riskcore.retrofit import programme
from riskcore.retrofit.evaluator import evaluator_for
from riskcore.retrofit.planner import Planner
from riskcore.simulation.simulate import simulate
from riskcore.study.schema import RetrofitSpec, Sliders
from tests.cases import CURVE, TWO_TOWNS, command_json, make_study

YEARS = 4


def planner_for(run, **retrofit):
    spec = RetrofitSpec.model_validate(retrofit)
    return Planner(evaluator_for(run, "delay_hours", Sliders(), None, spec))


def in_order(planner, per_year, years):
    """Return all that is started by each year."""
    plan = planner.plan_for(per_year * years)
    by_year = programme.schedule(planner, plan, per_year * years, years)
    started = itertools.accumulate([x for own in year for x in own.assets] for year in by_year)
    return [programme.only(plan, assets) for assets in started]


def assert_feasible(options, plans, per_year):
    for year, (before, after) in enumerate(itertools.pairwise([0 * plans[0], *plans]), 1):
        assert options.cost_of(after) <= year * per_year + 1e-6
        assert np.array_equal(after[before > 0], before[before > 0])  # built once, and never undone


@pytest.mark.parametrize("most_exact", [9, 0])
def test_the_order_comes_within_2_percent_of_the_best_of_all(town_run, most_exact, monkeypatch):
    monkeypatch.setattr(programme, "_MOST_ORDERED_EXACTLY", most_exact)
    planner = planner_for(town_run, least_project=0, projects_a_year=None if most_exact else 9)
    options, per_year = planner.options, 0.06 * planner.options.dearest_total
    plans = in_order(planner, per_year, YEARS)
    assert_feasible(options, plans, per_year)
    final, chosen = plans[-1], np.flatnonzero(plans[-1])
    assert 4 <= len(chosen) <= 9
    left = {}
    for subset in itertools.product((0, 1), repeat=len(chosen)):
        plan = final.copy()
        plan[chosen] *= subset
        left[subset] = planner.search.risks([plan])[0], options.cost_of(plan)
    totals = []
    for year_of in itertools.product(range(YEARS), repeat=len(chosen)):
        by_year = [left[tuple(int(y <= year) for y in year_of)] for year in range(YEARS)]
        if all(cost <= (year + 1) * per_year for year, (_, cost) in enumerate(by_year)):
            totals.append(sum(risk for risk, _ in by_year))
    tolerance = 1e-6 if most_exact else 0.02
    assert planner.search.risks(plans).sum() <= (1 + tolerance) * min(totals) < max(totals) / 1.1


def test_committed_projects_come_first_even_where_a_year_cannot_pay_for_them(town_run):
    planner = planner_for(town_run, force_in=["b0", "b2", "b3"])
    options, committed = planner.options, planner.options.least_plan > 0
    per_year = 0.45 * options.cost_of(options.least_plan)
    plans = in_order(planner, per_year, 8)
    assert_feasible(options, plans, per_year)
    assert not plans[0][committed].all()
    assert plans[-1][committed].all()
    assert all(plan[committed].all() or not plan[~committed].any() for plan in plans)


@pytest.mark.parametrize("most_exact", [9, 0])
def test_bridges_that_help_only_together_are_built_in_one_year(most_exact, tmp_path, monkeypatch):
    """Two like bridges share a road and a site, so they fail together. A year pays for one."""
    monkeypatch.setattr(programme, "_MOST_ORDERED_EXACTLY", most_exact)
    twins = "".join(f"{name},-118.0,34.0,0.2,0.3,0.45,0.7,0.01\n" for name in ("east", "west"))
    study = make_study(
        tmp_path / "study", TWO_TOWNS | {"bridges.csv": f"bridge_id,lon,lat,{CURVE}\n{twins}"}
    )
    run = simulate(study, tmp_path / "run", samples=300)
    damage = run.samples.damage
    run = run.take(np.flatnonzero(damage[:, 0] == damage[:, 1]))
    planner = planner_for(run, option=[{"name": "Wrap", "cost": 10, "median_factor": 2}])
    assert [plan.tolist() for plan in in_order(planner, 10, 2)] == [[0, 0], [1, 1]]


def test_the_command_verifies_each_year_and_writes_a_workbook(rail_folder, tmp_path, capsys):
    out = tmp_path / "programme.xlsx"
    goal = ("--measure", "lost_trips")
    found = command_json(
        capsys, "programme", rail_folder, "--per-year", "6%", "--years", 3, "--out", out, *goal
    )
    whole = command_json(capsys, "retrofit", rail_folder, "--budget", "18%", "--goal", "lost_trips")
    built = [project["id"] for year in found["years"] for project in year["plan"]]
    assert sorted(built) == sorted(project["bridge_id"] for project in whole["plan"]) != []
    assert found["years"][-1]["risk_left"] == pytest.approx(
        whole["annual_rate_verified"] / whole["annual_rate_before"]
    )
    assert [row[1] for row in list(openpyxl.load_workbook(out)["Projects"].values)[1:]] == built
