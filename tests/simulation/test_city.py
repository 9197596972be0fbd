"""A network large enough to be solved by paths, to a tolerance, with one solve for each recovery."""

from dataclasses import replace

import numpy as np
import pytest

from riskcore.inputs.money import repair_costs
from riskcore.network.equilibrium import Assignment
from riskcore.network.path_flows import Paths
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.chunks import ChunkSolver
from riskcore.simulation.densities import Densities
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.fingerprints import analysis_keys, fingerprint
from riskcore.simulation.manifest import Task
from riskcore.simulation.measures import TRAFFIC, sum_over_bridges
from riskcore.simulation.progress import CancelledError, Progress
from riskcore.simulation.proposal import direct_batch, mixture_batch
from riskcore.simulation.simulate import simulate
from riskcore.simulation.traffic import traffic_of
from tests.cases import (
    CITY,
    COAST,
    HILL,
    assert_same,
    grid_town,
    make_study,
    river_city,
    stepped_hours,
)


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("city"), river_city(), **CITY)


@pytest.fixture(scope="module")
def city_run(city, tmp_path_factory):
    return simulate(city, tmp_path_factory.mktemp("run"), workers=1)


def test_a_run_to_the_tolerance_is_near_bushes_solved_in_full(city, city_run):
    traffic = traffic_of(city)
    assert isinstance(traffic.intact.routes, Paths)
    assert traffic.tolerance == pytest.approx(0.03)
    full = Assignment(city.network.roads, city.network.demand, by_paths=False)
    intact = full.solve(gap=1e-8)
    assert traffic.intact.total_travel_time_h == pytest.approx(intact.total_travel_time_h, rel=1e-5)
    delay = city_run.values("delay_hours")
    rows = np.flatnonzero(delay > 0.01 * intact.total_travel_time_h)[::4][:16]
    hour = replace(traffic.peak, assignment=full, intact=intact, gap=1e-6)
    samples = city_run.samples.take(rows)
    exact = [
        hour.harm(hour.solve(*traffic.on_links(row), elasticity=-0.5 * row[-1])).hours
        for row in traffic.inputs(samples.damage, traffic.elasticity_of(samples.demands))
    ]
    error = delay[rows] / exact - 1
    assert len(rows) > 10
    assert np.abs(error).max() < 0.04
    assert abs(error.mean()) < 0.01
    assert not [warning for warning in city_run.warnings if "gap" in str(warning)]


def test_a_solve_that_misses_the_tolerance_is_reported(tmp_path):
    settings = {"samples": 30, "max_iterations": 1, "measures": []}
    study = make_study(tmp_path / "city", river_city(), **CITY | {"simulation": settings})
    assert [
        warning for warning in simulate(study, tmp_path / "run").warnings if "gap" in str(warning)
    ]


def test_the_result_does_not_depend_on_workers_or_interruptions(city, city_run, tmp_path):
    class CancelTheRecovery(Progress):
        def reach(self, done):
            if "recovery" in self.stage and done:
                raise CancelledError
            super().reach(done)

    with pytest.raises(CancelledError):
        simulate(city, tmp_path, workers=2, progress=CancelTheRecovery())
    assert_same(simulate(city, tmp_path, workers=3), city_run)


def test_one_solve_at_a_random_point_is_right_on_average(city, city_run):
    model = analysis_of(city, "recovery")
    rows = model.inputs(city_run.samples)
    for row in rows[np.argsort(-city_run.for_measure("delay_cost").values("delay_cost"))[[5, 25]]]:
        days, exact = model.stages(row)[1], stepped_hours(model, row)
        moved = np.repeat(row, 160)
        moved["point"] = (np.arange(160) + 0.5) / 160
        found = [model.solve(inputs)["recovery_car_hours"] for inputs in moved]
        assert len(days) > 3
        assert np.mean(found) == pytest.approx(exact, rel=0.05)
        assert np.ptp(found) > 0.1 * exact

    felt, points = rows["level"].any(axis=1), rows["point"]
    assert np.sort(points[felt]) == pytest.approx(np.linspace(0, 1, felt.sum()), abs=0.15)
    stronger = model.inputs(city_run.samples.under(city.assets.fragility.scaled(1.3)))
    still = stronger["level"].any(axis=1)
    assert np.array_equal(stronger["point"][still], rows["point"][still])


def test_a_tolerance_changes_the_samples_and_the_solves_only_the_recovery(tmp_path):
    def study(name, **sections):
        return make_study(tmp_path / name, **{"recovery": {"day": 7}} | sections)

    plain, more = study("plain"), study("more", recovery={"day": 7, "solves": 9})
    assert fingerprint(study("loose", simulation={"tolerance": 0.05})) != fingerprint(plain)
    assert fingerprint(more) == fingerprint(plain)
    assert analysis_keys(more)["recovery"] != analysis_keys(plain)["recovery"]
    assert (traffic_of(plain).tolerance, analysis_of(plain, "recovery").solves) == (0, 3)


def test_aiming_at_the_mean_cost_keeps_it_and_narrows_its_scatter(tmp_path):
    study = make_study(tmp_path, grid_town(), (COAST, HILL))
    drawer, earthquakes = ChunkSolver(study), earthquakes_of(study)
    aimed = mixture_batch(earthquakes, 100).model_copy(update={"mean_share": 0.3})
    cost = repair_costs(study)

    def means(batch):
        for seed in range(30):
            samples = drawer.draw(batch, seed, Task(TRAFFIC, (0, 0), 100))
            density = Densities(earthquakes, samples, 0)
            rate = np.exp(density.of_target(study.what_if()) - density.of_proposal(batch))
            rate /= samples.keep_probability * 100 * batch.candidates_per_sample
            yield rate @ sum_over_bridges(cost, samples.damage)

    with_aim, without = (
        np.array(list(means(batch)))
        for batch in (aimed, aimed.model_copy(update={"mean_share": 0}))
    )
    drawn = earthquakes.draw(direct_batch(earthquakes, 1), 100_000, np.random.default_rng(0))
    plain = study.what_if().annual_rate * sum_over_bridges(cost, drawn.damage).mean()
    assert with_aim.mean() == pytest.approx(plain, rel=0.06)
    assert with_aim.std() < 0.9 * without.std()
