"""Damage, cost and downtime of one bridge on one road, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from riskcore.fragility.restoration import finish_days, repair_quantile
from riskcore.hazard.ground_motion import GROUND_MOTION_MODELS
from riskcore.inputs.options import build_options
from riskcore.retrofit.benefits import Appraisal
from riskcore.retrofit.evaluator import evaluator_for
from riskcore.risk.estimate import estimate
from riskcore.scenario import event as events
from riskcore.scenario.consequences import Consequences
from riskcore.scenario.realisations import Realisations
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.study.schema import RetrofitSpec, Sliders
from tests.cases import (
    CURVE,
    DAY,
    ELASTICITIES,
    TWO_TOWNS,
    boore_context,
    damage_probabilities,
    make_study,
    states_of,
    two_towns_loss,
)

MEDIANS, BETA = np.array([0.2, 0.3, 0.45, 0.7]), 0.6
MEAN, SD = np.array([0.6, 2.5, 75, 230]), np.array([0.6, 2.7, 42, 110])
DAYS = [
    integrate.quad(stats.norm(mean, sd).sf, 0, mean + 9 * sd)[0]
    for mean, sd in zip(MEAN, SD, strict=True)
]
RATES, SHAKING = np.array([0.02, 0.002]), np.array([0.15, 0.6])
FILES = TWO_TOWNS | {
    "bridges.csv": f"bridge_id,lon,lat,spans,replacement_cost,{CURVE}\nb1,-118.0,34.0,4,1e6,0.2,0.3,0.45,0.7,0.6\n",
    "events.csv": "event_id,annual_rate,bridge_id,intensity\nsmall,0.02,b1,0.15\nlarge,0.002,b1,0.6\n",
}
REPAIR = 1e6 * np.array([0.03, 0.08, 0.25, 2 / 4])
# The hours that a day's trips lose, over the elasticities.
DELAY_H = sum(
    share * hours * np.array([0, *(two_towns_loss(x, own, level) for x in (0.75, 0.5, 0.25))])
    for hours, level in DAY
    for own, share in ELASTICITIES.items()
)


def chances(ln_intensity, sigma=0.0, factor=1.0):
    """Of slight to complete."""
    return -np.diff(
        stats.norm.cdf((ln_intensity - np.log(factor * MEDIANS)) / np.hypot(BETA, sigma)), append=0
    )


def annual(values, factor=1.0):
    return sum(
        rate * chances(np.log(g), factor=factor) @ values
        for rate, g in zip(RATES, SHAKING, strict=True)
    )


def event_study(folder, **sections):
    settings = {
        "simulation": {"samples": 4000},
        "money": {"value_of_life": 0},
        "hazard": {"events": "events.csv"},
    }
    return make_study(folder, FILES, (), **settings | sections)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(event_study(tmp_path_factory.mktemp("study")), tmp_path_factory.mktemp("run"))


def test_a_ruptures_damage_and_downtime(tmp_path):
    earthquakes = earthquakes_of(make_study(tmp_path, FILES, hazard={"ground_motion": "BSSA14"}))
    event = events.rupture(earthquakes, "Coast", 7.5, 0.5)
    rjb = earthquakes.study.hazard.faults[0].surface.distance_km(earthquakes.study.assets.lonlat)
    motion = GROUND_MOTION_MODELS["BSSA14"].predict(
        "SA(1.0)", boore_context(np.array([7.5]), rjb, np.array([400]), np.zeros(1))
    )
    expected = chances(motion.ln_median[0], np.hypot(motion.tau, motion.phi).item())
    assert damage_probabilities(earthquakes, event)[0, 1:] == pytest.approx(expected, abs=1e-7)

    drawn = Realisations(earthquakes, event, 100_000)
    states = states_of(earthquakes.fragility, drawn.damage)
    assert np.bincount(states[:, 0])[1:] / 1e5 == pytest.approx(expected, abs=0.005)
    assert drawn.finish_day.min() == 0
    assert drawn.finish_day.mean() == pytest.approx(expected @ DAYS, rel=0.015)
    assert np.array_equal(drawn.standing(0), drawn.damage)
    for day in (1, 7, 90):
        assert (drawn.standing(day) > 0).mean() == pytest.approx(
            expected @ stats.norm(MEAN, SD).sf(day), abs=0.005
        )


@pytest.mark.parametrize(
    ("measure", "values"),
    [
        ("repair_cost", REPAIR),
        ("delay_cost", 32.07 * DELAY_H * DAYS),
        ("recovery_days", (DELAY_H > 0) * DAYS),
    ],
)
def test_expected_annual_values(measure, values, run):
    found, error = estimate(run, measure=measure).exceedance.expected
    assert found == pytest.approx(annual(values), abs=3.5 * error)
    assert error < 0.06 * found


def test_net_present_value(run):
    spec = RetrofitSpec.model_validate(
        {"option": [{"name": "Wrap", "cost": 5e4, "median_factor": 2}]}
    )
    plan = build_options(spec, run.study.assets, run.study.spec.money).plan_of({"b1": "Wrap"})
    worth = Appraisal.of(
        evaluator_for(run, "total_cost", Sliders(), None, spec).verify(plan, Progress())
    )
    loss = REPAIR + 32.07 * DELAY_H * DAYS
    benefit = (annual(loss) - annual(loss, 2)) * sum(1.07**-year for year in range(2, 32))
    benefit, cost = benefit + 0.4 * 5e4 * 1.07**-31, 2.5e4 * (1 + 1 / 1.07)
    assert worth.net_present_value.value == pytest.approx(
        benefit - cost, abs=3.5 * worth.benefit.standard_error
    )
    assert worth.benefit_cost_ratio.value == pytest.approx(benefit / cost, rel=0.25)


def test_a_study_evaluated_a_week_after(tmp_path):
    later = simulate(event_study(tmp_path / "study", recovery={"day": 7}), tmp_path / "run")
    point = estimate(later, measure="bridges_damaged", threshold=0).point
    assert point.annual_rate[0] == pytest.approx(
        annual(stats.norm(MEAN, SD).sf(7)), abs=3.5 * point.standard_error[0]
    )
    cost, error = estimate(later, measure="total_cost").exceedance.expected
    assert cost == pytest.approx(annual(REPAIR + 32.07 * DELAY_H * DAYS), abs=3.5 * error)


def test_repair_luck_is_uniform_and_unrelated_to_strength():
    latent = np.random.default_rng(0).standard_normal(200_000, np.float32)
    luck = repair_quantile(latent)
    assert abs(stats.spearmanr(latent, luck)[0]) < 0.01
    assert min(stats.kstest(draws, "uniform").pvalue for draws in (luck, luck[latent < -2])) > 0.01


def test_crews_take_the_most_benefit_per_day_first():
    work, benefit = np.array([10, 0, 2, 30, 5.0]), np.array([50, 9, 4, 300, 0.0])
    assert finish_days(work, benefit, 1).tolist() == [40, 0, 42, 30, 47]
    assert finish_days(work, benefit, 2).tolist() == [10, 0, 12, 30, 17]
    assert finish_days(work, benefit, 9).tolist() == work.tolist()


@pytest.mark.parametrize("crews", [None, 1])
def test_day_zero_agrees_with_the_run_and_recovery_ends_at_the_intact_network(
    crews, rail_run, monkeypatch
):
    found = estimate(rail_run, return_period=1000)  # with several bridges for one crew to repair
    event = events.representative(found)
    (row,) = np.flatnonzero(
        (rail_run.samples.latents["shaking"] == event.first_latents["shaking"]).all(axis=1)
    )
    # A recovery is solved at a few drawn days. On the sample's own, the two must agree exactly.
    points = np.full(20, rail_run.samples.recovery_point[row])
    monkeypatch.setattr(Realisations, "recovery_points", points)
    solved = Consequences(Realisations(rail_run.earthquakes, event, 20, crews=crews))
    solved.solve_recovery(Progress())
    ratio = solved.over_time("travel_time_ratio")
    assert ratio[0, 0] == rail_run.values("travel_time_ratio")[row]
    assert 0.5 < found.exceedance.rate_from(ratio[0, 0]) / found.annual_rate < 2
    assert (ratio[:, -1] == 1).all()
    assert (np.diff(ratio.mean(axis=0)) <= 1e-3).all()
    unlimited = rail_run.for_measure("delay_cost").values("delay_cost")[row]
    assert (
        solved.delay_cost[0] > unlimited
        if crews
        else solved.delay_cost[0] == pytest.approx(unlimited, rel=1e-6)
    )
