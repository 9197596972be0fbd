"""A scenario with and without a plan: like against like, rare losses, and the report's chapter."""

import re
from dataclasses import replace

import numpy as np
import pytest

from riskcore.charts.calibration import _count_words
from riskcore.charts.scenario import outcome_note, outcome_table, recovery_chart, spread_words
from riskcore.maps.svg import Atlas
from riskcore.report.scenario_chapter import scenario_chapter
from riskcore.results.case_results import results_of
from riskcore.risk.estimate import estimate
from riskcore.scenario import event as events
from riskcore.scenario.choice import ChosenEvent, default_scenario, solve_briefly
from riskcore.scenario.consequences import Consequences, Spread, in_step, solve_recovery
from riskcore.scenario.realisations import Realisations
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.measures import TRAFFIC
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.study.schema import Case
from tests.cases import TWO_TOWNS, make_study

WHOLE = "{:,.0f}".format


def two_cases(town, factor):
    earthquakes = earthquakes_of(town)
    event = events.rupture(earthquakes, "Coast", 7.3, 0.5)
    return {
        name: Consequences(Realisations(earthquakes, event, 30, factor=each))
        for name, each in (("Before", 1.0), ("After", factor))
    }


@pytest.mark.parametrize("solved", [(5, 30), (30, 5), (0, 9)])
def test_a_plan_that_does_nothing_changes_nothing_however_far_each_case_is_solved(town, solved):
    cases = two_cases(town, 1.0)
    for case, count in zip(cases.values(), solved, strict=True):
        for day in case.realisations.days:
            case.solve(TRAFFIC, day, range(count), Progress())
        for analysis in ("accessibility", "recovery"):
            case.solve(analysis, 0, range(count), Progress())
    table = outcome_table(cases, 0)
    assert table["Before"].tolist() == table["After"].tolist()
    traces = recovery_chart(cases, 0, None, 200)["data"]
    lines = [list(trace["y"]) for trace in traces if trace["name"] in cases]
    assert lines[:1] == lines[1:]
    assert len(lines) == (2 if min(solved) else 0)
    assert ("first 5 of the 30" in outcome_note(cases, 0)) == (min(solved) == 5)


def test_a_view_stands_still_and_a_shorter_recovery_hides_none_of_the_longer(town):
    cases = two_cases(town, 30.0)
    assert len(cases["After"].realisations.days) < len(cases["Before"].realisations.days)
    early = in_step(cases)
    solve_recovery(list(cases.values()), Progress())
    assert early["Before"].so_far(TRAFFIC, 0) is None
    for name, view in in_step(cases).items():
        assert view.over_time("lost_trips").shape == (30, len(cases[name].realisations.days))


def test_views_do_not_work_out_the_causes_again(town):
    cases = two_cases(town, 1.0)
    assert in_step(cases)["After"].closing_by_cause is in_step(cases)["After"].closing_by_cause


def test_a_rare_loss_is_shown_by_its_chance_and_size():
    values = np.r_[np.zeros(196), [30_000, 32_000, 36_000, 38_000]]
    assert spread_words(Spread.of(values), WHOLE) == "680 (usually 0; 2.0% chance of about 34,000)"
    assert spread_words(Spread.of(np.arange(101.0)), WHOLE) == "50 (5 to 95)"
    assert spread_words(Spread.of(np.full(9, 3.0)), WHOLE) == "3"
    assert _count_words(0.2, 0, 0) == "0.2 (usually 0)"


def test_no_mean_is_shown_beside_a_bare_range_that_misses_it():
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = rng.lognormal(3, rng.uniform(0, 4), 100) * (rng.random(100) < rng.random() ** 3)
        words = spread_words(Spread.of(values), "{:.0f}".format)
        if bare := re.fullmatch(r"(\d+) \((\d+) to (\d+)\)", words):
            mean, low, high = map(int, bare.groups())
            assert low <= mean <= high
            assert low < high
        else:
            assert "chance of" in words or np.ptp(values) < 2


def test_the_default_is_the_event_with_the_most_risk(tmp_path):
    rows = "often,0.05,b1,0.03\nharmful,0.004,b1,0.6\nworst,0.00002,b1,2\n"
    files = TWO_TOWNS | {"events.csv": f"event_id,annual_rate,bridge_id,intensity\n{rows}"}
    study = make_study(tmp_path / "study", files, (), hazard={"events": "events.csv"})
    run = simulate(study, tmp_path / "run", samples=600)
    assert "harmful" in default_scenario(estimate(run, measure="repair_cost")).event.name


def test_the_chapter_compares_the_plan_with_none(town_run):
    results = results_of(town_run, town_run.study.spec, Case(name="Now"))
    drivers, plan = results.estimate.drivers, np.full(len(town_run.study.assets), 2)
    chapter, table = scenario_chapter(results, None, plan, Progress(), 300)
    assert drivers.names[drivers.share.argmax()] in chapter.headline
    assert "cuts the extra travel time" in chapter.text
    drawn = [Atlas().draw(picture, "map") for picture in chapter.pictures.values()]
    assert len(set(drawn)) == 2
    before, after = table.set_index("Outcome").loc["Bridges damaged"].str.split().str[0]
    assert float(after) < float(before)
    assert len(scenario_chapter(results, None, 0 * plan, Progress(), 300)[0].pictures) == 1


def test_a_large_network_takes_few_solves(town, town_run, monkeypatch):
    monkeypatch.setattr("riskcore.scenario.choice._WORK", 1)
    earthquakes, progress = earthquakes_of(town), Progress()
    scenario = ChosenEvent(events.rupture(earthquakes, "Coast", 7.5, 0.5), 0)
    cases = solve_briefly(
        replace(town_run, folder=None), scenario, np.full((len(town.assets), 4), 1.5), progress
    )
    assert sum(len(case._solved[TRAFFIC]) for case in cases.values()) <= progress.total == 32
