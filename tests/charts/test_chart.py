"""Every chart is a dictionary that Plotly accepts, and that needs none of its shorthand undone."""

import importlib
import inspect
import json
import pkgutil
from types import SimpleNamespace

import numpy as np
import plotly.graph_objects as go
import pytest

import riskcore.charts
from riskcore.charts import (
    access,
    benefit_cost,
    calibration,
    cases,
    counts,
    decision,
    evidence,
    ground,
    inputs,
    map_set,
    models,
    official,
    plans,
    reliability,
    response,
    risk,
    scenario,
    style,
)
from riskcore.charts.chart import Chart, chart_numbers, to_json
from riskcore.charts.comparison import both_curves
from riskcore.demand.counts import CountCheck, Counts
from riskcore.fragility.fitting import fit_curves
from riskcore.inputs.fragility.components import bridge_model, illustrative_bridge
from riskcore.inputs.fragility.reports import Report
from riskcore.inputs.hazard.official import CurveComparison, OfficialCurve
from riskcore.maps.area import area_map
from riskcore.results.benefit_cost import appraise
from riskcore.results.case_results import results_of
from riskcore.results.comparison import compare
from riskcore.results.decision import draft_of
from riskcore.results.event import EventDamage
from riskcore.results.repairs import repair_order
from riskcore.retrofit.reliability.connection import Allocation
from riskcore.risk.damage_map import split_by_cause
from riskcore.risk.outside_model import choose_maps
from riskcore.scenario import event as events
from riskcore.scenario.consequences import Consequences
from riskcore.scenario.realisations import Realisations
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.measures import TRAFFIC
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.traffic import traffic_of
from riskcore.study.schema import Case, Sliders
from tests.cases import COAST, HILL, grid_town, make_study

BRIDGE = bridge_model(illustrative_bridge())
RANGED = np.array([[30.0, 9, 2, 0], [20, 4, 0, 0], [45, 15, 6, 1]])  # value, low and high
LEVELS_G = inputs.HAZARD_LEVELS_G
RATE = 1e-4 / LEVELS_G**1.5


@pytest.fixture(scope="module")
def given(tmp_path_factory, rail_run):
    """A run with alternatives under a moved slider, and a run with every analysis."""
    folder, weights = tmp_path_factory.mktemp("charts"), {"miller": 1, "wang-jia": 1}
    study = make_study(folder, grid_town(3), (COAST, HILL), alternatives={"capacity": weights})
    run = simulate(study, folder / "run", samples=600)
    results = results_of(run, study.spec, Case(name="Weak", sliders=Sliders(fragility_scale=0.8)))
    return SimpleNamespace(
        study=study,
        results=results,
        estimate=results.estimate,
        plan=results.planner.curve[3],
        losses=results_of(rail_run, rail_run.study.spec, Case(name="Rail")).losses,
    )


def observed_fit():
    rng = np.random.default_rng(0)
    intensity = rng.uniform(0.1, 1, 300)
    damage = np.digitize(intensity * rng.lognormal(0, 0.5, 300), [0.5, 0.9])
    return fit_curves(intensity, damage, "common")


def count_check():
    vph = np.array([5.0, 300, 2000])
    seen = Counts(
        "counts.csv", list("abc"), ["A", "B", "C"], vph, None, None, np.ones(3), None, None
    )
    return CountCheck(seen, 1.2 * vph, 3 * vph)


def official_comparison():
    curve = OfficialCurve("a.csv", "", (-118, 34), 300, "PGA", LEVELS_G, RATE)
    return CurveComparison(curve, 300, LEVELS_G, {"Faults": RATE / 2, "Slab": RATE / 3}, ())


def repairs(study):
    reports = dict.fromkeys(study.assets.ids[:3], Report(4))
    return repair_order(EventDamage.of_reports(earthquakes_of(study), reports, None), 2, Progress())


def recovery(study, solved):
    earthquakes = earthquakes_of(study)
    case = Consequences(
        Realisations(earthquakes, events.rupture(earthquakes, "Coast", 7.3, 0.5), 4)
    )
    for day in case.realisations.days:
        case.solve(TRAFFIC, day, range(solved), Progress())
    return scenario.recovery_chart({"Mean": case}, 3, 1, 200)


CHARTS = {
    "access.zone_curves_chart": lambda g: access.zone_curves_chart(g.losses, {"One": g.losses.mean([0])}),
    "access.ranged_bars": lambda _: access.ranged_bars(list("abcd"), RANGED, "Loss", style.ACCENT, 200),
    "access.mode_chart": lambda _: access.mode_chart(np.full(4, 0.25), RANGED[0] / 100, RANGED[1] / 900),
    "benefit_cost.sensitivity_chart": lambda g: benefit_cost.sensitivity_chart(appraise(draft_of(g.results, Progress()), Progress())),
    "calibration.comparison_chart": lambda _: calibration.comparison_chart(SimpleNamespace(predicted={"hazus": RANGED}, fitted=RANGED / 2, reached={1: 12, 4: 0}), 200),
    "comparison.both_curves": lambda g: both_curves(compare(g.results.run, g.results.run, Progress()), "repair_cost", ["a", "b"], 200),
    "cases._chart": lambda g: cases._chart([(g.results, "#000000")], 200),
    "counts.counts_chart": lambda _: counts.counts_chart(count_check()),
    "counts.lengths_chart": lambda g: counts.lengths_chart(traffic_of(g.results.run.study).weekday),
    "decision.years_chart": lambda g: decision.years_chart(draft_of(g.results, Progress()).years),
    "evidence.fit_chart": lambda _: evidence.fit_chart(observed_fit(), "PGA"),
    "evidence.loss_curves_chart": lambda _: evidence.loss_curves_chart(BRIDGE, "PGA"),
    "evidence.repair_curves_chart": lambda _: evidence.repair_curves_chart(BRIDGE, "PGA"),
    "evidence.joint_chart": lambda _: evidence.joint_chart(BRIDGE, 0.5),
    "evidence.posterior_chart": lambda _: evidence.posterior_chart(BRIDGE, BRIDGE.backward(0.5, BRIDGE.forward(0.5) > 0)[0]),
    "ground.causes_chart": lambda g: ground.causes_chart(split_by_cause(g.estimate.weights), 200),
    "inputs.recurrence_chart": lambda g: inputs.recurrence_chart(g.study.hazard, g.study.what_if().rates, "Coast"),
    "inputs.site_hazard_chart": lambda _: inputs.site_hazard_chart(np.array([RATE, RATE / 2]), "ab", "PGA"),
    "inputs.fragility_chart": lambda g: inputs.fragility_chart(g.study.assets.fragility.take(np.array([0]))),
    "map_set.fit_chart": lambda g: map_set.fit_chart(choose_maps(g.results.baseline, 10), "travel_time_ratio"),
    "models.ranges_chart": lambda _: models.ranges_chart({"Soil": {"Soft": 3, "Hard": 1}}, 2, (1.5, 2.5), "Loss", str),
    "models.what_matters_chart": lambda g: models.what_matters_chart(g.estimate),
    "official.comparison_chart": lambda _: official.comparison_chart(official_comparison()),
    "plans.before_after_chart": lambda g: plans.before_after_chart(g.plan, g.results.baseline),
    "plans.money_chart": lambda g: plans.money_chart(g.results.planner, g.plan, {"Busiest": g.plan}),
    "reliability.failure_chart": lambda _: reliability.failure_chart({"0.4 g": [Allocation(None, 0, 0.3), Allocation(None, 9, 0.1)]}),
    "response.timeline_chart": lambda g: response.timeline_chart(repairs(g.study), 200),
    "response.courses_chart": lambda g: response.courses_chart(repairs(g.study), "hours", 200),
    "risk.exceedance_chart": lambda g: risk.exceedance_chart(g.estimate, g.results.baseline),
    "risk.exceedance_chart, plain": lambda g: risk.exceedance_chart(g.estimate, g.results.baseline, plain=True),
    "risk.ranking_chart": lambda g: risk.ranking_chart(g.results.ranking.preview, g.study.assets.labels, g.estimate.annual_rate),
    "risk.drivers_chart": lambda g: risk.drivers_chart(g.estimate.drivers),
    "scenario.recovery_chart": lambda g: recovery(g.study, 4),
    "scenario.recovery_chart, unsolved": lambda g: recovery(g.study, 0),
    "style.enlarged": lambda g: style.enlarged(risk.exceedance_chart(g.estimate, g.results.baseline), 16),
    "area_map": lambda _: area_map((-119, 33, -117, 35), (-118.5, 33.5, -118, 34)),
}  # fmt: skip


def as_read(chart):
    """Return what plotly.js reads, less the template and what is empty, which Plotly rewrites."""

    def filled(found):
        return {key: x for key, x in found.items() if key != "template" and x not in ([], {})}

    return json.loads(to_json(chart), object_hook=filled)


def as_checked(figure):
    traces = [trace.to_plotly_json() for trace in figure.data]
    return as_read({"data": traces, "layout": figure.layout.to_plotly_json()})


@pytest.mark.parametrize("name", CHARTS)
def test_plotly_accepts_a_chart_and_changes_nothing(given, name):
    chart = CHARTS[name](given)
    assert type(chart) is dict
    assert as_checked(go.Figure(chart)) == as_read(chart)
    assert not go.Figure(chart).layout.template.layout.to_plotly_json()
    assert chart_numbers(chart).empty == name.endswith("unsolved")


def test_every_chart_is_checked():
    drawing = {
        f"{found.name}.{name}"
        for found in pkgutil.iter_modules(riskcore.charts.__path__)
        for module in [importlib.import_module(f"riskcore.charts.{found.name}")]
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
        if function.__annotations__.get("return") is Chart
    }
    assert drawing - set(CHARTS) == {"style.finish"}
