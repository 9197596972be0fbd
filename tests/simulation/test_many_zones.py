"""A table of trips so long that a sample of its pairs of zones stands for it."""

from dataclasses import replace

import numpy as np
import pytest

from riskcore.demand.thinning import thinned
from riskcore.network.equilibrium import Assignment
from riskcore.network.roads import Demand
from riskcore.results.closure import closure_of
from riskcore.simulation.shortcuts import sampled_pairs, solved_network
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from riskcore.simulation.traffic import traffic_of
from tests.cases import make_study, river_city

ZONES = 260


def town(folder, **simulation):
    return make_study(
        folder,
        river_city(side=40, zones=ZONES),
        network={"demand_factor": 0.002},
        simulation={"measures": []} | simulation,
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return town(tmp_path_factory.mktemp("town"))


@pytest.mark.parametrize("seed", range(5))
def test_a_sample_keeps_each_zones_trips_and_the_distance_travelled(seed):
    rng = np.random.default_rng(seed)
    xy, size = rng.uniform(0, 40, (120, 2)), rng.lognormal(0, 1, 120)
    start, end = np.nonzero(~np.eye(120, dtype=bool))
    km = np.linalg.norm(xy[start] - xy[end], axis=1)
    trips = size[start] * size[end] * np.exp(-km / 10)
    kept = trips * thinned(start, end, trips, xy, 2000)
    assert np.count_nonzero(kept) == pytest.approx(2000, rel=0.01)
    for zone in (start, end):
        assert np.bincount(zone, kept) == pytest.approx(np.bincount(zone, trips), rel=0.01)
    assert kept @ km == pytest.approx(trips @ km, rel=0.01)
    crosses = (xy[start, 0] < 20) & (xy[end, 0] > 20)
    assert kept @ crosses == pytest.approx(trips @ crosses, rel=0.03)


def test_a_short_table_is_kept_whole():
    start, end = np.nonzero(~np.eye(5, dtype=bool))
    assert thinned(start, end, np.arange(1.0, 21), np.eye(5, 2), 20) == pytest.approx(1)


@pytest.mark.parametrize("barred", [False, True])
def test_paths_for_the_listed_pairs_reach_the_equilibrium_of_bushes(study, barred):
    network, rng = study.network, np.random.default_rng(0)
    rows = rng.choice(len(network.trips), 1500, replace=False)
    trips = rng.uniform(4, 20, len(rows))
    demand = Demand(network.demand.origin[rows], network.demand.destination[rows], trips, trips / 9)
    roads = replace(network.roads, no_trucks=barred & (rng.random(network.roads.link_count) < 0.1))
    left = rng.choice([0, 0.5, 1], roads.link_count, p=[0.03, 0.05, 0.92])
    listed, bushes = (Assignment(roads, demand, by_paths=own) for own in (True, False))
    found, exact = (own.solve(left, gap=2e-5) for own in (listed, bushes))
    assert found.trips.size < exact.trips.size / 10
    assert found.total_travel_time_h == pytest.approx(exact.total_travel_time_h, rel=1e-3)
    assert found.lost_trips == pytest.approx(exact.lost_trips)
    times = listed.pairs.of(exact.quickest_min)[found.trips > 0]
    assert found.quickest_min[found.trips > 0] == pytest.approx(times, rel=0.02)
    assert listed.between_zones(found) == pytest.approx(exact.quickest_min, rel=0.03)


def test_a_run_on_the_sample_is_near_the_whole_table_which_it_stores(study, tmp_path):
    network, traffic = study.network, traffic_of(study)
    assert len(solved_network(study).trips) == pytest.approx(15_000, rel=0.01)
    assert np.array_equal(solved_network(study).zones, network.zones)
    run = simulate(study, tmp_path, samples=12)
    assert len(load_run(tmp_path).study.network.trips) == ZONES * (ZONES - 1)

    whole = Assignment(network.roads, network.demand)
    intact = whole.solve(gap=1e-4)
    hour = replace(traffic.peak, assignment=whole, vehicles=whole.vehicles, intact=intact)
    delay = run.values("delay_hours")
    rows = np.argsort(-delay)[:2]
    samples = run.samples.take(rows)
    exact = [
        hour.harm(hour.solve(*traffic.on_links(row), elasticity=-0.5 * row[-1])).hours
        for row in traffic.inputs(samples.damage, traffic.elasticity_of(samples.demands))
    ]
    assert min(exact) > 0.01 * intact.total_travel_time_h
    assert delay[rows] == pytest.approx(exact, rel=0.05)


def test_a_closure_finds_its_users_among_the_sampled_pairs(study):
    closure, links = closure_of(study, 3), study.assets.served[study.assets.serving == 3]
    assert closure.trips_from.sum() == pytest.approx(traffic_of(study).intact.flow_vph[links].sum())
    assert closure.added_min > 0


def test_the_morning_reverses_the_sampled_pairs(study):
    traffic = traffic_of(study)
    periods = traffic.weekday.periods
    trips = sum(period.hours * period.intact.trips.sum() for period in periods)
    assert trips == pytest.approx(study.network.daily_trips, rel=1e-3)
    harm, _ = traffic.solve_day(traffic.inputs(np.eye(1, len(study.assets), 3, int) * 4)[0])
    assert harm.hours > 0
    assert harm.lost_trips == 0


def test_no_tolerance_solves_every_pair(tmp_path):
    assert sampled_pairs(town(tmp_path, tolerance=0)) is None
