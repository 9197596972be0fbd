"""Accessibility, connections and recovery, as they are stored with a run."""

import shutil

import numpy as np
import pytest

from riskcore import InputError
from riskcore.inputs.options import build_options
from riskcore.retrofit.evaluator import evaluator_for
from riskcore.retrofit.gains import access_kept
from riskcore.retrofit.paired_samples import solver_of
from riskcore.retrofit.planner import planner_for
from riskcore.retrofit.ranking import PairedRanking
from riskcore.risk.estimate import estimate
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.study.schema import RetrofitSpec, Sliders
from tests.cases import (
    COAST,
    FIXED,
    HILL,
    RAIL_TOWN,
    command_json,
    make_study,
    rail_town,
    stepped_hours,
)


def solved(study, analysis, **states):
    first_level, ids = study.assets.fragility.first_level, study.assets.ids
    levels = [first_level(states.get(name, 0))[bridge] for bridge, name in enumerate(ids)]
    damage = np.array([levels], np.uint8)
    model = analysis_of(study, analysis)
    return model.solve(
        (
            model.inputs_of(damage, {})
            if analysis == "accessibility"
            else model.traffic.inputs(damage)
        )[0]
    )


def test_with_no_damage_every_loss_is_zero(rail_run):
    assert len(rail_run.measures) == 19
    for name, measure in rail_run.measures.items():
        run = rail_run.for_measure(name)
        whole = (run.samples.damage == 0).all(axis=1)
        assert whole.any()
        assert (run.values(name)[whole] == measure.unharmed).all()
        assert (run.values(name) > measure.unharmed).any()
    access = rail_run.for_measure("accessibility_loss").outcomes
    assert not access["zone_loss"][whole].any()
    assert not access["mode_shift"][whole].any()
    assert set(rail_run.warnings) <= set(rail_run.study.cautions)  # none is about its solves


def test_closing_a_zones_only_bridge_makes_it_the_worst_hit(rail_run):
    study = rail_run.study
    loss = solved(study, "accessibility", b12=3)["zone_loss"].reshape(study.zones.people.shape)
    assert {study.zones.ids[zone] for zone in loss.argmax(axis=0)} == {"port"}
    port = loss[study.zones.ids.index("port")]
    assert (
        port[study.zones.segments.index("High income, enough cars")]
        > port[study.zones.segments.index("High income, no car")]
        > 0
    )
    route = solved(study, "connections", b12=3)
    assert (route["connectivity"], route["shortest_time"]) == (1, 240 - 5 * 4)
    assert route["max_flow"] == study.network.links["capacity_vph"].iloc[-1]


def test_closing_a_rail_line_moves_trips_to_other_modes(rail_run):
    study = rail_run.study
    assert solved(study, "accessibility", viaduct=2)["accessibility_loss"] == 0
    closed = solved(study, "accessibility", viaduct=3)
    car, transit, walk, home = closed["mode_shift"]
    assert transit < 0 < min(car, walk, home)
    assert closed["mode_shift"].sum() == pytest.approx(0, abs=1e-12)
    assert closed["accessibility_loss"] > 0
    assert solved(study, "traffic", viaduct=3)["travel_time_ratio"] == 1


def test_feedback_ends_with_the_trips_that_its_own_times_call_for(tmp_path):
    study = make_study(tmp_path, rail_town(), **RAIL_TOWN | {"simulation": FIXED})
    gap = solved(study, "accessibility", b0=4, b3=4, viaduct=3)["demand_gap"]
    assert 0 < gap <= study.spec.simulation.demand_gap


def test_access_and_delay_are_of_one_equilibrium(rail_run):
    run = rail_run.for_measure("accessibility_loss")
    model = analysis_of(run.study, "accessibility")
    rows = np.argsort(-rail_run.values("delay_hours")[: len(run)])[:20]
    hours = [
        model.traffic.extra_hours(model.equilibrium(own))
        for own in model.inputs(run.samples.take(rows))
    ]
    assert hours == pytest.approx(rail_run.values("delay_hours")[rows])


def test_the_recovery_estimate_is_near_solving_every_stage(rail_run):
    run = rail_run.for_measure("delay_cost")
    model, rows = analysis_of(run.study, "recovery"), np.flatnonzero(run.values("delay_cost"))[::2]
    exact = [stepped_hours(model, inputs) for inputs in model.inputs(run.samples.take(rows))]
    ratio = run.outcomes["recovery_car_hours"][rows] / exact
    assert np.average(ratio, weights=exact) == pytest.approx(1, abs=0.05)
    assert 0 < np.percentile(np.abs(ratio - 1), 75) < 0.25


@pytest.mark.parametrize("measure", ["accessibility_loss", "total_cost", "max_flow", "delay_hours"])
def test_sliders_ranking_and_search_work_on_each_layer(measure, rail_run):
    found = estimate(rail_run, measure=measure, return_period=200)
    stronger = estimate(
        rail_run, Sliders(fragility_scale=1.5), measure=measure, threshold=found.threshold
    )
    assert stronger.annual_rate < 0.8 * found.annual_rate
    ranking = PairedRanking(found).verify()
    assert ranking.verified.all()
    first = ranking.bridge[0]
    run = found.weights.run
    factor = np.where(np.arange(len(ranking.bridge)) == first, 1.5, 1)[:, None]
    samples = run.samples.under(run.earthquakes.fragility.scaled(factor))
    after = found.measure.values(solver_of(run).solve(samples), samples.damage)
    counted = found.annual_rate - found.weights.rate @ (after > found.threshold)
    assert ranking.reduction[0] == pytest.approx(counted, abs=0.15 * found.annual_rate)
    assert counted > 0
    planner = planner_for(evaluator_for(rail_run, measure, Sliders(), None, RetrofitSpec()))
    preview = planner.best(0.3 * planner.options.dearest_total)
    verified = planner.evaluator.verify(preview.plan, Progress())
    assert verified.share_removed.value > 0.3
    assert preview.share_removed.value == pytest.approx(verified.share_removed.value, abs=0.12)


def test_a_retrofit_keeps_access_and_a_stronger_one_keeps_more(rail_run):
    study = rail_run.study
    options = build_options(RetrofitSpec(), study.assets, study.spec.money)
    (weak, _), (strong, error) = (
        access_kept(rail_run, options, options.plan_of({"b12": name}), None, Progress())
        for name in ("Restrainers and seat extenders", "Column jackets")
    )
    assert (strong > np.maximum(weak, 2 * error)).all()


def test_a_measure_is_added_to_a_finished_run_and_prices_need_no_solve(
    rail_folder, rail_run, tmp_path, capsys
):
    shutil.copytree(rail_folder, tmp_path / "run")
    before = {file: file.stat().st_mtime_ns for file in tmp_path.glob("run/chunks/*")}
    with pytest.raises(InputError, match=r"Add 'congested_time' to simulation\.measures"):
        rail_run.for_measure("congested_time")
    more = {
        "simulation": {"samples": 600, "costly_samples": 250, "measures": ["congested_time"]},
        "money": {"value_of_time": 2 * 32.07, "car_cost_per_km": 2 * 0.348},
    }
    run = simulate(
        make_study(tmp_path / "study", rail_town(), (COAST, HILL), **RAIL_TOWN | more),
        tmp_path / "run",
    )
    assert all(file.stat().st_mtime_ns == time for file, time in before.items())
    assert (len(run), len(run.for_measure("congested_time"))) == (600, 250)
    old, new = (
        command_json(capsys, "curve", folder, "--measure", "delay_cost")
        for folder in (rail_folder, tmp_path / "run")
    )
    assert new["expected_annual"] == pytest.approx(2 * old["expected_annual"])


def test_combined_demand_runs_and_eases_the_worst_congestion(rail_run, tmp_path):
    study = make_study(
        tmp_path / "study", rail_town(), simulation={"demand": "combined", "decay_per_min": 0.1}
    )
    run = simulate(study, tmp_path / "run", samples=100)
    assert set(run.warnings) <= set(study.cautions)  # none is about its solves
    worst = dict.fromkeys(study.assets.ids[:5], 4)
    assert (
        1
        < solved(study, "traffic", **worst)["travel_time_ratio"]
        < solved(rail_run.study, "traffic", **worst)["travel_time_ratio"]
    )
